/* The value and gradient of a problem with the structure that s2mpj.py describes. */
#include "evaluate.h"

typedef struct {
    long rows;
    const long *starts, *columns;
    const double *entries;
} Matrix;

typedef struct {
    long count;
    const Family *families;
} Families;

typedef struct {
    Matrix quadratic, linear, weights;
    const double *offsets, *scales;
    Families elements, groups;
    long element_count;
    const double *x;
    double *gradient;
    /* Scratch space with an entry for each element, and for each group. */
    double *element_values, *multipliers;
    double *group_values, *group_slopes;
} Problem;

static double row_product(const Matrix *matrix, long row, const double *v) {
    double sum = 0;
    for (long k = matrix->starts[row]; k < matrix->starts[row + 1]; k++)
        sum += matrix->entries[k] * v[matrix->columns[k]];
    return sum;
}

static void add_transposed_product(const Matrix *matrix, const double *v, double *sum) {
    for (long row = 0; row < matrix->rows; row++)
        for (long k = matrix->starts[row]; k < matrix->starts[row + 1]; k++)
            sum[matrix->columns[k]] += matrix->entries[k] * v[row];
}

/* Sums pairwise as NumPy does, so that f has about the rounding error that it has there. */
static double pairwise_sum(long n, const double *terms) {
    if (n > 16) return pairwise_sum(n / 2, terms) + pairwise_sum(n - n / 2, terms + n / 2);
    double sum = 0;
    for (long i = 0; i < n; i++) sum += terms[i];
    return sum;
}

static void evaluate_groups(const Problem *p) {
    for (long i = 0; i < p->linear.rows; i++) {
        p->group_values[i] = row_product(&p->linear, i, p->x) - p->offsets[i] +
                             row_product(&p->weights, i, p->element_values);
        p->group_slopes[i] = 1;
    }
    for (long k = 0; k < p->groups.count; k++) {
        const Family *family = &p->groups.families[k];
        family->function(family, p->group_values, p->group_values);
        for (long i = 0; i < family->count; i++)
            p->group_slopes[family->members[i]] = family->slopes[i];
    }
    for (long i = 0; i < p->linear.rows; i++) {
        p->group_values[i] /= p->scales[i];
        p->group_slopes[i] /= p->scales[i];
    }
}

static void add_element_gradients(const Problem *p) {
    for (long i = 0; i < p->element_count; i++) p->multipliers[i] = 0;
    add_transposed_product(&p->weights, p->group_slopes, p->multipliers);
    for (long k = 0; k < p->elements.count; k++) {
        const Family *family = &p->elements.families[k];
        for (long i = 0; i < family->count; i++)
            for (long at = i; at < family->width * family->count; at += family->count)
                p->gradient[family->inputs[at]] +=
                    p->multipliers[family->members[i]] * family->slopes[at];
    }
}

/* Returns f at p->x, and sets p->gradient. */
double evaluate(const Problem *p) {
    const long n = p->quadratic.rows;
    for (long k = 0; k < p->elements.count; k++)
        p->elements.families[k].function(&p->elements.families[k], p->x, p->element_values);
    evaluate_groups(p);
    for (long i = 0; i < n; i++) p->gradient[i] = row_product(&p->quadratic, i, p->x);
    const double quadratic = p->quadratic.starts[n] ? dot(n, p->x, p->gradient) / 2 : 0;
    add_transposed_product(&p->linear, p->group_slopes, p->gradient);
    add_element_gradients(p);
    return pairwise_sum(p->linear.rows, p->group_values) + quadratic;
}
