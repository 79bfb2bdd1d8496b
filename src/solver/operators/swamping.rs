//! Whether the errors of a preconditioner K without its metric *swamp* a square ⟨w,Kw⟩.
//!
//! A constraint preconditioner is singular, and the recurrences leave ever more of each vector in its
//! kernel. Its errors grow with the whole vector, so that in the end they are all of the square, and
//! the method runs away. Three tests, each dearer than the last, tell this from an ordinary
//! preconditioner: the square is small for the length of w; K is not symmetric to that accuracy; and
//! other products with K give another square.

use super::projection::{MARGIN, MULTIPLE};
use super::{Operators, PRECONDITIONER_PRODUCT};
use crate::solver::arithmetic::clipped;
use crate::solver::{Error, Space};

/// The first test: ⟨w,Kw⟩ is below this share of ‖K‖‖w‖².
const SMALL: f64 = 1e-3;
/// The second is repeated when that share has fallen by this factor, and the third when the second's
/// estimate has risen by it.
const CHANGE: f64 = 2.0;
/// An asymmetry below this share of a square is that of an exact K. Above it, every vector is sampled,
/// as the error of an iterative solve varies by powers of ten.
const EXACT: f64 = 1e-10;
/// One sample of K's asymmetry may be too small by this factor.
const CHANCE: f64 = 10.0;
/// A square is swamped if its error is this share of it.
const SWAMPED: f64 = 0.5;
/// A relative change in Kw by which a multiple of w shows more than rounding.
const RANDOM: f64 = 1e-6;
/// A step that K's error may have moved by this share of its length may be off the constraints by that.
const VIOLATION: f64 = 1e-6;

/// What is known about K in one solve. The *size* of a square or an error is its ratio to ⟨w,w⟩.
#[derive(Clone, Copy, Default)]
pub struct Swamping {
    /// An estimate of ‖K‖, or 0 if K needs no watching.
    norm: f64,
    /// The size of the gradient's square.
    first: f64,
    /// That of the largest asymmetry seen, and of the square at which it was last sampled.
    asymmetry: Option<f64>,
    sampled: f64,
    /// The share of a square that the asymmetry came to, when products last showed it to be harmless.
    cleared: f64,
    /// The size of the largest error that has swamped a square, or 0.
    error: f64,
    /// Whether the last products have shown random errors, beyond rounding.
    is_random: bool,
}

/// A vector w, with its squares ⟨w,Kw⟩ and ⟨w,w⟩ over all ranks.
pub struct Squares<'a, V: ?Sized> {
    pub w: &'a V,
    pub square: f64,
    pub plain: f64,
}

impl<V: ?Sized> Squares<'_, V> {
    #[inline]
    fn size(&self) -> f64 {
        self.square / self.plain
    }
}

