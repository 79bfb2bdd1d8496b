/* The check of the derivatives and the solve with the Hessian, through the C interface. */
#include "valley.h"

static void prepare(Valley *v, const char *name, Way way, int is_bounded) {
    check_context("%s, way %d, bounds %d", name, way, is_bounded);
    prepare_slice(v, 0, N, way, is_bounded);
}

static long check_derivatives(Valley *v) {
    return trlib_ext_check_derivatives(v->solver, v->is_bounded ? v->lower : NULL,
                                       v->is_bounded ? v->upper : NULL, v->x);
}

static void test_the_check(int is_bounded) {
    Valley v;
    prepare(&v, "check", HESSIAN, is_bounded);
    v.x[0] = 0.5;
    v.x[4] = is_bounded ? 7 : 0.5;
    CHECK_EQUAL(check_derivatives(&v), 0);
    CHECK(SAYS(&v, "agree") && GET(&v, WORST_ENTRY) == -1 && isnan(GET(&v, WORST_GIVEN)));

    /* The gradient there is 2 * 60 * (1 - 0.5^2). */
    v.wrong_row = 5, v.wrong_column = -1, v.slip = 1;
    CHECK_EQUAL(check_derivatives(&v), TRLIB_EXT_WRONG_GRADIENT);
    CHECK(GET(&v, WORST_ENTRY) == 5 && GET(&v, WORST_COLUMN) == -1);
    CHECK_CLOSE(GET(&v, WORST_GIVEN), 91, 1e-14);
    CHECK_CLOSE(GET(&v, WORST_EXPECTED), 90, 1e-7);
    CHECK(SAYS(&v, "entry 5 of the gradient (from 0) is 9.100000e1, but differences give 9.000000e1"));

    /* An entry that is -4 * 60 * 0.5, and one that is 0. */
    for (v.wrong_column = 4; v.wrong_column >= 2; v.wrong_column -= 2) {
        CHECK_EQUAL(check_derivatives(&v), TRLIB_EXT_WRONG_HESSIAN);
        CHECK(GET(&v, WORST_ENTRY) == 5 && GET(&v, WORST_COLUMN) == v.wrong_column);
        CHECK_WITHIN(GET(&v, WORST_EXPECTED), v.wrong_column == 4 ? -120 : 0, 1e-5);
        CHECK_WITHIN(GET(&v, WORST_GIVEN), GET(&v, WORST_EXPECTED) + 1, 1e-5);
    }
    CHECK(!v.left_box);
    trlib_ext_free(v.solver);
}

/* At the minimiser, H times each column of the inverse is a unit vector on the free variables. */
static void test_the_inverse(Way way, int is_bounded) {
    Valley v;
    double b[N][N] = {{0}}, y[N][N], image[N];
    prepare(&v, "inverse", way, is_bounded);
    for (long i = 0; i < N; i++) {
        v.x[i] = !is_bounded || i % 4 > 1 ? 1 : i % 4 ? 0.25 : 0.5;
        b[i][i] = 1;
    }
    const double *upper = is_bounded ? v.upper : NULL;
    CHECK_EQUAL(trlib_ext_solve_hessian(v.solver, NULL, upper, v.x, N, *b, *y), 0);
    for (long j = 0; j < N; j++) {
        product_at(&v, v.x, y[j], image);
        for (long i = 0; i < N; i++)
            if (is_bounded && (i % 4 == 0 || j % 4 == 0)) CHECK_EQUAL(y[j][i], 0);
            else CHECK_WITHIN(image[i], i == j, 1e-7);
    }
    CHECK_EQUAL(trlib_ext_solve_hessian(v.solver, NULL, upper, v.x, N, *b, *b), 0);
    CHECK(!memcmp(b, y, sizeof y) && !v.left_box);

    v.x[2] = 0;
    CHECK_EQUAL(trlib_ext_solve_hessian(v.solver, NULL, upper, v.x, 1, b[1], *y),
                TRLIB_EXT_NOT_DEFINITE);
    CHECK(SAYS(&v, "not positive definite") && isnan(y[0][0]));
    trlib_ext_free(v.solver);
}

