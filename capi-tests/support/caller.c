#include "caller.h"

#include <fenv.h>
#include <math.h>
#include <stdlib.h>

const char *const SETTINGS_NAMES[3] = {"tight", "SLEQP", "SciPy"};

Arguments arguments_for(const Problem *problem, Settings settings) {
    long n = problem->n;
    Arguments a = {.radius = problem->radius, .itmax_lanczos = 100, .refine = 1, .prefix = ""};
    a.convexify = a.earlyterm = settings != TIGHT;
    switch (settings) {
    case TIGHT:
        a.itmax = 4 * n + 10;
        a.tol_rel_i = a.tol_rel_b = 1e-9;
        a.zero = TRLIB_EPS * TRLIB_EPS;
        a.obj_lo = -1e300;
        break;
    case SLEQP:
        a.itmax = n < 100 ? n : 100;
        a.tol_rel_i = a.tol_rel_b = 1e-8;
        a.tol_abs_i = a.tol_abs_b = a.zero = 1e-20;
        a.obj_lo = -1e100;
        break;
    case SCIPY:
        a.itmax = 2 * n;
        a.tol_rel_i = -2;
        a.tol_rel_b = -3;
        a.zero = 2e-16;
        a.obj_lo = -1e20;
        break;
    }
    return a;
}

Caller *caller_new(Library library, const Problem *problem, Arguments args) {
    Caller *c = allocate(1, sizeof *c);
    long h_pointer;
    *c = (Caller){.library = library, .problem = problem, .args = args, .itmax = args.itmax};
    library.memory_size(c->itmax, &c->iwork_size, &c->fwork_size, &h_pointer);
    c->args.iwork = c->iwork = allocate(c->iwork_size, sizeof *c->iwork);
    c->args.fwork = c->fwork = allocate(c->fwork_size, sizeof *c->fwork);
    library.prepare_memory(c->itmax, c->fwork);
    c->h = c->fwork + h_pointer;
    c->args.action = &c->action;
    c->args.iter = &c->iter;
    c->args.ityp = &c->ityp;
    c->args.flt1 = &c->flt1;
    c->args.flt2 = &c->flt2;
    c->args.flt3 = &c->flt3;
    double **vectors[] = {&c->s, &c->g, &c->g_before, &c->v, &c->p, &c->Hp};
    for (long i = 0; i < COUNT(vectors); i++) *vectors[i] = filled(problem->n, 0);
    c->basis = allocate(c->itmax, sizeof *c->basis);
    for (long j = 0; j < c->itmax; j++) c->basis[j] = NULL;
    return c;
}

void caller_free(Caller *c) {
    for (long j = 0; j < c->itmax; j++) free(c->basis[j]);
    void *owned[] = {c->basis, c->iwork, c->fwork, c->s, c->g, c->g_before, c->v, c->p, c->Hp, c};
    for (long i = 0; i < COUNT(owned); i++) free(owned[i]);
}

#define EACH(i) for (long i = 0; i < c->problem->n; i++)

/* The actions below return 0 if the request cannot be met. */

static int store_column(Caller *c, long j, double factor, const double *x) {
    if (j < 0 || j >= c->itmax) return 0;
    if (c->discard_basis) return 1;
    if (j > 0 && !c->basis[j - 1]) return 0;
    if (!c->basis[j]) c->basis[j] = filled(c->problem->n, 0);
    EACH(i) c->basis[j][i] = factor * x[i];
    return 1;
}

static int has_columns(const Caller *c) {
    return c->iter >= 0 && c->iter < c->itmax && c->basis[c->iter];
}

static void precondition(Caller *c) {
    apply_preconditioner(c->problem, c->g, c->v);
    c->args.g_dot_g = dot(c->problem->n, c->g, c->g);
    c->args.v_dot_g = dot(c->problem->n, c->v, c->g);
}

static void multiply(Caller *c) {
    apply_hessian(c->problem, c->p, c->Hp);
    c->args.p_dot_Hp = dot(c->problem->n, c->p, c->Hp);
    c->hessian_products++;
}

static int start(Caller *c) {
    EACH(i) c->s[i] = c->g_before[i] = 0;
    EACH(i) c->g[i] = c->problem->gradient[i];
    precondition(c);
    EACH(i) c->p[i] = -c->v[i];
    multiply(c);
    return store_column(c, 0, 1 / sqrt(c->args.v_dot_g), c->v);
}

