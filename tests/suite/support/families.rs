//! Seeded families of problems, each with the settings to solve it under.

use super::caller::Settings;
use super::dense::{Matrix, dot};
use super::problem::Problem;
use super::random::Random;

pub type Case = (Problem, Settings);
pub type Family = fn(&mut Random) -> Case;

/// Definite or not, with solutions inside and on the boundary.
pub fn generic(random: &mut Random) -> Case {
    let n = random.integer(1, 24);
    let lowest =
        if random.coin() { random.magnitude(-2.0, 0.0) } else { random.uniform(-5.0, 0.0) };
    let hessian = Matrix::diagonal(&random.vector(n, lowest, 10.0));
    let size = random.magnitude(-1.0, 1.0);
    let problem = Problem::rotated(&hessian, &random.vector(n, -size, size), random);
    (problem, Settings::tight(n, random.magnitude(-1.5, 1.5)))
}

pub fn preconditioned(random: &mut Random) -> Case {
    let (problem, settings) = generic(random);
    (problem.preconditioned(random), settings)
}

fn maybe_preconditioned(problem: Problem, random: &mut Random) -> Problem {
    if random.coin() { problem.preconditioned(random) } else { problem }
}

pub fn equality(random: &mut Random) -> Case {
    let (problem, settings) = generic(random);
    (maybe_preconditioned(problem, random), Settings { equality: true, ..settings })
}

/// CG meets zero curvature at step `STEP`, after steps of either sign. Half the time `zero` is too
/// small to notice, and the curvature may then be tiny instead.
pub fn zero_curvature<const STEP: usize>(random: &mut Random) -> Case {
    let noticed = random.coin();
    let n = random.integer(STEP + 2, 14);
    let (mut diag, off) = (random.vector(n, -3.0, 5.0), random.vector(n - 1, 0.5, 2.0));
    let mut schur = 0.0;
    for j in 0..STEP {
        let pivot = random.sign() * random.uniform(0.5, 2.0);
        (diag[j], schur) = (pivot + schur, off[j] * off[j] / pivot);
    }
    diag[STEP] = schur + if noticed { 0.0 } else { random.sign() * random.magnitude(-18.0, -5.0) };
    let mut gradient = vec![0.0; n];
    gradient[0] = random.sign() * random.magnitude(-1.0, 1.0);
    let problem = Problem::rotated(&Matrix::tridiagonal(&diag, &off), &gradient, random);
    let tight = Settings::tight(n, random.magnitude(-1.0, 0.5));
    let zero = if noticed { 1e-13 } else { tight.zero };
    (maybe_preconditioned(problem, random), Settings { zero, ..tight })
}

/// g misses the leftmost eigenspace, which has `copies` dimensions, and lies in `seen` others.
/// With `flat` there is no curvature along g, so Lanczos meets the breakdown.
fn hard_with(copies: usize, seen: usize, flat: bool, random: &mut Random) -> Case {
    let unseen = random.integer(0, 8);
    let leftmost = if random.integer(0, 7) == 0 { 0.5 } else { random.uniform(-6.0, -0.5) };
    let mut values = vec![leftmost; copies];
    // Separated, so that CG exhausts their space before rounding hides that it has.
    values.extend((0..seen).map(|j| leftmost + 1.5 * j as f64 + random.uniform(0.7, 1.3)));
    for _ in 0..unseen {
        let repeat = copies > 1 && random.coin();
        let fresh = leftmost + random.uniform(0.1, 8.0);
        values.push(if repeat { values[random.integer(0, values.len() - 1)] } else { fresh });
    }
    let mut gradient = vec![0.0; values.len()];
    gradient[copies..][..seen].fill_with(|| random.sign() * random.uniform(0.3, 1.0));
    if flat {
        let curvature =
            dot(&gradient, &Matrix::diagonal(&values).apply(&gradient)) / dot(&gradient, &gradient);
        values.iter_mut().for_each(|value| *value -= curvature);
    }
    let problem = Problem::rotated(&Matrix::diagonal(&values), &gradient, random);
    let tight = Settings::tight(values.len(), random.magnitude(-0.5, 1.5));
    (
        maybe_preconditioned(problem, random),
        Settings { ctl_invariant: 2, zero: if flat { 1e-13 } else { 1e-16 }, ..tight },
    )
}

pub fn hard(random: &mut Random) -> Case {
    hard_with(1, random.integer(1, 4), false, random)
}

pub fn hard_repeated(random: &mut Random) -> Case {
    hard_with(random.integer(2, 4), random.integer(1, 4), false, random)
}

pub fn hard_in_lanczos(random: &mut Random) -> Case {
    hard_with(random.integer(1, 2), random.integer(1, 4), true, random)
}

pub fn zero_gradient(random: &mut Random) -> Case {
    let (problem, settings) = hard_with(random.integer(1, 3), 0, false, random);
    (problem, Settings { equality: random.integer(0, 3) == 0, ..settings })
}

/// H and g scaled by up to 10^±60, together or apart.
pub fn scaled(random: &mut Random) -> Case {
    let (problem, settings) = generic(random);
    let of_hessian = random.magnitude(-60.0, 60.0);
    let of_gradient = if random.coin() { of_hessian } else { random.magnitude(-60.0, 60.0) };
    let radius = settings.radius * of_gradient / of_hessian;
    (problem.times(of_hessian, of_gradient), Settings { radius, zero: 0.0, ..settings })
}

pub const ALL: [(&str, Family); 12] = [
    ("generic", generic),
    ("generic, with M", preconditioned),
    ("zero curvature at step 0", zero_curvature::<0>),
    ("zero curvature at step 1", zero_curvature::<1>),
    ("zero curvature at step 2", zero_curvature::<2>),
    ("zero curvature at step 3", zero_curvature::<3>),
    ("hard case", hard),
    ("hard case, repeated eigenvalues", hard_repeated),
    ("hard case, met in Lanczos", hard_in_lanczos),
    ("g = 0", zero_gradient),
    ("scaled by 1e-60 to 1e60", scaled),
    ("equality constraint", equality),
];
