//! Checks that all ranks have the same settings. Otherwise their sums would not match, and hang.

use crate::solver::arithmetic::sum;
use crate::solver::{Error, Space};

/// Fails on all ranks, with the words of the first setting in which any two differ.
pub fn require<S: Space>(space: &mut S, settings: &[(f64, &'static str)]) -> Result<(), Error> {
    if !space.is_distributed() {
        return Ok(());
    }
    let together = settings.iter().fold(0, |hash, (number, _)| mix(hash, *number));
    if is_shared(space, together)? {
        return Ok(());
    }
    for (number, words) in settings {
        if !is_shared(space, mix(0, *number))? {
            return Err(Error::InvalidInput(words));
        }
    }
    Ok(())
}

fn mix(hash: u64, number: f64) -> u64 {
    // Adding 0 makes −0 the same as 0.
    let bits = (hash ^ (number + 0.0).to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (bits ^ (bits >> 32)).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

/// Numbers are all equal just if their variance is 0. With 16 bits the sums for it are exact.
fn is_shared<S: Space>(space: &mut S, hash: u64) -> Result<bool, Error> {
    let [a, b, c] = [16, 32, 48].map(|shift| f64::from((hash >> shift) as u16));
    let sums = sum(space, Ok([1.0, a, a * a, b, b * b, c, c * c]))?.map(|sum| sum as u128);
    Ok(sums[1..].chunks(2).all(|sums_of| sums_of[0] * sums_of[0] == sums[0] * sums_of[1]))
}
