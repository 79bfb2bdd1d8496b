/* trlib 0.4 under an OpenBLAS driver. The basis is one matrix, and for M = I, v is g. */
#include <cblas.h>
#include <stdlib.h>
#include <string.h>
#include <trlib.h>

#include "bench.h"

static struct {
    __typeof__(trlib_krylov_min) *trlib_krylov_min;
    __typeof__(trlib_krylov_memory_size) *trlib_krylov_memory_size;
    __typeof__(trlib_krylov_prepare_memory) *trlib_krylov_prepare_memory;
} api;

typedef struct {
    Problem *problem;
    long *iwork;
    double *fwork, *h;
    double *g, *g_before, *v, *p, *Hp, *basis;
    double g_dot_g, v_dot_g, p_dot_Hp;
    long action, iter, ityp;
    double flt1, flt2, flt3;
} State;

static void load(const char *path) {
    void *library = open_library(path);
    BIND(api, library, trlib_krylov_min);
    BIND(api, library, trlib_krylov_memory_size);
    BIND(api, library, trlib_krylov_prepare_memory);
}

static void *create(Problem *problem, long vectors) {
    const long n = problem->n, columns = problem->max_iterations;
    long iwork_size, fwork_size, h_pointer;
    State *d = allocate(1, sizeof *d);
    (void)vectors;
    *d = (State){.problem = problem, .basis = allocate(n * (columns + 1), sizeof(double))};
    api.trlib_krylov_memory_size(columns, &iwork_size, &fwork_size, &h_pointer);
    d->iwork = calloc(iwork_size, sizeof *d->iwork);
    d->fwork = calloc(fwork_size, sizeof *d->fwork);
    if (!d->iwork || !d->fwork) fail("out of memory");
    api.trlib_krylov_prepare_memory(columns, d->fwork);
    d->h = d->fwork + h_pointer;
    double **work[] = {&d->g, &d->g_before, &d->p, &d->Hp};
    for (int i = 0; i < COUNT(work); i++) *work[i] = allocate(n, sizeof(double));
    d->v = problem->inverse ? allocate(n, sizeof(double)) : d->g;
    return d;
}

/* y = a x + b y. OpenBLAS's daxpby beats two calls only once the vectors outgrow the cache. */
static void combine(long n, double a, const double *x, double b, double *y) {
    if (n > 500000) {
        cblas_daxpby(n, a, x, 1, b, y, 1);
    } else if (b == 0) {
        cblas_dcopy(n, x, 1, y, 1);
        cblas_dscal(n, a, y, 1);
    } else {
        cblas_dscal(n, b, y, 1);
        cblas_daxpy(n, a, x, 1, y, 1);
    }
}

static void measure_curvature(State *d) {
    multiply(d->problem, d->p, d->Hp);
    d->p_dot_Hp = cblas_ddot(d->problem->n, d->p, 1, d->Hp, 1);
}

/* With a preconditioner, only CG asks for <g,g>. */
static void measure_gradient(State *d, long n, int square) {
    if (d->v != d->g) precondition(d->problem, d->g, d->v);
    d->v_dot_g = cblas_ddot(n, d->v, 1, d->g, 1);
    d->g_dot_g = square && d->v != d->g ? cblas_ddot(n, d->g, 1, d->g, 1) : d->v_dot_g;
}

/* The first column is stored by the update of the gradient or direction that follows. */
static void start(State *d, long n, double *s) {
    memset(s, 0, n * sizeof *s);
    memset(d->g_before, 0, n * sizeof *s);
    cblas_dcopy(n, d->problem->gradient, 1, d->g, 1);
    measure_gradient(d, n, 1);
    combine(n, -1, d->v, 0, d->p);
    measure_curvature(d);
}

static void update_gradient(State *d, long n) {
    if (d->ityp == TRLIB_CLT_CG) {
        combine(n, d->flt2, d->v, 0, d->basis + d->iter * n);
        cblas_dcopy(n, d->g, 1, d->g_before, 1);
        cblas_daxpy(n, d->flt1, d->Hp, 1, d->g, 1);
    } else {
        cblas_daxpy(n, d->flt1, d->g, 1, d->Hp, 1);
        cblas_daxpy(n, d->flt2, d->g_before, 1, d->Hp, 1);
        combine(n, d->flt3, d->g, 0, d->g_before);
        cblas_dcopy(n, d->Hp, 1, d->g, 1);
    }
    measure_gradient(d, n, d->ityp == TRLIB_CLT_CG);
}

static void update_direction(State *d, long n) {
    combine(n, d->flt1, d->v, d->flt2, d->p);
    if (d->ityp == TRLIB_CLT_L) cblas_dcopy(n, d->p, 1, d->basis + d->iter * n, 1);
    measure_curvature(d);
}

static void perform(State *d, double *s) {
    const long n = d->problem->n;
    switch (d->action) {
    case TRLIB_CLA_TRIVIAL: break;
    case TRLIB_CLA_INIT: start(d, n, s); break;
    case TRLIB_CLA_RETRANSF:
        cblas_dgemv(CblasColMajor, CblasNoTrans, n, d->iter + 1, 1, d->basis, n, d->h, 1, 0, s, 1);
        break;
    case TRLIB_CLA_UPDATE_STATIO:
        if (d->ityp == TRLIB_CLT_CG) cblas_daxpy(n, d->flt1, d->p, 1, s, 1);
        break;
    case TRLIB_CLA_UPDATE_GRAD: update_gradient(d, n); break;
    case TRLIB_CLA_UPDATE_DIR: update_direction(d, n); break;
    default: fail("%s, original: unexpected action %ld", d->problem->name, d->action);
    }
}

static void solve(void *state, int again, double radius, double *step) {
    State *d = state;
    const Problem *problem = d->problem;
    const long limit = problem->max_iterations;
    long init = again ? TRLIB_CLS_HOTSTART : TRLIB_CLS_INIT, status = TRLIB_CLR_CONTINUE;
    for (long calls = 0; status == TRLIB_CLR_CONTINUE && calls < 4 * limit + 20; calls++) {
        status = api.trlib_krylov_min(
            init, radius, 0, limit, limit, problem->tolerance, 0, problem->tolerance, 0,
            TRLIB_EPS * TRLIB_EPS, -1e300, TRLIB_CLC_NO_EXP_INV, 0, problem->early_stop, d->g_dot_g,
            d->v_dot_g, d->p_dot_Hp, d->iwork, d->fwork, 1, 0, 0, "", NULL, NULL, &d->action,
            &d->iter, &d->ityp, &d->flt1, &d->flt2, &d->flt3);
        init = 0;
        perform(d, step);
    }
    if (status < 0 || status == TRLIB_CLR_CONTINUE)
        fail("%s, original: status %ld", problem->name, status);
}

static void destroy(void *state) {
    State *d = state;
    if (d->v != d->g) free(d->v);
    void *owned[] = {d->iwork, d->fwork, d->g, d->g_before, d->p, d->Hp, d->basis, d};
    for (int i = 0; i < COUNT(owned); i++) free(owned[i]);
}

const Solver ORIGINAL = {"original", load, create, solve, destroy};
