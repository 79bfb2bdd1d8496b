// The four functions. Their loops vectorise, so that a method's own work shows.
#include <algorithm>
#include <cmath>
#include <random>

#include "bench.h"

namespace {

// Uniform on [0, 1), and the same with every C++ library.
double uniform(std::mt19937_64 &random) { return std::ldexp(random() >> 11, -53); }

void set_box(Problem &problem, double lower, double upper) {
    problem.lower.assign(problem.n, lower);
    problem.upper.assign(problem.n, upper);
}

// The cells between two rows of `side + 2` heights: returns their area, and sets its derivatives by
// the differences across and up each cell's two triangles.
double strip_area(long side, const double *__restrict low, const double *__restrict high,
                  double *__restrict by_low, double *__restrict by_high,
                  double *__restrict by_left, double *__restrict by_right) {
    const double h = 1.0 / (side + 1);
    double area = 0;
#pragma omp simd reduction(+ : area)
    for (long j = 0; j <= side; j++) {
        double a = low[j + 1] - low[j], b = high[j] - low[j];
        double c = high[j + 1] - high[j], d = high[j + 1] - low[j + 1];
        double first = std::sqrt(h * h + a * a + b * b), second = std::sqrt(h * h + c * c + d * d);
        double shared = 0.5 * h / (first * second);
        area += 0.5 * h * (first + second);
        by_low[j] = a * second * shared, by_left[j] = b * second * shared;
        by_high[j] = c * first * shared, by_right[j] = d * first * shared;
    }
    return area;
}

}  // namespace

double Problem::norm(const double *x, const double *gradient) const {
    double square = 0;
    if (is_bounded()) {
#pragma omp simd reduction(+ : square)
        for (long i = 0; i < n; i++) {
            double g = gradient[i];
            bool held = ((x[i] <= lower[i]) & (g > 0)) | ((x[i] >= upper[i]) & (g < 0));
            square += held ? 0 : g * g;
        }
    } else {
#pragma omp simd reduction(+ : square)
        for (long i = 0; i < n; i++) square += gradient[i] * gradient[i];
    }
    return std::sqrt(square);
}

// Rosenbrock's chain, from between 0.5 and 1.5. With bounds every third variable is at most 0.9.
Problem rosenbrock(long n, bool bounded) {
    Problem problem;
    problem.n = n;
    problem.evaluate = [n](const double *__restrict x, double *__restrict g) {
        double first = x[1] - x[0] * x[0], f = 100 * first * first + (1 - x[0]) * (1 - x[0]);
        g[0] = -400 * x[0] * first - 2 * (1 - x[0]);
#pragma omp simd reduction(+ : f)
        for (long i = 1; i < n - 1; i++) {
            double before = x[i] - x[i - 1] * x[i - 1], after = x[i + 1] - x[i] * x[i];
            f += 100 * after * after + (1 - x[i]) * (1 - x[i]);
            g[i] = 200 * before - 400 * x[i] * after - 2 * (1 - x[i]);
        }
        g[n - 1] = 200 * (x[n - 1] - x[n - 2] * x[n - 2]);
        return f;
    };
    if (bounded) {
        set_box(problem, -2, 2);
        for (long i = 0; i < n; i += 3) problem.upper[i] = 0.9;
    }
    std::mt19937_64 random(1);
    problem.starts.assign(n <= 10000 ? 8 : 1, Vector(n));
    for (Vector &start : problem.starts) {
        for (long i = 0; i < n; i++)
            start[i] = std::min(0.5 + uniform(random), bounded ? problem.upper[i] : 2);
    }
    return problem;
}

