//! A run on the solver's space, from the caller's arrays and back to them.

use super::ending::Ended;
use super::objective::CObjective;
use super::{BoundArrays, MinimizerLayer, in_whole_vector, input, table};
use crate::capi::ext::handle::{Handle, State};
use crate::capi::ext::solver::types::TRLIB_EXT_DIMENSION;
use crate::capi::ext::space::CSpace;
use crate::minimize::{Bounds, Caller, Entries, NOTHING_TO_RESUME, Options, Session};
use crate::solver::arithmetic::agree;
use crate::solver::{Error, Progress};
use std::slice;

#[derive(Clone, Copy)]
pub enum Begin {
    Anew(Option<BoundArrays>),
    Resume,
}

/// # Safety
/// The arrays must be NULL or hold n entries, and the callbacks must be as documented.
pub unsafe fn run(
    handle: &Handle,
    state: &mut State,
    begin: Begin,
    [x, gradient]: [*mut f64; 2],
) -> Result<Ended, Error> {
    let dimension = state.get(TRLIB_EXT_DIMENSION);
    let State { n, host, preconditioner, progress, .. } = *state;
    let State { space, subproblem, layer, .. } = state;
    let MinimizerLayer { callbacks, settings, report, paused, .. } = MinimizerLayer::of(layer)?;
    let (functions, options) = (*callbacks, &settings.options());
    let has_diagonal = functions.diagonal.is_set();
    // SAFETY: by this function's contract. Nothing is written while the run holds these.
    let input = |data: *const f64| unsafe { input(data, n) };
    let start = input(x);
    let refusal = if has_diagonal && (preconditioner.is_set() || space.algebra.is_some()) {
        Err(Error::InvalidInput("a diagonal goes with no preconditioner or algebra"))
    } else if start.is_none() {
        Err(Error::InvalidInput("x is NULL"))
    } else if matches!(begin, Begin::Resume) && paused.is_none() {
        Err(NOTHING_TO_RESUME)
    } else {
        check_algebra(space, options, begin)
    };
    // A failure may be left over from an earlier call that ended with another error.
    let _ = space.take_failure();
    // A rank that left alone would keep the others waiting.
    agree(space, refusal)?;
    let offset = space.dense.offset;
    // SAFETY: by this function's contract.
    let mut observer = |seen: &Progress| unsafe { progress.observe(host, seen) };
    let mut caller = Caller {
        space,
        subproblem,
        objective: &mut CObjective { host, functions, preconditioner, settings, handle, dimension },
        options,
        observer: progress.is_set().then_some(&mut observer),
        // SAFETY: by this function's contract.
        print: &mut |line| unsafe { table::print(host, functions.printer, line) },
    };
    let session = match begin {
        Begin::Anew(bounds) => {
            let bounds = bounds.map(|[lower, upper]| Bounds::new(input(lower), input(upper)));
            let diagonal = has_diagonal.then_some(Entries::OF_SLICES);
            // Two runs would take twice the memory.
            *paused = None;
            let mut session =
                Session::new(&mut caller, bounds, diagonal, start.unwrap_or_default())
                    .map_err(|error| in_whole_vector(error, offset))?;
            session.prepare(&mut caller)?;
            paused.insert(session)
        }
        Begin::Resume => {
            let session = paused.as_mut().ok_or(NOTHING_TO_RESUME)?;
            session.prepare(&mut caller).map(|()| session)?
        }
    };
    *report = None;
    let ending = session.go(caller);
    let deliver = |data: *mut f64, vector: &[f64]| {
        if n == 0 || data.is_null() {
            return space.take_failure();
        }
        // SAFETY: by this function's contract. No other slice of the caller's is still in use.
        space.deliver(unsafe { slice::from_raw_parts_mut(data, n) }, vector)
    };
    let delivered = deliver(x, &session.result().x);
    let ending = ending.and_then(|ending| {
        let delivered = delivered.and_then(|()| deliver(gradient, &session.result().gradient));
        delivered
            .map(|()| ending)
            .map_err(|source| Error::Callback { name: "vector space", source })
    });
    if ending.is_err() || !session.can_go_on() {
        *paused = None;
        subproblem.forget();
    }
    let (outcome, last) = ending?;
    Ok(Ended { outcome, report: *report.insert(last) })
}

/// Refuses what the caller's own arithmetic cannot do, in the words of the C interface.
fn check_algebra(space: &CSpace, options: &Options, begin: Begin) -> Result<(), Error> {
    if options.leave_saddles && !space.can_randomize() {
        return Err(Error::InvalidInput("leaving saddles needs the algebra's randomize"));
    }
    if matches!(begin, Begin::Anew(Some(_))) && space.algebra.is_some() {
        return Err(Error::InvalidInput(
            "bounds need the entries of x, which trlib_ext_set_algebra hides",
        ));
    }
    Ok(())
}
