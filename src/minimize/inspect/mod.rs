//! Questions about the objective at one point, outside a run: are its derivatives right, and what
//! is the inverse of its Hessian?
//!
//! `site` evaluates along a line through the point, and `ladder` finds the step at which
//! differences along that line are best. `check` and `solve` are built on those two.

mod check;
mod cholesky;
mod conjugate;
mod formula;
mod hessian;
mod ladder;
mod site;
mod solve;
mod solved;

pub use check::{Check, Mismatch};
pub use site::Place;
pub use solved::Solved;
pub(crate) use {check::check, site::Site, solve::solve};

use crate::solver::arithmetic::{agree, make_room};
use crate::solver::{Error, Space};

/// `len` copies of an item on every rank, or an error on every rank.
fn filled<T: Clone>(space: &mut impl Space, len: usize, item: T) -> Result<Vec<T>, Error> {
    let mut items = Vec::new();
    agree(space, make_room(&mut items, len).then_some(()).ok_or(Error::OutOfMemory))?;
    items.resize(len, item);
    Ok(items)
}
