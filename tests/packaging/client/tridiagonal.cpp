// With T = [-1 1; 1 2], neglin = (7, 19) and radius 5, the multiplier 2 gives h = (3, 4).
#include <cstdio>
#include <vector>

#include <trlib/trlib_tri_factor.h>

int main() {
    std::vector<double> diag{-1, 2}, offdiag{1}, neglin{7, 19}, h0(2), h(2), ones(2, 1);
    std::vector<double> d0(2), l0(1), d(2), l(1), work(trlib_tri_factor_memory_size(2));
    trlib_int_t blocks[] = {0, 2}, warm[5] = {}, ileftmost = 0, steps, sub_fail;
    double lam0 = 0, lam = 0, leftmost = 0, objective;
    trlib_int_t status = trlib_tri_factor_min(
        1, blocks, diag.data(), offdiag.data(), neglin.data(), 5, 100, TRLIB_EPS, 1e-11, 0, 0,
        &warm[0], &lam0, &warm[1], &lam, &warm[2], &ileftmost, &leftmost, &warm[3], d0.data(),
        l0.data(), &warm[4], d.data(), l.data(), h0.data(), h.data(), ones.data(), work.data(), 1,
        0, 0, nullptr, nullptr, nullptr, &objective, &steps, &sub_fail);
    std::printf("h = (%.9f, %.9f), lambda %.9f\n", h[0], h[1], lam);
    return status != TRLIB_TTR_CONV_BOUND;
}
