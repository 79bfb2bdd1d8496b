/* The one-call solver's parallel-for. */
#ifndef _WIN32
#include <pthread.h>
#endif

#include "ext.h"

/* Long enough for threads, and no multiple of a cache line. */
#define N 33003
#define MOST_THREADS 3

typedef struct {
    Fault fault;
    long threads; /* 0 runs the tasks backwards on the calling thread */
} Pool;

typedef struct {
    trlib_ext_task task;
    void *work;
    long first, stride, count;
} Share;

#ifndef _WIN32
static void *run_share(void *data) {
    const Share *share = data;
    for (long i = share->first; i < share->count; i += share->stride) share->task(share->work, i);
    return NULL;
}

static void run_on_threads(long threads, Share all) {
    pthread_t ids[MOST_THREADS];
    Share shares[MOST_THREADS];
    for (long t = 0; t < threads; t++) {
        shares[t] = (Share){all.task, all.work, t, threads, all.count};
        if (pthread_create(&ids[t], NULL, run_share, &shares[t]) != 0) exit(2);
    }
    for (long t = 0; t < threads; t++) pthread_join(ids[t], NULL);
}
#endif

static int parallel_for(void *data, trlib_int_t count, trlib_ext_task task, void *work) {
    Pool *pool = data;
    CHECK(count > 1);
    if (fault_strikes(&pool->fault, NULL)) {
        task(work, 1);
        return FAULT_CODE;
    }
    for (long i = count - 1; i >= 0 && pool->threads == 0; i--) task(work, i);
#ifndef _WIN32
    run_on_threads(pool->threads, (Share){task, work, 0, 1, count});
#endif
    return 0;
}

/* H has four eigenvalues, so a solve is short. */
static Problem few_steps(double leftmost, double radius) {
    Problem problem = problem_linspace(N, 0, 1, radius);
    uint64_t state = 1;
    for (long i = 0; i < N; i++) {
        problem.diagonal[i] = leftmost + 3 * (i % 4);
        problem.gradient[i] = uniform(&state, -1, 1);
    }
    return problem;
}

static void same_bits(const char *name, Problem problem, double budget) {
    Fixture *f = fixture_new(name, problem);
    double *serial = allocate(N, sizeof *serial);
    SET(f, MEMORY_BUDGET, budget);
    CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
    check_reported(f);
    CHECK(problem_residual(&problem, f->step, GET(f, MULTIPLIER)) < 1e-8 * sqrt(N));
    memcpy(serial, f->step, N * sizeof *serial);
    for (long threads = 0; threads <= MOST_THREADS; threads++) {
        Pool pool = {.threads = threads};
#ifdef _WIN32
        if (threads > 0) {
            puts("skipped: POSIX threads");
            break;
        }
#endif
        CHECK_EQUAL(trlib_ext_set_parallel_for(f->solver, parallel_for, &pool), 0);
        CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
        CHECK(memcmp(serial, f->step, N * sizeof *serial) == 0);
        CHECK(pool.fault.calls >= 2 * GET(f, ITERATIONS));
    }
    free(serial);
    fixture_free(f);
}

static void failing_pool(void) {
    Fixture *f = fixture_new("failing pool", few_steps(-1, 50));
    Pool pool = {0};
    CHECK_EQUAL(trlib_ext_set_parallel_for(NULL, parallel_for, &pool), TRLIB_EXT_ERROR_INPUT);
    /* The first solve makes more calls, for its new vectors. */
    CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
    CHECK_EQUAL(trlib_ext_set_parallel_for(f->solver, parallel_for, &pool), 0);
    CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
    for (long at = 1, calls = pool.fault.calls; at <= calls; at++) {
        pool.fault = (Fault){.at = at};
        check_fails(f, TRLIB_EXT_ERROR_CALLBACK, "parallel_for returned -42");
        CHECK_EQUAL(pool.fault.calls, at);
    }
    /* Taking the pool away keeps the last solve. */
    CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
    CHECK_EQUAL(trlib_ext_set_parallel_for(f->solver, NULL, NULL), 0);
    pool.fault.calls = 0;
    CHECK_EQUAL(resolve(f, 20), TRLIB_EXT_CONVERGED);
    check_reported(f);
    CHECK_EQUAL(pool.fault.calls, 0);
    fixture_free(f);
}

static void short_vectors(void) {
    Fixture *f = fixture_new("short vectors", indefinite());
    Pool pool = {0};
    CHECK_EQUAL(trlib_ext_set_parallel_for(f->solver, parallel_for, &pool), 0);
    check_solves(f);
    CHECK_EQUAL(pool.fault.calls, 0);
    fixture_free(f);
}

int main(void) {
    same_bits("boundary", few_steps(-1, 50), 1e9);
    same_bits("interior", few_steps(1, 1e3), 1e9);
    same_bits("second pass with a metric", with_metric(few_steps(-1, 50)), 0);
    failing_pool();
    short_vectors();
    return check_summary();
}
