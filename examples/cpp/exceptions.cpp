// Carries a C++ exception from a callback, past the library, to the caller of the solver.
#include <cstdio>
#include <exception>
#include <functional>
#include <memory>
#include <stdexcept>
#include <trlib/trlib_ext.h>

struct Hessian {
    std::function<void(const double *x, double *y)> multiply;
    std::exception_ptr error;
};

int callback(void *data, trlib_int_t, const double *x, double *y) {
    Hessian &hessian = *static_cast<Hessian *>(data);
    try {
        hessian.multiply(x, y);
        return 0;
    } catch (...) {
        hessian.error = std::current_exception();
        return 1;
    }
}

int main() try {
    Hessian hessian{[](const double *, double *) { throw std::runtime_error("no Hessian"); }, {}};
    std::unique_ptr<trlib_ext_solver, void (*)(trlib_ext_solver *)> solver(
        trlib_ext_new(2, callback, &hessian), trlib_ext_free);
    double g[] = {1, 1}, s[2];
    trlib_int_t status = trlib_ext_solve(solver.get(), g, 1.0, s);
    if (hessian.error) std::rethrow_exception(hessian.error);
    return status != TRLIB_EXT_CONVERGED;
} catch (const std::exception &error) {
    std::printf("caught: %s\n", error.what());
}
