/* What the tests of the one-call solver share. */
#ifndef EXT_H
#define EXT_H

#include <trlib/trlib_ext.h>

#include "check.h"

#define GET(fixture, key) trlib_ext_get((fixture)->solver, TRLIB_EXT_##key)
#define SET(fixture, key, value) \
    CHECK_EQUAL(trlib_ext_set((fixture)->solver, TRLIB_EXT_##key, value), 0)
/* What a step holds until it is written. */
#define UNWRITTEN 77.0
/* What a callback fails with. */
#define FAULT_CODE -42

/* Counts a callback's calls, and spoils call number `at`. */
typedef struct {
    long calls, at;
    double entry; /* written to the result; if 0, the call fails instead */
} Fault;

typedef struct {
    Problem problem;
    trlib_ext_solver *solver;
    double *step;
    Fault hessian, inverse;
} Fixture;

static inline int fault_strikes(Fault *fault, double *result) {
    if (++fault->calls != fault->at) return 0;
    if (fault->entry == 0) return FAULT_CODE;
    *result = fault->entry;
    return 0;
}

static inline int fixture_hessian(void *data, trlib_int_t n, const double *x, double *y) {
    Fixture *f = data;
    apply_hessian(&f->problem, x, y);
    return n != f->problem.n ? 1 : fault_strikes(&f->hessian, y);
}

static inline int fixture_inverse(void *data, trlib_int_t n, const double *x, double *y) {
    Fixture *f = data;
    apply_preconditioner(&f->problem, x, y);
    return n != f->problem.n ? 1 : fault_strikes(&f->inverse, y);
}

/* Owns the problem, and names the case. */
static inline Fixture *fixture_new(const char *name, Problem problem) {
    Fixture *f = allocate(1, sizeof *f);
    check_context("%s", name);
    *f = (Fixture){.problem = problem, .step = filled(problem.n, UNWRITTEN)};
    f->solver = trlib_ext_new(problem.n, fixture_hessian, f);
    if (problem.metric || problem.fixed)
        CHECK_EQUAL(trlib_ext_set_preconditioner(f->solver, fixture_inverse, f), 0);
    return f;
}

static inline void fixture_free(Fixture *f) {
    trlib_ext_free(f->solver);
    problem_free(&f->problem);
    free(f->step);
    free(f);
}

static inline long solve(Fixture *f) {
    f->hessian.calls = f->inverse.calls = 0;
    for (long i = 0; i < f->problem.n; i++) f->step[i] = UNWRITTEN;
    return trlib_ext_solve(f->solver, f->problem.gradient, f->problem.radius, f->step);
}

static inline long resolve(Fixture *f, double radius) {
    f->hessian.calls = f->inverse.calls = 0;
    f->problem.radius = radius;
    return trlib_ext_resolve(f->solver, radius, f->step);
}

static inline Problem indefinite(void) { return problem_linspace(60, -1, 30, 2); }

static inline Problem with_metric(Problem problem) {
    problem.metric = filled(problem.n, 0);
    for (long i = 0; i < problem.n; i++) problem.metric[i] = 1 + 0.5 * (i % 4);
    return problem;
}

/* g has no part along the leftmost eigenvector, and the rest of the step is short. */
static inline Problem hard_case(void) {
    Problem problem = problem_linspace(60, -1, 30, 20);
    problem.gradient[0] = 0;
    return problem;
}

static inline double metric_at(const Problem *p, long i) { return p->metric ? p->metric[i] : 1; }

/* Entry i of the solution of (H + lambda M)s = -g, for diagonal H and M. */
static inline double shifted_entry(const Problem *p, double lambda, long i) {
    if (p->gradient[i] == 0) return 0;
    return -p->gradient[i] / (p->diagonal[i] + lambda * metric_at(p, i));
}

static inline double shifted_norm(const Problem *p, double lambda) {
    double square = 0;
    for (long i = 0; i < p->n; i++) square += metric_at(p, i) * pow(shifted_entry(p, lambda, i), 2);
    return sqrt(square);
}

/* The global minimiser's multiplier, by bisection of the secular equation. */
static inline double exact_multiplier(const Problem *p, int equality) {
    double low = equality ? -INFINITY : 0, high = 1e6;
    for (long i = 0; i < p->n; i++) low = fmax(low, -p->diagonal[i] / metric_at(p, i));
    for (int i = 0; i < 200; i++) {
        double middle = (low + high) / 2;
        if (shifted_norm(p, middle) > p->radius) low = middle;
        else high = middle;
    }
    return high;
}

/* The dual function, which is the minimum at that multiplier, in the hard case too. */
static inline double exact_objective(const Problem *p, double lambda) {
    double twice = -lambda * p->radius * p->radius;
    for (long i = 0; i < p->n; i++) twice += p->gradient[i] * shifted_entry(p, lambda, i);
    return twice / 2;
}

/* The step is feasible, and the results describe it. */
static inline void check_reported(Fixture *f) {
    const Problem *p = &f->problem;
    CHECK(problem_norm(p, f->step) <= p->radius * (1 + 1e-8));
    CHECK_CLOSE(GET(f, NORM), problem_norm(p, f->step), 1e-8);
    CHECK_CLOSE(GET(f, OBJECTIVE), problem_objective(p, f->step), 1e-8);
}

/* The call converged to the global minimiser of the diagonal problem `p`. */
static inline void check_minimum(Fixture *f, long status, const Problem *p) {
    double lambda = exact_multiplier(p, GET(f, EQUALITY) == 1);
    if (!CHECK_EQUAL(status, TRLIB_EXT_CONVERGED)) return;
    check_reported(f);
    CHECK_CLOSE(GET(f, OBJECTIVE), exact_objective(p, lambda), 1e-8);
    CHECK_WITHIN(GET(f, MULTIPLIER), lambda, 1e-7);
    CHECK_EQUAL(GET(f, ON_BOUNDARY), fabs(lambda) > 1e-30);
}

static inline void check_solves(Fixture *f) { check_minimum(f, solve(f), &f->problem); }

static inline void check_message(const trlib_ext_solver *solver, const char *words) {
    const char *message = trlib_ext_message(solver);
    check(strstr(message, words) != NULL, "\"%s\" lacks \"%s\"", message, words);
}

/* A solve fails in this way, and writes no step. Only a refusal leaves the last results. */
static inline void check_fails(Fixture *f, long status, const char *words) {
    long written = 0;
    double kept = status == TRLIB_EXT_ERROR_INPUT ? GET(f, OBJECTIVE) : NAN;
    CHECK_EQUAL(solve(f), status);
    check_message(f->solver, words);
    for (long i = 0; i < f->problem.n; i++) written += f->step[i] != UNWRITTEN;
    CHECK_EQUAL(written, 0);
    CHECK(isnan(kept) ? isnan(GET(f, OBJECTIVE)) : GET(f, OBJECTIVE) == kept);
}

#endif
