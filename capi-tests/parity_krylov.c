/* trlib_krylov_min against the original's recorded calls. */
#include "trace.h"

/* Exported, though no header declares it. */
KrylovMin trlib_krylov_min_internal;

enum { BOUNDARY = TRLIB_CLR_CONV_BOUND, INTERIOR = TRLIB_CLR_CONV_INTERIOR };

/* The original's eigenvector is good to about √ε. */
static const Trace HARD_CASE = {.accuracy = 1e-6, .sign_is_free = 1};

static void solve_once(const char *name, Caller *c, long expected) {
    trace_begin(name, c);
    trace_solve(c, TRLIB_CLS_INIT, expected);
    solver_free(c);
}

static void reenter(Caller *c, long init, double radius, long expected) {
    c->args.radius = radius;
    trace_solve(c, init, expected);
}

static Problem preconditioned(Problem problem) {
    problem.metric = filled(problem.n, 0);
    for (long i = 0; i < problem.n; i++) problem.metric[i] = 0.5 + 0.25 * i;
    return problem;
}

static Problem projected(Problem problem) {
    problem.fixed = 4;
    return problem;
}

static Problem coupled(Problem problem) {
    problem_couple(&problem, 1);
    return problem;
}

/* Each problem under each of the three settings, then again with half the radius. */
static void under_all_settings(void) {
    for (Settings settings = TIGHT; settings <= SCIPY; settings++) {
        struct {
            const char *name;
            Problem problem;
        } cases[] = {
            {"convex", problem_linspace(8, 1, 20, 0.5)},
            {"indefinite", coupled(problem_random(8, -3, 10, 1, 1))},
            {"preconditioned", preconditioned(problem_random(8, -2, 10, 1, 2))},
            {"projected", projected(problem_random(12, -1, 4, 0.2, 3))},
        };
        for (long i = 0; i < COUNT(cases); i++) {
            char name[64];
            Caller *c = solver_for(cases[i].problem, settings);
            snprintf(name, sizeof name, "%s, %s", cases[i].name, SETTINGS_NAMES[settings]);
            trace_begin(name, c);
            trace_solve(c, TRLIB_CLS_INIT, ANY_ANSWER);
            reenter(c, TRLIB_CLS_HOTSTART, c->args.radius / 2, ANY_ANSWER);
            solver_free(c);
        }
    }
}

static void real_subproblems(void) {
    static const char *const NAMES[] = {
        "ALLINITU-0", "ALLINITU-8", "ARGTRIGLS-5", "BARD-0", "BROWNDEN-0", "HELIX-0", "GENROSE-21",
    };
    for (long i = 0; i < COUNT(NAMES); i++) {
        for (Settings settings = TIGHT; settings <= SCIPY; settings++) {
            char name[64];
            snprintf(name, sizeof name, "CUTEst %s, %s", NAMES[i], SETTINGS_NAMES[settings]);
            solve_once(name, solver_for(cutest_named(NAMES[i]), settings), ANY_ANSWER);
        }
    }
}

static void endings(void) {
    Caller *c = solver_for(problem_linspace(30, 1, 1.5, 10), TIGHT);
    solve_once("interior", c, INTERIOR);

    c = solver_for(preconditioned(problem_linspace(10, 9, 1, 10)), TIGHT);
    problem_scale((Problem *)c->problem, 1, 1e-5);
    c->args.tol_rel_i = -1;
    solve_once("interior, preconditioned, tolerance from the gradient", c, INTERIOR);

    c = solver_for(problem_linspace(10, -1, 9, 0.1), TIGHT);
    problem_scale((Problem *)c->problem, 1, 1e-8);
    c->args.radius = 1e-9;
    c->args.tol_rel_b = -4;
    solve_once("boundary tolerance at its floor", c, BOUNDARY);

    c = solver_for(problem_linspace(30, 4, 6, 2), TIGHT);
    c->args.tol_rel_b = 1e-5;
    c->args.equality = 1;
    solve_once("equality", c, BOUNDARY);

    c = solver_for(problem_diagonal(4, VALUES(2, 2, 2, 2), NULL, 5), TIGHT);
    solve_once("exact after one step", c, TRLIB_CLR_FAIL_HARD);

    c = solver_for(problem_linspace(10, -5, 9, 100), TIGHT);
    c->args.obj_lo = -100;
    solve_once("below obj_lo", c, TRLIB_CLR_UNBDBEL);

    solve_once("early termination", solver_for(problem_linspace(30, -1, 100, 1), SLEQP),
               TRLIB_CLR_UNLIKE_CONV);

    for (int on_boundary = 0; on_boundary <= 1; on_boundary++) {
        Problem problem = problem_linspace(20, 1, 50, on_boundary ? 0.2 : 10);
        Arguments args = arguments_for(&problem, TIGHT);
        args.itmax = 3;
        solve_once(on_boundary ? "itmax on the boundary" : "itmax inside",
                   solver_new(problem, args), TRLIB_CLR_ITMAX);
    }
}

