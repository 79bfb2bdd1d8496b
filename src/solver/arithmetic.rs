//! Sums, norms and allocation over all ranks, for the solver and the minimiser alike.
//!
//! A rank that fails must not leave the others waiting. So each sum has one more value, which
//! counts the ranks that have failed, and all ranks return an error from the same sum.

use super::{CallbackError, Error, Space};
use std::ops::Range;

/// The most values in a sum of fixed length.
pub const SUM_LEN: usize = 7;
/// Squares in this range have lost nothing to underflow, and can be summed over any number of ranks.
const SAFE_SQUARES: Range<f64> = 1e-280..1e280;
/// 2⁶⁰⁰. It, or its inverse, takes any number whose square is not safe to one whose square is.
const RESCALE: f64 = f64::from_bits((1023 + 600) << 52);

/// What a rank without memory adds to the count of failures. The count stays below 1 unless a rank
/// has failed in another way.
const SHORTAGE: f64 = 1.0 / (1u64 << 40) as f64;
/// The least dimension to allow for in a space that does not give its own. Too large a guess only
/// makes the solver check more. A larger one would change the recurrence on small problems.
const ASSUMED_DIMENSION: f64 = 8192.0;

/// Makes an [`Error`] of what the callback of this name has returned.
pub fn blame(name: &'static str) -> impl FnOnce(CallbackError) -> Error {
    move |source| Error::Callback { name, source }
}

/// Sums `values` over the ranks. The last entry is overwritten to count the failures, and `fault`
/// is this rank's, which is taken.
#[inline(always)]
pub fn sum_in_place<S: Space>(
    space: &mut S,
    values: &mut [f64],
    fault: &mut Option<Error>,
) -> Result<(), Error> {
    let last = values.len() - 1;
    values[last] = match fault {
        None => 0.0,
        Some(Error::OutOfMemory) => SHORTAGE,
        Some(_) => 1.0,
    };
    let summed = space.sum(values);
    if fault.is_some() {
        return fault.take().map_or(Ok(()), Err);
    }
    summed.map_err(blame("vector space"))?;
    if values[last] == 0.0 { Ok(()) } else { Err(Error::OtherRank) }
}

/// Whether this count of failures says that memory, and nothing else, has failed.
pub fn is_shortage(failures: f64) -> bool {
    0.0 < failures && failures < 1.0
}

/// The shares, followed by room for the count of failures.
pub fn padded<const N: usize>(shares: [f64; N]) -> [f64; SUM_LEN + 1] {
    const { assert!(N <= SUM_LEN) };
    std::array::from_fn(|i| if i < N { shares[i] } else { 0.0 })
}

/// Sums this rank's shares with the others'. If any rank comes with an error, all fail.
pub fn sum<S: Space, const N: usize>(
    space: &mut S,
    shares: Result<[f64; N], Error>,
) -> Result<[f64; N], Error> {
    let mut values = padded(*shares.as_ref().unwrap_or(&[0.0; N]));
    sum_in_place(space, &mut values[..=N], &mut shares.err())?;
    Ok(std::array::from_fn(|i| values[i]))
}

/// Fails if any rank has.
pub fn agree<S: Space>(space: &mut S, result: Result<(), Error>) -> Result<(), Error> {
    sum(space, result.map(|()| [])).map(drop)
}

/// This rank's shares of the two sums that [`dimension_from`] needs.
pub fn dimension_shares(space: &impl Space) -> [f64; 2] {
    let entries = space.dimension().unwrap_or(space.bytes() / size_of::<f64>());
    [entries as f64, f64::from(space.dimension().is_none())]
}

/// The number of variables over all ranks, or a guess that errs upwards. It is at least 1.
pub fn dimension_from([entries, unknown]: [f64; 2]) -> f64 {
    entries.max(if unknown > 0.0 { ASSUMED_DIMENSION } else { 1.0 })
}

/// A share of a square that may have overflowed, made finite. [`rescaling`] still sees its size.
pub fn clipped(square: f64) -> f64 {
    square.min(SAFE_SQUARES.end)
}

/// The power of two by which to multiply a vector whose square may have underflowed or overflowed,
/// or `None` if the square can be used as it is.
pub fn rescaling(square: f64) -> Option<f64> {
    match square {
        _ if SAFE_SQUARES.contains(&square) || square.is_nan() => None,
        ..1.0 => Some(RESCALE),
        _ => Some(1.0 / RESCALE),
    }
}

/// ‖v‖ at any scale, from ⟨v,v⟩ summed over the ranks.
pub fn root<S: Space>(
    space: &mut S,
    square: f64,
    v: &S::Vector,
    scratch: &mut S::Vector,
) -> Result<f64, Error> {
    let Some(factor) = rescaling(square) else { return Ok(square.sqrt()) };
    space.combine(scratch, factor, v, 0.0);
    let [square] = sum(space, Ok([space.dot(scratch, scratch)]))?;
    Ok(square.sqrt() / factor)
}

/// The power of two at or below x, or 1 if x is zero. Scaling by it is exact.
#[inline]
pub fn power_of_two(x: f64) -> f64 {
    if x == 0.0 {
        return 1.0;
    }
    let exponent = ((x.to_bits() >> 52) & 0x7ff).clamp(1, 2045);
    f64::from_bits(exponent << 52)
}

/// Makes room for `len` items in all, and says whether there was memory.
pub fn make_room<T>(items: &mut Vec<T>, len: usize) -> bool {
    items.try_reserve(len.saturating_sub(items.len())).is_ok()
}

/// `N` new vectors on every rank, or an error on every rank.
pub fn allocate<S: Space, const N: usize>(space: &mut S) -> Result<[S::Buffer; N], Error> {
    let buffers: [_; N] = std::array::from_fn(|_| space.allocate());
    let complete = buffers.iter().all(Option::is_some);
    agree(space, complete.then_some(()).ok_or(Error::OutOfMemory))?;
    Ok(buffers.map(|buffer| buffer.expect("all are there")))
}
