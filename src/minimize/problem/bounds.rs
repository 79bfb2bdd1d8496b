//! The box l ≤ x ≤ u, and the face of it that the iterate stands on.
//!
//! A variable is active if it is on a bound. It is fixed if the gradient also pushes it outwards,
//! or if l = u, and free otherwise. Every operation here is local to a rank, but for its sums.

use super::point::Point;
use crate::minimize::vectors::{read, write};
use crate::solver::arithmetic::{allocate, sum};
use crate::solver::{Error, Space};

/// A variable that reaches its bound beyond this share of a step does so at the end of it.
const AT_THE_END: f64 = 1.0 - 1e-6;
/// A bound of this size, such as the largest number, is meant to be infinite. It holds all the same.
const OUT_OF_REACH: f64 = 1e100;

/// This rank's entries of l and u, as the caller gives them. `None` stands for infinite ones.
#[derive(Clone, Copy)]
pub struct Bounds<'a> {
    lower: Option<&'a [f64]>,
    upper: Option<&'a [f64]>,
}

impl<'a> Bounds<'a> {
    /// A run checks them, so that all ranks fail together.
    pub fn new(lower: Option<&'a [f64]>, upper: Option<&'a [f64]>) -> Self {
        Self { lower, upper }
    }

    fn at(&self, index: usize) -> [f64; 2] {
        let lower = self.lower.map_or(f64::NEG_INFINITY, |lower| lower[index]);
        [lower, self.upper.map_or(f64::INFINITY, |upper| upper[index])]
    }

    /// Checks the bounds on `len` variables. Returns how many are finite, their sum in size, and how
    /// many are not.
    fn check(&self, len: usize) -> Result<[f64; 3], Error> {
        let invalid = |index, fault| Err(Error::InvalidBound { index, fault });
        for given in [self.lower, self.upper].into_iter().flatten() {
            if given.len() != len {
                let fault = if given.len() < len { "are missing" } else { "have no variable" };
                return invalid(given.len().min(len), fault);
            }
        }
        let (mut finite, mut extent) = (0.0, 0.0);
        for index in 0..len {
            let [lower, upper] = self.at(index);
            if lower.is_nan() || upper.is_nan() {
                return invalid(index, "hold a NaN");
            } else if lower > upper {
                return invalid(index, "have the lower above the upper");
            } else if lower == f64::INFINITY || upper == f64::NEG_INFINITY {
                return invalid(index, "allow no finite value");
            }
            for bound in [lower, upper].into_iter().filter(|bound| bound.is_finite()) {
                finite += 1.0;
                extent += if bound.abs() < OUT_OF_REACH { bound.abs() } else { 0.0 };
            }
        }
        Ok([finite, extent, 2.0 * len as f64 - finite])
    }
}

/// What clipping has done to a step.
#[derive(Clone, Copy, Default)]
pub struct Clipping {
    /// Whether any entry has changed.
    pub bent: bool,
    /// The share of the step at which a variable typically met its bound: the geometric mean over
    /// those that did so on the way, if there are any.
    pub breakpoint: Option<f64>,
}

/// Checked bounds, of which some are finite on some rank.
pub struct Region<S: Space> {
    lower: S::Buffer,
    upper: S::Buffer,
    extent: f64,
    is_closed: bool,
    /// For the iterate: 1 for each free variable, and 0 for each fixed one.
    mask: S::Buffer,
    projected_gradient: S::Buffer,
    /// That of a point which is not the iterate yet.
    projected_elsewhere: S::Buffer,
    /// Whether any rank has a fixed variable.
    any_fixed: bool,
}

impl<S: Space> Region<S> {
    /// `None` if no bound is finite. The space must show the entries of x.
    pub fn new(space: &mut S, bounds: Bounds, x: &S::Vector) -> Result<Option<Self>, Error> {
        let [finite, extent, infinite] = sum(space, bounds.check(read(space, x).len()))?;
        if finite == 0.0 {
            return Ok(None);
        }
        let [mut lower, mut upper, mask, projected_gradient, projected_elsewhere] =
            allocate(space)?;
        let sides = write(space, &mut lower).iter_mut().zip(write(space, &mut upper));
        for (index, (lower, upper)) in sides.enumerate() {
            [*lower, *upper] = bounds.at(index);
        }
        let is_closed = infinite == 0.0;
        Ok(Some(Self {
            lower,
            upper,
            extent,
            is_closed,
            mask,
            projected_gradient,
            projected_elsewhere,
            any_fixed: false,
        }))
    }

