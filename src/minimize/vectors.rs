//! What the minimiser does with vectors besides the operations of [`Space`].

use crate::solver::arithmetic::{allocate, rescaling, root, sum};
use crate::solver::{Error, Space};

/// This rank's entries of v, for code that runs only on a space that shows them.
pub fn read<'v, S: Space>(space: &S, v: &'v S::Vector) -> &'v [f64] {
    let entries = space.entries(v);
    debug_assert!(entries.is_some(), "the space hides its entries");
    entries.unwrap_or_default()
}

/// The same, to change them.
pub fn write<'v, S: Space>(space: &S, v: &'v mut S::Vector) -> &'v mut [f64] {
    let entries = space.entries_mut(v);
    debug_assert!(entries.is_some(), "the space hides its entries");
    entries.unwrap_or_default()
}

/// ⟨x,y⟩ over all ranks.
pub fn dot<S: Space>(space: &mut S, x: &S::Vector, y: &S::Vector) -> Result<f64, Error> {
    sum(space, Ok([space.dot(x, y)])).map(|[product]| product)
}

/// ‖v‖ at any scale, from ⟨v,v⟩ over all ranks. Only extreme scales need another vector.
pub fn norm_from<S: Space>(space: &mut S, square: f64, v: &S::Vector) -> Result<f64, Error> {
    if rescaling(square).is_none() {
        return Ok(square.sqrt());
    }
    let [mut scratch] = allocate(space)?;
    let norm = root(space, square, v, &mut scratch)?;
    // Arithmetic in single precision overflows on the factor itself.
    Ok(if !norm.is_finite() && square.is_finite() { square.sqrt() } else { norm })
}

/// ‖v‖ at any scale.
pub fn norm<S: Space>(space: &mut S, v: &S::Vector) -> Result<f64, Error> {
    let square = dot(space, v, v)?;
    norm_from(space, square, v)
}

/// The largest of the ranks' numbers, which must not be negative. A space can only sum, so each
/// round drops the ranks that are not above the mean of those that are left.
pub fn largest<S: Space>(space: &mut S, own: f64) -> Result<f64, Error> {
    let (mut mean, mut left) = (0.0, f64::INFINITY);
    while space.is_distributed() {
        let shares = if own > mean { [1.0, own] } else { [0.0; 2] };
        let [count, total] = sum(space, Ok(shares))?;
        // A count that has not fallen means that these ranks differ by less than the sum's rounding.
        if count == 0.0 || count == left {
            return Ok(mean);
        }
        (mean, left) = (total / count, count);
    }
    Ok(own)
}

/// The largest of some numbers, or 0. It ignores NaN.
pub fn most(numbers: impl Iterator<Item = f64>) -> f64 {
    numbers.fold(0.0, |most, number| if number > most { number } else { most })
}
