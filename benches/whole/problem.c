/* The problems, and the one operator that every solver calls. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench.h"

/* An eighth of the stencil's diagonal. It makes H indefinite. */
#define SHIFT_SHARE 0.125
#define WEAK_COUPLING 0.01
/* Over the root of n. It makes a solve take about 100 steps whatever n is. */
#define LAPLACIAN_RADIUS 0.6

static Problem problem_new(long n, double radius) {
    Problem problem = {.n = n, .radius = radius, .tolerance = 1e-9};
    problem.max_iterations = n < 2000 ? 2 * n : 4000;
    problem.gradient = allocate(n, sizeof(double));
    return problem;
}

Problem problem_linspace(const char *name, long n, double first, double last, double radius) {
    Problem problem = problem_new(n, radius);
    snprintf(problem.name, sizeof problem.name, "%s", name);
    problem.diagonal = allocate(n, sizeof(double));
    for (long i = 0; i < n; i++) {
        problem.diagonal[i] = first + (last - first) * i / (n - 1);
        problem.gradient[i] = 1;
    }
    return problem;
}

Problem problem_long(void) {
    const long n = 5000;
    Problem problem = problem_linspace("long", n, -1e-2, 1e3, 1e3);
    for (long i = 1; i < n; i++) problem.diagonal[i] = 1e-2 * pow(1e5, (i - 1.0) / (n - 2));
    return problem;
}

Problem problem_near_hard(long iterations, int single) {
    const long n = 2000;
    Problem problem = problem_linspace("near-hard", n, -1e-2, 1e5, 1e4);
    for (long i = 1; i < n; i++) problem.diagonal[i] = 1e-3 * pow(1e8, (double)i / n) - 1e-2;
    problem.gradient[0] = 1e-6;
    problem.tolerance = 1e-4;
    problem.max_iterations = iterations;
    problem.cut_short = 1;
    problem.single = single;
    return problem;
}

/* On [-1, 1). */
static double uniform(uint64_t *state) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (*state >> 11) * 0x1p-52 - 1;
}

static Problem problem_stencil(const char *name, long n, double vertical) {
    long side = (long)ceil(sqrt(n));
    uint64_t state = 1;
    Problem problem = problem_new(side * side, LAPLACIAN_RADIUS * side);
    snprintf(problem.name, sizeof problem.name, "%s %ld²", name, side);
    problem.max_iterations = 200;
    problem.side = side;
    problem.vertical = vertical;
    problem.shift = SHIFT_SHARE * (2 + 2 * vertical);
    problem.rows = memset(allocate(3 * side, sizeof(double)), 0, 3 * side * sizeof(double));
    for (long i = 0; i < problem.n; i++) problem.gradient[i] = uniform(&state);
    return problem;
}

Problem problem_laplacian(long n) { return problem_stencil("Laplacian", n, 1); }

Problem problem_anisotropic(long n) {
    Problem problem = problem_stencil("anisotropic", n, WEAK_COUPLING);
    problem.radius *= 3;
    return problem;
}

Problem problem_preconditioned(long n) {
    Problem problem = problem_stencil("preconditioned", n, 1);
    uint64_t state = 2;
    problem.inverse = allocate(problem.n, sizeof(double));
    for (long i = 0; i < problem.n; i++) problem.inverse[i] = 1 + 0.25 * uniform(&state);
    return problem;
}

void problem_free(Problem *problem) {
    free(problem->gradient);
    free(problem->diagonal);
    free(problem->inverse);
    free(problem->rows);
}

static void stencil_row(const Problem *problem, const double *above, const double *x,
                        const double *below, double *restrict y) {
    const long last = problem->side - 1;
    const double weight = problem->vertical, centre = 2 + 2 * weight - problem->shift;
    y[0] = centre * x[0] - x[1] - weight * (above[0] + below[0]);
    for (long i = 1; i < last; i++)
        y[i] = centre * x[i] - (x[i - 1] + x[i + 1]) - weight * (above[i] + below[i]);
    y[last] = centre * x[last] - x[last - 1] - weight * (above[last] + below[last]);
}

/* Rows `first` to `end` - 1, which must be all of them if x is y. */
static void multiply_rows(const Problem *problem, long first, long end, const double *x,
                          double *y) {
    const long side = problem->side;
    const double *zeros = problem->rows, *above = first > 0 ? x + (first - 1) * side : zeros;
    for (long r = first; r < end; r++) {
        const double *row = x + r * side, *below = r + 1 < side ? row + side : zeros;
        /* Saving a row in the cache is cheaper than copying the whole vector. */
        if (x == y) row = memcpy(problem->rows + (1 + r % 2) * side, row, side * sizeof *row);
        stencil_row(problem, above, row, below, y + r * side);
        above = row;
    }
}

static void multiply_stencil(const Problem *problem, const double *x, double *y) {
    const long side = problem->side, threads = problem->threads;
    if (threads <= 1) {
        multiply_rows(problem, 0, side, x, y);
        return;
    }
#pragma omp parallel for schedule(static) num_threads(threads)
    for (long t = 0; t < threads; t++)
        multiply_rows(problem, side * t / threads, side * (t + 1) / threads, x, y);
}

static void scale(long n, const double *diagonal, const double *x, double *y) {
#pragma GCC ivdep
    for (long i = 0; i < n; i++) y[i] = diagonal[i] * x[i];
}

static void scale_in_single(long n, const double *diagonal, const double *x, double *y) {
#pragma GCC ivdep
    for (long i = 0; i < n; i++) y[i] = (float)diagonal[i] * (float)x[i];
}

void multiply(Problem *problem, const double *x, double *y) {
    problem->products++;
    if (problem->single) scale_in_single(problem->n, problem->diagonal, x, y);
    else if (problem->diagonal) scale(problem->n, problem->diagonal, x, y);
    else multiply_stencil(problem, x, y);
}

void precondition(const Problem *problem, const double *x, double *y) {
    scale(problem->n, problem->inverse, x, y);
}

double objective(Problem *problem, const double *s) {
    double *image = allocate(problem->n, sizeof *image);
    long double sum = 0;
    multiply(problem, s, image);
    problem->products--;
    for (long i = 0; i < problem->n; i++) sum += s[i] * (0.5 * image[i] + problem->gradient[i]);
    free(image);
    return sum;
}
