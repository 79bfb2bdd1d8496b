//! Where the columns of the basis are stored.
//!
//! The first ones, as many as the memory budget allows, keep their places. Later ones take turns in
//! three more places, which is all that the recurrence needs.

use super::pace::MemoryPace;
use crate::solver::operators::Operators;
use crate::solver::{Error, Space};
use std::ops::Range;
use std::time::Instant;

const ROTATING: usize = 3;

pub struct Columns<S: Space> {
    places: Vec<S::Buffer>,
    /// How many columns keep their places. The first always does.
    kept: usize,
    /// Set while the clock may lower `kept`.
    pace: Option<MemoryPace>,
}

/// Three columns in a row. Column 0 stands in for column −1.
pub struct Neighbours<'a, V: ?Sized> {
    pub older: &'a V,
    pub own: &'a V,
    pub next: &'a mut V,
}

impl<S: Space> Columns<S> {
    pub fn new() -> Self {
        Self { places: Vec::new(), kept: 1, pace: None }
    }

    /// Starts again with one column. The places of an earlier solve stay, for this one to use.
    /// With `may_pace`, a first solve stops storing columns if new memory turns out too slow.
    pub fn reset(
        &mut self,
        ops: &mut Operators<S>,
        finite: &S::Vector,
        may_pace: bool,
    ) -> Result<(), Error> {
        // A second solve shows that the memory will be used again, which makes it worth its price.
        self.pace =
            MemoryPace::new(ops.space.bytes()).filter(|_| may_pace && self.places.is_empty());
        self.kept = 1;
        ops.fill_with_zeros(&mut self.places, 1, finite)
    }

    pub fn kept(&self) -> usize {
        self.kept
    }

    /// Sets how many columns are kept, before any but the first exists.
    pub fn keep(&mut self, kept: usize) {
        self.kept = kept.max(1);
        self.shorten(self.most());
    }

    fn most(&self) -> usize {
        self.kept.saturating_add(ROTATING)
    }

    /// Frees all but the first `count` places. The newest goes first, as
    /// only that one can go back to its block of memory.
    pub fn shorten(&mut self, count: usize) {
        self.places.drain(count.min(self.places.len())..).rev().for_each(drop);
    }

    /// Allocates for the columns up to `last`. They may be used after the next sum.
    #[inline(always)]
    pub fn reserve(&mut self, ops: &mut Operators<S>, last: usize) -> Result<(), Error> {
        let count = (last + 1).min(self.most());
        if self.places.len() < count { self.grow(ops, count) } else { Ok(()) }
    }

    #[cold]
    fn grow(&mut self, ops: &mut Operators<S>, count: usize) -> Result<(), Error> {
        let most = self.most();
        // The places of the first step are needed in any case, and are not timed.
        let began = (self.pace.is_some() && count > 2).then(Instant::now);
        ops.fill_with(&mut self.places, count, |space, earlier| {
            space.allocate_next(earlier, most)
        })?;
        let timed = self.pace.as_mut().zip(began);
        if timed.is_some_and(|(pace, began)| pace.is_too_dear(began, ops.space.bytes())) {
            // The two newest columns are then already in the first two rotating places.
            self.kept = self.kept.min(count - 2);
            self.pace = None;
        }
        Ok(())
    }

    fn place(&self, j: usize) -> usize {
        if j < self.kept { j } else { self.kept + (j - self.kept) % ROTATING }
    }

    /// Column j, which must be kept or among the newest three.
    pub fn get(&self, j: usize) -> &S::Vector {
        &self.places[self.place(j)]
    }

    pub fn get_mut(&mut self, j: usize) -> &mut S::Vector {
        let place = self.place(j);
        &mut self.places[place]
    }

    /// One such column, or any run of kept ones.
    pub fn run(&self, range: Range<usize>) -> &[S::Buffer] {
        debug_assert!(range.end <= self.kept || range.len() == 1);
        &self.places[self.place(range.start)..][..range.len()]
    }

    /// The columns before column j, which must all be kept, and column j itself.
    pub fn earlier_and_own(&mut self, j: usize) -> (&[S::Buffer], &mut S::Vector) {
        debug_assert!(j <= self.kept);
        let (earlier, rest) = self.places.split_at_mut(j);
        (earlier, &mut rest[0])
    }

    /// Columns j−1 and j to read, and column j+1 to write.
    #[inline(always)]
    pub fn around(&mut self, j: usize) -> Neighbours<'_, S::Vector> {
        let own = self.place(j);
        let last = self.most() - 1;
        let older = if own == self.kept && j > own { last } else { own.saturating_sub(1) };
        let next = if own == last { self.kept } else { own + 1 };
        let (before, rest) = self.places.split_at_mut(next);
        let (written, after) = rest.split_at_mut(1);
        let read =
            |place: usize| if place < next { &before[place] } else { &after[place - next - 1] };
        Neighbours { older: read(older), own: read(own), next: &mut written[0] }
    }
}
