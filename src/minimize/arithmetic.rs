//! Sums, norms and allocation over all ranks.

use crate::solver::{CallbackError, Error, Space};

/// The most values in one sum.
const SUM_LEN: usize = 3;
/// Outside this range a sum of squares may have lost terms to underflow, or have overflowed.
const SAFE_SQUARES: std::ops::Range<f64> = 1e-280..1e300;
/// 2⁶⁰⁰, which brings the square of any other finite norm into range.
const RESCALE: f64 = f64::from_bits((1023 + 600) << 52);

pub fn blame(name: &'static str) -> impl FnOnce(CallbackError) -> Error {
    move |source| Error::Callback { name, source }
}

/// Sums this rank's shares with the others'. If any rank comes with an error, all fail.
#[inline(never)]
pub fn sum<S: Space, const N: usize>(
    space: &mut S,
    shares: Result<[f64; N], Error>,
) -> Result<[f64; N], Error> {
    let mut values = [0.0; SUM_LEN + 1];
    match &shares {
        Ok(shares) => values[..N].copy_from_slice(shares),
        Err(_) => values[N] = 1.0,
    }
    let summed = space.sum(&mut values[..=N]);
    shares?;
    summed.map_err(blame("vector space"))?;
    if values[N] != 0.0 {
        return Err(Error::OtherRank);
    }
    Ok(std::array::from_fn(|i| values[i]))
}

/// Fails if any rank has.
#[inline(never)]
pub fn agree<S: Space>(space: &mut S, result: Result<(), Error>) -> Result<(), Error> {
    sum(space, result.map(|()| [])).map(drop)
}

/// ‖v‖ at any scale, from ⟨v,v⟩ summed over the ranks.
#[inline(never)]
pub fn root<S: Space>(
    space: &mut S,
    square: f64,
    v: &S::Vector,
    scratch: &mut S::Vector,
) -> Result<f64, Error> {
    if SAFE_SQUARES.contains(&square) || square.is_nan() {
        return Ok(square.sqrt());
    }
    let factor = if square < 1.0 { RESCALE } else { 1.0 / RESCALE };
    space.combine(scratch, factor, v, 0.0);
    let [square] = sum(space, Ok([space.dot(scratch, scratch)]))?;
    Ok(square.sqrt() / factor)
}

/// ‖v‖ at any scale.
#[inline(never)]
pub fn norm<S: Space>(space: &mut S, v: &S::Vector, scratch: &mut S::Vector) -> Result<f64, Error> {
    let [square] = sum(space, Ok([space.dot(v, v)]))?;
    root(space, square, v, scratch)
}

/// `N` new vectors on every rank, or an error on every rank.
#[inline(never)]
pub fn allocate<S: Space, const N: usize>(space: &mut S) -> Result<[S::Buffer; N], Error> {
    let buffers: [_; N] = std::array::from_fn(|_| space.allocate());
    let complete = buffers.iter().all(Option::is_some);
    agree(space, complete.then_some(()).ok_or(Error::OutOfMemory))?;
    Ok(buffers.map(|buffer| buffer.expect("all are there")))
}
