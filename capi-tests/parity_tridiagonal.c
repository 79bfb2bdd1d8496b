/* Every export but trlib_krylov_min, against the original's recorded answers. The optimality
 * conditions are checked too, so the recorder refuses a case that the original gets wrong. */
#include "transcript.h"
#include "tridiagonal.h"

static const Tolerance CLOSE = {1e-11, 1e-13};
/* The original perturbs the eigenvalue by about √ε before it iterates for the vector. */
static const Tolerance EIGENVECTOR = {1e-6, 0};

static Tri definite(void) {
    return tri_new(4, VALUES(2, 3, 4, 5), VALUES(1, -1, 0.5), VALUES(1, -2, 0.5, 1));
}

static Tri indefinite(void) {
    return tri_new(5, VALUES(1, -2, 3, 0.5, -1), VALUES(1, 2, -1, 0.5), VALUES(2, 0, 0, 0, 0));
}

static Tri scalar(double entry) { return tri_new(1, &entry, NULL, VALUES(3)); }

static Tri three_blocks(void) {
    return tri_new(6, VALUES(2, 3, -1, 1, 4, 0.5), VALUES(1, 0, 2, 1, 0), VALUES(1, 0, 0, 0, 0, 0));
}

static void judge_minimum(const Tri *t, double accuracy) {
    double lambda = *t->lam, norm = tri_solution_norm(t);
    CHECK_WITHIN(tri_residual(t, lambda, 1), 0, accuracy);
    CHECK_EQUAL(tri_count_below(t, NULL, -lambda - accuracy), 0);
    CHECK(t->equality || lambda >= 0);
    if (t->equality || lambda > 0) CHECK_CLOSE(norm, t->radius, accuracy);
    else CHECK(norm <= t->radius);
    CHECK_CLOSE(*t->obj, -0.5 * (dot(t->n, t->neglin, t->sol) + lambda * norm * norm), accuracy);
}

static void trace_minimum(Tri *t, double radius, long expected) {
    int hard = expected == TRLIB_TTR_HARD || expected == TRLIB_TTR_HARD_INIT_LAM;
    Tolerance tolerance = hard ? EIGENVECTOR : CLOSE;
    long first = t->irblk[1];
    t->radius = radius;
    long status = merged(tri_min(t));
    CHECK_EQUAL(status, expected);
    judge_minimum(t, tolerance.relative);
    transcript_line(2, VALUES(*t->lam, *t->obj), tolerance, "trlib_tri_factor_min %ld", status);
    if (hard) transcript_magnitudes(t->n, t->sol, tolerance, "sol");
    else transcript_line(t->n, t->sol, tolerance, "sol");
    if (status == TRLIB_TTR_HARD_INIT_LAM) return;
    transcript_line(1, t->lam0, CLOSE, "lam0");
    transcript_line(first, t->sol0, CLOSE, "sol0");
    transcript_line(first, t->diag_fac0, CLOSE, "diag_fac0");
    transcript_line(first - 1, t->offdiag_fac0, CLOSE, "offdiag_fac0");
}

static void minimise(const char *name, Tri t, double radius, long expected) {
    transcript_case("minimum: %s", name);
    trace_minimum(&t, radius, expected);
    tri_free(&t);
}

static Tri with_equality(Tri t) {
    t.equality = 1;
    return t;
}

