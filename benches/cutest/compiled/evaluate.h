/* What evaluate.c and the translated functions share. The terms are those of s2mpj.py, and
 * __init__.py mirrors the structs. */
#include <math.h>

/* Its tables have a column for each member, and are stored by rows. */
typedef struct Family {
    /* Sets each member's entry of `values`, and its column of `slopes`. */
    void (*function)(const struct Family *family, const double *point, double *values);
    long count, width;
    const long *members, *inputs;
    const double *parameters, *constants;
    double *slopes;
} Family;

static inline double sign(double x) { return (x > 0) - (x < 0); }

static inline double dot(long n, const double *a, const double *b) {
    double sum = 0;
    for (long i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

static inline void gather(const Family *family, long member, int width, const double *point,
                          double *inputs) {
    for (int i = 0; i < width; i++) inputs[i] = point[family->inputs[i * family->count + member]];
}

/* Replaces v by its product with the transpose of a square matrix. */
static inline void multiply_transposed(int n, const double *matrix, double *v) {
    double product[n];
    for (int j = 0; j < n; j++) {
        product[j] = 0;
        for (int i = 0; i < n; i++) product[j] += matrix[i * n + j] * v[i];
    }
    for (int j = 0; j < n; j++) v[j] = product[j];
}
