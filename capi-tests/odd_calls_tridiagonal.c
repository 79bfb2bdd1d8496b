/* What callers of trlib 0.4's other exports rely on beyond its headers: how little of `fwork` it
 * touches, which outputs it needs, and its last digits. All was observed on its binary. */
#include "tridiagonal.h"

static const double CANARY = -7.7e77;

static Tri three(double first) {
    return tri_new(3, VALUES(first, 2, 1), VALUES(-0.5, -0.75), VALUES(-3, -4, 0));
}

static Tri two_blocks(double third) {
    return tri_new(4, VALUES(3, 2, third, 2), VALUES(0.5, 0, 0.5), VALUES(3, 0, 0, 0));
}

static void check_extent(long (*call)(Tri *), Tri t, double radius, long status, long most) {
    check_context("fwork, n = %ld, status %ld, at most %ld", t.n, status, most);
    t.radius = radius;
    t.shift = 1;
    for (long i = 0; i < 6 * t.n; i++) t.fwork[i] = CANARY;
    CHECK_EQUAL(call(&t), status);
    for (long i = most; i < 6 * t.n; i++) CHECK_EQUAL(t.fwork[i], CANARY);
    tri_free(&t);
}

static void extents(void) {
    Tri near_hard = tri_new(3, VALUES(1, 2, -2), VALUES(1e-9, 1e-9), VALUES(1, 0, 0));
    check_extent(tri_min, near_hard, 5, TRLIB_TTR_HARD_INIT_LAM, 3);
    check_extent(tri_min, three(3), 10, TRLIB_TTR_CONV_INTERIOR, 3);
    check_extent(tri_min, three(-3), 1, TRLIB_TTR_CONV_BOUND, 3);
    check_extent(tri_min, two_blocks(1), 5, TRLIB_TTR_CONV_INTERIOR, 2);
    check_extent(tri_min, two_blocks(1), 0.5, TRLIB_TTR_CONV_BOUND, 2);
    check_extent(tri_min, two_blocks(-1), 5, TRLIB_TTR_HARD, 14);
    check_extent(tri_regularized_umin, three(3), 1, TRLIB_TTR_CONV_INTERIOR, 8);
    check_extent(tri_get_regularization, three(3), 1, TRLIB_TTR_CONV_INTERIOR, 12);
}

static void leftmost_and_optional_outputs(void) {
    Tri t = three(-3);
    check_context("leftmost of one block");
    CHECK_EQUAL(tri_min(&t), TRLIB_TTR_CONV_BOUND);
    CHECK_CLOSE(*t.leftmost, -3.0509, 1e-5);
    tri_free(&t);

    Tri owner = three(3);
    check_context("no second factor");
    t = owner;
    t.warm_fac = t.warm_leftmost = t.ileftmost = NULL;
    t.diag_fac = t.offdiag_fac = t.leftmost = NULL;
    CHECK_EQUAL(tri_min(&t), TRLIB_TTR_CONV_BOUND);
    CHECK_CLOSE(*t.obj, -4.11508, 1e-5);
    tri_free(&owner);
}

/* Outputs serve as scratch, which must not show when the caller lets them share memory. */
static void shared_outputs(double third) {
    Tri apart = two_blocks(third), owner = two_blocks(third), t = owner;
    check_context("shared outputs, %g", third);
    apart.radius = t.radius = 5;
    t.sol0 = t.sol;
    t.diag_fac0 = t.offdiag_fac0 = t.offdiag_fac = t.diag_fac;
    CHECK_EQUAL(tri_min(&t), tri_min(&apart));
    for (long i = 0; i < t.n; i++) CHECK_EQUAL(t.sol[i], apart.sol[i]);
    tri_free(&apart);
    tri_free(&owner);
}

static void double_roots(void) {
    double t1, t2;
    check_context("double roots");
    for (int i = -300; i <= 300; i++) {
        /* Both as a program computes the coefficients, and as a person writes them. */
        double r = i / 100.0, squares[] = {r * r, i * i / 1e4};
        for (int j = 0; j < 2; j++) {
            CHECK_EQUAL(trlib_quadratic_zero(squares[j], 2 * r, NAN, 0, 0, "", NULL, &t1, &t2), 2);
            CHECK_CLOSE(t1, -r, squares[j] >= squares[0] ? 0 : 2 * TRLIB_EPS_POW_5);
            CHECK_CLOSE(t2, -r, squares[j] >= squares[0] ? 0 : 2 * TRLIB_EPS_POW_5);
        }
    }
    CHECK_EQUAL(trlib_quadratic_zero(0.09 + 1e-15, 0.6, 0, 0, 0, "", NULL, &t1, &t2), 0);
}

