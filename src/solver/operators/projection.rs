//! The caller's projection P onto the null space of the constraints, applied until it has done its job.
//!
//! P comes from a factorisation. It leaves a small share of what it should remove, its *leak*, and
//! that matters when most of a vector is removed. Applying P again removes the same share of what was
//! left. Each new vector is replaced by its projection, which is the residual update of Gould, Hribar
//! and Nocedal (2001).

use super::Operators;
use crate::solver::arithmetic::{blame, power_of_two};
use crate::solver::{Error, Space};

const PROJECTION: &str = "a product with the Hessian or the projection";
const ANY_PRODUCT: &str = "a product with the Hessian, the preconditioner or the projection";
const GRADIENT: &str = "the gradient or its projection";

/// The share of a vector that may be left outside the null space. One application of an accurate P
/// achieves that unless it shrinks the vector some hundredfold.
const CLEAN: f64 = 1e-12;
/// An application that removes more than this share of what the one before did makes no headway.
const STALLED: f64 = 0.7;
/// What it removes is then P's own rounding. Even in single precision that is below this share.
const ROUNDING: f64 = 1e-4;
/// Enough to remove 20 digits at the slowest rate.
const APPLICATIONS: usize = 128;
/// The largest leak of a sound P. It is that of a Cholesky factor of AAᵀ at condition 1e7.
pub const LEAK: f64 = 1e-2;
/// A gradient that shrinks by less than this loses at most two digits, and is not projected twice.
const CANCELLED: f64 = 100.0;
/// Multiplying a vector by this changes how its projection is rounded.
pub const MULTIPLE: f64 = -0.7;
/// One sample of an error may be too small by chance.
pub const MARGIN: f64 = 2.0;

/// The leak to assume in order to see every projection confirmed by the next.
pub const UNKNOWN_LEAK: f64 = 1.0;

/// What the caller's preconditioner is taken for, if no projection is given beside it.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Preconditioner,
    /// It may yet turn out to be a projection. `resembles` says that it has acted like one.
    Undecided {
        resembles: bool,
    },
    /// It has turned out to be one, and the solve must start again.
    Exposed,
    Projection,
}

/// What is kept about P from a solve to its re-solves.
pub struct Projector<S: Space> {
    /// Room for a result of P, and for a vector to try it on.
    pub(super) scratch: Vec<S::Buffer>,
    /// The largest leak seen.
    leak: f64,
    pub(super) role: Role,
}

impl<S: Space> Projector<S> {
    pub fn new() -> Self {
        Self { scratch: Vec::new(), leak: 0.0, role: Role::Preconditioner }
    }
}

/// The norms of the two parts into which P has split a vector.
struct Split {
    removed: f64,
    kept: f64,
}

