/* The one-call solver on bad arguments, failing operators and too little memory. */
#include <limits.h>
#ifdef __linux__
#include <sys/resource.h>
#endif

#include <trlib/trlib_ext_minimize.h>

#include "ext.h"

#define REFUSED(call) CHECK_EQUAL(call, TRLIB_EXT_ERROR_INPUT)

/* Every function refuses a solver that is NULL, or that is in a call. */
static void check_refuses_all(trlib_ext_solver *solver, const char *words) {
    double x[60] = {1};
    REFUSED(trlib_ext_set(solver, TRLIB_EXT_TOLERANCE, 0.5));
    REFUSED(trlib_ext_set_preconditioner(solver, NULL, NULL));
    REFUSED(trlib_ext_set_sum(solver, NULL, NULL, 0));
    REFUSED(trlib_ext_set_progress(solver, NULL, NULL));
    REFUSED(trlib_ext_set_algebra(solver, NULL, NULL, NULL, NULL, NULL, 8));
    REFUSED(trlib_ext_solve(solver, x, 1, x));
    REFUSED(trlib_ext_resolve(solver, 1, x));
    REFUSED(trlib_ext_regularize(solver, 5, x));
    REFUSED(trlib_ext_find_regularization(solver, 5, 1, 2, x));
    CHECK(isnan(trlib_ext_get(solver, TRLIB_EXT_TOLERANCE)));
    check_message(solver, words);
    trlib_ext_free(solver);
}

static void no_solver(void) {
    check_context("no solver");
    CHECK(trlib_ext_new(-1, fixture_hessian, NULL) == NULL);
    /* A valid size on 64-bit Windows, where long is narrower than a pointer. */
    if (sizeof(long) >= sizeof(void *)) CHECK(!trlib_ext_new(LONG_MAX, fixture_hessian, NULL));
    CHECK(trlib_ext_new(3, NULL, NULL) == NULL);
    check_refuses_all(NULL, "NULL");
}

/* A callback may use any solver but its own. */
static int meddle(void *data, trlib_int_t n, const double *x, double *y) {
    Fixture *f = data, *other = fixture_new("within a callback", problem_linspace(3, -1, 1, 1));
    check_refuses_all(f->solver, "busy");
    check_solves(other);
    fixture_free(other);
    return fixture_hessian(f, n, x, y);
}

static void within_a_callback(void) {
    Fixture *f = fixture_new("within a callback", indefinite());
    trlib_ext_free(f->solver);
    f->solver = trlib_ext_new(f->problem.n, meddle, f);
    check_solves(f);
    fixture_free(f);
}

/* A minimiser has no one H. With g = 0 a solve would need no product, and could seem to converge. */
static void on_a_minimizer(void) {
    trlib_ext_solver *solver =
        trlib_ext_new_minimizer(1, fixture_hessian, fixture_hessian, NULL, NULL);
    check_context("on a minimiser");
    for (double g = 0, step = UNWRITTEN; g <= 1; g++) {
        REFUSED(trlib_ext_solve(solver, &g, 1, &step));
        check_message(solver, "trlib_ext_new_minimizer");
        REFUSED(trlib_ext_resolve(solver, 1, &step));
        REFUSED(trlib_ext_regularize(solver, 5, &step));
        REFUSED(trlib_ext_find_regularization(solver, 5, 1, 2, &step));
        check_message(solver, "trlib_ext_new_minimizer");
        CHECK_EQUAL(step, UNWRITTEN);
    }
    trlib_ext_free(solver);
}

/* Writing back what `trlib_ext_get` returns changes nothing. */
static void set_what_get_returns(void) {
    Fixture *f = fixture_new("set what get returns", indefinite());
    check_solves(f);
    const long products = f->hessian.calls;
    double *first = copied(f->problem.n, f->step);
    for (trlib_int_t key = TRLIB_EXT_TOLERANCE; key <= TRLIB_EXT_DIMENSION; key++) {
        CHECK_EQUAL(trlib_ext_set(f->solver, key, trlib_ext_get(f->solver, key)), 0);
        check_solves(f);
        CHECK_EQUAL(f->hessian.calls, products);
        CHECK(memcmp(first, f->step, f->problem.n * sizeof *first) == 0);
    }
    free(first);
    fixture_free(f);
}

