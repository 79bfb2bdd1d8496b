/* Minimises s'Hs/2 + g's over |s| <= 100 on OpenMP's threads, for
 * H = diag(-1, 0, ..., 18, -1, 0, ...) and g = (1, ..., 1). */
#include <stdio.h>
#include <trlib/trlib_ext.h>

#define N 200000

static int parallel_for(void *data, trlib_int_t count, trlib_ext_task task, void *work) {
    (void)data;
#pragma omp parallel for schedule(static)
    for (trlib_int_t i = 0; i < count; i++) task(work, i);
    return 0;
}

static int hessian(void *data, trlib_int_t n, const double *x, double *hx) {
    (void)data;
#pragma omp parallel for schedule(static)
    for (trlib_int_t i = 0; i < n; i++) hx[i] = (i % 20 - 1) * x[i];
    return 0;
}

int main(void) {
    static double g[N], s[N];
    for (int i = 0; i < N; i++) g[i] = 1;
    trlib_ext_solver *solver = trlib_ext_new(N, hessian, NULL);
    trlib_ext_set_parallel_for(solver, parallel_for, NULL);
    trlib_int_t status = trlib_ext_solve(solver, g, 100, s);
    printf("%s: objective %.4f\n", trlib_ext_message(solver),
           trlib_ext_get(solver, TRLIB_EXT_OBJECTIVE));
    trlib_ext_free(solver);
    return status != TRLIB_EXT_CONVERGED;
}
