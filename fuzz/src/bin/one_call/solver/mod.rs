//! A script of calls to one solver.
//!
//! Beside it runs a *twin*, which is new at each solve and is spared the calls that should be refused.
//! The two must give the same bits.

mod judge;
mod problem;
mod request;
mod truth;
mod units;

pub use request::draw_options;

use crate::caller::{Caller, Fault, Harm, SUM};
use crate::ranks::{ON_THREADS, same_bits};
use crate::{memory, show};
use judge::Judge;
use problem::{Arithmetic, Problem};
use request::{Answer, HESSIAN, PRECONDITIONER, PROJECTION, Request, Task};
use trlib::{Error, Options, Outcome, Report, Space, Workspace};
use trlib_fuzz::Input;
use truth::Truth;

const MOST_CALLS: usize = 8;
/// Within units of 2 to this power, a sound problem must be solved.
const ORDINARY_UNITS: i32 = 300;
/// Within these it may give an error instead. Beyond them the true figures leave the range of numbers.
const EXTREME_UNITS: i32 = 850;

struct Session<'a, S: Space> {
    caller: &'a Caller<'a>,
    new_space: &'a dyn Fn() -> S,
    solver: Workspace<S>,
    twin: Option<Workspace<S>>,
    problem: Problem,
    /// `None` if the problem has no answer to hold a step against.
    truth: Option<Truth>,
    /// The options of the solve that can be continued.
    solved: Option<Options>,
    /// Whether the solver has met a shortage, after which it stores less than a new one.
    was_short: bool,
}

pub fn run<S: Space<Vector = [f64]>>(mut input: Input, caller: &Caller, new_space: impl Fn() -> S) {
    let input = &mut input;
    let mut session = Session {
        caller,
        new_space: &new_space,
        solver: Workspace::new(new_space()),
        twin: None,
        problem: Problem::draw(input, caller.rank.dimension()),
        truth: None,
        solved: None,
        was_short: false,
    };
    session.study_problem();
    for index in 0..=input.below(MOST_CALLS) {
        let is_solve = input.below(8) < if session.solved.is_some() { 2 } else { 7 };
        if is_solve && index > 0 && input.below(2) == 1 {
            session.change_problem(input);
        } else {
            session.call(input, is_solve);
        }
    }
    memory::in_library(|| drop((session.solver, session.twin)));
}

