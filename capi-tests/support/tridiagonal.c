#include "tridiagonal.h"

static long *flag(void) {
    long *value = allocate(1, sizeof *value);
    *value = 0;
    return value;
}

static double *reals(long n) { return allocate(n, sizeof(double)); }

static void find_blocks(Tri *t) {
    t->nirblk = 1;
    for (long i = 0; i + 1 < t->n; i++) t->nirblk += t->offdiag[i] == 0;
    t->irblk = allocate(t->nirblk + 1, sizeof *t->irblk);
    for (long i = 0, block = 0; i <= t->n; i++) {
        if (i == 0 || i == t->n || t->offdiag[i - 1] == 0) t->irblk[block++] = i;
    }
}

Tri tri_new(long n, const double *diag, const double *offdiag, const double *neglin) {
    Tri t = {
        .n = n, .itmax = 100, .refine = 1, .radius = 1, .prefix = "",
        .tol_rel = TRLIB_EPS, .tol_newton_tiny = 1e-14, .tol_abs = TRLIB_EPS_POW_75,
        .sigma = 1.5, .sigma_l = 1, .sigma_u = 2, .tol_away = 1e-12, .security_step = 10,
        .diag = copied(n, diag), .offdiag = copied(n - 1, offdiag), .neglin = copied(n, neglin),
        .ones = filled(n, 1), .fwork = reals(trlib_tri_factor_memory_size(n)),
        .warm0 = flag(), .warm = flag(), .warm_leftmost = flag(), .ileftmost = flag(),
        .warm_fac0 = flag(), .warm_fac = flag(), .iterations = flag(), .sub_fail = flag(),
        .diag_fac = reals(n), .offdiag_fac = reals(n - 1), .sol = reals(n),
        .lam0 = filled(1, 0), .lam = filled(1, 0), .obj = reals(1), .norm_sol = reals(1),
        .pert = reals(1), .t1 = reals(1), .t2 = reals(1),
    };
    find_blocks(&t);
    t.leftmost = reals(t.nirblk);
    t.diag_fac0 = reals(t.irblk[1]);
    t.offdiag_fac0 = reals(t.irblk[1] - 1);
    t.sol0 = reals(t.irblk[1]);
    return t;
}

void tri_free(Tri *t) {
    void *owned[] = {
        t->irblk, t->warm0, t->warm, t->warm_leftmost, t->ileftmost, t->warm_fac0, t->warm_fac,
        t->iterations, t->sub_fail, t->diag, t->offdiag, t->neglin, t->ones, t->fwork, t->leftmost,
        t->diag_fac0, t->offdiag_fac0, t->diag_fac, t->offdiag_fac, t->sol0, t->sol, t->lam0,
        t->lam, t->obj, t->norm_sol, t->pert, t->t1, t->t2,
    };
    for (long i = 0; i < COUNT(owned); i++) free(owned[i]);
}

#define LOG(t) (t)->verbose, 0, (t)->prefix, (t)->fout

long tri_min(Tri *t) {
    return trlib_tri_factor_min(
        t->nirblk, t->irblk, t->diag, t->offdiag, t->neglin, t->radius, t->itmax, t->tol_rel,
        t->tol_newton_tiny, t->pos_def, t->equality, t->warm0, t->lam0, t->warm, t->lam,
        t->warm_leftmost, t->ileftmost, t->leftmost, t->warm_fac0, t->diag_fac0, t->offdiag_fac0,
        t->warm_fac, t->diag_fac, t->offdiag_fac, t->sol0, t->sol, t->ones, t->fwork, t->refine,
        LOG(t), NULL, t->obj, t->iterations, t->sub_fail);
}

long tri_regularized_umin(Tri *t) {
    return trlib_tri_factor_regularized_umin(t->n, t->diag, t->offdiag, t->neglin, t->shift, t->sol,
                                             t->ones, t->fwork, t->refine, LOG(t), NULL,
                                             t->norm_sol, t->sub_fail);
}

long tri_get_regularization(Tri *t) {
    return trlib_tri_factor_get_regularization(t->n, t->diag, t->offdiag, t->neglin, t->lam,
                                               t->sigma, t->sigma_l, t->sigma_u, t->sol, t->ones,
                                               t->fwork, t->refine, LOG(t), NULL, t->norm_sol,
                                               t->sub_fail);
}

long tri_regularize_posdef(Tri *t) {
    return trlib_tri_factor_regularize_posdef(t->n, t->diag, t->offdiag, t->tol_away,
                                              t->security_step, t->sol);
}

long tri_leftmost(Tri *t) {
    return trlib_leftmost(t->nirblk, t->irblk, t->diag, t->offdiag, t->warm_minor,
                          t->leftmost_minor, t->itmax, t->tol_abs, LOG(t), NULL, t->ileftmost,
                          t->leftmost);
}

long tri_leftmost_irreducible(Tri *t) {
    return trlib_leftmost_irreducible(t->n, t->diag, t->offdiag, t->warm_minor, t->leftmost_minor,
                                      t->itmax, t->tol_abs, LOG(t), NULL, t->leftmost,
                                      t->iterations);
}

long tri_eigen_inverse(Tri *t) {
    return trlib_eigen_inverse(t->n, t->diag, t->offdiag, t->shift, t->itmax, t->tol_abs, t->ones,
                               t->diag_fac, t->offdiag_fac, t->sol, LOG(t), NULL, t->lam, t->pert,
                               t->iterations);
}

long tri_quadratic_zero(Tri *t) {
    return trlib_quadratic_zero(t->c_abs, t->c_lin, t->tol_abs, LOG(t), t->t1, t->t2);
}

/* Sylvester's law of inertia. */
long tri_count_below(const Tri *t, const double *extra, double bound) {
    long count = 0;
    double pivot = 1;
    for (long i = 0; i < t->n; i++) {
        double coupling = i > 0 ? t->offdiag[i - 1] : 0;
        pivot = t->diag[i] + (extra ? extra[i] : 0) - bound - coupling * coupling / pivot;
        count += !(pivot > 0);
    }
    return count;
}

double tri_residual(const Tri *t, double shift, double weight) {
    double sum = 0;
    for (long i = 0; i < t->n; i++) {
        double r = (t->diag[i] + shift) * t->sol[i] - weight * t->neglin[i];
        if (i > 0) r += t->offdiag[i - 1] * t->sol[i - 1];
        if (i + 1 < t->n) r += t->offdiag[i] * t->sol[i + 1];
        sum += r * r;
    }
    return sqrt(sum);
}

double tri_solution_norm(const Tri *t) { return sqrt(dot(t->n, t->sol, t->sol)); }