    /// Whether every bound is finite.
    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    /// [l, u] for one variable.
    pub fn range(&self, space: &S, index: usize) -> [f64; 2] {
        [read(space, &self.lower)[index], read(space, &self.upper)[index]]
    }

    /// A length that reaches any bound from the origin.
    pub fn extent(&self) -> f64 {
        self.extent
    }

    /// [l, u] for each variable.
    pub fn ranges(&self, space: &S) -> impl Iterator<Item = [f64; 2]> + use<'_, S> {
        let sides = read(space, &self.lower).iter().zip(read(space, &self.upper));
        sides.map(|(&lower, &upper)| [lower, upper])
    }

    /// Whether each variable is free at the iterate.
    pub fn freedom(&self, space: &S) -> impl Iterator<Item = bool> + use<'_, S> {
        read(space, &self.mask).iter().map(|&mask| mask != 0.0)
    }

    /// Moves x to the nearest point of the box.
    pub fn clip(&self, space: &S, x: &mut S::Vector) {
        for (x, [lower, upper]) in write(space, x).iter_mut().zip(self.ranges(space)) {
            *x = x.clamp(lower, upper);
        }
    }

    /// The same for the end of a step that starts inside the box.
    pub fn clip_step(
        &self,
        space: &mut S,
        start: &S::Vector,
        end: &mut S::Vector,
    ) -> Result<Clipping, Error> {
        let (mut clipped, mut met, mut logarithms) = (0.0, 0.0, 0.0);
        let ends = write(space, end).iter_mut().zip(read(space, start));
        for ((end, start), [lower, upper]) in ends.zip(self.ranges(space)) {
            if *end < lower || *end > upper {
                let bound = end.clamp(lower, upper);
                let share = (bound - start) / (*end - start);
                if share > 0.0 && share < AT_THE_END {
                    met += 1.0;
                    logarithms += share.ln();
                }
                clipped += 1.0;
                *end = bound;
            }
        }
        let [clipped, met, logarithms] = sum(space, Ok([clipped, met, logarithms]))?;
        let breakpoint = (met > 0.0).then(|| (logarithms / met).exp());
        Ok(Clipping { bent: clipped > 0.0, breakpoint })
    }

    /// The projected gradient at any point, and the number of this rank's active variables.
    pub fn project_gradient(&mut self, space: &S, at: &Point<S>) -> (&S::Vector, usize) {
        let mut active = 0;
        let point = read(space, &at.x).iter().zip(read(space, &at.gradient));
        let sides = read(space, &self.lower).iter().zip(read(space, &self.upper));
        let results = write(space, &mut self.projected_elsewhere).iter_mut().zip(sides);
        for ((projected, (&lower, &upper)), (&x, &gradient)) in results.zip(point) {
            *projected = if is_fixed(x, gradient, [lower, upper]) { 0.0 } else { gradient };
            active += usize::from((x == lower) | (x == upper));
        }
        (&self.projected_elsewhere, active)
    }

    /// Makes a point the iterate, whose face the methods below refer to.
    pub fn stand_at(&mut self, space: &mut S, at: &Point<S>) -> Result<(), Error> {
        let mut fixed = 0_usize;
        let point = read(space, &at.x).iter().zip(read(space, &at.gradient));
        let sides = read(space, &self.lower).iter().zip(read(space, &self.upper));
        let projected = write(space, &mut self.projected_gradient);
        let results = write(space, &mut self.mask).iter_mut().zip(projected);
        for (((mask, projected), (&x, &gradient)), (&lower, &upper)) in
            results.zip(point).zip(sides)
        {
            let stays = is_fixed(x, gradient, [lower, upper]);
            *mask = if stays { 0.0 } else { 1.0 };
            *projected = if stays { 0.0 } else { gradient };
            fixed += usize::from(stays);
        }
        self.any_fixed = sum(space, Ok([fixed as f64]))? != [0.0];
        Ok(())
    }

    pub fn projected_gradient(&self) -> &S::Vector {
        &self.projected_gradient
    }

    pub fn any_fixed(&self) -> bool {
        self.any_fixed
    }

    /// Sets the entries of the fixed variables to 0, even those that are not finite.
    pub fn restrict(&self, space: &S, v: &mut S::Vector) {
        if self.any_fixed {
            for (v, free) in write(space, v).iter_mut().zip(self.freedom(space)) {
                *v = if free { *v } else { 0.0 };
            }
        }
    }
}

/// It has no branches, so that its loops run in vector registers.
fn is_fixed(x: f64, gradient: f64, [lower, upper]: [f64; 2]) -> bool {
    ((x == lower) & (gradient > 0.0)) | ((x == upper) & (gradient < 0.0)) | (lower == upper)
}
