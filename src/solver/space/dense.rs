//! The spaces of slices: on the calling thread, and on the caller's pool.

use super::Space;
use super::loops::Loops;
use super::memory::Buffer;
use super::pieces::{Piecework, Pool};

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

    /// The same space, with its loops run by the caller's threads. Results keep their bits.
    ///
    /// `parallel_for(count, task)` is to call `task` for each index below `count`, in any order and
    /// on any threads. With rayon it is `|count, task| (0..count).into_par_iter().for_each(task)`.
    /// Short vectors stay on the calling thread.
    ///
    /// ```
    #[doc = include_str!("../../../examples/threads.rs")]
    /// ```
    pub fn with_parallel_for<P>(self, parallel_for: P) -> Threaded<P>
    where
        P: Fn(usize, &(dyn Fn(usize) + Sync)),
    {
        Threaded { dense: self, pool: Closure(parallel_for) }
    }

    fn parts(&self) -> (&Self, Loops<'_>) {
        (self, Loops(None))
    }
}

/// [`Dense`] on the caller's threads, from [`Dense::with_parallel_for`].
#[derive(Clone, Copy, Debug)]
pub struct Threaded<P> {
    dense: Dense,
    pool: Closure<P>,
}

#[derive(Clone, Copy, Debug)]
struct Closure<P>(P);

impl<P: Fn(usize, Piecework)> Pool for Closure<P> {
    fn run(&self, count: usize, task: Piecework) {
        self.0(count, task);
    }
}

impl<P: Fn(usize, Piecework)> Threaded<P> {
    fn parts(&self) -> (&Dense, Loops<'_>) {
        (&self.dense, Loops(Some(&self.pool)))
    }
}

/// Uniform on [−1, 1), by SplitMix64 of the position.
fn randomize(x: &mut [f64], seed: u64, offset: u64) {
    let mix = |z: u64| {
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    };
    for (position, x) in (offset + 1..).zip(x) {
        let bits = mix(mix(seed).wrapping_add(position.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
        *x = (bits as i64 >> 11) as f64 * f64::EPSILON;
    }
}

/// The body of `impl Space` for a type with the method `parts`.
macro_rules! space_of_slices {
    () => {
        type Vector = [f64];
        type Buffer = Buffer;

        fn allocate(&mut self) -> Option<Buffer> {
            Buffer::alone(self.parts().0.len)
        }

        fn allocate_next(&mut self, earlier: &[Buffer], most: usize) -> Option<Buffer> {
            let (dense, Loops(pool)) = self.parts();
            Some(
                Buffer::after(earlier.last(), dense.len, earlier.len(), most)?
                    .touched(pool.is_some()),
            )
        }

        fn allocate_beside(&mut self, neighbour: &Buffer, wanted: usize) -> Option<Buffer> {
            neighbour.beside(wanted)
        }

        fn bytes(&self) -> usize {
            self.parts().0.len.saturating_mul(size_of::<f64>())
        }

        fn dimension(&self) -> Option<usize> {
            Some(self.parts().0.len)
        }

        fn contains(&self, x: &[f64]) -> bool {
            x.len() == self.parts().0.len
        }

        fn entries<'v>(&self, x: &'v [f64]) -> Option<&'v [f64]> {
            Some(x)
        }

        fn entries_mut<'v>(&self, x: &'v mut [f64]) -> Option<&'v mut [f64]> {
            Some(x)
        }

        fn pool(&self) -> Option<&dyn Pool> {
            self.parts().1.0
        }

        fn randomize(&self, x: &mut [f64], seed: u64) {
            randomize(x, seed, self.parts().0.offset);
        }

        fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
            self.parts().1.dot(x, y)
        }

        fn combine(&self, y: &mut [f64], a: f64, x: &[f64], b: f64) {
            self.parts().1.combine(y, a, x, b);
        }

        fn add_and_square(&self, out: &mut [f64], x: &[f64], a: f64, y: &[f64]) -> f64 {
            self.parts().1.add_and_square(out, x, a, y)
        }

        fn step_and_turn(&self, s: (&mut [f64], f64), p: (&mut [f64], f64), v: &[f64]) {
            self.parts().1.step_and_turn(s, p, v);
        }

        fn add_four(&self, y: &mut [f64], a: [f64; 4], x: [&[f64]; 4]) {
            self.parts().1.add_four(y, a, x);
        }

        fn recur_and_square(
            &self,
            y: (&mut [f64], f64),
            x: (&[f64], f64),
            z: (&[f64], f64),
        ) -> f64 {
            self.parts().1.recur_and_square(y, x, z)
        }

        fn add_all(&self, y: &mut [f64], a: &[f64], x: &[Buffer]) {
            self.parts().1.add_all(y, a, x);
        }

        fn step_and_turn_all(&self, s_p: (&mut [f64], &mut [f64]), c: &[[f64; 2]], v: &[Buffer]) {
            self.parts().1.step_and_turn_all(s_p, c, v);
        }
    };
}

impl Space for Dense {
    space_of_slices!();
}

impl<P: Fn(usize, &(dyn Fn(usize) + Sync))> Space for Threaded<P> {
    space_of_slices!();
}
