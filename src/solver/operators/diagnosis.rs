//! Whether the caller's preconditioner K is in truth an inexact projection.
//!
//! Used as M⁻¹, such a K is applied to columns that lie ever more in its kernel, until its rounding is
//! all that is left of them. Used as the projection it is safe. Two dot products at a few early steps
//! rule out nearly every ordinary preconditioner, and only what remains costs products.

use super::projection::{LEAK, MARGIN, MULTIPLE, Role};
use super::swamping::Swamping;
use super::{Operators, PRECONDITIONER_PRODUCT};
use crate::solver::arithmetic::clipped;
use crate::solver::{Error, Space};

/// A projection with rounding errors ν leaks about ν, or ν²/ε through the normal equations. One sample
/// of ν may be thirty times too small.
const CHANCE: f64 = 1e3;
/// Below this cosine between g and Kg, rounding may have taken half the digits of ⟨g,Kg⟩.
const SMALL_COSINE: f64 = 1e-4;

/// A column w, and the result v = Kw.
pub struct Sample<'a, V: ?Sized> {
    pub w: &'a V,
    pub v: &'a V,
    /// ⟨w,v⟩ over all ranks.
    pub product: f64,
    /// Whether w is the gradient.
    pub is_first: bool,
}

impl<S: Space> Operators<'_, S> {
    /// Whether [`Self::examine`] may still have anything to find.
    #[inline]
    pub(in crate::solver) fn is_undecided(&self) -> bool {
        matches!(self.learnt.role, Role::Undecided { .. })
    }

    /// Fails if the sample shows K to be an inexact projection; see [`Self::change_role`]. Otherwise
    /// returns the error of a first sample's √⟨w,Kw⟩ as a share of it, or 0 if there is no cause to ask.
    pub(in crate::solver) fn examine(&mut self, sample: Sample<S::Vector>) -> Result<f64, Error> {
        let Sample { w, v, product, is_first } = sample;
        let shares = [w, v].map(|x| clipped(self.space.dot(x, x)));
        let [w_norm, v_norm] = self.sum(shares, PRECONDITIONER_PRODUCT)?.map(f64::sqrt);
        if is_first {
            self.watch([w_norm, v_norm], product);
        }
        if let Role::Undecided { resembles } = self.learnt.role {
            // A projection makes v orthogonal to w − v. If v is all leak, that does not show.
            let is_orthogonal = (v_norm * v_norm - product).abs() <= LEAK * w_norm * v_norm;
            let may_be_leak = v_norm <= LEAK * w_norm;
            let removes = w_norm * w_norm - product > LEAK * LEAK * w_norm * w_norm;
            let is_suspect = is_orthogonal || may_be_leak && (resembles || product < 0.0);
            self.learnt.role = match (is_suspect, removes) {
                (true, true) => self.try_on_kernel(w, v)?,
                (true, false) => Role::Undecided { resembles: true },
                (false, _) if may_be_leak && is_first => Role::Undecided { resembles },
                (false, _) => Role::Preconditioner,
            };
        }
        let mut error = 0.0;
        if is_first && product < SMALL_COSINE * w_norm * v_norm {
            error = self.error_of_product(w, product)?;
        }
        // K may have been exact on its kernel by chance, but a mask would be so here too.
        if self.is_undecided() && error > self.epsilon().sqrt() {
            self.learnt.role = Role::Exposed;
        }
        match self.learnt.role {
            Role::Exposed => Err(Error::IndefinitePreconditioner),
            _ => Ok(error),
        }
    }

    /// Applies K to u = w − v, which a projection takes to zero up to its leak. An ordinary K may
    /// shrink u just as much, but then does so with far more accuracy.
    fn try_on_kernel(&mut self, w: &S::Vector, v: &S::Vector) -> Result<Role, Error> {
        self.with_three(w, |ops, [u, image, other]| {
            let u_square = ops.space.add_and_square(u, w, -1.0, v);
            ops.precondition(u, image)?;
            let u_norm = ops.sum([clipped(u_square)], PRECONDITIONER_PRODUCT)?[0].sqrt();
            let image_norm = ops.norm_of_image(u, image)?;
            let leak = image_norm / u_norm;
            if leak > LEAK {
                return Ok(Role::Preconditioner);
            }
            ops.space.combine(u, 0.0, w, MULTIPLE);
            ops.precondition(u, other)?;
            ops.space.combine(other, 1.0, image, -1.0 / MULTIPLE);
            let rounding = ops.norm_of_image(u, other)? / u_norm;
            Ok(if leak == 0.0 && rounding == 0.0 {
                // It is exact on this vector, as a mask is on all.
                Role::Undecided { resembles: true }
            } else if leak <= CHANCE * rounding.max(rounding * rounding / ops.epsilon()) {
                Role::Exposed
            } else {
                Role::Preconditioner
            })
        })
    }

    /// The norm of a result of K, which may be clipped. That would hide an entry that is not finite, so
    /// the product with the argument u is summed too.
    fn norm_of_image(&mut self, u: &S::Vector, image: &S::Vector) -> Result<f64, Error> {
        let shares = [clipped(self.space.dot(image, image)), self.space.dot(u, image)];
        let [square, _] = self.sum(shares, PRECONDITIONER_PRODUCT)?;
        Ok(square.sqrt())
    }

    /// Computes `product` = ⟨w,Kw⟩ again with other rounding, and returns the error of its root as a
    /// share of that root.
    fn error_of_product(&mut self, w: &S::Vector, product: f64) -> Result<f64, Error> {
        self.with_three(w, |ops, [multiple, image, _]| {
            ops.space.combine(multiple, MULTIPLE, w, 0.0);
            ops.precondition(multiple, image)?;
            let [again] = ops.sum([ops.space.dot(w, image)], PRECONDITIONER_PRODUCT)?;
            let error = MARGIN * (again / MULTIPLE - product).abs();
            Ok(if product > 0.0 { error / product } else { f64::INFINITY })
        })
    }

    /// Gives K another role if that is why the solve has failed, and says whether to start again.
    /// That happens twice at most: to try it as the projection, and to go back if it is none.
    pub(in crate::solver) fn change_role(&mut self, error: &Error) -> bool {
        self.learnt.role = match (self.learnt.role, error) {
            (Role::Exposed, Error::IndefinitePreconditioner) => Role::Projection,
            (Role::Projection, Error::NotAProjection) => Role::Preconditioner,
            _ => return false,
        };
        self.learnt.swamping = Swamping::default();
        true
    }

    /// Keeps K in its role, as a re-solve cannot start again from the caller's gradient.
    pub(in crate::solver) fn settle_role(&mut self) {
        if self.is_undecided() {
            self.learnt.role = Role::Preconditioner;
        }
    }
}
