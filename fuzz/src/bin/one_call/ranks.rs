//! Ranks as threads. Each meeting has a name, so ranks that go different ways fail and do not hang.

use std::ops::Range;
use std::sync::{Barrier, Mutex};

/// A limit on iterations for what would else take long, as each meeting of threads is slow.
pub const ON_THREADS: usize = 20;

/// What a rank brings to a meeting.
#[derive(Clone, Default)]
struct Share {
    occasion: &'static str,
    values: Vec<f64>,
}

pub struct Rank<'a> {
    pub index: usize,
    lengths: &'a [usize],
    barrier: &'a Barrier,
    shares: &'a Mutex<Vec<Share>>,
}

/// Runs `body` on one rank for each of these lengths of a slice.
pub fn on_each(lengths: &[usize], body: impl Fn(&Rank) + Sync) {
    let barrier = &Barrier::new(lengths.len());
    let shares = &Mutex::new(vec![Share::default(); lengths.len()]);
    let run = &|index| body(&Rank { index, lengths, barrier, shares });
    std::thread::scope(|scope| {
        for index in 1..lengths.len() {
            scope.spawn(move || run(index));
        }
        run(0);
    });
}

impl Rank<'_> {
    pub fn count(&self) -> usize {
        self.lengths.len()
    }

    /// The length of a whole vector.
    pub fn dimension(&self) -> usize {
        self.lengths.iter().sum()
    }

    /// This rank's part of it.
    pub fn part(&self) -> Range<usize> {
        let start = self.lengths[..self.index].iter().sum();
        start..start + self.lengths[self.index]
    }

    /// The values of all ranks, one after the other.
    pub fn gather(&self, occasion: &'static str, values: &[f64]) -> Vec<f64> {
        if self.count() == 1 {
            return values.to_vec();
        }
        self.shares.lock().unwrap()[self.index] = Share { occasion, values: values.to_vec() };
        self.barrier.wait();
        let mut whole = Vec::new();
        for share in self.shares.lock().unwrap().iter() {
            assert_eq!(share.occasion, occasion, "the ranks have gone different ways");
            whole.extend(&share.values);
        }
        self.barrier.wait();
        whole
    }

    /// Whether this is true on any rank.
    pub fn any(&self, occasion: &'static str, is_true: bool) -> bool {
        self.gather(occasion, &[f64::from(is_true)]).contains(&1.0)
    }

    /// Fails unless all ranks have the same values.
    pub fn assert_agreed(&self, occasion: &'static str, values: &[f64]) {
        let all = self.gather(occasion, values);
        assert!(same_bits(&all, &values.repeat(self.count())), "ranks differ: {occasion}, {all:?}");
    }
}

pub fn same_bits(x: &[f64], y: &[f64]) -> bool {
    x.iter().map(|x| x.to_bits()).eq(y.iter().map(|y| y.to_bits()))
}
