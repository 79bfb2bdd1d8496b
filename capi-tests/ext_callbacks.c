/* The one-call solver's progress callback, and its sum over ranks. */
#include "ext.h"

typedef struct {
    long calls, stop_at;
    double multiplier, objective, residual;
} Watcher;

static int watch(void *data, trlib_int_t iterations, double multiplier, double objective,
                 double residual) {
    Watcher *w = data;
    CHECK_EQUAL(iterations, w->calls + 1);
    CHECK(objective <= w->objective + 1e-12);
    *w = (Watcher){iterations, w->stop_at, multiplier, objective, residual};
    return iterations == w->stop_at;
}

static void progress(void) {
    Fixture *f = fixture_new("progress", indefinite());
    Watcher w = {0};
    CHECK_EQUAL(trlib_ext_set_progress(f->solver, watch, &w), 0);
    check_solves(f);
    CHECK_EQUAL(w.calls, GET(f, ITERATIONS) - 1);
    for (long stop_at = 1; stop_at < 20; stop_at++) {
        w = (Watcher){.stop_at = stop_at};
        CHECK_EQUAL(solve(f), TRLIB_EXT_STOPPED);
        CHECK_EQUAL(f->hessian.calls, stop_at);
        check_reported(f);
        CHECK_CLOSE(w.objective, problem_objective(&f->problem, f->step), 1e-10);
        CHECK_CLOSE(w.residual, problem_residual(&f->problem, f->step, w.multiplier), 1e-6);
    }
    check_message(f->solver, "progress");
    CHECK_EQUAL(trlib_ext_set_progress(f->solver, NULL, NULL), 0);
    check_minimum(f, resolve(f, 2), &f->problem);
    CHECK_EQUAL(w.calls, 19);
    fixture_free(f);
}

#define MOST_VALUES 100

/* A second rank with the same slice. It adds the same values, but for sum `differs_at`. */
typedef struct {
    Fault fault;
    long differs_at;
    double its_values[MOST_VALUES], our_last_values[MOST_VALUES];
} Twin;

static int sum_with_twin(void *data, trlib_int_t count, double *values) {
    Twin *twin = data;
    if (!CHECK(count > 0 && count <= MOST_VALUES)) return 1;
    if (fault_strikes(&twin->fault, values)) return FAULT_CODE;
    memcpy(twin->our_last_values, values, count * sizeof *values);
    const double *added = twin->fault.calls == twin->differs_at ? twin->its_values : values;
    for (long i = 0; i < count; i++) values[i] += added[i];
    return 0;
}

static Fixture *with_twin(const char *name, Twin *twin) {
    Fixture *f = fixture_new(name, indefinite());
    CHECK_EQUAL(trlib_ext_set_sum(f->solver, sum_with_twin, twin, 0), 0);
    return f;
}

/* Each of the two slices solves the slice's own problem, with half the square of the radius. */
static void two_ranks(void) {
    Twin twin = {0};
    Fixture *f = with_twin("two ranks", &twin);
    Problem half = indefinite();
    half.radius /= sqrt(2);
    double minimum = exact_objective(&half, exact_multiplier(&half, 0));
    for (int reorthogonalize = 0; reorthogonalize <= 1; reorthogonalize++) {
        SET(f, REORTHOGONALIZE, reorthogonalize);
        twin.fault.calls = 0;
        CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
        CHECK_CLOSE(GET(f, OBJECTIVE), 2 * minimum, 1e-10);
        CHECK_CLOSE(problem_objective(&half, f->step), minimum, 1e-10);
        CHECK_EQUAL(GET(f, REDUCTIONS), twin.fault.calls);
        /* The start, the end and the last steps take a few more. */
        CHECK_WITHIN(twin.fault.calls, (1 + reorthogonalize) * GET(f, ITERATIONS) + 6, 3);
        CHECK_EQUAL(resolve(f, 1), TRLIB_EXT_CONVERGED);
        CHECK_EQUAL(GET(f, REDUCTIONS), 1);
        f->problem.radius = 2;
    }
    CHECK_EQUAL(trlib_ext_set_sum(f->solver, NULL, NULL, 0), 0);
    check_solves(f);
    problem_free(&half);
    fixture_free(f);
}

static void failing_sum(void) {
    Twin twin = {0};
    Fixture *f = with_twin("failing sum", &twin);
    CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
    for (long at = 1, sums = twin.fault.calls; at <= sums; at++) {
        twin.fault = (Fault){.at = at};
        check_fails(f, TRLIB_EXT_ERROR_CALLBACK, "sum returned -42");
        CHECK_EQUAL(twin.fault.calls, at);
    }
    fixture_free(f);
}

/* Plays first the rank that fails, then the other. Both must leave at the same sum. */
static void failing_rank(void) {
    Twin twin = {0};
    Fixture *f = with_twin("failing rank", &twin);
    SET(f, MEMORY_BUDGET, 0);
    CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
    for (long at = 1, products = f->hessian.calls; at <= products; at++) {
        twin.fault.calls = twin.differs_at = 0;
        f->hessian.at = at;
        check_fails(f, TRLIB_EXT_ERROR_CALLBACK, "Hessian");
        long products_of_failed = f->hessian.calls;
        memcpy(twin.its_values, twin.our_last_values, sizeof twin.its_values);
        twin.differs_at = twin.fault.calls;
        twin.fault.calls = f->hessian.at = 0;
        check_fails(f, TRLIB_EXT_ERROR_OTHER_RANK, "another rank");
        CHECK_EQUAL(twin.fault.calls, twin.differs_at);
        CHECK_EQUAL(f->hessian.calls, products_of_failed);
    }
    fixture_free(f);
}

/* With H = -I and g = 0 the step is the random vector, whose entries depend on their position. */
static void offset(void) {
    Twin twin = {0};
    double steps[2][5];
    Fixture *f = fixture_new("offset", problem_linspace(5, -1, -1, 1));
    memset(f->problem.gradient, 0, sizeof steps[0]);
    SET(f, GLOBAL, 1);
    for (int i = 0; i < 2; i++) {
        CHECK_EQUAL(trlib_ext_set_sum(f->solver, sum_with_twin, &twin, 2 * i), 0);
        CHECK_EQUAL(solve(f), TRLIB_EXT_CONVERGED);
        memcpy(steps[i], f->step, sizeof steps[i]);
    }
    for (int i = 1; i < 3; i++)
        CHECK_CLOSE(steps[1][i] / steps[1][0], steps[0][i + 2] / steps[0][2], 1e-10);
    fixture_free(f);
}

static void return_codes(void) {
    Fixture *f = fixture_new("return codes", with_metric(indefinite()));
    f->hessian.at = 3;
    check_fails(f, TRLIB_EXT_ERROR_CALLBACK, "Hessian callback failed: it returned -42");
    f->inverse.at = 1;
    check_fails(f, TRLIB_EXT_ERROR_CALLBACK, "preconditioner callback failed: it returned -42");
    fixture_free(f);
}

int main(void) {
    return_codes();
    progress();
    two_ranks();
    failing_sum();
    failing_rank();
    offset();
    return check_summary();
}
