/* The one-call solver's answers, options and results, against closed forms. */
#include "ext.h"

static void check_kind(const char *name, Problem problem, int equality) {
    Fixture *f = fixture_new(name, problem);
    double square = dot(problem.n, problem.gradient, problem.gradient);
    SET(f, EQUALITY, equality);
    check_solves(f);
    check_message(f->solver, "converged");
    CHECK(GET(f, RESIDUAL) <= 1e-8 * sqrt(square));
    CHECK_WITHIN(GET(f, RESIDUAL), problem_residual(&problem, f->step, GET(f, MULTIPLIER)), 1e-11);
    CHECK_EQUAL(GET(f, HARD_CASE), 0);
    CHECK_EQUAL(GET(f, HESSIAN_PRODUCTS), f->hessian.calls);
    CHECK_EQUAL(GET(f, ITERATIONS), f->hessian.calls);
    CHECK_EQUAL(GET(f, PRECONDITIONER_PRODUCTS), f->inverse.calls);
    fixture_free(f);
}

static void kinds(void) {
    check_kind("interior", problem_linspace(60, 1, 30, 10), 0);
    check_kind("convex", problem_linspace(60, 1, 30, 0.5), 0);
    check_kind("indefinite", indefinite(), 0);
    check_kind("zero curvature", problem_diagonal(4, VALUES(-2, -1, 1, 2), NULL, 1), 0);
    check_kind("n = 1", problem_diagonal(1, VALUES(-2), NULL, 3), 0);
    check_kind("metric", with_metric(indefinite()), 0);
    check_kind("metric, interior", with_metric(problem_linspace(60, 1, 30, 10)), 0);
    check_kind("equality, negative multiplier", problem_linspace(60, 1, 30, 10), 1);
}

/* H = tridiag(-1, 1.5, -1) has the sine vectors as its eigenvectors. */
static void coupled(void) {
    const long n = 40;
    const double angle = acos(-1) / (n + 1);
    Fixture *f = fixture_new("coupled", problem_random(n, 0, 1, 3, 7));
    Problem rotated = problem_linspace(n, 0, 1, 3);
    for (long k = 0; k < n; k++) {
        f->problem.diagonal[k] = 1.5;
        rotated.diagonal[k] = 1.5 - 2 * cos((k + 1) * angle);
        rotated.gradient[k] = 0;
        for (long i = 0; i < n; i++) {
            double sine = sqrt(2.0 / (n + 1)) * sin((k + 1) * (i + 1) * angle);
            rotated.gradient[k] += sine * f->problem.gradient[i];
        }
    }
    problem_couple(&f->problem, -1);
    check_minimum(f, solve(f), &rotated);
    problem_free(&rotated);
    fixture_free(f);
}

/* With s0 + s1 = 0 the problem is diagonal in (e0 - e1)/sqrt(2), e2 and e3. */
static void projection(void) {
    Problem problem = problem_diagonal(4, VALUES(-3, 1, 2, 5), VALUES(3, 1, 1, 1), 2);
    Problem reduced = problem_diagonal(3, VALUES(-1, 2, 5), VALUES(sqrt(2), 1, 1), 2);
    problem.fixed = 2;
    Fixture *f = fixture_new("projection", problem);
    check_minimum(f, solve(f), &reduced);
    CHECK_WITHIN(f->step[0] + f->step[1], 0, 1e-12);
    CHECK_EQUAL(trlib_ext_set_preconditioner(f->solver, NULL, NULL), 0);
    f->problem.fixed = 0;
    check_solves(f);
    CHECK_EQUAL(f->inverse.calls, 0);
    problem_free(&reduced);
    fixture_free(f);
}

static void global_mode(void) {
    Fixture *f = fixture_new("hard case", hard_case());
    double *first;
    CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
    CHECK_EQUAL(f->step[0], 0);
    SET(f, GLOBAL, 1);
    check_solves(f);
    CHECK_EQUAL(GET(f, HARD_CASE), 1);
    CHECK_EQUAL(GET(f, HESSIAN_PRODUCTS), f->hessian.calls);
    first = copied(f->problem.n, f->step);
    check_solves(f);
    CHECK(memcmp(first, f->step, f->problem.n * sizeof *first) == 0);
    SET(f, SEED, 12345);
    check_solves(f);
    CHECK(memcmp(first, f->step, f->problem.n * sizeof *first) != 0);
    check_minimum(f, resolve(f, 0.5), &f->problem);
    CHECK_EQUAL(GET(f, HARD_CASE), 0);
    free(first);
    fixture_free(f);
}

