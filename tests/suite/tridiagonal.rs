//! The tridiagonal exports, on matrices that are hard for them.

use crate::support::dense::{Matrix, Oracle, dot, largest, norm, plus};
use crate::support::library::{Int, Library, NO_PREFIX, NULL, OFF, OURS, call};
use crate::support::random::Random;
use crate::support::{Verdict, assert_none, ensure, failures};

const EPS: f64 = f64::EPSILON;

pub struct Case {
    diag: Vec<f64>,
    /// Zero between blocks.
    off: Vec<f64>,
    b: Vec<f64>,
    radius: f64,
    equality: bool,
    /// Values for the warm-start arguments, true or not.
    hint: Option<f64>,
}

impl Case {
    fn matrix(&self) -> Matrix {
        Matrix::tridiagonal(&self.diag, &self.off)
    }

    fn blocks(&self) -> Vec<Int> {
        let seams = (1..self.diag.len()).filter(|&j| self.off[j - 1] == 0.0);
        [0].into_iter().chain(seams).chain([self.diag.len()]).map(|j| j as Int).collect()
    }

    fn size(&self) -> f64 {
        largest(&self.diag) + 2.0 * largest(&self.off)
    }
}

fn generic(random: &mut Random) -> Case {
    let (n, lowest) = (random.integer(1, 20), if random.coin() { -3.0 } else { 2.0 });
    let mut b = random.vector(n, -1.0, 1.0);
    if random.coin() {
        b[1..].fill(0.0);
    }
    let (diag, off) = (random.vector(n, lowest, 5.0), random.vector(n - 1, -1.0, 1.0));
    let (radius, equality) = (random.magnitude(-2.0, 2.0), random.integer(0, 3) == 0);
    Case { diag, off, b, radius, equality, hint: None }
}

/// b has a share of 10⁻²⁰ to 10⁻² in the leftmost eigenvector, and the radius is often close to
/// the length at which the case turns hard.
fn near_hard(random: &mut Random) -> Case {
    let mut case = generic(random);
    let (values, vectors) = case.matrix().eigen();
    let k = (0..values.len()).min_by(|&i, &j| values[i].total_cmp(&values[j])).unwrap();
    let share = random.magnitude(-20.0, -2.0) - dot(&case.b, &vectors.0[k]);
    case.b = plus(&case.b, share, &vectors.0[k]);
    let entry = |j: usize| dot(&case.b, &vectors.0[j]) / (values[j] - values[k]);
    let critical = norm(&(0..values.len()).filter(|&j| j != k).map(entry).collect::<Vec<_>>());
    if critical > 0.0 {
        case.radius = critical * (1.0 + random.sign() * random.magnitude(-14.0, -0.1));
    }
    Case { radius: case.radius * if random.coin() { 1.0 } else { 5.0 }, ..case }
}

/// Rows scaled by up to sixteen orders of magnitude, and the whole by up to 10^±60.
fn graded(random: &mut Random) -> Case {
    let mut case = generic(random);
    let (n, whole) = (case.diag.len(), random.magnitude(-60.0, 60.0));
    let (ratio, shuffled) = (random.magnitude(-8.0, 8.0).powf(1.0 / n as f64), random.coin());
    let grade = |j| ratio.powi(if shuffled { random.integer(0, n) } else { j } as i32);
    let grades: Vec<_> = (0..n).map(grade).collect();
    for j in 0..n {
        case.diag[j] *= whole * grades[j] * grades[j];
        case.b[j] *= whole * grades[j];
        if j > 0 {
            case.off[j - 1] *= whole * grades[j] * grades[j - 1];
        }
    }
    case
}

/// Several blocks, sometimes equal ones, with b in the first, in some or in none.
fn reducible(random: &mut Random) -> Case {
    let mut case = generic(random);
    if random.coin() {
        case.off.push(0.0);
        case.off.extend_from_within(..case.diag.len() - 1);
        case.diag.extend_from_within(..);
        case.b.resize(case.diag.len(), 0.0);
    }
    case.off.iter_mut().for_each(|gamma| *gamma *= random.integer(0, 3).min(1) as f64);
    let kept = random.integer(0, case.b.len());
    case.b[kept..].fill(0.0);
    case
}

