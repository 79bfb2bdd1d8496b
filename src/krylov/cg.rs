//! Preconditioned conjugate gradients (the paper's Algorithm 2), which build T from α and β by the
//! relations of its section 3.1.
//!
//! The coefficients that the caller applies are computed exactly as in trlib 0.4, so that its
//! vectors come out the same bit for bit.
//!
//! A routine step calls nothing, so that it compiles into the exported function. Where a step is
//! not routine, its function stores how far it got and returns `None`, and a cold one goes on.

use super::table::LogRow;
use super::workspace::{Array, EngineState, Flag, Scalar, Word};
use super::{Action, Engine, Explore, Reply, Status, all_finite};

/// After a curvature of almost zero, δᵢ is the difference of two huge CG terms. If they exceed γᵢ by
/// a factor κ, the next column is orthogonal only to εκ². Lanczos has no such loss.
/// At this factor εκ² reaches √ε, the orthogonality that Lanczos vectors need.
const CANCELLATION: f64 = 1e4;
/// A resumed solve has no vectors of trlib 0.4 to reproduce, and switches while εκ² is still 1e-12.
const CANCELLATION_ON_RESUMING: f64 = 1e2;
/// Beyond this factor εκ² exceeds 100, so ⟨p,Hp⟩ is all rounding and the terms no longer even cancel.
const BLOW_UP: f64 = 1e9;
/// A ⟨v,g⟩ this far below zero, relative to the last one, is not rounding: about √ε, midway
/// between an exhausted space and an indefinite M. It only picks which of the two statuses to give.
pub(super) const CLEARLY_NEGATIVE: f64 = -1e-8;

