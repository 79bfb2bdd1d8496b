/* The one-call solver. */
#include <stdlib.h>
#include <trlib/trlib_ext.h>

#include "bench.h"

static struct {
    __typeof__(trlib_ext_new) *trlib_ext_new;
    __typeof__(trlib_ext_set) *trlib_ext_set;
    __typeof__(trlib_ext_solve) *trlib_ext_solve;
    __typeof__(trlib_ext_resolve) *trlib_ext_resolve;
    __typeof__(trlib_ext_message) *trlib_ext_message;
    __typeof__(trlib_ext_free) *trlib_ext_free;
} api;

typedef struct {
    Problem *problem;
    trlib_ext_solver *solver;
} State;

static void load(const char *path) {
    void *library = open_library(path);
    BIND(api, library, trlib_ext_new);
    BIND(api, library, trlib_ext_set);
    BIND(api, library, trlib_ext_solve);
    BIND(api, library, trlib_ext_resolve);
    BIND(api, library, trlib_ext_message);
    BIND(api, library, trlib_ext_free);
}

static int hessian(void *problem, trlib_int_t n, const double *x, double *y) {
    (void)n;
    multiply(problem, x, y);
    return 0;
}

static void *create(Problem *problem, long vectors) {
    State *state = allocate(1, sizeof *state);
    trlib_ext_solver *solver = api.trlib_ext_new(problem->n, hessian, problem);
    api.trlib_ext_set(solver, TRLIB_EXT_TOLERANCE, problem->tolerance);
    api.trlib_ext_set(solver, TRLIB_EXT_MAX_ITERATIONS, problem->max_iterations);
    api.trlib_ext_set(solver, TRLIB_EXT_EARLY_STOP, problem->early_stop);
    if (vectors != DEFAULT_VECTORS)
        api.trlib_ext_set(solver, TRLIB_EXT_MEMORY_BUDGET, vectors * problem->n * sizeof(double));
    *state = (State){problem, solver};
    return state;
}

static void solve(void *opaque, int again, double radius, double *step) {
    State *state = opaque;
    const Problem *problem = state->problem;
    trlib_int_t status =
        again ? api.trlib_ext_resolve(state->solver, radius, step)
              : api.trlib_ext_solve(state->solver, problem->gradient, radius, step);
    if (status != TRLIB_EXT_CONVERGED && status != TRLIB_EXT_STOPPED_EARLY)
        fail("%s, ours: %s", problem->name, api.trlib_ext_message(state->solver));
}

static void destroy(void *state) {
    api.trlib_ext_free(((State *)state)->solver);
    free(state);
}

const Solver OURS = {"ours", load, create, solve, destroy};
