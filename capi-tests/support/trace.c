#include "trace.h"

static const long ACTIONS[] = {
    TRLIB_CLA_TRIVIAL,       TRLIB_CLA_INIT,        TRLIB_CLA_RETRANSF,
    TRLIB_CLA_UPDATE_STATIO, TRLIB_CLA_UPDATE_GRAD, TRLIB_CLA_UPDATE_DIR,
    TRLIB_CLA_NEW_KRYLOV,    TRLIB_CLA_CONV_HARD,   TRLIB_CLA_OBJVAL,
};
static const long INITS[] = {
    TRLIB_CLS_INIT,       TRLIB_CLS_HOTSTART,   TRLIB_CLS_HOTSTART_G,
    TRLIB_CLS_HOTSTART_P, TRLIB_CLS_HOTSTART_R, TRLIB_CLS_HOTSTART_T,
};
/* NEWTON_BREAK counts as CONV_BOUND. We know of no input for which the original rightly returns
 * FAIL_FACTOR, FAIL_LINSOLVE or UNEXPECT_INT. */
static const long STATUSES[] = {
    TRLIB_CLR_CONV_BOUND, TRLIB_CLR_CONV_INTERIOR, TRLIB_CLR_APPROX_HARD, TRLIB_CLR_HARD_INIT_LAM,
    TRLIB_CLR_FAIL_HARD,  TRLIB_CLR_UNBDBEL,       TRLIB_CLR_UNLIKE_CONV, TRLIB_CLR_CONTINUE,
    TRLIB_CLR_ITMAX,      TRLIB_CLR_FAIL_NUMERIC,  TRLIB_CLR_FAIL_TTR,    TRLIB_CLR_PCINDEF,
};

static Trace trace;
static int seen_action[COUNT(ACTIONS)], seen_init[COUNT(INITS)], seen_status[COUNT(STATUSES)];
static int seen_lanczos[COUNT(ACTIONS)];

static void mark(int *seen, const long *values, long n, long value) {
    for (long i = 0; i < n; i++) seen[i] |= values[i] == value;
}

static int has_no_answer(long status) { return status < TRLIB_CLR_ITMAX; }

/* "status action iter", then ityp and the coefficients where the action reads them. */
static void trace_request(const Caller *c) {
    int lanczos = c->ityp == TRLIB_CLT_L;
    const double coefficients[] = {c->flt1, c->flt2, c->flt3};
    char request[64];
    snprintf(request, sizeof request, "%ld %ld %ld", merged(c->status), c->action, c->iter);
    if (c->action == TRLIB_CLA_CONV_HARD) {
        transcript_line(1, &c->flt1, (Tolerance){trace.accuracy, 0}, "%s", request);
    } else if (c->action >= TRLIB_CLA_UPDATE_STATIO && c->action <= TRLIB_CLA_UPDATE_DIR) {
        long read = c->action == TRLIB_CLA_UPDATE_STATIO ? !lanczos
                    : c->action == TRLIB_CLA_UPDATE_GRAD ? 2 + lanczos
                                                         : 2;
        transcript_line(read, coefficients, (Tolerance){1e-12, 0}, "%s %s", request,
                        lanczos ? "L" : "CG");
        if (lanczos) mark(seen_lanczos, ACTIONS, COUNT(ACTIONS), c->action);
    } else {
        transcript_text("%s", request);
    }
}

/* Qh, which the caller frees. */
static double *expand_h(const Caller *c) {
    double *s = filled(c->problem->n, 0);
    for (long j = 0; j <= c->iter; j++) {
        for (long i = 0; i < c->problem->n; i++) s[i] += c->h[j] * c->basis[j][i];
    }
    return s;
}

static void trace_h(const Caller *c) {
    Tolerance tolerance = {trace.accuracy, 0};
    if (!trace.sign_is_free) {
        transcript_line(c->iter + 1, c->h, tolerance, "h");
        return;
    }
    double *s = expand_h(c);
    transcript_magnitudes(c->problem->n, s, tolerance, "Qh");
    free(s);
}

static void trace_results(const Caller *c) {
    Tolerance tolerance = {trace.accuracy, 0};
    transcript_line(1, &c->fwork[LAMBDA], tolerance, "lambda");
    transcript_line(1, &c->fwork[OBJECTIVE], tolerance, "objective");
    transcript_line(2, &c->fwork[RAYLEIGH_MAX], (Tolerance){trace.accuracy, 1e-14},
                    "iteration %ld, switch %ld, Rayleigh", c->iwork[ITERATION],
                    c->iwork[LANCZOS_SWITCH]);
}

static void trace_tridiagonal(const Caller *c) {
    Tolerance tolerance = {trace.accuracy, 1e-14};
    long m = c->itmax, n = c->iter + 1;
    transcript_line(n, c->fwork + 17 + 2 * m, tolerance, "gt");
    transcript_line(n, c->fwork + 20 + 5 * m, tolerance, "delta");
    transcript_line(n - 1, c->fwork + 23 + 8 * m, tolerance, "gamma");
}

