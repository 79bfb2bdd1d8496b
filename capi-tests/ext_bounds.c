/* Bounds through the C interface, on one rank and on several. The function is
 * sum w_i cosh(x_i - c_i), whose minimiser within any box is c clipped to that box. */
#include <trlib/trlib_ext_minimize.h>

#include "check.h"

#define N 12
#define RANKS 4
#define GET(slice, key) trlib_ext_get((slice)->solver, TRLIB_EXT_##key)
#define CHECK_SAYS(slice, words) CHECK(strstr(trlib_ext_message((slice)->solver), words) != NULL)

/* Three entries have no bound. Others are one-sided, inactive, fixed, narrow or degenerate. */
static const double CENTRE[N] = {1, -2, 3, -1, 2, 0.5, 3, -3, 0, 4, 0.25, 1};
static const double LOWER[N] = {-INFINITY, -INFINITY, -INFINITY, 0.1, -INFINITY, 0,
                                0,         -0.7,      2,         1,   -1,        1};
static const double UPPER[N] = {INFINITY, INFINITY, INFINITY, INFINITY, 0.3, 1,
                                0.7,      5,        2,        1 + 1e-9, 1,   2};

typedef enum { HESSIAN, GRADIENTS, DIAGONAL, INVERSE, WAYS } Way;

/* One rank's part of a run. */
typedef struct {
    trlib_ext_solver *solver;
    long first, n, calls, outside, status;
    const double *lower, *upper;
    double x[N], gradient[N];
} Slice;

static double weight(long i) { return 1 + 3.0 * i * i; }
static double low(const Slice *s, long i) { return s->lower ? s->lower[i] : -INFINITY; }
static double high(const Slice *s, long i) { return s->upper ? s->upper[i] : INFINITY; }

static int visit(Slice *s, const double *x) {
    s->calls++;
    for (long i = 0; i < s->n; i++) s->outside += x[i] < low(s, i) || x[i] > high(s, i);
    return 0;
}

static double term(const Slice *s, double (*function)(double), const double *x, long i) {
    return weight(s->first + i) * function(x[i] - CENTRE[s->first + i]);
}

static int value(void *s, trlib_int_t n, const double *x, double *f) {
    *f = 0;
    for (long i = 0; i < n; i++) *f += term(s, cosh, x, i);
    return visit(s, x);
}

static int gradient(void *s, trlib_int_t n, const double *x, double *g) {
    for (long i = 0; i < n; i++) g[i] = term(s, sinh, x, i);
    return visit(s, x);
}

static int hessian(void *s, trlib_int_t n, const double *x, const double *v, double *y) {
    for (long i = 0; i < n; i++) y[i] = term(s, cosh, x, i) * v[i];
    return visit(s, x);
}

static int diagonal(void *s, trlib_int_t n, const double *x, double *d) {
    for (long i = 0; i < n; i++) d[i] = term(s, cosh, x, i);
    return visit(s, x);
}

static int inverse(void *data, trlib_int_t n, const double *v, double *y) {
    const Slice *s = data;
    for (long i = 0; i < n; i++) y[i] = v[i] / weight(s->first + i);
    return 0;
}

static void prepare(Slice *s, long first, long n, Way way) {
    *s = (Slice){.first = first, .n = n, .lower = LOWER + first, .upper = UPPER + first};
    for (long i = 0; i < n; i++) s->x[i] = (first + i) % 2 ? 6 : -5;
    s->solver = trlib_ext_new_minimizer(n, value, gradient, way == GRADIENTS ? NULL : hessian, s);
    if (way == DIAGONAL) CHECK_EQUAL(trlib_ext_set_diagonal(s->solver, diagonal, s), 0);
    if (way == INVERSE) CHECK_EQUAL(trlib_ext_set_preconditioner(s->solver, inverse, s), 0);
}

static void *run(void *data) {
    Slice *s = data;
    s->status = trlib_ext_minimize_within(s->solver, s->lower, s->upper, s->x, s->gradient);
    return NULL;
}

/* Returns the number of variables on a bound. */
static long check_solution(const Slice *s) {
    long active = 0;
    CHECK_EQUAL(s->status, TRLIB_EXT_CONVERGED);
    CHECK_EQUAL(s->outside, 0);
    CHECK(GET(s, GRADIENT_NORM) <= 1e-7);
    for (long i = 0; i < s->n; i++) {
        const double centre = CENTRE[s->first + i];
        const double best = fmin(fmax(centre, low(s, i)), high(s, i));
        CHECK_WITHIN(s->x[i], best, best == centre ? 1e-7 : 0);
        CHECK_CLOSE(s->gradient[i], term(s, sinh, s->x, i), 1e-15);
        active += s->x[i] == low(s, i) || s->x[i] == high(s, i);
    }
    return active;
}

static void test_one_rank(Way way) {
    for (int sides = 0; sides < 4; sides++) {
        Slice s;
        check_context("way %d, sides %d", way, sides);
        prepare(&s, 0, N, way);
        if (sides & 1) s.lower = NULL;
        if (sides & 2) s.upper = NULL;
        run(&s);
        const long active = check_solution(&s);
        CHECK_EQUAL(GET(&s, ACTIVE_BOUNDS), active);
        trlib_ext_free(s.solver);
    }
}

