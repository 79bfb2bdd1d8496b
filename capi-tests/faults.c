/* Inputs on which trlib 0.4 is wrong. The expected values come from dense eigendecompositions and
 * closed forms. With arguments, runs only the tests of those names. */
#include "tridiagonal.h"

/* The expected values have twelve digits, those of λ ten. */
#define OBJECTIVE_ACCURACY 1e-10
#define LAMBDA_ACCURACY 1e-8

static Caller *range(long first, long last, double radius) {
    return solver_for(problem_linspace(last - first + 1, first, last, radius), TIGHT);
}

static void check_step(const Caller *c, double objective) {
    CHECK(c->status >= 0);
    CHECK(step_norm(c) <= c->args.radius * (1 + 1e-9));
    CHECK_CLOSE(step_objective(c), objective, OBJECTIVE_ACCURACY);
    CHECK_CLOSE(c->fwork[OBJECTIVE], objective, OBJECTIVE_ACCURACY);
}

/* Checks the finished solve and frees it. */
static void expect(Caller *c, double objective, double lambda) {
    check_step(c, objective);
    CHECK_CLOSE(c->fwork[LAMBDA], lambda, LAMBDA_ACCURACY);
    solver_free(c);
}

static void lanczos_from_step_0(void) {
    Problem problem = problem_diagonal(4, VALUES(-2, -1, 1, 2), VALUES(3, 3, 3, 3), 1);
    Caller *c = solver_for(problem, TIGHT);
    c->args.zero = 1e-14;
    caller_run(c, TRLIB_CLS_INIT);
    CHECK_EQUAL(c->iwork[LANCZOS_SWITCH], 0);
    expect(c, -6.19712120912, 6.571705142);
}

static void lanczos_from_a_later_step(void) {
    Problem problem = problem_diagonal(5, VALUES(1, 1, 3, 2, 5), VALUES(3, 0, 0, 0, 0), 2);
    problem_couple(&problem, 1);
    Caller *c = solver_for(problem, TIGHT);
    c->args.zero = 1e-13;
    caller_run(c, TRLIB_CLS_INIT);
    CHECK_EQUAL(c->iwork[LANCZOS_SWITCH], 1);
    expect(c, -5.07047246506, 1.210234544);
}

static void lanczos_stopping_test(void) {
    Problem problem = problem_linspace(40, -20, 19, 1);
    for (long i = 20; i < 40; i++) problem.diagonal[i]++;
    problem_scale(&problem, 1, 1 / sqrt(40));
    Caller *c = solver_for(problem, TIGHT);
    c->args.zero = 1e-13;
    caller_run(c, TRLIB_CLS_INIT);
    CHECK(step_residual(c) <= 1e-9);
    check_step(c, -10.2080810455);
    solver_free(c);
}

static void hotstart_that_must_iterate(void) {
    Caller *c = range(1, 40, 10);
    c->args.tol_rel_i = 1e-2;
    CHECK_EQUAL(caller_run(c, TRLIB_CLS_INIT), TRLIB_CLR_CONV_INTERIOR);
    caller_reenter(c, TRLIB_CLS_HOTSTART, 0.5);
    expect(c, -1.63295374959, 3.141724155);
}

static void hotstart_with_a_larger_radius(void) {
    Caller *c = range(-1, 18, 0.01);
    caller_run(c, TRLIB_CLS_INIT);
    caller_reenter(c, TRLIB_CLS_HOTSTART, 1);
    expect(c, -2.75048825556, 2.377687395);
}

/* The caller itself refuses any request that names column `itmax`. */
static void hotstart_after_the_iteration_limit(void) {
    Problem problem = problem_linspace(20, -1, 18, 1);
    Arguments args = arguments_for(&problem, TIGHT);
    args.itmax = 3;
    args.earlyterm = 1;
    Caller *c = solver_new(problem, args);
    CHECK_EQUAL(caller_run(c, TRLIB_CLS_INIT), TRLIB_CLR_ITMAX);
    CHECK_EQUAL(caller_reenter(c, TRLIB_CLS_HOTSTART, 0.5), TRLIB_CLR_UNLIKE_CONV);
    CHECK_EQUAL(c->iter, 2);
    /* Stationary on the three columns, on the boundary, and H + λI definite: their minimiser. */
    double lambda = c->fwork[LAMBDA], r[20];
    for (long i = 0; i < 20; i++) r[i] = (problem.diagonal[i] + lambda) * c->s[i] + 1;
    for (long j = 0; j < 3; j++) CHECK_WITHIN(dot(20, c->basis[j], r), 0, 1e-12);
    CHECK_CLOSE(step_norm(c), 0.5, 1e-12);
    CHECK(lambda > 1);
    solver_free(c);
}

static void zero_gradient(void) {
    Caller *c = solver_for(problem_diagonal(3, VALUES(1, 2, 3), VALUES(0, 0, 0), 1), TIGHT);
    CHECK_EQUAL(caller_run(c, TRLIB_CLS_INIT), TRLIB_CLR_FAIL_HARD);
    CHECK_EQUAL(c->action, TRLIB_CLA_TRIVIAL);
    CHECK_EQUAL(step_norm(c), 0);
    expect(c, 0, 0);
}

