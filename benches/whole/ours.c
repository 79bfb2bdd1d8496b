/* The one-call solver. */
#include <stdlib.h>
#include <trlib/trlib_ext.h>

#include "bench.h"

typedef struct {
    __typeof__(trlib_ext_new) *trlib_ext_new;
    __typeof__(trlib_ext_set) *trlib_ext_set;
    __typeof__(trlib_ext_set_preconditioner) *trlib_ext_set_preconditioner;
    __typeof__(trlib_ext_set_parallel_for) *trlib_ext_set_parallel_for;
    __typeof__(trlib_ext_solve) *trlib_ext_solve;
    __typeof__(trlib_ext_resolve) *trlib_ext_resolve;
    __typeof__(trlib_ext_get) *trlib_ext_get;
    __typeof__(trlib_ext_message) *trlib_ext_message;
    __typeof__(trlib_ext_free) *trlib_ext_free;
} Api;

static Api ours, baseline;

typedef struct {
    const Api *api;
    Problem *problem;
    trlib_ext_solver *solver;
} State;

static void load_into(Api *api, const char *path) {
    void *library = open_library(path);
    BIND(*api, library, trlib_ext_new);
    BIND(*api, library, trlib_ext_set);
    BIND(*api, library, trlib_ext_set_preconditioner);
    BIND(*api, library, trlib_ext_solve);
    BIND(*api, library, trlib_ext_resolve);
    BIND(*api, library, trlib_ext_get);
    BIND(*api, library, trlib_ext_message);
    BIND(*api, library, trlib_ext_free);
}

static void load(const char *path) { load_into(&ours, path); }

static void load_baseline(const char *path) { load_into(&baseline, path); }

/* Apart from the rest, as an older build does not have it. */
static void load_pooled(const char *path) {
    BIND(ours, open_library(path), trlib_ext_set_parallel_for);
}

static int hessian(void *problem, trlib_int_t n, const double *x, double *y) {
    (void)n;
    multiply(problem, x, y);
    return 0;
}

static int inverse(void *problem, trlib_int_t n, const double *x, double *y) {
    (void)n;
    precondition(problem, x, y);
    return 0;
}

static int parallel_for(void *data, trlib_int_t count, trlib_ext_task task, void *work) {
    const Problem *problem = data;
#pragma omp parallel for schedule(static) num_threads(problem->threads)
    for (trlib_int_t i = 0; i < count; i++) task(work, i);
    return 0;
}

static State *create_with(const Api *api, Problem *problem, long vectors) {
    State *state = allocate(1, sizeof *state);
    trlib_ext_solver *solver = api->trlib_ext_new(problem->n, hessian, problem);
    api->trlib_ext_set(solver, TRLIB_EXT_TOLERANCE, problem->tolerance);
    api->trlib_ext_set(solver, TRLIB_EXT_MAX_ITERATIONS, problem->max_iterations);
    api->trlib_ext_set(solver, TRLIB_EXT_EARLY_STOP, problem->early_stop);
    if (vectors != DEFAULT_VECTORS)
        api->trlib_ext_set(solver, TRLIB_EXT_MEMORY_BUDGET, vectors * problem->n * sizeof(double));
    if (problem->inverse) api->trlib_ext_set_preconditioner(solver, inverse, problem);
    *state = (State){api, problem, solver};
    return state;
}

static void *create(Problem *problem, long vectors) { return create_with(&ours, problem, vectors); }

static void *create_baseline(Problem *problem, long vectors) {
    return create_with(&baseline, problem, vectors);
}

static void *create_pooled(Problem *problem, long vectors) {
    State *state = create(problem, vectors);
    ours.trlib_ext_set_parallel_for(state->solver, parallel_for, problem);
    return state;
}

static void solve(void *opaque, int again, double radius, double *step) {
    State *state = opaque;
    const Api *api = state->api;
    const Problem *problem = state->problem;
    trlib_int_t status =
        again ? api->trlib_ext_resolve(state->solver, radius, step)
              : api->trlib_ext_solve(state->solver, problem->gradient, radius, step);
    const int solved = status == TRLIB_EXT_CONVERGED || status == TRLIB_EXT_STOPPED_EARLY;
    if (problem->cut_short ? status != TRLIB_EXT_ITERATION_LIMIT : !solved)
        fail("%s, ours: %s", problem->name, api->trlib_ext_message(state->solver));
}

static void destroy(void *opaque) {
    State *state = opaque;
    state->api->trlib_ext_free(state->solver);
    free(state);
}

void survey(Problem *problem) {
    State *state = create(problem, 0);
    double *step = allocate(problem->n, sizeof *step);
    solve(state, 0, problem->radius, step);
    problem->steps = ours.trlib_ext_get(state->solver, TRLIB_EXT_ITERATIONS);
    problem->multiplier = ours.trlib_ext_get(state->solver, TRLIB_EXT_MULTIPLIER);
    destroy(state);
    free(step);
}

const Solver OURS = {"ours", load, create, solve, destroy};
const Solver POOLED = {"ours on threads", load_pooled, create_pooled, solve, destroy};
const Solver BASELINE = {"the baseline", load_baseline, create_baseline, solve, destroy};
