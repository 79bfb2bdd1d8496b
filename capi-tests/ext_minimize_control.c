/* How a caller steers a run: limits, resuming, tolerances, the monitor and the table. */
#include "valley.h"

static void prepare(Valley *v, const char *name, Way way, int is_bounded) {
    check_context("%s, way %d, bounds %d", name, way, is_bounded);
    prepare_slice(v, 0, N, way, is_bounded);
}

static void run_whole(Valley *v, Way way, int is_bounded) {
    prepare(v, "in one go", way, is_bounded);
    CHECK_EQUAL(minimize(v), TRLIB_EXT_CONVERGED);
    check_at_minimum(v);
    CHECK_EQUAL(GET(v, VALUE_CALLS), v->values);
    if (way != VALUES_ALONE) CHECK_EQUAL(GET(v, GRADIENT_CALLS), v->gradients);
    CHECK(GET(v, EVALUATIONS) >= v->values && GET(v, EVALUATIONS) >= v->gradients);
    if (way == COMBINED || way == VALUES_ALONE) CHECK_EQUAL(GET(v, EVALUATIONS), v->values);
    CHECK_EQUAL(resume(v), TRLIB_EXT_ERROR_INPUT);
}

static int stop(void *data, trlib_int_t n, const double *x, const double *g, trlib_int_t steps,
                trlib_int_t products, double f, double norm, double radius, double ratio) {
    Valley *v = data;
    (void)n, (void)x, (void)g, (void)ratio;
    CHECK(GET(v, STEPS) == steps && GET(v, HESSIAN_PRODUCTS) == products && GET(v, VALUE) == f);
    CHECK(GET(v, GRADIENT_NORM) == norm && GET(v, RADIUS) == radius && GET(v, CAUSE) == 0);
    CHECK(GET(v, VALUE_CALLS) == v->values && GET(v, EVALUATIONS) >= v->values);
    CHECK(GET(v, ACCEPTANCE) == 0.01 && GET(v, DIMENSION) == -1);
    CHECK_EQUAL(trlib_ext_set(v->solver, TRLIB_EXT_NOISE, 1), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(resume(v), TRLIB_EXT_ERROR_INPUT);
    return 1;
}

static void test_resuming_keeps_the_bits(const Valley *whole, Way way, int by_monitor) {
    Valley v;
    prepare(&v, by_monitor ? "stopped by the monitor" : "one step at a time", way, whole->is_bounded);
    if (by_monitor) CHECK_EQUAL(trlib_ext_set_monitor(v.solver, stop, &v), 0);
    else SET(&v, MAX_STEPS, 1);
    const long paused = by_monitor ? TRLIB_EXT_STOPPED : TRLIB_EXT_ITERATION_LIMIT;
    long status = minimize(&v), calls = 1;
    for (; status == paused && calls < 1000; calls++) {
        CHECK(GET(&v, STEPS) == calls && GET(&v, VALUE) == value_at(&v, v.x));
        /* The run has its own x. */
        memset(v.x, 0, sizeof v.x);
        status = resume(&v);
    }
    CHECK_EQUAL(status, TRLIB_EXT_CONVERGED);
    CHECK(same_run(&v, whole) && calls > 10);
    for (long key = TRLIB_EXT_VALUE; key <= TRLIB_EXT_CAUSE; key++)
        CHECK_EQUAL(trlib_ext_get(v.solver, key), trlib_ext_get(whole->solver, key));
    trlib_ext_free(v.solver);
}

/* Each limit holds and leaves true results, and the run can go on from there. */
static void test_the_limit_on_evaluations(const Valley *whole, Way way) {
    Valley v;
    const long needed = (long)GET(whole, EVALUATIONS);
    for (long limit = 1; limit < needed; limit += limit < needed - 3 ? 1 + (needed - limit) / 4 : 1) {
        prepare(&v, "a limit", way, whole->is_bounded);
        check_context("limit %ld, way %d, bounds %d", limit, way, v.is_bounded);
        const double start = value_at(&v, v.x);
        SET(&v, MAX_EVALUATIONS, limit);
        CHECK_EQUAL(minimize(&v), TRLIB_EXT_EVALUATION_LIMIT);
        CHECK(SAYS(&v, "evaluation limit"));
        CHECK(v.values <= limit && v.gradients <= limit && GET(&v, EVALUATIONS) <= limit);
        CHECK(GET(&v, VALUE) == value_at(&v, v.x) && GET(&v, VALUE) <= start);
        CHECK(way == VALUES_ALONE || GET(&v, GRADIENT_NORM) >= 0);
        CHECK_EQUAL(trlib_ext_unset(v.solver, TRLIB_EXT_MAX_EVALUATIONS), 0);
        CHECK_EQUAL(resume(&v), TRLIB_EXT_CONVERGED);
        check_at_minimum(&v);
        trlib_ext_free(v.solver);
    }
}

static void test_what_ends_a_paused_run(void) {
    Valley v;
    for (int change = 0; change < 4; change++) {
        prepare(&v, "changes", SEPARATE, 1);
        CHECK_EQUAL(resume(&v), TRLIB_EXT_ERROR_INPUT);
        SET(&v, MAX_STEPS, 2);
        double *upper = malloc(sizeof v.upper);
        memcpy(upper, v.upper, sizeof v.upper);
        CHECK_EQUAL(trlib_ext_minimize_within(v.solver, NULL, upper, v.x, NULL),
                    TRLIB_EXT_ITERATION_LIMIT);
        memset(upper, 0, sizeof v.upper);
        free(upper);
        SET(&v, MAX_STEPS, -1);
        CHECK_EQUAL(trlib_ext_resume(v.solver, NULL, NULL), TRLIB_EXT_ERROR_INPUT);
        if (change == 1) trlib_ext_set_preconditioner(v.solver, inverse, &v);
        if (change == 2) trlib_ext_set_diagonal(v.solver, diagonal, &v);
        if (change == 3) trlib_ext_set_sum(v.solver, NULL, NULL, 0);
        CHECK_EQUAL(resume(&v), change ? TRLIB_EXT_ERROR_INPUT : TRLIB_EXT_CONVERGED);
        if (change) CHECK(GET(&v, STEPS) == 2);
        else v.left_box = 0, check_at_minimum(&v);
        trlib_ext_free(v.solver);
    }
}

static double norm_of(Valley *v, const double *g, long type) {
    double image[N], square = 0, largest = 0;
    inverse(v, N, g, image);
    for (long i = 0; i < N; i++) {
        square += g[i] * (type == TRLIB_EXT_NORM_DUAL ? image[i] : g[i]);
        largest = fmax(largest, fabs(g[i]));
    }
    return type == TRLIB_EXT_NORM_LARGEST ? largest : sqrt(square);
}

/* The run ends at the first iterate that meets the tolerance in the norm. */
static void test_tolerances(long type, int is_relative) {
    Valley v;
    prepare(&v, "tolerances", PRECONDITIONED, 0);
    check_context("norm %ld, relative %d", type, is_relative);
    gradient_at(&v, v.x, v.g);
    const double wanted = is_relative ? 1e-4 * norm_of(&v, v.g, type) : 1e-2;
    SET(&v, NORM_TYPE, type);
    SET(&v, MAX_STEPS, 1);
    if (is_relative) SET(&v, RELATIVE_TOLERANCE, 1e-4);
    else SET(&v, GRADIENT_TOLERANCE, wanted);
    long status = minimize(&v);
    for (; status == TRLIB_EXT_ITERATION_LIMIT; status = resume(&v))
        CHECK(norm_of(&v, v.g, type) > wanted);
    CHECK(status == TRLIB_EXT_CONVERGED && norm_of(&v, v.g, type) <= wanted);
    CHECK_CLOSE(GET(&v, GRADIENT_NORM), norm_of(&v, v.g, type), 1e-13);
    trlib_ext_free(v.solver);
}

static void test_the_tolerance_on_f(void) {
    Valley v;
    prepare(&v, "the tolerance on f", COMBINED, 0);
    SET(&v, VALUE_TOLERANCE, 1e-4);
    SET(&v, MAX_STEPS, 1);
    double before = value_at(&v, v.x);
    long status = minimize(&v);
    for (; status == TRLIB_EXT_ITERATION_LIMIT; status = resume(&v)) {
        const double fall = before - GET(&v, VALUE);
        CHECK(fall == 0 || fall > 1e-4 * fmax(before, 1));
        before = GET(&v, VALUE);
    }
    CHECK(status == TRLIB_EXT_CONVERGED && GET(&v, GRADIENT_NORM) > 1e-5);
    CHECK(before > GET(&v, VALUE) && before - GET(&v, VALUE) <= 1e-4 * fmax(before, 1));
    trlib_ext_free(v.solver);
}

static void test_pairs(void) {
    Valley few, many;
    prepare(&few, "pairs", COMBINED, 0);
    prepare(&many, "pairs", COMBINED, 0);
    SET(&few, PAIRS, 1);
    SET(&many, PAIRS, 30);
    CHECK(minimize(&few) == TRLIB_EXT_CONVERGED && minimize(&many) == TRLIB_EXT_CONVERGED);
    check_at_minimum(&few);
    CHECK(many.values < few.values);
    trlib_ext_free(few.solver);
    trlib_ext_free(many.solver);
}

static int count_lines(void *lines, trlib_int_t length, const char *line) {
    CHECK(length == (long)strlen(line) && !strchr(line, '\n'));
    if (*(long *)lines == 0) CHECK(strstr(line, "iter") && strstr(line, "active"));
    else CHECK_EQUAL(atol(line), *(long *)lines - 1);
    ++*(long *)lines;
    return 1;
}

static void test_the_printer(void) {
    Valley v;
    long lines = 0;
    prepare(&v, "printer", HESSIAN, 1);
    CHECK_EQUAL(trlib_ext_set_printer(v.solver, count_lines, &lines), 0);
    SET(&v, TABLE, 1);
    SET(&v, MAX_STEPS, 5);
    CHECK(minimize(&v) == TRLIB_EXT_ITERATION_LIMIT && resume(&v) == TRLIB_EXT_ITERATION_LIMIT);
    CHECK_EQUAL(lines, 2 + 10);
    SET(&v, TABLE, 0);
    CHECK(resume(&v) >= 0 && lines == 2 + 10);
    trlib_ext_free(v.solver);
}

int main(void) {
    Valley whole;
    for (Way way = 0; way < WAYS; way++)
        for (int is_bounded = 0; is_bounded <= 1; is_bounded++) {
            run_whole(&whole, way, is_bounded);
            test_resuming_keeps_the_bits(&whole, way, 0);
            test_resuming_keeps_the_bits(&whole, way, 1);
            test_the_limit_on_evaluations(&whole, way);
            trlib_ext_free(whole.solver);
        }
    test_what_ends_a_paused_run();
    for (int type = 0; type < 6; type++) test_tolerances(type / 2, type % 2);
    test_the_tolerance_on_f();
    test_pairs();
    test_the_printer();
    return check_summary();
}
