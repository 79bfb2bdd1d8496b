/* Calls of trlib_krylov_min that look odd, or rest on a curvature near rounding, and that trlib 0.4
 * answers rightly. The expected values are closed forms, or were observed on its binary. */
#include <limits.h>
#include <stddef.h>

#include "check.h"

/* For H = diag(1, 2, 3) and g = (1, 1, 1), at radius 0.5, and after two steps at radius 0.25. */
static const double MINIMUM = -0.63915578, AFTER_TWO_STEPS = -0.3734695;

static Caller *small(void) { return solver_for(problem_linspace(3, 1, 3, 0.5), TIGHT); }

static void expect(Caller *c, double objective, double accuracy) {
    CHECK(step_norm(c) <= c->args.radius * (1 + 1e-7));
    CHECK_CLOSE(step_objective(c), objective, accuracy);
    solver_free(c);
}

static void linear_beside_stiff(void) {
    for (Settings settings = TIGHT; settings <= SCIPY; settings++) {
        for (long ctl = 0; ctl <= TRLIB_CLC_EXP_INV_GLO; ctl++) {
            check_context("a linear variable, %s, ctl_invariant %ld", SETTINGS_NAMES[settings], ctl);
            Caller *c = solver_for(problem_diagonal(2, VALUES(0, 1e9), NULL, 1), settings);
            c->args.ctl_invariant = ctl;
            caller_run(c, TRLIB_CLS_INIT);
            expect(c, -1, 1e-6);
        }
    }
    Caller *c = solver_for(problem_diagonal(2, VALUES(0, 1e6), VALUES(1e-3, 1e-3), 1), SLEQP);
    caller_run(c, TRLIB_CLS_INIT);
    expect(c, -1e-3, 1e-6);
}

static void tolerances_that_are_not_finite(void) {
    static const size_t FIELDS[] = {
        offsetof(Arguments, tol_rel_b), offsetof(Arguments, tol_abs_b), offsetof(Arguments, zero),
        offsetof(Arguments, obj_lo),    offsetof(Arguments, tol_rel_i), offsetof(Arguments, tol_abs_i),
    };
    static const double ODD[] = {INFINITY, -INFINITY, NAN};
    for (long i = 0; i < COUNT(FIELDS); i++) {
        for (long j = 0; j < COUNT(ODD); j++) {
            Caller *c = small();
            int one_step = j == 0 && i < 3;
            check_context("argument %ld is %g", i, ODD[j]);
            memcpy((char *)&c->args + FIELDS[i], &ODD[j], sizeof(double));
            long status = caller_run(c, TRLIB_CLS_INIT);
            CHECK(one_step && i < 2 ? status == TRLIB_CLR_CONV_BOUND : status >= 0);
            expect(c, one_step ? -0.6160254 : MINIMUM, 1e-7);
        }
    }
}

static void trace_without_bounds(void) {
    Caller *c = small();
    check_context("TRACE");
    caller_run(c, TRLIB_CLS_INIT);
    c->args.tol_rel_i = 3;
    c->args.tol_rel_b = INFINITY;
    for (int i = 0; i < 3; i++) {
        CHECK_EQUAL(caller_reenter(c, TRLIB_CLS_HOTSTART_T, VALUES(1, NAN, INFINITY)[i]), 1);
        double b = c->flt1, norm = hypot(hypot(1 / (1 + b), 1 / (2 + b)), 1 / (3 + b));
        CHECK(b / norm >= 3);
        CHECK_CLOSE(c->fwork[OBJECTIVE], norm, 1e-12);
    }
    CHECK_EQUAL(caller_reenter(c, 0, NAN), 1);
    CHECK_EQUAL(caller_reenter(c, TRLIB_CLS_HOTSTART_R, INFINITY), 1);
    CHECK_EQUAL(c->fwork[OBJECTIVE], 0);
    solver_free(c);
}

