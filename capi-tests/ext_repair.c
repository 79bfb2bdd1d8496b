/* Steps that the one-call solver must measure and repair, and failures in the middle of that. */
#include "ext.h"

static Problem stiff(void) { return problem_diagonal(2, VALUES(1e20, -1), NULL, 1); }

/* The Laplacian of a path, with g almost in its range. */
static Problem path(void) {
    Problem problem = problem_diagonal(4, VALUES(1, 2, 2, 1), VALUES(1, -1 + 1e-7, 0, 0), 100);
    problem_couple(&problem, -1);
    return problem;
}

static void check_reaches(const char *name, Problem problem, double minimum) {
    Fixture *f = fixture_new(name, problem);
    for (int budget = 1000; budget >= 0; budget -= 1000) {
        SET(f, MEMORY_BUDGET, budget);
        CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
        CHECK_CLOSE(problem_objective(&problem, f->step), minimum, 1e-6);
        check_reported(f);
    }
    fixture_free(f);
}

static void without_verify(void) {
    Fixture *f = fixture_new("without verify", problem_diagonal(2, VALUES(0, 1e9), NULL, 1));
    SET(f, VERIFY, 0);
    CHECK(solve(f) >= 0);
    CHECK_EQUAL(f->hessian.calls, GET(f, ITERATIONS));
    CHECK_EQUAL(GET(f, REPAIRED), 0);
    fixture_free(f);
}

typedef struct {
    long after, stops;
} Limit;

static int stop_after(void *data, trlib_int_t iterations, double multiplier, double objective,
                      double residual) {
    Limit *limit = data;
    CHECK(isfinite(multiplier + objective + residual));
    limit->stops += iterations > limit->after;
    return limit->stops > 0;
}

static void interrupted(void) {
    Fixture *f = fixture_new("interrupted repair", with_metric(stiff()));
    CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
    long steps = (long)GET(f, ITERATIONS), products = f->hessian.calls, inverses = f->inverse.calls;
    CHECK(products > steps + 1 && GET(f, REPAIRED) == 1);
    for (f->hessian.at = 1; f->hessian.at <= products; f->hessian.at++)
        check_fails(f, TRLIB_EXT_ERROR_CALLBACK, "Hessian");
    f->hessian.at = 0;
    for (f->inverse.at = 1; f->inverse.at <= inverses; f->inverse.at++)
        check_fails(f, TRLIB_EXT_ERROR_CALLBACK, "preconditioner");
    f->inverse.at = 0;
    Limit limit = {steps, 0};
    CHECK_EQUAL(trlib_ext_set_progress(f->solver, stop_after, &limit), 0);
    /* The round that is stopped still minimises over the directions that it has. */
    long status = solve(f);
    CHECK(status == TRLIB_EXT_STOPPED || status == TRLIB_EXT_CONVERGED);
    CHECK_EQUAL(limit.stops, 1);
    check_reported(f);
    CHECK(GET(f, OBJECTIVE) < 0);
    fixture_free(f);
}

int main(void) {
    check_reaches("linear beside stiff", problem_diagonal(2, VALUES(0, 1e9), NULL, 1), -1);
    check_reaches("negative beside stiff", stiff(), -1.5);
    check_reaches("path", path(), -0.500005);
    without_verify();
    interrupted();
    return check_summary();
}
