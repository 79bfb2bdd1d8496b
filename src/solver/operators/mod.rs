//! One call's access to the caller: operators, sums and allocation, with counts and failures.

mod diagnosis;
mod projection;

pub use diagnosis::Sample;
pub use projection::{Projector, UNKNOWN_LEAK};

use super::arithmetic::{self, blame, clipped, rescaling};
use super::{CallbackError, Error, Progress, Space};
use projection::Role;
use std::ops::ControlFlow;

/// It is handed the space, as the minimiser's operators need arithmetic and sums of their own.
pub type Operator<'a, S, V> = dyn FnMut(&mut S, &V, &mut V) -> Result<(), CallbackError> + 'a;
pub type Observer<'a> = dyn FnMut(&Progress) -> ControlFlow<()> + 'a;

/// What a sum that is not finite is blamed on.
pub const HESSIAN_PRODUCT: &str = "a product with the Hessian";
pub const PRECONDITIONER_PRODUCT: &str = "a product with the Hessian or the preconditioner";

/// Makes an [`Operator`] of a function that has no use for the space.
pub fn ignoring_space<S: Space>(
    mut product: impl FnMut(&S::Vector, &mut S::Vector) -> Result<(), CallbackError>,
) -> impl FnMut(&mut S, &S::Vector, &mut S::Vector) -> Result<(), CallbackError> {
    move |_, x, y| product(x, y)
}

/// The work of one call.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub hessian_products: usize,
    pub preconditioner_products: usize,
    pub projections: usize,
    pub metric_products: usize,
    pub reductions: usize,
    pub repairs: usize,
}

pub struct Operators<'a, S: Space> {
    pub space: &'a mut S,
    hessian: &'a mut Operator<'a, S, S::Vector>,
    pub preconditioner: Option<&'a mut Operator<'a, S, S::Vector>>,
    /// P, onto the null space of the constraints.
    pub projection: Option<&'a mut Operator<'a, S, S::Vector>>,
    /// M, of which the preconditioner is the inverse on that null space.
    pub metric: Option<&'a mut Operator<'a, S, S::Vector>>,
    pub observer: Option<&'a mut Observer<'a>>,
    projector: Projector<S>,
    counts: Counts,
    /// An error of this rank, which the next sum will make known to the others.
    fault: Option<Error>,
    /// The count of failures in the last sum.
    failures: f64,
}

impl<'a, S: Space> Operators<'a, S> {
    pub fn new(space: &'a mut S, hessian: &'a mut Operator<'a, S, S::Vector>) -> Self {
        Self {
            space,
            hessian,
            preconditioner: None,
            projection: None,
            metric: None,
            observer: None,
            projector: Projector::new(),
            counts: Counts::default(),
            fault: None,
            failures: 0.0,
        }
    }

    pub(super) fn counts(&self) -> Counts {
        self.counts
    }

    pub(super) fn count_repair(&mut self) {
        self.counts.repairs += 1;
    }

    /// Takes over what earlier calls have learnt about P, or hands it back.
    pub(super) fn swap_projector(&mut self, kept: &mut Projector<S>) {
        std::mem::swap(&mut self.projector, kept);
    }

    /// Whether the norm is another than that of the space.
    pub(super) fn is_preconditioned(&self) -> bool {
        self.preconditioner.is_some() && self.projector.role != Role::Projection
    }

    /// Fails now, or at the next sum if other ranks would be left waiting.
    #[cold]
    fn fail(&mut self, error: Error) -> Result<(), Error> {
        if !self.space.is_distributed() {
            return Err(error);
        }
        self.fault.get_or_insert(error);
        Ok(())
    }

    /// The cause of an error: an earlier one that was still waiting for a sum, or else this one.
    pub(super) fn cause_of(&mut self, error: Error) -> Error {
        self.fault.take().unwrap_or(error)
    }

    /// Whether this error comes from a lack of memory alone. All ranks give the same answer.
    pub(super) fn is_shortage(&self, error: &Error) -> bool {
        match error {
            Error::OutOfMemory if !self.space.is_distributed() => true,
            Error::OutOfMemory | Error::OtherRank => arithmetic::is_shortage(self.failures),
            _ => false,
        }
    }

    /// Notes the result of an allocation. What was allocated may be used after the next sum.
    pub(super) fn allocated(&mut self, success: bool) -> Result<(), Error> {
        if success { Ok(()) } else { self.fail(Error::OutOfMemory) }
    }

