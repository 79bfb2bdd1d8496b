//! Preconditioned conjugate gradients, which build T from α and β.
//!
//! The coefficients that the caller applies are computed exactly as in trlib 0.4, so that its
//! vectors come out the same bit for bit.

use super::table::Row;
use super::workspace::{Array, Flag, Scalar, State, Word};
use super::{Action, Engine, Reply, Status, all_finite};

/// After a curvature of almost zero, δᵢ is the difference of two huge CG terms. If they exceed γᵢ by
/// a factor κ, the next column is orthogonal only to εκ². Lanczos has no such loss.
const CANCELLATION: f64 = 1e4;
/// Beyond this factor ⟨p,Hp⟩ is all rounding, and the terms no longer even cancel.
const BLOW_UP: f64 = 1e9;
/// A ⟨v,g⟩ this far below zero, relative to the last one, is not rounding.
pub(super) const CLEARLY_NEGATIVE: f64 = -1e-8;

impl Engine<'_> {
    #[inline(always)]
    pub(super) fn cg_next_step(&mut self) -> Reply {
        self.ws[Word::Step] += 1;
        if self.ws.step() >= self.ws.columns() {
            return self.solve_and_end(Status::IterationLimit);
        }
        self.cg_step()
    }

    /// Step i, given ⟨p,Hp⟩.
    #[inline(always)]
    pub(super) fn cg_step(&mut self) -> Reply {
        if let Some(reply) = self.refuse_step() {
            return reply;
        }
        let (i, php, vg) = (self.ws.step(), self.dots.php, self.ws[Scalar::Vg]);
        let (alpha, carried) = (vg / php, self.ws[(Array::Delta, i)]);
        let delta = carried + php / vg;
        if php.abs() <= self.options.zero {
            return self.switch_to_lanczos();
        }
        if !(alpha + delta).is_finite() || self.has_lost_digits(carried, delta) {
            self.ws.set_flag(Flag::UnaskedSwitch, true);
            return self.switch_to_lanczos();
        }
        (self.ws[(Array::Alpha, i)], self.ws[(Array::Delta, i)]) = (alpha, delta);
        let (smp, pmp) = (self.ws[Scalar::SMp], self.ws[Scalar::PMp]);
        self.note_rayleigh(php / pmp);
        self.ws[Scalar::SMs] += alpha * (2.0 * smp + alpha * pmp);
        if alpha <= 0.0 {
            self.ws[Word::Definite] = 0;
        }
        if !self.cg_is_interior() {
            self.ws[Word::Live] = 0;
            return self.cg_request_gradient();
        }
        if !self.ws.is(Word::Live) && !self.ws.has(Flag::Reentered) {
            // The caller has widened the region in the middle of the solve.
            return self.halt(Status::UnexpectedInterior);
        }
        self.ws[Scalar::Objective] -= 0.5 * alpha * vg;
        if !self.ws.is(Word::Live) {
            return self.cg_request_gradient();
        }
        self.request(State::CgMoved, Action::UpdateStep, [alpha, 0.0, 0.0])
    }

    #[inline(always)]
    fn has_lost_digits(&self, carried: f64, delta: f64) -> bool {
        let Some(above) = self.ws.step().checked_sub(1) else { return false };
        let (term, gamma) = (carried.abs(), self.ws[(Array::Gamma, above)]);
        // For a definite H nothing cancels, and a large term is just a large entry.
        term > CANCELLATION * gamma && (term > 2.0 * delta.abs() || term > BLOW_UP * gamma)
    }

    /// Whether the CG iterate is the minimiser over the Krylov space.
    #[inline(always)]
    fn cg_is_interior(&self) -> bool {
        let radius = self.options.radius;
        self.ws[Scalar::SMs] < radius * radius
            && self.ws.is(Word::Definite)
            && !self.options.equality
            && !self.ws.has(Flag::DenseGradient)
    }

    #[inline(always)]
    pub(super) fn cg_request_gradient(&mut self) -> Reply {
        self.ws.complete_row();
        let alpha = self.ws[(Array::Alpha, self.ws.step())];
        let to_column = 1.0 / self.ws[Scalar::Norm];
        self.request(State::CgGradient, Action::UpdateGradient, [alpha, to_column, 0.0])
    }

    /// With the new gradient: extend T, and end or ask for the next direction.
    #[inline(always)]
    pub(super) fn cg_judge(&mut self) -> Reply {
        let (gg, vg) = (self.dots.gg, self.dots.vg);
        if !(vg > 0.0 && gg > self.options.zero && (gg + vg).is_finite()) {
            if let Some(reply) = self.cg_irregular() {
                return reply;
            }
        }
        let (i, ws) = (self.ws.step(), &mut self.ws);
        let (alpha, beta) = (ws[(Array::Alpha, i)], vg / ws[Scalar::Vg]);
        let (norm, previous_norm) = (vg.sqrt(), ws[Scalar::Norm]);
        ws[(Array::Beta, i)] = beta;
        ws[(Array::Gamma, i)] = beta.sqrt() / alpha.abs();
        ws[(Array::Delta, i + 1)] = beta / alpha;
        // The sign that makes γᵢ₊₁ positive.
        ws[Scalar::Norm] = norm.copysign(-alpha * previous_norm.signum());
        (ws[Scalar::PreviousNorm], ws[Scalar::Vg], ws[Scalar::LastGg]) = (previous_norm, vg, gg);
        ws[Scalar::SMp] = beta * (ws[Scalar::SMp] + alpha * ws[Scalar::PMp]);
        ws[Scalar::PMp] = vg + beta * beta * ws[Scalar::PMp];

        let interior = self.ws.is(Word::Live) || self.cg_is_interior();
        let ending =
            if interior { self.cg_judge_interior(norm) } else { self.judge(Row::CgBoundary) };
        ending.unwrap_or_else(|| self.cg_request_direction())
    }

    #[inline(always)]
    fn cg_judge_interior(&mut self, residual: f64) -> Option<Reply> {
        let tolerance = self.ws[Scalar::InteriorToleranceSquared];
        self.record_residual(residual / tolerance, residual / tolerance);
        self.ws[Scalar::LadderKey] = f64::NAN;
        if self.log.is_on() {
            self.print_interior_row(residual);
        }
        if self.dots.vg <= tolerance {
            return Some(self.solve_and_end(Status::Interior));
        }
        self.is_unbounded(self.ws[Scalar::Objective]).then(|| self.solve_and_end(Status::Unbounded))
    }

    #[inline(always)]
    pub(super) fn cg_request_direction(&mut self) -> Reply {
        let beta = self.ws[(Array::Beta, self.ws.step())];
        self.request(State::CgDirection, Action::UpdateDirection, [-1.0, beta, 0.0])
    }

    /// Ends on dot products with which CG cannot go on.
    #[cold]
    fn cg_irregular(&mut self) -> Option<Reply> {
        let (i, gg, vg) = (self.ws.step(), self.dots.gg, self.dots.vg);
        let beta = vg / self.ws[Scalar::Vg];
        // Tells a later re-entry whether it has converged.
        self.ws[(Array::Gamma, i)] = beta.abs().sqrt() / self.ws[(Array::Alpha, i)].abs();
        if let Err(invalid) = all_finite(&[("g_dot_g", gg), ("v_dot_g", vg)]) {
            self.ws[(Array::Gamma, i)] = f64::NAN;
            return Some(self.reject(invalid));
        }
        if (gg > 0.0 && vg <= 0.0) || beta < CLEARLY_NEGATIVE {
            return Some(self.halt(Status::PreconditionerIndefinite));
        }
        (gg <= self.options.zero || vg <= 0.0).then(|| self.break_down(Status::Exhausted))
    }

    /// Ends the solve if a step cannot begin with this call's ⟨p,Hp⟩ and radius.
    #[inline(always)]
    pub(super) fn refuse_step(&mut self) -> Option<Reply> {
        if let Err(invalid) = all_finite(&[("p_dot_Hp", self.dots.php)]) {
            return Some(self.reject(invalid));
        }
        (self.options.radius < 0.0).then(|| self.halt(Status::SubproblemFailed))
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