static void minima(void) {
    minimise("interior", definite(), 10, TRLIB_TTR_CONV_INTERIOR);
    minimise("convex", definite(), 0.5, TRLIB_TTR_CONV_BOUND);
    minimise("indefinite", indefinite(), 1, TRLIB_TTR_CONV_BOUND);
    minimise("equality, negative multiplier", with_equality(definite()), 3, TRLIB_TTR_CONV_BOUND);
    minimise("n = 1, interior", scalar(2), 2, TRLIB_TTR_CONV_INTERIOR);
    minimise("n = 1, boundary", scalar(-2), 2, TRLIB_TTR_CONV_BOUND);
    minimise("blocks, easy", three_blocks(), 0.1, TRLIB_TTR_CONV_BOUND);
    minimise("blocks, hard", three_blocks(), 2, TRLIB_TTR_HARD);
    minimise("near hard", tri_new(3, VALUES(1, 2, -2), VALUES(1e-9, 1e-9), VALUES(1, 0, 0)), 5,
             TRLIB_TTR_HARD_INIT_LAM);

    Tri t = indefinite();
    transcript_case("minimum: warm starts without refinement");
    t.refine = 0;
    for (double radius = 2; radius > 0.2; radius /= 2) {
        trace_minimum(&t, radius, TRLIB_TTR_CONV_BOUND);
        transcript_text("warm0 %ld", *t.warm0);
        *t.warm_fac0 = *t.warm_fac = 0;
    }
    tri_free(&t);
}

static void regularised_solves(void) {
    Tri t = indefinite();
    transcript_case("regularised solves");
    for (t.shift = 1; t.shift < 20; t.shift *= 4) {
        clear_stack();
        long status = tri_regularized_umin(&t);
        transcript_text("trlib_tri_factor_regularized_umin %ld", status);
        if (!CHECK_EQUAL(status, tri_count_below(&t, NULL, -t.shift) ? -2 : 1) || status < 0)
            continue;
        CHECK_WITHIN(tri_residual(&t, t.shift, 1), 0, 1e-14);
        transcript_line(t.n, t.sol, CLOSE, "sol");
        transcript_line(1, t.norm_sol, CLOSE, "norm_sol");
    }
    tri_free(&t);
}

static void regularisation_search(void) {
    static const double GUESSES[] = {1.2, 0.01, 50};
    Tri t = definite();
    transcript_case("search for a regularisation");
    for (long i = 0; i < COUNT(GUESSES); i++) {
        *t.lam = GUESSES[i];
        transcript_text("trlib_tri_factor_get_regularization %ld", tri_get_regularization(&t));
        /* Any multiplier that fits is right, but the first guess fits and must be kept. */
        if (i == 0) CHECK_EQUAL(*t.lam, GUESSES[0]);
        CHECK(*t.lam / *t.norm_sol >= t.sigma_l && *t.lam / *t.norm_sol <= t.sigma_u);
        CHECK_CLOSE(*t.norm_sol, tri_solution_norm(&t), 1e-14);
        CHECK_WITHIN(tri_residual(&t, *t.lam, 1), 0, 1e-14);
    }
    tri_free(&t);
}

static void convexify(const char *name, Tri t) {
    transcript_case("convexification: %s", name);
    long status = tri_regularize_posdef(&t);
    transcript_line(t.n, t.sol, CLOSE, "trlib_tri_factor_regularize_posdef %ld", status);
    CHECK_EQUAL(tri_count_below(&t, t.sol, 0), 0);
    tri_free(&t);
}

static void judge_leftmost(const Tri *t, double value) {
    CHECK_EQUAL(tri_count_below(t, NULL, value - 1e-11), 0);
    CHECK(tri_count_below(t, NULL, value + 1e-11) > 0);
}

static void leftmost_irreducible(const char *name, Tri t) {
    Tri minor = t;
    transcript_case("leftmost eigenvalue: %s", name);
    if (--minor.n > 0) {
        CHECK_EQUAL(merged(tri_leftmost_irreducible(&minor)), TRLIB_LMR_CONV);
        t.leftmost_minor = *minor.leftmost;
    }
    for (t.warm_minor = 0; t.warm_minor <= 4; t.warm_minor++) {
        long status = merged(tri_leftmost_irreducible(&t));
        transcript_line(1, t.leftmost, CLOSE, "trlib_leftmost_irreducible %ld", status);
        judge_leftmost(&t, *t.leftmost);
    }
    tri_free(&t);
}

