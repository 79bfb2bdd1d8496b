/* Calls of the library between a test's own `enter` and `leave`. Include this after those two. */
#ifndef WATCHED_H
#define WATCHED_H

#define WATCHED(call) (enter(), leave(call))

static long watched_min(long init, double radius, long equality, long itmax, long itmax_lanczos,
                        double tol_rel_i, double tol_abs_i, double tol_rel_b, double tol_abs_b,
                        double zero, double obj_lo, long ctl_invariant, long convexify,
                        long earlyterm, double g_dot_g, double v_dot_g, double p_dot_Hp,
                        long *iwork, double *fwork, long refine, long verbose, long unicode,
                        char *prefix, FILE *fout, long *timing, long *action, long *iter,
                        long *ityp, double *flt1, double *flt2, double *flt3) {
    return WATCHED(trlib_krylov_min(init, radius, equality, itmax, itmax_lanczos, tol_rel_i,
                                    tol_abs_i, tol_rel_b, tol_abs_b, zero, obj_lo, ctl_invariant,
                                    convexify, earlyterm, g_dot_g, v_dot_g, p_dot_Hp, iwork, fwork,
                                    refine, verbose, unicode, prefix, fout, timing, action, iter,
                                    ityp, flt1, flt2, flt3));
}

#endif
