//! One call's access to the caller: operators, sums and allocation, with counts and failures.

use super::{CallbackError, Error, Progress, Space};
use std::ops::ControlFlow;

pub type Operator<'a, V> = dyn FnMut(&V, &mut V) -> Result<(), CallbackError> + 'a;
pub type SpaceOperator<'a, S, V> = dyn FnMut(&mut S, &V, &mut V) -> Result<(), CallbackError> + 'a;
pub type Observer<'a> = dyn FnMut(&Progress) -> ControlFlow<()> + 'a;

/// What a sum that is not finite is blamed on.
pub const HESSIAN_PRODUCT: &str = "a product with the Hessian";
pub const PRECONDITIONER_PRODUCT: &str = "a product with the Hessian or the preconditioner";
/// The most values in a sum of fixed size.
const SUM_LEN: usize = 4;

/// An [`Error`] in one byte, so that passing it on through every `?` costs next to no code.
#[derive(Clone, Copy, PartialEq)]
pub enum Failure {
    /// [`Operators::explain`] has the details.
    Raised,
    /// The options are checked and the products finite, so this is all that T can fail of.
    Overflow,
    Indefinite,
    NoRegularization,
}

pub struct Operators<'a, S: Space> {
    pub space: &'a mut S,
    hessian: &'a mut Operator<'a, S::Vector>,
    /// Replaces `hessian`, for products that need the space's arithmetic and sums.
    pub hessian_in_space: Option<&'a mut SpaceOperator<'a, S, S::Vector>>,
    pub preconditioner: Option<&'a mut Operator<'a, S::Vector>>,
    pub observer: Option<&'a mut Observer<'a>>,
    pub(super) hessian_products: usize,
    pub(super) preconditioner_products: usize,
    pub(super) reductions: usize,
    /// The first error. Other ranks learn of it at the next sum.
    fault: Option<Error>,
}

impl<'a, S: Space> Operators<'a, S> {
    pub fn new(space: &'a mut S, hessian: &'a mut Operator<'a, S::Vector>) -> Self {
        Self {
            space,
            hessian,
            hessian_in_space: None,
            preconditioner: None,
            observer: None,
            hessian_products: 0,
            preconditioner_products: 0,
            reductions: 0,
            fault: None,
        }
    }

    /// Fails now, or at the next sum if other ranks would be left waiting.
    #[cold]
    pub(super) fn fail(&mut self, error: Error) -> Result<(), Failure> {
        let failure = self.raise(error);
        if self.space.is_distributed() { Ok(()) } else { Err(failure) }
    }

    #[cold]
    pub(super) fn raise(&mut self, error: Error) -> Failure {
        self.fault.get_or_insert(error);
        Failure::Raised
    }

    #[cold]
    pub(super) fn explain(&mut self, failure: Failure) -> Error {
        self.fault.take().unwrap_or(match failure {
            Failure::Raised | Failure::Overflow => Error::NotFinite("the tridiagonal problem"),
            Failure::Indefinite => Error::IndefinitePreconditioner,
            Failure::NoRegularization => Error::NoRegularization,
        })
    }

    /// Notes the result of an allocation. What was allocated may be used after the next sum.
    pub(super) fn allocated(&mut self, success: bool) -> Result<(), Failure> {
        if success { Ok(()) } else { self.fail(Error::OutOfMemory) }
    }

    /// Allocates until there are `count` buffers; see [`Self::allocated`].
    #[inline(never)]
    pub(super) fn fill(
        &mut self,
        buffers: &mut Vec<S::Buffer>,
        count: usize,
    ) -> Result<(), Failure> {
        self.fill_with(buffers, count, |space, _| space.allocate())
    }

