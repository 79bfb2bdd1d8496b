//! The entries of vectors, for code that runs only on a space that shows them.

use crate::solver::Space;

/// This rank's entries of v. A space that hides them gives none.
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