static void zero_gradient(void) {
    Fixture *f = fixture_new("g = 0", problem_diagonal(3, VALUES(1, -2, 3), VALUES(0, 0, 0), 3));
    CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
    CHECK_EQUAL(problem_norm(&f->problem, f->step), 0);
    SET(f, GLOBAL, 1);
    check_solves(f);
    CHECK_CLOSE(fabs(f->step[1]), 3, 1e-8);
    fixture_free(f);
}

/* The solve stops at the first iteration that meets this bound on the residual. */
static void check_stops_at(Fixture *f, double bound) {
    SET(f, MAX_ITERATIONS, 1000);
    CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
    CHECK(problem_residual(&f->problem, f->step, GET(f, MULTIPLIER)) <= bound);
    SET(f, MAX_ITERATIONS, GET(f, ITERATIONS) - 1);
    CHECK_EQUAL(solve(f), TRLIB_EXT_ITERATION_LIMIT);
    CHECK(problem_residual(&f->problem, f->step, GET(f, MULTIPLIER)) > bound);
}

static void tolerances(void) {
    Fixture *f = fixture_new("tolerances", problem_linspace(100, 1, 30, 1));
    const double slope = 10;
    SET(f, TOLERANCE, 1e-5);
    check_stops_at(f, 1e-5 * slope);
    SET(f, BOUNDARY_TOLERANCE, 1e-2);
    check_stops_at(f, 1e-2 * slope);
    f->problem.radius = 100;
    check_stops_at(f, 1e-5 * slope);
    SET(f, ABSOLUTE_TOLERANCE, 0.01);
    check_stops_at(f, 0.01);
    fixture_free(f);
}

static void limit_and_resolve(void) {
    Fixture *f = fixture_new("iteration limit", indefinite());
    SET(f, MAX_ITERATIONS, 1);
    CHECK_EQUAL(solve(f), TRLIB_EXT_ITERATION_LIMIT);
    check_message(f->solver, "iteration limit");
    /* The Cauchy point: the curvature along g is 14.5, and |g|^2 is 60. */
    CHECK_CLOSE(GET(f, OBJECTIVE), -30 / 14.5, 1e-12);
    check_reported(f);
    SET(f, MAX_ITERATIONS, 1000);
    check_minimum(f, resolve(f, 2), &f->problem);
    check_minimum(f, resolve(f, 0.5), &f->problem);
    CHECK_EQUAL(f->hessian.calls, 0);
    check_minimum(f, resolve(f, 30), &f->problem);
    CHECK(f->hessian.calls > 0);
    fixture_free(f);
}

static void early_stop(void) {
    Fixture *f = fixture_new("early stop", problem_linspace(30, -1, 100, 1));
    SET(f, EARLY_STOP, 1);
    CHECK_EQUAL(solve(f), TRLIB_EXT_STOPPED_EARLY);
    check_message(f->solver, "early");
    CHECK_EQUAL(f->hessian.calls, 15); /* as the original with `earlyterm` */
    check_reported(f);
    CHECK_EQUAL(resolve(f, 5), TRLIB_EXT_STOPPED_EARLY);
    CHECK_EQUAL(f->hessian.calls, 0);
    SET(f, GLOBAL, 1);
    check_solves(f);
    fixture_free(f);
}

/* Only an orthogonal basis ends within n steps on this spectrum. */
static void reorthogonalize(void) {
    Fixture *f = fixture_new("reorthogonalize", problem_linspace(30, 0, 1, 0.5));
    for (long i = 0; i < 30; i++) f->problem.diagonal[i] = pow(1.5, i);
    check_solves(f);
    CHECK(GET(f, ITERATIONS) > 30);
    SET(f, REORTHOGONALIZE, 1);
    check_solves(f);
    CHECK(GET(f, ITERATIONS) <= 30);
    fixture_free(f);
}

static void memory_budget(const char *name, Problem problem) {
    Fixture *f = fixture_new(name, problem);
    check_solves(f);
    double *stored = copied(problem.n, f->step), steps = GET(f, ITERATIONS);
    for (int vectors = 10; vectors >= 0; vectors -= 10) {
        SET(f, MEMORY_BUDGET, vectors * problem.n * sizeof(double));
        check_solves(f);
        CHECK_WITHIN(f->hessian.calls, 2 * steps - vectors, 1);
        CHECK(memcmp(stored, f->step, problem.n * sizeof *stored) == 0);
    }
    check_minimum(f, resolve(f, 30), &f->problem);
    free(stored);
    fixture_free(f);
}

static void check_shifted(Fixture *f, long status) {
    CHECK_EQUAL(status, TRLIB_EXT_CONVERGED);
    for (long i = 0; i < f->problem.n; i++)
        CHECK_WITHIN(f->step[i], shifted_entry(&f->problem, GET(f, MULTIPLIER), i), 1e-7);
    CHECK_CLOSE(GET(f, NORM), shifted_norm(&f->problem, GET(f, MULTIPLIER)), 1e-8);
}