static void hotstart_from_the_middle(void) {
    Caller *c = small();
    check_context("a hotstart after the second UPDATE_GRAD");
    caller_step(c, TRLIB_CLS_INIT);
    while (!(c->action == TRLIB_CLA_UPDATE_GRAD && c->iter == 1) && CHECK(c->status == 10))
        caller_step(c, 0);
    c->args.earlyterm = 1;
    CHECK_EQUAL(caller_reenter(c, TRLIB_CLS_HOTSTART, 0.25), TRLIB_CLR_UNLIKE_CONV);
    CHECK_CLOSE(step_objective(c), AFTER_TWO_STEPS, 1e-6);
    c->args.earlyterm = 0;
    CHECK(caller_reenter(c, TRLIB_CLS_HOTSTART, 0.5) >= 0);
    CHECK_EQUAL(c->hessian_products, 3);
    expect(c, MINIMUM, 1e-7);
}

static void hotstart_after_a_negative_radius(void) {
    for (long calls = 1; calls <= 4; calls++) {
        Caller *c = small();
        check_context("a negative radius after %ld calls", calls);
        for (long call = 0; call < calls; call++) caller_step(c, call == 0 ? TRLIB_CLS_INIT : 0);
        CHECK_EQUAL(caller_reenter(c, 0, -1), TRLIB_CLR_FAIL_TTR);
        CHECK_EQUAL(step_norm(c), 0);
        CHECK(caller_reenter(c, calls % 2 ? TRLIB_CLS_HOTSTART : 0, 0.5) >= 0);
        expect(c, MINIMUM, 1e-7);
    }
}

/* Any `init` that means nothing else goes on, and a call after the end repeats the status. */
static void careless_loops(void) {
    static const long INITS[] = {-1, TRLIB_CLS_VEC_INIT, TRLIB_CLS_L_UPDATE_P, 99, LONG_MIN};
    for (long i = 0; i < COUNT(INITS); i++) {
        Caller *c = small();
        check_context("init %ld, with no flt3 and no g_dot_g", INITS[i]);
        c->args.flt3 = NULL;
        long status = caller_step(c, TRLIB_CLS_INIT);
        for (int calls = 0; status == TRLIB_CLR_CONTINUE && calls < 20; calls++) {
            c->args.g_dot_g = i % 2 ? NAN : INFINITY;
            status = caller_step(c, INITS[i]);
        }
        CHECK_EQUAL(status, TRLIB_CLR_CONV_BOUND);
        CHECK_EQUAL(caller_step(c, 0), status);
        CHECK_EQUAL(c->action, TRLIB_CLA_TRIVIAL);
        expect(c, MINIMUM, 1e-7);
    }
}

static void expect_no_second_space(Problem problem, Settings settings, long most) {
    Caller *c = solver_for(problem, settings);
    check_context("EXP_INV_LOC, n = %ld", problem.n);
    c->args.ctl_invariant = TRLIB_CLC_EXP_INV_LOC;
    long status = caller_step(c, TRLIB_CLS_INIT);
    while (status == TRLIB_CLR_CONTINUE && CHECK(c->action != TRLIB_CLA_NEW_KRYLOV))
        status = caller_step(c, 0);
    CHECK_EQUAL(status, TRLIB_CLR_APPROX_HARD);
    CHECK(c->hessian_products <= most);
    solver_free(c);
}

static void local_exploration(void) {
    Problem close = problem_diagonal(2, VALUES(1, 1.0001), VALUES(1e-5, 1e-5), 1);
    Problem tiny = problem_linspace(12, 1, 12, 1);
    for (long i = 0; i < 12; i++) tiny.gradient[i] = i < 3 ? 0 : 1e-6;
    expect_no_second_space(close, SCIPY, 2);
    expect_no_second_space(tiny, SLEQP, 9);
}

