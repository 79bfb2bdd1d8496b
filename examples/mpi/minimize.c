/* Minimises sum (x_i^2 - 1)^2 / 4 + STIFFNESS sum (x_{i+1} - x_i)^2 / 2, with the chain of x_i
 * divided among MPI ranks. The minimum is 0, where all are 1 or all are -1; x = 0 is a saddle.
 * Within the bounds 1.5 <= x_i <= 2.5, the minimum has all x_i on their lower bound.
 *
 * Build it as `run` builds stencil.c, and start it with `launch`. It checks its own results. */
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <trlib/trlib_ext_minimize.h>

#define LENGTH 61
#define STIFFNESS 1000.0

typedef enum {
    EXACT, GRADIENTS, RESUMED, DIAGONAL, SADDLE, BOUNDS, NAN_VALUE, STOP, FAILURE, OPTION, SLIP, CASES
} Case;
static const char *const NAMES[CASES] = {
    "exact", "gradients alone", "one callback, resumed", "diagonal", "saddle", "bounds",
    "NaN on one rank", "stop on one rank", "failure on one rank", "a tolerance on one rank",
    "a wrong gradient on one rank"};

typedef struct {
    int rank, ranks, values;
    Case trouble; /* EXACT on all ranks but the last */
} Chain;

/* Sets y = STIFFNESS L x, where L is the Laplacian of the chain. */
static int couple(const Chain *chain, trlib_int_t n, const double *x, double *y) {
    const int left = chain->rank > 0 ? chain->rank - 1 : MPI_PROC_NULL;
    const int right = chain->rank + 1 < chain->ranks ? chain->rank + 1 : MPI_PROC_NULL;
    double before = x[0], after = x[n - 1];
    int failed = MPI_Sendrecv(x, 1, MPI_DOUBLE, left, 0, &after, 1, MPI_DOUBLE, right, 0,
                              MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    failed |= MPI_Sendrecv(x + n - 1, 1, MPI_DOUBLE, right, 0, &before, 1, MPI_DOUBLE, left, 0,
                           MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    for (trlib_int_t i = 0; i < n; i++)
        y[i] = STIFFNESS * (2 * x[i] - (i > 0 ? x[i - 1] : before) - (i + 1 < n ? x[i + 1] : after));
    return failed;
}

/* This rank's share. The library adds them up. */
static int value(void *data, trlib_int_t n, const double *x, double *f) {
    Chain *chain = data;
    double pull[LENGTH];
    int failed = couple(chain, n, x, pull);
    *f = 0;
    for (trlib_int_t i = 0; i < n; i++) *f += pow(x[i] * x[i] - 1, 2) / 4 + x[i] * pull[i] / 2;
    if (++chain->values != 3) return failed;
    if (chain->trouble == NAN_VALUE) *f = NAN;
    return failed || chain->trouble == FAILURE;
}

static int gradient(void *data, trlib_int_t n, const double *x, double *g) {
    int failed = couple(data, n, x, g);
    for (trlib_int_t i = 0; i < n; i++) g[i] += (x[i] * x[i] - 1) * x[i];
    if (((Chain *)data)->trouble == SLIP) g[n - 1] *= 2;
    return failed;
}

static int both(void *data, trlib_int_t n, const double *x, double *f, double *g) {
    const int failed = value(data, n, x, f);
    return gradient(data, n, x, g) || failed;
}

static int hessian(void *data, trlib_int_t n, const double *x, const double *v, double *y) {
    int failed = couple(data, n, v, y);
    for (trlib_int_t i = 0; i < n; i++) y[i] += (3 * x[i] * x[i] - 1) * v[i];
    return failed;
}

/* But for the two ends, which a preconditioner can afford to get wrong. */
static int diagonal(void *data, trlib_int_t n, const double *x, double *d) {
    (void)data;
    for (trlib_int_t i = 0; i < n; i++) d[i] = 3 * x[i] * x[i] - 1 + 2 * STIFFNESS;
    return 0;
}

static int monitor(void *data, trlib_int_t n, const double *x, const double *g, trlib_int_t steps,
                   trlib_int_t products, double f, double norm, double radius, double ratio) {
    (void)n, (void)x, (void)g, (void)products, (void)f, (void)norm, (void)radius, (void)ratio;
    return ((Chain *)data)->trouble == STOP && steps == 2;
}

static int sum(void *data, trlib_int_t count, double *values) {
    (void)data;
    return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

static trlib_int_t call(trlib_ext_solver *solver, Case which, double *lower, double *upper, double *x) {
    if (which == SLIP) return trlib_ext_check_derivatives(solver, NULL, NULL, x);
    if (which == BOUNDS) return trlib_ext_minimize_within(solver, lower, upper, x, NULL);
    if (which == RESUMED) trlib_ext_set(solver, TRLIB_EXT_MAX_EVALUATIONS, 50);
    trlib_int_t status = trlib_ext_minimize(solver, x, NULL);
    while (status == TRLIB_EXT_EVALUATION_LIMIT) status = trlib_ext_resume(solver, x, NULL);
    return status;
}

static trlib_int_t expected_status(Case which, int last, int ranks) {
    switch (which) {
    case STOP: return TRLIB_EXT_STOPPED;
    case FAILURE: return last ? TRLIB_EXT_ERROR_CALLBACK : TRLIB_EXT_ERROR_OTHER_RANK;
    case OPTION: return ranks > 1 ? TRLIB_EXT_ERROR_INPUT : TRLIB_EXT_CONVERGED;
    case SLIP: return TRLIB_EXT_WRONG_GRADIENT;
    default: return TRLIB_EXT_CONVERGED;
    }
}

/* Returns the number of things that went wrong, on all ranks together. */
static double run(Case which, int rank, int ranks) {
    const int first = LENGTH * rank / ranks, n = LENGTH * (rank + 1) / ranks - first;
    const int last = rank + 1 == ranks;
    Chain chain = {rank, ranks, 0, last ? which : EXACT};
    double x[LENGTH], lower[LENGTH], upper[LENGTH];
    for (int i = 0; i < n; i++) {
        x[i] = which == SADDLE ? 0 : 2 + sin(first + i);
        lower[i] = 1.5;
        upper[i] = 2.5;
    }

    trlib_ext_solver *solver =
        which == RESUMED ? trlib_ext_new_combined_minimizer(n, both, NULL, &chain)
                         : trlib_ext_new_minimizer(n, value, gradient,
                                                   which == GRADIENTS ? NULL : hessian, &chain);
    trlib_ext_set_sum(solver, sum, NULL, first);
    trlib_ext_set_monitor(solver, monitor, &chain);
    trlib_ext_set_diagonal(solver, which == DIAGONAL ? diagonal : NULL, NULL);
    trlib_ext_set(solver, TRLIB_EXT_LEAVE_SADDLES, which == SADDLE);
    trlib_ext_set(solver, TRLIB_EXT_TABLE, which == SADDLE && rank == 0);
    if (chain.trouble == OPTION) trlib_ext_set(solver, TRLIB_EXT_GRADIENT_TOLERANCE, 1e-8);

    const trlib_int_t expected = expected_status(which, last, ranks);
    double wrong = call(solver, which, lower, upper, x) != expected;
    wrong += which == SLIP && trlib_ext_get(solver, TRLIB_EXT_WORST_ENTRY) != LENGTH - 1;
    for (int i = 0; i < n && expected == TRLIB_EXT_CONVERGED; i++)
        wrong += which == BOUNDS ? x[i] != lower[i] : !(fabs(fabs(x[i]) - 1) <= 1e-7);
    sum(NULL, 1, &wrong);
    if (rank == 0)
        printf("%s: %s%s\n", NAMES[which], trlib_ext_message(solver), wrong ? ", WRONG" : "");
    trlib_ext_free(solver);
    return wrong;
}

int main(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    double wrong = ranks > LENGTH;
    if (wrong && rank == 0) fprintf(stderr, "At most %d ranks.\n", LENGTH);
    for (int which = 0; which < CASES && ranks <= LENGTH; which++) wrong += run(which, rank, ranks);
    MPI_Finalize();
    return wrong != 0;
}
