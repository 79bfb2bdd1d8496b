/* A trust-region subproblem on a 2-D grid whose rows are divided among MPI ranks.
 *
 * H is the five-point Laplacian, zero outside the grid, less SHIFT times I. See `run`. */
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <trlib/trlib_ext.h>

#define SHIFT 0.5
#define LARGEST_SIDE 40000

/* This rank's rows of the grid, and room for the row of each neighbour. */
typedef struct {
    int side, first_row, rows;
    int above, below;
    double *halo_above, *halo_below;
    double noise;
} Slice;

typedef struct {
    const char *name;
    double radius; /* over the side of the grid */
    int hard;      /* g is orthogonal to the leftmost eigenvector */
    trlib_int_t option;
    double value;
    double noise; /* the relative error of a product, which differs each time */
} Case;

static const Case CASES[] = {
    {"ordinary", 2, 0, TRLIB_EXT_GLOBAL, 0, 0},
    {"hard", 1000, 1, TRLIB_EXT_GLOBAL, 1, 0},
    {"low-memory", 2, 0, TRLIB_EXT_MEMORY_BUDGET, 0, 0},
    {"reorthogonalized", 2, 0, TRLIB_EXT_REORTHOGONALIZE, 1, 0},
    {"inexact", 1000, 0, TRLIB_EXT_MEMORY_BUDGET, 0, 1e-14},
    {"repaired", 2, 0, TRLIB_EXT_TOLERANCE, 0, 0},
};

/* Sends a row to one neighbour, and receives the other neighbour's. */
static int pass_row(const double *row, int to, double *halo, int from, int side) {
    return MPI_Sendrecv(row, side, MPI_DOUBLE, to, 0, halo, side, MPI_DOUBLE, from, 0,
                        MPI_COMM_WORLD, MPI_STATUS_IGNORE) != MPI_SUCCESS;
}

static int hessian(void *data, trlib_int_t n, const double *x, double *y) {
    const Slice *slice = data;
    const int side = slice->side;
    int failed = pass_row(x, slice->above, slice->halo_below, slice->below, side);
    failed |= pass_row(x + n - side, slice->below, slice->halo_above, slice->above, side);
    for (int r = 0; r < slice->rows; r++, x += side, y += side) {
        const double *above = r > 0 ? x - side : slice->halo_above;
        const double *below = r + 1 < slice->rows ? x + side : slice->halo_below;
        for (int c = 0; c < side; c++) {
            double beside = (c > 0 ? x[c - 1] : 0) + (c + 1 < side ? x[c + 1] : 0);
            y[c] = (4 - SHIFT) * x[c] - beside - (above[c] + below[c]);
            if (slice->noise > 0) y[c] *= 1 + slice->noise * (2.0 * rand() / RAND_MAX - 1);
        }
    }
    return failed;
}

static int sum(void *communicator, trlib_int_t count, double *values) {
    return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM,
                         *(MPI_Comm *)communicator) != MPI_SUCCESS;
}

static double *zeros(size_t count) {
    double *values = calloc(count, sizeof *values);
    if (!values) {
        fputs("out of memory\n", stderr);
        MPI_Abort(MPI_COMM_WORLD, 1);
    }
    return values;
}

/* At the grid's edges there is no neighbour, and the halo stays zero. */
static Slice slice_new(int side, int rank, int ranks) {
    Slice slice = {.side = side, .halo_above = zeros(side), .halo_below = zeros(side)};
    slice.first_row = (int)((long long)side * rank / ranks);
    slice.rows = (int)((long long)side * (rank + 1) / ranks) - slice.first_row;
    slice.above = rank > 0 ? rank - 1 : MPI_PROC_NULL;
    slice.below = rank + 1 < ranks ? rank + 1 : MPI_PROC_NULL;
    return slice;
}

/* On the unit square g is (x + 1) y. For the hard case it is (x - 1/2) y, which is odd about the
 * middle of a row, where the leftmost eigenvector is even. */
static void set_gradient(const Slice *slice, int hard, double *g) {
    const double width = slice->side + 1;
    for (int r = 0; r < slice->rows; r++) {
        for (int c = 0; c < slice->side; c++) {
            double x = (c + 1 + (hard ? -0.5 : 1) * width) / width;
            *g++ = x * (slice->first_row + r + 1) / width;
        }
    }
}

/* From the step itself, to set beside the solver's figure. */
static void measure(Slice *slice, long n, const double *g, const double *s, double totals[2]) {
    double *hs = zeros(n);
    totals[0] = totals[1] = 0;
    hessian(slice, n, s, hs);
    for (long i = 0; i < n; i++) {
        totals[0] += s[i] * (0.5 * hs[i] + g[i]);
        totals[1] += s[i] * s[i];
    }
    MPI_Allreduce(MPI_IN_PLACE, totals, 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    free(hs);
}

static void report(const Case *chosen, const trlib_ext_solver *solver, const double totals[2]) {
    printf("%s: %s, objective %.15g, measured %.15g, norm %.12g, hard case %g, "
           "steps %g, products %g, reductions %g\n",
           chosen->name, trlib_ext_message(solver), trlib_ext_get(solver, TRLIB_EXT_OBJECTIVE),
           totals[0], sqrt(totals[1]), trlib_ext_get(solver, TRLIB_EXT_HARD_CASE),
           trlib_ext_get(solver, TRLIB_EXT_ITERATIONS),
           trlib_ext_get(solver, TRLIB_EXT_HESSIAN_PRODUCTS),
           trlib_ext_get(solver, TRLIB_EXT_REDUCTIONS));
}

/* Every rank makes the same calls, and gets the same results and its slice of the step. */
static int solve(Slice *slice, const Case *chosen) {
    MPI_Comm communicator = MPI_COMM_WORLD;
    const long n = (long)slice->rows * slice->side;
    double *g = zeros(n), *s = zeros(n), totals[2];
    slice->noise = chosen->noise;
    set_gradient(slice, chosen->hard, g);

    trlib_ext_solver *solver = trlib_ext_new(n, hessian, slice);
    if (!solver) MPI_Abort(communicator, 1);
    trlib_ext_set_sum(solver, sum, &communicator, (long)slice->first_row * slice->side);
    trlib_ext_set(solver, chosen->option, chosen->value);
    trlib_int_t status = trlib_ext_solve(solver, g, chosen->radius * slice->side, s);

    measure(slice, n, g, s, totals);
    if (slice->first_row == 0) report(chosen, solver, totals);
    trlib_ext_free(solver);
    free(g);
    free(s);
    /* A tolerance of 0 is out of reach. */
    return status != (chosen->option == TRLIB_EXT_TOLERANCE ? TRLIB_EXT_INACCURATE : 0);
}

int main(int argc, char **argv) {
    int rank, ranks, failed = 0;
    char *rest = "";
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    long side = argc > 1 ? strtol(argv[1], &rest, 10) : 50;
    if (*rest || side < ranks || side > LARGEST_SIDE) {
        if (rank == 0) fprintf(stderr, "the side must be from %d to %d\n", ranks, LARGEST_SIDE);
        MPI_Finalize();
        return 2;
    }
    Slice slice = slice_new((int)side, rank, ranks);
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) failed |= solve(&slice, &CASES[i]);
    free(slice.halo_above);
    free(slice.halo_below);
    MPI_Finalize();
    return failed;
}