fn stale(random: &mut Random) -> Case {
    let case = [generic, near_hard, reducible][random.integer(0, 2)](random);
    let pole = -Oracle::new(&case.matrix(), &case.b).leftmost();
    let hints = [random.uniform(-6.0, 6.0), pole, pole + 1e-13, 0.0, 1e300, -1e300];
    Case { hint: Some(hints[random.integer(0, 5)]), ..case }
}

pub type Family = fn(&mut Random) -> Case;
pub const FAMILIES: [(&str, Family); 5] = [
    ("generic", generic),
    ("near-hard", near_hard),
    ("graded", graded),
    ("reducible", reducible),
    ("stale warm flags", stale),
];

/// The status, h, λ, the objective and the number of steps from `trlib_tri_factor_min`.
fn minimise(library: &Library, case: &Case) -> (Int, Vec<f64>, f64, f64, Int) {
    let (n, blocks, hint) = (case.diag.len(), case.blocks(), case.hint.unwrap_or(0.0));
    let mut flags = [Int::from(case.hint.is_some()); 5];
    let (mut counts, mut scalars) = ([OFF; 3], [hint; 3]);
    let mut arrays = [(); 7].map(|()| vec![hint; n + 1]);
    let (ones, mut fwork, off) =
        (vec![1.0; n], vec![f64::NAN; 6 * n], [&case.off[..], &[0.0]].concat());
    let pos_def = flags[0];
    let [warm0, warm, warm_leftmost, warm_fac0, warm_fac] = flags.each_mut().map(|x| x as *mut Int);
    let [ileftmost, steps, sub_fail] = counts.each_mut().map(|x| x as *mut Int);
    let [lam0, lam, obj] = scalars.each_mut().map(|x| x as *mut f64);
    let [leftmost, d0, l0, d, l, sol0, sol] = arrays.each_mut().map(|x| x.as_mut_ptr());
    let status = call!(library.export(c"trlib_tri_factor_min");
        blocks.len() as Int - 1, blocks.as_ptr(), case.diag.as_ptr(), off.as_ptr(), case.b.as_ptr(),
        case.radius, 200 as Int, EPS, 1e-11f64, pos_def, case.equality as Int,
        warm0, lam0, warm, lam, warm_leftmost, ileftmost, leftmost, warm_fac0, d0, l0, warm_fac, d, l,
        sol0, sol, ones.as_ptr(), fwork.as_mut_ptr(), 1 as Int, OFF, OFF, NO_PREFIX, NULL, NULL,
        obj, steps, sub_fail,
    );
    (status, arrays[6][..n].to_vec(), scalars[1], scalars[2], counts[1])
}

/// Judges the minimiser, with `accuracy` relative to the sizes of T and b.
pub fn judge_minimiser(library: &Library, case: &Case, accuracy: f64) -> Verdict {
    let (status, h, lambda, claimed, _) = minimise(library, case);
    ensure!((0..=4).contains(&status), "status {status}");
    let (matrix, length) = (case.matrix(), norm(&h));
    let excess = length / case.radius - 1.0;
    ensure!(excess <= accuracy && (status == 1 || excess >= -accuracy), "length off by {excess:e}");
    ensure!(if status == 1 { lambda == 0.0 } else { case.equality || lambda >= 0.0 }, "λ {lambda}");
    let (image, force) = (matrix.apply(&h), (case.size() + lambda.abs()) * length + norm(&case.b));
    let residual = norm(&plus(&plus(&image, lambda, &h), -1.0, &case.b));
    ensure!(residual <= accuracy * force, "residual {:e}, status {status}", residual / force);
    let best = Oracle::new(&matrix, &case.b).minimum(case.radius, case.equality).0;
    // Graded problems must be right relative to the minimum too, which can be far below the sizes.
    let slack = (accuracy * force * length).min(1e-7 * best.abs());
    for objective in [0.5 * dot(&h, &image) - dot(&h, &case.b), claimed] {
        ensure!((objective - best).abs() <= slack, "objective {objective:e}, not {best:e}");
    }
    Ok(())
}

