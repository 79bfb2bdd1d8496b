//! The cases, each of which follows from its name, and the record of a run.

use crate::families::Family;
use crate::kit::disguise::{DISGUISES, Disguise};
use crate::kit::random::Random;
use crate::kit::trial::{Mode, Trial};
use crate::kit::verdict;
use std::ops::Range;

/// Differences of more variables than this would take most of the time.
const MOST_FROM_VALUES: usize = 30;

#[derive(Clone, Copy)]
pub struct Case {
    pub family: Family,
    pub disguise: &'static str,
    pub boxed: bool,
    pub seed: usize,
    pub mode: Mode,
}

impl Case {
    pub fn all(families: &[Family], seeds: Range<usize>) -> Vec<Self> {
        let mut cases = Vec::new();
        for &family in families {
            for disguise in DISGUISES {
                for (boxed, seed) in seeds.clone().flat_map(|seed| [(false, seed), (true, seed)]) {
                    cases.extend(Mode::ALL.map(|mode| Self {
                        family,
                        disguise,
                        boxed,
                        seed,
                        mode,
                    }));
                }
            }
        }
        cases
    }

    pub fn bounds(&self) -> &'static str {
        if self.boxed { "box" } else { "free" }
    }

    /// All modes get the same problem.
    fn problem_name(&self) -> String {
        format!("{}/{}/{}/{}", self.family.0, self.disguise, self.bounds(), self.seed)
    }

    pub fn name(&self) -> String {
        format!("{}/{}", self.problem_name(), self.mode.letter())
    }

    pub fn trial(&self) -> Option<Trial> {
        let random = &mut Random::named(&self.problem_name());
        let mut problem = self.family.1(random);
        if self.boxed {
            problem = problem.boxed(random);
        }
        let disguise = Disguise::draw(self.disguise, &problem, random);
        (self.mode != Mode::Values || problem.n() <= MOST_FROM_VALUES)
            .then(|| Trial::new(problem, disguise, self.mode))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Verdict {
    Right,
    False,
    Failed,
}

pub struct Record {
    pub case: Case,
    pub n: usize,
    pub verdict: Verdict,
    pub climbs: bool,
    /// It panicked, or left the box.
    pub is_broken: bool,
    pub evaluations: usize,
    pub products: usize,
    pub details: String,
}

pub const CONVERGED: &str = "Converged";
pub const PANICKED: &str = "Panicked";

impl Record {
    pub fn judge(case: Case, trial: &mut Trial, ending: &str) -> Self {
        let excess = verdict::excess(trial);
        let verdict = match ending {
            CONVERGED if excess <= 1.0 => Verdict::Right,
            CONVERGED => Verdict::False,
            _ => Verdict::Failed,
        };
        let (climbs, steps) = (verdict::climbs(trial), trial.iterations);
        let mut details = format!("{ending}, {steps} steps, excess {excess:.1e}");
        if climbs {
            details += &format!(", CLIMBS {:.1e}", trial.climb);
        }
        if trial.left_box {
            details += ", LEFT THE BOX";
        }
        Self {
            case,
            n: trial.x.len(),
            verdict,
            climbs,
            is_broken: trial.left_box || ending == PANICKED,
            evaluations: trial.evaluations,
            products: trial.products,
            details,
        }
    }

    pub fn is_faulty(&self) -> bool {
        self.verdict != Verdict::Right || self.climbs || self.is_broken
    }

    pub fn line(&self) -> String {
        let Self { verdict, evaluations, products, n, details, .. } = self;
        let (name, verdict) = (self.case.name(), format!("{verdict:?}"));
        format!("{name:32} {verdict:6} {evaluations:6} {products:6} n={n:<3} {details}")
    }
}
