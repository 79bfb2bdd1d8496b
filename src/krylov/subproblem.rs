//! Poses the stored rows as the problem TR(Tᵢ, γ₀e₁, I, Δ) of the paper's section 3.1, solves it,
//! and stores the answer.

use super::workspace::{Array, Extra, Flag, Scalar, TriArrays, Word};
use super::{Engine, Status};
use crate::log::Log;
use crate::tridiagonal::secular::{self, TriCase, TriFailure, TriProblem, TriSolution};
use crate::tridiagonal::{Tridiagonal, Work, regularize};

/// The `tolerance` and `margin` of convexification: the paper's ε and σ.
const CONVEXIFY: (f64, f64) = (1e-12, 10.0);

/// Where a solve puts h.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Target {
    Answer,
    ConvexAnswer,
    Spare,
}

/// T and b without a placeholder row, and the arrays to solve in.
pub(super) struct Posed<'a> {
    pub matrix: Tridiagonal<'a>,
    pub b: &'a [f64],
    pub h: &'a mut [f64],
    pub work: Work<'a>,
}

impl Engine<'_> {
    /// Solves on all rows, and stores h, λ and the objective. After a failure they are still usable.
    pub(super) fn solve(&mut self) -> Result<TriSolution, Status> {
        let guess = self.lambda_guess();
        self.solve_from(guess, Target::Answer)
    }

    pub(super) fn solve_convexified(&mut self) -> Status {
        match self.solve_from(self.ws[Scalar::Lambda], Target::ConvexAnswer) {
            Ok(_) => self.subproblem_status(),
            Err(status) => status,
        }
    }

    #[inline(always)]
    fn solve_from(&mut self, guess: f64, target: Target) -> Result<TriSolution, Status> {
        let (order, radius) = (self.ws.order(), self.options.radius);
        match self.solve_rows(order, radius, guess, target, self.log.inner()) {
            Ok(solution) => {
                self.store(solution);
                Ok(solution)
            }
            Err(failure) => Err(self.fall_back(failure, target)),
        }
    }

    /// The solution on all rows and its residual, without touching the stored one.
    pub(super) fn solve_aside(&mut self) -> Option<(TriSolution, f64)> {
        let (order, radius, guess) = (self.ws.order(), self.options.radius, self.lambda_guess());
        let solution =
            self.solve_rows(order, radius, guess, Target::Spare, self.log.inner()).ok()?;
        Some((solution, self.residual(Array::SpareH, order)))
    }

    /// Leaves a finite, feasible h where there is no minimiser.
    #[cold]
    fn fall_back(&mut self, failure: TriFailure, target: Target) -> Status {
        self.zero_solution();
        if failure != TriFailure::Unbounded {
            if self.options.radius < 0.0 {
                self.log.invalid("radius", "is negative");
            } else {
                self.log.invalid("fwork", "holds a tridiagonal problem that is not finite");
            }
            self.ws[Word::SubproblemStatus] = -2;
            return Status::SubproblemFailed;
        }
        // A step of the problem's own length still goes downhill.
        let order = self.ws.order();
        let posed = self.pose(order, target);
        let natural = posed.b[0].abs() / posed.matrix.size();
        let radius = if natural.is_normal() { natural } else { 1.0 };
        match self.solve_rows(order, radius, f64::NAN, target, Log::SILENT) {
            Ok(solution) => self.store(solution),
            Err(_) => self.zero_solution(),
        }
        Status::Unbounded
    }

    pub(super) fn store(&mut self, solution: TriSolution) {
        let status = match solution.kind {
            TriCase::Interior => Status::Interior,
            TriCase::Boundary => Status::Boundary,
            TriCase::Hard(row) => {
                let row = row + usize::from(self.ws.has(Flag::ZeroGradient));
                let later = self.ws.second_block().is_some_and(|start| row >= start);
                if later { Status::Hard } else { Status::NearHard }
            }
        };
        self.ws.set_status(Word::SubproblemStatus, status);
        self.ws.set_flag(Flag::AtRisk, false);
        self.ws.set_count(Word::NewtonSteps, solution.steps);
        (self.ws[Scalar::Lambda], self.ws[Scalar::Objective]) =
            (solution.lambda, solution.objective);
        self.ws[Extra::LambdaIntercept] = solution.lambda - solution.reach;
        self.ws[Scalar::LambdaSlope] = solution.reach * self.options.radius;
        self.ws[Word::CgIterate] = 0;
    }

    pub(super) fn subproblem_status(&self) -> Status {
        self.ws.status(Word::SubproblemStatus).unwrap_or(Status::SubproblemFailed)
    }

    /// Solves on the first `order` rows. Only h is stored.
    pub(super) fn solve_rows(
        &mut self,
        order: usize,
        radius: f64,
        guess: f64,
        target: Target,
        log: Log,
    ) -> Result<TriSolution, TriFailure> {
        if radius < 0.0 {
            return Err(TriFailure::NotFinite);
        }
        let equality = self.options.equality && self.has_directions(order);
        let Posed { matrix, b, h, mut work } = self.pose(order, target);
        secular::solve(&TriProblem { matrix, b, radius, equality }, guess, h, &mut work, log)
    }

    fn has_directions(&self, order: usize) -> bool {
        order > usize::from(self.ws.has(Flag::ZeroGradient))
    }

    /// Inlined, as returning this through memory would stall a short solve.
    #[inline(always)]
    pub(super) fn pose(&mut self, order: usize, target: Target) -> Posed<'_> {
        let seam = self.ws.second_block().filter(|&start| start < order);
        let first = usize::from(self.ws.has(Flag::ZeroGradient) && order > 1);
        let TriArrays { b, spare_h, h, mut delta, mut gamma, spare_delta, spare_gamma, work } =
            self.ws.arrays(order);
        if let Some(start) = seam {
            spare_gamma[..order - 1].copy_from_slice(&gamma[..order - 1]);
            spare_gamma[start - 1] = 0.0;
            gamma = spare_gamma;
        }
        (delta, gamma) = (&delta[first..], &gamma[first..]);
        if target == Target::ConvexAnswer {
            let shifted = &mut spare_delta[first..];
            regularize::convexify(
                Tridiagonal::new(delta, gamma),
                CONVEXIFY.0,
                CONVEXIFY.1,
                shifted,
            );
            shifted.iter_mut().zip(delta).for_each(|(shift, delta)| *shift += delta);
            delta = shifted;
        }
        let h = if target == Target::Spare { spare_h } else { h };
        h[..first].fill(0.0);
        Posed { matrix: Tridiagonal::new(delta, gamma), b: &b[first..], h: &mut h[first..], work }
    }

    /// γᵢ₊₁|hᵢ|, the norm of the Lagrangian's gradient, for an h on the first `order` rows.
    pub(super) fn residual(&self, h: Array, order: usize) -> f64 {
        self.ws[(Array::Gamma, order - 1)] * self.ws[(h, order - 1)].abs()
    }
}
