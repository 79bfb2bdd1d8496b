//! How a solve ends: rebuild s if need be, check it if asked to, and return the status. The check is
//! the heuristic of the paper's section 4.9.

use super::workspace::{Array, EngineState, Extra, Flag, Scalar, Word};
use super::{Action, Engine, Invalid, Reply, Status};

/// As in the paper, orthogonality may have been lost if λ exceeds this share of the largest Rayleigh quotient…
const LARGE_MULTIPLIER: f64 = 1e-2;
/// …while the smallest one is negative by less than this share.
const FAINT_CURVATURE: f64 = 1e-8;
/// The true and the tridiagonal objective may differ by this much, absolutely and relatively.
/// These are trlib 0.4's values; the paper has 1e-7.
const OBJECTIVE_SLACK: (f64, f64) = (1e-6, 0.1);

impl Engine<'_> {
    /// Ends with the minimiser over the rows stored so far.
    pub(super) fn solve_and_end(&mut self, status: Status) -> Reply {
        if self.ws.is(Word::CgIterate) || self.ws.order() == 0 {
            return self.finish(status);
        }
        match self.solve() {
            Ok(solution) => self.conclude(solution, status),
            Err(failure) => self.end(if status.is_failure() { status } else { failure }),
        }
    }

    /// Ends a solve whose vectors are in no state to be resumed.
    #[cold]
    pub(super) fn halt(&mut self, status: Status) -> Reply {
        self.ws.set_status(Word::Blocked, status);
        self.solve_and_end(status)
    }

    /// Ends with s = 0 before a step, which a hotstart with a valid radius can still take.
    #[cold]
    pub(super) fn end_on_negative_radius(&mut self) -> Reply {
        self.log.invalid("radius", "is negative");
        match self.ws.state_in(Word::EngineState) {
            Ok(EngineState::CgStep) if self.ws.step() == 0 => {
                self.interrupt(EngineState::Initialised)
            }
            Ok(state) => self.interrupt(state),
            Err(_) => {}
        }
        self.zero_solution();
        self.end(Status::SubproblemFailed)
    }

    /// Ends on a dot product that is not a number.
    #[cold]
    pub(super) fn reject(&mut self, Invalid(name, fault): Invalid) -> Reply {
        self.log.invalid(name, fault);
        self.halt(Status::Numeric)
    }

    pub(super) fn zero_solution(&mut self) {
        let order = self.ws.order().max(1);
        self.ws.array_mut(Array::H, order).fill(0.0);
        (self.ws[Scalar::Lambda], self.ws[Scalar::Objective]) = (0.0, 0.0);
        self.ws[Word::CgIterate] = 0;
        self.ws.set_flag(Flag::AtRisk, false);
    }

    /// Ends with the h that is stored. A failure goes out with the request to rebuild s.
    pub(super) fn end(&mut self, status: Status) -> Reply {
        if status.is_failure() && !self.must_measure(status) {
            return self.done(status, Action::Rebuild);
        }
        self.request_before_end(status, EngineState::Rebuilt, Action::Rebuild)
    }

    /// Ends with the s that the caller has, unless it is in doubt.
    pub(super) fn finish(&mut self, status: Status) -> Reply {
        let (largest, smallest) = (self.ws[Scalar::RayleighMax], self.ws[Scalar::RayleighMin]);
        let in_doubt = self.options.convexify
            && !status.is_failure()
            && self.ws[Scalar::Lambda] > LARGE_MULTIPLIER * largest.max(1.0)
            && smallest < 0.0
            && -smallest < FAINT_CURVATURE * largest;
        if in_doubt || self.must_measure(status) {
            self.ws[Extra::GgBeforeObjective] = self.dots.gg;
            return self.request_before_end(
                status,
                EngineState::Evaluated,
                Action::MeasureObjective,
            );
        }
        self.done(status, Action::Nothing)
    }

    /// Keeps s if its true objective is the one that T promised; else solves a convex problem.
    #[cold]
    pub(super) fn judge_objective(&mut self, status: Status) -> Reply {
        if self.ws.has(Flag::AtRisk) && self.ws.order() > 0 {
            return self.judge_risk(status);
        }
        let objective = self.dots.gg;
        let slack = OBJECTIVE_SLACK.0.max(OBJECTIVE_SLACK.1 * objective.abs());
        // NaN, from a caller that does not answer, is no evidence against s.
        let differs = objective > 0.0 || (objective - self.ws[Scalar::Objective]).abs() > slack;
        if !differs || self.ws.order() == 0 {
            return self.done(status, Action::Nothing);
        }
        let status = self.solve_convexified();
        self.done(status, Action::Rebuild)
    }

    fn request_before_end(&mut self, status: Status, state: EngineState, action: Action) -> Reply {
        let reply = self.done(Status::Continue, action);
        self.ws.set_status(Word::FinalStatus, status);
        self.ws.set_state(state);
        reply
    }

    pub(super) fn done(&mut self, status: Status, action: Action) -> Reply {
        self.ws.set_status(Word::FinalStatus, status);
        self.ws.set_state(EngineState::Done);
        self.column = self.ws.order().saturating_sub(1);
        Reply { status, action }
    }
}