impl Engine<'_> {
    #[inline(always)]
    pub(super) fn cg_routine(&mut self) -> Option<Reply> {
        if self.ws.is_soundly_in(EngineState::CgGradient) {
            self.cg_extend().and_then(|()| self.cg_go_on())
        } else if self.ws.is_soundly_in(EngineState::CgDirection) {
            self.ws[Word::Step] += 1;
            self.ws.set_state(EngineState::CgStep);
            self.cg_step()
        } else {
            self.ws.is_soundly_in(EngineState::CgMoved).then(|| self.cg_request_gradient())
        }
    }

    /// Step i, given ⟨p,Hp⟩.
    #[inline(always)]
    fn cg_step(&mut self) -> Option<Reply> {
        let (i, php, vg) = (self.ws.step(), self.dots.php, self.ws[Scalar::Vg]);
        let (alpha, carried) = (vg / php, self.ws[(Array::Delta, i)]);
        let delta = carried + php / vg;
        let routine = i < self.ws.columns()
            && self.options.radius >= 0.0
            && !self.is_flat()
            && (alpha + delta).is_finite()
            && !self.has_lost_digits(carried, delta);
        if !routine {
            return None;
        }
        (self.ws[(Array::Alpha, i)], self.ws[(Array::Delta, i)]) = (alpha, delta);
        let (quotient, flattest) = (php / self.ws[Scalar::PMp], self.ws[Scalar::FLATTEST]);
        self.note_rayleigh(quotient);
        self.ws[Scalar::FLATTEST] =
            if quotient.abs() < flattest { quotient.abs() } else { flattest };
        self.advance_length(alpha);
        if alpha <= 0.0 {
            self.ws[Word::Definite] = 0;
        }
        if !self.cg_is_interior() {
            self.ws[Word::CgIterate] = 0;
            return Some(self.cg_request_gradient());
        }
        self.ws[Scalar::Objective] -= 0.5 * alpha * vg;
        if self.ws.is(Word::CgIterate) {
            return Some(self.request(EngineState::CgMoved, Action::UpdateStep, [alpha, 0.0, 0.0]));
        }
        self.ws.set_state(EngineState::CgWidened);
        self.ws.has(Flag::Reentered).then(|| self.cg_request_gradient())
    }

    /// Step i, routine or not.
    pub(super) fn cg_any_step(&mut self) -> Reply {
        self.ws.set_state(EngineState::CgStep);
        if self.ws.step() >= self.ws.columns() {
            return self.solve_and_end(Status::IterationLimit);
        }
        if let Some(reply) = self.refuse_step().or_else(|| self.cg_step()) {
            return reply;
        }
        if self.ws.is_in(EngineState::CgWidened) {
            return self.halt(Status::UnexpectedInterior);
        }
        self.ws.set_flag(Flag::UnaskedSwitch, !self.is_flat());
        self.switch_to_lanczos()
    }

    /// The recurrence for ⟨s,Ms⟩ under s += αp.
    #[inline(always)]
    pub(super) fn advance_length(&mut self, alpha: f64) {
        let (smp, pmp) = (self.ws[Scalar::SMp], self.ws[Scalar::PMp]);
        self.ws[Scalar::SMs] += alpha * (2.0 * smp + alpha * pmp);
    }

    #[inline(always)]
    fn is_flat(&self) -> bool {
        self.dots.php.abs() <= self.options.zero && !self.postpones_switch()
    }

    #[inline(always)]
    fn has_lost_digits(&self, carried: f64, delta: f64) -> bool {
        let Some(above) = self.ws.step().checked_sub(1) else { return false };
        let (term, gamma) = (carried.abs(), self.ws[(Array::Gamma, above)]);
        // For a definite H nothing cancels, and a large term is just a large entry.
        let limit =
            || if self.ws.has(Flag::Reentered) { CANCELLATION_ON_RESUMING } else { CANCELLATION };
        term > CANCELLATION_ON_RESUMING * gamma
            && (term > limit() * gamma && term > 2.0 * delta.abs() || term > BLOW_UP * gamma)
    }

    /// Whether the CG iterate is the minimiser over the Krylov space.
    #[inline(always)]
    fn cg_is_interior(&self) -> bool {
        let radius = self.options.radius;
        self.ws[Scalar::SMs] < radius * radius
            && self.ws.is(Word::Definite)
            && !self.options.equality
            && !self.ws.has(Flag::OtherGradient)
    }

    /// The same at the end of a step. Once the caller has moved s, the step counts as interior.
    #[inline(always)]
    fn cg_step_is_interior(&self) -> bool {
        self.ws.is(Word::CgIterate) || self.cg_is_interior()
    }

    #[inline(always)]
    pub(super) fn cg_request_gradient(&mut self) -> Reply {
        self.ws.complete_row();
        let alpha = self.ws[(Array::Alpha, self.ws.step())];
        let to_column = 1.0 / self.ws[Scalar::Norm];
        self.request(EngineState::CgGradient, Action::UpdateGradient, [alpha, to_column, 0.0])
    }

    /// With the new gradient: extends T and the recurrences.
    #[inline(always)]
    fn cg_extend(&mut self) -> Option<()> {
        let (gg, vg) = (self.dots.gg, self.dots.vg);
        if !(vg > 0.0 && vg < f64::INFINITY) || gg <= self.options.zero {
            return None;
        }
        let (i, ws) = (self.ws.step(), &mut self.ws);
        let (alpha, beta) = (ws[(Array::Alpha, i)], vg / ws[Scalar::Vg]);
        let (norm, previous_norm) = (vg.sqrt(), ws[Scalar::Norm]);
        ws[(Array::Beta, i)] = beta;
        ws[(Array::Gamma, i)] = beta.sqrt() / alpha.abs();
        ws[(Array::Delta, i + 1)] = beta / alpha;
        ws[(Array::Gg, i + 1)] = gg;
        // The sign that makes γᵢ₊₁ positive.
        ws[Scalar::Norm] = if (alpha > 0.0) == (previous_norm > 0.0) { -norm } else { norm };
        (ws[Scalar::PreviousNorm], ws[Scalar::Vg]) = (previous_norm, vg);
        ws[Scalar::SMp] = beta * (ws[Scalar::SMp] + alpha * ws[Scalar::PMp]);
        ws[Scalar::PMp] = vg + beta * beta * ws[Scalar::PMp];
        Some(())
    }

    /// Asks for the next direction, if the solve surely does not end here.
    #[inline(always)]
    fn cg_go_on(&mut self) -> Option<Reply> {
        self.ws.set_state(EngineState::CgUndecided);
        let goes_on = if self.cg_step_is_interior() {
            let tolerance = self.ws[Scalar::InteriorToleranceSquared];
            let residual = self.ws[Scalar::Norm].abs();
            self.record_residual((residual, residual), true);
            self.ws[Scalar::LadderKey] = f64::NAN;
            self.ws[Scalar::Vg] > tolerance && !self.is_unbounded(self.ws[Scalar::Objective])
        } else {
            self.surely_goes_on()
        };
        goes_on.then(|| self.cg_request_direction())
    }

    /// The step's end, routine or not.
    pub(super) fn cg_judge(&mut self) -> Reply {
        if self.cg_extend().is_none() {
            return self.cg_irregular();
        }
        if self.log.is_on() && self.cg_step_is_interior() {
            self.print_interior_row(self.ws[Scalar::Norm].abs());
        } else if self.log.is_on() {
            self.print_solved_row(LogRow::CgBoundary);
        }
        self.cg_go_on().unwrap_or_else(|| self.cg_decide())
    }

    pub(super) fn cg_decide(&mut self) -> Reply {
        if !self.cg_step_is_interior() {
            return self.judge_exactly().unwrap_or_else(|| self.cg_request_direction());
        }
        let converged = self.ws[Scalar::Vg] <= self.ws[Scalar::InteriorToleranceSquared];
        self.solve_and_end(if converged { Status::Interior } else { Status::Unbounded })
    }

    #[inline(always)]
    pub(super) fn cg_request_direction(&mut self) -> Reply {
        let beta = self.ws[(Array::Beta, self.ws.step())];
        self.request(EngineState::CgDirection, Action::UpdateDirection, [-1.0, beta, 0.0])
    }

    /// Ends on dot products with which CG cannot go on.
    #[cold]
    fn cg_irregular(&mut self) -> Reply {
        let (i, gg, vg) = (self.ws.step(), self.dots.gg, self.dots.vg);
        if let Err(invalid) = all_finite(&[("v_dot_g", vg)]) {
            self.ws[(Array::Gamma, i)] = f64::NAN;
            return self.reject(invalid);
        }
        let beta = vg / self.ws[Scalar::Vg];
        // Tells a later re-entry whether it has converged.
        self.ws[(Array::Gamma, i)] = beta.abs().sqrt() / self.ws[(Array::Alpha, i)].abs();
        // With λ < 0 the solution converges later than CG does, and the space is not exhausted.
        let is_premature = self.options.equality
            && self.options.explore == Explore::Never
            && vg > 0.0
            && self.ws[(Array::Gamma, i)].powi(2) > self.options.zero;
        if is_premature && self.ws.has(Flag::Reentered) {
            self.dots.gg = f64::INFINITY;
            return self.cg_judge();
        } else if is_premature {
            // trlib 0.4 ends here. A hotstart may go on.
            self.interrupt(EngineState::CgGradient);
        }
        if (gg > 0.0 && vg <= 0.0) || beta < CLEARLY_NEGATIVE {
            return self.halt(Status::PreconditionerIndefinite);
        }
        self.break_down(Status::Exhausted)
    }

    /// Ends the solve if a step cannot begin with this call's ⟨p,Hp⟩ and radius.
    pub(super) fn refuse_step(&mut self) -> Option<Reply> {
        if let Err(invalid) = all_finite(&[("p_dot_Hp", self.dots.php)]) {
            return Some(self.reject(invalid));
        }
        (self.options.radius < 0.0).then(|| self.end_on_negative_radius())
    }

    #[inline(always)]
    pub(super) fn note_rayleigh(&mut self, quotient: f64) {
        if quotient > self.ws[Scalar::RayleighMax] {
            self.ws[Scalar::RayleighMax] = quotient;
        }
        if quotient < self.ws[Scalar::RayleighMin] {
            self.ws[Scalar::RayleighMin] = quotient;
        }
    }
}
