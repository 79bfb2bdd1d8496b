/* The problems, and the one operator that every solver calls. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench.h"

/* The Laplacian's spectrum is (0, 8). With this shift H is indefinite. */
#define SHIFT 0.5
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

Problem problem_laplacian(long n) {
    long side = (long)ceil(sqrt(n));
    uint64_t state = 1;
    Problem problem = problem_new(side * side, LAPLACIAN_RADIUS * side);
    snprintf(problem.name, sizeof problem.name, "Laplacian %ld²", side);
    problem.max_iterations = 200;
    problem.side = side;
    problem.rows = memset(allocate(3 * side, sizeof(double)), 0, 3 * side * sizeof(double));
    for (long i = 0; i < problem.n; i++) {
        state = state * 6364136223846793005u + 1442695040888963407u;
        problem.gradient[i] = (state >> 11) * 0x1p-52 - 1;
    }
    return problem;
}

void problem_free(Problem *problem) {
    free(problem->gradient);
    free(problem->diagonal);
    free(problem->rows);
}

static void stencil_row(long side, const double *above, const double *x, const double *below,
                        double *restrict y) {
    const long last = side - 1;
    y[0] = (4 - SHIFT) * x[0] - x[1] - (above[0] + below[0]);
    for (long i = 1; i < last; i++)
        y[i] = (4 - SHIFT) * x[i] - (x[i - 1] + x[i + 1]) - (above[i] + below[i]);
    y[last] = (4 - SHIFT) * x[last] - x[last - 1] - (above[last] + below[last]);
}

static void multiply_stencil(const Problem *problem, const double *x, double *y) {
    const long side = problem->side;
    const double *zeros = problem->rows, *above = zeros;
    for (long r = 0; r < side; r++) {
        const double *row = x + r * side, *below = r + 1 < side ? row + side : zeros;
        /* Saving a row in the cache is cheaper than copying the whole vector. */
        if (x == y) row = memcpy(problem->rows + (1 + r % 2) * side, row, side * sizeof *row);
        stencil_row(side, above, row, below, y + r * side);
        above = row;
    }
}

void multiply(Problem *problem, const double *x, double *y) {
    const double *diagonal = problem->diagonal;
    const long n = problem->n;
    problem->products++;
    if (!diagonal) {
        multiply_stencil(problem, x, y);
        return;
    }
#pragma GCC ivdep
    for (long i = 0; i < n; i++) y[i] = diagonal[i] * x[i];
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