/* The bounds belong to one call, and bounds that are all infinite are the same as none. */
static void test_without_bounds(Way way) {
    Slice plain, open;
    check_context("way %d without bounds", way);
    prepare(&plain, 0, N, way);
    prepare(&open, 0, N, way);
    run(&plain);
    memcpy(plain.x, open.x, sizeof open.x);
    plain.calls = 0;
    CHECK_EQUAL(trlib_ext_minimize(plain.solver, plain.x, NULL), TRLIB_EXT_CONVERGED);
    CHECK_EQUAL(GET(&plain, ACTIVE_BOUNDS), 0);
    open.lower = open.upper = NULL;
    run(&open);
    CHECK(!memcmp(plain.x, open.x, sizeof open.x) && plain.calls == open.calls);
    trlib_ext_free(plain.solver);
    trlib_ext_free(open.solver);
}

static void test_bad_bounds(void) {
    static const double BAD[][2] = {
        {2, 1}, {NAN, 1}, {0, NAN}, {INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
    for (size_t k = 0; k < sizeof BAD / sizeof *BAD; k++) {
        Slice s;
        double lower[N], upper[N];
        check_context("bad bounds %d", (int)k);
        prepare(&s, 0, N, HESSIAN);
        s.lower = memcpy(lower, LOWER, sizeof lower);
        s.upper = memcpy(upper, UPPER, sizeof upper);
        lower[7] = BAD[k][0];
        upper[7] = BAD[k][1];
        run(&s);
        CHECK_EQUAL(s.status, TRLIB_EXT_ERROR_INPUT);
        CHECK_SAYS(&s, " 7");
        CHECK(s.calls == 0 && s.x[5] == 6);
        trlib_ext_free(s.solver);
    }
    CHECK_EQUAL(trlib_ext_minimize_within(NULL, LOWER, UPPER, NULL, NULL), TRLIB_EXT_ERROR_INPUT);
}

static int no_dot(void *data, const double *x, const double *y, double *result) {
    (void)data, (void)x, (void)y, (void)result;
    return 1;
}

static int no_combine(void *data, double *y, double a, const double *x, double b) {
    (void)data, (void)y, (void)a, (void)x, (void)b;
    return 1;
}

static void test_an_algebra_is_refused(void) {
    Slice s;
    check_context("algebra");
    prepare(&s, 0, N, HESSIAN);
    CHECK_EQUAL(trlib_ext_set_algebra(s.solver, no_dot, no_combine, NULL, NULL, NULL, 0), 0);
    run(&s);
    CHECK_EQUAL(s.status, TRLIB_EXT_ERROR_INPUT);
    CHECK_SAYS(&s, "bounds need the entries of x");
    CHECK_EQUAL(s.calls, 0);
    trlib_ext_free(s.solver);
}

#ifndef _WIN32
#include "ranks.h"

static Slice slices[RANKS];

static int sum(void *data, trlib_int_t count, double *values) {
    return sum_as_rank((Slice *)data - slices, count, values);
}

/* The first rank has no bounds, and the second no variables. */
static void prepare_ranks(Way way) {
    static const long FIRST[RANKS + 1] = {0, 3, 3, 7, N};
    for (int r = 0; r < RANKS; r++) {
        prepare(&slices[r], FIRST[r], FIRST[r + 1] - FIRST[r], way);
        CHECK_EQUAL(trlib_ext_set_sum(slices[r].solver, sum, &slices[r], FIRST[r]), 0);
    }
    slices[0].lower = slices[0].upper = NULL;
}

static void run_ranks(void) { on_each_rank(run, slices, sizeof *slices); }

static void test_ranks(Way way) {
    long active = 0;
    check_context("way %d on ranks", way);
    prepare_ranks(way);
    run_ranks();
    for (int r = 0; r < RANKS; r++) active += check_solution(&slices[r]);
    for (int r = 0; r < RANKS; r++) {
        CHECK_EQUAL(GET(&slices[r], ACTIVE_BOUNDS), active);
        trlib_ext_free(slices[r].solver);
    }
}

/* The message counts in the whole vector, and no rank is left waiting. */
static void test_a_bad_bound_on_one_rank(void) {
    static const double CROSSED[] = {5, 2, 0, 1, 2};
    check_context("a bad bound on one rank");
    prepare_ranks(HESSIAN);
    slices[3].upper = CROSSED;
    run_ranks();
    CHECK_SAYS(&slices[3], " 9");
    for (int r = 0; r < RANKS; r++) {
        CHECK_EQUAL(slices[r].status, r == 3 ? TRLIB_EXT_ERROR_INPUT : TRLIB_EXT_ERROR_OTHER_RANK);
        trlib_ext_free(slices[r].solver);
    }
}
#endif

int main(void) {
    for (Way way = 0; way < WAYS; way++) {
        test_one_rank(way);
        test_without_bounds(way);
    }
    test_bad_bounds();
    test_an_algebra_is_refused();
#ifdef _WIN32
    puts("skipped: POSIX threads");
#else
    for (Way way = 0; way < WAYS; way++) test_ranks(way);
    test_a_bad_bound_on_one_rank();
#endif
    return check_summary();
}
