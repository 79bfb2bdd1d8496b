//! The preconditioner that the Hessian's diagonal gives.
//!
//! M holds the sizes of its entries over their geometric mean. So det M is about 1, and the radius
//! keeps the units of x, whatever those of f.

use super::bounds::Region;
use crate::minimize::objective::Objective;
use crate::solver::arithmetic::{allocate, blame, sum};
use crate::solver::{Error, Space};

/// An entry that passes through 0 would open the region without limit in its direction. So it falls
/// to no less than this share at a time. Moré's scaling for least squares never lets it fall; 0, 0.25
/// and 0.9 were compared by `benches/cutest/run --methods minimize minimize-diagonal`.
const FASTEST_FALL: f64 = 0.5;
/// The range of M's entries. The lower end is about √ε; the upper one only prevents underflow.
const RANGE: [f64; 2] = [1e-32, 1e32];

/// [`Space`] has no operations on entries, so the diagonal brings its own view of them.
pub struct Entries<V: ?Sized> {
    of: fn(&V) -> &[f64],
    of_mut: fn(&mut V) -> &mut [f64],
}

impl Entries<[f64]> {
    pub const OF_SLICES: Self = Self { of: |v| v, of_mut: |v| v };
}

impl<V: ?Sized> Clone for Entries<V> {
    fn clone(&self) -> Self {
        Self { of: self.of, of_mut: self.of_mut }
    }
}

pub struct Jacobi<S: Space> {
    entries: Entries<S::Vector>,
    /// That of M⁻¹.
    inverse: S::Buffer,
    /// The caller's diagonal, as it comes.
    given: S::Buffer,
    /// The geometric mean, once there has been a diagonal.
    mean: Option<f64>,
}

impl<S: Space> Jacobi<S> {
    pub fn new(space: &mut S, entries: Entries<S::Vector>) -> Result<Self, Error> {
        allocate(space).map(|[inverse, given]| Self { entries, inverse, given, mean: None })
    }

    /// Makes M from the diagonal at x. An entry of 0 says nothing of the scale, and counts as the mean.
    pub fn renew(
        &mut self,
        space: &mut S,
        objective: &mut dyn Objective<S::Vector>,
        region: Option<&Region<S>>,
        x: &S::Vector,
    ) -> Result<(), Error> {
        let given = &mut *self.given;
        let called = objective.diagonal(x, given).map_err(blame("diagonal"));
        // The entry of a fixed variable plays no part, and need not be finite.
        region.inspect(|region| region.restrict(space, given));
        let (sizes, inverse) =
            ((self.entries.of_mut)(given), (self.entries.of_mut)(&mut self.inverse));
        let (mut logarithms, mut count) = (0.0, 0.0);
        for (size, old) in sizes.iter_mut().zip(&*inverse) {
            let least = self.mean.map_or(0.0, |mean| FASTEST_FALL * mean / old);
            // Not `max`, which would drop a NaN.
            *size = if size.abs() < least { least } else { size.abs() };
            if *size != 0.0 {
                (logarithms, count) = (logarithms + size.ln(), count + 1.0);
            }
        }
        let [logarithms, count] = sum(space, called.map(|()| [logarithms, count]))?;
        if !logarithms.is_finite() {
            return Err(Error::NotFinite("the Hessian's diagonal"));
        }
        let mean = (logarithms / count.max(1.0)).exp();
        self.mean = (count > 0.0).then_some(mean);
        for (entry, &size) in inverse.iter_mut().zip(&*sizes) {
            *entry = if size == 0.0 { 1.0 } else { 1.0 / (size / mean).clamp(RANGE[0], RANGE[1]) };
        }
        Ok(())
    }

    /// Sets `product` to M⁻¹v.
    pub fn apply(&self, v: &S::Vector, product: &mut S::Vector) {
        let factors = (self.entries.of)(&self.inverse).iter().zip((self.entries.of)(v));
        (self.entries.of_mut)(product).iter_mut().zip(factors).for_each(|(y, (d, v))| *y = d * v);
    }
}