static void gradient_restored(int by_projection) {
    Problem problem = problem_diagonal(7, VALUES(-1, 1, 2, 3, 4, 5, 6), NULL, 10);
    problem.gradient[0] = 1e-12;
    Arguments args = arguments_for(&problem, SLEQP);
    args.itmax = 100;
    args.earlyterm = 0;
    args.ctl_invariant = TRLIB_CLC_EXP_INV_GLO;
    Caller *c = solver_new(problem, args);
    check_context("HOTSTART_G, then the old gradient, by projection %d", by_projection);
    caller_run(c, TRLIB_CLS_INIT);
    double *gt = c->fwork + 17 + 2 * c->itmax, first = gt[0];
    gt[1] = 0.5;
    caller_run(c, TRLIB_CLS_HOTSTART_G);
    gt[0] = first;
    gt[1] = by_projection ? -dot(7, c->basis[1], c->problem->gradient) : 0;
    caller_reenter(c, TRLIB_CLS_HOTSTART, 8);
    expect(c, -32 - 0.5 * (1 / 2. + 1 / 3. + 1 / 4. + 1 / 5. + 1 / 6. + 1 / 7.), 1e-7);
}

static void hotstart_below_obj_lo(void) {
    Caller *c = solver_for(problem_linspace(20, -1, 18, 0.01), TIGHT);
    check_context("a hotstart below obj_lo");
    c->args.obj_lo = -1;
    caller_run(c, TRLIB_CLS_INIT);
    long products = c->hessian_products;
    CHECK_EQUAL(caller_reenter(c, TRLIB_CLS_HOTSTART, 1), TRLIB_CLR_UNBDBEL);
    CHECK_EQUAL(c->hessian_products, products);
    expect(c, -2.7294156, 1e-7);
}

/* trlib 0.4 leaves this T indefinite, and returns the step of the problem that it was to replace. */
static void convexified_is_convex(void) {
    Caller *c = solver_for(problem_diagonal(3, VALUES(-5, 2, 1), NULL, 1), TIGHT);
    check_context("HOTSTART_P");
    caller_run(c, TRLIB_CLS_INIT);
    CHECK_CLOSE(step_objective(c), -3.6337641, 1e-7);
    CHECK_EQUAL(caller_reenter(c, TRLIB_CLS_HOTSTART_P, 1e6), TRLIB_CLR_CONV_INTERIOR);
    CHECK(step_objective(c) <= c->fwork[OBJECTIVE] && c->fwork[OBJECTIVE] < 0);
    solver_free(c);
}

/* Such a caller's negative <v,g> must not pass for a vanishing <g,g>, in CG or in Lanczos. */
static void indefinite_metric_without_g_dot_g(double first) {
    Caller *c = solver_for(problem_diagonal(3, VALUES(first, -1, 3), NULL, 0.5), TIGHT);
    check_context("v_dot_g for g_dot_g, H_00 = %g", first);
    caller_step(c, TRLIB_CLS_INIT);
    while (c->action != TRLIB_CLA_UPDATE_GRAD && CHECK(c->status == 10)) caller_step(c, 0);
    CHECK_EQUAL(c->ityp, first == -2 ? TRLIB_CLT_L : TRLIB_CLT_CG);
    c->args.g_dot_g = c->args.v_dot_g = -c->args.v_dot_g;
    CHECK_EQUAL(caller_run(c, 0), TRLIB_CLR_PCINDEF);
    solver_free(c);
}

/* trlib 0.4 stays in CG after this curvature, so its callers have no reason to allow for Lanczos. */
static void no_lanczos_limit_on_our_own_switch(void) {
    Caller *c = solver_for(problem_diagonal(4, VALUES(-2, -1, 1, 2 + 1e-6), NULL, 1), TIGHT);
    check_context("itmax_lanczos = 0");
    c->args.itmax_lanczos = 0;
    CHECK(caller_run(c, TRLIB_CLS_INIT) >= 0);
    CHECK_EQUAL(c->iwork[LANCZOS_SWITCH], 1);
    CHECK_WITHIN(step_residual(c), 0, 1e-8);
    solver_free(c);
}

int main(void) {
    indefinite_metric_without_g_dot_g(1);
    indefinite_metric_without_g_dot_g(-2);
    no_lanczos_limit_on_our_own_switch();
    linear_beside_stiff();
    tolerances_that_are_not_finite();
    trace_without_bounds();
    hotstart_from_the_middle();
    hotstart_after_a_negative_radius();
    careless_loops();
    local_exploration();
    gradient_restored(0);
    gradient_restored(1);
    hotstart_below_obj_lo();
    convexified_is_convex();
    return check_summary();
}