static void failures(void) {
    Caller *c = solver_for(preconditioned(problem_linspace(3, 1, 3, 10)), TIGHT);
    c->problem->metric[0] = -0.1;
    solve_once("indefinite preconditioner, at the start", c, TRLIB_CLR_PCINDEF);

    c = solver_for(preconditioned(problem_linspace(3, 1, 3, 10)), TIGHT);
    c->problem->metric[2] = -2;
    solve_once("indefinite preconditioner, later", c, TRLIB_CLR_PCINDEF);

    solve_once("negative radius", solver_for(problem_linspace(3, -3, -1, -1), TIGHT),
               TRLIB_CLR_FAIL_TTR);

    c = solver_for(problem_linspace(4, 1, 4, 10), TIGHT);
    trace_begin("NaN from the caller", c);
    for (long call = 0; call < 3; call++) caller_step(c, call == 0 ? TRLIB_CLS_INIT : 0);
    c->args.g_dot_g = c->args.v_dot_g = NAN;
    trace_solve(c, 0, TRLIB_CLR_FAIL_NUMERIC);
    solver_free(c);
}

/* No curvature along g, and ‖g‖ = 1: the original's Lanczos steps are right only then. */
static Caller *lanczos_from_the_start(void) {
    Problem problem = problem_diagonal(4, VALUES(-2, -1, 1, 2), VALUES(0.5, 0.5, 0.5, 0.5), 1);
    Caller *c = solver_for(problem, TIGHT);
    c->args.zero = 1e-14;
    return c;
}

static void lanczos(void) {
    solve_once("Lanczos to breakdown", lanczos_from_the_start(), TRLIB_CLR_APPROX_HARD);
    Caller *c = lanczos_from_the_start();
    c->args.itmax_lanczos = 2;
    solve_once("Lanczos to itmax_lanczos", c, TRLIB_CLR_ITMAX);
}

/* g has no part along the two negative eigenvalues. */
static void hard_case(const char *name, long ctl_invariant, double radius, long expected) {
    Problem problem = problem_diagonal(5, VALUES(-2, -1, 1, 2, 3), VALUES(0, 0, 1, 1, 1), radius);
    Caller *c = solver_for(problem, TIGHT);
    c->args.zero = 1e-20;
    c->args.ctl_invariant = ctl_invariant;
    *trace_begin(name, c) = HARD_CASE;
    trace_solve(c, TRLIB_CLS_INIT, expected);
    if (ctl_invariant == TRLIB_CLC_EXP_INV_GLO) CHECK(c->fwork[LAMBDA] >= 2 - 1e-6);
    solver_free(c);
}

static void hard_cases(void) {
    hard_case("hard case, first space only", TRLIB_CLC_NO_EXP_INV, 0.6, TRLIB_CLR_FAIL_HARD);
    hard_case("hard case, local, inside", TRLIB_CLC_EXP_INV_LOC, 3, TRLIB_CLR_APPROX_HARD);
    hard_case("hard case, local, boundary", TRLIB_CLC_EXP_INV_LOC, 0.6, TRLIB_CLR_APPROX_HARD);
    hard_case("hard case, global, from inside", TRLIB_CLC_EXP_INV_GLO, 3, TRLIB_CLR_APPROX_HARD);
    hard_case("hard case, global, boundary", TRLIB_CLC_EXP_INV_GLO, 0.6, TRLIB_CLR_APPROX_HARD);

    Problem problem = problem_diagonal(4, VALUES(-2, 1, 2, 3), VALUES(1e-9, 1, 1, 1), 5);
    Caller *c = solver_for(problem, TIGHT);
    c->args.tol_rel_i = c->args.tol_rel_b = 1e-18;
    c->args.zero = 1e-24;
    *trace_begin("near hard", c) = HARD_CASE;
    trace_solve(c, TRLIB_CLS_INIT, TRLIB_CLR_FAIL_HARD);
    solver_free(c);
}