impl<S: Space> Operators<'_, S> {
    /// Starts to watch K, given the lengths of g and Kg, and their product.
    pub(super) fn watch(&mut self, [w_norm, v_norm]: [f64; 2], square: f64) {
        let swamping = &mut self.learnt.swamping;
        if swamping.norm == 0.0 {
            let bounds = [v_norm / w_norm, v_norm / square.abs() * v_norm];
            let norm = bounds.into_iter().filter(|bound| bound.is_finite()).fold(0.0, f64::max);
            let first = square / w_norm / w_norm;
            *swamping = Swamping { norm, first, sampled: f64::INFINITY, ..Swamping::default() };
        }
    }

    /// Whether any square of this solve has been swamped.
    #[inline]
    pub(in crate::solver) fn was_swamped(&self) -> bool {
        self.learnt.swamping.error > 0.0
    }

    /// Whether K has shown errors that are not lost in the gradient's square.
    pub(in crate::solver) fn has_shown_errors(&self) -> bool {
        let Swamping { first, asymmetry, .. } = self.learnt.swamping;
        self.was_swamped() || asymmetry.is_some_and(|asymmetry| asymmetry > EXACT * first.abs())
    }

    /// Whether an error that has swamped a square would also take a step off the constraints, or spoil
    /// the norms by which its effect is judged.
    pub(in crate::solver) fn may_violate(&self) -> bool {
        let Swamping { norm, first, error, .. } = self.learnt.swamping;
        error > VIOLATION * first.abs().sqrt() * norm.sqrt()
            || self.swamped_share() > SWAMPED / CHANCE
    }

    /// Whether such an error was far beyond rounding, as that of an iterative solve is.
    pub(in crate::solver) fn was_swamped_by_truncation(&self) -> bool {
        SMALL * self.learnt.swamping.error > self.rounding_size()
    }

    /// The share of the gradient's square that such an error would be.
    #[inline]
    pub(in crate::solver) fn swamped_share(&self) -> f64 {
        let Swamping { first, error, .. } = self.learnt.swamping;
        if error > 0.0 { error / first.abs() } else { 0.0 }
    }

    #[inline]
    pub(in crate::solver) fn is_watching(&self) -> bool {
        self.learnt.swamping.norm > 0.0
    }

    /// Whether a column with these squares would start none of the tests, as most do not.
    #[inline(always)]
    pub(in crate::solver) fn is_surely_sound(&self, square: f64, plain: f64) -> bool {
        let Swamping { norm, asymmetry, sampled, .. } = &self.learnt.swamping;
        let exceeds = |size: f64| square > size * plain;
        let is_exact = || asymmetry.is_some_and(|asymmetry| exceeds(asymmetry / EXACT));
        !exceeds(*norm)
            && (exceeds(SMALL * norm)
                || exceeds(sampled / CHANGE)
                    && is_exact()
                    && exceeds(CHANCE / SWAMPED * self.rounding_size())
                    && !self.was_swamped())
    }

    /// The first test.
    #[inline]
    pub(in crate::solver) fn is_small(&mut self, x: &Squares<S::Vector>) -> bool {
        let norm = &mut self.learnt.swamping.norm;
        *norm = norm.max(x.size().min(f64::MAX));
        x.size() < SMALL * *norm
    }

    /// The second test. The recurrence has made `new` orthogonal to K times `last`. If K is symmetric,
    /// `last` is then orthogonal to `image`, which is K times `new`.
    pub(in crate::solver) fn sample_asymmetry(
        &mut self,
        [last, new]: [&Squares<S::Vector>; 2],
        image: &S::Vector,
    ) -> Result<(), Error> {
        let size = new.size().min(last.size());
        let Swamping { norm, asymmetry, sampled, .. } = self.learnt.swamping;
        let known = asymmetry.unwrap_or(0.0);
        if CHANGE * size < sampled || known > EXACT * size {
            let [overlap] = self.sum([self.space.dot(image, last.w)], PRECONDITIONER_PRODUCT)?;
            // The recurrence itself is rounded, and its terms are of order 1 in the norm of K.
            let rounding = CHANCE * self.epsilon() * norm.sqrt() * last.plain.sqrt();
            let sample = (overlap.abs() - rounding).max(0.0) / last.plain.sqrt() / new.plain.sqrt();
            self.learnt.swamping.asymmetry = Some(sample.max(known));
            self.learnt.swamping.sampled = size;
        }
        Ok(())
    }

    /// The error of a small square, if that swamps it.
    pub(in crate::solver) fn swamping_error(
        &mut self,
        x: &Squares<S::Vector>,
    ) -> Result<Option<f64>, Error> {
        let Swamping { norm, asymmetry, cleared, error: known, .. } = self.learnt.swamping;
        let feared_size = CHANCE * asymmetry.unwrap_or(SMALL * norm).max(self.rounding_size());
        let feared = feared_size / x.size();
        let error = if known > SWAMPED * x.size().abs() {
            known * x.plain
        } else if x.square < 0.0 {
            self.probe(x)?
        } else if x.square > 0.0 && feared >= SWAMPED.max(CHANGE * cleared) {
            self.probe(x)?.min(feared_size * x.plain)
        } else {
            return Ok(None);
        };
        // An error that can show at all explains a small square's wrong sign.
        if error <= if x.square > 0.0 { SWAMPED } else { -SMALL } * x.square {
            self.learnt.swamping.cleared = cleared.max(feared.min(f64::MAX));
            return Ok(None);
        }
        let error = error.max(x.square.abs());
        self.learnt.swamping.error = known.max(error / x.plain);
        Ok(Some(error))
    }

    /// The error of a small positive square as a share of it, or 0 if K's asymmetry shows it to be
    /// below `least`.
    pub(in crate::solver) fn error_share(
        &mut self,
        x: &Squares<S::Vector>,
        least: f64,
    ) -> Result<f64, Error> {
        let seen =
            self.learnt.swamping.asymmetry.unwrap_or(0.0).max(self.rounding_size()) / x.size();
        if seen < least {
            return Ok(0.0);
        }
        let share = (self.probe(x)? / x.square).min(seen);
        // Random errors show in the recurrences, and a repair averages them out.
        Ok(if self.learnt.swamping.is_random && share < SWAMPED { 0.0 } else { share })
    }

    /// The size of the error that rounding gives a dense K. The recurrence's own may hide it.
    fn rounding_size(&self) -> f64 {
        self.epsilon() * self.learnt.swamping.norm
    }

    /// The third test computes the square in two other ways. A multiple of w changes K's rounding. An
    /// iterative solve treats a multiple alike, but not a sum with another vector t of the same length.
    fn probe(&mut self, x: &Squares<S::Vector>) -> Result<f64, Error> {
        let Squares { w, square, plain } = *x;
        let (norm, rounding) = (self.learnt.swamping.norm, CHANCE * self.rounding_size() / SWAMPED);
        self.with_three(w, |ops, [argument, t, image]| {
            ops.space.combine(argument, MULTIPLE, w, 0.0);
            ops.precondition(argument, t)?;
            let shares = [ops.space.dot(w, t), clipped(ops.space.dot(t, t))];
            let [again, t_square] = ops.sum(shares, PRECONDITIONER_PRODUCT)?;
            let by_multiple = (again / MULTIPLE - square).abs();
            let factor = plain.sqrt() / t_square.sqrt();
            // A square below the rounding of a dense K repeats three digits only if K does better.
            let is_exact = x.size() < rounding && by_multiple <= SMALL * square;
            // An error that a multiple changes so much is random, and this is a fair sample of it.
            let is_random =
                by_multiple > RANDOM * plain.sqrt() * t_square.sqrt() && x.size() > EXACT * norm;
            ops.learnt.swamping.is_random = is_random;
            if is_exact || is_random || !factor.is_normal() {
                return Ok(MARGIN * by_multiple);
            }
            ops.space.combine(t, 0.0, w, factor);
            ops.precondition(t, image)?;
            let alone = ops.space.dot(w, image);
            ops.space.combine(argument, 1.0, t, 1.0 / MULTIPLE);
            ops.precondition(argument, image)?;
            let shares = [alone, ops.space.dot(w, image)];
            let [alone, together] = ops.sum(shares, PRECONDITIONER_PRODUCT)?;
            // The sum w + t is itself rounded, even if K is exact.
            let rounding = CHANCE * ops.epsilon() * plain.sqrt() * t_square.sqrt();
            Ok(by_multiple.max((together - alone - square).abs() - rounding))
        })
    }
}
