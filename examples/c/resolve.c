/* Minimises ½sᵀHs + gᵀs subject to ‖s‖ ≤ radius, then again with a smaller radius, as a
 * trust-region method does after a rejected step. The library never sees a vector: each call
 * returns an action, and this program carries it out. Run it with examples/c/run. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <trlib.h>

enum { N = 1000, ITMAX = 200 };
#define EACH(i) for (int i = 0; i < N; i++)

/* What lasts from one solve to the next. There is no preconditioner, so v = M⁻¹g = g. */
typedef struct {
    double s[N], g[N], g_before[N], p[N], Hp[N];
    double q[ITMAX][N]; /* the Krylov basis */
    double g_dot_g, p_dot_Hp;
    trlib_int_t *iwork;
    double *fwork, *h;
    int products;
} Solver;

/* What one call asks for. */
typedef struct {
    trlib_int_t action, iter, ityp;
    double flt1, flt2, flt3;
} Request;

/* The problem: an indefinite tridiagonal H, and a smooth g. */
static double gradient(int i) { return cos(0.01 * i); }

static void hessian_times(const double *x, double *Hx) {
    EACH(i) Hx[i] = (1 + 0.01 * i) * x[i] - (i > 0 ? x[i - 1] : 0) - (i < N - 1 ? x[i + 1] : 0);
}

static double dot(const double *x, const double *y) {
    double sum = 0;
    EACH(i) sum += x[i] * y[i];
    return sum;
}

static void multiply(Solver *w) {
    hessian_times(w->p, w->Hp);
    w->p_dot_Hp = dot(w->p, w->Hp);
    w->products++;
}

/* The other three actions come only with `ctl_invariant` or `convexify`, which are off here. */
static void perform(Solver *w, Request r) {
    switch (r.action) {
    case TRLIB_CLA_INIT:
        EACH(i) w->s[i] = w->g_before[i] = 0;
        EACH(i) w->g[i] = gradient(i);
        w->g_dot_g = dot(w->g, w->g);
        EACH(i) w->q[0][i] = w->g[i] / sqrt(w->g_dot_g);
        EACH(i) w->p[i] = -w->g[i];
        multiply(w);
        break;
    case TRLIB_CLA_UPDATE_STATIO:
        if (r.ityp == TRLIB_CLT_CG) EACH(i) w->s[i] += r.flt1 * w->p[i];
        break;
    case TRLIB_CLA_UPDATE_GRAD:
        EACH(i) {
            double g = w->g[i];
            if (r.ityp == TRLIB_CLT_CG) {
                w->q[r.iter][i] = r.flt2 * g;
                w->g[i] = g + r.flt1 * w->Hp[i];
                w->g_before[i] = g;
            } else {
                w->g[i] = w->Hp[i] + r.flt1 * g + r.flt2 * w->g_before[i];
                w->g_before[i] = r.flt3 * g;
            }
        }
        w->g_dot_g = dot(w->g, w->g);
        break;
    case TRLIB_CLA_UPDATE_DIR:
        EACH(i) w->p[i] = r.flt1 * w->g[i] + r.flt2 * w->p[i];
        if (r.ityp == TRLIB_CLT_L) EACH(i) w->q[r.iter][i] = w->p[i];
        multiply(w);
        break;
    case TRLIB_CLA_RETRANSF:
        EACH(i) w->s[i] = 0;
        for (int j = 0; j <= r.iter; j++) EACH(i) w->s[i] += w->h[j] * w->q[j][i];
        break;
    }
}

static trlib_int_t solve(Solver *w, trlib_int_t init, double radius) {
    trlib_int_t status;
    Request r = {0};
    w->products = 0;
    do {
        status = trlib_krylov_min(
            init, radius, /* equality */ 0, ITMAX, /* itmax_lanczos */ ITMAX,
            /* relative and absolute tolerance, inside and on the boundary */ 1e-8, 0, 1e-8, 0,
            /* zero */ TRLIB_EPS * TRLIB_EPS, /* obj_lo */ -1e20, TRLIB_CLC_NO_EXP_INV,
            /* convexify */ 0, /* earlyterm */ 0, w->g_dot_g, /* v_dot_g */ w->g_dot_g,
            w->p_dot_Hp, w->iwork, w->fwork, /* refine */ 1,
            /* verbose, unicode, prefix, fout, timing */ 0, 0, "", NULL, NULL,
            &r.action, &r.iter, &r.ityp, &r.flt1, &r.flt2, &r.flt3);
        perform(w, r); /* after the last call too */
        init = 0;
    } while (status == TRLIB_CLR_CONTINUE);
    printf("radius %g: status %ld, |s| = %.6f, objective %.6f, lambda %.6f, %d Hessian products\n",
           radius, status, sqrt(dot(w->s, w->s)), w->fwork[8], w->fwork[7], w->products);
    return status;
}

int main(void) {
    static Solver w;
    trlib_int_t iwork_size, fwork_size, h_pointer;
    trlib_krylov_memory_size(ITMAX, &iwork_size, &fwork_size, &h_pointer);
    w.iwork = malloc(iwork_size * sizeof *w.iwork);
    w.fwork = malloc(fwork_size * sizeof *w.fwork);
    if (!w.iwork || !w.fwork) return EXIT_FAILURE;
    trlib_krylov_prepare_memory(ITMAX, w.fwork);
    w.h = w.fwork + h_pointer;

    /* The hotstart reuses the basis, so it needs few Hessian products or none. */
    int failed = solve(&w, TRLIB_CLS_INIT, 20) < 0 || solve(&w, TRLIB_CLS_HOTSTART, 10) < 0;

    free(w.iwork);
    free(w.fwork);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
