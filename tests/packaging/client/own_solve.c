/* Like SLEQP, this client has functions of its own whose names start with trlib_.
 * With H = diag(-1, 2), g = (-3, -16) and radius 5, the multiplier 2 gives s = (3, 4). */
#include <stdlib.h>

#include <trlib.h>
#include <trlib/trlib_ext.h>

enum { N = 2, ITMAX = 4 };
#define EACH(i) for (int i = 0; i < N; i++)

static const double H[N] = {-1, 2}, g0[N] = {-3, -16};

void trlib_free(void *memory) { free(memory); }

/* No curvature is zero here, so every step is one of CG. */
trlib_int_t trlib_loop(trlib_int_t *iwork, double *fwork, const double *h, double *s) {
    double g[N] = {0}, p[N] = {0}, q[ITMAX][N], a, b, c;
    trlib_int_t init = TRLIB_CLS_INIT, status, action, iter, ityp;
    do {
        double gg = 0, pHp = 0;
        EACH(i) gg += g[i] * g[i], pHp += p[i] * H[i] * p[i];
        status = trlib_krylov_min(init, 5, 0, ITMAX, ITMAX, 1e-10, 0, 1e-10, 0, 0, -1e20,
                                  TRLIB_CLC_NO_EXP_INV, 0, 0, gg, gg, pHp, iwork, fwork, 1, 0, 0,
                                  "", NULL, NULL, &action, &iter, &ityp, &a, &b, &c);
        init = 0;
        EACH(i) {
            if (action == TRLIB_CLA_INIT) s[i] = 0, g[i] = g0[i], p[i] = -g0[i];
            if (action == TRLIB_CLA_UPDATE_STATIO) s[i] += a * p[i];
            if (action == TRLIB_CLA_UPDATE_GRAD) q[iter][i] = b * g[i], g[i] += a * H[i] * p[i];
            if (action == TRLIB_CLA_UPDATE_DIR) p[i] = a * g[i] + b * p[i];
            if (action == TRLIB_CLA_RETRANSF) {
                s[i] = 0;
                for (int j = 0; j <= iter; j++) s[i] += h[j] * q[j][i];
            }
        }
    } while (status == TRLIB_CLR_CONTINUE);
    return status;
}

int trlib_solve(void) {
    trlib_int_t iwork_size, fwork_size, h_pointer;
    trlib_krylov_memory_size(ITMAX, &iwork_size, &fwork_size, &h_pointer);
    trlib_int_t *iwork = calloc(iwork_size, sizeof *iwork);
    double s[N], *fwork = calloc(fwork_size, sizeof *fwork);
    int solved = iwork && fwork && trlib_loop(iwork, fwork, fwork + h_pointer, s) >= 0;
    if (solved) printf("s = (%.9f, %.9f), lambda %.9f\n", s[0], s[1], fwork[7]);
    trlib_free(iwork);
    trlib_free(fwork);
    return solved;
}

int main(void) {
    printf("release %s, headers %s\n", trlib_ext_version(), TRLIB_EXT_VERSION_STRING);
    printf("timing size %ld\n", trlib_krylov_timing_size());
    return trlib_solve() ? EXIT_SUCCESS : EXIT_FAILURE;
}