impl<S: Space> Operators<'_, S> {
    pub(in crate::solver) fn is_projected(&self) -> bool {
        self.projection.is_some() || self.projector.role == Role::Projection
    }

    /// The largest leak seen in this solve.
    pub(in crate::solver) fn leak(&self) -> f64 {
        self.projector.leak
    }

    /// Forgets what the last solve has shown about the projection and the preconditioner.
    pub(in crate::solver) fn begin_solve(&mut self) {
        let alone = self.preconditioner.is_some() && self.projection.is_none();
        self.projector.role =
            if alone { Role::Undecided { resembles: false } } else { Role::Preconditioner };
        self.projector.leak = 0.0;
    }

    /// Replaces x by its projection, if there is one. The result depends only on x and on the `leak`
    /// that P is assumed to have, so a second pass can repeat it.
    #[inline]
    pub(in crate::solver) fn project(&mut self, x: &mut S::Vector, leak: f64) -> Result<(), Error> {
        if self.is_projected() { self.project_repeatedly(x, leak) } else { Ok(()) }
    }

    fn project_repeatedly(&mut self, x: &mut S::Vector, leak: f64) -> Result<(), Error> {
        let mut last = self.project_once(x)?;
        let length = last.removed.hypot(last.kept);
        let mut rate = 0.0_f64;
        for _ in 0..APPLICATIONS {
            if rate.max(leak) * last.removed <= CLEAN * last.kept {
                return Ok(());
            }
            let next = self.project_once(x)?;
            let seen = next.removed / last.removed.hypot(last.kept);
            self.projector.leak = self.projector.leak.max(seen.min(UNKNOWN_LEAK));
            rate = next.removed / last.removed;
            if rate > STALLED {
                let is_rounding = next.removed <= ROUNDING * next.kept;
                return if is_rounding { Ok(()) } else { Err(Error::NotAProjection) };
            } else if next.kept < LEAK * next.removed && next.kept <= f64::EPSILON.powi(2) * length
            {
                // Nothing stays, not even rounding, as when the null space is {0}.
                self.space.combine(x, 0.0, &self.projector.scratch[0], 0.0);
                return Ok(());
            }
            last = next;
        }
        Err(Error::NotAProjection)
    }

    fn project_once(&mut self, x: &mut S::Vector) -> Result<Split, Error> {
        let image = &mut *self.projector.scratch[0];
        let called = if let Some(projection) = &mut self.projection {
            self.counts.projections += 1;
            projection(self.space, x, image).map_err(blame("projection"))
        } else {
            self.counts.preconditioner_products += 1;
            let inverse = self.preconditioner.as_mut().ok_or(Error::NoSolve)?;
            inverse(self.space, x, image).map_err(blame("preconditioner"))
        };
        called.or_else(|error| self.fail(error))?;
        let image = &*self.projector.scratch[0];
        let removed = self.space.recur_and_square((x, 1.0), (image, -1.0), (image, 0.0));
        let kept = self.space.add_and_square(x, image, 0.0, image);
        let what = if self.preconditioner.is_some() { ANY_PRODUCT } else { PROJECTION };
        let [removed, kept] = self.sum([removed, kept], what)?.map(f64::sqrt);
        Ok(Split { removed, kept })
    }

    /// Sets `projected` to Pg, and returns an estimate of its error as a share of its norm. If g lies
    /// in the range of Aᵀ as closely as its own rounding lets it, Pg is set to zero.
    pub(in crate::solver) fn project_gradient(
        &mut self,
        gradient: &S::Vector,
        projected: &mut S::Vector,
        spare: &mut S::Vector,
    ) -> Result<f64, Error> {
        let whole = self.norm(gradient, spare, GRADIENT)?;
        let unit = power_of_two(whole);
        self.space.combine(projected, 1.0 / unit, gradient, 0.0);
        self.project(projected, UNKNOWN_LEAK)?;
        let kept = self.norm(projected, spare, GRADIENT)?;
        if kept == 0.0 && whole > 0.0 && self.projector.role == Role::Projection {
            // A preconditioner that shrinks every vector does this too.
            return Err(Error::NotAProjection);
        }
        let mut error = 0.0;
        if kept > 0.0 && CANCELLED * kept < whole / unit {
            self.space.combine(spare, MULTIPLE / unit, gradient, 0.0);
            self.project(spare, UNKNOWN_LEAK)?;
            self.space.combine(spare, 1.0 / kept, projected, -1.0 / (MULTIPLE * kept));
            let [square] = self.sum([self.space.dot(spare, spare)], GRADIENT)?;
            error = MARGIN * square.sqrt();
        }
        let vanishes = error >= 1.0 && kept <= 4.0 * f64::EPSILON * (whole / unit);
        self.space.combine(projected, 0.0, gradient, if vanishes { 0.0 } else { unit });
        Ok(if vanishes { 0.0 } else { error })
    }

    /// Allocates the room that P needs. It may be used at once.
    pub(in crate::solver) fn reserve_scratch(
        &mut self,
        count: usize,
        finite: &S::Vector,
    ) -> Result<(), Error> {
        let mut scratch = std::mem::take(&mut self.projector.scratch);
        let filled = self.fill_with_zeros(&mut scratch, count, finite);
        self.projector.scratch = scratch;
        filled?;
        self.agree()
    }
}
