//! Runs a test's cases, and names all that go wrong.

use crate::fits::Fit;
use crate::kit::disguise::Disguise;
use crate::kit::problem::Problem;
use crate::kit::term::Term;
use crate::kit::trial::{Mode, Trial};
use crate::kit::verdict;
use std::fmt::Debug;
use trlib::minimize::{Options, Outcome};

pub const ALL: &[Mode] = &Mode::ALL;
pub const WITH_GRADIENT: &[Mode] = &[Mode::Gradient, Mode::Hessian, Mode::Diagonal];

pub struct Ending {
    /// `None` after an error.
    pub outcome: Option<Outcome>,
    /// Without the disguise, as is `x`.
    pub f: f64,
    pub x: Vec<f64>,
    pub trial: Trial,
}

impl Ending {
    pub fn succeeds(&self) -> bool {
        self.outcome == Some(Outcome::Converged)
    }

    pub fn is_right(&mut self) -> bool {
        self.succeeds() && verdict::excess(&mut self.trial) <= 1.0
    }

    pub fn succeeds_at(&self, x: &[f64], tolerance: f64) -> bool {
        self.succeeds() && self.x.iter().zip(x).all(|(a, b)| (a - b).abs() <= tolerance)
    }
}

pub struct Case {
    label: String,
    problem: Problem,
    pub disguise: Disguise,
    pub options: Options,
}

impl Case {
    pub fn new(label: impl Debug, problem: Problem) -> Self {
        let (disguise, options) = (Disguise::plain(problem.n()), Options::default());
        Self { label: format!("{label:?}"), problem, disguise, options }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }
}

/// Every run must pass the test. None may climb or leave the box.
#[track_caller]
pub fn check(
    cases: impl IntoIterator<Item = Case>,
    modes: &[Mode],
    test: impl Fn(&mut Ending) -> bool,
) {
    let mut faults = Vec::new();
    for Case { label, problem, disguise, options } in cases {
        for &mode in modes {
            let mut trial = Trial::new(problem.clone(), disguise.clone(), mode);
            let outcome = trial.run(options).ok();
            let mut ending = Ending { outcome, f: trial.own_value(), x: trial.point(), trial };
            if !test(&mut ending) || verdict::climbs(&ending.trial) || ending.trial.left_box {
                let Ending { f, x, trial: Trial { iterations, climb, reach, .. }, .. } = ending;
                let x = &x[..x.len().min(3)];
                faults.push(format!(
                    "{label} {mode:?}: {outcome:?} after {iterations} steps, f {f:e} at {x:?}, \
                     climb {climb:.0e}, reach {reach:.1e}"
                ));
            }
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

pub fn rosenbrock<'a>(x: &[Term<'a>]) -> Term<'a> {
    100.0 * (x[1] - x[0].square()).square() + (1.0 - x[0]).square()
}

pub fn nist(name: &str) -> Fit {
    Fit::all().into_iter().find(|fit| fit.name == name).expect("one of NIST's names")
}