static void zero_gradient_at_a_maximum(void) {
    Caller *c = solver_for(problem_diagonal(2, VALUES(-1, -1), VALUES(0, 0), 1), TIGHT);
    c->args.ctl_invariant = TRLIB_CLC_EXP_INV_GLO;
    caller_run(c, TRLIB_CLS_INIT);
    expect(c, -0.5, 1);
}

static Caller *solved_globally(Problem problem) {
    Caller *c = solver_for(problem, TIGHT);
    c->args.ctl_invariant = TRLIB_CLC_EXP_INV_GLO;
    c->args.zero = 1e-20;
    caller_run(c, TRLIB_CLS_INIT);
    return c;
}

static void hard_case_met_in_lanczos(void) {
    Problem problem = problem_diagonal(3, VALUES(0, -20, 0), VALUES(1, 0, -1), 1);
    expect(solved_globally(problem), -10.05, 20);
}

static void status_after_objval(void) {
    Problem problem =
        problem_diagonal(4, VALUES(-1e-3, 1e6, 2e6, 3e6), VALUES(1, 1e-9, 1e-9, 1e-9), 1e-5);
    Caller *c = solver_for(problem, TIGHT);
    c->args.tol_rel_i = c->args.tol_rel_b = 1e-8;
    c->args.convexify = 1;
    CHECK_EQUAL(caller_run(c, TRLIB_CLS_INIT), TRLIB_CLR_CONV_BOUND);
    /* The answer to OBJVAL, so it was asked for. */
    CHECK_EQUAL(c->args.g_dot_g, step_objective(c));
    expect(c, -1e-5 - 0.5e-13, 1e5 + 1e-3);
}

static void positive_obj_lo_means_no_bound(void) {
    Caller *c = range(1, 6, 10);
    c->args.obj_lo = 1;
    CHECK(caller_run(c, TRLIB_CLS_INIT) != TRLIB_CLR_UNBDBEL);
    expect(c, -1.225, 0);
}

static void regularised_hotstart(void) {
    for (double radius = 1; radius <= 10; radius *= 10) {
        Caller *c = range(1, 6, radius);
        memset(c->iwork, 0x55, c->iwork_size * sizeof *c->iwork);
        caller_run(c, TRLIB_CLS_INIT);
        CHECK_EQUAL(caller_reenter(c, TRLIB_CLS_HOTSTART_R, 1), 1);
        CHECK_CLOSE(c->fwork[OBJECTIVE], 0.715399924626, OBJECTIVE_ACCURACY);
        solver_free(c);
    }
}

static void regularised_hotstart_when_indefinite(void) {
    Caller *c = range(-2, 3, 1);
    caller_run(c, TRLIB_CLS_INIT);
    CHECK_EQUAL(caller_reenter(c, TRLIB_CLS_HOTSTART_R, 1), TRLIB_CLR_FAIL_FACTOR);
    c->args.tol_rel_i = 5;
    c->args.tol_rel_b = 6;
    CHECK_EQUAL(caller_reenter(c, TRLIB_CLS_HOTSTART_T, 0), 1);
    double beta = c->flt1, squares = 0;
    for (int d = -2; d <= 3; d++) squares += 1 / ((d + beta) * (d + beta));
    CHECK(beta > 2 && beta / sqrt(squares) >= 5 && beta / sqrt(squares) <= 6);
    CHECK_CLOSE(c->fwork[OBJECTIVE], sqrt(squares), OBJECTIVE_ACCURACY);
    solver_free(c);
}

static void scale(void) {
    for (int exponent = -60; exponent <= 60; exponent += 2) {
        double factor = pow(10, exponent);
        Caller *c = range(-3, 16, 1);
        check_context("scale 1e%d", exponent);
        problem_scale((Problem *)c->problem, factor, factor);
        c->args.zero = 0;
        caller_run(c, TRLIB_CLS_INIT);
        expect(c, -3.75048825556 * factor, 4.377687395 * factor);
    }
}

/* The least objective along -g. */
static double cauchy_objective(const Problem *problem) {
    const double *g = problem->gradient;
    double *Hg = filled(problem->n, 0);
    apply_hessian(problem, g, Hg);
    double gg = dot(problem->n, g, g), gHg = dot(problem->n, g, Hg);
    double t = fmin(problem->radius / sqrt(gg), gHg > 0 ? gg / gHg : INFINITY);
    free(Hg);
    return t * (0.5 * t * gHg - gg);
}

static void small_gradients(void) {
    static const char *const NAMES[] = {"LSC2LS-36", "ROSZMAN1LS-21", "SPARSQUR-18"};
    for (long i = 0; i < COUNT(NAMES); i++) {
        Caller *c = solver_for(cutest_named(NAMES[i]), SCIPY);
        check_context("small_gradients %s", NAMES[i]);
        caller_run(c, TRLIB_CLS_INIT);
        CHECK(step_norm(c) <= c->args.radius * (1 + 1e-7));
        CHECK(step_objective(c) <= cauchy_objective(c->problem) * (1 - 1e-7));
        solver_free(c);
    }
}