    /// The same for vectors that operators will read, which get a value at once. A failure of the
    /// space's arithmetic shows only at the next sum, and must not leave them without one.
    #[inline(never)]
    pub(super) fn fill_defined(
        &mut self,
        buffers: &mut Vec<S::Buffer>,
        count: usize,
        finite: &S::Vector,
    ) -> Result<(), Failure> {
        let old = buffers.len();
        self.fill(buffers, count)?;
        buffers[old..].iter_mut().for_each(|new| self.space.combine(new, 0.0, finite, 0.0));
        Ok(())
    }

    #[inline]
    pub(super) fn fill_with(
        &mut self,
        buffers: &mut Vec<S::Buffer>,
        count: usize,
        allocate: impl Fn(&mut S, &[S::Buffer]) -> Option<S::Buffer>,
    ) -> Result<(), Failure> {
        for _ in buffers.len()..count {
            match buffers.try_reserve(1).ok().and_then(|()| allocate(self.space, buffers)) {
                Some(buffer) => buffers.push(buffer),
                None => return self.allocated(false),
            }
        }
        Ok(())
    }

    #[inline(never)]
    pub(super) fn hessian(&mut self, x: &S::Vector, y: &mut S::Vector) -> Result<(), Failure> {
        self.hessian_products += 1;
        let called = match &mut self.hessian_in_space {
            Some(hessian) => hessian(self.space, x, y),
            None => (self.hessian)(x, y),
        };
        called.or_else(|source| self.fail(Error::Callback { name: "Hessian", source }))
    }

    /// Does nothing if M = I.
    #[inline(never)]
    pub(super) fn precondition(&mut self, x: &S::Vector, y: &mut S::Vector) -> Result<(), Failure> {
        let Some(preconditioner) = &mut self.preconditioner else { return Ok(()) };
        self.preconditioner_products += 1;
        let name = "preconditioner";
        preconditioner(x, y).or_else(|source| self.fail(Error::Callback { name, source }))
    }

    /// Fails if any rank has.
    pub(super) fn agree(&mut self) -> Result<(), Failure> {
        self.sum([], "").map(drop)
    }

    /// Sums over the ranks. `what` is blamed for a result that is not finite.
    #[inline(never)]
    pub(super) fn sum<const N: usize>(
        &mut self,
        values: [f64; N],
        what: &'static str,
    ) -> Result<[f64; N], Failure> {
        self.sum_inline(values, what)
    }

    /// The same for the sums of every step.
    #[inline(always)]
    pub(super) fn sum_inline<const N: usize>(
        &mut self,
        mut values: [f64; N],
        what: &'static str,
    ) -> Result<[f64; N], Failure> {
        let mut padded = [0.0; SUM_LEN + 1];
        padded[..N].copy_from_slice(&values);
        self.sum_slice_inline(&mut padded[..=N], what)?;
        values.copy_from_slice(&padded[..N]);
        Ok(values)
    }

    /// The same in place. The last entry is overwritten to count the ranks that have failed.
    #[inline(never)]
    pub(super) fn sum_slice(
        &mut self,
        values: &mut [f64],
        what: &'static str,
    ) -> Result<(), Failure> {
        self.sum_slice_inline(values, what)
    }

    #[inline(always)]
    fn sum_slice_inline(&mut self, values: &mut [f64], what: &'static str) -> Result<(), Failure> {
        let last = values.len() - 1;
        values[last] = f64::from(self.fault.is_some());
        self.reductions += 1;
        let summed = self.space.sum(values);
        let finite = values.iter().all(|x| x.is_finite());
        if finite && values[last] == 0.0 && summed.is_ok() && self.fault.is_none() {
            return Ok(());
        }
        Err(self.blame(summed, values[last] != 0.0, what))
    }

    #[cold]
    fn blame(
        &mut self,
        summed: Result<(), CallbackError>,
        any_rank: bool,
        what: &'static str,
    ) -> Failure {
        self.raise(match summed {
            Err(source) => Error::Callback { name: "vector space", source },
            Ok(()) if any_rank => Error::OtherRank,
            Ok(()) => Error::NotFinite(what),
        })
    }
}