/// The status, θ₁ and the number of steps from `trlib_leftmost_irreducible`.
fn smallest(Case { diag, off, .. }: &Case, warm: Int, minor: f64) -> (Int, f64, Int) {
    let (mut value, mut steps) = (0.0, OFF);
    let status = call!(OURS.export(c"trlib_leftmost_irreducible");
        diag.len() as Int, diag.as_ptr(), off.as_ptr(), warm, minor, 100 as Int, 0f64,
        OFF, OFF, NO_PREFIX, NULL, NULL, &raw mut value, &raw mut steps,
    );
    (status, value, steps)
}

fn judge_eigenvector(case: &Case, theta: f64) -> Verdict {
    let (n, size) = (case.diag.len(), case.size());
    let mut arrays = [(); 3].map(|()| vec![f64::NAN; n]);
    let ([pivots, lower, v], mut dummy, mut steps) =
        (arrays.each_mut().map(|x| x.as_mut_ptr()), 0.0, OFF);
    let status = call!(OURS.export(c"trlib_eigen_inverse");
        n as Int, case.diag.as_ptr(), case.off.as_ptr(), theta, 10 as Int, 1e-8 * size, NULL,
        pivots, lower, v, OFF, OFF, NO_PREFIX, NULL, NULL,
        &raw mut dummy, &raw mut dummy, &raw mut steps,
    );
    let v = &arrays[2];
    let residual = norm(&plus(&case.matrix().apply(v), -theta, v)) / size;
    ensure!(status == 0 && residual <= 16.0 * EPS, "status {status}, residual {residual:e}");
    ensure!((norm(v) - 1.0).abs() <= 4.0 * EPS, "length {}", norm(v));
    Ok(())
}

/// The smallest eigenvalue under every model, with a true, a false and no minor; then its vector.
fn judge_eigenpair(case: &Case, random: &mut Random) -> Verdict {
    let (n, matrix, size) = (case.diag.len(), case.matrix(), case.size());
    let Oracle { values, .. } = Oracle::new(&matrix, &case.b);
    let leftmost = |values: &[f64]| values.iter().copied().fold(f64::MAX, f64::min);
    let minor = leftmost(&Matrix::tridiagonal(&case.diag[..n - 1], &case.off).eigen().0);
    for (warm, minor) in
        (0..=4).flat_map(|warm| [(warm, minor), (warm, size * random.uniform(-2.0, 2.0))])
    {
        let (status, value, _) = smallest(case, warm, minor);
        let error = (value - leftmost(&values)).abs() / size;
        ensure!(status == 0 && error <= 8.0 * EPS, "warm {warm}: status {status}, error {error:e}");
    }
    for theta in [leftmost(&values), values[random.integer(0, n - 1)]] {
        judge_eigenvector(case, theta)?;
    }
    Ok(())
}

fn judge_convexification(case: &Case) -> Verdict {
    let (n, mut shifts) = (case.diag.len(), vec![f64::NAN; case.diag.len()]);
    let status = call!(OURS.export(c"trlib_tri_factor_regularize_posdef");
        n as Int, case.diag.as_ptr(), case.off.as_ptr(), 1e-12f64, 10f64, shifts.as_mut_ptr(),
    );
    ensure!(status == 0 && shifts.iter().all(|&shift| shift >= 0.0), "shifts {shifts:?}");
    let shifted = Matrix::tridiagonal(&plus(&case.diag, 1.0, &shifts), &case.off);
    ensure!(Oracle::new(&shifted, &case.b).leftmost() > 0.0, "T+D is not definite");
    Ok(())
}

