//! Regularised problems after a solve whose coupled steps may have given T false eigenvalues.

use super::case::Case;
use super::judge::{Mode, Setting};
use super::operator::Operator;
use super::{draw, in_every_family};
use crate::support::ill_conditioned::Family;
use crate::support::random::Random;
use crate::support::{Verdict, ensure};
use trlib::{Dense, Error, Solver};

/// Runs the check after a solve that has gone on to the floor. It also gets a β with
/// which H + βM has a condition number of at most 3.
fn after_solves(check: impl Fn(&mut Solver<Dense>, &Case, f64) -> Verdict) {
    in_every_family(|family: Family, random: &mut Random| {
        draw(family, random).iter().try_for_each(|case| {
            let (mode, operator) =
                (Mode::ALL[random.integer(0, 3)], Operator::ALL[random.integer(0, 4)]);
            let setting = Setting { mode, operator, tolerance: 1e-15 };
            let mut solver = setting.solver(Dense::new(case.gradient.len()), case);
            let first = solver.solve(&case.gradient, case.radius);
            setting.judge(case, first.map_err(|error| error.to_string())?)?;
            let norm = case.hessian_norm();
            check(&mut solver, case, if norm > 0.0 { 2.0 * norm } else { 1.0 })?;
            // Whatever has happened to the Krylov space, the solve can be continued.
            setting.judge(case, solver.resolve(case.radius).map_err(|error| error.to_string())?)
        })
    });
}

/// With such a condition number even one step leaves at most 1/√3 of the gradient.
fn is_near_solution(case: &Case, s: &[f64], shift: f64) -> bool {
    case.residual(s, shift) <= 0.6 * case.dual_norm(&case.gradient)
}

#[test]
fn a_shift_that_makes_h_definite_is_accepted() {
    after_solves(|solver, case, shift| {
        let (s, report) = solver.regularize(shift).map_err(|error| error.to_string())?;
        ensure!(is_near_solution(case, s, shift), "{report:?}");
        Ok(())
    });
}

#[test]
fn a_shift_that_does_not_is_refused() {
    after_solves(|solver, _, shift| {
        ensure!(matches!(solver.regularize(-shift), Err(Error::NoRegularization)), "accepted");
        Ok(())
    });
}

#[test]
fn a_shift_is_found_for_a_ratio() {
    after_solves(|solver, case, shift| {
        // ‖s‖ lies between ‖g‖/(β + ‖H‖) and ‖g‖/(β − ‖H‖), so only a β beyond `shift` has this ratio.
        let low = 1.5 * shift * shift / case.dual_norm(&case.gradient);
        let found = solver.find_regularization(0.0, low..=2.0 * low);
        let (s, report) = found.map_err(|error| error.to_string())?;
        let ratio = report.multiplier / case.length(s);
        ensure!((0.99 * low..=2.02 * low).contains(&ratio), "ratio {ratio:e}, {report:?}");
        ensure!(is_near_solution(case, s, report.multiplier), "{report:?}");
        Ok(())
    });
}