static void observe(Caller *c, long init) {
    mark(seen_action, ACTIONS, COUNT(ACTIONS), c->action);
    mark(seen_init, INITS, COUNT(INITS), init);
    mark(seen_status, STATUSES, COUNT(STATUSES), merged(c->status));
    if (init) transcript_text("trlib_krylov_min init %ld, radius %g", init, c->args.radius);
    /* The original's undeclared export pauses where trlib_krylov_min just goes on. */
    int idle = c->status == TRLIB_CLR_CONTINUE && c->action == TRLIB_CLA_TRIVIAL;
    if (idle && c->library.min != trlib_krylov_min) return;
    trace_request(c);
    if (has_no_answer(c->status)) return;
    if (init == TRLIB_CLS_HOTSTART_R || init == TRLIB_CLS_HOTSTART_T) {
        trace_h(c);
        transcript_line(1, &c->fwork[OBJECTIVE], (Tolerance){trace.accuracy, 0}, "norm");
        return;
    }
    if (c->action == TRLIB_CLA_RETRANSF) trace_h(c);
    if (c->action == TRLIB_CLA_RETRANSF || c->status < TRLIB_CLR_CONTINUE) trace_results(c);
    if (c->status < TRLIB_CLR_CONTINUE) trace_tridiagonal(c);
}

Trace *trace_begin(const char *name, Caller *caller) {
    transcript_case("%s", name);
    caller->observe = observe;
    trace = (Trace){.accuracy = 1e-9};
    return &trace;
}

/* Hs + g + λMs must be orthogonal to the stored columns, converged or not. */
static void judge_stationary(const Caller *c, const double *s, double lambda, double accuracy) {
    const Problem *problem = c->problem;
    long n = problem->n;
    double *r = filled(n, 0);
    apply_hessian(problem, s, r);
    double scale = sqrt(dot(n, r, r)) + sqrt(dot(n, problem->gradient, problem->gradient));
    for (long i = 0; i < n; i++)
        r[i] += problem->gradient[i] + lambda * (problem->metric ? problem->metric[i] : 1) * s[i];
    for (long j = 0; j <= c->iter; j++) CHECK_WITHIN(dot(n, c->basis[j], r), 0, accuracy * scale);
    free(r);
}

static void judge_regularised(const Caller *c, double shift, double accuracy) {
    double *s = expand_h(c);
    judge_stationary(c, s, shift, accuracy);
    CHECK_CLOSE(c->fwork[OBJECTIVE], problem_norm(c->problem, s), accuracy);
    free(s);
}

static void judge_step(const Caller *c, long init, double accuracy) {
    double lambda = c->fwork[LAMBDA];
    CHECK(c->args.equality || lambda >= 0);
    CHECK(step_norm(c) <= c->args.radius * (1 + accuracy));
    if (lambda != 0) CHECK_CLOSE(step_norm(c), c->args.radius, accuracy);
    if (init == TRLIB_CLS_HOTSTART_P || trace.convexified) {
        CHECK(step_objective(c) < 0);
        return;
    }
    judge_stationary(c, c->s, lambda, accuracy);
    CHECK_CLOSE(c->fwork[OBJECTIVE], step_objective(c), accuracy);
    int converged = merged(c->status) == TRLIB_CLR_CONV_BOUND ||
                    c->status == TRLIB_CLR_CONV_INTERIOR;
    if (converged && init != TRLIB_CLS_HOTSTART_G) {
        double tolerance = c->status == TRLIB_CLR_CONV_INTERIOR ? sqrt(c->fwork[0]) : c->fwork[1];
        CHECK(step_residual(c) <= 2 * tolerance);
    }
}

void trace_solve(Caller *c, long init, long expected) {
    /* The columns lose their orthogonality as the iteration goes on. */
    double accuracy = fmax(1e-6, trace.accuracy);
    clear_stack();
    long status = merged(caller_run(c, init));
    if (expected == ANY_ANSWER) CHECK(!has_no_answer(status));
    else CHECK_EQUAL(status, expected);
    if (has_no_answer(status)) return;
    if (init == TRLIB_CLS_HOTSTART_R) judge_regularised(c, c->args.radius, accuracy);
    else if (init == TRLIB_CLS_HOTSTART_T) judge_regularised(c, c->flt1, accuracy);
    else judge_step(c, init, accuracy);
}

static void check_seen(const char *what, const int *seen, const long *values, long n) {
    for (long i = 0; i < n; i++) check(seen[i], "no case has %s %ld", what, values[i]);
}

void trace_check_coverage(void) {
    check_context("coverage");
    check_seen("action", seen_action, ACTIONS, COUNT(ACTIONS));
    check_seen("init", seen_init, INITS, COUNT(INITS));
    check_seen("status", seen_status, STATUSES, COUNT(STATUSES));
    CHECK(seen_lanczos[TRLIB_CLA_UPDATE_GRAD] && seen_lanczos[TRLIB_CLA_UPDATE_DIR]);
}