#[test]
fn minimisers_are_global_and_accurate_to_rounding() {
    let check = |case| judge_minimiser(&OURS, &case, 10.0 * EPS);
    assert_none(FAMILIES.map(|(name, family)| failures(name, |random| check(family(random)))));
}

#[test]
fn eigenpairs_are_accurate_to_rounding() {
    assert_none(FAMILIES.map(|(name, family)| failures(name, |r| judge_eigenpair(&family(r), r))));
}

#[test]
fn convexified_matrices_are_definite() {
    assert_none(
        FAMILIES.map(|(name, family)| failures(name, |r| judge_convexification(&family(r)))),
    );
}

fn given(diag: &[f64], off: &[f64]) -> Case {
    let (diag, off, b) = (diag.to_vec(), off.to_vec(), vec![0.0; diag.len()]);
    Case { diag, off, b, radius: 1.0, equality: false, hint: None }
}

/// Two of the few seeds whose last step along h′ would end at or beyond the pole.
#[test]
fn the_last_step_stays_clear_of_the_pole() {
    for (seed, (name, family)) in [9127, 9849].into_iter().flat_map(|s| FAMILIES.map(|f| (s, f))) {
        let verdict = judge_minimiser(&OURS, &family(&mut Random(seed)), 10.0 * EPS);
        assert_eq!(verdict, Ok(()), "{name}, seed {seed}");
    }
}

#[test]
fn an_absurd_multiplier_costs_no_steps() {
    assert_none([failures("generic", |random| {
        let case = Case { hint: Some(random.magnitude(10.0, 300.0)), ..generic(random) };
        let steps = minimise(&OURS, &case).4;
        ensure!(steps <= 10, "{steps} steps");
        Ok(())
    })]);
}

/// Laguerre's steps creep towards a cluster, and so do those from a false minor. Here 500 singular
/// blocks are coupled by 1e-12, which spreads their zeros over ±0.8e-12.
#[test]
fn a_cluster_is_found_in_few_steps() {
    let case = given(&[1.0, 4.0].repeat(500), &[2.0, 1e-12].repeat(500)[..999]);
    let cold = smallest(&case, 0, 0.0).2;
    assert!(cold < 100);
    for (warm, minor) in (0..=4).flat_map(|warm| [-1.0, 0.0, 1e-3, 1.0, 1e3].map(|m| (warm, m))) {
        let (status, value, steps) = smallest(&case, warm, minor);
        assert!(status == 0 && (value + 0.8e-12).abs() <= 8.0 * EPS * case.size(), "{value:e}");
        assert!(steps <= cold + 6, "warm {warm}, minor {minor}: {steps} steps, {cold} from cold");
    }
}

#[test]
fn an_eigenvector_is_found_midway_between_close_eigenvalues() {
    assert_eq!(judge_eigenvector(&given(&[0.0, 0.0, 1.0], &[EPS, 0.0]), 0.0), Ok(()));
}

/// For T = diag(−1, 1) and b = e₂ the ratio λ/‖h‖ is at least 2, but for steps along e₁ at λ = 1.
#[test]
fn a_regularization_is_found_in_the_hard_case() {
    let (diag, off, b) = ([-1.0, 1.0], [0.0], [0.0, 1.0]);
    let (mut h, mut fwork, mut lambda, mut length) = ([0.0; 2], [0.0; 12], 0.0f64, 0.0f64);
    let status = call!(OURS.export(c"trlib_tri_factor_get_regularization");
        2 as Int, diag.as_ptr(), off.as_ptr(), b.as_ptr(), &raw mut lambda, 0.15f64, 0.1f64, 0.2f64,
        h.as_mut_ptr(), NULL, fwork.as_mut_ptr(), OFF, OFF, OFF, NO_PREFIX, NULL, NULL,
        &raw mut length, NULL,
    );
    assert!(status == 1 && (0.1..=0.2).contains(&(lambda / norm(&h))), "{status}, {lambda}, {h:?}");
    assert!((lambda - 1.0).abs() <= 8.0 * EPS && (h[1] - 0.5).abs() <= 8.0 * EPS);
}
