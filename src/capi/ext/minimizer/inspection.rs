//! The check of the derivatives and the solve with the Hessian, on the caller's arrays.

use super::objective::CObjective;
use super::{BoundArrays, MinimizerLayer, in_whole_vector, input};
use crate::capi::ext::handle::{Handle, State};
use crate::capi::ext::space::CSpace;
use crate::capi::types::trlib_int_t;
use crate::minimize::{Check, Place, Site, Solved, inspect};
use crate::solver::Error;
use crate::solver::arithmetic::{agree, blame, make_room};
use std::alloc::Layout;
use std::slice;

/// Asks a question at x.
///
/// # Safety
/// The arrays must be NULL or hold n entries, and the callbacks must be as documented.
unsafe fn ask<T>(
    handle: &Handle,
    state: &mut State,
    (bounds, x): (BoundArrays, *const f64),
    question: impl FnOnce(Site<CSpace>, bool) -> Result<T, Error>,
) -> Result<T, Error> {
    let State { n, host, preconditioner, .. } = *state;
    let MinimizerLayer { callbacks, settings, .. } = MinimizerLayer::of(&mut state.layer)?;
    let (functions, space) = (*callbacks, &mut state.space);
    // SAFETY: by this function's contract.
    let input = |data: *const f64| unsafe { input(data, n) };
    let offset = space.dense.offset;
    // A failure may be left over from an earlier call that ended with another error.
    let _ = space.take_failure();
    agree(space, input(x).map(drop).ok_or(Error::InvalidInput("x is NULL")))?;
    let mut place = Place::at(input(x).unwrap_or_default()).with_offset(offset as usize);
    place.bounds = bounds.map(|side| input(side).filter(|_| !side.is_null()));
    let objective =
        &mut CObjective { host, functions, preconditioner, settings, handle, dimension: None };
    let site = Site::new(space, objective, &settings.options(), place);
    let site = site.map_err(|error| in_whole_vector(error, offset))?;
    let answer = question(site, functions.diagonal.is_set())?;
    space.take_failure().map(|()| answer).map_err(blame("vector space"))
}

/// # Safety
/// As for [`ask`].
pub unsafe fn check_derivatives(
    handle: &Handle,
    state: &mut State,
    at: (BoundArrays, *const f64),
) -> Result<Check, Error> {
    // SAFETY: by this function's contract.
    let check = unsafe { ask(handle, state, at, |site, _| inspect::check(site)) };
    MinimizerLayer::of(&mut state.layer)?.check = check.as_ref().ok().copied();
    check
}

/// # Safety
/// As for [`ask`]. `b` and `y` must be NULL or hold `count` times n entries. They may be one array,
/// but may overlap in no other way, nor with the others.
pub unsafe fn solve_hessian(
    handle: &Handle,
    state: &mut State,
    at: (BoundArrays, *const f64),
    count: trlib_int_t,
    (b, y): (*const f64, *mut f64),
) -> Result<Solved, Error> {
    let n = state.n;
    let fits =
        |&count: &usize| count.checked_mul(n).is_some_and(|len| Layout::array::<f64>(len).is_ok());
    let count = usize::try_from(count).ok().filter(fits);
    let count = match count {
        None => Err("the count is negative or too large"),
        Some(count) if count * n > 0 && (b.is_null() || y.is_null()) => Err("an array is NULL"),
        Some(count) => Ok(count),
    };
    let solve = |mut site: Site<CSpace>, diagonal| {
        agree(site.space(), count.map(drop).map_err(Error::InvalidInput))?;
        let count = count.unwrap_or(0);
        let mut sides: Vec<&mut [f64]> = Vec::new();
        let mut filled = make_room(&mut sides, count).then_some(()).ok_or(Error::OutOfMemory);
        for first in (0..count).map(|side| side * n) {
            if filled.is_err() {
                break;
            } else if n == 0 {
                sides.push(&mut []);
                continue;
            }
            // SAFETY: by this function's contract. b is read only if it is not y.
            unsafe {
                let side = slice::from_raw_parts_mut(y.add(first), n);
                if b != y.cast_const() {
                    let copied = site.space().deliver(side, slice::from_raw_parts(b.add(first), n));
                    filled = copied.map_err(blame("vector space"));
                }
                sides.push(side);
            }
        }
        agree(site.space(), filled)?;
        inspect::solve(site, diagonal, &mut sides)
    };
    // SAFETY: by this function's contract.
    unsafe { ask(handle, state, at, solve) }
}