/* Gives g a new first entry, and writes -Qᵀg where the library looks for it. */
static void change_gradient(Caller *c, double first) {
    long gt_pointer;
    trlib_krylov_gt(c->itmax, &gt_pointer);
    c->problem->gradient[0] = first;
    for (long j = 0; j <= c->iter; j++)
        c->fwork[gt_pointer + j] = -dot(c->problem->n, c->basis[j], c->problem->gradient);
}

static Caller *solved(const char *name, Problem problem) {
    Caller *c = solver_for(problem, TIGHT);
    trace_begin(name, c);
    trace_solve(c, TRLIB_CLS_INIT, ANY_ANSWER);
    return c;
}

static void reentries(void) {
    Caller *c = solved("hotstart from inside", problem_linspace(6, 1, 6, 10));
    reenter(c, TRLIB_CLS_HOTSTART, 0.5, BOUNDARY);
    reenter(c, TRLIB_CLS_HOTSTART, 0.1, BOUNDARY);
    solver_free(c);

    c = solved("new gradient", problem_linspace(6, -1, 6, 1));
    change_gradient(c, -3);
    reenter(c, TRLIB_CLS_HOTSTART_G, 1, BOUNDARY);
    solver_free(c);

    c = solver_for(problem_diagonal(3, VALUES(-2, 1, 3), NULL, 1), TIGHT);
    *trace_begin("new gradient that makes a hard case", c) = HARD_CASE;
    trace_solve(c, TRLIB_CLS_INIT, ANY_ANSWER);
    change_gradient(c, 0);
    reenter(c, TRLIB_CLS_HOTSTART_G, 4, TRLIB_CLR_HARD_INIT_LAM);
    solver_free(c);

    c = solved("convexified, then as it was", problem_diagonal(2, VALUES(-1, 4), NULL, 1));
    reenter(c, TRLIB_CLS_HOTSTART_P, 0.5, BOUNDARY);
    reenter(c, TRLIB_CLS_HOTSTART, 0.4, BOUNDARY);
    solver_free(c);

    c = solved("TRACE", problem_linspace(6, 1, 6, 0.5));
    reenter(c, TRLIB_CLS_HOTSTART_R, 2, INTERIOR);
    c->args.tol_rel_i = 1;
    c->args.tol_rel_b = 3;
    reenter(c, TRLIB_CLS_HOTSTART_T, 1.5, INTERIOR);
    CHECK_EQUAL(c->flt1, 1.5);
    solver_free(c);
}

/* Slightly indefinite beside a large λ, and the caller's objective belies the library's. */
static void convexification(void) {
    Caller *c = solver_for(problem_diagonal(2, VALUES(-1e-3, 1e6), NULL, 1e-5), TIGHT);
    c->args.convexify = 1;
    /* So that it ends in a breakdown: after convergence the original goes wrong here. */
    c->args.zero = 1e-10;
    trace_begin("convexification", c)->convexified = 1;
    for (long call = 0; call < 20 && c->action != TRLIB_CLA_OBJVAL; call++)
        caller_step(c, call == 0 ? TRLIB_CLS_INIT : 0);
    CHECK_EQUAL(c->action, TRLIB_CLA_OBJVAL);
    c->args.g_dot_g = 1;
    trace_solve(c, 0, BOUNDARY);
    solver_free(c);
}

static void internal_entry(void) {
    Caller *c = solver_for(problem_linspace(4, 1, 4, 10), SCIPY);
    c->library.min = trlib_krylov_min_internal;
    trace_begin("the undeclared export", c);
    transcript_text("trlib_krylov_min_internal in place of trlib_krylov_min");
    trace_solve(c, TRLIB_CLS_INIT, INTERIOR);
    solver_free(c);
}

int main(int argc, char **argv) {
    transcript_open(argc, argv, "krylov");
    under_all_settings();
    real_subproblems();
    endings();
    failures();
    lanczos();
    hard_cases();
    reentries();
    convexification();
    internal_entry();
    transcript_close();
    trace_check_coverage();
    return check_summary();
}
