/* GALAHAD's GLTR through its C interface. The wheel has no headers, so they are declared here. */
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "bench.h"

enum { START = 1, PRECONDITION = 2, MULTIPLY = 3, RESTART = 4, RESET_RESIDUAL = 5 };

/* `gltr_control_type` of GALAHAD 5.5. */
typedef struct {
    bool f_indexing;
    int error, out, print_level, itmax, lanczos_itmax, extra_vectors, ritz_printout_device;
    double stop_relative, stop_absolute, fraction_opt, f_min, rminvr_zero, f_0;
    bool unitm, other_flags[6];
    char ritz_file_name[31], prefix[31];
} Control;

static struct {
    void (*gltr_initialize)(void **data, Control *control, int *status);
    void (*gltr_import_control)(Control *control, void **data, int *status);
    void (*gltr_solve_problem)(void **data, int *status, int n, double radius, double *x, double *r,
                               double *vector);
    void (*gltr_terminate)(void **data, Control *control, void *inform);
} api;

typedef struct {
    Problem *problem;
    void *data;
    Control control;
    double *residual, *vector;
} State;

static void load(const char *path) {
    void *library = open_library(path);
    BIND(api, library, gltr_initialize);
    BIND(api, library, gltr_import_control);
    BIND(api, library, gltr_solve_problem);
    BIND(api, library, gltr_terminate);
}

static void *create(Problem *problem, long vectors) {
    State *d = allocate(1, sizeof *d);
    Control *control = &d->control;
    int status;
    *d = (State){.problem = problem};
    d->residual = allocate(problem->n, sizeof(double));
    d->vector = allocate(problem->n, sizeof(double));
    api.gltr_initialize(&d->data, control, &status);
    if (control->itmax != -1 || control->fraction_opt != 1 || !control->unitm)
        fail("this GALAHAD lays out gltr_control_type differently");
    control->itmax = control->lanczos_itmax = problem->max_iterations;
    control->unitm = !problem->inverse;
    control->stop_relative = problem->tolerance;
    /* The original's threshold. The default would end some solves short of the tolerance. */
    control->rminvr_zero = 0x1p-104;
    if (vectors != DEFAULT_VECTORS) control->extra_vectors = vectors;
    api.gltr_import_control(control, &d->data, &status);
    return d;
}

static void solve(void *state, int again, double radius, double *step) {
    State *d = state;
    Problem *problem = d->problem;
    int status = again ? RESTART : START;
    for (long calls = 0; status > 0 && calls < 6 * problem->max_iterations + 20; calls++) {
        if (status == MULTIPLY) multiply(problem, d->vector, d->vector);
        else if (status == PRECONDITION) precondition(problem, d->vector, d->vector);
        else if (calls == 0 || status == RESET_RESIDUAL)
            memcpy(d->residual, problem->gradient, problem->n * sizeof(double));
        api.gltr_solve_problem(&d->data, &status, problem->n, radius, step, d->residual, d->vector);
    }
    if (status != 0) fail("%s, GLTR: status %d", problem->name, status);
}

static void destroy(void *state) {
    State *d = state;
    double inform[128] = {0}; /* room for a `gltr_inform_type` */
    api.gltr_terminate(&d->data, &d->control, inform);
    free(d->residual);
    free(d->vector);
    free(d);
}

const Solver GLTR = {"GLTR", load, create, solve, destroy};
