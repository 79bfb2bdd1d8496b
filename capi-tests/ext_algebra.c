/* The one-call solver on the caller's own vectors. Each array holds an index, or 0 if new. */
#include "ext.h"

#define MOST_VECTORS 400

typedef struct {
    Fixture *f;
    double *vectors[MOST_VECTORS];
    const double *names[MOST_VECTORS];
    long live, most_live;
    Fault fault;
    const char *last_words; /* if the last call has failed */
    double gradient, step; /* the names of the fixture's own two */
} Store;

static const double *read_vector(const Store *store, const double *name) {
    long index = (long)*name;
    if (!CHECK(index > 0 && index < MOST_VECTORS && store->names[index] == name)) exit(1);
    return store->vectors[index];
}

/* A new vector is uninitialised, so that valgrind sees it being read. */
static double *write_vector(Store *store, double *name) {
    for (long index = 1; *name == 0 && index < MOST_VECTORS; index++) {
        if (store->names[index]) continue;
        store->vectors[index] = allocate(store->f->problem.n, sizeof(double));
        store->names[index] = name;
        *name = index;
        if (++store->live > store->most_live) store->most_live = store->live;
    }
    return (double *)read_vector(store, name);
}

static int finish(Store *store, const char *words) {
    store->last_words = words;
    return fault_strikes(&store->fault, NULL);
}

static int hessian(void *data, trlib_int_t n, const double *x, double *y) {
    Store *store = data;
    Fixture *f = store->f;
    CHECK_EQUAL(n, 1);
    return fixture_hessian(f, f->problem.n, read_vector(store, x), write_vector(store, y));
}

static int inner(void *data, const double *x, const double *y, double *result) {
    Store *store = data;
    *result = dot(store->f->problem.n, read_vector(store, x), read_vector(store, y));
    return finish(store, "dot returned -42");
}

static int combine(void *data, double *y, double a, const double *x, double b) {
    Store *store = data;
    const double *from = read_vector(store, x);
    double *to = write_vector(store, y);
    for (long i = 0; i < store->f->problem.n; i++) to[i] = a * from[i] + (b == 0 ? 0 : b * to[i]);
    return finish(store, "combine returned -42");
}

static int randomize(void *data, double *x, double seed) {
    Store *store = data;
    uint64_t state = (uint64_t)seed;
    double *to = write_vector(store, x);
    CHECK_EQUAL(seed, 5);
    for (long i = 0; i < store->f->problem.n; i++) to[i] = uniform(&state, -1, 1);
    return finish(store, "randomize returned -42");
}

static int release(void *data, double *x) {
    Store *store = data;
    /* Like any callback this one may not use its solver, even while that is being freed. */
    trlib_ext_solver *solver = store->f->solver;
    CHECK_EQUAL(trlib_ext_resolve(solver, 1, &store->step), TRLIB_EXT_ERROR_INPUT);
    check_message(solver, "busy");
    trlib_ext_free(solver);
    if (*x == 0) return 1;
    free((double *)read_vector(store, x));
    store->names[(long)*x] = NULL;
    store->live--;
    return 1;
}

static long use_algebra(Store *store, trlib_ext_randomize random) {
    double bytes = store->f->problem.n * sizeof(double);
    return trlib_ext_set_algebra(store->f->solver, inner, combine, random, release, store, bytes);
}

static Fixture *store_open(Store *store, const char *name, Problem problem) {
    Fixture *f = fixture_new(name, problem);
    *store = (Store){.f = f, .vectors = {NULL, problem.gradient, f->step}};
    store->gradient = 1;
    store->step = 2;
    store->names[1] = &store->gradient;
    store->names[2] = &store->step;
    trlib_ext_free(f->solver);
    f->solver = trlib_ext_new(1, hessian, store);
    CHECK_EQUAL(use_algebra(store, randomize), 0);
    SET(f, SEED, 5);
    return f;
}

static void store_close(Store *store) {
    fixture_free(store->f);
    CHECK_EQUAL(store->live, 0);
}

static long store_solve(Store *store) {
    Fixture *f = store->f;
    store->fault.calls = 0;
    return trlib_ext_solve(f->solver, &store->gradient, f->problem.radius, &store->step);
}