impl<S: Space<Vector = [f64]>> Session<'_, S> {
    fn study_problem(&mut self) {
        show(&self.problem);
        let is_sound = !self.problem.is_damaged && self.problem.units.extent() <= EXTREME_UNITS;
        self.truth = is_sound.then(|| Truth::new(&self.problem));
    }

    /// The operators may change only for a solve, so one is made at once.
    fn change_problem(&mut self, input: &mut Input) {
        let other = Problem::draw(input, self.caller.rank.dimension());
        let (problem, truth) = (std::mem::replace(&mut self.problem, other), self.truth.take());
        self.study_problem();
        if !self.call(input, true) {
            self.problem = problem;
            self.truth = truth;
        }
    }

    /// Makes one call and judges it. Returns `false` if it was refused.
    fn call(&mut self, input: &mut Input, is_solve: bool) -> bool {
        let units = self.problem.units;
        let mut request = Request {
            task: if is_solve { Task::draw_solve } else { Task::draw_sequel }(input, units),
            options: draw_options(input, units.residual()),
            patience: [None, None, Some(usize::MAX), Some(input.below(24))][input.below(4)],
        };
        if self.problem.is_damaged && self.caller.rank.count() > 1 {
            // Such a solve may run to its limit, which takes threads too long.
            request.options.max_iterations = request.options.max_iterations.min(ON_THREADS);
        }
        let oddity = input.below(32);
        match oddity {
            1 | 2 => request.task = request.task.with_any_number(input),
            3 => request.options.tolerance = input.number(),
            4 => request.options.boundary_tolerance = Some(input.number()),
            5 => request.options.absolute_tolerance = input.number(),
            6 => request.options.max_iterations = 0,
            _ => {}
        }
        let names = [HESSIAN, HESSIAN, PRECONDITIONER, PROJECTION];
        let fault = Fault::draw(input, &names, self.caller.rank.count());
        show(&(request, fault));
        let answer = request.send(&mut self.solver, &self.problem, self.caller, fault);
        show(&(&answer.result, answer.harm));

        let options = match self.solved.filter(|_| !is_solve) {
            _ if !request.is_valid() => {
                assert!(matches!(answer.result, Err(Error::InvalidInput(_))), "bad input passes");
                return false;
            }
            None if !is_solve => {
                assert!(matches!(answer.result, Err(Error::NoSolve)), "no solve is continued");
                return false;
            }
            None => request.options,
            Some(mut options) => {
                options.max_iterations = request.options.max_iterations;
                options
            }
        };
        if (1..=5).contains(&oddity) {
            // Such a number may take the results out of range, and the re-solves' too.
            self.truth = None;
        }
        match &answer.result {
            Ok((s, report)) => {
                self.check_report(&answer, &options, report);
                assert!(s.iter().all(|x| x.is_finite()), "the step is not finite");
                if let Some(truth) = &self.truth {
                    Judge::new(truth, options, s, *report).judge(request.task);
                }
            }
            Err(error) => self.check_error(request.task, answer.harm, error),
        }
        let goes_on = matches!(answer.result, Ok(_) | Err(Error::NoRegularization));
        self.solved = goes_on.then_some(options);
        self.compare_with_twin(input, request, &answer);
        true
    }

    fn check_report(&self, answer: &Answer, options: &Options, report: &Report) {
        assert!(!matches!(answer.harm, Some(Harm::Fails(_))), "a failed callback is ignored");
        self.caller.rank.assert_agreed("the report", &figures(report));
        let counts = [report.hessian_products, report.preconditioner_products, report.projections];
        let calls = [HESSIAN, PRECONDITIONER, PROJECTION].map(|name| self.caller.count(name));
        assert_eq!(counts, calls, "false counts");
        assert!([0, report.reductions].contains(&self.caller.count(SUM)), "a false count of sums");
        let has_cause = match report.outcome {
            Outcome::Stopped => answer.was_stopped,
            Outcome::EarlyStop => options.early_stop && !options.global,
            _ => true,
        };
        assert!(has_cause, "{:?} without cause", report.outcome);
    }

    fn check_error(&self, task: Task, harm: Option<Harm>, error: &Error) {
        let is_extreme = self.truth.is_none() || self.problem.units.extent() > ORDINARY_UNITS;
        let has_cause = match (harm, error) {
            _ if self.caller.is_named(harm, error) => true,
            (Some(Harm::Fails(_)), _) => false,
            (_, Error::NotFinite(_)) if is_extreme => true,
            (Some(Harm::Spoils(name, _)), Error::NotFinite(what)) => what.contains(name),
            (_, Error::IndefinitePreconditioner | Error::NotAProjection) => self.truth.is_none(),
            (_, Error::NoRegularization) => is_extreme || self.may_lack_regularization(task),
            _ => false,
        };
        assert!(has_cause, "a wrong cause: {error}, after {harm:?}");
    }

    fn may_lack_regularization(&self, task: Task) -> bool {
        // T may have eigenvalues that H has not, if the products are poor.
        let is_faithful = self.problem.arithmetic != Arithmetic::Difference;
        let Some(truth) = self.truth.as_ref().filter(|_| is_faithful) else { return true };
        let n = self.caller.rank.dimension();
        let size = truth.floor(&vec![1.0; n]) + 1e-6 * truth.hessian_norm();
        match task {
            Task::Regularize { shift } => {
                truth.leftmost() + shift / self.problem.units.multiplier() <= size
            }
            Task::FindRegularization { low, high, .. } => {
                truth.leftmost() <= size || low == high || truth.is_stationary()
            }
            _ => false,
        }
    }

    fn compare_with_twin(&mut self, input: &mut Input, mut request: Request, answer: &Answer) {
        self.was_short |= matches!(answer.harm, Some(Harm::Shortage(_)));
        // What is stored shows in the bits only if it is orthogonalised against, or cannot be repeated.
        let budget_shows =
            request.options.reorthogonalize || self.problem.arithmetic == Arithmetic::Varying;
        let is_fresh = request.task.is_solve() && !(self.was_short && budget_shows);
        if request.task.is_solve() || answer.harm.is_some() {
            let twin = (is_fresh && answer.harm.is_none()).then(self.new_space).map(Workspace::new);
            memory::in_library(|| self.twin = twin);
        }
        let Some(twin) = &mut self.twin else { return };
        // In extreme units a projection is repeated less often in one pass than in the other.
        let is_repeatable =
            self.problem.units.extent() <= ORDINARY_UNITS || self.problem.route().is_none();
        if !budget_shows && is_repeatable && input.below(2) == 1 {
            request.options.memory_budget = request::draw_budget(input);
        }
        let other = request.send(twin, &self.problem, self.caller, None);
        show(&(request.options.memory_budget, &other.result));
        let is_same = match (&answer.result, &other.result) {
            (Ok((s, report)), Ok((t, other))) => {
                same_bits(s, t) && same_bits(&figures(report), &figures(other))
            }
            (Err(error), Err(other)) => error.to_string() == other.to_string(),
            _ => false,
        };
        assert!(is_same || self.problem.is_damaged && self.was_short, "the twin differs");
    }
}

/// All of a report but its counts of work.
fn figures(report: &Report) -> [f64; 8] {
    let Report { multiplier, objective, residual, norm, .. } = *report;
    let [on_boundary, hard_case] = [report.on_boundary, report.hard_case].map(f64::from);
    let (outcome, iterations) = (f64::from(report.outcome as u8), report.iterations as f64);
    [multiplier, objective, residual, norm, on_boundary, hard_case, outcome, iterations]
}
