//! The promises of docs/one-call.md, as a verdict on one answer.

use super::case::Case;
use super::operator::Operator;
use crate::support::{Verdict, ensure};
use trlib::{Dense, Outcome, Report, Solver, Space};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Default,
    Global,
    Reorthogonalized,
    NoBudget,
}

impl Mode {
    pub const ALL: [Self; 4] =
        [Self::Default, Self::Global, Self::Reorthogonalized, Self::NoBudget];
}

#[derive(Clone, Copy, Debug)]
pub struct Setting {
    pub mode: Mode,
    pub operator: Operator,
    pub tolerance: f64,
}

impl Setting {
    pub const PLAIN: Self =
        Self { mode: Mode::Default, operator: Operator::Exact, tolerance: 1e-8 };

    pub fn solver<S>(self, space: S, case: &Case) -> Solver<'_, S>
    where
        S: Space<Vector = [f64]>,
    {
        let mut product = self.operator.product(case);
        let mut solver = Solver::new(space, move |x, y| {
            product(x, y);
            Ok(())
        });
        solver.options.tolerance = self.tolerance;
        match self.mode {
            Mode::Default => {}
            Mode::Global => solver.options.global = true,
            Mode::Reorthogonalized => solver.options.reorthogonalize = true,
            Mode::NoBudget => solver.options.memory_budget = 0,
        }
        if !case.preconditioned {
            return solver;
        }
        solver.with_preconditioner(|x, y| {
            y.copy_from_slice(&case.inverse.apply(x));
            Ok(())
        })
    }

    /// Solves, and returns the true objective and the report if every promise holds.
    pub fn solve(self, case: &Case) -> Result<(f64, Report), String> {
        self.solve_in(Dense::new(case.gradient.len()), case)
    }

    pub fn solve_in(
        self,
        space: impl Space<Vector = [f64]>,
        case: &Case,
    ) -> Result<(f64, Report), String> {
        let mut solver = self.solver(space, case);
        let (s, report) = solver.solve(&case.gradient, case.radius).map_err(|e| e.to_string())?;
        ensure!(report.outcome != Outcome::IterationLimit, "ran to the limit; {self:?}");
        self.judge(case, (s, report)).map(|()| (case.objective(s), report))
    }

    pub fn judge(self, case: &Case, answer: (&[f64], Report)) -> Verdict {
        self.promises(case, answer).map_err(|fault| format!("{fault}; {self:?}, {:?}", answer.1))
    }

    fn promises(self, case: &Case, (s, report): (&[f64], Report)) -> Verdict {
        let floor = |s: &[f64]| case.dual_norm(&self.operator.floor(case, s));
        // What the operator's error leaves of the objective at a point.
        let blur = |s: &[f64]| floor(s) * case.length(s);
        let (length, objective) = (case.length(s), case.objective(s));
        ensure!(length <= case.radius * (1.0 + 2e-8), "infeasible: {length:e}");
        ensure!((report.norm - length).abs() <= 1e-8 * length, "norm: {length:e}");
        let error = (report.objective - objective).abs();
        ensure!(error <= 1e-8 * objective.abs() + 2.0 * blur(s), "objective: {objective:e}");

        // No product tells the curvature along g more exactly than the operator does.
        let cauchy = case.cauchy_point();
        let promised = 0.999 * case.objective(&cauchy) + blur(&cauchy);
        ensure!(objective <= promised, "Cauchy: {objective:e}, not {promised:e}");

        let residual = case.residual(s, report.multiplier);
        let tolerance = self.tolerance * case.dual_norm(&case.gradient);
        let converged = report.outcome == Outcome::Converged;
        ensure!(!converged || residual <= 10.0 * (tolerance + floor(s)), "residual: {residual:e}");

        if !converged && report.outcome != Outcome::Inaccurate {
            // The caller's own limit has ended it.
            return Ok(());
        }
        let best = case.minimiser();
        let near = 0.99 * case.objective(&best);
        ensure!(
            converged || objective <= near || residual <= 10.0 * floor(s),
            "gave up: {objective:e}, not {near:e}, at {residual:e} over {:e}",
            floor(s)
        );
        // Negative curvature within the operator's error is not followed.
        ensure!(
            self.mode != Mode::Global || objective <= near + 10.0 * blur(&best),
            "global: {objective:e}, not {near:e} + {:e}",
            blur(&best)
        );
        Ok(())
    }
}
