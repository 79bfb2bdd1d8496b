//! The box l ≤ x ≤ u, and the face of it that the iterate stands on.
//!
//! A variable is active if it is on a bound. It is fixed if the gradient also pushes it outwards,
//! or if l = u, and free otherwise. Every operation here is local to a rank, but for its sums.

use super::point::Point;
use crate::minimize::vectors::{norm_from, read, write};
use crate::solver::arithmetic::{allocate, rescaling, sum};
use crate::solver::columns::mask_off;
use crate::solver::{Error, Formula, Lanes, Space, sweep};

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

/// Checked bounds, of which some are finite on some rank.
pub struct Region<S: Space> {
    lower: S::Buffer,
    upper: S::Buffer,
    extent: f64,
    is_closed: bool,
    /// For the iterate: 1 for each free variable, and 0 for each fixed one.
    mask: S::Buffer,
    projected_gradient: S::Buffer,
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
        let [mut lower, mut upper, mask, projected_gradient] = allocate(space)?;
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

    /// l and u.
    pub fn sides(&self) -> [&S::Vector; 2] {
        [&self.lower, &self.upper]
    }

    /// 0 for each variable that is fixed at the iterate, and 1 for the others. `None` if all are free.
    pub fn mask(&self) -> Option<&S::Vector> {
        self.any_fixed.then_some(&self.mask)
    }

    /// Moves x to the nearest point of the box.
    pub fn clip(&self, space: &S, x: &mut S::Vector) {
        for (x, [lower, upper]) in write(space, x).iter_mut().zip(self.ranges(space)) {
            *x = x.clamp(lower, upper);
        }
    }

    /// The share of the step t·d from x at which a variable typically meets its bound: the geometric
    /// mean over those that do so on the way, if there are any.
    pub fn breakpoint(
        &self,
        space: &mut S,
        x: &S::Vector,
        t: f64,
        d: &S::Vector,
    ) -> Result<Option<f64>, Error> {
        let (mut met, mut logarithms) = (0.0, 0.0);
        let moves = read(space, x).iter().zip(read(space, d));
        for ((start, d), [lower, upper]) in moves.zip(self.ranges(space)) {
            let end = start + t * d;
            if end < lower || end > upper {
                let share = (end.clamp(lower, upper) - start) / (end - start);
                if share > 0.0 && share < AT_THE_END {
                    met += 1.0;
                    logarithms += share.ln();
                }
            }
        }
        let [met, logarithms] = sum(space, Ok([met, logarithms]))?;
        Ok((met > 0.0).then(|| (logarithms / met).exp()))
    }

    /// The norm of the projected gradient at any point, and the number of active variables.
    pub fn measure(&self, space: &mut S, at: &Point<S>) -> Result<(f64, usize), Error> {
        let inputs = [&*at.x, &at.gradient, &self.lower, &self.upper];
        let [square, active] = sum(space, Ok(sweep(space, Face, inputs, [])))?;
        if rescaling(square).is_none() {
            return Ok((square.sqrt(), active as usize));
        }
        let [mut mask, mut projected] = allocate(space)?;
        sweep(space, Face, inputs, [&mut mask, &mut projected]);
        Ok((norm_from(space, square, &projected)?, active as usize))
    }

    /// Makes a point the iterate, whose face the methods below refer to.
    pub fn stand_at(&mut self, space: &mut S, at: &Point<S>) -> Result<(), Error> {
        let inputs = [&*at.x, &at.gradient, &self.lower, &self.upper];
        let fixed = sweep(space, Face, inputs, [&mut self.mask, &mut self.projected_gradient]);
        self.any_fixed = sum(space, Ok(fixed))? != [0.0];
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
        if let Some(mask) = self.mask() {
            mask_off(space, mask, v);
        }
    }
}

/// Loops over x, the gradient, l and u.
#[derive(Clone, Copy)]
struct Face;

/// 1 for a free variable, and 0 for a fixed one.
#[inline(always)]
fn freedom<V: Lanes>([x, gradient, lower, upper]: [V; 4]) -> V {
    let (zero, one) = (V::from(0.0), V::from(1.0));
    let has_room = lower.if_equal(upper, zero, one);
    let may_rise = x.if_equal(upper, gradient, zero).if_less(zero, zero, has_room);
    zero.if_less(x.if_equal(lower, gradient, zero), zero, may_rise)
}

impl Formula<4, 0, 2> for Face {
    /// The square of the projected gradient, and the number of active variables.
    #[inline(always)]
    fn apply<V: Lanes>(self, inputs: [V; 4], _: &mut [V; 0]) -> [V; 2] {
        let ([x, gradient, lower, upper], one) = (inputs, V::from(1.0));
        let projected = gradient.masked(freedom(inputs));
        [projected * projected, x.if_equal(lower, one, x.if_equal(upper, one, 0.0.into()))]
    }
}

impl Formula<4, 2, 1> for Face {
    /// Sets the mask and the projected gradient, and counts the fixed variables.
    #[inline(always)]
    fn apply<V: Lanes>(self, inputs: [V; 4], [mask, projected]: &mut [V; 2]) -> [V; 1] {
        *mask = freedom(inputs);
        *projected = inputs[1].masked(*mask);
        [V::from(1.0) - *mask]
    }
}
