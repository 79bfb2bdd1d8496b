#include "problem.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static void require(int condition, const char *what) {
    if (!condition) {
        fprintf(stderr, "cannot %s\n", what);
        exit(2);
    }
}

void *allocate(long count, size_t size) {
    void *memory = count > 0 ? malloc((size_t)count * size) : NULL;
    require(memory || count <= 0, "allocate memory");
    return memory;
}

double *filled(long n, double value) {
    double *x = allocate(n, sizeof *x);
    for (long i = 0; i < n; i++) x[i] = value;
    return x;
}

double *copied(long n, const double *values) {
    double *x = allocate(n, sizeof *x);
    for (long i = 0; i < n; i++) x[i] = values[i];
    return x;
}

double dot(long n, const double *x, const double *y) {
    double sum = 0;
    for (long i = 0; i < n; i++) sum += x[i] * y[i];
    return sum;
}

/* SplitMix64. */
double uniform(uint64_t *seed, double low, double high) {
    uint64_t z = *seed += 0x9e3779b97f4a7c15u;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u;
    z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return low + (high - low) * ldexp((double)((z ^ z >> 31) >> 11), -53);
}

static Problem problem_new(long n, double radius) {
    return (Problem){.n = n, .radius = radius, .gradient = filled(n, 1), .diagonal = filled(n, 0)};
}

Problem problem_diagonal(long n, const double *diagonal, const double *gradient, double radius) {
    Problem problem = problem_new(n, radius);
    memcpy(problem.diagonal, diagonal, n * sizeof *diagonal);
    if (gradient) memcpy(problem.gradient, gradient, n * sizeof *gradient);
    return problem;
}

Problem problem_linspace(long n, double first, double last, double radius) {
    Problem problem = problem_new(n, radius);
    for (long i = 0; i < n; i++) problem.diagonal[i] = first + (last - first) / (n - 1) * i;
    return problem;
}

Problem problem_random(long n, double low, double high, double radius, uint64_t seed) {
    Problem problem = problem_new(n, radius);
    for (long i = 0; i < n; i++) {
        problem.diagonal[i] = uniform(&seed, low, high);
        problem.gradient[i] = uniform(&seed, -1, 1);
    }
    return problem;
}

void problem_couple(Problem *problem, double offdiagonal) {
    long n = problem->n;
    if (!problem->lower) problem->lower = filled(n * n, 0);
    for (long i = 1; i < n; i++) problem->lower[i * n + i - 1] = offdiagonal;
}

void problem_scale(Problem *problem, double hessian_factor, double gradient_factor) {
    long n = problem->n;
    for (long i = 0; i < n; i++) {
        problem->diagonal[i] *= hessian_factor;
        problem->gradient[i] *= gradient_factor;
    }
    for (long i = 0; problem->lower && i < n * n; i++) problem->lower[i] *= hessian_factor;
}

void problem_free(Problem *problem) {
    free(problem->gradient);
    free(problem->diagonal);
    free(problem->lower);
    free(problem->metric);
}

FILE *cutest_open(void) {
    FILE *file = fopen(CUTEST_PATH, "r");
    require(file != NULL, "open " CUTEST_PATH "; run from the root of the checkout");
    return file;
}

static void read_numbers(FILE *file, long n, double *x) {
    for (long i = 0; i < n; i++) require(fscanf(file, "%lf", &x[i]) == 1, "parse " CUTEST_PATH);
}

int cutest_next(FILE *file, Problem *problem) {
    char name[sizeof problem->name], comment[256];
    long n;
    double radius;
    while (fscanf(file, " #%255[^\n]", comment) == 1) continue;
    if (fscanf(file, "%63s %ld %lf", name, &n, &radius) != 3) return 0;
    *problem = problem_new(n, radius);
    strcpy(problem->name, name);
    problem->lower = filled(n * n, 0);
    read_numbers(file, n, problem->gradient);
    for (long i = 0; i < n; i++) {
        read_numbers(file, i, &problem->lower[i * n]);
        read_numbers(file, 1, &problem->diagonal[i]);
    }
    return 1;
}

Problem cutest_named(const char *name) {
    FILE *file = cutest_open();
    Problem problem;
    int found;
    while ((found = cutest_next(file, &problem)) && strcmp(problem.name, name) != 0)
        problem_free(&problem);
    require(found, "find the subproblem in " CUTEST_PATH);
    fclose(file);
    return problem;
}

void apply_hessian(const Problem *problem, const double *x, double *out) {
    long n = problem->n;
    for (long i = 0; i < n; i++) out[i] = problem->diagonal[i] * x[i];
    for (long i = 0; problem->lower && i < n; i++) {
        for (long j = 0; j < i; j++) {
            out[i] += problem->lower[i * n + j] * x[j];
            out[j] += problem->lower[i * n + j] * x[i];
        }
    }
}

static double metric_at(const Problem *problem, long i) {
    return problem->metric ? problem->metric[i] : 1;
}

void apply_preconditioner(const Problem *problem, const double *x, double *out) {
    double sum = 0;
    for (long i = 0; i < problem->n; i++) out[i] = x[i] / metric_at(problem, i);
    for (long i = 0; i < problem->fixed; i++) sum += out[i];
    for (long i = 0; i < problem->fixed; i++) out[i] -= sum / problem->fixed;
}

double problem_objective(const Problem *problem, const double *s) {
    long n = problem->n;
    double *Hs = filled(n, 0);
    apply_hessian(problem, s, Hs);
    double objective = 0.5 * dot(n, s, Hs) + dot(n, problem->gradient, s);
    free(Hs);
    return objective;
}

double problem_norm(const Problem *problem, const double *s) {
    double sum = 0;
    for (long i = 0; i < problem->n; i++) sum += s[i] * metric_at(problem, i) * s[i];
    return sqrt(sum);
}

double problem_residual(const Problem *problem, const double *s, double lambda) {
    long n = problem->n;
    double *r = filled(n, 0), *v = filled(n, 0);
    apply_hessian(problem, s, r);
    for (long i = 0; i < n; i++)
        r[i] += problem->gradient[i] + lambda * metric_at(problem, i) * s[i];
    apply_preconditioner(problem, r, v);
    /* Equal to ⟨r,v⟩, without the cancellation when M⁻¹ is a projection. */
    double residual = problem_norm(problem, v);
    free(r);
    free(v);
    return residual;
}