static int rebuild_step(Caller *c) {
    if (c->discard_basis) return 1;
    if (!has_columns(c)) return 0;
    EACH(i) c->s[i] = 0;
    for (long j = 0; j <= c->iter; j++) EACH(i) c->s[i] += c->h[j] * c->basis[j][i];
    return 1;
}

static int update_gradient(Caller *c) {
    if (c->ityp == TRLIB_CLT_CG) {
        if (!store_column(c, c->iter, c->flt2, c->v)) return 0;
        EACH(i) c->g_before[i] = c->g[i];
        EACH(i) c->g[i] += c->flt1 * c->Hp[i];
    } else {
        EACH(i) c->s[i] = c->Hp[i] + c->flt1 * c->g[i] + c->flt2 * c->g_before[i];
        EACH(i) c->g_before[i] = c->flt3 * c->g[i];
        EACH(i) c->g[i] = c->s[i];
    }
    precondition(c);
    return 1;
}

static int update_direction(Caller *c) {
    EACH(i) c->p[i] = c->flt1 * c->v[i] + c->flt2 * c->p[i];
    multiply(c);
    return c->ityp == TRLIB_CLT_CG || store_column(c, c->iter, 1, c->p);
}

static int open_new_space(Caller *c) {
    const double *metric = c->problem->metric;
    uint64_t seed = 1;
    if (!has_columns(c)) return 0;
    EACH(i) c->g[i] = uniform(&seed, -1, 1);
    for (int pass = 0; pass < 2; pass++) {
        for (long j = 0; j <= c->iter; j++) {
            double overlap = dot(c->problem->n, c->basis[j], c->g);
            EACH(i) c->g[i] -= overlap * (metric ? metric[i] : 1) * c->basis[j][i];
        }
    }
    precondition(c);
    EACH(i) c->g_before[i] = 0;
    EACH(i) c->p[i] = c->v[i] / sqrt(c->args.v_dot_g);
    multiply(c);
    return store_column(c, c->iter + 1, 1, c->p);
}

static int perform(Caller *c) {
    int typed = c->ityp == TRLIB_CLT_CG || c->ityp == TRLIB_CLT_L;
    double residual;
    switch (c->action) {
    case TRLIB_CLA_TRIVIAL: return 1;
    case TRLIB_CLA_INIT: return start(c);
    case TRLIB_CLA_RETRANSF: return rebuild_step(c);
    case TRLIB_CLA_UPDATE_STATIO:
        if (c->ityp == TRLIB_CLT_CG) EACH(i) c->s[i] += c->flt1 * c->p[i];
        return typed;
    case TRLIB_CLA_UPDATE_GRAD: return typed && update_gradient(c);
    case TRLIB_CLA_UPDATE_DIR: return typed && update_direction(c);
    case TRLIB_CLA_NEW_KRYLOV: return open_new_space(c);
    case TRLIB_CLA_CONV_HARD:
        residual = problem_residual(c->problem, c->s, c->flt1);
        c->args.v_dot_g = residual * residual;
        return 1;
    case TRLIB_CLA_OBJVAL: c->args.g_dot_g = problem_objective(c->problem, c->s); return 1;
    default: return 0;
    }
}

long caller_step(Caller *c, long init) {
    c->status = call_library(&c->library, init, &c->args);
    /* On bad input the caller's own arithmetic meets NaN, so only the library runs with traps. */
    fenv_t environment;
    feholdexcept(&environment);
    if (c->observe) c->observe(c, init);
    if (!perform(c)) c->status = PROTOCOL_BROKEN;
    fesetenv(&environment);
    return c->status;
}

long caller_run(Caller *c, long init) {
    /* No iteration takes more than four calls. */
    for (long calls = 0; calls < 4 * c->itmax + 20; calls++) {
        if (caller_step(c, calls == 0 ? init : 0) < TRLIB_CLR_CONTINUE) return c->status;
    }
    return c->status = PROTOCOL_BROKEN;
}

long caller_reenter(Caller *c, long init, double radius) {
    c->args.radius = radius;
    return caller_run(c, init);
}