static void options(void) {
    static const struct {
        trlib_int_t key;
        double initial, good, bad;
    } OPTIONS[] = {
        {TRLIB_EXT_TOLERANCE, 1e-8, 1e-3, -1},
        {TRLIB_EXT_BOUNDARY_TOLERANCE, -1, 0.25, INFINITY},
        {TRLIB_EXT_ABSOLUTE_TOLERANCE, 0, 2, INFINITY},
        {TRLIB_EXT_MAX_ITERATIONS, 100000, 7, 0},
        {TRLIB_EXT_EQUALITY, 0, 1, 2},
        {TRLIB_EXT_GLOBAL, 0, 1, 0.5},
        {TRLIB_EXT_SEED, 0, 0x1p53, 1.5},
        {TRLIB_EXT_REORTHOGONALIZE, 0, 1, -1},
        {TRLIB_EXT_EARLY_STOP, 0, 1, INFINITY},
        {TRLIB_EXT_MEMORY_BUDGET, 0x1p30, 4096, 0.5},
        {TRLIB_EXT_VERIFY, 1, 0, 2},
        {TRLIB_EXT_DIMENSION, -1, 60, 0.5},
    };
    Fixture *f = fixture_new("options", indefinite());
    for (long i = 0; i < COUNT(OPTIONS); i++) {
        trlib_int_t key = OPTIONS[i].key;
        check_context("option %ld", key);
        CHECK_EQUAL(trlib_ext_get(f->solver, key), OPTIONS[i].initial);
        CHECK_EQUAL(trlib_ext_set(f->solver, key, OPTIONS[i].good), 0);
        REFUSED(trlib_ext_set(f->solver, key, OPTIONS[i].bad));
        REFUSED(trlib_ext_set(f->solver, key, NAN));
        REFUSED(trlib_ext_set(f->solver, key, -2));
        CHECK_EQUAL(trlib_ext_get(f->solver, key), OPTIONS[i].good);
        CHECK_EQUAL(trlib_ext_set(f->solver, key, OPTIONS[i].initial), 0);
    }
    for (trlib_int_t key = TRLIB_EXT_MULTIPLIER; key <= TRLIB_EXT_REDUCTIONS; key++) {
        CHECK(isnan(trlib_ext_get(f->solver, key)));
        REFUSED(trlib_ext_set(f->solver, key, 1));
    }
    check_message(f->solver, "no such option");
    check_solves(f);
    CHECK(isnan(trlib_ext_get(f->solver, 0)) && isnan(trlib_ext_get(f->solver, LONG_MIN)));
    fixture_free(f);
}

static void check_nothing_to_continue(Fixture *f) {
    REFUSED(trlib_ext_resolve(f->solver, 1, f->step));
    REFUSED(trlib_ext_regularize(f->solver, 5, f->step));
    REFUSED(trlib_ext_find_regularization(f->solver, 5, 1, 2, f->step));
    check_message(f->solver, "no solve");
}

