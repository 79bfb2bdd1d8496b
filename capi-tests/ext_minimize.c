/* The minimiser through its C interface, on sum w_i cosh(x_i - 1), whose minimiser is all ones. */
#include <trlib/trlib_ext_minimize.h>

#include "check.h"

#define N 12
#define GET(key) trlib_ext_get(solver, TRLIB_EXT_##key)
#define SET(key, value) CHECK_EQUAL(trlib_ext_set(solver, TRLIB_EXT_##key, value), 0)
#define CHECK_SAYS(words) CHECK(strstr(trlib_ext_message(solver), words) != NULL)

enum { VALUE, GRADIENT, HESSIAN, RENEWAL, INVERSE, DIAGONAL, KINDS };
static const char *const NAMES[KINDS] = {"value",   "gradient",       "Hessian",
                                         "renewal", "preconditioner", "diagonal"};

typedef struct {
    long calls[KINDS], fails_at[KINDS], nan_from[KINDS], stops_at;
    double renewed[N], lowest, x[N], gradient[N];
    trlib_ext_solver *solver;
} Run;

static double weight(long i) { return 1 + 30.0 * i * i; }

static double f_at(const double *x) {
    double f = 0;
    for (long i = 0; i < N; i++) f += weight(i) * cosh(x[i] - 1);
    return f;
}

static int count(Run *run, int kind, double *result) {
    const long call = ++run->calls[kind];
    if (run->nan_from[kind] && call >= run->nan_from[kind]) *result = NAN;
    return call == run->fails_at[kind];
}

static int value(void *run, trlib_int_t n, const double *x, double *f) {
    *f = f_at(x);
    return n != N || count(run, VALUE, f);
}

static int gradient(void *run, trlib_int_t n, const double *x, double *g) {
    for (long i = 0; i < n; i++) g[i] = weight(i) * sinh(x[i] - 1);
    return count(run, GRADIENT, g);
}

static int hessian(void *run, trlib_int_t n, const double *x, const double *v, double *y) {
    for (long i = 0; i < n; i++) y[i] = weight(i) * cosh(x[i] - 1) * v[i];
    return count(run, HESSIAN, y);
}

static int diagonal(void *run, trlib_int_t n, const double *x, double *d) {
    for (long i = 0; i < n; i++) d[i] = weight(i) * cosh(x[i] - 1);
    return count(run, DIAGONAL, d);
}

static int renew(void *data, trlib_int_t n, const double *x) {
    Run *run = data;
    for (long i = 0; i < n; i++) run->renewed[i] = weight(i) * cosh(x[i] - 1);
    return count(run, RENEWAL, run->renewed);
}

static int inverse(void *data, trlib_int_t n, const double *v, double *y) {
    Run *run = data;
    for (long i = 0; i < n; i++) y[i] = v[i] / run->renewed[i];
    return count(run, INVERSE, y);
}

static int monitor(void *data, trlib_int_t n, const double *x, const double *g, trlib_int_t steps,
                   trlib_int_t products, double f, double norm, double radius, double ratio) {
    Run *run = data;
    double square = 0;
    for (long i = 0; i < n; i++) square += g[i] * g[i];
    CHECK_CLOSE(norm, sqrt(square), 1e-14);
    CHECK_CLOSE(f, f_at(x), 1e-15);
    CHECK(products >= (run->calls[HESSIAN] > 0) && radius > 0 && (f >= run->lowest || ratio > 0));
    CHECK_EQUAL(trlib_ext_minimize(run->solver, run->x, NULL), TRLIB_EXT_ERROR_INPUT);
    run->lowest = fmin(run->lowest, f);
    return steps == run->stops_at;
}

static trlib_ext_solver *start(Run *run, const char *name, trlib_ext_hessian products) {
    check_context("%s", name);
    memset(run, 0, sizeof *run);
    for (long i = 0; i < N; i++) run->x[i] = i % 2 ? 4 : -1;
    run->lowest = f_at(run->x);
    run->solver = trlib_ext_new_minimizer(N, value, gradient, products, run);
    CHECK_EQUAL(trlib_ext_set_monitor(run->solver, monitor, run), 0);
    return run->solver;
}

/* Makes the run call the callback of this kind. */
static void involve(Run *run, int kind) {
    if (kind == DIAGONAL) CHECK_EQUAL(trlib_ext_set_diagonal(run->solver, diagonal, run), 0);
    if (kind != RENEWAL && kind != INVERSE) return;
    CHECK_EQUAL(trlib_ext_set_renewal(run->solver, renew, run), 0);
    CHECK_EQUAL(trlib_ext_set_preconditioner(run->solver, inverse, run), 0);
}

