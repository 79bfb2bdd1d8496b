//! A vector together with its product with M.
//!
//! Only M⁻¹ is available, so Mx cannot be computed from x. It is carried along instead.

use super::Space;
use super::operators::{Failure, Operators};

/// x and Mx. Without a preconditioner they are one vector.
pub struct Paired<S: Space>(Vec<S::Buffer>);

impl<S: Space> Paired<S> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// Allocates what is missing. It may be used after the next sum.
    #[inline(never)]
    pub fn reserve(&mut self, ops: &mut Operators<S>, finite: &S::Vector) -> Result<(), Failure> {
        let count = 1 + usize::from(ops.preconditioner.is_some());
        self.0.truncate(count);
        ops.fill_defined(&mut self.0, count, finite)
    }

    /// x.
    #[inline(never)]
    pub fn primal(&self) -> &S::Vector {
        &self.0[0]
    }

    #[inline(never)]
    pub fn primal_mut(&mut self) -> &mut S::Vector {
        &mut self.0[0]
    }

    /// Mx.
    #[inline(never)]
    pub fn dual(&self) -> &S::Vector {
        &self.0[self.0.len() - 1]
    }

    /// Whoever writes Mx goes on with [`Self::derive_primal`].
    #[inline(never)]
    pub fn dual_mut(&mut self) -> &mut S::Vector {
        let last = self.0.len() - 1;
        &mut self.0[last]
    }

    /// Sets x = M⁻¹(Mx).
    #[inline(never)]
    pub fn derive_primal(&mut self, ops: &mut Operators<S>) -> Result<(), Failure> {
        match &mut self.0[..] {
            [primal, dual] => ops.precondition(dual, primal),
            _ => Ok(()),
        }
    }

    /// This rank's share of ⟨x,My⟩.
    #[inline(never)]
    pub fn inner(&self, space: &S, other: &Self) -> f64 {
        space.dot(self.primal(), other.dual())
    }

    /// self = a·other + b·self.
    #[inline(never)]
    pub fn combine(&mut self, space: &S, a: f64, other: &Self, b: f64) {
        self.0.iter_mut().zip(&other.0).for_each(|(y, x)| space.combine(y, a, x, b));
    }

    /// A space has no operation on one vector alone, so this adds zero times a `finite` one.
    #[inline(never)]
    pub fn scale(&mut self, space: &S, factor: f64, finite: &S::Vector) {
        self.0.iter_mut().for_each(|y| space.combine(y, 0.0, finite, factor));
    }
}
