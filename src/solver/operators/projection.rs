//! The caller's projection P onto the null space of the constraints, applied until it has done its job.
//!
//! P comes from a factorisation. It leaves a small share of what it should remove, its *leak*, and
//! that matters when most of a vector is removed. Applying P again removes the same share of what was
//! left. Each new vector is replaced by its projection, which is the residual update of Gould, Hribar
//! and Nocedal (2001).

use super::Operators;
use super::metric::METRIC_SCRATCH;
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
/// An iterative solve may leave this much. A K that changes a clean vector by more is no inverse of M.
const TRUNCATION: f64 = 0.25;
/// Within this factor of the error that any application adds, another one is not worth its price.
const NEAR: f64 = 16.0;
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

/// How inexact a projection is.
#[derive(Clone, Copy, Default)]
pub struct Leak {
    /// The share that it leaves of what it should remove.
    share: f64,
    /// The share by which KM changes even a clean vector. It is not followed for P.
    pub noise: f64,
}

impl Leak {
    /// The leak to assume in order to see every application confirmed by the next.
    pub fn doubted(self) -> Self {
        Self { share: 1.0, ..self }
    }
}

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

/// The norms of the two parts into which P has split a vector.
pub struct Split {
    pub removed: f64,
    pub kept: f64,
}

impl<S: Space> Operators<'_, S> {
    /// Whether P alone keeps vectors in the null space. With a metric, KM does.
    #[inline]
    pub(in crate::solver) fn is_projected(&self) -> bool {
        self.projection.is_some() && !self.has_metric() || self.learnt.role == Role::Projection
    }

    /// What this solve has seen.
    #[inline]
    pub(in crate::solver) fn leak(&self) -> Leak {
        self.learnt.leak
    }

    /// Replaces x by its projection, if there is one. The result depends only on x and on the `leak`
    /// that P is assumed to have, so a second pass can repeat it.
    #[inline]
    pub(in crate::solver) fn project(
        &mut self,
        x: &mut S::Vector,
        leak: Leak,
    ) -> Result<(), Error> {
        if self.is_projected() {
            self.project_repeatedly(x, leak)
        } else if self.has_metric() {
            self.purify_dual(x, leak)
        } else {
            Ok(())
        }
    }

    /// The same, with each application confirmed by the next.
    pub(in crate::solver) fn project_surely(&mut self, x: &mut S::Vector) -> Result<(), Error> {
        self.project(x, self.leak().doubted())
    }

    fn project_repeatedly(&mut self, x: &mut S::Vector, leak: Leak) -> Result<(), Error> {
        self.with_scratch(|ops, scratch| {
            let image = &mut *scratch[0];
            if !ops.repeat_until_clean(leak, |ops| ops.project_once(x, image))? {
                ops.space.combine(x, 0.0, image, 0.0);
            }
            Ok(())
        })
    }

    /// Applies a projection until it has done its job. Returns `false` if nothing of the vector stays,
    /// not even rounding, as when the null space is {0}.
    pub(super) fn repeat_until_clean(
        &mut self,
        leak: Leak,
        mut apply: impl FnMut(&mut Self) -> Result<Split, Error>,
    ) -> Result<bool, Error> {
        let clean = CLEAN.max(NEAR * self.epsilon()).max(NEAR * leak.noise);
        let mut last = apply(self)?;
        let length = last.removed.hypot(last.kept);
        let mut rate = 0.0_f64;
        for _ in 0..APPLICATIONS {
            if rate.max(leak.share) * last.removed <= clean * last.kept {
                return Ok(true);
            }
            let next = apply(self)?;
            let seen = next.removed / last.removed.hypot(last.kept);
            self.learnt.leak.share = self.learnt.leak.share.max(seen.min(1.0));
            rate = next.removed / last.removed;
            if rate > STALLED {
                return self.accept_as_noise(&next).map(|()| true);
            } else if next.kept < LEAK * next.removed
                && next.kept <= self.epsilon().powi(2) * length
            {
                return Ok(false);
            }
            last = next;
        }
        Err(self.no_projection())
    }

    /// Fails unless what an application has removed from a clean vector can be its own error.
    fn accept_as_noise(&mut self, split: &Split) -> Result<(), Error> {
        let most = if self.has_metric() { TRUNCATION } else { ROUNDING };
        if split.removed > most * split.kept {
            return Err(self.no_projection());
        } else if self.has_metric() {
            self.learnt.leak.noise = self.learnt.leak.noise.max(split.removed / split.kept);
        }
        Ok(())
    }

    fn no_projection(&self) -> Error {
        if self.has_metric() { Error::MetricMismatch } else { Error::NotAProjection }
    }

    /// Sets y = Px, by the preconditioner if that has turned out to be P.
    pub(super) fn apply_projection(
        &mut self,
        x: &S::Vector,
        y: &mut S::Vector,
    ) -> Result<(), Error> {
        let Some(projection) = &mut self.projection else { return self.precondition(x, y) };
        self.counts.projections += 1;
        projection(self.space, x, y).or_else(|source| self.fail(blame("projection")(source)))
    }

    fn project_once(&mut self, x: &mut S::Vector, image: &mut S::Vector) -> Result<Split, Error> {
        self.apply_projection(x, image)?;
        let removed = self.space.recur_and_square((x, 1.0), (image, -1.0), (image, 0.0));
        let kept = self.space.add_and_square(x, image, 0.0, image);
        let what = if self.preconditioner.is_some() { ANY_PRODUCT } else { PROJECTION };
        let [removed, kept] = self.sum([removed, kept], what)?.map(f64::sqrt);
        Ok(Split { removed, kept })
    }

    /// Allocates what projections need. It ends with a sum, so all earlier vectors may be used after it.
    pub(in crate::solver) fn prepare_projections(
        &mut self,
        finite: &S::Vector,
    ) -> Result<(), Error> {
        self.reserve_scratch(if self.has_metric() { METRIC_SCRATCH } else { 1 }, finite)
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
        self.project_surely(projected)?;
        let kept = self.norm(projected, spare, GRADIENT)?;
        if kept == 0.0 && whole > 0.0 && self.learnt.role == Role::Projection {
            // A preconditioner that shrinks every vector does this too.
            return Err(Error::NotAProjection);
        }
        let mut error = 0.0;
        if kept > 0.0 && CANCELLED * kept < whole / unit {
            self.space.combine(spare, MULTIPLE / unit, gradient, 0.0);
            self.project_surely(spare)?;
            self.space.combine(spare, 1.0 / kept, projected, -1.0 / (MULTIPLE * kept));
            let [square] = self.sum([self.space.dot(spare, spare)], GRADIENT)?;
            error = MARGIN * square.sqrt();
        }
        // The leak shows an error that a multiple may not, but also one that is all outside the null space.
        let cancelled = whole / unit / kept;
        let most = NEAR * self.leak().share * cancelled;
        if kept > 0.0 && most > NEAR * error && most > self.epsilon().sqrt() {
            let by_sum =
                self.error_by_sum((gradient, unit), (projected, kept), cancelled, spare)?;
            error = error.max(by_sum.min(most));
        }
        let vanishes = error >= 1.0 && kept <= 4.0 * self.epsilon() * (whole / unit);
        self.space.combine(projected, 0.0, gradient, if vanishes { 0.0 } else { unit });
        Ok(if vanishes { 0.0 } else { error })
    }

    /// The error in the projection of g/unit, as a share of its length `kept`, from projecting the sum of
    /// the two. `cancelled` is the ratio of their lengths. An iterative solve treats a multiple of g
    /// just as it does g, but not this sum.
    fn error_by_sum(
        &mut self,
        (gradient, unit): (&S::Vector, f64),
        (projected, kept): (&S::Vector, f64),
        cancelled: f64,
        spare: &mut S::Vector,
    ) -> Result<f64, Error> {
        self.space.combine(spare, 1.0 / unit, gradient, 0.0);
        self.space.combine(spare, cancelled, projected, 1.0);
        self.project_surely(spare)?;
        self.space.combine(spare, -(1.0 + cancelled) / kept, projected, 1.0 / kept);
        Ok(self.sum([self.space.dot(spare, spare)], GRADIENT)?[0].sqrt())
    }
}