static void check_converges(Run *run) {
    trlib_ext_solver *solver = run->solver;
    CHECK_EQUAL(trlib_ext_minimize(solver, run->x, run->gradient), TRLIB_EXT_CONVERGED);
    for (long i = 0; i < N; i++) {
        CHECK_WITHIN(run->x[i], 1, 1e-7);
        CHECK_CLOSE(run->gradient[i], weight(i) * sinh(run->x[i] - 1), 1e-15);
    }
    CHECK(GET(GRADIENT_NORM) <= 1e-7 && GET(RADIUS) > 0);
    CHECK_CLOSE(GET(VALUE), f_at(run->x), 1e-15);
    CHECK_EQUAL(GET(VALUE_CALLS), run->calls[VALUE]);
    CHECK_EQUAL(GET(GRADIENT_CALLS), run->calls[GRADIENT]);
    /* One value for the start, one for each step, and the probes that confirm the minimum. */
    CHECK(GET(STEPS) < run->calls[VALUE] && run->calls[VALUE] <= GET(STEPS) + 4 * N);
}

static void test_ways_to_converge(void) {
    Run run;
    for (int kind = HESSIAN; kind < KINDS; kind++) {
        trlib_ext_solver *solver = start(&run, NAMES[kind], hessian);
        involve(&run, kind);
        check_converges(&run);
        CHECK_EQUAL(GET(HESSIAN_PRODUCTS), run.calls[HESSIAN]);
        /* With M = H a subproblem takes one product. The start and the end take a few more. */
        CHECK((GET(HESSIAN_PRODUCTS) <= 2 * GET(STEPS)) == (kind != HESSIAN));
        trlib_ext_free(solver);
    }
    trlib_ext_solver *solver = start(&run, "differences", NULL);
    check_converges(&run);
    CHECK(GET(GRADIENT_CALLS) > GET(HESSIAN_PRODUCTS) && GET(HESSIAN_PRODUCTS) < GET(STEPS));
    trlib_ext_free(solver);
}

static void test_limits(void) {
    Run run;
    trlib_ext_solver *solver = start(&run, "limits", hessian);
    run.stops_at = 2;
    CHECK_EQUAL(trlib_ext_minimize(solver, run.x, NULL), TRLIB_EXT_STOPPED);
    CHECK_EQUAL(GET(STEPS), 2);
    run.stops_at = 0;
    SET(MAX_STEPS, 3);
    SET(MAX_ITERATIONS, 1);
    SET(TOLERANCE, 0);
    SET(MAX_RADIUS, 0.25);
    CHECK_EQUAL(trlib_ext_minimize(solver, run.x, NULL), TRLIB_EXT_ITERATION_LIMIT);
    CHECK(GET(STEPS) == 3 && GET(HESSIAN_PRODUCTS) <= 1 + 3 && GET(RADIUS) <= 0.25);
    trlib_ext_free(solver);
}

/* Either way x is the best point, and the solver can run again. */
static void test_failures(void) {
    Run run;
    for (int kind = 0; kind < KINDS; kind++)
        for (long call = 1; call <= 4; call++)
            for (int poisons = 0; poisons <= (kind != RENEWAL); poisons++) {
                trlib_ext_solver *solver = start(&run, NAMES[kind], hessian);
                involve(&run, kind);
                (poisons ? run.nan_from : run.fails_at)[kind] = call;
                CHECK_EQUAL(trlib_ext_minimize(solver, run.x, NULL),
                            poisons ? TRLIB_EXT_NOT_FINITE : TRLIB_EXT_ERROR_CALLBACK);
                CHECK_SAYS(NAMES[kind]);
                /* A point where the model is not finite is given up. */
                if (!poisons || kind <= GRADIENT) CHECK_CLOSE(f_at(run.x), run.lowest, 1e-15);
                CHECK(poisons || isnan(GET(VALUE)));
                memset(run.calls, 0, sizeof run.calls);
                run.nan_from[kind] = run.fails_at[kind] = 0;
                check_converges(&run);
                trlib_ext_free(solver);
            }
}

