//! A few runs of one minimiser. A new one must repeat each later run bit for bit, even if it is
//! stopped and resumed after every step.

mod case;
mod function;
mod inspection;
mod judge;
mod objective;
mod region;

use crate::caller::{Caller, Fault, Harm};
use crate::ranks::{ON_THREADS, same_bits};
use crate::{memory, show};
use case::{Case, Traits, Way};
use judge::Judge;
use objective::{Callbacks, DIAGONAL, GRADIENT, HESSIAN, PRECONDITIONER, RENEWAL, VALUE};
use trlib::minimize::{Minimizer, Outcome, Report};
use trlib::{Error, Space};
use trlib_fuzz::Input;

const MOST_RUNS: usize = 2;

/// What a run has left, with whole vectors.
#[derive(Debug)]
struct Ending {
    result: Result<(Outcome, Report), Error>,
    harm: Option<Harm>,
    x: Vec<f64>,
    gradient: Vec<f64>,
}

pub fn run<S: Space<Vector = [f64]>>(mut input: Input, caller: &Caller, new_space: impl Fn() -> S) {
    let has_diagonal = input.below(5) == 1;
    let new_minimizer = || {
        let minimizer = Minimizer::new(new_space());
        if has_diagonal { minimizer.with_diagonal() } else { minimizer }
    };
    let shows_entries = new_space().entries(&[]).is_some();
    if new_space().dimension().is_none() && !shows_entries {
        // The limits on a subproblem and on crawling then allow for 8,192 variables.
        caller.allow(20);
    }
    let traits =
        Traits { shows_entries, is_distributed: new_space().is_distributed(), has_diagonal };
    let mut minimizer = new_minimizer();
    let mut may_differ = false;
    for index in 0..=input.below(MOST_RUNS) {
        let mut case = Case::draw(&mut input, caller.rank.dimension());
        // A search on a wrong gradient runs to its limit, which is 100,000 for an unknown dimension.
        case.options.leave_saddles &=
            case.function.slip == 1.0 || new_space().dimension().is_some();
        if caller.rank.count() > 1 {
            case.options.max_iterations = case.options.max_iterations.min(Some(ON_THREADS));
        }
        let names = [VALUE, GRADIENT, GRADIENT, HESSIAN, PRECONDITIONER, DIAGONAL, RENEWAL];
        let names = names
            .map(|name| if name == GRADIENT && case.way != Way::Separate { VALUE } else { name });
        let fault = Fault::draw(&mut input, &names, caller.rank.count());
        show(&(&case, traits, fault));
        if input.below(6) == 1 {
            inspection::run(&mut minimizer, (&case, traits), caller, fault);
            continue;
        }
        let ending = minimize(&mut minimizer, (&case, traits), caller, fault, false);
        show(&ending);
        if case.is_valid() && case.region.is_valid() && case.suits(traits) {
            check_ending(&case, caller, &ending, traits);
        } else {
            check_refusal(&case, caller, &ending, traits);
        }
        if index > 0 && ending.harm.is_none() && !may_differ {
            let mut twin = new_minimizer();
            // Limits count for each call, so they would let the twin go further.
            let pauses = matches!(ending.result, Ok((Outcome::Converged | Outcome::NoProgress, _)));
            let other = minimize(&mut twin, (&case, traits), caller, None, pauses);
            memory::in_library(|| drop(twin));
            assert!(same_bits(&ending.x, &other.x), "a new minimiser differs");
        }
        may_differ |= matches!(ending.harm, Some(Harm::Shortage(_)));
    }
    memory::in_library(|| drop(minimizer));
}

fn minimize<S: Space<Vector = [f64]>>(
    minimizer: &mut Minimizer<S>,
    (case, traits): (&Case, Traits),
    caller: &Caller,
    fault: Option<Fault>,
    pauses: bool,
) -> Ending {
    let (rank, objective) = (caller.rank, &mut Callbacks::new(case, caller, traits));
    objective.pauses = pauses;
    objective.is_trusted =
        case.is_in_range() && !matches!(fault, Some(Fault { harm: Harm::Spoils(..), .. }));
    if case.region.is_valid() {
        objective.stand_at(case.region.nearest(&case.start));
    }
    let mut x = case.start[rank.part()].to_vec();
    let [lower, upper] = [&case.region.lower, &case.region.upper].map(|side| &side[rank.part()]);
    minimizer.options = case.options;
    let (result, harm) = caller.call(fault, || {
        let mut result = match case.has_bounds {
            true => minimizer.minimize_within(objective, &mut x, lower, upper),
            false => minimizer.minimize(objective, &mut x),
        };
        while pauses && matches!(result, Ok((Outcome::Stopped, _))) {
            result = minimizer.resume(objective, &mut x);
        }
        result
    });
    rank.assert_agreed("the success of a run", &[f64::from(result.is_ok())]);
    assert_eq!(minimizer.gradient().is_some(), result.is_ok(), "a gradient comes with a result");
    let gradient = rank.gather("the last gradient", minimizer.gradient().unwrap_or(&[]));
    let x = rank.gather("the result", &x);
    if result.is_ok() {
        objective.stand_at(x.clone());
    }
    Ending { result, harm, x, gradient }
}

fn check_refusal(case: &Case, caller: &Caller, ending: &Ending, traits: Traits) {
    assert!(same_bits(&ending.x, &case.start), "refused input has changed x");
    assert_eq!(caller.count(VALUE) + caller.count(GRADIENT), 0, "refused input has been used");
    let has_cause = match &ending.result {
        Ok(_) => false,
        Err(Error::InvalidBound { index, .. }) => {
            !case.region.is_valid_at(caller.rank.part().start + index)
        }
        Err(Error::InvalidInput(_)) => !case.is_valid() || !case.suits(traits),
        Err(Error::OtherRank) => caller.rank.count() > 1,
        Err(error) => caller.is_named(ending.harm, error),
    };
    assert!(has_cause, "a wrong refusal: {:?}", ending.result);
}

fn check_ending(case: &Case, caller: &Caller, ending: &Ending, traits: Traits) {
    let Ending { harm, x, gradient, .. } = ending;
    match ending.result {
        Ok((outcome, report)) => {
            assert!(!matches!(harm, Some(Harm::Fails(_))), "a failed callback is ignored");
            caller.rank.assert_agreed("the report", &[report.value, report.iterations as f64]);
            let calls = [VALUE, GRADIENT].map(|name| caller.count(name));
            let gradients = if case.way == Way::ValuesAlone { 0 } else { report.gradients };
            assert_eq!([report.values, gradients], calls, "false counts");
            assert!((calls[0].max(calls[1])..=calls[0] + calls[1]).contains(&report.evaluations));
            let was_spoilt = matches!(harm, Some(Harm::Spoils(..)));
            Judge { case, x, gradient, outcome, report, was_spoilt, traits }.judge();
        }
        Err(ref error) => {
            let is_true = match (harm, error) {
                // It may be told to all ranks.
                (Some(Harm::Shortage(_)), Error::OutOfMemory) => true,
                (Some(Harm::Spoils(PRECONDITIONER, _)), Error::IndefinitePreconditioner) => true,
                _ => caller.is_named(*harm, error),
            };
            assert!(is_true, "a wrong error: {error}, after {harm:?}");
            assert!(*x == case.start || case.region.contains(x), "an error leaves x outside");
        }
    }
}
