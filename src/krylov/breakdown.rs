//! An invariant Krylov space: end there, or open a second block to look for the exact hard case
//! (the paper's section 4.6.1).

use super::table::LogRow;
use super::workspace::{Array, EngineState, Flag, Scalar, Word};
use super::{Action, Engine, Explore, Method, Reply, Status, all_finite};

impl Engine<'_> {
    /// `status` is the ending when no other space is to be explored.
    #[cold]
    pub(super) fn break_down(&mut self, status: Status) -> Reply {
        // Only for a good guess at λ.
        self.climb();
        self.close_block();
        // One random vector meets every remaining eigenspace, so there is never a third block.
        let last = self.ws.second_block().is_some() || self.options.radius == 0.0;
        if self.options.explore == Explore::Never || last {
            return self.solve_and_end(status);
        }
        if self.ws.is(Word::CgIterate) {
            return self.request_residual(EngineState::BreakdownMeasured);
        }
        // The residual is at most √zero·Δ, and trlib 0.4 ends here without measuring it.
        if self.ws.method() == Method::Lanczos && self.options.explore != Explore::Fully {
            return self.solve_and_end(Status::Hard);
        }
        self.rebuild_to_measure(EngineState::BreakdownRebuilt)
    }

    pub(super) fn close_block(&mut self) {
        let i = self.ws.step();
        (self.ws[(Array::Gamma, i)], self.ws[(Array::Beta, i)]) = (0.0, 0.0);
        self.record_residual((0.0, 0.0), false);
    }

    pub(super) fn rebuild_to_measure(&mut self, state: EngineState) -> Reply {
        match self.solve() {
            Ok(solution) => {
                // After a breakdown this s may be the last.
                if state == EngineState::BreakdownRebuilt {
                    self.truncate(solution, Status::Hard);
                }
                self.request(state, Action::Rebuild, [0.0; 3])
            }
            Err(status) => self.end(status),
        }
    }

    pub(super) fn request_residual(&mut self, state: EngineState) -> Reply {
        self.request(state, Action::MeasureResidual, [self.ws[Scalar::Lambda], 0.0, 0.0])
    }

    /// Rounding can leave the caller's square slightly negative.
    pub(super) fn measured_residual(&self) -> f64 {
        self.dots.vg.abs().sqrt()
    }

    pub(super) fn judge_breakdown(&mut self) -> Reply {
        self.print_stored_row(LogRow::Breakdown, self.dots.vg);
        // trlib 0.4 holds the square of the residual against the boundary tolerance. Its callers
        // rely on that to be spared a request that they do not implement.
        let is_small = self.dots.vg <= self.ws[Scalar::BoundaryTolerance]
            || self.is_within_tolerance(self.measured_residual(), self.is_interior());
        if is_small && self.options.explore != Explore::Fully {
            self.finish(Status::Hard)
        } else {
            self.request_new_block()
        }
    }

    pub(super) fn request_new_block(&mut self) -> Reply {
        if self.ws.order() == self.ws.columns() {
            return self.solve_and_end(Status::IterationLimit);
        }
        self.request(EngineState::NewBlock, Action::NewBlock, [0.0; 3])
    }

    pub(super) fn open_block(&mut self) -> Reply {
        let (i, vg) = (self.ws.step(), self.dots.vg);
        if let Err(invalid) = all_finite(&[("v_dot_g", vg)]) {
            return self.reject(invalid);
        }
        if vg <= self.options.zero.max(0.0) || i + 1 == self.ws.columns() {
            // The first space was the whole space.
            return self.finish(Status::Hard);
        }
        if let Some(reply) = self.refuse_step() {
            return reply;
        }
        if self.ws.method() == Method::Cg {
            self.ws.set_count(Word::Switch, i);
        }
        if self.ws.has(Flag::ZeroGradient) {
            self.start_rayleigh(self.dots.php);
        }
        self.ws.open_second_block();
        self.ws[Word::Step] += 1;
        self.clear_cg_coefficients();
        self.forget_taint();
        // As in trlib 0.4, the slot between the blocks shows the new vector's norm. T ignores it.
        (self.ws[(Array::Gamma, i)], self.ws[Scalar::Norm]) = (vg.sqrt(), vg.sqrt());
        self.ws[Scalar::LadderKey] = f64::NAN;
        self.lanczos_step()
    }
}
