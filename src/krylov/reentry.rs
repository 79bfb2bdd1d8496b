//! New problems on the Krylov space of a solve: another radius (the paper's section 4.7), another
//! gradient, a convexified T (4.9), and the operations of TRACE (4.10).

use super::subproblem::{Posed, Target};
use super::table::LogRow;
use super::workspace::{Array, EngineState, Extra, Flag, Scalar, Word};
use super::{Action, Engine, Entry, Invalid, Method, Reentry, Reply, Status};
use crate::tridiagonal::regularize::{self, Window};
use crate::tridiagonal::secular::TriSolution;

impl Engine<'_> {
    pub(super) fn reenter(&mut self, reentry: Reentry) -> Result<Reply, Invalid> {
        let state = self.ws.state()?;
        self.check_reentry(reentry)?;
        self.ws[Extra::LastReentry] = f64::from(reentry as u8);
        if state == EngineState::Initialised && !(self.dots.vg > 0.0 && self.dots.vg.is_finite()) {
            // There is no q₀, and the solve must first deal with that.
            return self.go_on(state);
        }
        let blocked =
            self.ws.is(Word::Blocked).then(|| self.ws.status(Word::Blocked)).transpose()?;
        if !state.has_ended() {
            self.interrupt(state);
        }
        let order = self.ws.order();
        if order == 0 {
            return Ok(self.reenter_empty(reentry, blocked.unwrap_or(Status::Numeric)));
        }
        self.ws.set_count(Word::Step, order - 1);
        self.ws[Scalar::LadderKey] = f64::NAN;
        self.ws.set_flag(Flag::Reentered, true);
        // The CG recurrences and the ladder hold only for the gradient that the space grew from.
        let b = self.ws.array(Array::NegativeGradient, order);
        let changed = b[0] != -self.ws[Extra::GradientNorm] || b[1..].iter().any(|&b| b != 0.0);
        self.ws.set_flag(Flag::OtherGradient, changed);
        Ok(match reentry {
            Reentry::Radius => self.with_new_radius(blocked)?,
            Reentry::Gradient => match self.solve_again(LogRow::NewGradient) {
                Ok((solution, _)) => self.conclude(solution, self.subproblem_status()),
                Err(status) => self.end(status),
            },
            Reentry::Convexified => {
                let status = self.solve_convexified();
                self.end(status)
            }
            Reentry::Shifted | Reentry::FindShift => self.regularize(reentry),
        })
    }

    /// A call that goes on after the end repeats the status. As in trlib 0.4, it tries again where
    /// the arguments may have changed the answer: after a negative radius, and in TRACE.
    #[cold]
    pub(super) fn after_the_end(&mut self) -> Result<Reply, Invalid> {
        use Reentry::*;
        let status = self.ws.status(Word::FinalStatus)?;
        let last = [Radius, Gradient, Convexified, Shifted, FindShift]
            .get(self.ws[Extra::LastReentry] as usize)
            .map_or(Radius, |&last| last);
        if status == Status::SubproblemFailed || matches!(last, Shifted | FindShift) {
            return self.reenter(last);
        }
        Ok(self.done(status, Action::Nothing))
    }

    /// Whether this call searches for a shift, or does so again.
    #[cold]
    pub(super) fn finds_shift(&self, entry: Entry) -> bool {
        match entry {
            Entry::Again(reentry) => reentry == Reentry::FindShift,
            Entry::Continue => {
                self.ws.is_in(EngineState::Done)
                    && self.ws[Extra::LastReentry] == f64::from(Reentry::FindShift as u8)
            }
            Entry::Start => false,
        }
    }

    fn check_reentry(&self, reentry: Reentry) -> Result<(), Invalid> {
        if reentry == Reentry::FindShift && self.window().is_empty() {
            return Err(Invalid("tol_rel_b", "must be at least tol_rel_i"));
        }
        let b = self.ws.array(Array::NegativeGradient, self.ws.order());
        if b.iter().all(|b| b.is_finite()) { Ok(()) } else { Err(Invalid("gt", "is not finite")) }
    }

    /// Without a single column s stays zero, and the reason for that stays the status.
    fn reenter_empty(&mut self, reentry: Reentry, reason: Status) -> Reply {
        let status = match reentry {
            _ if reason.is_failure() => reason,
            Reentry::Shifted => Status::Interior,
            Reentry::FindShift => Status::Indefinite,
            _ if self.options.radius < 0.0 => Status::SubproblemFailed,
            _ => reason,
        };
        self.done(status, Action::Nothing)
    }

    #[inline(always)]
    fn solve_again(&mut self, row: LogRow) -> Result<(TriSolution, f64), Status> {
        let solution = self.solve()?;
        let residual = self.residual(Array::H, self.ws.order());
        self.print_stored_row(row, residual);
        Ok((solution, residual))
    }

    fn with_new_radius(&mut self, blocked: Option<Status>) -> Result<Reply, Invalid> {
        let (solution, residual) = match self.solve_again(LogRow::NewRadius) {
            Ok(solved) => solved,
            Err(status) => return Ok(self.end(status)),
        };
        if self.options.early_stop {
            // trlib 0.4 lets the nearly hard case show through.
            let near_hard = self.subproblem_status() == Status::NearHard;
            return Ok(
                self.conclude(solution, if near_hard { Status::NearHard } else { Status::Early })
            );
        }
        let interrupted = self.ws.is(Word::Interrupted);
        let at_limit = !interrupted && !self.can_grow();
        let obstacle = blocked.or(at_limit.then_some(Status::IterationLimit));
        let converged = if self.ws[(Array::Gamma, self.ws.step())] == 0.0 {
            // An interruption may have come before the second block was opened.
            !interrupted
        } else {
            (self.tests_convergence() || obstacle.is_some())
                && self.is_within_tolerance(residual, self.is_interior())
        };
        Ok(match (obstacle, self.ws.method()) {
            _ if converged => self.conclude(solution, self.subproblem_status()),
            _ if self.is_unbounded(self.ws[Scalar::Objective]) => {
                self.conclude(solution, Status::Unbounded)
            }
            (Some(status), _) => self.conclude(solution, status),
            _ if interrupted => self.resume()?,
            (None, Method::Cg) => self.cg_request_direction(),
            // trlib 0.4 spends one empty call here.
            (None, Method::Lanczos) => {
                self.request(EngineState::LanczosResumed, Action::Nothing, [0.0; 3])
            }
        })
    }

    fn window(&self) -> Window {
        let (low, high) = (self.options.interior.relative, self.options.boundary.relative);
        Window { low, aim: 0.5 * low + 0.5 * high, high }
    }

    /// The two operations of TRACE. A failure leaves h as it was.
    fn regularize(&mut self, reentry: Reentry) -> Reply {
        let (order, shift, window) = (self.ws.order(), self.options.radius, self.window());
        let Posed { matrix, b, h, mut work } = self.pose(order, Target::Spare);
        let found = if reentry == Reentry::Shifted {
            regularize::solve(matrix, b, shift, h, &mut work).map(|length| (shift, length.norm))
        } else {
            regularize::find_shift(matrix, b, shift, window, h, &mut work)
        };
        let Some((shift, norm)) = found else {
            return self.done(Status::Indefinite, Action::Nothing);
        };
        let arrays = self.ws.arrays(order);
        arrays.h.copy_from_slice(arrays.spare_h);
        self.ws[Scalar::Objective] = norm;
        self.coefficients[0] = shift;
        self.done(Status::Interior, Action::Nothing)
    }
}
