#include "check.h"

#include <stdarg.h>

#define MOST_REPORTS 200

static char context[160];
static long checks, failures;

void check_context(const char *format, ...) {
    va_list values;
    va_start(values, format);
    vsnprintf(context, sizeof context, format, values);
    va_end(values);
}

int check(int passed, const char *format, ...) {
    va_list values;
    checks++;
    if (passed || failures++ >= MOST_REPORTS) return passed;
    fprintf(stderr, "FAILED [%s] ", context);
    va_start(values, format);
    vfprintf(stderr, format, values);
    va_end(values);
    fputc('\n', stderr);
    return 0;
}

int check_within(double actual, double expected, double absolute, const char *file, int line,
                 const char *expression) {
    return check(fabs(actual - expected) <= absolute, "%s:%d: %s is %.15g, expected %.15g", file,
                 line, expression, actual, expected);
}

int check_summary(void) {
    printf("%ld checks, %ld failed\n", checks, failures);
    return failures > 0 || checks == 0;
}

Caller *solver_new(Problem problem, Arguments args) {
    Problem *owned = allocate(1, sizeof *owned);
    *owned = problem;
    return caller_new(LINKED, owned, args);
}

Caller *solver_for(Problem problem, Settings settings) {
    return solver_new(problem, arguments_for(&problem, settings));
}

void solver_free(Caller *caller) {
    Problem *owned = (Problem *)caller->problem;
    caller_free(caller);
    problem_free(owned);
    free(owned);
}

double step_objective(const Caller *caller) {
    return problem_objective(caller->problem, caller->s);
}

double step_norm(const Caller *caller) { return problem_norm(caller->problem, caller->s); }

double step_residual(const Caller *caller) {
    return problem_residual(caller->problem, caller->s, caller->fwork[LAMBDA]);
}

FILE *log_open(void) {
    FILE *log = tmpfile();
    if (!check(log != NULL, "cannot open a temporary file")) exit(2);
    return log;
}

char *log_close(FILE *log) {
    long length = ftell(log);
    char *text = allocate(length + 1, 1);
    rewind(log);
    text[fread(text, 1, length, log)] = '\0';
    fclose(log);
    return text;
}

void log_check_blames(FILE *log, const char *name) {
    char *text = log_close(log), *blame = strstr(text, "invalid input:");
    check(blame && strstr(blame, name), "the log does not blame %s: \"%.200s\"", name, text);
    free(text);
}
