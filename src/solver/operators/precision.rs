//! Whether a space's own arithmetic is in single precision, as it often is on a GPU.

use super::Operators;
use crate::solver::arithmetic::{clipped, rescaling};
use crate::solver::{Error, Space};
use std::ops::Range;

/// Single precision rounds this to 1.
const NUDGE: f64 = 1.0 + 1.0 / (1u64 << 30) as f64;
/// In single precision, squares in this range have lost nothing to underflow.
const SINGLE_SQUARES: Range<f64> = 1e-25..1e30;
/// 2⁹⁰. It, or its inverse, takes any other number of single precision to about that range.
const SINGLE_RESCALE: f64 = (1u128 << 90) as f64;
/// So many such factors take the least double to that range.
const STAGES: usize = 12;

#[derive(Clone, Copy, PartialEq)]
pub enum Precision {
    /// The space has shown no vector but zero.
    Unknown,
    Single,
    Double,
}

impl Precision {
    /// The distance from 1 to the next number.
    #[inline]
    pub fn epsilon(self) -> f64 {
        if self == Self::Single { f32::EPSILON.into() } else { f64::EPSILON }
    }

    /// [`rescaling`] in this precision. While that is unknown, the vector is zero.
    #[inline]
    pub fn rescaling(self, square: f64) -> Option<f64> {
        match self {
            Self::Double => rescaling(square),
            Self::Single if square < SINGLE_SQUARES.start => Some(SINGLE_RESCALE),
            Self::Single if square > SINGLE_SQUARES.end => Some(1.0 / SINGLE_RESCALE),
            _ => None,
        }
    }
}

impl<S: Space> Operators<'_, S> {
    #[inline]
    pub(in crate::solver) fn precision(&self) -> Precision {
        self.learnt.precision
    }

    #[inline]
    pub(in crate::solver) fn epsilon(&self) -> f64 {
        self.precision().epsilon()
    }

    /// Finds out the precision from the first x that is not zero. A rank without memory has no `spare`.
    #[inline]
    pub(in crate::solver) fn notice_precision(
        &mut self,
        x: &S::Vector,
        spare: Option<&mut S::Vector>,
    ) -> Result<(), Error> {
        if self.space.entries(x).is_some() {
            self.learnt.precision = Precision::Double;
        } else if self.precision() == Precision::Unknown {
            self.learnt.precision = self.try_arithmetic(x, spare)?;
        }
        Ok(())
    }

    #[cold]
    fn try_arithmetic(
        &mut self,
        x: &S::Vector,
        spare: Option<&mut S::Vector>,
    ) -> Result<Precision, Error> {
        let Some(y) = spare else { return self.sum([0.0], "").and(Err(Error::OutOfMemory)) };
        self.space.combine(y, NUDGE, x, 0.0);
        self.space.combine(y, -1.0, x, 1.0);
        if self.sum([clipped(self.space.dot(y, y))], "")?[0] > 0.0 {
            return Ok(Precision::Double);
        }
        // The nudge was lost to rounding, or else to underflow.
        self.space.combine(y, 1.0, x, 0.0);
        for stage in 0..=STAGES {
            if self.sum([clipped(self.space.dot(y, y))], "")?[0] > SINGLE_SQUARES.start {
                return Ok(if stage <= 1 { Precision::Single } else { Precision::Double });
            }
            self.space.combine(y, 0.0, x, SINGLE_RESCALE);
        }
        Ok(Precision::Unknown)
    }
}
