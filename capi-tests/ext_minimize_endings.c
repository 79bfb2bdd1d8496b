/* The endings that depend on the problem: rounding, noise, a wrong gradient, a kink, no minimum. */
#include <trlib/trlib_ext_minimize.h>

#include "check.h"

#define GET(key) trlib_ext_get(solver, TRLIB_EXT_##key)
#define SET(key, value) CHECK_EQUAL(trlib_ext_set(solver, TRLIB_EXT_##key, value), 0)

/* 1e12 (x^3/3 - 2x), whose gradient is above 1e-4 at both doubles next to the minimiser sqrt(2). */
static int cubic(void *data, trlib_int_t n, const double *x, double *f) {
    (void)data, (void)n;
    *f = 1e12 * (x[0] * x[0] * x[0] / 3 - 2 * x[0]);
    return 0;
}

static int cubic_gradient(void *data, trlib_int_t n, const double *x, double *g) {
    (void)data, (void)n;
    *g = 1e12 * (x[0] * x[0] - 2);
    return 0;
}

static int cubic_hessian(void *data, trlib_int_t n, const double *x, const double *v, double *y) {
    (void)data, (void)n;
    *y = 2e12 * x[0] * v[0];
    return 0;
}

static void check_cubic_ends(trlib_ext_solver *solver, trlib_int_t status) {
    double x = 3;
    CHECK_EQUAL(trlib_ext_minimize(solver, &x, NULL), status);
    CHECK_CLOSE(x, sqrt(2), 1e-14);
    CHECK_EQUAL(GET(AT_ROUNDING), status == TRLIB_EXT_CONVERGED);
    CHECK_EQUAL(!strcmp(trlib_ext_message(solver), "converged as closely as rounding allows"),
                status == TRLIB_EXT_CONVERGED);
    CHECK_EQUAL(GET(CAUSE), status ? TRLIB_EXT_CAUSE_ROUNDING : TRLIB_EXT_CAUSE_NONE);
    CHECK(strstr(trlib_ext_message(solver), "rounding") && !strstr(trlib_ext_message(solver), "deriv"));
}

static void test_rounding(trlib_ext_hessian hessian) {
    trlib_ext_solver *solver = trlib_ext_new_minimizer(1, cubic, cubic_gradient, hessian, NULL);
    check_context("rounding %s a Hessian", hessian ? "with" : "without");
    check_cubic_ends(solver, TRLIB_EXT_CONVERGED);
    SET(GRADIENT_TOLERANCE, GET(GRADIENT_TOLERANCE));
    check_cubic_ends(solver, TRLIB_EXT_CONVERGED);
    SET(GRADIENT_TOLERANCE, 1e-7);
    check_cubic_ends(solver, TRLIB_EXT_NO_PROGRESS);
    SET(GRADIENT_TOLERANCE, GET(GRADIENT_TOLERANCE));
    check_cubic_ends(solver, TRLIB_EXT_NO_PROGRESS);
    SET(ACCEPT_ROUNDING, 1);
    check_cubic_ends(solver, TRLIB_EXT_CONVERGED);
    SET(ACCEPT_ROUNDING, -1);
    check_cubic_ends(solver, TRLIB_EXT_NO_PROGRESS);
    CHECK_EQUAL(trlib_ext_unset(solver, TRLIB_EXT_GRADIENT_TOLERANCE), 0);
    check_cubic_ends(solver, TRLIB_EXT_CONVERGED);
    const double saved = GET(GRADIENT_TOLERANCE);
    SET(GRADIENT_TOLERANCE, 1e-9);
    check_cubic_ends(solver, TRLIB_EXT_NO_PROGRESS);
    SET(GRADIENT_TOLERANCE, saved);
    check_cubic_ends(solver, TRLIB_EXT_CONVERGED);
    SET(ACCEPT_ROUNDING, 0);
    check_cubic_ends(solver, TRLIB_EXT_NO_PROGRESS);
    trlib_ext_free(solver);
}

static int slope(void *data, trlib_int_t n, const double *x, double *f) {
    (void)data, (void)n;
    *f = -x[0] + x[1] * x[1];
    return 0;
}

static int slope_gradient(void *data, trlib_int_t n, const double *x, double *g) {
    (void)data, (void)n;
    g[0] = -1;
    g[1] = 2 * x[1];
    return 0;
}

static void test_unbounded(void) {
    trlib_ext_solver *solver = trlib_ext_new_minimizer(2, slope, slope_gradient, NULL, NULL);
    double x[2] = {1, 1};
    check_context("unbounded");
    CHECK_EQUAL(trlib_ext_minimize(solver, x, NULL), TRLIB_EXT_UNBOUNDED);
    CHECK(strstr(trlib_ext_message(solver), "unbounded below") != NULL);
    CHECK(GET(GRADIENT_CALLS) <= 1000 && GET(VALUE) == -x[0] + x[1] * x[1]);
    trlib_ext_free(solver);
}

/* Rosenbrock's function, spoilt in the way that `cause` names. */
static int spoilt(void *cause, trlib_int_t n, const double *x, double *f, double *g) {
    const double bend = x[1] - x[0] * x[0];
    (void)n;
    *f = 100 * bend * bend + (1 - x[0]) * (1 - x[0]);
    g[0] = -400 * x[0] * bend - 2 * (1 - x[0]);
    g[1] = 200 * bend;
    switch (*(const trlib_int_t *)cause) {
    case TRLIB_EXT_CAUSE_NOISE:
        *f += 1e-4 * sin(1e17 * x[0] + 3e16 * x[1]);
        g[0] += 1e-2 * sin(2e17 * x[0] + 5e16 * x[1]);
        g[1] += 1e-2 * sin(3e17 * x[0] + 7e16 * x[1]);
        break;
    case TRLIB_EXT_CAUSE_DERIVATIVE:
        g[0] = -g[0];
        break;
    case TRLIB_EXT_CAUSE_NOT_SMOOTH:
        *f += 50 * fabs(x[0] - 0.3);
        g[0] += x[0] < 0.3 ? -50 : 50;
    }
    return 0;
}

static void test_cause(trlib_int_t cause, const char *words) {
    trlib_ext_solver *solver = trlib_ext_new_combined_minimizer(2, spoilt, NULL, &cause);
    double x[2] = {-1.2, 1};
    check_context("%s", words);
    SET(GRADIENT_TOLERANCE, 1e-9);
    CHECK_EQUAL(trlib_ext_minimize(solver, x, NULL), TRLIB_EXT_NO_PROGRESS);
    CHECK_EQUAL(GET(CAUSE), cause);
    CHECK(strstr(trlib_ext_message(solver), words) != NULL);
    trlib_ext_free(solver);
}

int main(void) {
    test_cause(TRLIB_EXT_CAUSE_NOISE, "noise");
    test_cause(TRLIB_EXT_CAUSE_DERIVATIVE, "check the derivatives");
    test_cause(TRLIB_EXT_CAUSE_NOT_SMOOTH, "kink");
    test_rounding(cubic_hessian);
    test_rounding(NULL);
    test_unbounded();
    return check_summary();
}
