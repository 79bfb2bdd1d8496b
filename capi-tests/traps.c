/* No call fires the caller's floating-point traps or changes its flags, and a callback runs under
 * the caller's own settings. */
#define _GNU_SOURCE
#include <fenv.h>
#if defined __SSE2__ || defined _M_X64
#define HAS_SSE
#include <xmmintrin.h>
#endif
#include <trlib/trlib_ext_minimize.h>

#include "tridiagonal.h"

#define FAULTS (FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW)

/* How the caller has set up its environment. */
typedef enum { CLEAN, FLAG_RAISED, TRAPPING, MODES } Mode;
static const char *const MODE_NAMES[MODES] = {"clean", "with a flag raised", "trapping"};

static Mode mode;
static int expected_flags;
static long expected_traps;

/* Does nothing on a processor without traps, as most ARM cores are. */
static void set_traps(int on) {
#if defined __GLIBC__
    on ? feenableexcept(FAULTS) : fedisableexcept(FAULTS);
#elif defined HAS_SSE
    const unsigned masks = _MM_MASK_INVALID | _MM_MASK_DIV_ZERO | _MM_MASK_OVERFLOW;
    _MM_SET_EXCEPTION_MASK(on ? _MM_MASK_MASK & ~masks : _MM_MASK_MASK);
#else
    (void)on;
#endif
}

/* A number that differs if the traps do. */
static long traps(void) {
    long state = 0;
#ifdef __GLIBC__
    state = fegetexcept();
#endif
#ifdef HAS_SSE
    state |= (long)_MM_GET_EXCEPTION_MASK() << 8;
#endif
    return state;
}

static void divide(double x, double y) {
    volatile double dividend = x, divisor = y, quotient = dividend / divisor;
    (void)quotient;
}

static void enter(void) {
    feclearexcept(FE_ALL_EXCEPT);
    if (mode == FLAG_RAISED) divide(1, 0);
    set_traps(mode == TRAPPING);
    expected_flags = fetestexcept(FAULTS);
    expected_traps = traps();
}

static void check_environment(void) {
    const int flags = fetestexcept(FAULTS);
    check(flags == expected_flags, "%s: the flags are %#x, not %#x", MODE_NAMES[mode], flags,
          expected_flags);
    check(traps() == expected_traps, "%s: the traps have changed", MODE_NAMES[mode]);
}

/* The tests' own arithmetic runs without traps. */
static long leave(long status) {
    check_environment();
    set_traps(0);
    return status;
}

#include "watched.h"

static void classic_solve(const Problem *problem, Settings settings) {
    Library library = LINKED;
    library.min = watched_min;
    Caller *caller = caller_new(library, problem, arguments_for(problem, settings));
    CHECK(caller_run(caller, TRLIB_CLS_INIT) != PROTOCOL_BROKEN);
    CHECK(caller_reenter(caller, TRLIB_CLS_HOTSTART, problem->radius / 2) != PROTOCOL_BROKEN);
    caller_free(caller);
}

/* Each subproblem takes one mode and one kind of settings, in turn. */
static void classic_solves(void) {
    FILE *file = cutest_open();
    Problem problem;
    for (long i = 0; cutest_next(file, &problem); i++) {
        check_context("%s", problem.name);
        mode = i % MODES;
        classic_solve(&problem, i / MODES % 3);
        problem_free(&problem);
    }
    fclose(file);
}

static const double SCALES[] = {1, 0, 1e-300, 1e-160, 1e160, 1e307, INFINITY, NAN};

static void tridiagonal_calls(double scale) {
    long (*const calls[])(Tri *) = {tri_min,      tri_regularized_umin,     tri_get_regularization,
                                    tri_leftmost, tri_leftmost_irreducible, tri_regularize_posdef,
                                    tri_eigen_inverse, tri_quadratic_zero};
    for (long i = 0; i < COUNT(calls); i++) {
        check_context("tridiagonal call %ld at scale %g", i, scale);
        Tri t = tri_new(3, VALUES(-scale, 0, 2 * scale), VALUES(1, scale), VALUES(1, 0, scale));
        t.c_abs = t.c_lin = t.shift = scale;
        WATCHED(calls[i](&t));
        tri_free(&t);
    }
}