static void leftmost_of_blocks(void) {
    Tri t = three_blocks();
    transcript_case("leftmost eigenvalue: blocks, then a changed last block");
    for (t.warm_minor = 0; t.warm_minor <= 1; t.warm_minor++) {
        long status = merged(tri_leftmost(&t));
        transcript_line(t.nirblk, t.leftmost, CLOSE, "trlib_leftmost %ld in block %ld", status,
                        *t.ileftmost);
        judge_leftmost(&t, t.leftmost[*t.ileftmost]);
        t.diag[t.n - 1] = -7;
    }
    tri_free(&t);
}

static void eigenvector(const char *name, Tri t) {
    transcript_case("eigenvector: %s", name);
    CHECK_EQUAL(merged(tri_leftmost_irreducible(&t)), TRLIB_LMR_CONV);
    t.shift = *t.leftmost;
    t.tol_abs = TRLIB_EPS_POW_5;
    transcript_text("trlib_eigen_inverse %ld", tri_eigen_inverse(&t));
    transcript_magnitudes(t.n, t.sol, EIGENVECTOR, "eig");
    CHECK_CLOSE(tri_solution_norm(&t), 1, 1e-14);
    CHECK_WITHIN(tri_residual(&t, -t.shift, 0), 0, EIGENVECTOR.relative);
    tri_free(&t);
}

static void quadratics(void) {
    static const double ROOTS[][2] = {{1, 2}, {-3, 5}, {-4, -0.25}, {-2, 2}, {0, 3}, {1e-4, 1e4}};
    transcript_case("quadratics");
    for (long i = 0; i < COUNT(ROOTS); i++) {
        const double *roots = ROOTS[i];
        double t[2];
        long count = trlib_quadratic_zero(roots[0] * roots[1], -roots[0] - roots[1],
                                          TRLIB_EPS_POW_75, 0, 0, "", NULL, &t[0], &t[1]);
        transcript_line(2, t, CLOSE, "trlib_quadratic_zero %ld", count);
        for (int j = 0; j < 2; j++) CHECK_CLOSE(t[j], roots[j], 1e-14);
    }
}

static void workspaces(void) {
    transcript_case("workspaces");
    for (long m = 1; m < 200; m *= 11) {
        long iwork, fwork, h, gt, status = trlib_krylov_memory_size(m, &iwork, &fwork, &h);
        transcript_text("trlib_krylov_memory_size %ld: %ld %ld %ld", status, iwork, fwork, h);
        status = trlib_krylov_gt(m, &gt);
        transcript_text("trlib_krylov_gt %ld: %ld", status, gt);
        transcript_text("trlib_tri_factor_memory_size %ld", trlib_tri_factor_memory_size(m));
        double *work = filled(fwork, NAN), *ones = work + 23 + 11 * m;
        status = trlib_krylov_prepare_memory(m, work);
        transcript_text("trlib_krylov_prepare_memory %ld: |gt|^2 %g, |ones|^2 %g", status,
                        dot(m, work + gt, work + gt), dot(m + 1, ones, ones));
        free(work);
    }
    transcript_text("trlib_krylov_timing_size %ld", trlib_krylov_timing_size());
    transcript_text("trlib_tri_timing_size %ld", trlib_tri_timing_size());
    transcript_text("trlib_leftmost_timing_size %ld", trlib_leftmost_timing_size());
    transcript_text("trlib_eigen_timing_size %ld", trlib_eigen_timing_size());
}

int main(int argc, char **argv) {
    transcript_open(argc, argv, "tridiagonal");
    minima();
    regularised_solves();
    regularisation_search();
    convexify("nothing to do", definite());
    convexify("last row", tri_new(3, VALUES(2, 3, -1), VALUES(1, 1), VALUES(1, 0, 0)));
    convexify("two rows", tri_new(4, VALUES(2, -3, 4, -1), VALUES(1, 1, 2), VALUES(1, 0, 0, 0)));
    leftmost_irreducible("definite", definite());
    leftmost_irreducible("indefinite", indefinite());
    leftmost_irreducible("n = 1", scalar(-0.1));
    leftmost_of_blocks();
    eigenvector("definite", definite());
    eigenvector("indefinite", indefinite());
    quadratics();
    workspaces();
    transcript_close();
    return check_summary();
}
