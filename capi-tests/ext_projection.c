/* The one-call solver with the constraint As = 0, given by an inexact projection, or by a constraint
 * preconditioner and its metric. */
#include <trlib/trlib_ext_minimize.h>

#include "ext.h"

typedef trlib_int_t Setter(trlib_ext_solver *, trlib_ext_operator, void *);

/* For A = (1, ..., 1). `data` is NULL or a Fault. */
static int subtract_mean(void *data, trlib_int_t n, const double *x, double *y) {
    double sum = 0;
    for (long i = 0; i < n; i++) sum += x[i];
    for (long i = 0; i < n; i++) y[i] = x[i] - sum / n;
    return data ? fault_strikes(data, y) : 0;
}

/* For two rows that are nearly parallel, through the Cholesky factor L of AA'. */
static int by_cholesky(void *data, trlib_int_t n, const double *x, double *y) {
    const double a[] = {1, 1, 1}, b[] = {1, 1, 1.001};
    const double l11 = sqrt(dot(n, a, a)), l21 = dot(n, a, b) / l11;
    const double l22 = sqrt(dot(n, b, b) - l21 * l21);
    const double z1 = dot(n, a, x) / l11, z2 = (dot(n, b, x) - l21 * z1) / l22;
    const double w2 = z2 / l22, w1 = (z1 - l21 * w2) / l11;
    (void)data;
    for (long i = 0; i < n; i++) y[i] = x[i] - (w1 * a[i] + w2 * b[i]);
    return 0;
}

/* H = diag(1, 2, 3) and g = (1 + c, c, c). Each A has the row (1, 1, 1), so c does
 * not change the objective in the null space. */
static void check_small(Setter *set, trlib_ext_operator project, double c, double radius,
                        double minimum) {
    const Problem plain = {.n = 3, .diagonal = VALUES(1, 2, 3), .gradient = VALUES(1, 0, 0)};
    Fixture *f = fixture_new("", problem_diagonal(3, plain.diagonal, VALUES(1 + c, c, c), radius));
    check_context("c = %g, as the %s", c, set == trlib_ext_set_projection ? "projection" : "M");
    CHECK_EQUAL(set(f->solver, project, NULL), 0);
    CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
    CHECK_WITHIN(problem_objective(&plain, f->step), minimum, 1e-6);
    CHECK_WITHIN(GET(f, OBJECTIVE), minimum, 1e-6);
    CHECK_WITHIN(f->step[0] + f->step[1] + f->step[2], 0, 1e-9);
    CHECK(problem_norm(&plain, f->step) <= radius * (1 + 1e-8));
    fixture_free(f);
}

/* The first minimum is from a dense solve in the null space. The second null space is the line
 * through (1, -1, 0). */
static void near_a_solution(Setter *set) {
    check_small(set, subtract_mean, 1e8, 0.1, -0.074195);
    check_small(set, subtract_mean, 1e9, 0.1, -0.074195);
    check_small(set, by_cholesky, 0, 1, -1.0 / 6);
}

/* The step solves the problem with sum(s) = 0, for diagonal H and M: the entries of
 * (H + lambda M)s + g are all equal, and H + lambda M is positive semidefinite. */
static void check_optimal(Fixture *f, long status) {
    const Problem *p = &f->problem;
    const double lambda = GET(f, MULTIPLIER);
    double sum = 0, least = INFINITY, most = -INFINITY;
    if (!CHECK_EQUAL(status, TRLIB_EXT_CONVERGED)) return;
    for (long i = 0; i < p->n; i++) {
        const double shifted = p->diagonal[i] + lambda * metric_at(p, i);
        least = fmin(least, shifted * f->step[i] + p->gradient[i]);
        most = fmax(most, shifted * f->step[i] + p->gradient[i]);
        sum += f->step[i];
        CHECK(shifted > -1e-6);
    }
    CHECK_WITHIN(sum, 0, 1e-10);
    CHECK_WITHIN(most - least, 0, 1e-6);
    CHECK_CLOSE(problem_norm(p, f->step), p->radius, 1e-8);
}

/* The constraint preconditioner for the diagonal M: it solves My + c(1, ..., 1) = x, sum(y) = 0. */
static int constraint_inverse(void *data, trlib_int_t n, const double *x, double *y) {
    Fixture *f = data;
    double sum = 0, weight = 0;
    for (long i = 0; i < n; i++) sum += x[i] / f->problem.metric[i];
    for (long i = 0; i < n; i++) weight += 1 / f->problem.metric[i];
    for (long i = 0; i < n; i++) y[i] = (x[i] - sum / weight) / f->problem.metric[i];
    return fault_strikes(&f->inverse, y);
}

/* The lowest eigenvalue is double, so it has an eigenvector in the null space. */
static Fixture *constrained(int has_metric, Fault *fault) {
    Problem problem = has_metric ? with_metric(indefinite()) : indefinite();
    problem.diagonal[4] = problem.diagonal[0];
    for (long i = 0; i < problem.n; i++) problem.gradient[i] = 1e4 + cos(i);
    Fixture *f = fixture_new("constrained", problem);
    CHECK_EQUAL(trlib_ext_set_projection(f->solver, subtract_mean, fault), 0);
    if (has_metric) CHECK_EQUAL(trlib_ext_set_preconditioner(f->solver, constraint_inverse, f), 0);
    return f;
}