static void regularization(void) {
    Fixture *f = fixture_new("regularization", with_metric(indefinite()));
    check_solves(f);
    check_shifted(f, trlib_ext_regularize(f->solver, 4, f->step));
    CHECK_EQUAL(GET(f, MULTIPLIER), 4);
    check_shifted(f, trlib_ext_find_regularization(f->solver, 0, 5, 6, f->step));
    double shift = GET(f, MULTIPLIER);
    CHECK_WITHIN(shift / shifted_norm(&f->problem, shift), 5.5, 0.5);
    check_shifted(f, trlib_ext_find_regularization(f->solver, 4, 0, 100, f->step));
    CHECK_EQUAL(GET(f, MULTIPLIER), 4);
    CHECK_EQUAL(trlib_ext_regularize(f->solver, 0.5, f->step), TRLIB_EXT_ERROR_REGULARIZATION);
    check_message(f->solver, "no solution");
    check_minimum(f, resolve(f, 1), &f->problem);

    f->problem.radius = 0.01;
    check_solves(f);
    CHECK_EQUAL(trlib_ext_regularize(f->solver, 2, f->step), TRLIB_EXT_INACCURATE);
    CHECK_CLOSE(GET(f, RESIDUAL), problem_residual(&f->problem, f->step, 2), 1e-8);
    fixture_free(f);
}

static void step_in_place_of_gradient(void) {
    Fixture *f = fixture_new("aliasing", indefinite());
    SET(f, MEMORY_BUDGET, 0);
    memcpy(f->step, f->problem.gradient, f->problem.n * sizeof *f->step);
    check_minimum(f, trlib_ext_solve(f->solver, f->step, 2, f->step), &f->problem);
    check_minimum(f, resolve(f, 30), &f->problem);
    fixture_free(f);
}

static void empty(void) {
    Fixture f = {.solver = trlib_ext_new(0, fixture_hessian, &f)};
    check_context("n = 0");
    for (int global = 0; global <= 1; global++) {
        SET(&f, GLOBAL, global);
        CHECK_EQUAL(trlib_ext_solve(f.solver, NULL, 1, NULL), TRLIB_EXT_CONVERGED);
        CHECK_EQUAL(trlib_ext_resolve(f.solver, 2, NULL), TRLIB_EXT_CONVERGED);
        CHECK_EQUAL(GET(&f, OBJECTIVE), 0);
    }
    SET(&f, EQUALITY, 1);
    CHECK_EQUAL(trlib_ext_solve(f.solver, NULL, 1, NULL), TRLIB_EXT_INACCURATE);
    trlib_ext_free(f.solver);
}

static void results_outlive_a_refusal(void) {
    Fixture *f = fixture_new("results outlive a refusal", indefinite());
    double before[TRLIB_EXT_REDUCTIONS + 1];
    check_solves(f);
    for (long key = TRLIB_EXT_MULTIPLIER; key <= TRLIB_EXT_REDUCTIONS; key++)
        before[key] = trlib_ext_get(f->solver, key);
    CHECK_EQUAL(trlib_ext_solve(f->solver, NULL, 1, f->step), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(trlib_ext_resolve(f->solver, -1, f->step), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(trlib_ext_regularize(f->solver, 5, NULL), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(trlib_ext_set_preconditioner(f->solver, NULL, NULL), 0);
    CHECK_EQUAL(trlib_ext_resolve(f->solver, 1, f->step), TRLIB_EXT_ERROR_INPUT);
    for (long key = TRLIB_EXT_MULTIPLIER; key <= TRLIB_EXT_REDUCTIONS; key++)
        CHECK_EQUAL(trlib_ext_get(f->solver, key), before[key]);
    fixture_free(f);
}

static void unverified(void) {
    Fixture *f = fixture_new("unverified", indefinite());
    CHECK_EQUAL(GET(f, VERIFY), 1);
    CHECK_EQUAL(trlib_ext_set(f->solver, TRLIB_EXT_VERIFY, 2), TRLIB_EXT_ERROR_INPUT);
    SET(f, VERIFY, 0);
    CHECK_EQUAL(GET(f, VERIFY), 0);
    check_solves(f);
    CHECK_EQUAL(GET(f, HESSIAN_PRODUCTS), GET(f, ITERATIONS));
    fixture_free(f);
}

int main(void) {
    results_outlive_a_refusal();
    unverified();
    kinds();
    coupled();
    projection();
    global_mode();
    zero_gradient();
    tolerances();
    limit_and_resolve();
    early_stop();
    reorthogonalize();
    memory_budget("memory budget", indefinite());
    memory_budget("memory budget, metric", with_metric(indefinite()));
    regularization();
    step_in_place_of_gradient();
    empty();
    return check_summary();
}
