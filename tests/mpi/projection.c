/* Equality-constrained solves on the ranks of MPI, with H = diag(1, 2, 3) and g = (1 + c, c, c).
 * A fourth rank has no entry. */
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <trlib/trlib_ext.h>

typedef trlib_int_t Setter(trlib_ext_solver *, trlib_ext_operator, void *);

static int rank, first, count;

static int sum(void *data, trlib_int_t n, double *values) {
    (void)data;
    return MPI_Allreduce(MPI_IN_PLACE, values, (int)n, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}

static int hessian(void *data, trlib_int_t n, const double *x, double *y) {
    (void)data;
    for (int i = 0; i < n; i++) y[i] = (first + i + 1) * x[i];
    return 0;
}

/* `data` is NULL, or points to the rank on which this fails. */
static int subtract_mean(void *data, trlib_int_t n, const double *x, double *y) {
    double total = 0;
    for (int i = 0; i < n; i++) total += x[i];
    sum(NULL, 1, &total);
    for (int i = 0; i < n; i++) y[i] = x[i] - total / 3;
    return data && *(int *)data == rank;
}

/* For A = [1 1 1; 1 1 1.001], through the Cholesky factor of AA'. */
static int by_cholesky(void *data, trlib_int_t n, const double *x, double *y) {
    const double b[] = {1, 1, 1.001};
    const double l11 = sqrt(3), l21 = 3.001 / l11, l22 = sqrt(2 + b[2] * b[2] - l21 * l21);
    double ax[2] = {0, 0};
    (void)data;
    for (int i = 0; i < n; i++) ax[0] += x[i];
    for (int i = 0; i < n; i++) ax[1] += b[first + i] * x[i];
    sum(NULL, 2, ax);
    const double w2 = (ax[1] - l21 * ax[0] / l11) / l22 / l22, w1 = (ax[0] / l11 - l21 * w2) / l11;
    for (int i = 0; i < n; i++) y[i] = x[i] - (w1 + w2 * b[first + i]);
    return 0;
}

typedef struct {
    trlib_ext_operator project;
    double c, radius, minimum;
} Case;

static const Case CASES[] = {
    {subtract_mean, 1e8, 0.1, -0.074195},
    {subtract_mean, 1e9, 0.1, -0.074195},
    {by_cholesky, 0, 1, -1.0 / 6},
};

static trlib_int_t solve(Setter *set, Case with, void *data, double budget, double *s) {
    const double g[] = {1 + with.c, with.c, with.c};
    trlib_ext_solver *solver = trlib_ext_new(count, hessian, NULL);
    trlib_ext_set_sum(solver, sum, NULL, first);
    trlib_ext_set(solver, TRLIB_EXT_MEMORY_BUDGET, budget);
    set(solver, with.project, data);
    const trlib_int_t status = trlib_ext_solve(solver, g + first, with.radius, s);
    trlib_ext_free(solver);
    return status;
}

static int is_solved(Setter *set, Case with, double budget) {
    double s[3] = {0}, objective = 0, violation = 0;
    const trlib_int_t status = solve(set, with, NULL, budget, s);
    for (int i = 0; i < count; i++) {
        objective += s[i] * ((first + i + 1) * s[i] / 2 + (first + i == 0));
        violation += s[i];
    }
    sum(NULL, 1, &objective);
    sum(NULL, 1, &violation);
    if (status == 0 && fabs(objective - with.minimum) < 1e-6 && fabs(violation) < 1e-9) return 1;
    printf("c = %g: status %ld, objective %g, violation %g\n", with.c, status, objective, violation);
    return 0;
}

/* M = diag(1, 2, 4). */
static int metric(void *data, trlib_int_t n, const double *x, double *y) {
    (void)data;
    for (int i = 0; i < n; i++) y[i] = (1 << (first + i)) * x[i];
    return 0;
}

/* Solves My + c(1, 1, 1) = x with sum(y) = 0. */
static int constraint_inverse(void *data, trlib_int_t n, const double *x, double *y) {
    double total = 0;
    (void)data;
    for (int i = 0; i < n; i++) total += x[i] / (1 << (first + i));
    sum(NULL, 1, &total);
    for (int i = 0; i < n; i++) y[i] = (x[i] - total / 1.75) / (1 << (first + i));
    return 0;
}

/* For g = (1 + t, 1, 1 - t) the step is t(-7, 2, 5)/11, which only the metric can find. */
static int needs_and_uses_metric(void) {
    const double t = 1e-10, g[] = {1 + t, 1, 1 - t}, expected[] = {-7, 2, 5};
    double s[3];
    trlib_ext_solver *solver = trlib_ext_new(count, hessian, NULL);
    trlib_ext_set_sum(solver, sum, NULL, first);
    trlib_ext_set_preconditioner(solver, constraint_inverse, NULL);
    int passed = trlib_ext_solve(solver, g + first, 1, s) == TRLIB_EXT_INACCURATE;
    passed &= trlib_ext_get(solver, TRLIB_EXT_NEEDS_METRIC) == 1;
    trlib_ext_set_metric(solver, metric, NULL);
    passed &= trlib_ext_solve(solver, g + first, 1, s) == TRLIB_EXT_CONVERGED;
    for (int i = 0; i < count; i++) passed &= fabs(11 * s[i] / t - expected[first + i]) < 1e-3;
    trlib_ext_free(solver);
    return passed;
}

int main(void) {
    int ranks, passed = 1, failing_rank = 0;
    double s[3];
    MPI_Init(NULL, NULL);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    first = 3 * rank / ranks;
    count = 3 * (rank + 1) / ranks - first;
    for (int i = 0; i < 3; i++) {
        for (double budget = 0; budget <= 1e6; budget += 1e6) {
            passed &= is_solved(trlib_ext_set_projection, CASES[i], budget);
            passed &= is_solved(trlib_ext_set_preconditioner, CASES[i], budget);
        }
    }
    passed &= needs_and_uses_metric();
    /* A projection that fails on one rank ends the solve on all. */
    const trlib_int_t status = solve(trlib_ext_set_projection, CASES[0], &failing_rank, 1e6, s);
    passed &= status == (rank == 0 ? TRLIB_EXT_ERROR_CALLBACK : TRLIB_EXT_ERROR_OTHER_RANK);
    if (!passed) printf("rank %d of %d: FAILED\n", rank, ranks);
    MPI_Finalize();
    return !passed;
}
