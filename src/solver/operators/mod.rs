//! One call's access to the caller: operators, sums and allocation, with counts and failures.

mod diagnosis;
mod metric;
mod precision;
mod projection;
mod ranks;
mod swamping;

pub use diagnosis::Sample;
pub use precision::Precision;
pub use projection::Leak;
pub use swamping::Squares;

use super::arithmetic::{self, blame, clipped};
use super::{CallbackError, Error, Progress, Space};
use projection::Role;
use ranks::Terms;
use std::ops::ControlFlow;
use swamping::Swamping;

/// It is handed the space, as the minimiser's operators need arithmetic and sums of their own.
pub type LinearMap<'a, S, V> = dyn FnMut(&mut S, &V, &mut V) -> Result<(), CallbackError> + 'a;
pub type Observer<'a> = dyn FnMut(&Progress) -> ControlFlow<()> + 'a;

/// What a sum that is not finite is blamed on.
pub const HESSIAN_PRODUCT: &str = "a product with the Hessian";
pub const PRECONDITIONER_PRODUCT: &str = "a product with the Hessian or the preconditioner";

/// Makes an [`LinearMap`] of a function that has no use for the space.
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

/// What is kept about the space and the operators from one call to the next.
pub struct Learnt<S: Space> {
    /// Room for results of P, K and M, and for vectors to try them on.
    scratch: Vec<S::Buffer>,
    precision: Precision,
    leak: Leak,
    role: Role,
    swamping: Swamping,
}

impl<S: Space> Learnt<S> {
    pub fn new() -> Self {
        Self {
            scratch: Vec::new(),
            precision: Precision::Unknown,
            leak: Leak::default(),
            role: Role::Preconditioner,
            swamping: Swamping::default(),
        }
    }
}

pub struct Operators<'a, S: Space> {
    pub space: &'a mut S,
    hessian: &'a mut LinearMap<'a, S, S::Vector>,
    pub preconditioner: Option<&'a mut LinearMap<'a, S, S::Vector>>,
    /// P, onto the null space of the constraints.
    pub projection: Option<&'a mut LinearMap<'a, S, S::Vector>>,
    /// M, of which the preconditioner is the inverse on that null space.
    pub metric: Option<&'a mut LinearMap<'a, S, S::Vector>>,
    pub observer: Option<&'a mut Observer<'a>>,
    learnt: Learnt<S>,
    counts: Counts,
    /// An error of this rank, which the next sum will make known to the others.
    fault: Option<Error>,
    /// The count of failures in the last sum.
    failures: f64,
    /// What the next sum is to compare between the ranks.
    terms: Option<Terms>,
    /// Whether there are ranks, and any of them has a progress callback.
    is_observed_elsewhere: bool,
}

impl<'a, S: Space> Operators<'a, S> {
    pub fn new(space: &'a mut S, hessian: &'a mut LinearMap<'a, S, S::Vector>) -> Self {
        Self {
            space,
            hessian,
            preconditioner: None,
            projection: None,
            metric: None,
            observer: None,
            learnt: Learnt::new(),
            counts: Counts::default(),
            fault: None,
            failures: 0.0,
            terms: None,
            is_observed_elsewhere: false,
        }
    }

    pub(super) fn counts(&self) -> Counts {
        self.counts
    }

    pub(super) fn count_repair(&mut self) {
        self.counts.repairs += 1;
    }

    /// Takes over what earlier calls have learnt, or hands it back.
    pub(super) fn swap_learnt(&mut self, kept: &mut Learnt<S>) {
        std::mem::swap(&mut self.learnt, kept);
    }

    /// Forgets what the last solve has shown about the projection and the preconditioner.
    pub(super) fn begin_solve(&mut self) {
        self.learnt.role = match self.is_preconditioner_alone() {
            true => Role::Undecided { resembles: false },
            false => Role::Preconditioner,
        };
        self.learnt.leak = Leak::default();
        self.learnt.swamping = Swamping::default();
    }

    /// Whether there is a preconditioner, with neither a projection nor a metric.
    pub(super) fn is_preconditioner_alone(&self) -> bool {
        self.preconditioner.is_some() && self.projection.is_none() && self.metric.is_none()
    }

    /// Whether the norm is another than that of the space.
    pub(super) fn is_preconditioned(&self) -> bool {
        self.preconditioner.is_some() && self.learnt.role != Role::Projection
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

    /// Allocates so many vectors of scratch. They may be used at once.
    fn reserve_scratch(&mut self, count: usize, finite: &S::Vector) -> Result<(), Error> {
        self.with_scratch(|ops, scratch| ops.fill_with_zeros(scratch, count, finite))?;
        self.agree()
    }

    fn with_scratch<T>(&mut self, body: impl FnOnce(&mut Self, &mut Vec<S::Buffer>) -> T) -> T {
        let mut scratch = std::mem::take(&mut self.learnt.scratch);
        let result = body(self, &mut scratch);
        self.learnt.scratch = scratch;
        result
    }

    /// Lends three vectors to try K on. Few solves need them, so they are freed afterwards.
    fn with_three<T>(
        &mut self,
        finite: &S::Vector,
        body: impl FnOnce(&mut Self, [&mut S::Vector; 3]) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.reserve_scratch(3, finite)?;
        let mut scratch = std::mem::take(&mut self.learnt.scratch);
        let [a, b, c] = &mut scratch[..] else { return Err(Error::OutOfMemory) };
        body(self, [a, b, c])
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
        leak: Leak,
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
        let Some(factor) = self.precision().rescaling(square) else { return Ok(square.sqrt()) };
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
        let summed = match self.terms {
            // The guard lets the compiler drop this arm for a space that is never distributed.
            Some(terms) if self.space.is_distributed() => self.sum_with_terms(values, terms),
            _ => arithmetic::sum_in_place(self.space, values, &mut self.fault),
        };
        self.failures = values[values.len() - 1];
        summed?;
        if values.iter().all(|x| x.is_finite()) { Ok(()) } else { Err(Error::NotFinite(what)) }
    }
}
