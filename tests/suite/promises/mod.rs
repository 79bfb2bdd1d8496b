//! The one-call solver keeps its promises on singular and badly scaled problems, in every mode and
//! with inexact operators.

mod case;
mod examples;
pub mod fingerprints;
mod hidden;
mod judge;
mod large;
mod metric;
mod operator;
mod options;
mod products;
mod projected;
mod recurrences;
mod regularized;
mod single;

use crate::one_call_control::on_one_rank;
use crate::support::ill_conditioned::{self, Family};
use crate::support::random::Random;
use crate::support::{Verdict, assert_none, failures};
use case::{Case, Metric};
use judge::{Mode, Setting};
use operator::Operator;
use trlib::Dense;

/// The same problem without M and with one.
fn draw(family: Family, random: &mut Random) -> [Case; 2] {
    let (problem, radius) = family(random);
    [Metric::Identity, if random.coin() { Metric::Diagonal } else { Metric::Dense }].map(|metric| {
        let mut case = Case::default();
        case.append(&problem.hessian, &problem.gradient, metric, random);
        case.radius = radius;
        case
    })
}

fn combinations() -> impl Iterator<Item = (Mode, Operator)> {
    Mode::ALL.into_iter().flat_map(|mode| Operator::ALL.map(|operator| (mode, operator)))
}

/// The check holds for every seed of every family.
fn in_every_family(check: impl Fn(Family, &mut Random) -> Verdict) {
    assert_none(ill_conditioned::ALL.map(|(name, family)| failures(name, |r| check(family, r))));
}

fn in_every_mode(operator: Operator) {
    let check = |family: Family, random: &mut Random| -> Verdict {
        for case in &draw(family, random) {
            for mode in Mode::ALL {
                let tolerance = if random.coin() { 1e-8 } else { 1e-4 };
                Setting { mode, operator, tolerance }.solve(case)?;
            }
        }
        Ok(())
    };
    in_every_family(check);
}

#[test]
fn with_exact_products() {
    in_every_mode(Operator::Exact);
}

#[test]
fn with_products_in_single_precision() {
    in_every_mode(Operator::Float32);
}

#[test]
fn with_forward_differences() {
    in_every_mode(Operator::Difference);
}

#[test]
fn with_central_differences() {
    in_every_mode(Operator::Central);
}

#[test]
fn with_products_that_vary_in_the_last_bit() {
    in_every_mode(Operator::Varying);
}

/// Of the few seeds on which noise misleads the solver, one for each guard against that.
#[test]
fn with_noise_that_misleads() {
    use Operator::*;
    for (what, family, seed, operator) in [
        ("a first sample of the error that is far too small", 1, 1366, Central),
        ("rounds that gain only in the last digits", 0, 82, Difference),
        ("a residual that only a longer polishing step lowers", 3, 948, Difference),
        ("long directions that hide the error", 4, 1188, Central),
        ("the same from the first step on", 4, 1831, Difference),
        ("a basis that Gram-Schmidt blows up", 4, 544, Float32),
        ("a search at the floor before it has met the leftmost eigenvalue", 3, 3141, Float32),
    ] {
        for case in &draw(ill_conditioned::ALL[family].1, &mut Random(seed)) {
            for (mode, tolerance) in Mode::ALL.into_iter().flat_map(|m| [(m, 1e-4), (m, 1e-8)]) {
                let result = Setting { mode, operator, tolerance }.solve(case);
                let report = result.unwrap_or_else(|fault| panic!("{what}: {fault}")).1;
                assert!(report.hessian_products < 1500, "{what}: {report:?}");
            }
        }
    }
}

/// A caller's own vectors, on one of several ranks, where a step takes one sum.
#[test]
fn across_ranks() {
    let check = |family: Family, random: &mut Random| -> Verdict {
        let case = &draw(family, random)[random.integer(0, 1)];
        Mode::ALL.into_iter().try_for_each(|mode| {
            let operator = Operator::ALL[random.integer(0, 4)];
            let setting = Setting { mode, operator, tolerance: 1e-8 };
            on_one_rank(case.gradient.len(), |space| setting.solve_in(space, case)).map(drop)
        })
    };
    in_every_family(check);
}

#[test]
fn in_re_solves() {
    let check = |family: Family, random: &mut Random| -> Verdict {
        let mut case = draw(family, random)[random.integer(0, 1)].clone();
        let (mode, operator) =
            (Mode::ALL[random.integer(0, 3)], Operator::ALL[random.integer(0, 4)]);
        let (setting, fixed) = (Setting { mode, operator, tolerance: 1e-8 }, case.clone());
        let mut solver = setting.solver(Dense::new(case.gradient.len()), &fixed);
        solver.solve(&case.gradient, case.radius).map_err(|error| error.to_string())?;
        (0..3).try_for_each(|_| {
            case.radius *= random.magnitude(-1.5, 1.0);
            setting.judge(&case, solver.resolve(case.radius).map_err(|error| error.to_string())?)
        })
    };
    in_every_family(check);
}

#[test]
fn when_cut_short() {
    let check = |family: Family, random: &mut Random| -> Verdict {
        let case = &draw(family, random)[random.integer(0, 1)];
        let (mode, operator) =
            (Mode::ALL[random.integer(0, 3)], Operator::ALL[random.integer(0, 4)]);
        let setting = Setting { mode, operator, tolerance: 1e-8 };
        let mut solver = setting.solver(Dense::new(case.gradient.len()), case);
        (solver.options.max_iterations, solver.options.early_stop) =
            (random.integer(1, 30), random.coin());
        let answer =
            solver.solve(&case.gradient, case.radius).map_err(|error| error.to_string())?;
        setting.judge(case, answer)
    };
    in_every_family(check);
}

/// Takes every `stride`th combination of family, metric, mode and operator.
fn at_order(n: usize, stride: usize) {
    let mut index = 0;
    for (seed, (name, family)) in (0..).zip(large::ALL) {
        for metric in [Metric::Identity, Metric::Dense] {
            let case = family(n, metric, &mut Random(seed));
            for (mode, operator) in combinations() {
                index += 1;
                if index % stride == 0 {
                    let setting = Setting { mode, operator, tolerance: 1e-8 };
                    let result = match index % 3 {
                        0 => on_one_rank(n, |space| setting.solve_in(space, &case)),
                        _ => setting.solve(&case),
                    };
                    result.unwrap_or_else(|fault| panic!("{name}: {fault}"));
                }
            }
        }
    }
}

#[test]
fn at_order_200() {
    at_order(200, 1);
}

#[test]
fn at_order_2000() {
    at_order(2000, 13);
}

/// Conjugate gradients never converge here, as the errors of their long directions exceed λ + θ₁.
#[test]
fn in_a_large_near_hard_case() {
    let case = large::ALL[3].1(2000, Metric::Identity, &mut Random(3));
    let report = Setting::PLAIN.solve(&case).unwrap().1;
    assert!(report.hessian_products <= 2 * 2000, "{report:?}");
}

#[test]
#[ignore = "takes two minutes"]
fn at_order_2000_in_all_combinations() {
    at_order(2000, 1);
}