static void test_a_paused_run_is_left_alone(Way way) {
    Valley whole, v;
    double y[N];
    prepare(&whole, "paused", way, 1);
    prepare(&v, "paused", way, 1);
    CHECK_EQUAL(minimize(&whole), TRLIB_EXT_CONVERGED);
    SET(&v, MAX_STEPS, 3);
    for (long status = minimize(&v); status == TRLIB_EXT_ITERATION_LIMIT; status = resume(&v)) {
        const double evaluations = GET(&v, EVALUATIONS);
        CHECK_EQUAL(check_derivatives(&v), 0);
        CHECK(trlib_ext_solve_hessian(v.solver, v.lower, v.upper, v.x, 1, v.g, y) >= 0);
        CHECK_EQUAL(GET(&v, EVALUATIONS), evaluations);
    }
    CHECK(!memcmp(v.x, whole.x, sizeof v.x));
    trlib_ext_free(whole.solver);
    trlib_ext_free(v.solver);
}

static int own_dot(void *data, const double *x, const double *y, double *result) {
    (void)data;
    *result = 0;
    for (long i = 0; i < N; i++) *result += x[i] * y[i];
    return 0;
}

static int own_combine(void *data, double *y, double a, const double *x, double b) {
    (void)data;
    for (long i = 0; i < N; i++) y[i] = a * x[i] + (b == 0 ? 0 : b * y[i]);
    return 0;
}

static void test_an_algebra(Way way) {
    Valley v;
    double right[N], b[N], y[N];
    prepare(&v, "algebra", way, 0);
    CHECK_EQUAL(trlib_ext_set_algebra(v.solver, own_dot, own_combine, NULL, NULL, NULL, 0), 0);
    for (long i = 0; i < N; i++) v.x[i] = 1, right[i] = cos((double)i);
    product_at(&v, v.x, right, b);
    const long status = trlib_ext_solve_hessian(v.solver, NULL, NULL, v.x, 1, b, y);
    CHECK_EQUAL(status, way == VALUES_ALONE ? TRLIB_EXT_ERROR_INPUT : 0);
    for (long i = 0; i < N && status == 0; i++) CHECK_WITHIN(y[i], right[i], 1e-5);
    CHECK_EQUAL(trlib_ext_solve_hessian(v.solver, v.lower, NULL, v.x, 1, b, y), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(check_derivatives(&v), TRLIB_EXT_ERROR_INPUT);
    if (way == VALUES_ALONE) CHECK_EQUAL(minimize(&v), TRLIB_EXT_ERROR_INPUT);
    trlib_ext_free(v.solver);
}

static void test_refusals(void) {
    Valley v;
    double y[N];
    prepare(&v, "refusals", HESSIAN, 1);
    CHECK_EQUAL(trlib_ext_check_derivatives(NULL, NULL, NULL, v.x), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(trlib_ext_check_derivatives(v.solver, NULL, NULL, NULL), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(trlib_ext_solve_hessian(v.solver, NULL, NULL, v.x, -1, v.g, y), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(trlib_ext_solve_hessian(v.solver, NULL, NULL, v.x, 1, NULL, y), TRLIB_EXT_ERROR_INPUT);
    CHECK_EQUAL(trlib_ext_solve_hessian(v.solver, NULL, NULL, v.x, 1, v.g, NULL), TRLIB_EXT_ERROR_INPUT);
    v.g[1] = INFINITY;
    CHECK_EQUAL(trlib_ext_solve_hessian(v.solver, NULL, NULL, v.x, 1, v.g, y), TRLIB_EXT_ERROR_INPUT);
    v.lower[3] = 5;
    CHECK_EQUAL(check_derivatives(&v), TRLIB_EXT_ERROR_INPUT);
    CHECK(SAYS(&v, "index 3") && v.values == 0);
    v.is_bounded = 0;
    v.n = N - 2; /* makes the callbacks fail */
    CHECK_EQUAL(check_derivatives(&v), TRLIB_EXT_ERROR_CALLBACK);
    CHECK(isnan(GET(&v, WORST_ENTRY)));
    trlib_ext_free(v.solver);

    prepare(&v, "refusals", VALUES_ALONE, 0);
    CHECK(check_derivatives(&v) == TRLIB_EXT_ERROR_INPUT && SAYS(&v, "no gradient"));
    trlib_ext_free(v.solver);
}

int main(void) {
    for (int is_bounded = 0; is_bounded <= 1; is_bounded++) {
        test_the_check(is_bounded);
        for (Way way = 0; way < WAYS; way++) test_the_inverse(way, is_bounded);
    }
    test_a_paused_run_is_left_alone(COMBINED);
    test_a_paused_run_is_left_alone(HESSIAN);
    for (Way way = 0; way < WAYS; way++)
        if (way != DIAGONAL) test_an_algebra(way);
    test_refusals();
    return check_summary();
}
