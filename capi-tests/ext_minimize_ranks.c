/* Resuming, the check and the solve on three ranks, and ranks that differ in what they are given. */
#include "valley.h"

#ifndef _WIN32
#define RANKS 3
#include "ranks.h"

static Valley slices[RANKS];
static long statuses[RANKS];
static long (*call)(Valley *);

static int sum(void *data, trlib_int_t count, double *values) {
    return sum_as_rank((Valley *)data - slices, count, values);
}

static void *make_call(void *slice) {
    statuses[(Valley *)slice - slices] = call(slice);
    return NULL;
}

/* The second rank has no variables. */
static void prepare_rank(int r, Way way, int is_bounded) {
    static const long FIRST[RANKS + 1] = {0, 2, 2, N};
    trlib_ext_free(slices[r].solver);
    prepare_slice(&slices[r], FIRST[r], FIRST[r + 1] - FIRST[r], way, is_bounded);
    CHECK_EQUAL(trlib_ext_set_sum(slices[r].solver, sum, &slices[r], FIRST[r]), 0);
}

static void prepare(const char *name, Way way, int is_bounded) {
    check_context("%s, way %d", name, way);
    for (int r = 0; r < RANKS; r++) prepare_rank(r, way, is_bounded);
}

static void on_all(long (*body)(Valley *)) {
    call = body;
    on_each_rank(make_call, slices, sizeof *slices);
}

static void check_all(long status, const char *words) {
    for (int r = 0; r < RANKS; r++)
        check(statuses[r] == status && SAYS(&slices[r], words), "rank %d: %ld, \"%s\", not \"%s\"", r,
              statuses[r], trlib_ext_message(slices[r].solver), words);
}

static void expect(long (*body)(Valley *), long status, const char *words) {
    on_all(body);
    check_all(status, words);
}

static long step_by_step(Valley *v) {
    long status = minimize(v);
    while (status == TRLIB_EXT_ITERATION_LIMIT) status = resume(v);
    return status;
}

static void test_resuming(Way way) {
    Valley whole[RANKS];
    for (int steps = -1; steps <= 1; steps += 2) {
        prepare("resuming", way, 1);
        for (int r = 0; r < RANKS; r++) {
            SET(&slices[r], MAX_STEPS, steps);
            SET(&slices[r], NORM_TYPE, way == COMBINED ? TRLIB_EXT_NORM_LARGEST : TRLIB_EXT_NORM_DUAL);
        }
        expect(step_by_step, TRLIB_EXT_CONVERGED, "converged");
        if (steps < 0) memcpy(whole, slices, sizeof whole);
    }
    for (int r = 0; r < RANKS; r++) {
        check_at_minimum(&slices[r]);
        CHECK(same_run(&slices[r], &whole[r]));
    }
}

static void test_the_limit_on_evaluations(void) {
    prepare("limit", COMBINED, 0);
    for (int r = 0; r < RANKS; r++) SET(&slices[r], MAX_EVALUATIONS, 7);
    expect(minimize, TRLIB_EXT_EVALUATION_LIMIT, "evaluation limit");
    for (int r = 0; r < RANKS; r++) CHECK_EQUAL(slices[r].values, 7);
    /* A refusal leaves the run as it was. */
    SET(&slices[1], MAX_EVALUATIONS, 8);
    expect(resume, TRLIB_EXT_ERROR_INPUT, "ranks differ in the limit on evaluations");
    SET(&slices[1], MAX_EVALUATIONS, 7);
    expect(resume, TRLIB_EXT_EVALUATION_LIMIT, "evaluation limit");
    /* A rank whose run has ended leaves none waiting. */
    CHECK_EQUAL(trlib_ext_set_diagonal(slices[1].solver, NULL, NULL), 0);
    on_all(resume);
    for (int r = 0; r < RANKS; r++)
        CHECK_EQUAL(statuses[r], r == 1 ? TRLIB_EXT_ERROR_INPUT : TRLIB_EXT_ERROR_OTHER_RANK);
}

/* All refuse, unless an option of the subproblem makes no difference to this run. */
static void test_one_rank_differs_in_an_option(void) {
    long options = 0;
    for (long key = 1; key < TRLIB_EXT_MULTIPLIER; key++) {
        prepare("", HESSIAN, 0);
        check_context("one rank differs in option %ld", key);
        trlib_ext_solver *solver = slices[2].solver;
        if (key == TRLIB_EXT_TABLE || (trlib_ext_set(solver, key, key == TRLIB_EXT_VERIFY ? 0 : 1) &&
                                       trlib_ext_set(solver, key, 0.125)))
            continue;
        if (key == TRLIB_EXT_ACCEPT_ROUNDING) trlib_ext_set(solver, key, 0);
        options++;
        on_all(minimize);
        if (key < TRLIB_EXT_GRADIENT_TOLERANCE && statuses[0] == 0) check_all(0, "converged");
        else check_all(TRLIB_EXT_ERROR_INPUT, "ranks differ");
    }
    CHECK(options >= 26);
}