static void arguments(void) {
    static const double RADII[] = {0, -1, NAN, INFINITY};
    static const double RATIOS[][3] = {{NAN, 1, 2}, {1, -1, 2},  {1, 3, 2},
                                       {1, 0, 0},   {1, NAN, 2}, {1, 1, INFINITY}};
    Fixture *f = fixture_new("arguments", indefinite());
    check_nothing_to_continue(f);
    check_solves(f);
    for (long i = 0; i < COUNT(RADII); i++) {
        f->problem.radius = RADII[i];
        check_fails(f, TRLIB_EXT_ERROR_INPUT, "radius");
        REFUSED(resolve(f, RADII[i]));
    }
    for (long i = 0; i < COUNT(RATIOS); i++) {
        const double *r = RATIOS[i];
        REFUSED(trlib_ext_find_regularization(f->solver, r[0], r[1], r[2], f->step));
    }
    REFUSED(trlib_ext_regularize(f->solver, INFINITY, f->step));
    REFUSED(trlib_ext_set_sum(f->solver, NULL, NULL, -1));
    REFUSED(trlib_ext_solve(f->solver, NULL, 1, f->step));
    REFUSED(trlib_ext_solve(f->solver, f->problem.gradient, 1, NULL));
    REFUSED(trlib_ext_resolve(f->solver, 1, NULL));
    REFUSED(trlib_ext_regularize(f->solver, 5, NULL));
    REFUSED(trlib_ext_find_regularization(f->solver, 5, 1, 2, NULL));
    check_message(f->solver, "NULL");
    /* None of that has harmed the solve, but a new norm ends it. */
    check_minimum(f, resolve(f, 1), &f->problem);
    CHECK_EQUAL(trlib_ext_set_preconditioner(f->solver, fixture_inverse, f), 0);
    check_nothing_to_continue(f);
    fixture_free(f);
}

static void bad_data(void) {
    Fixture *f = fixture_new("bad data", with_metric(indefinite()));
    f->problem.gradient[7] = NAN;
    check_fails(f, TRLIB_EXT_ERROR_NOT_FINITE, "gradient");
    f->problem.gradient[7] = -INFINITY;
    check_fails(f, TRLIB_EXT_ERROR_NOT_FINITE, "gradient");
    f->problem.gradient[7] = 1;
    /* One that g shows at once, and one that only a later gradient does. */
    for (int i = 0; i < 2; i++) {
        f->problem.metric[0] = i == 0 ? -1e-3 : -1;
        check_fails(f, TRLIB_EXT_ERROR_PRECONDITIONER, "semidefinite");
    }
    f->problem.metric[0] = 1;
    check_solves(f);
    fixture_free(f);
}

/* Spoils each call in turn: of the first pass, the second, and the search for the hard case. */
static void spoil_each_call(Fixture *f, Fault *fault, const char *name, long most_unread) {
    static const double ENTRIES[] = {0, NAN, INFINITY};
    long unread = 0;
    check_solves(f);
    for (long at = 1, calls = fault->calls; at <= calls; at++) {
        for (long i = 0; i < COUNT(ENTRIES); i++) {
            check_context("%s, call %ld of %ld, %g", name, at, calls, ENTRIES[i]);
            *fault = (Fault){.at = at, .entry = ENTRIES[i]};
            if (ENTRIES[i] == 0) {
                check_fails(f, TRLIB_EXT_ERROR_CALLBACK, name);
                CHECK_EQUAL(fault->calls, at);
            } else if (solve(f) == TRLIB_EXT_CONVERGED) {
                check_minimum(f, TRLIB_EXT_CONVERGED, &f->problem);
                unread += i == 1;
                continue;
            } else {
                check_fails(f, TRLIB_EXT_ERROR_NOT_FINITE, "not finite");
            }
            check_nothing_to_continue(f);
        }
    }
    CHECK(unread <= most_unread);
    fault->at = 0;
    check_solves(f);
}

static void failing_operators(void) {
    Fixture *f = fixture_new("failing operators", with_metric(problem_linspace(6, -1, 9, 20)));
    f->problem.gradient[0] = 0;
    SET(f, GLOBAL, 1);
    for (int stored = 0; stored <= 1; stored++) {
        SET(f, MEMORY_BUDGET, stored * 1e6);
        spoil_each_call(f, &f->hessian, "Hessian", 0);
        /* Each of two second passes ends with a product that only a further step would read. */
        spoil_each_call(f, &f->inverse, "preconditioner", stored ? 0 : 2);
    }
    fixture_free(f);
}

