//! A re-entry in the middle of a solve, as after a caller has left the loop at a time limit.
//!
//! The re-entry works on the complete rows of T. The caller's vectors are already part of the way
//! into the next step, so a hotstart that must iterate takes up the loop exactly where it was left.

use super::workspace::{Array, EngineState, Extra, Word};
use super::{Dots, Engine, Invalid, Reply};

impl Engine<'_> {
    /// Sets aside the answer to the last request, which came with this call.
    #[cold]
    pub(super) fn interrupt(&mut self, state: EngineState) {
        let i = self.ws.step();
        match state {
            // Nothing has happened since the end of the step.
            EngineState::LanczosRebuilt
            | EngineState::LanczosMeasured
            | EngineState::LanczosResumed => return,
            EngineState::CgGradient | EngineState::LanczosGradient => {
                self.ws[(Array::Gamma, i)] = f64::NAN
            }
            // q₀ is stored from the start, so row 0 need not wait for its step.
            EngineState::Initialised | EngineState::CgMoved | EngineState::LanczosDirection
                if i == 0 =>
            {
                if state == EngineState::Initialised {
                    let gamma = self.dots.vg.sqrt();
                    self.ws[Extra::GradientNorm] = gamma;
                    self.ws[(Array::NegativeGradient, 0)] = -gamma;
                    self.ws[(Array::Delta, 0)] = self.dots.php / self.dots.vg;
                } else if state == EngineState::LanczosDirection {
                    self.ws[(Array::Delta, 0)] = self.dots.php;
                }
                self.ws.complete_row();
                self.ws[(Array::Gamma, 0)] = f64::NAN;
            }
            _ => {}
        }
        let (Dots { gg, vg, php }, ws) = (self.dots, &mut self.ws);
        (ws[Extra::SavedGg], ws[Extra::SavedVg], ws[Extra::SavedPhp]) = (gg, vg, php);
        ws[Word::Interrupted] = state as _;
    }

    /// Goes on with the answer that was set aside.
    #[cold]
    pub(super) fn resume(&mut self) -> Result<Reply, Invalid> {
        let ws = &mut self.ws;
        let state = ws.state_in(Word::Interrupted)?;
        ws[Word::Interrupted] = 0;
        self.dots =
            Dots { gg: ws[Extra::SavedGg], vg: ws[Extra::SavedVg], php: ws[Extra::SavedPhp] };
        if matches!(state, EngineState::BreakdownRebuilt | EngineState::BreakdownMeasured) {
            // That s was for another radius.
            return Ok(self.rebuild_to_measure(EngineState::BreakdownRebuilt));
        }
        if !state.has_row() {
            let row_was_early = ws[(Array::Gamma, ws.step())].is_nan();
            ws.set_count(Word::Step, ws.step() + usize::from(!row_was_early));
            ws.reopen_row();
        }
        ws.set_state(state);
        self.go_on(self.ws.state()?)
    }
}
