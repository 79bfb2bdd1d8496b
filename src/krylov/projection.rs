//! Ends Lanczos before it iterates on the error of an inexact projection. This is our own;
//! docs/method.md derives it.
//!
//! Callers such as SLEQP pass a projection as M⁻¹, and a g with a large part in its kernel. That
//! part stays while the rest converges, so its rounding makes up a growing share of ⟨v,g⟩. That
//! share is the *taint*. CG bears some, because the caller measures each pivot of T. Lanczos does
//! not: T gets negative eigenvalues that H lacks, and the step follows them to the boundary.
//!
//! No threshold on ⟨v,g⟩/⟨g,g⟩ can find the taint. That ratio is as small for a large M, and for a
//! projection that is exact. So the taint is measured, at the switch from CG to Lanczos.

use super::appraisal::{NEGLIGIBLE, TOLERABLE};
use super::subproblem::Target;
use super::workspace::{Array, Scalar, Word};
use super::{Engine, Explore, Reply, Status};

/// The taint is a relative error in a row of T, so it may be [`TOLERABLE`]. The measurement is one
/// sample of a rounding error, and one sample in a hundred is a hundred times too small.
const LARGEST_TAINT: f64 = TOLERABLE / 100.0;
/// The rounding of δᵢ is estimated from ‖T‖, which can be well below ‖H‖, and leaves out the length
/// of the caller's sums. A difference counts only if it exceeds that estimate by this factor.
const ROUNDING_MARGIN: f64 = 100.0;
/// ‖g‖ stands still if it changes by less than this share of the change in √⟨v,g⟩. The two are
/// equal for M = cI. For any M of condition below 10⁴, only chance makes them differ so much.
const STILL: f64 = 1e-2;

impl Engine<'_> {
    /// Whether CG takes its first step although ⟨p,Hp⟩ is below `zero`, as a switch at step 0
    /// measures nothing. It does if M⁻¹ may have removed nearly all of g, and ⟨p,Hp⟩ is small only
    /// because p is. For an M that is merely large, that step is as good as one of Lanczos.
    #[inline(always)]
    pub(super) fn postpones_switch(&self) -> bool {
        let (vg, zero) = (self.ws[Scalar::Vg], self.options.zero);
        self.ws.step() == 0
            && self.options.explore == Explore::Never
            && vg.max(zero) <= NEGLIGIBLE * self.ws[(Array::Gg, 0)]
            && self.dots.php.abs() > zero * vg
    }

    /// Begins to follow the taint, in the row where Lanczos takes over. `delta` is the caller's
    /// ⟨qᵢ,Hqᵢ⟩. Returns the reply that ends the solve, if this row is already too tainted.
    #[cold]
    pub(super) fn check_switch(&mut self, delta: f64) -> Option<Reply> {
        let measured = self.measure_taint(delta);
        self.forget_taint();
        let taint = measured?;
        self.ws[Scalar::TAINT_ROOT] = taint.sqrt();
        self.ws[Scalar::TAINT_ABOVE] = -self.carried_term() * taint.sqrt();
        if !self.is_tainted() {
            return None;
        }
        // The last row keeps CG's δᵢ, if the taint is one that CG can bear.
        if taint <= TOLERABLE {
            self.ws.complete_row();
            let i = self.ws.step();
            self.ws[(Array::Gamma, i)] = f64::NAN;
            self.ws[Word::CgIterate] = 0;
        }
        Some(self.halt(Status::Early))
    }

    /// The taint in the row of the switch, if M⁻¹ shows itself to be an inexact projection.
    ///
    /// CG has put its own δᵢ into T. It differs from `delta` by 2(βᵢ₋₁/αᵢ₋₁)·⟨vᵢ,gᵢ₋₁⟩/⟨vᵢ,gᵢ⟩. An
    /// exact M⁻¹ makes ⟨vᵢ,gᵢ₋₁⟩ zero. An inexact one gives it an error like that of ⟨vᵢ,gᵢ⟩,
    /// because both gradients have the same part in the kernel.
    fn measure_taint(&mut self, delta: f64) -> Option<f64> {
        let i = self.ws.step();
        if i == 0 || !self.gradient_stands_still() {
            return None;
        }
        let difference = (delta - self.ws[(Array::Delta, i)]).abs();
        let size = self.pose(i, Target::Spare).matrix.size().max(delta.abs());
        let rounding = f64::EPSILON * size * self.ws[Scalar::PMp] / self.ws[Scalar::Vg];
        (difference > ROUNDING_MARGIN * rounding)
            .then(|| 0.5 * difference / self.carried_term().abs())
    }

    /// βᵢ₋₁/αᵢ₋₁, the part of CG's δᵢ that comes from the step before.
    fn carried_term(&self) -> f64 {
        let above = self.ws.step() - 1;
        self.ws[(Array::Beta, above)] / self.ws[(Array::Alpha, above)]
    }

    pub(super) fn forget_taint(&mut self) {
        self.ws[Scalar::TAINT_ROOT] = 0.0;
        self.ws[Scalar::TAINT_ABOVE] = 0.0;
    }

    /// Whether CG's last two steps left ‖g‖ nearly as it was. Only then does most of g lie in a
    /// kernel. Otherwise an error, such as that of an inexact H, shrinks with g and does not grow.
    fn gradient_stands_still(&self) -> bool {
        let i = self.ws.step();
        let change = |squared_ratio: f64| (1.0 - squared_ratio.sqrt()).abs();
        let (mut of_g, mut of_vg) = (0.0, 0.0);
        for j in i.saturating_sub(2)..i {
            of_g += change(self.ws[(Array::Gg, j)] / self.ws[(Array::Gg, j + 1)]);
            of_vg += change(1.0 / self.ws[(Array::Beta, j)]);
        }
        of_g <= STILL * of_vg
    }

    /// Moves on to the taint of the next column. The part of Mqᵢ in the kernel follows the Lanczos
    /// recurrence for the eigenvalue 0, and the taint grows with its square.
    pub(super) fn advance_taint(&mut self) {
        let (i, root) = (self.ws.step(), self.ws[Scalar::TAINT_ROOT]);
        let (delta, gamma) = (self.ws[(Array::Delta, i)], self.ws[(Array::Gamma, i)]);
        self.ws[Scalar::TAINT_ROOT] = -(delta * root + self.ws[Scalar::TAINT_ABOVE]) / gamma;
        self.ws[Scalar::TAINT_ABOVE] = gamma * root;
    }

    /// Whether the newest column is unfit for a row of T.
    pub(super) fn is_tainted(&self) -> bool {
        self.ws[Scalar::TAINT_ROOT].powi(2) > LARGEST_TAINT
    }
}