// The area of a surface of triangles over the unit square, with a wavy rim. With bounds it lies
// over a dome.
Problem surface(long side, bool bounded) {
    Problem problem;
    problem.n = side * side;
    problem.is_convex = true;
    const long width = side + 2;
    Vector rim(width);
    for (long j = 0; j < width; j++) rim[j] = 0.25 * std::sin(2 * M_PI * j / (side + 1));
    problem.evaluate = [=, work = Vector(6 * width)](const double *x, double *g) mutable {
        double *low = &work[0], *high = low + width, *by_low = high + width;
        double *by_high = by_low + width, *by_left = by_high + width, *by_right = by_left + width;
        double area = 0;
        std::copy(rim.begin(), rim.end(), high);
        for (long i = 0; i <= side; i++) {
            std::swap(low, high);
            if (i < side) {
                high[0] = high[side + 1] = -rim[i + 1];
                std::copy_n(x + i * side, side, high + 1);
            } else {
                std::copy(rim.begin(), rim.end(), high);
            }
            area += strip_area(side, low, high, by_low, by_high, by_left, by_right);
            if (i > 0) {
#pragma omp simd
                for (long j = 0; j < side; j++)
                    g[(i - 1) * side + j] += by_low[j] - by_low[j + 1] - by_left[j + 1] - by_right[j];
            }
            if (i < side) {
#pragma omp simd
                for (long j = 0; j < side; j++)
                    g[i * side + j] = by_high[j] - by_high[j + 1] + by_left[j + 1] + by_right[j];
            }
        }
        return area;
    };
    problem.starts.assign(1, Vector(problem.n));
    if (bounded) {
        set_box(problem, -1, 1);
        for (long k = 0; k < problem.n; k++) {
            double u = (k / side + 1.0) / (side + 1) - 0.5, v = (k % side + 1.0) / (side + 1) - 0.5;
            problem.lower[k] = 0.25 - 3 * (u * u + v * v);
            problem.starts[0][k] = std::max(problem.lower[k], 0.0);
        }
    }
    return problem;
}

// The energy of -Laplace(u) + u^3 = 100 in the unit cube, with u = 0 around it. With bounds u is
// between 0 and 2.5.
Problem pde(long side, bool bounded) {
    Problem problem;
    problem.n = side * side * side;
    problem.is_convex = true;
    problem.evaluate = [side, zeros = Vector(side), padded = Vector(side + 2)](const double *x,
                                                                               double *g) mutable {
        const double h = 1.0 / (side + 1), volume = h * h * h;
        double f = 0, *row = &padded[1];
        for (long i = 0; i < side; i++) {
            for (long j = 0; j < side; j++, x += side, g += side) {
                const double *south = j > 0 ? x - side : zeros.data();
                const double *north = j < side - 1 ? x + side : zeros.data();
                const double *below = i > 0 ? x - side * side : zeros.data();
                const double *above = i < side - 1 ? x + side * side : zeros.data();
                std::copy_n(x, side, row);
#pragma omp simd reduction(+ : f)
                for (long k = 0; k < side; k++) {
                    double around = row[k - 1] + row[k + 1] + south[k] + north[k] + below[k] + above[k];
                    double u = x[k], stiffness = h * (6 * u - around), cube = u * u * u;
                    f += u * (0.5 * stiffness + volume * (0.25 * cube - 100));
                    g[k] = stiffness + volume * (cube - 100);
                }
            }
        }
        return f;
    };
    problem.starts.assign(1, Vector(problem.n));
    if (bounded) set_box(problem, 0, 2.5);
    return problem;
}

// Lennard-Jones atoms, from a shaken cubic lattice. They have no bounds: in a box, the first step of
// L-BFGS-B puts two of them into one corner.
Problem cluster(long atoms, bool) {
    Problem problem;
    problem.n = 3 * atoms;
    problem.reduction = 1e-5;
    problem.evaluate = [atoms](const double *__restrict x, double *__restrict g) {
        const double *y = x + atoms, *z = y + atoms;
        double f = 0;
        std::fill_n(g, 3 * atoms, 0.0);
        for (long i = 1; i < atoms; i++) {
            double gx = 0, gy = 0, gz = 0;
#pragma omp simd reduction(+ : f, gx, gy, gz)
            for (long j = 0; j < i; j++) {
                double dx = x[i] - x[j], dy = y[i] - y[j], dz = z[i] - z[j];
                double inverse = 1 / (dx * dx + dy * dy + dz * dz), sixth = inverse * inverse * inverse;
                double force = 24 * inverse * sixth * (1 - 2 * sixth);
                f += 4 * sixth * (sixth - 1);
                gx += force * dx, gy += force * dy, gz += force * dz;
                g[j] -= force * dx, g[atoms + j] -= force * dy, g[2 * atoms + j] -= force * dz;
            }
            g[i] += gx, g[atoms + i] += gy, g[2 * atoms + i] += gz;
        }
        return f;
    };
    const long side = std::lround(std::ceil(std::cbrt(atoms)));
    const double spacing = 1.15, shake = 0.2;
    std::mt19937_64 random(1);
    // Each method finds another local minimum, so one start would show mostly luck.
    problem.starts.assign(8, Vector(problem.n));
    for (Vector &start : problem.starts) {
        for (long i = 0; i < atoms; i++) {
            const long place[] = {i % side, i / side % side, i / side / side};
            for (long axis = 0; axis < 3; axis++)
                start[axis * atoms + i] = spacing * place[axis] + shake * uniform(random);
        }
    }
    return problem;
}
