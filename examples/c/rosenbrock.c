#include <stdio.h>
#include <trlib/trlib_ext_minimize.h>

static int value(void *data, trlib_int_t n, const double *x, double *f) {
    (void)data, (void)n;
    *f = 100 * (x[1] - x[0] * x[0]) * (x[1] - x[0] * x[0]) + (1 - x[0]) * (1 - x[0]);
    return 0;
}

static int gradient(void *data, trlib_int_t n, const double *x, double *g) {
    (void)data, (void)n;
    g[1] = 200 * (x[1] - x[0] * x[0]);
    g[0] = -2 * (x[0] * g[1] + 1 - x[0]);
    return 0;
}

int main(void) {
    double x[2] = {-1.2, 1};
    trlib_ext_solver *solver = trlib_ext_new_minimizer(2, value, gradient, NULL, NULL);
    trlib_int_t status = trlib_ext_minimize(solver, x, NULL);
    printf("%s at %.6f %.6f\n", trlib_ext_message(solver), x[0], x[1]);
    trlib_ext_free(solver);
    return status != TRLIB_EXT_CONVERGED;
}
