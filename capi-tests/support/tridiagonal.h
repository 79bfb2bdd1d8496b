/* One set of arguments for all the exports below trlib_krylov_min. Every pointer is an allocation
 * of its own, of exactly the documented size; outputs start uninitialised. */
#ifndef TRIDIAGONAL_H
#define TRIDIAGONAL_H

#include "check.h"

typedef struct {
    long n, nirblk, itmax, pos_def, equality, refine, warm_minor, verbose;
    double radius, tol_rel, tol_newton_tiny, tol_abs, shift, leftmost_minor;
    double sigma, sigma_l, sigma_u, tol_away, security_step, c_abs, c_lin;
    char *prefix;
    FILE *fout;
    long *irblk, *warm0, *warm, *warm_leftmost, *ileftmost, *warm_fac0, *warm_fac;
    long *iterations, *sub_fail;
    double *diag, *offdiag, *neglin, *ones, *fwork, *leftmost;
    double *diag_fac0, *offdiag_fac0, *diag_fac, *offdiag_fac, *sol0, *sol;
    double *lam0, *lam, *obj, *norm_sol, *pert, *t1, *t2;
} Tri;

/* A zero in `offdiag` ends a block. */
Tri tri_new(long n, const double *diag, const double *offdiag, const double *neglin);
void tri_free(Tri *t);

long tri_min(Tri *t);
/* The multiplier is `shift`. */
long tri_regularized_umin(Tri *t);
long tri_get_regularization(Tri *t);
/* D goes to `sol`. */
long tri_regularize_posdef(Tri *t);
long tri_leftmost(Tri *t);
long tri_leftmost_irreducible(Tri *t);
/* From the estimate `shift`; the vector goes to `sol` and its eigenvalue to `lam`. */
long tri_eigen_inverse(Tri *t);
long tri_quadratic_zero(Tri *t);

/* The number of eigenvalues of T + diag(extra) below `bound`; `extra` may be NULL. */
long tri_count_below(const Tri *t, const double *extra, double bound);
/* ‖(T + shift·I) sol - weight·neglin‖. */
double tri_residual(const Tri *t, double shift, double weight);
double tri_solution_norm(const Tri *t);

#endif