static int watch(void *calls, trlib_int_t iterations, double multiplier, double objective,
                 double residual) {
    (void)iterations, (void)multiplier, (void)objective, (void)residual;
    ++*(long *)calls;
    return 0;
}

static void test_one_rank_differs_in_a_callback(void) {
    static const struct {
        Way usual, odd;
        const char *words;
    } CASES[] = {{SEPARATE, HESSIAN, "Hessian"},
                 {HESSIAN, DIAGONAL, "diagonal"},
                 {SEPARATE, PRECONDITIONED, "preconditioner"},
                 {SEPARATE, COMBINED, "one call gives"},
                 {SEPARATE, VALUES_ALONE, "gradient"},
                 {VALUES_ALONE, VALUES_ALONE, "gradient"}};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        prepare("one rank differs in a callback", CASES[i].usual, 0);
        prepare_rank(0, CASES[i].odd, 0);
        expect(minimize, TRLIB_EXT_ERROR_INPUT, CASES[i].words);
    }
    prepare("bounds on one rank", HESSIAN, 0);
    slices[2].is_bounded = 1;
    expect(minimize, TRLIB_EXT_ERROR_INPUT, "bounds");

    long calls = 0;
    prepare("progress on one rank", HESSIAN, 0);
    CHECK_EQUAL(trlib_ext_set_progress(slices[0].solver, watch, &calls), 0);
    expect(minimize, TRLIB_EXT_CONVERGED, "converged");
    CHECK(calls > 0);
}

static long check_derivatives(Valley *v) {
    return trlib_ext_check_derivatives(v->solver, v->lower, v->upper, v->x);
}

static void test_the_check(void) {
    prepare("check", HESSIAN, 1);
    expect(check_derivatives, 0, "agree");
    slices[2].wrong_row = 3, slices[2].wrong_column = -1, slices[2].slip = 1;
    expect(check_derivatives, TRLIB_EXT_WRONG_GRADIENT, "entry 5 of the gradient");
    slices[2].wrong_column = 2;
    slices[0].wrong_row = slices[0].wrong_column = 1, slices[0].slip = 0.1;
    expect(check_derivatives, TRLIB_EXT_WRONG_HESSIAN, "entry (5, 4) of the Hessian");
    CHECK(GET(&slices[1], WORST_ENTRY) == 5 && GET(&slices[1], WORST_COLUMN) == 4);
    CHECK_EQUAL(trlib_ext_set_sum(slices[2].solver, sum, &slices[2], 0), 0);
    expect(check_derivatives, TRLIB_EXT_ERROR_INPUT, "offset");
}

static long solve(Valley *v) {
    return trlib_ext_solve_hessian(v->solver, NULL, NULL, v->x, 1, v->g, v->g);
}

/* Without the right offsets no matrix can be formed, so it iterates. */
static void test_the_solve(Way way, int has_offsets) {
    double right[RANKS][N];
    prepare("solve", way, 0);
    if (!has_offsets) CHECK_EQUAL(trlib_ext_set_sum(slices[2].solver, sum, &slices[2], 0), 0);
    for (int r = 0; r < RANKS; r++) {
        for (long i = 0; i < slices[r].n; i++) slices[r].x[i] = 1, right[r][i] = cos(r + 3.0 * i);
        product_at(&slices[r], slices[r].x, right[r], slices[r].g);
    }
    expect(solve, 0, "solved");
    for (int r = 0; r < RANKS; r++)
        for (long i = 0; i < slices[r].n; i++) CHECK_WITHIN(slices[r].g[i], right[r][i], 1e-5);
}

static void test_ranks(void) {
    test_resuming(COMBINED);
    test_resuming(DIAGONAL);
    test_the_limit_on_evaluations();
    test_one_rank_differs_in_an_option();
    test_one_rank_differs_in_a_callback();
    test_the_check();
    test_the_solve(COMBINED, 1);
    test_the_solve(HESSIAN, 1);
    test_the_solve(HESSIAN, 0);
    test_the_solve(DIAGONAL, 0);
    for (int r = 0; r < RANKS; r++) trlib_ext_free(slices[r].solver);
}
#endif

int main(void) {
    Valley v;
    prepare_slice(&v, 0, N, SEPARATE, 0);
    CHECK_EQUAL(trlib_ext_set_sum(v.solver, NULL, NULL, -1), TRLIB_EXT_ERROR_INPUT);
    trlib_ext_free(v.solver);
#ifndef _WIN32
    test_ranks();
#endif
    return check_summary();
}
