/* The limit: the bare vector work of Lanczos on unnormalised vectors, in huge pages. It is told the
 * number of steps and the multiplier, so it tests and seeks nothing, yet its step is the answer. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#include "bench.h"

/* The entries of s that stay in the cache while the basis passes. */
#define STRIP 8192

/* Four sums of four lanes hide the latency of addition. */
typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
#define FOUR(x, i) (*(Four *)((x) + (i)))

typedef struct {
    Problem *problem;
    size_t bytes;
    long stride;
    double *basis, *scratch;
    double *norms, *pivots, *h; /* the norms are T's off-diagonal too */
} State;

static void *create(Problem *problem, long vectors) {
    const long steps = problem->steps, stride = (problem->n + 7) / 8 * 8;
    State *d = allocate(1, sizeof *d);
    (void)vectors;
    *d = (State){problem, .stride = stride, .norms = allocate(3 * (steps + 1), sizeof(double))};
    d->bytes = WHOLE_HUGE_PAGES((steps + 2) * stride * sizeof(double));
    d->basis = map_pages(d->bytes, 1);
    d->scratch = d->basis + (steps + 1) * stride;
    d->pivots = d->norms + steps + 1;
    d->h = d->pivots + steps + 1;
    return d;
}

static double total(const Four *sums) {
    Four all = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    return (all[0] + all[1]) + (all[2] + all[3]);
}

static double dot(long n, const double *x, const double *y) {
    Four sums[4] = {0};
    double rest = 0;
    long i = 0;
    for (; i + 16 <= n; i += 16) {
        for (int k = 0; k < 4; k++) sums[k] += FOUR(x, i + 4 * k) * FOUR(y, i + 4 * k);
    }
    for (; i < n; i++) rest += x[i] * y[i];
    return total(sums) + rest;
}

/* y = a y + b x + c z; returns <y,y>. */
static double recur(long n, double a, double *y, double b, const double *x, double c,
                    const double *z) {
    Four sums[4] = {0};
    double rest = 0;
    long i = 0;
    for (; i + 16 <= n; i += 16) {
        for (int k = 0; k < 4; k++) {
            Four next = a * FOUR(y, i + 4 * k) + b * FOUR(x, i + 4 * k) + c * FOUR(z, i + 4 * k);
            FOUR(y, i + 4 * k) = next;
            sums[k] += next * next;
        }
    }
    for (; i < n; i++) {
        y[i] = a * y[i] + b * x[i] + c * z[i];
        rest += y[i] * y[i];
    }
    return total(sums) + rest;
}

/* Sets the scratch vector to inv(M) y, and returns the norm of y. */
static double preconditioned_norm(State *d, const double *y) {
    precondition(d->problem, y, d->scratch);
    return sqrt(dot(d->problem->n, y, d->scratch));
}

/* Also factors T + lambda I, and solves with the lower factor. */
static void lanczos(State *d) {
    Problem *problem = d->problem;
    const long n = problem->n;
    double *x = memcpy(d->basis, problem->gradient, n * sizeof *x), *norms = d->norms;
    norms[0] = problem->inverse ? preconditioned_norm(d, x) : sqrt(dot(n, x, x));
    for (long k = 0; k < problem->steps; k++, x += d->stride) {
        double *y = x + d->stride, *v = problem->inverse ? d->scratch : x;
        multiply(problem, v, y);
        double alpha = dot(n, v, y) / (norms[k] * norms[k]);
        double square = recur(n, 1 / norms[k], y, -alpha / norms[k], x,
                              k ? -norms[k] / norms[k - 1] : 0, k ? x - d->stride : x);
        norms[k + 1] = problem->inverse ? preconditioned_norm(d, y) : sqrt(square);
        double ratio = k ? norms[k] / d->pivots[k - 1] : 0;
        d->pivots[k] = alpha + problem->multiplier - ratio * norms[k];
        d->h[k] = k ? -ratio * d->h[k - 1] : -norms[0];
    }
}

/* s = the sum of h[k] times vector k, for `count` entries from `start`. */
static void form_strip(const State *d, long start, long count, double *restrict s) {
    const long steps = d->problem->steps, stride = d->stride;
    const double *x = d->basis + start, *h = d->h;
    long k = 0;
    memset(s, 0, count * sizeof *s);
    for (; k + 4 <= steps; k += 4, x += 4 * stride) {
        for (long i = 0; i < count; i++)
            s[i] += h[k] * x[i] + h[k + 1] * x[i + stride] + h[k + 2] * x[i + 2 * stride] +
                    h[k + 3] * x[i + 3 * stride];
    }
    for (; k < steps; k++, x += stride) {
        for (long i = 0; i < count; i++) s[i] += h[k] * x[i];
    }
}

static void solve(void *state, int again, double radius, double *step) {
    State *d = state;
    const long n = d->problem->n;
    double next = 0;
    (void)again, (void)radius;
    lanczos(d);
    for (long k = d->problem->steps - 1; k >= 0; k--) {
        next = (d->h[k] - d->norms[k + 1] * next) / d->pivots[k];
        d->h[k] = next / d->norms[k];
    }
    for (long start = 0; start < n; start += STRIP)
        form_strip(d, start, n - start < STRIP ? n - start : STRIP, step + start);
    if (d->problem->inverse) precondition(d->problem, step, step);
}

static void destroy(void *state) {
    State *d = state;
    munmap(d->basis, d->bytes);
    free(d->norms);
    free(d);
}

const Solver LIMIT = {"the limit", NULL, create, solve, destroy};