static void check_problem(const char *name, Problem problem, int global) {
    Store store;
    Fixture *f = store_open(&store, name, problem);
    SET(f, GLOBAL, global);
    check_minimum(f, store_solve(&store), &problem);
    CHECK(store.live > GET(f, ITERATIONS));
    /* A new algebra releases the old one's vectors. */
    CHECK_EQUAL(use_algebra(&store, randomize), 0);
    CHECK_EQUAL(store.live, 0);
    CHECK_EQUAL(trlib_ext_resolve(f->solver, 1, &store.step), TRLIB_EXT_ERROR_INPUT);
    for (int vectors = 0; vectors <= 10; vectors += 10) {
        store.most_live = 0;
        SET(f, MEMORY_BUDGET, vectors * problem.n * sizeof(double));
        check_minimum(f, store_solve(&store), &problem);
        CHECK(store.most_live > vectors && store.most_live <= vectors + (global ? 17 : 8));
    }
    store_close(&store);
}

/* Solves H = diag(1 ... 1e8), which needs more than n iterations, and returns their number. */
static long iterations_with(double bytes, double dimension, double *step) {
    Store store;
    Problem problem = problem_linspace(10, 1, 1, 1e3);
    for (long i = 0; i < problem.n; i++) problem.diagonal[i] = pow(1e8, i / 9.0);
    Fixture *f = store_open(&store, "bytes and dimension", problem);
    CHECK_EQUAL(trlib_ext_set_algebra(f->solver, inner, combine, NULL, release, &store, bytes), 0);
    SET(f, DIMENSION, dimension);
    check_minimum(f, store_solve(&store), &problem);
    memcpy(step, f->step, problem.n * sizeof *step);
    const long iterations = GET(f, ITERATIONS);
    store_close(&store);
    return iterations;
}

/* `bytes` concerns memory alone. */
static void bytes_and_dimension(void) {
    double expected[10], step[10];
    for (double dimension = -1; dimension <= 10; dimension += 11) {
        const long iterations = iterations_with(80, dimension, expected);
        for (double bytes = 0; bytes <= 8; bytes += 8) {
            CHECK_EQUAL(iterations_with(bytes, dimension, step), iterations);
            CHECK(memcmp(step, expected, sizeof step) == 0);
        }
    }
}

static void failing_arithmetic(void) {
    Store store;
    Fixture *f = store_open(&store, "failing arithmetic", problem_linspace(4, -1, 5, 20));
    f->problem.gradient[0] = 0;
    SET(f, GLOBAL, 1);
    /* The first solve makes more calls, for its new vectors. */
    for (int i = 0; i < 2; i++) check_minimum(f, store_solve(&store), &f->problem);
    for (long at = 1, calls = store.fault.calls; at <= calls; at++) {
        check_context("failing arithmetic, call %ld of %ld", at, calls);
        store.fault.at = at;
        CHECK_EQUAL(store_solve(&store), TRLIB_EXT_ERROR_CALLBACK);
        CHECK_EQUAL(store.fault.calls, at);
        check_message(f->solver, store.last_words);
    }
    store.fault.at = 0;
    check_minimum(f, store_solve(&store), &f->problem);
    store_close(&store);
}

static void incomplete(void) {
    Store store;
    Fixture *f = store_open(&store, "incomplete algebra", indefinite());
    trlib_ext_solver *empty = trlib_ext_new(0, hessian, &store);
    const long statuses[] = {
        trlib_ext_set_algebra(f->solver, NULL, combine, NULL, NULL, &store, 8),
        trlib_ext_set_algebra(f->solver, inner, NULL, NULL, NULL, &store, 8),
        trlib_ext_set_algebra(f->solver, inner, combine, NULL, NULL, &store, -1),
        trlib_ext_set_algebra(f->solver, inner, combine, NULL, NULL, &store, NAN),
        trlib_ext_set_algebra(empty, inner, combine, NULL, NULL, &store, 8),
    };
    for (long i = 0; i < COUNT(statuses); i++) CHECK_EQUAL(statuses[i], TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(use_algebra(&store, NULL), 0);
    check_minimum(f, store_solve(&store), &f->problem);
    SET(f, GLOBAL, 1);
    CHECK_EQUAL(store_solve(&store), TRLIB_EXT_ERROR_INPUT);
    /* With g = 0 on the boundary the need shows only during the solve. */
    SET(f, GLOBAL, 0);
    SET(f, EQUALITY, 1);
    memset(f->problem.gradient, 0, f->problem.n * sizeof(double));
    CHECK_EQUAL(store_solve(&store), TRLIB_EXT_ERROR_CALLBACK);
    check_message(f->solver, "needs randomize");
    trlib_ext_free(empty);
    store_close(&store);
}

int main(void) {
    check_problem("interior", problem_linspace(60, 1, 30, 10), 0);
    check_problem("indefinite", indefinite(), 0);
    check_problem("hard case", hard_case(), 1);
    bytes_and_dimension();
    failing_arithmetic();
    incomplete();
    return check_summary();
}