#if LONG_MAX > 0x7fffffff
/* No address space holds 2^59 bytes, so the solve fails before it reads an entry. */
static void too_large(void) {
    double x = UNWRITTEN;
    trlib_ext_solver *solver = trlib_ext_new(1L << 56, fixture_hessian, NULL);
    check_context("too large");
    CHECK_EQUAL(trlib_ext_solve(solver, &x, 1, &x), TRLIB_EXT_ERROR_MEMORY);
    check_message(solver, "out of memory");
    CHECK_EQUAL(x, UNWRITTEN);
    trlib_ext_free(solver);
}
#else
static void too_large(void) { puts("skipped: too_large needs a 64-bit long"); }
#endif

#ifdef __linux__
static double address_space(void) {
    char line[256];
    double kibibytes = 0;
    FILE *file = fopen("/proc/self/status", "r");
    while (file && fgets(line, sizeof line, file)) sscanf(line, "VmSize: %lf", &kibibytes);
    if (!CHECK(kibibytes > 0)) exit(2);
    fclose(file);
    return 1024 * kibibytes;
}

/* The second product leaves room for less than a vector; valgrind needs that much for itself. */
static int use_up_memory(void *data, trlib_int_t n, const double *x, double *y) {
    struct rlimit limit;
    static int products;
    if (++products == 2 && getrlimit(RLIMIT_AS, &limit) == 0) {
        limit.rlim_cur = address_space() + 0.9 * n * sizeof *x;
        CHECK_EQUAL(setrlimit(RLIMIT_AS, &limit), 0);
    }
    return fixture_hessian(data, n, x, y);
}

/* QEMU accepts a limit on the address space, and drops it. */
static int limits_hold(void) {
    struct rlimit saved, limit, seen;
    CHECK_EQUAL(getrlimit(RLIMIT_AS, &saved), 0);
    limit = saved;
    limit.rlim_cur--;
    CHECK_EQUAL(setrlimit(RLIMIT_AS, &limit), 0);
    CHECK_EQUAL(getrlimit(RLIMIT_AS, &seen), 0);
    CHECK_EQUAL(setrlimit(RLIMIT_AS, &saved), 0);
    return seen.rlim_cur == limit.rlim_cur;
}

/* H has three eigenvalues, each m times, so the problem is of order 3 and takes three steps. */
static void running_out(void) {
    const long m = 400000;
    if (!limits_hold()) {
        puts("skipped: running_out needs RLIMIT_AS");
        return;
    }
    Fixture *f = fixture_new("running out", problem_linspace(3 * m, 0, 1, 1000));
    Problem small = problem_diagonal(3, VALUES(-1, 2, 6), VALUES(sqrt(m), sqrt(m), sqrt(m)), 1000);
    struct rlimit saved;
    for (long i = 0; i < 3 * m; i++) f->problem.diagonal[i] = small.diagonal[i % 3];
    trlib_ext_free(f->solver);
    f->solver = trlib_ext_new(3 * m, use_up_memory, f);
    CHECK_EQUAL(getrlimit(RLIMIT_AS, &saved), 0);
    check_fails(f, TRLIB_EXT_ERROR_MEMORY, "out of memory");
    /* It has started again with fewer stored vectors, before it gave up. */
    CHECK(f->hessian.calls > 2);
    /* The solver is still usable. */
    CHECK_EQUAL(setrlimit(RLIMIT_AS, &saved), 0);
    check_minimum(f, solve(f), &small);
    problem_free(&small);
    fixture_free(f);
}
#else
static void running_out(void) { puts("skipped: running_out needs RLIMIT_AS"); }
#endif

int main(void) {
    no_solver();
    within_a_callback();
    on_a_minimizer();
    set_what_get_returns();
    options();
    arguments();
    bad_data();
    failing_operators();
    running_out();
    too_large();
    return check_summary();
}