static void extreme_radii(void) {
    Caller *c = solver_for(problem_diagonal(3, VALUES(-1, 2, 3), NULL, 1), TIGHT);
    CHECK_EQUAL(caller_reenter(c, TRLIB_CLS_INIT, NAN), TRLIB_CLR_FAIL_NUMERIC);
    CHECK_EQUAL(c->action, TRLIB_CLA_TRIVIAL);
    CHECK_EQUAL(caller_reenter(c, TRLIB_CLS_INIT, INFINITY), TRLIB_CLR_UNBDBEL);
    for (long i = 0; i < 3; i++) CHECK(isfinite(c->s[i]));
    CHECK(caller_reenter(c, TRLIB_CLS_INIT, 0) >= 0);
    CHECK_EQUAL(step_norm(c), 0);
    CHECK_EQUAL(caller_reenter(c, TRLIB_CLS_INIT, -1), TRLIB_CLR_FAIL_TTR);
    solver_free(c);

    c = range(1, 6, INFINITY);
    c->args.obj_lo = -INFINITY;
    caller_run(c, TRLIB_CLS_INIT);
    expect(c, -1.225, 0);
}

static void continuing_without_a_start(void) {
    Caller *c = range(1, 3, 1);
    memset(c->iwork, 0, c->iwork_size * sizeof *c->iwork);
    memset(c->fwork, 0, c->fwork_size * sizeof *c->fwork);
    c->action = -1;
    CHECK_EQUAL(caller_step(c, 0), TRLIB_CLR_FAIL_NUMERIC);
    CHECK_EQUAL(c->action, TRLIB_CLA_TRIVIAL);
    solver_free(c);
}

static void hard_case_leaves_rand_alone(void) {
    Caller *runs[2];
    for (unsigned seed = 0; seed < 2; seed++) {
        srand(seed + 7);
        int next = rand();
        srand(seed + 7);
        runs[seed] =
            solved_globally(problem_diagonal(5, VALUES(-2, -1, 1, 2, 3), VALUES(0, 0, 1, 1, 1), 3));
        CHECK_EQUAL(rand(), next);
    }
    CHECK(memcmp(runs[0]->s, runs[1]->s, 5 * sizeof(double)) == 0);
    for (int i = 0; i < 2; i++) expect(runs[i], -9 - (1. / 3 + 1. / 4 + 1. / 5) / 2, 2);
}

static void gradient_in_a_later_block(void) {
    Tri t = tri_new(2, VALUES(1, 2), VALUES(0), VALUES(1, 1));
    t.radius = 10;
    CHECK_EQUAL(tri_min(&t), TRLIB_TTR_CONV_INTERIOR);
    CHECK_EQUAL(t.sol[0], 1);
    CHECK_EQUAL(t.sol[1], 0.5);
    CHECK_EQUAL(*t.obj, -0.75);
    tri_free(&t);
}

static void regularize_posdef(void) {
    Tri t = tri_new(2, VALUES(-1, 1), VALUES(1), VALUES(1, 1));
    CHECK_EQUAL(tri_regularize_posdef(&t), 0);
    CHECK_EQUAL(tri_count_below(&t, t.sol, 0), 0);
    tri_free(&t);
}

static void quadratic_without_roots(void) {
    double t1, t2;
    CHECK_EQUAL(trlib_quadratic_zero(1, 0, TRLIB_EPS_POW_75, 0, 0, "", NULL, &t1, &t2), 0);
}

#define FAULT(test) {#test, test}
static const struct {
    const char *name;
    void (*test)(void);
} FAULTS[] = {
    FAULT(lanczos_from_step_0),
    FAULT(lanczos_from_a_later_step),
    FAULT(lanczos_stopping_test),
    FAULT(hotstart_that_must_iterate),
    FAULT(hotstart_with_a_larger_radius),
    FAULT(hotstart_after_the_iteration_limit),
    FAULT(zero_gradient),
    FAULT(zero_gradient_at_a_maximum),
    FAULT(hard_case_met_in_lanczos),
    FAULT(status_after_objval),
    FAULT(positive_obj_lo_means_no_bound),
    FAULT(regularised_hotstart),
    FAULT(regularised_hotstart_when_indefinite),
    FAULT(scale),
    FAULT(small_gradients),
    FAULT(extreme_radii),
    FAULT(continuing_without_a_start),
    FAULT(hard_case_leaves_rand_alone),
    FAULT(gradient_in_a_later_block),
    FAULT(regularize_posdef),
    FAULT(quadratic_without_roots),
};

int main(int argc, char **argv) {
    for (long i = 0; i < COUNT(FAULTS); i++) {
        int chosen = argc == 1;
        for (int j = 1; j < argc; j++) chosen |= strcmp(argv[j], FAULTS[i].name) == 0;
        check_context("%s", FAULTS[i].name);
        if (chosen) FAULTS[i].test();
    }
    return check_summary();
}
