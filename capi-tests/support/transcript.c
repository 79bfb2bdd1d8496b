#include "transcript.h"

#include <stdarg.h>

#include "check.h"

#define CASE_MARK "# "

static FILE *file;
static int recording, diverged;
/* The reference's next line; empty at its end. */
static char line[8192];

static void advance(void) {
    if (!fgets(line, sizeof line, file)) line[0] = '\0';
    line[strcspn(line, "\r\n")] = '\0';
}

void transcript_open(int argc, char **argv, const char *name) {
    char path[4096];
    recording = argc == 3 && strcmp(argv[1], "--record") == 0;
    if (argc != 1 && !recording && !(argc == 3 && strcmp(argv[1], "--compare") == 0)) {
        fprintf(stderr, "usage: %s [--record FOLDER | --compare FOLDER]\n", argv[0]);
        exit(2);
    }
    snprintf(path, sizeof path, "%s/%s.txt", argc == 3 ? argv[2] : "capi-tests/references", name);
    file = fopen(path, recording ? "w" : "r");
    if (!check(file != NULL, "cannot open %s", path)) exit(2);
    if (!recording) advance();
    transcript_case("Output of trlib 0.4, written by capi-tests/record");
}

static void finish_case(void) {
    while (!recording && line[0] && strncmp(line, CASE_MARK, strlen(CASE_MARK)) != 0) {
        diverged = diverged || !check(0, "the reference goes on with \"%.100s\"", line);
        advance();
    }
    diverged = 0;
}

void transcript_close(void) {
    finish_case();
    check(recording || !line[0], "the reference has another case, \"%.100s\"", line);
    CHECK(fclose(file) == 0);
}

void transcript_case(const char *format, ...) {
    char name[160];
    va_list values;
    va_start(values, format);
    vsnprintf(name, sizeof name, format, values);
    va_end(values);
    finish_case();
    check_context("%s", name);
    transcript_text(CASE_MARK "%s", name);
}

static void write_line(const char *text, long n, const double *values, Tolerance tolerance) {
    /* Two digits more than the comparison needs keep the files small. */
    int digits = tolerance.relative > 1e-15 ? 3 - (int)floor(log10(tolerance.relative)) : 17;
    fprintf(file, "%s%s", text, n > 0 ? ":" : "");
    for (long i = 0; i < n; i++) fprintf(file, " %.*g", digits, values[i]);
    fputc('\n', file);
}

static int numbers_agree(const char *text, char *numbers, long n, const double *values,
                         Tolerance tolerance) {
    double *expected = filled(n, 0), largest = 0;
    int agree = 1;
    for (long i = 0; i < n; i++) {
        char *start = numbers;
        expected[i] = strtod(start, &numbers);
        agree = agree && check(numbers != start, "\"%s\" has too few numbers", text);
        largest = fmax(largest, fabs(expected[i]));
    }
    for (long i = 0; i < n && agree; i++) {
        double allowed = tolerance.relative * largest + tolerance.absolute;
        agree = check(fabs(values[i] - expected[i]) <= allowed,
                      "\"%s\"[%ld] is %.17g, the reference has %.17g", text, i, values[i],
                      expected[i]);
    }
    free(expected);
    return agree && check(!*numbers, "\"%s\" has too many numbers", text);
}

static void compare_line(const char *text, long n, const double *values, Tolerance tolerance) {
    size_t length = strlen(text);
    int same_text = strncmp(line, text, length) == 0 && line[length] == (n > 0 ? ':' : '\0');
    diverged = !check(same_text, "got \"%s\", the reference has \"%.200s\"", text, line) ||
               (n > 0 && !numbers_agree(text, line + length + 1, n, values, tolerance));
    if (same_text) advance();
}

void transcript_line(long n, const double *values, Tolerance tolerance, const char *format, ...) {
    char text[256];
    va_list parts;
    va_start(parts, format);
    vsnprintf(text, sizeof text, format, parts);
    va_end(parts);
    if (recording) write_line(text, n, values, tolerance);
    else if (!diverged) compare_line(text, n, values, tolerance);
}

void transcript_magnitudes(long n, const double *values, Tolerance tolerance, const char *text) {
    double *magnitudes = copied(n, values);
    for (long i = 0; i < n; i++) magnitudes[i] = fabs(magnitudes[i]);
    transcript_line(n, magnitudes, tolerance, "|%s|", text);
    free(magnitudes);
}

void clear_stack(void) {
    volatile char stack[16384];
    for (long i = 0; i < COUNT(stack); i++) stack[i] = 0;
}