static void test_options(void) {
    static const struct {
        trlib_int_t key;
        double usual, good, bad;
    } OPTIONS[] = {
        {TRLIB_EXT_GRADIENT_TOLERANCE, 1e-7, 0, -1}, {TRLIB_EXT_MAX_STEPS, -1, 0, 1.5},
        {TRLIB_EXT_INITIAL_RADIUS, -1, 3, 0},        {TRLIB_EXT_MAX_RADIUS, 1e20, 3, INFINITY},
        {TRLIB_EXT_ACCEPTANCE, 0.01, 0, 0.25},       {TRLIB_EXT_NOISE, 0, 2, -2},
        {TRLIB_EXT_PRECISION, 0x1p-52, 0x1p-23, 0},  {TRLIB_EXT_LEAVE_SADDLES, 0, 1, 2},
        {TRLIB_EXT_TABLE, 0, 1, -1},                 {TRLIB_EXT_ACCEPT_ROUNDING, -1, 0, 2},
        {TRLIB_EXT_RELATIVE_TOLERANCE, -1, 0.5, -2}, {TRLIB_EXT_VALUE_TOLERANCE, -1, 0, INFINITY},
        {TRLIB_EXT_NORM_TYPE, 0, 2, 3},              {TRLIB_EXT_MAX_EVALUATIONS, -1, 1, 0},
        {TRLIB_EXT_PAIRS, -1, 1000, 1001},
    };
    Run run;
    trlib_ext_solver *solver = start(&run, "options", hessian);
    for (size_t i = 0; i < sizeof OPTIONS / sizeof *OPTIONS; i++) {
        const trlib_int_t key = OPTIONS[i].key;
        CHECK_EQUAL(trlib_ext_set(solver, key, OPTIONS[i].bad), TRLIB_EXT_ERROR_INPUT);
        CHECK_EQUAL(trlib_ext_set(solver, key, NAN), TRLIB_EXT_ERROR_INPUT);
        CHECK_EQUAL(trlib_ext_get(solver, key), OPTIONS[i].usual);
        CHECK_EQUAL(trlib_ext_set(solver, key, OPTIONS[i].good), 0);
        CHECK_EQUAL(trlib_ext_get(solver, key), OPTIONS[i].good);
        CHECK_EQUAL(trlib_ext_unset(solver, key), 0);
        CHECK_EQUAL(trlib_ext_get(solver, key), OPTIONS[i].usual);
    }
    CHECK_EQUAL(trlib_ext_unset(solver, TRLIB_EXT_VALUE), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(trlib_ext_unset(solver, -1), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(trlib_ext_set(solver, TRLIB_EXT_VALUE, 1), TRLIB_EXT_ERROR_INPUT);
    trlib_ext_free(solver);
}

/* Runs to the end, and frees the solver. */
static void finish(Run *run) {
    CHECK_EQUAL(trlib_ext_minimize(run->solver, run->x, NULL), TRLIB_EXT_CONVERGED);
    trlib_ext_free(run->solver);
}

static int same_run(const Run *a, const Run *b) {
    return !memcmp(a->x, b->x, sizeof a->x) && !memcmp(a->calls, b->calls, sizeof a->calls);
}

static void test_setting_what_get_returns_changes_nothing(trlib_ext_hessian products) {
    Run usual, run;
    long options = 0;
    start(&usual, "set what get returns", products);
    finish(&usual);
    for (trlib_int_t key = 0; key < TRLIB_EXT_MULTIPLIER; key++) {
        trlib_ext_solver *solver = start(&run, "", products);
        const double before = trlib_ext_get(solver, key);
        check_context("set what get returns, key %ld", (long)key);
        options += !isnan(before);
        CHECK_EQUAL(trlib_ext_set(solver, key, before), isnan(before) ? TRLIB_EXT_ERROR_INPUT : 0);
        CHECK(isnan(before) || trlib_ext_get(solver, key) == before);
        finish(&run);
        CHECK(same_run(&run, &usual));
    }
    CHECK(options >= 20);
}

/* Every option goes back to "not set", by unsetting it and by restoring what was read. */
static void test_the_way_back(trlib_ext_hessian products) {
    Run usual, run;
    long options = 0;
    start(&usual, "the way back", products);
    finish(&usual);
    for (trlib_int_t key = 0; key < TRLIB_EXT_MULTIPLIER; key++)
        for (int restores = 0; restores <= 1; restores++) {
            trlib_ext_solver *solver = start(&run, "", products);
            const double saved = restores ? trlib_ext_get(solver, key) : NAN;
            check_context("the way back, key %ld", (long)key);
            const int has_taken_one = trlib_ext_set(solver, key, saved == 1 ? 0 : 1) == 0;
            if (has_taken_one || trlib_ext_set(solver, key, 0.125) == 0) {
                options++;
                CHECK(trlib_ext_get(solver, key) != saved);
                if (restores) CHECK_EQUAL(trlib_ext_set(solver, key, saved), 0);
                else CHECK_EQUAL(trlib_ext_unset(solver, key), 0);
            }
            finish(&run);
            CHECK(same_run(&run, &usual));
        }
    CHECK(options >= 2 * 27);

    trlib_ext_solver *solver = trlib_ext_new(N, inverse, &run);
    SET(TOLERANCE, 0.5);
    CHECK_EQUAL(trlib_ext_unset(solver, TRLIB_EXT_TOLERANCE), 0);
    CHECK_EQUAL(GET(TOLERANCE), 1e-8);
    CHECK_EQUAL(trlib_ext_unset(solver, TRLIB_EXT_NOISE), TRLIB_EXT_ERROR_INPUT);
    trlib_ext_free(solver);
}

/* The one-call solver's default is a value like any other, unless it is only written back. */
static void test_overriding_the_method(void) {
    Run usual, run;
    start(&usual, "overrides", hessian);
    finish(&usual);
    for (int reads_first = 0; reads_first <= 1; reads_first++) {
        trlib_ext_solver *solver = start(&run, "overrides", hessian);
        if (reads_first) CHECK_EQUAL(GET(TOLERANCE), 1e-8);
        SET(TOLERANCE, 1e-8);
        CHECK_EQUAL(trlib_ext_set(solver, TRLIB_EXT_TOLERANCE, -1), TRLIB_EXT_ERROR_INPUT);
        CHECK_EQUAL(GET(TOLERANCE), 1e-8);
        finish(&run);
        CHECK_EQUAL(same_run(&run, &usual), reads_first);
    }
}

static void test_refusals(void) {
    Run run;
    trlib_ext_solver *solver = start(&run, "refusals", hessian);
    CHECK(!trlib_ext_new_minimizer(-1, value, gradient, hessian, &run));
    CHECK(!trlib_ext_new_minimizer(N, NULL, gradient, hessian, &run));
    CHECK(!trlib_ext_new_combined_minimizer(N, NULL, hessian, &run));
    CHECK_EQUAL(trlib_ext_minimize(NULL, run.x, NULL), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(trlib_ext_minimize(solver, NULL, NULL), TRLIB_EXT_ERROR_INPUT);
    CHECK(trlib_ext_solve(solver, run.x, 1, run.gradient) < 0);
    run.x[3] = INFINITY;
    CHECK_EQUAL(trlib_ext_minimize(solver, run.x, NULL), TRLIB_EXT_ERROR_INPUT);
    CHECK_SAYS("x is not finite");
    run.x[3] = 0;
    involve(&run, INVERSE);
    involve(&run, DIAGONAL);
    CHECK_EQUAL(trlib_ext_minimize(solver, run.x, NULL), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(run.calls[VALUE], 0);
    trlib_ext_free(solver);

    solver = trlib_ext_new(N, inverse, &run);
    CHECK_EQUAL(trlib_ext_minimize(solver, run.x, NULL), TRLIB_EXT_ERROR_INPUT);
    CHECK_SAYS("trlib_ext_new_minimizer");
    CHECK_EQUAL(trlib_ext_set_monitor(solver, monitor, &run), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(trlib_ext_set(solver, TRLIB_EXT_NOISE, 1), TRLIB_EXT_ERROR_INPUT);
    trlib_ext_free(solver);
}

static int own_dot(void *calls, const double *x, const double *y, double *result) {
    *result = 0;
    for (long i = 0; i < N; i++) *result += x[i] * y[i];
    return --*(long *)calls == 0;
}

static int own_combine(void *calls, double *y, double a, const double *x, double b) {
    if (--*(long *)calls == 0) return 1;
    for (long i = 0; i < N; i++) y[i] = a * x[i] + (b == 0 ? 0 : b * y[i]);
    return 0;
}

/* The caller's arithmetic, which fails at its last call, at its first ones, or never. */
static void test_algebra(void) {
    Run run;
    long used = 0;
    for (long failing = 0; failing <= 100; failing++) {
        trlib_ext_solver *solver = start(&run, "algebra", NULL);
        long calls = failing == 100 ? used : failing;
        CHECK_EQUAL(trlib_ext_set_algebra(solver, own_dot, own_combine, NULL, NULL, &calls, 0), 0);
        if (failing == 0) {
            check_converges(&run);
            used = -calls;
            SET(LEAVE_SADDLES, 1);
            CHECK_EQUAL(trlib_ext_minimize(solver, run.x, NULL), TRLIB_EXT_ERROR_INPUT);
        } else {
            CHECK_EQUAL(trlib_ext_minimize(solver, run.x, run.gradient), TRLIB_EXT_ERROR_CALLBACK);
        }
        trlib_ext_free(solver);
    }
}

int main(void) {
    test_ways_to_converge();
    test_limits();
    test_failures();
    test_options();
    test_setting_what_get_returns_changes_nothing(hessian);
    test_setting_what_get_returns_changes_nothing(NULL);
    test_the_way_back(hessian);
    test_the_way_back(NULL);
    test_overriding_the_method();
    test_refusals();
    test_algebra();
    return check_summary();
}
