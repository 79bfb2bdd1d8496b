//! No point is further off than `max_radius`, and a weak variable is not thrown far.

use crate::kit::problem::Problem;
use crate::kit::random::Random;
use crate::kit::term::sum;
use crate::kit::trial::Mode;
use crate::support::{Case, WITH_GRADIENT, check, nist, rosenbrock};

fn lennard_jones(atoms: usize, side: f64, seed: usize) -> Case {
    let start = Random::named(&format!("atoms {seed}")).vector(3 * atoms, 0.0, side);
    let problem = Problem::new(&start, |x| {
        let pairs = (0..atoms).flat_map(|i| (0..i).map(move |j| (i, j)));
        sum(pairs.map(|(i, j)| {
            let squared = sum((0..3).map(|k| (x[3 * i + k] - x[3 * j + k]).square()));
            let sixth = (squared.square() * squared).recip();
            4.0 * (sixth.square() - sixth)
        }))
    });
    Case::new((atoms, seed), problem)
}

/// Neighbours in a cluster are about 1.12 apart.
fn is_one_cluster(x: &[f64]) -> bool {
    let mut apart: Vec<_> = x.chunks(3).collect();
    let mut joined = apart.split_off(apart.len() - 1);
    while let Some(atom) = joined.pop() {
        let is_near =
            |other: &&[f64]| (0..3).map(|k| (atom[k] - other[k]).powi(2)).sum::<f64>() < 2.0;
        let (near, far): (Vec<_>, Vec<_>) = apart.into_iter().partition(is_near);
        joined.extend(near);
        apart = far;
    }
    apart.is_empty()
}

#[test]
fn sixteen_atoms_form_one_cluster() {
    let cases = (0..60).map(|seed| lennard_jones(16, 2.5, seed));
    check(cases, &[Mode::Gradient], |end| end.is_right() && is_one_cluster(&end.x));
}

#[test]
fn other_numbers_of_atoms_do_so_with_any_derivatives() {
    let cases = (0..4).flat_map(|seed| [lennard_jones(7, 1.9, seed), lennard_jones(11, 2.2, seed)]);
    check(cases, WITH_GRADIENT, |end| end.is_right() && is_one_cluster(&end.x));
}

/// The third term is a straight slope nearly all the way, and overflows 710 from its minimum.
#[test]
fn nothing_is_evaluated_beyond_the_largest_radius() {
    for (radius, far) in [(0.1, 50.0), (1.0, 300.0), (0.02, 5.0)] {
        let problem = Problem::new(&[-1.2, 1.0, 0.0], |x| {
            rosenbrock(x) + ((x[2] - far).exp() + (far - x[2]).exp()).ln()
        });
        let case = Case::new(radius, problem).with(|case| case.options.max_radius = radius);
        // A gradient by differences is taken around a trial point, which may itself be at the radius.
        check([case], &[Mode::Values, Mode::Gradient, Mode::Hessian], |end| {
            let slack = if end.trial.mode == Mode::Values { 1e-2 } else { 1e-9 };
            end.succeeds_at(&[1.0, 1.0, far], 1e-3) && end.trial.reach <= radius * (1.0 + slack)
        });
    }
}

/// A rate that is thrown far leaves f flat, at 9771.5.
#[test]
fn a_fit_does_not_end_on_its_plateau() {
    let fit = nist("BoxBOD");
    let starts = [[100.0, 0.75], [90.0, 0.9], [120.0, 0.5], [50.0, 1.0], [300.0, 0.2]];
    let cases = starts.map(|b| Case::new(b, Problem { start: b.to_vec(), ..fit.problem(2) }));
    check(cases, WITH_GRADIENT, |end| end.succeeds() && (end.f - 1168.0088766).abs() <= 1e-3);
}