static void refined_residuals(void) {
    static const long STARTS[] = {0, 3, 6, 9, 10};
    double diag[12], offdiag[12], neglin[12] = {-1};
    for (long i = 0; i < 12; i++) diag[i] = 1 + 20.0 * i / 12, offdiag[i] = 1 - i / 2.0;
    for (long k = 1; k < COUNT(STARTS); k++) offdiag[STARTS[k] - 1] = 0;
    Tri t = tri_new(12, diag, offdiag, neglin);
    for (t.n = 1; t.n <= 12; t.n++) {
        check_context("refinement, order %ld", t.n);
        for (t.nirblk = 0; t.nirblk < COUNT(STARTS) && STARTS[t.nirblk] < t.n; t.nirblk++)
            t.irblk[t.nirblk] = STARTS[t.nirblk];
        t.irblk[t.nirblk] = t.n;
        CHECK(tri_min(&t) >= 0);
        CHECK_WITHIN(tri_residual(&t, *t.lam, 1), 0, TRLIB_EPS);
        CHECK_WITHIN(tri_solution_norm(&t), 1, TRLIB_EPS);
    }
    tri_free(&t);
}

static void arguments_that_are_not_finite(double odd) {
    Tri t = three(3);
    check_context("tolerances of %g", odd);
    t.tol_rel = t.tol_newton_tiny = t.tol_abs = t.tol_away = t.security_step = t.sigma = odd;
    CHECK_EQUAL(tri_leftmost_irreducible(&t), TRLIB_LMR_CONV);
    CHECK_CLOSE(t.shift = *t.leftmost, 0.574609, 1e-5);
    CHECK_EQUAL(tri_eigen_inverse(&t), TRLIB_EIR_CONV);
    CHECK_EQUAL(tri_regularize_posdef(&t), 0);
    CHECK_EQUAL(tri_solution_norm(&t), 0);
    t.itmax = -1;
    CHECK_EQUAL(tri_min(&t), TRLIB_TTR_CONV_BOUND);
    CHECK_CLOSE(*t.lam, 3.29257, 1e-5);
    t.sigma_u = INFINITY;
    *t.lam = odd;
    CHECK_EQUAL(tri_get_regularization(&t), TRLIB_TTR_CONV_INTERIOR);
    CHECK(*t.lam / tri_solution_norm(&t) >= t.sigma_l);
    CHECK_WITHIN(tri_residual(&t, *t.lam, 1), 0, 1e-14);
    tri_free(&t);
}

/* An exactly singular T: its zero pivot needs a shift, and its null vector is no way down. */
static void singular(void) {
    Tri t = tri_new(2, VALUES(1, 1), VALUES(1), VALUES(1, 1));
    check_context("a singular matrix");
    CHECK_EQUAL(tri_regularize_posdef(&t), 0);
    CHECK_EQUAL(tri_count_below(&t, t.sol, 0), 0);
    t.radius = 10;
    CHECK_EQUAL(tri_min(&t), TRLIB_TTR_CONV_INTERIOR);
    CHECK_CLOSE(*t.obj, -0.5, 1e-14);
    tri_free(&t);
}

static void aim_out_of_range(void) {
    Tri t = tri_new(3, VALUES(1, 0, 1), VALUES(2.75, 1), VALUES(1, 1, 1));
    check_context("an aim that no shift can meet");
    t.sigma_l = -1, t.sigma = 5e-324, t.sigma_u = INFINITY;
    CHECK_EQUAL(tri_get_regularization(&t), TRLIB_TTR_CONV_INTERIOR);
    CHECK_EQUAL(tri_count_below(&t, NULL, -*t.lam), 0);
    CHECK_WITHIN(tri_residual(&t, *t.lam, 1), 0, 1e-14);
    tri_free(&t);
}

static void window_around_zero(void) {
    Tri t = tri_new(1, VALUES(13), VALUES(0), VALUES(-3.625));
    check_context("a window that no positive shift can meet");
    t.sigma_l = -0.1, t.sigma = 0, t.sigma_u = 5e-324, *t.lam = 14;
    CHECK_EQUAL(tri_get_regularization(&t), TRLIB_TTR_CONV_INTERIOR);
    CHECK(*t.lam == 0);
    CHECK_WITHIN(tri_residual(&t, 0, 1), 0, 1e-14);
    tri_free(&t);
}

static void one_step_a_row(void) {
    Tri t = tri_new(3, VALUES(20.75, 16.75, 5.625), VALUES(5.625, 5.625), VALUES(1, 1, 1));
    check_context("a step limit within which trlib 0.4 converges");
    t.itmax = 1;
    CHECK_EQUAL(tri_leftmost_irreducible(&t), TRLIB_LMR_CONV);
    CHECK_EQUAL(tri_count_below(&t, NULL, *t.leftmost - 1e-13), 0);
    CHECK_EQUAL(tri_count_below(&t, NULL, *t.leftmost + 1e-13), 1);
    tri_free(&t);
}

int main(void) {
    window_around_zero();
    one_step_a_row();
    aim_out_of_range();
    singular();
    extents();
    leftmost_and_optional_outputs();
    shared_outputs(1);
    shared_outputs(-1);
    double_roots();
    refined_residuals();
    for (int i = 0; i < 3; i++) arguments_that_are_not_finite(VALUES(NAN, INFINITY, -INFINITY)[i]);
    return check_summary();
}