/* The callbacks below check the environment, and then compute as the tests do. One of them raises
 * a flag of its own, which every later callback and the caller must see. */
static long callbacks, raising_callback;

static void begin_callback(void) {
    check_environment();
    if (++callbacks == raising_callback && mode != TRAPPING) {
        divide(0, 0);
        expected_flags = fetestexcept(FAULTS);
    }
    set_traps(0);
}

/* MinGW's fesetenv would not do, as it leaves the flags of SSE raised. */
static int end_callback(void) {
    feclearexcept(FAULTS & ~expected_flags);
    set_traps(mode == TRAPPING);
    return 0;
}

#define CALLBACK_DOING(...) \
    begin_callback();       \
    __VA_ARGS__;            \
    return end_callback()
#define EACH(i, n) for (long i = 0; i < (n); i++)

/* H and the minimiser's f have this scale. */
static double curvature;

static double eigenvalue(long i) { return curvature * (3 * (i % 4) - 1); }

static int hessian(void *data, trlib_int_t n, const double *x, double *y) {
    CALLBACK_DOING((void)data; EACH(i, n) y[i] = eigenvalue(i) * x[i]);
}

static int halve(void *data, trlib_int_t n, const double *x, double *y) {
    CALLBACK_DOING((void)data; EACH(i, n) y[i] = x[i] / 2);
}

static int drop_first(void *data, trlib_int_t n, const double *x, double *y) {
    CALLBACK_DOING((void)data; EACH(i, n) y[i] = i == 0 ? 0 : x[i]);
}

static int sum(void *data, trlib_int_t count, double *values) {
    CALLBACK_DOING((void)data, (void)count, (void)values);
}

static int progress(void *data, trlib_int_t iterations, double multiplier, double objective,
                    double residual) {
    CALLBACK_DOING((void)data, (void)iterations, (void)multiplier, (void)objective, (void)residual);
}

/* The tasks run under the caller's settings, as they would on its other threads. */
static int parallel_for(void *data, trlib_int_t count, trlib_ext_task task, void *work) {
    (void)data;
    EACH(i, count) {
        check_environment();
        task(work, i);
    }
    check_environment();
    return 0;
}

/* An algebra whose vectors are the arrays themselves. */
enum { SHORT = 8, LONG = 33000 };

static int inner(void *data, const double *x, const double *y, double *result) {
    CALLBACK_DOING((void)data; *result = dot(SHORT, x, y));
}

static int combine(void *data, double *y, double a, const double *x, double b) {
    CALLBACK_DOING((void)data; EACH(i, SHORT) y[i] = a * x[i] + (b == 0 ? 0 : b * y[i]));
}

static int randomize(void *data, double *x, double seed) {
    CALLBACK_DOING((void)data; EACH(i, SHORT) x[i] = cos(seed + i));
}

static int release(void *data, double *x) { CALLBACK_DOING((void)data, (void)x); }

typedef enum { PLAIN, WITH_CALLBACKS, WITH_ALGEBRA, WITH_THREADS, SETUPS } Setup;

static void set_up(trlib_ext_solver *solver, Setup setup) {
    if (setup == WITH_CALLBACKS) {
        CHECK(trlib_ext_set_preconditioner(solver, halve, NULL) == 0);
        CHECK(trlib_ext_set_sum(solver, sum, NULL, 0) == 0);
        CHECK(trlib_ext_set_progress(solver, progress, NULL) == 0);
    } else if (setup == WITH_ALGEBRA) {
        CHECK(trlib_ext_set_algebra(solver, inner, combine, randomize, release, NULL, 64) == 0);
    } else if (setup == WITH_THREADS) {
        CHECK(trlib_ext_set_parallel_for(solver, parallel_for, NULL) == 0);
    }
}

