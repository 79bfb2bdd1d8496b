// The peers at their defaults, but for the test that ends a run.
#include <LBFGS.h>
#include <lbfgs.h>

#include <algorithm>
#include <cstring>
#include <memory>

#include "bench.h"

void lbfgspp(Run &run) {
    LBFGSpp::LBFGSParam<double> settings;
    settings.epsilon = run.tolerance;
    settings.epsilon_rel = 0;
    // The default of release 0.1 does not test the curvature, and fails on the clusters.
    settings.linesearch = LBFGSpp::LBFGS_LINESEARCH_BACKTRACKING_STRONG_WOLFE;
    LBFGSpp::LBFGSSolver<double, LBFGSpp::LineSearchNocedalWright> solver(settings);
    auto function = [&](const Eigen::VectorXd &x, Eigen::VectorXd &gradient) {
        return run.evaluate(x.data(), gradient.data());
    };
    Eigen::Map<Eigen::VectorXd> given(run.x, run.problem.n);
    Eigen::VectorXd x = given;
    double f;
    try {
        solver.minimize(function, x, f);
    } catch (const std::exception &) {
        // Its line search has given up, which the last gradient will show.
    }
    given = x;
}

void liblbfgs(Run &run) {
    lbfgs_parameter_t settings;
    lbfgs_parameter_init(&settings);
    settings.epsilon = 0;
    auto function = [](void *run, const double *x, double *gradient, int, double) {
        return static_cast<Run *>(run)->evaluate(x, gradient);
    };
    auto is_done = [](void *run, const double *, const double *, double, double, double norm,
                      double, int, int, int) -> int {
        return norm <= static_cast<Run *>(run)->tolerance;
    };
    lbfgs(run.problem.n, run.x, nullptr, function, is_done, &run, &settings);
}

extern "C" void setulb_(const int *n, const int *pairs, double *x, const double *lower,
                        const double *upper, const int *kinds, double *f, double *gradient,
                        const double *factr, const double *pgtol, double *work, int *integers,
                        char *task, const int *print, char *csave, int *lsave, int *isave,
                        double *dsave, size_t task_length, size_t csave_length);

void lbfgsb(Run &run) {
    const Problem &problem = run.problem;
    // It has no default number of pairs. Its own example takes 5.
    const int n = problem.n, m = 5, silent = -1;
    const double off = 0;
    const double *lower = problem.is_bounded() ? problem.lower.data() : run.x;
    const double *upper = problem.is_bounded() ? problem.upper.data() : run.x;
    std::vector<int> kinds(n, problem.is_bounded() ? 2 : 0);
    std::unique_ptr<int[]> integers(new int[3 * n]);
    std::unique_ptr<double[]> gradient(new double[n]);
    std::unique_ptr<double[]> work(new double[(2L * m + 5) * n + 11 * m * m + 8 * m]);
    char task[60], csave[60];
    int lsave[4], isave[44];
    double f, dsave[29];
    std::memset(task, ' ', sizeof task);
    std::memcpy(task, "START", 5);
    for (;;) {
        setulb_(&n, &m, run.x, lower, upper, kinds.data(), &f, gradient.get(), &off, &off,
                work.get(), integers.get(), task, &silent, csave, lsave, isave, dsave, sizeof task,
                sizeof csave);
        if (std::memcmp(task, "FG", 2) == 0) {
            f = run.evaluate(run.x, gradient.get());
        } else if (std::memcmp(task, "NEW_X", 5) != 0 ||
                   problem.norm(run.x, gradient.get()) <= run.tolerance) {
            return;
        }
    }
}
