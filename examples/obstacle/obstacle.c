/* Stretches a membrane over three hills. Its height u on a grid in the unit square minimises the
 * elastic energy u.Lu / 2, where L is the five-point Laplacian with u = 0 on the edge, subject to
 * u >= the ground.
 *
 * Usage: obstacle [SIDE [FILE]]. FILE receives the ground and the height at each grid point.
 * With -DUSE_MPI the rows of the grid are divided among the ranks. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <trlib/trlib_ext_minimize.h>
#ifdef USE_MPI
#include <mpi.h>
#endif

#define MAX_SIDE 10000

/* The rows of the grid that this rank holds. */
typedef struct {
    int rank, ranks;
    int side, first_row, rows;
    double *before, *after; /* the neighbours' adjacent rows, or zeros at the edge */
    double *force;          /* scratch space for Lu */
} Strip;

static double hill(double x, double y, double top_x, double top_y, double height) {
    return height - 12 * ((x - top_x) * (x - top_x) + (y - top_y) * (y - top_y));
}

static double ground(const Strip *strip, long point) {
    const double x = (point % strip->side + 1.0) / (strip->side + 1);
    const double y = (point / strip->side + 1.0) / (strip->side + 1);
    return fmax(hill(x, y, 0.3, 0.35, 0.6),
                fmax(hill(x, y, 0.72, 0.4, 0.45), hill(x, y, 0.5, 0.75, 0.4)));
}

#ifdef USE_MPI
static int exchange_rows(const Strip *strip, const double *u) {
    const int side = strip->side;
    const int previous = strip->rank > 0 ? strip->rank - 1 : MPI_PROC_NULL;
    const int next = strip->rank + 1 < strip->ranks ? strip->rank + 1 : MPI_PROC_NULL;
    int failed = MPI_Sendrecv(u, side, MPI_DOUBLE, previous, 0, strip->after, side, MPI_DOUBLE,
                              next, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    failed |= MPI_Sendrecv(u + (strip->rows - 1) * side, side, MPI_DOUBLE, next, 0, strip->before,
                           side, MPI_DOUBLE, previous, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    return failed;
}

static int sum(void *data, trlib_int_t count, double *values) {
    (void)data;
    return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}
#endif

/* Sets y = Lu. */
static int gradient(void *data, trlib_int_t n, const double *u, double *y) {
    const Strip *strip = data;
    const int side = strip->side;
#ifdef USE_MPI
    if (exchange_rows(strip, u)) return 1;
#endif
    for (trlib_int_t start = 0; start < n; start += side) {
        const double *row = u + start;
        const double *before = start > 0 ? row - side : strip->before;
        const double *after = start + side < n ? row + side : strip->after;
        for (int i = 0; i < side; i++) {
            const double left = i > 0 ? row[i - 1] : 0;
            const double right = i + 1 < side ? row[i + 1] : 0;
            y[start + i] = 4 * row[i] - left - right - before[i] - after[i];
        }
    }
    return 0;
}

/* The energy is quadratic, so its Hessian is L everywhere. */
static int hessian(void *data, trlib_int_t n, const double *u, const double *v, double *y) {
    (void)u;
    return gradient(data, n, v, y);
}

/* This rank's share. The library adds them up. */
static int energy(void *data, trlib_int_t n, const double *u, double *f) {
    const Strip *strip = data;
    const int failed = gradient(data, n, u, strip->force);
    *f = 0;
    for (trlib_int_t i = 0; i < n; i++) *f += u[i] * strip->force[i] / 2;
    return failed;
}

/* Ends all ranks, as the others would wait for this one for ever. */
static void fail(const char *message) {
    fprintf(stderr, "obstacle: %s\n", message);
#ifdef USE_MPI
    MPI_Abort(MPI_COMM_WORLD, 1);
#endif
    exit(1);
}

static double *zeros(long n) {
    double *vector = calloc(n, sizeof *vector);
    if (!vector) fail("out of memory");
    return vector;
}

static void save(const Strip *strip, const double *u, const char *path) {
    const long points = (long)strip->side * strip->side;
    const long first = (long)strip->first_row * strip->side;
    double *whole = zeros(points);
    for (long i = 0; i < (long)strip->rows * strip->side; i++) whole[first + i] = u[i];
#ifdef USE_MPI
    sum(NULL, points, whole);
#endif
    if (strip->rank == 0) {
        FILE *file = fopen(path, "w");
        if (!file) fail("cannot open the file");
        for (long i = 0; i < points; i++) fprintf(file, "%.17g %.17g\n", ground(strip, i), whole[i]);
        if (fclose(file)) fail("cannot write the file");
    }
    free(whole);
}

static trlib_int_t solve(Strip *strip, const char *path) {
    const long n = (long)strip->rows * strip->side;
    const long first = (long)strip->first_row * strip->side;
    double *lower = zeros(n);
    for (long i = 0; i < n; i++) lower[i] = ground(strip, first + i);
    double *u = zeros(n); /* The library lifts this start onto the hills. */

    trlib_ext_solver *solver = trlib_ext_new_minimizer(n, energy, gradient, hessian, strip);
    if (!solver) fail("out of memory");
#ifdef USE_MPI
    trlib_ext_set_sum(solver, sum, NULL, first);
#endif
    trlib_ext_set(solver, TRLIB_EXT_GRADIENT_TOLERANCE, 1e-9);
    const trlib_int_t status = trlib_ext_minimize_within(solver, lower, NULL, u, NULL);

    if (strip->rank == 0) {
        printf("%s\n", trlib_ext_message(solver));
        printf("energy: %.12f\n", trlib_ext_get(solver, TRLIB_EXT_VALUE));
        printf("points on the ground: %.0f\n", trlib_ext_get(solver, TRLIB_EXT_ACTIVE_BOUNDS));
        printf("steps: %.0f\n", trlib_ext_get(solver, TRLIB_EXT_STEPS));
        printf("products: %.0f\n", trlib_ext_get(solver, TRLIB_EXT_HESSIAN_PRODUCTS));
    }
    if (path) save(strip, u, path);
    trlib_ext_free(solver);
    free(u);
    free(lower);
    return status;
}

int main(int argc, char **argv) {
    Strip strip = {.rank = 0, .ranks = 1};
#ifdef USE_MPI
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &strip.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &strip.ranks);
#endif
    char *rest = "";
    const long side = argc > 1 ? strtol(argv[1], &rest, 10) : 100;
    if (argc > 3) fail("the arguments are [SIDE [FILE]]");
    if (*rest || side < strip.ranks || side > MAX_SIDE)
        fail("SIDE must be a whole number between the number of ranks and 10000");
    strip.side = (int)side;
    strip.first_row = strip.side * strip.rank / strip.ranks;
    strip.rows = strip.side * (strip.rank + 1) / strip.ranks - strip.first_row;
    strip.before = zeros(side);
    strip.after = zeros(side);
    strip.force = zeros(side * strip.rows);

    const trlib_int_t status = solve(&strip, argc > 2 ? argv[2] : NULL);

    free(strip.force);
    free(strip.after);
    free(strip.before);
#ifdef USE_MPI
    MPI_Finalize();
#endif
    return status != TRLIB_EXT_CONVERGED;
}