static void one_call_solve(Setup setup, double scale) {
    const long n = setup == WITH_THREADS ? LONG : SHORT;
    double *g = filled(n, scale), *s = filled(n, 0);
    const int is_ordinary = scale == 1 && curvature == 1;
    check_context("one call, setup %d, g of %g, H of %g", setup, scale, curvature);
    callbacks = 0;
    enter();
    trlib_ext_solver *solver = trlib_ext_new(n, hessian, NULL);
    set_up(solver, setup);
    if (setup == WITH_CALLBACKS) CHECK(trlib_ext_set_projection(solver, drop_first, NULL) == 0);
    trlib_ext_set(solver, TRLIB_EXT_SEED, scale);
    trlib_ext_set(solver, TRLIB_EXT_GLOBAL, setup != WITH_THREADS);
    CHECK(trlib_ext_solve(solver, g, 2, s) == TRLIB_EXT_CONVERGED || !is_ordinary);
    CHECK(callbacks >= raising_callback || !is_ordinary);
    check_environment();
    trlib_ext_resolve(solver, scale, s);
    trlib_ext_regularize(solver, scale, s);
    trlib_ext_find_regularization(solver, scale, 1, 2, s);
    trlib_ext_get(solver, TRLIB_EXT_OBJECTIVE);
    trlib_ext_free(solver);
    leave(0);
    free(g);
    free(s);
}

/* The minimiser's f is the sum of cosh(x_i), times `curvature`. */
static int value(void *data, trlib_int_t n, const double *x, double *f) {
    CALLBACK_DOING((void)data; *f = 0; EACH(i, n) *f += curvature * cosh(x[i]));
}

static int gradient(void *data, trlib_int_t n, const double *x, double *g) {
    CALLBACK_DOING((void)data; EACH(i, n) g[i] = curvature * sinh(x[i]));
}

static int diagonal(void *data, trlib_int_t n, const double *x, double *d) {
    CALLBACK_DOING((void)data; EACH(i, n) d[i] = curvature * cosh(x[i]));
}

static int product(void *data, trlib_int_t n, const double *x, const double *v, double *y) {
    CALLBACK_DOING((void)data; EACH(i, n) y[i] = curvature * cosh(x[i]) * v[i]);
}

static int renew(void *data, trlib_int_t n, const double *x) {
    CALLBACK_DOING((void)data, (void)n, (void)x);
}

static int monitor(void *data, trlib_int_t n, const double *x, const double *g, trlib_int_t steps,
                   trlib_int_t products, double f, double norm, double radius, double ratio) {
    (void)data, (void)n, (void)x, (void)g, (void)steps, (void)products;
    CALLBACK_DOING((void)f, (void)norm, (void)radius, (void)ratio);
}

static void minimisation(Setup setup, trlib_ext_hessian products) {
    double x[SHORT];
    const int is_ordinary = curvature == 1;
    EACH(i, SHORT) x[i] = i - 2;
    check_context("minimiser, setup %d, f of %g", setup, curvature);
    callbacks = 0;
    enter();
    trlib_ext_solver *solver = trlib_ext_new_minimizer(SHORT, value, gradient, products, NULL);
    set_up(solver, setup);
    CHECK(trlib_ext_set_renewal(solver, renew, NULL) == 0);
    CHECK(trlib_ext_set_monitor(solver, monitor, NULL) == 0);
    if (setup == PLAIN && products) CHECK(trlib_ext_set_diagonal(solver, diagonal, NULL) == 0);
    CHECK(trlib_ext_set(solver, TRLIB_EXT_MAX_STEPS, 50) == 0);
    CHECK(trlib_ext_minimize(solver, x, NULL) == TRLIB_EXT_CONVERGED || !is_ordinary);
    trlib_ext_free(solver);
    leave(0);
}

int main(void) {
    set_traps(0);
    /* Valgrind keeps no flags. */
    divide(1, 0);
    if (!fetestexcept(FE_DIVBYZERO)) puts("skipped: this processor keeps no flags");
    classic_solves();
    raising_callback = 3;
    for (mode = CLEAN; mode < MODES; mode++) {
        EACH(k, COUNT(SCALES)) {
            tridiagonal_calls(SCALES[k]);
            for (Setup setup = PLAIN; setup < SETUPS; setup++) {
                curvature = 1;
                one_call_solve(setup, SCALES[k]);
                if (setup == WITH_THREADS) continue;
                curvature = SCALES[k];
                one_call_solve(setup, 1);
                minimisation(setup, product);
                minimisation(setup, NULL);
            }
        }
    }
    return check_summary();
}
