/* Trust-region subproblems: minimise ½sᵀHs + gᵀs subject to ‖s‖_M ≤ radius. */
#ifndef PROBLEM_H
#define PROBLEM_H

#include <stdint.h>
#include <stdio.h>

#define COUNT(array) ((long)(sizeof(array) / sizeof((array)[0])))
/* The arguments of a variadic macro as an array. */
#define VALUES(...) ((double[]){__VA_ARGS__})

/* Relative to the root of the checkout, where every program runs. */
#define CUTEST_PATH "tests/data/cutest-subproblems.txt"

typedef struct {
    char name[64];
    long n;
    double radius;
    double *gradient;
    double *diagonal; /* of H */
    double *lower;    /* the rest of H: entry (i, j), j < i, at i * n + j; NULL if H is diagonal */
    double *metric;   /* the diagonal of M; NULL for M = I */
    long fixed;       /* M⁻¹ projects the first `fixed` entries onto those that sum to zero */
} Problem;

/* Exactly `count` uninitialised items, so that valgrind sees any other use; NULL for none. */
void *allocate(long count, size_t size);
double *filled(long n, double value);
double *copied(long n, const double *values);
double dot(long n, const double *x, const double *y);
/* In [low, high), the same on every platform. */
double uniform(uint64_t *seed, double low, double high);

/* A NULL gradient is all ones. */
Problem problem_diagonal(long n, const double *diagonal, const double *gradient, double radius);
/* H = diag(first … last) in equal steps, g all ones. */
Problem problem_linspace(long n, double first, double last, double radius);
/* Eigenvalues drawn from [low, high), g from [-1, 1). */
Problem problem_random(long n, double low, double high, double radius, uint64_t seed);
/* Sets every entry next to the diagonal of H. */
void problem_couple(Problem *problem, double offdiagonal);
void problem_scale(Problem *problem, double hessian_factor, double gradient_factor);
void problem_free(Problem *problem);

FILE *cutest_open(void);
/* Reads the next subproblem; returns 0 at the end of the file. */
int cutest_next(FILE *file, Problem *problem);
Problem cutest_named(const char *name);

void apply_hessian(const Problem *problem, const double *x, double *out);
void apply_preconditioner(const Problem *problem, const double *x, double *out);
double problem_objective(const Problem *problem, const double *s);
double problem_norm(const Problem *problem, const double *s);
/* ‖Hs + g + λMs‖ in the norm of M⁻¹. */
double problem_residual(const Problem *problem, const double *s, double lambda);

#endif
