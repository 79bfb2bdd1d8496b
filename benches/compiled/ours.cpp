// The minimiser through its C interface, with the creation of its handle.
#include <trlib/trlib_ext_minimize.h>

#include "bench.h"

namespace {

int evaluate(void *run, trlib_int_t, const double *x, double *f, double *gradient) {
    *f = static_cast<Run *>(run)->evaluate(x, gradient);
    return 0;
}

int parallel_for(void *threads, trlib_int_t count, trlib_ext_task task, void *work) {
#pragma omp parallel for schedule(static) num_threads(*static_cast<int *>(threads))
    for (trlib_int_t index = 0; index < count; index++) task(work, index);
    return 0;
}

}  // namespace

Method ours(int pairs, int threads) {
    return [=](Run &run) mutable {
        const Problem &problem = run.problem;
        trlib_ext_solver *solver = trlib_ext_new_combined_minimizer(problem.n, evaluate, nullptr, &run);
        trlib_ext_set(solver, TRLIB_EXT_GRADIENT_TOLERANCE, run.tolerance);
        if (pairs > 0) trlib_ext_set(solver, TRLIB_EXT_PAIRS, pairs);
        if (threads > 1) trlib_ext_set_parallel_for(solver, parallel_for, &threads);
        const trlib_int_t status =
            problem.is_bounded() ? trlib_ext_minimize_within(solver, problem.lower.data(),
                                                             problem.upper.data(), run.x, nullptr)
                                 : trlib_ext_minimize(solver, run.x, nullptr);
        if (status != TRLIB_EXT_CONVERGED) fail(trlib_ext_message(solver));
        trlib_ext_free(solver);
    };
}
