/* The iteration table of verbose = 1, against the original's recorded log. */
#include <ctype.h>

#include "check.h"
#include "transcript.h"

#define PREFIX "log> "

/* Character columns of a table row after the prefix. */
enum { NEWTON_START = 6, NEWTON_END = 12, NUMBERS_START = 18, NUMBER_WIDTH = 14, MOST_NUMBERS = 8 };
/* The place of `leftmost` among a row's numbers. It holds whatever the tridiagonal solver last
 * computed, so like the Newton count it depends on the algorithm, and only its format is fixed. */
enum { LEFTMOST = 2 };

static void check_format(const char *field, int width, const char *expected) {
    check(strncmp(field, expected, width) == 0 && (int)strlen(expected) == width,
          "\"%.*s\" is not in the table's format", width, field);
}

static void trace_row(const char *row) {
    double numbers[MOST_NUMBERS];
    char formatted[32];
    long n = 0;
    snprintf(formatted, sizeof formatted, "%6ld", strtol(row + NEWTON_START, NULL, 10));
    check_format(row + NEWTON_START, NEWTON_END - NEWTON_START, formatted);
    const char *field = row + NUMBERS_START;
    for (; strlen(field) >= NUMBER_WIDTH && n < MOST_NUMBERS; field += NUMBER_WIDTH, n++) {
        double number = strtod(field, NULL);
        snprintf(formatted, sizeof formatted, "%14e", number);
        check_format(field, NUMBER_WIDTH, formatted);
        numbers[n] = n == LEFTMOST ? 0 : number;
    }
    CHECK(*field == '\0');
    transcript_line(n, numbers, (Tolerance){2e-6, 0}, "%.*s%.*s", NEWTON_START, row,
                    NUMBERS_START - NEWTON_END, row + NEWTON_END);
}

static void trace_line(const char *line) {
    if (!CHECK(strncmp(line, PREFIX, strlen(PREFIX)) == 0)) return;
    line += strlen(PREFIX);
    if (strlen(line) >= NUMBERS_START && isdigit((unsigned char)line[NEWTON_START - 1]))
        trace_row(line);
    else transcript_text("\"%s\"", line);
}

static Caller *logging(const char *name, Problem problem, long unicode) {
    Caller *c = solver_for(problem, TIGHT);
    transcript_case("%s, unicode %ld", name, unicode);
    c->args.verbose = 1;
    c->args.unicode = unicode;
    c->args.prefix = PREFIX;
    c->args.fout = log_open();
    return c;
}

static void trace_log(Caller *c) {
    char *text = log_close(c->args.fout);
    for (char *line = strtok(text, "\n"); line; line = strtok(NULL, "\n")) trace_line(line);
    free(text);
    solver_free(c);
}

static void tables(long unicode) {
    Caller *c = logging("inside, boundary, hotstarts", problem_linspace(6, -1, 10, 3), unicode);
    caller_run(c, TRLIB_CLS_INIT);
    caller_reenter(c, TRLIB_CLS_HOTSTART, 1);
    caller_reenter(c, TRLIB_CLS_HOTSTART_G, 0.5);
    trace_log(c);

    c = logging("Lanczos", problem_diagonal(4, VALUES(-2, -1, 1, 2), NULL, 1), unicode);
    problem_scale((Problem *)c->problem, 1, 0.5);
    c->args.zero = 1e-14;
    caller_run(c, TRLIB_CLS_INIT);
    trace_log(c);

    c = logging("breakdown", problem_linspace(3, 1, 3, 3), unicode);
    c->args.zero = 1e-14;
    c->args.ctl_invariant = TRLIB_CLC_EXP_INV_LOC;
    caller_run(c, TRLIB_CLS_INIT);
    trace_log(c);
}

static void repeated_heading(void) {
    Caller *c = logging("a heading every 20 rows", problem_linspace(30, 1, 100, 30), 0);
    c->args.tol_rel_i = 1e-4;
    caller_run(c, TRLIB_CLS_INIT);
    trace_log(c);
}

/* What the inner solvers print is free, but for how it starts. */
static void verbosity(long verbose) {
    Caller *c = solver_for(problem_linspace(4, -1, 10, 3), TIGHT);
    check_context("verbose %ld", verbose);
    c->args.verbose = verbose;
    c->args.fout = log_open();
    caller_run(c, TRLIB_CLS_INIT);
    char *text = log_close(c->args.fout);
    CHECK_EQUAL(*text != '\0', verbose > 0);
    CHECK_EQUAL(strstr(text, "\n TR Solving trust region problem") != NULL, verbose > 1);
    free(text);
    solver_free(c);
}

int main(int argc, char **argv) {
    transcript_open(argc, argv, "log");
    tables(0);
    tables(1);
    repeated_heading();
    transcript_close();
    for (long verbose = 0; verbose <= 2; verbose++) verbosity(verbose);
    return check_summary();
}
