/* What the parts of the whole-solve benchmark share. See `run --help`. */
#ifndef BENCH_H
#define BENCH_H

#include <stddef.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* Minimise s'Hs/2 + g's over |s| <= radius, then again for each halving of the radius. */
typedef struct {
    char name[40];
    long n, max_iterations;
    double radius, tolerance;
    int halvings, early_stop;
    double *gradient;
    double *diagonal; /* H, or NULL for the stencil */
    long side;        /* of the stencil's square grid */
    double *rows;     /* the stencil's scratch: a row of zeros, and two more */
    long products;    /* counts the calls of `multiply` */
} Problem;

Problem problem_linspace(const char *name, long n, double first, double last, double radius);
Problem problem_long(void);
/* On the smallest square grid with at least n points. */
Problem problem_laplacian(long n);
void problem_free(Problem *problem);
/* y = Hx. The two may be the same array, as GLTR needs. */
void multiply(Problem *problem, const double *x, double *y);
double objective(Problem *problem, const double *s);

/* A solver that may store up to `vectors` of the basis. It keeps its memory until `destroy`. */
typedef struct {
    const char *name;
    void (*load)(const char *path);
    void *(*create)(Problem *problem, long vectors);
    /* With `again`, continues the last solve, whose answer `step` still holds. */
    void (*solve)(void *state, int again, double radius, double *step);
    void (*destroy)(void *state);
} Solver;

extern const Solver OURS, ORIGINAL, GLTR;
/* As `vectors`: whatever the solver does unless told otherwise. */
#define DEFAULT_VECTORS (-1)

/* A solver with its setting, and what was measured of it. */
typedef struct {
    const Solver *solver;
    long vectors;
    long products;
    double seconds, bytes;
} Entry;

typedef struct {
    int samples;
    int fresh; /* whether creating and destroying the solver is part of each solve */
} Method;

/* The Hessian products of the first solve. */
long count_products(Problem *problem, Entry entry);
/* Sets `products` and `seconds`. Ends the program unless all reach the same objectives. */
void measure_times(Problem *problem, Method method, int count, Entry *entries);
/* Sets `bytes`. */
void measure_memory(Problem *problem, Entry *entry);
/* The largest relative difference in objective so far. */
double worst_disagreement(void);

__attribute__((noreturn, format(printf, 1, 2))) void fail(const char *format, ...);
/* Starts on a cache line, and is not touched, so that only what is used becomes resident. */
void *allocate(size_t count, size_t size);
void *open_library(const char *path);
void *find_symbol(void *library, const char *name);
/* Sets the member of `table` that is named after a function of the library. */
#define BIND(table, library, name) (table).name = find_symbol(library, #name)

#endif
