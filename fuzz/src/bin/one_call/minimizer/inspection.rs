//! The check of the derivatives and the solve with the Hessian, at the start of a case.

use super::case::{Case, Traits, Way};
use super::function::Term;
use super::objective::Callbacks;
use crate::caller::{Caller, Fault, Harm};
use crate::dense::norm;
use crate::show;
use trlib::minimize::{Check, Minimizer, Place, Solved};
use trlib::{Error, Space};

pub fn run<S: Space<Vector = [f64]>>(
    minimizer: &mut Minimizer<S>,
    (case, traits): (&Case, Traits),
    caller: &Caller,
    fault: Option<Fault>,
) {
    let (part, objective) = (caller.rank.part(), &mut Callbacks::new(case, caller, traits));
    let [start, lower, upper] =
        [&case.start, &case.region.lower, &case.region.upper].map(|whole| &whole[part.clone()]);
    let place = || {
        let place = Place::at(start).with_offset(part.start);
        if case.has_bounds { place.within(lower, upper) } else { place }
    };
    minimizer.options = case.options;
    let is_valid = case.is_valid() && case.region.is_valid();

    let (check, harm) = caller.call(fault, || minimizer.check_derivatives(objective, place()));
    show(&check);
    let is_allowed = is_valid && traits.shows_entries && case.way != Way::ValuesAlone;
    if let Some(check) = answer(caller, check, harm, is_allowed).filter(|_| case.is_in_range()) {
        judge_check(case, check);
    }

    let b: Vec<_> = (1..)
        .zip(&case.function.units)
        .map(|(i, unit)| f64::from(i).cos() * case.function.scale / unit)
        .collect();
    let mut y = b[part.clone()].to_vec();
    let (solved, harm) =
        caller.call(fault, || minimizer.solve_hessian(objective, place(), &mut [&mut y]));
    let y = caller.rank.gather("the solution", &y);
    show(&(&solved, &y));
    let needs_entries = case.has_bounds || (case.way == Way::ValuesAlone && !case.has_hessian);
    let is_allowed = is_valid && (traits.shows_entries || !needs_entries) && norm(&b).is_finite();
    // Without entries nothing is scaled, and whether x is finite shows only in its norm.
    let is_plain = traits.shows_entries || case.function.has_plain_units();
    if !(case.is_in_range() && is_plain) {
        return;
    }
    if let Some(solved) = answer(caller, solved, harm, is_allowed) {
        judge_solution(case, solved, &b, &y);
    }
}

/// The answer of a call that has met no harm.
fn answer<T>(
    caller: &Caller,
    result: Result<T, Error>,
    harm: Option<Harm>,
    is_allowed: bool,
) -> Option<T> {
    caller.rank.assert_agreed("the success of a call", &[f64::from(result.is_ok())]);
    match result {
        Ok(answer) => {
            assert!(is_allowed, "bad input is accepted");
            assert!(!matches!(harm, Some(Harm::Fails(_))), "a failed callback is ignored");
            harm.is_none().then_some(answer)
        }
        Err(Error::InvalidInput(_) | Error::InvalidBound { .. } | Error::OtherRank)
            if !is_allowed =>
        {
            None
        }
        Err(error) => {
            assert!(caller.is_named(harm, &error), "a wrong error: {error}, after {harm:?}");
            None
        }
    }
}

/// Only the first entry of the gradient is ever wrong.
fn judge_check(case: &Case, check: Check) {
    let Case { function, region, .. } = case;
    let x = region.nearest(&case.start);
    let is_right = match check {
        Check::Wrong(found) => function.slip != 1.0 && found.entry == 0,
        Check::NotFinite(_) => function.term == Term::Logarithm,
        _ => {
            let error = (function.gradient(&x)[0] - function.true_gradient(&x)[0]).abs();
            let room = (region.upper[0] - region.lower[0]).min(function.units[0]).min(x[0].abs());
            check != Check::Agrees || error * room <= 1e9 * case.error(&x)
        }
    };
    assert!(is_right, "a wrong verdict: {check}");
}

fn judge_solution(case: &Case, solved: Solved, b: &[f64], y: &[f64]) {
    let Case { function, region, .. } = case;
    let x = region.nearest(&case.start);
    let is_free = |i: usize| region.lower[i] < x[i] && x[i] < region.upper[i];
    let Some((right, least)) = function.solve(&x, is_free, b).filter(|_| case.is_ordinary()) else {
        return;
    };
    let in_units = |v: &[f64]| {
        norm(&v.iter().zip(&function.units).map(|(v, unit)| v / unit).collect::<Vec<_>>())
    };
    let error = in_units(&crate::dense::plus(y, -1.0, &right));
    // Values that are too noisy to show ψ show only the quadratic around it.
    let is_blind = case.way == Way::ValuesAlone && case.error(&x) > 1e-6 * function.scale;
    // So do the shortest steps that are taken, if the units are shorter still.
    let is_blind = is_blind || function.units.iter().any(|&unit| unit < 1e-9);
    let is_right = match solved {
        Solved::Accurately => error <= 1e-2 * in_units(&right) || least < 1e-12 || is_blind,
        _ => least < 1e-3 || !case.has_hessian || function.term == Term::Logarithm,
    };
    assert!(is_right, "{solved:?}, with an error of {error:e} and a least eigenvalue of {least:e}");
}
