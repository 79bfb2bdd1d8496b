// The limit: the evaluations, and the three passes over the pairs that a step of L-BFGS needs.
// It takes no decision, keeps no safeguard and gets its memory in huge pages.
#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>

#include "bench.h"

namespace {

constexpr int M = PEER_PAIRS;
constexpr size_t LINE = 64, HUGE_PAGE = 2 << 20;

// Forms y, and takes the products of the first K steps with it and with the gradient.
template <int K>
double first_pass(long n, double *const *s, const double *g, const double *old, double *y) {
    double by_g[K][8] = {}, by_y[K][8] = {}, total = 0;
    for (long i = 0; i < n; i += 8) {
#pragma omp simd
        for (int l = 0; l < 8; l++) {
            double change = y[i + l] = g[i + l] - old[i + l];
#pragma GCC unroll 8
            for (int k = 0; k < K; k++)
                by_g[k][l] += s[k][i + l] * g[i + l], by_y[k][l] += s[k][i + l] * change;
        }
    }
    for (int k = 0; k < K; k++)
        for (int l = 0; l < 8; l++) total += by_g[k][l] + by_y[k][l];
    return total;
}

// Forms q from the gradient and the changes y, and takes their products with it.
template <int K>
double second_pass(long n, double *const *y, double weight, const double *g, double *q) {
    double by_q[K][8] = {}, total = 0;
    for (long i = 0; i < n; i += 8) {
#pragma omp simd
        for (int l = 0; l < 8; l++) {
            double entry = g[i + l];
#pragma GCC unroll 8
            for (int k = 0; k < K; k++) entry += weight * y[k][i + l];
            q[i + l] = entry;
#pragma GCC unroll 8
            for (int k = 0; k < K; k++) by_q[k][l] += y[k][i + l] * entry;
        }
    }
    for (int k = 0; k < K; k++)
        for (int l = 0; l < 8; l++) total += by_q[k][l];
    return total;
}

// Turns q into the step, and moves x. The weight is 0, so x stays where f is finite.
template <int K>
void third_pass(long n, double *const *s, double weight, double *q, double *x) {
#pragma omp simd
    for (long i = 0; i < n; i++) {
        double entry = q[i];
#pragma GCC unroll 8
        for (int k = 0; k < K; k++) entry += weight * s[k][i];
        q[i] = entry;
        x[i] += weight * entry;
    }
}

struct Vectors {
    double *s[M], *y[M], *g, *old, *q, *x;
};

// A step with `count` pairs, or K if that is less.
template <int K>
void step(long count, long n, Vectors &v) {
    if constexpr (K > 1) {
        if (count < K) return step<K - 1>(count, n, v);
    }
    std::rotate(v.y, v.y + K - 1, v.y + K);
    double weight = 0 * first_pass<K>(n, v.s, v.g, v.old, v.y[0]);
    weight = 0 * second_pass<K>(n, v.y, weight, v.g, v.q);
    third_pass<K>(n, v.s, weight, v.q, v.x);
    std::rotate(v.s, v.s + K - 1, v.s + K);
    std::swap(v.s[0], v.q);
    std::swap(v.g, v.old);
}

}  // namespace

Method limit(long evaluations) {
    return [evaluations](Run &run) {
        // An odd number of lines, so that the vectors fall into different sets of the cache.
        const long n = ((run.problem.n + 7) / 8 | 1) * 8;
        const size_t bytes = sizeof(Vectors) / sizeof(double *) * n * sizeof(double);
        const bool is_large = bytes >= HUGE_PAGE;
        void *block;
        if (posix_memalign(&block, is_large ? HUGE_PAGE : LINE, bytes)) fail("out of memory");
        if (is_large) madvise(block, bytes, MADV_HUGEPAGE);
        std::fill_n(static_cast<char *>(block), bytes, 0);
        Vectors v;
        double *next = static_cast<double *>(block);
        for (int k = 0; k < M; k++) v.s[k] = next, v.y[k] = next + n, next += 2 * n;
        v.g = next, v.old = next + n, v.q = next + 2 * n, v.x = next + 3 * n;
        std::copy_n(run.x, run.problem.n, v.x);
        run.evaluate(v.x, v.g);
        for (long count = 1; count < evaluations; count++) {
            step<M>(count, n, v);
            run.evaluate(v.x, v.g);
        }
        std::free(block);
    };
}
