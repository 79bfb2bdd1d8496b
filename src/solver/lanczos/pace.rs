//! Whether storing the basis pays, on a first solve.
//!
//! New memory can cost far more than computing a column twice with a cheap H. Only the clock can
//! tell. It decides only what is kept, and a second pass gives the step the same bits.

use std::time::{Duration, Instant};

/// Times are compared over this many bytes, two huge pages, as a fault brings a whole one.
const WINDOW: usize = 4 << 20;
/// Storing stops if it has cost this many times the rest of the steps. A second pass costs them
/// once more; the other half is for re-solves, and for the noise of the clock.
const TOO_DEAR: u32 = 2;

#[derive(Default)]
pub struct MemoryPace {
    /// The start of this window, and the bytes and the time of its allocations.
    start: Option<Instant>,
    bytes: usize,
    spent: Duration,
    /// Whether the last window was too dear. One alone may have been held up by another process.
    warned: bool,
}

impl MemoryPace {
    /// A pace for vectors of this size, unless they are so small that reading the clock would show,
    /// or there is no clock.
    pub fn new(bytes: usize) -> Option<Self> {
        (bytes >= WINDOW / 64 && !cfg!(target_family = "wasm")).then(Self::default)
    }

    /// Notes an allocation that began at `began` and has just ended. Returns whether to stop storing.
    pub fn is_too_dear(&mut self, began: Instant, bytes: usize) -> bool {
        let now = Instant::now();
        // A window starts after an allocation, so that it has a whole step for each of its own.
        let Some(start) = self.start else {
            self.start = Some(now);
            return false;
        };
        self.bytes = self.bytes.saturating_add(bytes);
        self.spent += now - began;
        if self.bytes < WINDOW {
            return false;
        }
        let dear = self.spent > TOO_DEAR * (now - start).saturating_sub(self.spent);
        let confirmed = dear && self.warned;
        *self = Self { start: Some(now), warned: dear, ..Self::default() };
        confirmed
    }
}
