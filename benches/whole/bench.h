/* What the parts of the whole-solve benchmark share. See `run --help`. */
#ifndef BENCH_H
#define BENCH_H

#include <stddef.h>

#define HUGE_PAGE ((size_t)2 << 20)
#define WHOLE_HUGE_PAGES(bytes) (((bytes) + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE)
#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* Minimise s'Hs/2 + g's over sqrt(s'Ms) <= radius, then again for each halving of the radius. */
typedef struct {
    char name[40];
    long n, max_iterations;
    double radius, tolerance;
    int halvings, early_stop;
    int cut_short; /* whether a solve is to end at `max_iterations` */
    int single;    /* whether a diagonal H is applied in single precision */
    double *gradient;
    double *diagonal; /* H, or NULL for the stencil */
    double *inverse;  /* the diagonal of inv(M), or NULL for M = I */
    long side;        /* of the stencil's square grid */
    double vertical;  /* the stencil's weight between rows */
    double shift;     /* taken from its diagonal */
    double *rows;     /* its scratch: a row of zeros, and two more */
    int threads;      /* on which it runs */
    long products;    /* counts the calls of `multiply` */
    long steps;       /* of Lanczos, and the multiplier: `survey` sets both */
    double multiplier;
} Problem;

Problem problem_linspace(const char *name, long n, double first, double last, double radius);
Problem problem_long(void);
/* So ill-conditioned that it takes all of these iterations. */
Problem problem_near_hard(long iterations, int single);
/* These three are on the smallest square grid with at least n points. */
Problem problem_laplacian(long n);
Problem problem_anisotropic(long n);
Problem problem_preconditioned(long n);
void problem_free(Problem *problem);
/* y = Hx. The two may be the same array, as GLTR needs. */
void multiply(Problem *problem, const double *x, double *y);
/* y = inv(M) x, likewise. */
void precondition(const Problem *problem, const double *x, double *y);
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

/* POOLED is ours with a parallel-for, and BASELINE is another build of ours. */
extern const Solver OURS, POOLED, BASELINE, ORIGINAL, GLTR, LIMIT;
/* Finds out by a solve what LIMIT needs to know. */
void survey(Problem *problem);
/* As `vectors`: whatever the solver does unless told otherwise. */
#define DEFAULT_VECTORS (-1)

/* A solver with its setting, and what was measured of it. */
typedef struct {
    const Solver *solver;
    long vectors;
    int fresh;   /* whether creating and destroying the solver is part of each solve */
    int threads; /* of the operator; 0 is 1 */
    int rival;   /* whether only the fastest of the entries so marked is wanted */
    int skipped;
    long products;
    double seconds, bytes;
} Entry;

typedef struct {
    int samples;
    int elapsed; /* whether to read the wall's clock and not the processor's */
    int idle;    /* whether a fresh solve follows a pause, and not other use of its memory */
} Method;

/* Sets `products` and `seconds`. Ends the program unless all reach the same objectives. */
void measure_times(Problem *problem, Method method, int count, Entry *entries);
/* The median time to map, touch and unmap so much memory. */
double measure_pages(size_t bytes, int huge, Method method);
/* Sets `bytes`. */
void measure_memory(Problem *problem, Entry *entry);
/* The largest relative difference in objective so far. */
double worst_disagreement(void);

__attribute__((noreturn, format(printf, 1, 2))) void fail(const char *format, ...);
/* Starts on a cache line, and is not touched, so that only what is used becomes resident. */
void *allocate(size_t count, size_t size);
/* The same from the system, for a multiple of HUGE_PAGE bytes. `munmap` frees it. */
void *map_pages(size_t bytes, int huge);
void *open_library(const char *path);
void *find_symbol(void *library, const char *name);
/* Sets the member of `table` that is named after a function of the library. */
#define BIND(table, library, name) (table).name = find_symbol(library, #name)

#endif
