//! A vector x, the *primal*, together with Mx, the *dual*.
//!
//! As a rule only M⁻¹ is available, so Mx cannot be computed from x. It is carried along instead.

use super::arithmetic::clipped;
use super::operators::{Operators, PRECONDITIONER_PRODUCT, Squares};
use super::{Error, Space};

/// x and Mx. Without a preconditioner they are one vector.
pub struct Paired<S: Space>(Vec<S::Buffer>);

impl<S: Space> Paired<S> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// Allocates what is missing. It may be used after the next sum.
    pub fn reserve(&mut self, ops: &mut Operators<S>, finite: &S::Vector) -> Result<(), Error> {
        let count = 1 + usize::from(ops.is_preconditioned());
        self.0.truncate(count);
        ops.fill_with_zeros(&mut self.0, count, finite)
    }

    /// One of the vectors, unless [`Self::reserve`] has failed on this rank.
    pub fn spare(&mut self) -> Option<&mut S::Vector> {
        self.0.first_mut().map(|first| &mut **first)
    }

    /// x.
    pub fn primal(&self) -> &S::Vector {
        &self.0[0]
    }

    pub fn primal_mut(&mut self) -> &mut S::Vector {
        &mut self.0[0]
    }

    /// Mx.
    pub fn dual(&self) -> &S::Vector {
        &self.0[self.0.len() - 1]
    }

    /// Whoever writes Mx goes on with [`Self::derive_primal`].
    pub fn dual_mut(&mut self) -> &mut S::Vector {
        let last = self.0.len() - 1;
        &mut self.0[last]
    }

    /// Projects Mx onto the null space, and sets x = M⁻¹(Mx) there.
    pub fn derive_primal(&mut self, ops: &mut Operators<S>) -> Result<(), Error> {
        let leak = ops.leak().doubted();
        match &mut self.0[..] {
            [primal, dual] if ops.has_metric() => ops.purify(primal, dual, leak),
            [primal, dual] => {
                ops.project(dual, leak)?;
                ops.precondition_within(dual, primal, leak)
            }
            _ => ops.project(self.dual_mut(), leak),
        }
    }

    /// The same, and returns ⟨x,Mx⟩, which rounding may have made negative. If the errors of M⁻¹ swamp
    /// it, x counts as zero, so that nothing is built on it.
    pub fn derive_square(&mut self, ops: &mut Operators<S>) -> Result<f64, Error> {
        Ok(self.derive_square_or_error(ops)?[0])
    }

    /// The same, and beside it the error that has swamped the square, or else 0.
    pub fn derive_square_or_error(&mut self, ops: &mut Operators<S>) -> Result<[f64; 2], Error> {
        self.derive_primal(ops)?;
        let w = self.dual();
        let plain = if ops.is_watching() { clipped(ops.space.dot(w, w)) } else { 0.0 };
        let [square, plain] =
            ops.sum([self.inner(ops.space, self), plain], PRECONDITIONER_PRODUCT)?;
        let squares = Squares { w, square, plain };
        let is_small = plain > 0.0 && ops.is_small(&squares);
        let error = if is_small { ops.swamping_error(&squares)? } else { None };
        Ok(error.map_or([square, 0.0], |error| [0.0, error]))
    }

    /// The same, and returns the norm. A negative square shows by how much M⁻¹ is rounded, and the
    /// norm is then not known to be any smaller.
    pub fn derive_norm(&mut self, ops: &mut Operators<S>) -> Result<f64, Error> {
        Ok(self.derive_square(ops)?.abs().sqrt())
    }

    /// This rank's share of ⟨x,My⟩.
    pub fn inner(&self, space: &S, other: &Self) -> f64 {
        space.dot(self.primal(), other.dual())
    }

    /// self = a·other + b·self.
    pub fn combine(&mut self, space: &S, a: f64, other: &Self, b: f64) {
        debug_assert_eq!(self.0.len(), other.0.len());
        self.0.iter_mut().zip(&other.0).for_each(|(y, x)| space.combine(y, a, x, b));
    }

    /// A space has no operation on one vector alone, so this adds zero times a `finite` one.
    pub fn scale(&mut self, space: &S, factor: f64, finite: &S::Vector) {
        self.0.iter_mut().for_each(|y| space.combine(y, 0.0, finite, factor));
    }
}
