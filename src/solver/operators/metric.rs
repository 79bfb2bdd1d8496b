//! A constraint preconditioner K, with the caller's products with M beside it.
//!
//! K takes the range of Aᵀ to zero, but its errors grow with that part of its argument, which the
//! recurrences never remove. Replacing w by MKw does: KM is the projection in M's inner product. This
//! is the residual update of Gould, Hribar and Nocedal (2001). It also leaves x = Kw with its true Mx,
//! so norms are measured, and K's errors count as those of the operator.

use super::Operators;
use super::projection::{Leak, Split};
use crate::solver::arithmetic::{blame, clipped};
use crate::solver::{Error, Space};

const METRIC_PRODUCT: &str = "a product with the Hessian, the preconditioner or the metric";

/// The vectors that KM needs: for its two results, and for a primal that nobody else wants.
pub const METRIC_SCRATCH: usize = 3;

impl<S: Space> Operators<'_, S> {
    #[inline]
    pub(in crate::solver) fn has_metric(&self) -> bool {
        self.metric.is_some()
    }

    /// Sets `primal` to K times `dual`, and `dual` to M times that, until both are clean. The result
    /// depends only on `dual` and `leak`.
    pub(in crate::solver) fn purify(
        &mut self,
        primal: &mut S::Vector,
        dual: &mut S::Vector,
        leak: Leak,
    ) -> Result<(), Error> {
        self.with_scratch(|ops, scratch| ops.purify_with(scratch, primal, dual, leak))
    }

    /// The same for the dual alone.
    pub(super) fn purify_dual(&mut self, dual: &mut S::Vector, leak: Leak) -> Result<(), Error> {
        self.with_scratch(|ops, scratch| {
            let (rest, primal) = scratch.split_at_mut(METRIC_SCRATCH - 1);
            ops.purify_with(rest, &mut primal[0], dual, leak)
        })
    }

    fn purify_with(
        &mut self,
        scratch: &mut [S::Buffer],
        primal: &mut S::Vector,
        dual: &mut S::Vector,
        leak: Leak,
    ) -> Result<(), Error> {
        let [x, mx, ..] = scratch else { return Err(Error::OutOfMemory) };
        let mut is_first = true;
        let stays = self.repeat_until_clean(leak, |ops| {
            ops.solve_and_multiply(dual, x, mx)?;
            let split = match std::mem::take(&mut is_first) {
                true => ops.first_split(dual, [x, mx]),
                false => ops.later_split([primal, dual], [x, mx]),
            };
            ops.space.combine(primal, 1.0, x, 0.0);
            ops.space.combine(dual, 1.0, mx, 0.0);
            split
        })?;
        if !stays {
            self.space.combine(primal, 0.0, x, 0.0);
            self.space.combine(dual, 0.0, mx, 0.0);
        }
        Ok(())
    }

    /// Sets x = Kw, or PKPw if there is a projection too, and then Mx.
    fn solve_and_multiply(
        &mut self,
        w: &S::Vector,
        x: &mut S::Vector,
        mx: &mut S::Vector,
    ) -> Result<(), Error> {
        if self.projection.is_some() {
            self.apply_projection(w, x)?;
            self.precondition(x, mx)?;
            self.apply_projection(mx, x)?;
        } else {
            self.precondition(w, x)?;
        }
        let metric = self.metric.as_mut().ok_or(Error::NoSolve)?;
        self.counts.metric_products += 1;
        metric(self.space, x, mx).or_else(|source| self.fail(blame("metric")(source)))
    }

    /// What the first application has removed has no known norm of M⁻¹. So its ratio to what is kept
    /// is taken in the norm of the space. This overwrites `old`.
    fn first_split(
        &mut self,
        old: &mut S::Vector,
        [x, mx]: [&S::Vector; 2],
    ) -> Result<Split, Error> {
        let removed = self.space.recur_and_square((old, 1.0), (mx, -1.0), (mx, 0.0));
        let shares = [clipped(removed), clipped(self.space.dot(mx, mx)), self.space.dot(x, mx)];
        let [removed, plain, kept] = self.sum(shares, METRIC_PRODUCT)?.map(|x| x.abs().sqrt());
        Ok(Split { removed: if plain > 0.0 { kept * (removed / plain) } else { 0.0 }, kept })
    }

    /// Both parts in the norm of M. This overwrites the old pair.
    fn later_split(
        &mut self,
        [primal, dual]: [&mut S::Vector; 2],
        [x, mx]: [&S::Vector; 2],
    ) -> Result<Split, Error> {
        self.space.combine(primal, -1.0, x, 1.0);
        self.space.combine(dual, -1.0, mx, 1.0);
        let shares = [self.space.dot(primal, dual), self.space.dot(x, mx)];
        let [removed, kept] = self.sum(shares, METRIC_PRODUCT)?.map(|x| x.abs().sqrt());
        Ok(Split { removed, kept })
    }
}
