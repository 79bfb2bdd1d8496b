//! M⁻¹ as an inexact projection, and the metrics that must not be taken for one.

use crate::krylov::judge;
use crate::support::caller::{Caller, HOTSTART, START, Settings};
use crate::support::dense::Matrix;
use crate::support::families::{self, Case};
use crate::support::library::OURS;
use crate::support::problem::Problem;
use crate::support::projected::{self, Projection};
use crate::support::random::Random;
use crate::support::{Verdict, assert_none, ensure, failures};

#[test]
fn steps_survive_the_rounding_of_a_projection() {
    let check = |values: &[f64], constraint: &[f64], gradient: &[f64], minimum: f64| {
        for way in 0..3 {
            let projection = Projection::new(Matrix(vec![constraint.to_vec()]), way);
            let free = Problem::new(Matrix::diagonal(values), gradient.to_vec());
            let problem = Problem { projection, ..free };
            let mut caller = Caller::new(&OURS, &problem, Settings::sleqp(values.len(), 1.0));
            for (init, radius) in [(START, 1.0), (HOTSTART, 4.0)] {
                caller.settings.radius = radius;
                caller.run(init);
                let objective = problem.objective(&caller.s);
                assert!((objective / minimum - 1.0).abs() < 1e-3, "{objective:e} for {minimum:e}");
            }
        }
    };
    check(&[1.0; 3], &[0.0, 2.0, 2.0], &[2e-5, 0.59999, 0.60001], -3e-10);
    let gradient = [-2.0001, 0.0, -1.0003, -2.0];
    check(&[0.08, 0.07, 0.02, 0.05], &[-2.0, 0.0, -1.0, -2.0], &gradient, -1.4618e-6);
}

/// A problem on which `zero` makes CG hand over to Lanczos after any number of steps, as SLEQP's
/// does near a solution: ⟨p,Hp⟩ falls below it because p is small.
fn handed_over(random: &mut Random) -> Case {
    let (problem, tight) = families::generic(random);
    let size = random.magnitude(-14.0, -3.0);
    let settings = Settings { radius: size * tight.radius, zero: 1e-20, ..tight };
    (problem.times(random.magnitude(-4.0, 0.0), size), settings)
}

fn flat(random: &mut Random) -> Case {
    let families = [
        families::zero_curvature::<0>,
        families::zero_curvature::<1>,
        families::zero_curvature::<2>,
    ];
    families[random.integer(0, 2)](random)
}

/// A solve and a hotstart reach the global minimum.
fn solves(problem: &Problem, settings: Settings) -> Verdict {
    let mut caller = Caller::new(&OURS, problem, settings).with_garbage(&mut Random(1));
    caller.run(START);
    judge(&caller)?;
    caller.settings.radius *= 0.5;
    caller.run(HOTSTART);
    judge(&caller)
}

/// The same problem with a random M, in units from 2^`lowest` to 2¹⁰⁰ that differ by up to
/// 2^`spread`. Units change H, M and ⟨g,g⟩, but not ⟨v,g⟩ or ⟨p,Hp⟩.
fn in_other_units(problem: Problem, lowest: f64, spread: f64, random: &mut Random) -> Problem {
    let problem = if problem.metric.is_some() { problem } else { problem.preconditioned(random) };
    let least = random.uniform(lowest, 100.0);
    let exponents = random.vector(problem.gradient.len(), least, least + spread);
    let [units, inverse_units] = [1, -1].map(|sign| {
        Matrix::diagonal(&exponents.iter().map(|&e| 2f64.powi(sign * e as i32)).collect::<Vec<_>>())
    });
    let (metric, inverse) = problem.metric.as_ref().unwrap();
    Problem {
        hessian: problem.hessian.congruent(&units),
        gradient: units.apply(&problem.gradient),
        metric: Some((metric.congruent(&units), inverse.congruent(&inverse_units))),
        ..problem
    }
}

#[test]
fn a_definite_metric_of_any_scale_is_not_taken_for_a_projection() {
    // The second spread gives M a condition of up to 10¹⁸. `zero` also applies to ⟨g,g⟩, so a
    // positive one rules out the smallest units.
    for spread in [0.0, 30.0] {
        assert_none([
            failures("zero curvature, large M", |random| {
                let (problem, settings) = flat(random);
                solves(&in_other_units(problem, 0.0, spread, random), settings)
            }),
            failures("zero curvature, any M", |random| {
                let (problem, settings) = flat(random);
                let problem = in_other_units(problem, -100.0, spread, random);
                solves(&problem, Settings { zero: 0.0, ..settings })
            }),
            failures("a tiny gradient, large M", |random| {
                let (problem, settings) = handed_over(random);
                solves(&in_other_units(problem, 40.0, spread, random), settings)
            }),
        ]);
    }
}

#[test]
fn an_exact_projection_is_solved_to_the_tolerance() {
    assert_none([failures("fixed variables", |random| {
        let (problem, settings) = handed_over(random);
        solves(&projected::with_fixed_variables(problem, random), settings)
    })]);
}

/// An error in H shrinks with the gradient, so Lanczos must not end on it as on that of a projection.
#[test]
fn an_inexact_hessian_is_not_taken_for_a_projection() {
    assert_none([failures("errors of 1e-9 to 1e-6", |random| {
        let (problem, settings) = handed_over(random);
        let mut problem = in_other_units(problem, 0.0, 0.0, random);
        let error = random.magnitude(-9.0, -6.0);
        for entry in problem.hessian.0.iter_mut().flatten() {
            *entry *= 1.0 + random.uniform(-error, error);
        }
        let mut caller = Caller::new(&OURS, &problem, settings);
        caller.run(START);
        let (found, best) =
            (problem.objective(&caller.s), problem.oracle.minimum(settings.radius, false).0);
        ensure!(caller.last().status != 7, "status 7, with {found:e} for {best:e}");
        Ok(())
    })]);
}