static void with_options(void) {
    for (int bits = 0; bits < 32; bits++) {
        Fault counter = {0};
        Fixture *f = constrained(bits & 1, &counter);
        check_context("options %d", bits);
        SET(f, MEMORY_BUDGET, bits & 2 ? 0 : 1e9);
        SET(f, REORTHOGONALIZE, (bits & 4) != 0);
        SET(f, EQUALITY, (bits & 8) != 0);
        SET(f, GLOBAL, (bits & 16) != 0);
        check_optimal(f, solve(f));
        CHECK_EQUAL(GET(f, PROJECTIONS), counter.calls);
        CHECK_EQUAL(GET(f, PRECONDITIONER_PRODUCTS), f->inverse.calls);
        check_optimal(f, resolve(f, 0.5));
        check_optimal(f, resolve(f, 8));
        fixture_free(f);
    }
}

static int negate(void *data, trlib_int_t n, const double *x, double *y) {
    (void)data;
    for (long i = 0; i < n; i++) y[i] = -x[i];
    return 0;
}

static Fault metric_fault;

static int metric(void *data, trlib_int_t n, const double *x, double *y) {
    const Fixture *f = data;
    for (long i = 0; i < n; i++) y[i] = f->problem.metric[i] * x[i];
    return fault_strikes(&metric_fault, y);
}

/* The same problem, with the metric in place of the projection. */
static Fixture *with_its_metric(void) {
    Fixture *f = constrained(1, NULL);
    metric_fault = (Fault){0};
    CHECK_EQUAL(trlib_ext_set_projection(f->solver, NULL, NULL), 0);
    CHECK_EQUAL(trlib_ext_set_metric(f->solver, metric, f), 0);
    return f;
}

static void metric_with_options(void) {
    for (int bits = 0; bits < 16; bits++) {
        Fixture *f = with_its_metric();
        check_context("metric, options %d", bits);
        SET(f, MEMORY_BUDGET, bits & 1 ? 0 : 1e9);
        SET(f, REORTHOGONALIZE, (bits & 2) != 0);
        SET(f, EQUALITY, (bits & 4) != 0);
        SET(f, GLOBAL, (bits & 8) != 0);
        check_optimal(f, solve(f));
        CHECK_EQUAL(GET(f, METRIC_PRODUCTS), metric_fault.calls);
        CHECK_EQUAL(GET(f, PRECONDITIONER_PRODUCTS), f->inverse.calls);
        check_optimal(f, resolve(f, 0.5));
        check_optimal(f, resolve(f, 8));
        fixture_free(f);
    }
}

static void failing_metric(void) {
    Fixture *f = with_its_metric();
    check_optimal(f, solve(f));
    for (long at = 1, calls = metric_fault.calls; at <= calls; at++) {
        metric_fault = (Fault){.at = at};
        check_fails(f, TRLIB_EXT_ERROR_CALLBACK, "metric");
    }
    metric_fault = (Fault){.at = 1, .entry = NAN};
    check_fails(f, TRLIB_EXT_ERROR_NOT_FINITE, "metric");
    CHECK_EQUAL(trlib_ext_set_metric(f->solver, negate, NULL), 0);
    check_fails(f, TRLIB_EXT_ERROR_PRECONDITIONER, "does not invert the metric");
    fixture_free(f);
}

static void missing_metric(void) {
    Fixture *f = with_its_metric();
    for (long i = 0; i < f->problem.n; i++) f->problem.gradient[i] += 1e9;
    CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
    CHECK_EQUAL(GET(f, NEEDS_METRIC), 0);
    CHECK_EQUAL(trlib_ext_set_metric(f->solver, NULL, NULL), 0);
    CHECK_EQUAL(resolve(f, 2), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(solve(f), TRLIB_EXT_INACCURATE);
    CHECK_EQUAL(GET(f, NEEDS_METRIC), 1);
    check_message(f->solver, "give the metric M too");
    fixture_free(f);
}

static void failing_projection(void) {
    Fault fault = {0};
    Fixture *f = constrained(0, &fault);
    check_optimal(f, solve(f));
    for (long at = 1, calls = fault.calls; at <= calls; at++) {
        fault = (Fault){.at = at};
        check_fails(f, TRLIB_EXT_ERROR_CALLBACK, "projection");
        CHECK_EQUAL(fault.calls, at);
    }
    fault = (Fault){.at = 1, .entry = NAN};
    check_fails(f, TRLIB_EXT_ERROR_NOT_FINITE, "projection");
    fixture_free(f);
}

static void setting(void) {
    Fixture *f = constrained(0, NULL);
    CHECK_EQUAL(trlib_ext_set_projection(NULL, subtract_mean, NULL), TRLIB_EXT_ERROR_INPUT);
    check_optimal(f, solve(f));
    /* A change ends the last solve, and NULL takes the constraint away. */
    CHECK_EQUAL(trlib_ext_set_projection(f->solver, NULL, NULL), 0);
    CHECK_EQUAL(resolve(f, 2), TRLIB_EXT_ERROR_INPUT);
    check_solves(f);
    CHECK_EQUAL(GET(f, PROJECTIONS), 0);
    CHECK_EQUAL(trlib_ext_set_projection(f->solver, negate, NULL), 0);
    check_fails(f, TRLIB_EXT_ERROR_PROJECTION, "projection");
    fixture_free(f);

    trlib_ext_solver *minimizer = trlib_ext_new_minimizer(1, negate, negate, NULL, NULL);
    CHECK_EQUAL(trlib_ext_set_projection(minimizer, subtract_mean, NULL), TRLIB_EXT_ERROR_INPUT);
    check_message(minimizer, "takes no projection");
    CHECK_EQUAL(trlib_ext_set_metric(minimizer, negate, NULL), TRLIB_EXT_ERROR_INPUT);
    check_message(minimizer, "takes no metric");
    trlib_ext_free(minimizer);
}

int main(void) {
    near_a_solution(trlib_ext_set_projection);
    near_a_solution(trlib_ext_set_preconditioner);
    with_options();
    failing_projection();
    metric_with_options();
    failing_metric();
    missing_metric();
    setting();
    return check_summary();
}
