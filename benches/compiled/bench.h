// What the parts of the benchmark share.
#pragma once
#include <functional>
#include <string>
#include <vector>

using Vector = std::vector<double>;

struct Problem {
    long n;
    // Returns f(x), and sets the gradient.
    std::function<double(const double *x, double *gradient)> evaluate;
    std::vector<Vector> starts;
    // Both are empty without bounds.
    Vector lower, upper;
    // The share of the first gradient's norm to reach.
    double reduction = 1e-6;
    // Whether all methods must end at the same f.
    bool is_convex = false;

    bool is_bounded() const { return !lower.empty(); }
    // The Euclidean norm, without the entries that push a variable against its bound.
    double norm(const double *x, const double *gradient) const;
};

// `size` is the length of the chain, the side of the grid or the number of atoms.
Problem rosenbrock(long size, bool bounded);
Problem surface(long size, bool bounded);
Problem pde(long size, bool bounded);
Problem cluster(long size, bool bounded);

// One minimisation, which counts the evaluations.
struct Run {
    const Problem &problem;
    double *x;
    double tolerance;
    long evaluations = 0;

    double evaluate(const double *at, double *gradient) {
        evaluations++;
        return problem.evaluate(at, gradient);
    }
};

using Method = std::function<void(Run &)>;

// The default of LBFGS++ and of liblbfgs.
constexpr int PEER_PAIRS = 6;

// With 0 pairs the library chooses.
Method ours(int pairs, int threads);
void lbfgspp(Run &run);
void liblbfgs(Run &run);
void lbfgsb(Run &run);
// So many evaluations, each with the passes over memory that a step with PEER_PAIRS pairs needs.
Method limit(long evaluations);

// Means over the starts, but the worst of `miss`.
struct Sample {
    double cpu_seconds, elapsed_seconds, evaluations, mebibytes, value;
    // The norm of the last gradient over the tolerance, or infinity outside the bounds.
    double miss;
};

// Runs the method in a new process, so that none inherits the pages of another.
Sample sample(const Problem &problem, const Method &method);

[[noreturn]] void fail(const std::string &message);
