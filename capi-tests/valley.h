/* Rosenbrock's function on pairs of variables, with every kind of callback. Its minimiser is all
 * ones. A slice of even length needs no other, so ranks only have to sum. */
#ifndef VALLEY_H
#define VALLEY_H

#include <trlib/trlib_ext_minimize.h>

#include "check.h"

#define N 8
#define GET(v, key) trlib_ext_get((v)->solver, TRLIB_EXT_##key)
#define SET(v, key, value) CHECK_EQUAL(trlib_ext_set((v)->solver, TRLIB_EXT_##key, value), 0)
#define SAYS(v, words) (strstr(trlib_ext_message((v)->solver), words) != NULL)

typedef enum { SEPARATE, COMBINED, HESSIAN, DIAGONAL, PRECONDITIONED, VALUES_ALONE, WAYS } Way;

typedef struct {
    trlib_ext_solver *solver;
    long first, n, values, gradients, products;
    double x[N], g[N], lower[N], upper[N];
    int is_bounded, left_box;
    /* Added to one entry of the gradient, or of the Hessian, by the rank that has it. */
    long wrong_row, wrong_column;
    double slip;
} Valley;

static inline double steepness(const Valley *v, long i) { return 100 - 10.0 * (v->first + i); }

static inline double value_at(const Valley *v, const double *x) {
    double f = 0;
    for (long i = 0; i < v->n; i += 2)
        f += steepness(v, i) * pow(x[i + 1] - x[i] * x[i], 2) + pow(1 - x[i], 2);
    return f;
}

static inline void gradient_at(const Valley *v, const double *x, double *g) {
    for (long i = 0; i < v->n; i += 2) {
        g[i + 1] = 2 * steepness(v, i) * (x[i + 1] - x[i] * x[i]);
        g[i] = -2 * x[i] * g[i + 1] - 2 * (1 - x[i]);
    }
}

static inline void product_at(const Valley *v, const double *x, const double *u, double *y) {
    for (long i = 0; i < v->n; i += 2) {
        const double a = steepness(v, i), coupling = -4 * a * x[i];
        y[i] = (12 * a * x[i] * x[i] - 4 * a * x[i + 1] + 2) * u[i] + coupling * u[i + 1];
        y[i + 1] = coupling * u[i] + 2 * a * u[i + 1];
    }
}

static inline void visit(Valley *v, const double *x) {
    for (long i = 0; i < v->n && v->is_bounded; i++)
        v->left_box |= x[i] < v->lower[i] || x[i] > v->upper[i];
}

static inline int value(void *data, trlib_int_t n, const double *x, double *f) {
    Valley *v = data;
    visit(v, x);
    v->values++;
    *f = value_at(v, x);
    return n != v->n;
}

static inline int gradient(void *data, trlib_int_t n, const double *x, double *g) {
    Valley *v = data;
    visit(v, x);
    v->gradients++;
    gradient_at(v, x, g);
    if (v->slip != 0 && v->wrong_column < 0) g[v->wrong_row] += v->slip;
    return n != v->n;
}

static inline int evaluate(void *data, trlib_int_t n, const double *x, double *f, double *g) {
    return value(data, n, x, f) || gradient(data, n, x, g);
}

static inline int hessian(void *data, trlib_int_t n, const double *x, const double *u, double *y) {
    Valley *v = data;
    v->products++;
    product_at(v, x, u, y);
    if (v->slip != 0 && v->wrong_column >= 0) y[v->wrong_row] += v->slip * u[v->wrong_column];
    return n != v->n;
}

static inline int diagonal(void *data, trlib_int_t n, const double *x, double *d) {
    for (long i = 0; i < n; i += 2) {
        d[i + 1] = 2 * steepness(data, i);
        d[i] = d[i + 1] * (6 * x[i] * x[i] - 2 * x[i + 1]) + 2;
    }
    return 0;
}

static inline int inverse(void *data, trlib_int_t n, const double *u, double *y) {
    for (long i = 0; i < n; i++) y[i] = u[i] / steepness(data, i) / (i % 2 ? 2 : 8);
    return 0;
}

/* The bounds keep the first variable of every other pair at 0.5, and the second then goes to 0.25. */
static inline void prepare_slice(Valley *v, long first, long n, Way way, int is_bounded) {
    const trlib_ext_hessian products = way == HESSIAN || way == DIAGONAL ? hessian : NULL;
    *v = (Valley){.first = first, .n = n, .is_bounded = is_bounded};
    for (long i = 0; i < n; i++) {
        v->x[i] = i % 2 ? 1 : -1.2;
        v->lower[i] = -2;
        v->upper[i] = (first + i) % 4 ? 2 : 0.5;
    }
    v->solver = way == COMBINED
                    ? trlib_ext_new_combined_minimizer(n, evaluate, NULL, v)
                    : trlib_ext_new_minimizer(n, value, way == VALUES_ALONE ? NULL : gradient,
                                              products, v);
    trlib_ext_set_diagonal(v->solver, way == DIAGONAL ? diagonal : NULL, v);
    trlib_ext_set_preconditioner(v->solver, way == PRECONDITIONED ? inverse : NULL, v);
}

static inline long minimize(Valley *v) {
    if (!v->is_bounded) return trlib_ext_minimize(v->solver, v->x, v->g);
    return trlib_ext_minimize_within(v->solver, v->lower, v->upper, v->x, v->g);
}

static inline long resume(Valley *v) { return trlib_ext_resume(v->solver, v->x, v->g); }

static inline void check_at_minimum(const Valley *v) {
    static const double BOUNDED[4] = {0.5, 0.25, 1, 1};
    for (long i = 0; i < v->n; i++)
        CHECK_WITHIN(v->x[i], v->is_bounded ? BOUNDED[(v->first + i) % 4] : 1, 1e-5);
    CHECK(!v->left_box);
}

static inline int same_run(const Valley *a, const Valley *b) {
    return !memcmp(a->x, b->x, sizeof a->x) && !memcmp(a->g, b->g, sizeof a->g) &&
           a->values == b->values && a->gradients == b->gradients && a->products == b->products;
}

#endif
