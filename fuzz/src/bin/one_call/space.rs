//! The vector space of a case: the library's own, or a caller's on one rank or several.

use crate::caller::{Caller, SUM};
use crate::memory;
use crate::random::Random;
use trlib::{CallbackError, Space};
use trlib_fuzz::Input;

#[derive(Debug)]
pub struct Layout {
    /// The entries on each rank.
    pub lengths: Vec<usize>,
    /// `None` stands for `Dense`.
    pub kind: Option<Kind>,
}

/// What a caller's space tells about itself.
#[derive(Clone, Copy, Debug)]
pub struct Kind {
    is_distributed: bool,
    has_dimension: bool,
    shows_entries: bool,
    /// In place of the true size.
    bytes: Option<usize>,
}

impl Layout {
    pub fn draw(input: &mut Input) -> Self {
        let largest = [4, 8, 8, 24][input.below(4)];
        let dimension = 1 + input.below(largest);
        // Threads are slow, so few cases have them.
        let choice = input.below(64);
        let ranks = if choice == 33 { 2 + input.below(2) } else { 1 };
        let kind = (choice >= 24).then(|| Kind {
            is_distributed: choice < 44,
            has_dimension: input.below(2) == 0,
            shows_entries: input.below(4) < 3,
            bytes: [None, None, Some(0), Some(8)][input.below(4)],
        });
        let mut lengths = vec![dimension];
        for _ in 1..ranks {
            let length = input.below(lengths[0] + 1);
            lengths[0] -= length;
            lengths.push(length);
        }
        Self { lengths, kind }
    }
}

/// A space with plain loops, which leaves the fused operations to their defaults.
pub struct Own<'a> {
    kind: Kind,
    caller: &'a Caller<'a>,
}

impl<'a> Own<'a> {
    pub fn new(kind: Kind, caller: &'a Caller<'a>) -> Self {
        Self { kind, caller }
    }

    fn len(&self) -> usize {
        self.caller.rank.part().len()
    }
}

impl Space for Own<'_> {
    type Vector = [f64];
    type Buffer = Vec<f64>;

    fn allocate(&mut self) -> Option<Vec<f64>> {
        let mut vector = Vec::new();
        vector.try_reserve_exact(self.len().max(1)).ok()?;
        // Any finite entries are allowed, and must not show in a result.
        vector.resize(self.len(), -7.7e77);
        Some(vector)
    }

    fn bytes(&self) -> usize {
        self.kind.bytes.unwrap_or(size_of::<f64>() * self.len())
    }

    fn dimension(&self) -> Option<usize> {
        self.kind.has_dimension.then_some(self.len())
    }

    fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        crate::dense::dot(x, y)
    }

    fn combine(&self, y: &mut [f64], a: f64, x: &[f64], b: f64) {
        for (y, x) in y.iter_mut().zip(x) {
            *y = if b == 0.0 { a * x } else { a * x + b * *y };
        }
    }

    fn randomize(&self, x: &mut [f64], seed: u64) {
        for (x, position) in x.iter_mut().zip(self.caller.rank.part()) {
            *x = Random(Random(seed).bits() ^ position as u64).uniform(-1.0, 1.0);
        }
    }

    fn contains(&self, x: &[f64]) -> bool {
        x.len() == self.len()
    }

    fn entries<'v>(&self, x: &'v [f64]) -> Option<&'v [f64]> {
        self.kind.shows_entries.then_some(x)
    }

    fn entries_mut<'v>(&self, x: &'v mut [f64]) -> Option<&'v mut [f64]> {
        self.kind.shows_entries.then_some(x)
    }

    fn is_distributed(&self) -> bool {
        self.kind.is_distributed
    }

    fn sum(&mut self, values: &mut [f64]) -> Result<(), CallbackError> {
        memory::in_callback(|| {
            let (rank, len) = (self.caller.rank, values.len());
            let all = rank.gather(SUM, values);
            assert_eq!(all.len(), rank.count() * len, "the ranks sum different things");
            for (k, value) in values.iter_mut().enumerate() {
                *value = all[k..].iter().step_by(len).sum();
            }
            self.caller.finish(SUM, values)
        })
    }
}
