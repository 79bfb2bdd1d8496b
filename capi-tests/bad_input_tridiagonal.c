/* Bad input to the exports below trlib_krylov_min. */
#include <limits.h>
#include <stddef.h>

#include "tridiagonal.h"

typedef enum {
    END,
    SCALAR,  /* must be finite */
    NUMBER,  /* must not be NaN */
    SIZE,    /* must be positive and not overflow */
    INPUT,   /* an array that must be there and be finite */
    POINTER, /* must be there */
    BLOCKS,  /* must be there, start at 0 and increase */
} Kind;

typedef struct {
    Kind kind;
    const char *name; /* in the header, and so in the log */
    size_t offset;
} Argument;
#define AS(kind, name, field) {kind, #name, offsetof(Tri, field)}
#define ARG(kind, name) AS(kind, name, name)
#define MATRIX ARG(INPUT, diag), ARG(INPUT, offdiag)

typedef struct {
    const char *name;
    long (*call)(Tri *);
    long refusal;
    Argument arguments[16];
} Export;

static const Export EXPORTS[] = {
    {"tri_factor_min", tri_min, TRLIB_TTR_FAIL_FACTOR,
     {ARG(SIZE, nirblk), ARG(BLOCKS, irblk), MATRIX, ARG(INPUT, neglin), ARG(NUMBER, radius),
      ARG(POINTER, sol), ARG(POINTER, lam),
      ARG(POINTER, obj), ARG(POINTER, fwork)}},
    {"tri_factor_regularized_umin", tri_regularized_umin, TRLIB_TTR_FAIL_FACTOR,
     {ARG(SIZE, n), MATRIX, ARG(INPUT, neglin), AS(NUMBER, lam, shift), ARG(POINTER, sol),
      ARG(POINTER, norm_sol)}},
    {"tri_factor_get_regularization", tri_get_regularization, TRLIB_TTR_FAIL_FACTOR,
     {ARG(SIZE, n), MATRIX, ARG(INPUT, neglin), ARG(POINTER, lam), ARG(NUMBER, sigma_l), ARG(NUMBER, sigma_u), ARG(POINTER, sol), ARG(POINTER, norm_sol)}},
    {"tri_factor_regularize_posdef", tri_regularize_posdef, -1,
     {ARG(SIZE, n), MATRIX, AS(POINTER, regdiag, sol)}},
    {"leftmost", tri_leftmost, -1,
     {ARG(SIZE, nirblk), ARG(BLOCKS, irblk), MATRIX, ARG(POINTER, leftmost),
      ARG(POINTER, ileftmost)}},
    {"leftmost_irreducible", tri_leftmost_irreducible, -1,
     {ARG(SIZE, n), MATRIX, ARG(POINTER, leftmost)}},
    {"eigen_inverse", tri_eigen_inverse, TRLIB_EIR_FAIL_FACTOR,
     {ARG(SIZE, n), MATRIX, AS(SCALAR, lam_init, shift), AS(POINTER, eig, sol)}},
    {"quadratic_zero", tri_quadratic_zero, -1,
     {ARG(SCALAR, c_abs), ARG(SCALAR, c_lin), ARG(POINTER, t1),
      ARG(POINTER, t2)}},
};

static const double NOT_FINITE[] = {NAN, INFINITY, -INFINITY};

/* Input that the export accepts. The leftmost eigenvalue is 2 - √2, or 1 with two blocks. */
static Tri good_input(const Export *export) {
    int blocks = export->arguments[1].kind == BLOCKS;
    Tri t = tri_new(3, VALUES(2, 2, 2), VALUES(1, blocks ? 0 : 1), VALUES(1, 0, 0));
    t.shift = 2 - sqrt(2);
    t.tol_abs = TRLIB_EPS_POW_5;
    t.c_abs = -1;
    return t;
}

static void expect_refusal(const Export *export, Tri t, const char *culprit) {
    t.verbose = 1;
    t.fout = log_open();
    CHECK_EQUAL(export->call(&t), export->refusal);
    /* It alone has no `verbose`. */
    if (export->call == tri_regularize_posdef) free(log_close(t.fout));
    else log_check_blames(t.fout, culprit);
}

static Tri with(Tri t, size_t offset, const void *value, size_t size) {
    memcpy((char *)&t + offset, value, size);
    return t;
}

static Tri without(Tri t, size_t offset) {
    const void *null = NULL;
    return with(t, offset, &null, sizeof null);
}

static void spoil_entries(const Export *export, Tri t, Argument argument) {
    double *array;
    memcpy(&array, (char *)&t + argument.offset, sizeof array);
    for (long i = 0; i < COUNT(NOT_FINITE); i++) {
        array[0] = NOT_FINITE[i];
        expect_refusal(export, t, argument.name);
    }
}

static void spoil_blocks(const Export *export, Tri t) {
    static const long BAD[][3] = {{0, 3, 2},  {0, 0, 3}, {0, 3, 3},       {-1, 2, 3},
                                  {0, -1, 3}, {3, 2, 0}, {0, 2, LONG_MAX}};
    for (long i = 0; i < COUNT(BAD); i++) {
        memcpy(t.irblk, BAD[i], sizeof BAD[i]);
        expect_refusal(export, t, "irblk");
    }
}

static void spoil(const Export *export, Argument a) {
    static const long SIZES[] = {0, -1, LONG_MIN, LONG_MAX, LONG_MAX / 4};
    Tri t = good_input(export);
    long reals = a.kind == SCALAR ? COUNT(NOT_FINITE) : a.kind == NUMBER;
    check_context("%s, %s", export->name, a.name);
    for (long i = 0; i < reals; i++)
        expect_refusal(export, with(t, a.offset, &NOT_FINITE[i], sizeof(double)), a.name);
    for (long i = 0; a.kind == SIZE && i < COUNT(SIZES); i++)
        expect_refusal(export, with(t, a.offset, &SIZES[i], sizeof(long)), a.name);
    if (a.kind >= INPUT) expect_refusal(export, without(t, a.offset), a.name);
    if (a.kind == INPUT) spoil_entries(export, t, a);
    if (a.kind == BLOCKS) spoil_blocks(export, t);
    tri_free(&t);
}

/* Whether or not the export needs it, no pointer may be followed when it is NULL. */
static void omit_each_pointer(const Export *export) {
    Tri good = good_input(export);
    check_context("%s, good input", export->name);
    long status = export->call(&good);
    CHECK(status >= 0);
    tri_free(&good);
    for (size_t offset = offsetof(Tri, prefix); offset < sizeof(Tri); offset += sizeof(void *)) {
        Tri t = good_input(export), spoilt = without(t, offset);
        check_context("%s, NULL at offset %zu", export->name, offset);
        long answer = export->call(&spoilt);
        CHECK(answer == status || answer == export->refusal);
        tri_free(&t);
    }
}

int main(void) {
    for (const Export *export = EXPORTS; export < EXPORTS + COUNT(EXPORTS); export++) {
        for (const Argument *a = export->arguments; a->kind != END; a++) spoil(export, *a);
        omit_each_pointer(export);
    }
    check_context("tri_factor_memory_size");
    CHECK_EQUAL(trlib_tri_factor_memory_size(-1), -1);
    CHECK_EQUAL(trlib_tri_factor_memory_size(LONG_MAX / 4), -1);
    return check_summary();
}
