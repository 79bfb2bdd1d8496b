/* Assertions that report and carry on, and what else every test program needs. */
#ifndef CHECK_H
#define CHECK_H

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "caller.h"

#define LINKED \
    ((Library){trlib_krylov_min, trlib_krylov_memory_size, trlib_krylov_prepare_memory})

#define CHECK(condition) check(condition, "%s:%d: %s", __FILE__, __LINE__, #condition)
#define CHECK_EQUAL(actual, expected) CHECK_WITHIN(actual, expected, 0)
#define CHECK_CLOSE(actual, expected, relative) \
    CHECK_WITHIN(actual, expected, fabs((double)(expected)) * (relative))
#define CHECK_WITHIN(actual, expected, absolute) \
    check_within(actual, expected, absolute, __FILE__, __LINE__, #actual)

/* Names the case in the failure reports that follow. */
void check_context(const char *format, ...);
/* Returns `passed`. */
int check(int passed, const char *format, ...);
int check_within(double actual, double expected, double absolute, const char *file, int line,
                 const char *expression);
/* The program's exit status. */
int check_summary(void);

/* Rounding picks between convergence (0) and a Newton step too small to take (3). */
static inline long merged(long status) { return status == TRLIB_CLR_NEWTON_BREAK ? 0 : status; }

/* A caller of the linked library that owns `problem`. */
Caller *solver_new(Problem problem, Arguments args);
Caller *solver_for(Problem problem, Settings settings);
void solver_free(Caller *caller);
double step_objective(const Caller *caller);
double step_norm(const Caller *caller);
double step_residual(const Caller *caller);

/* A temporary file to pass as `fout`. */
FILE *log_open(void);
/* Closes it and returns its text, which the caller frees. */
char *log_close(FILE *log);
/* The same, but only checks that the log blames the argument `name`. */
void log_check_blames(FILE *log, const char *name);

#endif
