/* Writes what a library does to a text file, or compares it with such a file. Each line is
 * "text: numbers". The text must match exactly and the numbers to a tolerance. */
#ifndef TRANSCRIPT_H
#define TRANSCRIPT_H

/* A number may be off by `relative` times the largest on its line, plus `absolute`. */
typedef struct {
    double relative, absolute;
} Tolerance;

/* Program arguments: none to compare with capi-tests/references/NAME.txt, "--compare FOLDER" for
 * another folder, or "--record FOLDER" to write the file. */
void transcript_open(int argc, char **argv, const char *name);
void transcript_close(void);
/* Starts a case. After a difference, comparison resumes at the next case. */
void transcript_case(const char *format, ...);
void transcript_line(long n, const double *values, Tolerance tolerance, const char *format, ...);
#define transcript_text(...) transcript_line(0, NULL, (Tolerance){0, 0}, __VA_ARGS__)
/* The same for a vector that is known only up to the signs of its parts. */
void transcript_magnitudes(long n, const double *values, Tolerance tolerance, const char *text);

/* The original's regularised solve reads a stack variable that it only half sets, and wrongly
 * fails unless the rest is zero. Call this just before it. */
void clear_stack(void);

#endif
