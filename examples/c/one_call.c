/* Minimises s'Hs/2 + g's over |s| <= 1, for H = diag(-1, 0, ..., 18) and g = (1, ..., 1). */
#include <stdio.h>
#include <trlib/trlib_ext.h>

static int hessian(void *data, trlib_int_t n, const double *x, double *hx) {
    for (trlib_int_t i = 0; i < n; i++) hx[i] = (i - *(double *)data) * x[i];
    return 0;
}

int main(void) {
    double shift = 1, g[20], s[20];
    for (int i = 0; i < 20; i++) g[i] = 1;
    trlib_ext_solver *solver = trlib_ext_new(20, hessian, &shift);
    trlib_int_t status = trlib_ext_solve(solver, g, 1.0, s);
    printf("%s: objective %.8f\n", trlib_ext_message(solver),
           trlib_ext_get(solver, TRLIB_EXT_OBJECTIVE));
    trlib_ext_free(solver);
    return status != TRLIB_EXT_CONVERGED;
}