    /// Allocates until there are `count` buffers; see [`Self::allocated`].
    pub(super) fn fill(&mut self, buffers: &mut Vec<S::Buffer>, count: usize) -> Result<(), Error> {
        self.fill_with(buffers, count, |space, _| space.allocate())
    }

    /// The same for vectors that operators will read, which are set to zero at once. A failure of the
    /// space's arithmetic shows only at the next sum, and must not leave them without a value.
    /// `finite` is any vector with finite entries.
    pub(super) fn fill_with_zeros(
        &mut self,
        buffers: &mut Vec<S::Buffer>,
        count: usize,
        finite: &S::Vector,
    ) -> Result<(), Error> {
        let old = buffers.len();
        self.fill(buffers, count)?;
        buffers[old..].iter_mut().for_each(|new| self.space.combine(new, 0.0, finite, 0.0));
        Ok(())
    }

    /// The same with a given way to allocate, which sees the buffers so far.
    pub(super) fn fill_with(
        &mut self,
        buffers: &mut Vec<S::Buffer>,
        count: usize,
        allocate: impl Fn(&mut S, &[S::Buffer]) -> Option<S::Buffer>,
    ) -> Result<(), Error> {
        for _ in buffers.len()..count {
            match buffers.try_reserve(1).ok().and_then(|()| allocate(self.space, buffers)) {
                Some(buffer) => buffers.push(buffer),
                None => return self.allocated(false),
            }
        }
        Ok(())
    }

    /// Sets y = Hx.
    pub(super) fn hessian(&mut self, x: &S::Vector, y: &mut S::Vector) -> Result<(), Error> {
        self.counts.hessian_products += 1;
        (self.hessian)(self.space, x, y).or_else(|source| self.fail(blame("Hessian")(source)))
    }

    /// Sets y = PM⁻¹x for an x in the null space; see [`Self::project`] for `leak`.
    pub(super) fn precondition_within(
        &mut self,
        x: &S::Vector,
        y: &mut S::Vector,
        leak: f64,
    ) -> Result<(), Error> {
        self.precondition(x, y)?;
        self.project(y, leak)
    }

    /// Sets y = M⁻¹x, and does nothing if M = I.
    fn precondition(&mut self, x: &S::Vector, y: &mut S::Vector) -> Result<(), Error> {
        let Some(preconditioner) = &mut self.preconditioner else { return Ok(()) };
        self.counts.preconditioner_products += 1;
        preconditioner(self.space, x, y)
            .or_else(|source| self.fail(blame("preconditioner")(source)))
    }

    /// ‖v‖ at any scale, in the norm of the space.
    fn norm(
        &mut self,
        v: &S::Vector,
        scratch: &mut S::Vector,
        what: &'static str,
    ) -> Result<f64, Error> {
        let [square] = self.sum([clipped(self.space.dot(v, v))], what)?;
        let Some(factor) = rescaling(square) else { return Ok(square.sqrt()) };
        self.space.combine(scratch, factor, v, 0.0);
        let [square] = self.sum([self.space.dot(scratch, scratch)], what)?;
        Ok(square.sqrt() / factor)
    }

    /// Fails if any rank has.
    pub(super) fn agree(&mut self) -> Result<(), Error> {
        self.sum([], "").map(drop)
    }

    /// Sums over the ranks. `what` is blamed for a result that is not finite.
    #[inline(always)]
    pub(super) fn sum<const N: usize>(
        &mut self,
        shares: [f64; N],
        what: &'static str,
    ) -> Result<[f64; N], Error> {
        let mut values = arithmetic::padded(shares);
        self.sum_in_place(&mut values[..=N], what)?;
        Ok(std::array::from_fn(|i| values[i]))
    }

    /// The same for any number of values. The last entry is overwritten to count failures.
    #[inline(always)]
    pub(super) fn sum_in_place(
        &mut self,
        values: &mut [f64],
        what: &'static str,
    ) -> Result<(), Error> {
        self.counts.reductions += 1;
        let summed = arithmetic::sum_in_place(self.space, values, &mut self.fault);
        self.failures = values[values.len() - 1];
        summed?;
        if values.iter().all(|x| x.is_finite()) { Ok(()) } else { Err(Error::NotFinite(what)) }
    }
}
