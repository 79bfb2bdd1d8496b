//! The space of slices.

use super::{Space, kernels};
use std::ops::{Deref, DerefMut};

/// The number of `f64` in a cache line.
const LINE: usize = 8;

/// Slices of one length, with SIMD kernels.
#[derive(Clone, Copy, Debug)]
pub struct Dense {
    len: usize,
    /// The position of the first entry in the whole vector, where this is one rank's slice.
    pub(crate) offset: u64,
}

impl Dense {
    /// The space of slices with `len` entries.
    pub fn new(len: usize) -> Self {
        Self { len, offset: 0 }
    }
}

/// A vector of [`Dense`]. It starts on a cache line, so no wide load straddles two.
#[derive(Debug)]
pub struct Buffer {
    values: Vec<f64>,
    start: usize,
}

impl Deref for Buffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.values[self.start..]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.values[self.start..]
    }
}

impl Space for Dense {
    type Vector = [f64];
    type Buffer = Buffer;

    fn allocate(&mut self) -> Option<Buffer> {
        let mut values = Vec::<f64>::new();
        values.try_reserve_exact(self.len.checked_add(LINE)?).ok()?;
        let start = values.as_ptr().align_offset(LINE * size_of::<f64>()).min(LINE);
        values.resize(start + self.len, 0.0);
        Some(Buffer { values, start })
    }

    fn bytes(&self) -> usize {
        self.len.saturating_mul(size_of::<f64>())
    }

    fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        kernels::dot(x, y)
    }

    fn combine(&self, y: &mut [f64], a: f64, x: &[f64], b: f64) {
        kernels::combine(y, a, x, b);
    }

    /// Uniform on [−1, 1), by SplitMix64 of the position.
    fn randomize(&self, x: &mut [f64], seed: u64) {
        let mix = |z: u64| {
            let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
            z ^ (z >> 31)
        };
        for (position, x) in (self.offset + 1..).zip(x) {
            let bits = mix(mix(seed).wrapping_add(position.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
            *x = (bits as i64 >> 11) as f64 * f64::EPSILON;
        }
    }

    fn contains(&self, x: &[f64]) -> bool {
        x.len() == self.len
    }

    fn add_and_square(&self, out: &mut [f64], x: &[f64], a: f64, y: &[f64]) -> f64 {
        kernels::add_and_square(out, x, a, y)
    }

    fn step_and_turn(
        &self,
        (s, alpha): (&mut [f64], f64),
        (p, beta): (&mut [f64], f64),
        v: &[f64],
    ) {
        kernels::step_and_turn(s, alpha, p, beta, v);
    }

    fn add_four(&self, y: &mut [f64], a: [f64; 4], x: [&[f64]; 4]) {
        kernels::add_four(y, a, x);
    }
}
