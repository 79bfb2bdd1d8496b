/* The library gives the same bits in each of the caller's rounding modes, and the callbacks and the
 * caller keep that mode. The arithmetic of this file is always rounded to nearest. */
#include <fenv.h>
#include <trlib/trlib_ext_minimize.h>

#include "tridiagonal.h"

#define EACH(i, n) for (long i = 0; i < (n); i++)

static int mode;
/* Sums up every number that the library has handed over. */
static uint64_t digest;

static void note(long n, const double *values) {
    EACH(i, n) {
        uint64_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        digest = (digest ^ bits ^ bits >> 32) * 0x100000001b3u;
    }
}

static int enter(void) {
    fesetround(mode);
    return 0;
}

/* On x86 fegetround reads one of two units, so a sum shows the other. Valgrind rounds sums to
 * nearest in every mode, which is why the expected one is computed too. */
static double telling_sum(void) {
    volatile double one = 1, tiny = 1e-30, up = one + tiny, down = one - tiny, negative = tiny - one;
    return (up > 1) + 2 * (down < 1) + 4 * (negative > -1);
}

static long leave(long status) {
    const int found = fegetround();
    const volatile double sum = telling_sum();
    enter();
    check(found == mode && sum == telling_sum(), "the rounding mode %#x was lost", mode);
    fesetround(FE_TONEAREST);
    return status;
}

#include "watched.h"

static void classic_solves(void) {
    Library library = LINKED;
    library.min = watched_min;
    EACH(seed, 6) {
        Problem problem = problem_random(30, seed % 2 ? -1 : 1, 10, 3, seed + 1);
        Caller *caller = caller_new(library, &problem, arguments_for(&problem, seed % 3));
        CHECK(caller_run(caller, TRLIB_CLS_INIT) >= 0);
        note(problem.n, caller->s);
        CHECK(caller_reenter(caller, TRLIB_CLS_HOTSTART, 0.7) >= 0);
        note(problem.n, caller->s);
        caller_free(caller);
        problem_free(&problem);
    }
}

static void tridiagonal_calls(void) {
    Tri t = tri_new(3, VALUES(-0.3, 0.1, 2.7), VALUES(0.9, 1.1), VALUES(1.3, 0, 0));
    t.c_abs = -0.7, t.c_lin = 0.3, t.shift = 3.1;
    CHECK(WATCHED(tri_min(&t)) >= 0);
    note(3, t.sol);
    CHECK(WATCHED(tri_regularized_umin(&t)) >= 0);
    note(3, t.sol);
    CHECK(WATCHED(tri_regularize_posdef(&t)) == 0);
    note(3, t.sol);
    CHECK(WATCHED(tri_leftmost(&t)) == 0);
    note(1, t.leftmost);
    CHECK(WATCHED(tri_quadratic_zero(&t)) == 2);
    note(1, t.t1);
    note(1, t.t2);
    tri_free(&t);
}

static int hessian(void *data, trlib_int_t n, const double *x, double *y) {
    (void)data, leave(0);
    EACH(i, n) y[i] = (0.7 * (i % 9) - 1) * x[i];
    return enter();
}

/* The tasks start in the caller's mode, as they would on its other threads. */
static long tasks;
static int parallel_for(void *data, trlib_int_t count, trlib_ext_task task, void *work) {
    (void)data, leave(0);
    EACH(i, count) WATCHED((task(work, i), tasks++));
    return enter();
}

static void one_call_solve(long n, trlib_ext_parallel_for threads) {
    double *g = filled(n, 0.3), *s = filled(n, 0);
    trlib_ext_solver *solver = trlib_ext_new(n, hessian, NULL);
    tasks = 0;
    CHECK(trlib_ext_set_parallel_for(solver, threads, NULL) == 0);
    CHECK(WATCHED(trlib_ext_solve(solver, g, 2.1, s)) == TRLIB_EXT_CONVERGED);
    note(n, s);
    CHECK(WATCHED(trlib_ext_resolve(solver, 0.9, s)) == TRLIB_EXT_CONVERGED);
    note(n, s);
    CHECK((tasks > 0) == (threads != NULL));
    trlib_ext_free(solver);
    free(g);
    free(s);
}

static void one_call_solves(void) {
    one_call_solve(20, NULL);
    one_call_solve(33000, parallel_for);
}

static int value(void *data, trlib_int_t n, const double *x, double *f) {
    (void)data, leave(0);
    note(n, x);
    *f = 100 * (x[1] - x[0] * x[0]) * (x[1] - x[0] * x[0]) + (1 - x[0]) * (1 - x[0]);
    return enter();
}

static int gradient(void *data, trlib_int_t n, const double *x, double *g) {
    (void)data, (void)n, leave(0);
    g[1] = 200 * (x[1] - x[0] * x[0]);
    g[0] = -2 * x[0] * g[1] - 2 * (1 - x[0]);
    return enter();
}

static void minimisation(void) {
    double x[2] = {-1.2, 1};
    trlib_ext_solver *solver = trlib_ext_new_minimizer(2, value, gradient, NULL, NULL);
    CHECK(WATCHED(trlib_ext_minimize(solver, x, NULL)) == TRLIB_EXT_CONVERGED);
    note(2, x);
    trlib_ext_free(solver);
}

int main(void) {
    void (*const parts[])(void) = {classic_solves, tridiagonal_calls, one_call_solves, minimisation};
    const int modes[] = {FE_TONEAREST, FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
    /* The room that src/capi/traps/portable.rs has for it. */
    CHECK(sizeof(fenv_t) <= 256);
    EACH(part, COUNT(parts)) {
        uint64_t nearest = 0;
        EACH(k, COUNT(modes)) {
            check_context("part %ld in mode %ld", part, k);
            mode = modes[k], digest = 1;
            parts[part]();
            if (k == 0) nearest = digest;
            CHECK(digest == nearest);
        }
    }
    return check_summary();
}
