//! The Lanczos process (the paper's Algorithm 3), which takes over where CG meets zero curvature
//! (section 4.4) and builds a second block.
//!
//! The caller's g and g₋ are Mqᵢ and Mqᵢ₋₁ times two signed norms, whichever method made them.

use super::cg::CLEARLY_NEGATIVE;
use super::table::LogRow;
use super::workspace::{Array, EngineState, Flag, Scalar, Word};
use super::{Action, Engine, Method, Reply, Status, all_finite};

impl Engine<'_> {
    #[cold]
    pub(super) fn switch_to_lanczos(&mut self) -> Reply {
        self.ws[Word::Switch] = self.ws[Word::Step];
        let reply = self.lanczos_request_direction();
        let i = self.ws.step();
        // CG's own δᵢ waits here, to be compared with the one that the caller now measures.
        self.ws[(Array::Delta, i)] += self.dots.php / self.ws[Scalar::Vg];
        // Where CG would have gone still tells whether the minimiser is on the boundary.
        if self.dots.php >= 0.0 {
            let alpha = self.ws[Scalar::Vg] / self.dots.php.abs();
            self.ws[(Array::Alpha, i)] = alpha;
            self.advance_length(alpha);
        } else {
            self.ws[Word::Definite] = 0;
        }
        reply
    }

    /// Gives a row without CG coefficients harmless ones, as a damaged `iwork` may take it for CG's.
    pub(super) fn clear_cg_coefficients(&mut self) {
        let i = self.ws.step();
        (self.ws[(Array::Alpha, i)], self.ws[(Array::Beta, i)]) = (1.0, 0.0);
        self.ws[(Array::Gg, i + 1)] = f64::NAN;
    }

    fn lanczos_request_direction(&mut self) -> Reply {
        self.clear_cg_coefficients();
        let to_column = 1.0 / self.ws[Scalar::Norm];
        self.request(EngineState::LanczosDirection, Action::UpdateDirection, [to_column, 0.0, 0.0])
    }

    /// Step i, given δᵢ: asks for g = Hqᵢ − δᵢMqᵢ − γᵢMqᵢ₋₁.
    pub(super) fn lanczos_step(&mut self) -> Reply {
        if let Some(reply) = self.refuse_step() {
            return reply;
        }
        let (i, delta) = (self.ws.step(), self.dots.php);
        if self.ws[Word::Switch] == self.ws[Word::Step] {
            if let Some(reply) = self.check_switch(delta) {
                return reply;
            }
        }
        self.ws[(Array::Delta, i)] = delta;
        self.note_rayleigh(delta);
        self.ws.complete_row();
        // The caller uses s as scratch for this update.
        self.ws[Word::CgIterate] = 0;
        let (norm, previous_norm) = (self.ws[Scalar::Norm], self.ws[Scalar::PreviousNorm]);
        // As in trlib 0.4, g₋ gets the length γᵢ, which it lacks only after CG.
        let (of_previous, rescale) = self
            .coupling()
            .map_or((0.0, 1.0), |gamma| (-gamma / previous_norm, gamma / norm.abs()));
        (self.ws[Scalar::PreviousNorm], self.ws[Scalar::LastGg]) = (rescale * norm, self.dots.gg);
        self.request(
            EngineState::LanczosGradient,
            Action::UpdateGradient,
            [-delta / norm, of_previous, rescale],
        )
    }

    /// γᵢ, unless row i opens a block.
    pub(super) fn coupling(&self) -> Option<f64> {
        let i = self.ws.step();
        (i > self.ws.second_block().unwrap_or(0)).then(|| self.ws[(Array::Gamma, i - 1)])
    }

    pub(super) fn lanczos_judge(&mut self) -> Reply {
        let (i, vg, zero) = (self.ws.step(), self.dots.vg, self.options.zero);
        // This step does not ask for ⟨g,g⟩, so only a value that has changed is taken as one.
        let fresh = self.dots.gg.to_bits() != self.ws[Scalar::LastGg].to_bits();
        let gg = if fresh { self.dots.gg } else { vg.abs() };

        if let Err(invalid) = all_finite(&[("v_dot_g", vg)]) {
            self.ws[(Array::Gamma, i)] = f64::NAN;
            return self.reject(invalid);
        }
        let gamma = vg.abs().sqrt();
        self.ws[(Array::Gamma, i)] = gamma;
        if vg <= 0.0 && (gg > 0.0 || vg < CLEARLY_NEGATIVE * self.squared_row()) {
            return self.halt(Status::PreconditionerIndefinite);
        }
        if vg <= zero.max(0.0) || gg <= zero {
            return self.break_down(Status::Hard);
        }
        (self.ws[Scalar::Norm], self.ws[Scalar::Vg]) = (gamma, vg);
        if self.ws.second_block().is_some() {
            return self.rebuild_to_measure(EngineState::LanczosRebuilt);
        }
        if self.log.is_on() {
            self.print_solved_row(LogRow::Lanczos);
        }
        self.advance_taint();
        let ending = if self.surely_goes_on() { None } else { self.judge_exactly() };
        ending.unwrap_or_else(|| self.lanczos_next_step())
    }

    fn squared_row(&self) -> f64 {
        self.ws[(Array::Delta, self.ws.step())].powi(2) + self.coupling().unwrap_or(0.0).powi(2)
    }

    /// In the second block T knows nothing of the coupling that was dropped, so the caller measures.
    pub(super) fn lanczos_judge_measured(&mut self) -> Reply {
        self.judge_measured(self.measured_residual()).unwrap_or_else(|| self.lanczos_next_step())
    }

    pub(super) fn lanczos_next_step(&mut self) -> Reply {
        if self.is_tainted() {
            return self.halt(Status::Early);
        }
        let can_grow = self.can_grow();
        self.ws[Word::Step] += 1;
        if can_grow {
            self.lanczos_request_direction()
        } else {
            self.solve_and_end(Status::IterationLimit)
        }
    }

    /// Whether the limits allow another row.
    pub(super) fn can_grow(&self) -> bool {
        let order = self.ws.order();
        let limited = self.ws.method() == Method::Lanczos && !self.ws.has(Flag::UnaskedSwitch);
        let steps = order.saturating_sub(self.ws[Word::Switch] as usize);
        order < self.ws.columns() && !(limited && steps >= self.options.lanczos_limit)
    }
}
