//! Cuts a loop over slices into pieces, and runs them in turn or on the caller's threads.
//!
//! The cuts depend on the length alone, and the pieces' sums are added in order. So the bits are
//! the same for any number of threads, or none.

use std::array::from_fn;
use std::ops::Range;
use std::sync::Mutex;

/// The entries in a strip. Two strips, of 64 KiB each, stay in any L2 cache while others pass.
pub const STRIP: usize = 8192;
/// Enough for the cores of a large node, and few enough to keep their sums on the stack.
const MOST_PIECES: usize = 256;
/// Up to this length a pass takes under 10 µs, which is what it costs to wake a sleeping thread.
const LONGEST_SERIAL: usize = 4 * STRIP;

/// Runs a piece of a loop, by its index.
pub type Piecework<'a> = &'a (dyn Fn(usize) + Sync);

/// The caller's threads.
pub trait Pool {
    /// Calls `task` for each index below `count`, and waits for those calls.
    fn run(&self, count: usize, task: Piecework);
}

/// What a loop writes. Each slice has the loop's length, or is empty.
pub type Outputs<'a, const W: usize = 2> = [&'a mut [f64]; W];
type Body<'a, const W: usize, const K: usize> =
    dyn Fn(Range<usize>, Outputs<W>) -> [f64; K] + Sync + 'a;

/// The sum of `body` over the pieces of `0..len`. It gets each piece's part of `outputs`.
#[inline(always)]
pub fn sum(
    pool: Option<&dyn Pool>,
    len: usize,
    outputs: Outputs,
    body: impl Fn(Range<usize>, Outputs) -> f64 + Sync,
) -> f64 {
    if len <= STRIP {
        return body(0..len, outputs);
    }
    // Copies, so that the short case keeps its arguments in registers.
    let [first, second] = outputs;
    sums_of_many(pool, len, [first, second], &move |at, outputs| [body(at, outputs)])[0]
}

/// The same for several sums at once, and a length above [`STRIP`].
pub fn sums_of_many<const W: usize, const K: usize>(
    pool: Option<&dyn Pool>,
    len: usize,
    outputs: Outputs<W>,
    body: &Body<W, K>,
) -> [f64; K] {
    let pieces = cut(len, outputs);
    match pool.filter(|_| len > LONGEST_SERIAL) {
        Some(pool) => sums_on_threads(pool, pieces, body),
        None => total(pieces.map(|(range, outputs)| body(range, outputs))),
    }
}

fn total<const K: usize>(sums: impl Iterator<Item = [f64; K]>) -> [f64; K] {
    sums.fold([-0.0; K], |total, sums| from_fn(|k| total[k] + sums[k]))
}

/// The same for a loop that only reads. Without threads it starts at the end, which the loop before
/// has left in the cache, and leaves there the start for the loop after.
#[inline(always)]
pub fn sum_backwards(
    pool: Option<&dyn Pool>,
    len: usize,
    body: impl Fn(Range<usize>) -> f64 + Sync,
) -> f64 {
    if len <= STRIP || pool.is_some() {
        return sum(pool, len, [&mut [], &mut []], move |at, _| body(at));
    }
    sum_of_many_backwards(len, &{ body })
}

fn sum_of_many_backwards(len: usize, body: &dyn Fn(Range<usize>) -> f64) -> f64 {
    let size = piece_size(len);
    let mut sums = [0.0; MOST_PIECES];
    let sums = &mut sums[..len.div_ceil(size)];
    for (k, sum) in sums.iter_mut().enumerate().rev() {
        *sum = body(k * size..len.min((k + 1) * size));
    }
    sums.iter().sum()
}

/// Equal pieces of whole cache lines. Their number is a power of two, which most pools divide.
fn piece_size(len: usize) -> usize {
    let count = len.div_ceil(STRIP).next_power_of_two().min(MOST_PIECES);
    len.div_ceil(count).next_multiple_of(super::kernels::LANES)
}

fn cut<const W: usize>(
    len: usize,
    outputs: Outputs<W>,
) -> impl ExactSizeIterator<Item = (Range<usize>, Outputs<W>)> {
    let size = piece_size(len);
    let mut parts = outputs.map(|output| output.chunks_mut(size));
    (0..len).step_by(size).map(move |start| {
        let outputs = parts.each_mut().map(|part| part.next().unwrap_or_default());
        (start..len.min(start + size), outputs)
    })
}

enum Piece<'a, const W: usize, const K: usize> {
    Waiting(Range<usize>, Outputs<'a, W>),
    Done([f64; K]),
}

impl<const W: usize, const K: usize> Piece<'_, W, K> {
    fn finish(&mut self, body: &Body<W, K>) -> [f64; K] {
        let sums = match self {
            Self::Waiting(range, outputs) => {
                body(range.clone(), outputs.each_mut().map(|output| &mut **output))
            }
            Self::Done(sums) => *sums,
        };
        *self = Self::Done(sums);
        sums
    }
}

/// Each piece runs once whatever the pool does: the calling thread takes those that it left out.
#[inline(never)]
fn sums_on_threads<'a, const W: usize, const K: usize>(
    pool: &dyn Pool,
    mut pieces: impl ExactSizeIterator<Item = (Range<usize>, Outputs<'a, W>)>,
    body: &Body<W, K>,
) -> [f64; K] {
    let count = pieces.len();
    let mut slots: [_; MOST_PIECES] = from_fn(|_| {
        let waiting = pieces.next().map(|(range, outputs)| Piece::Waiting(range, outputs));
        Mutex::new(waiting.unwrap_or(Piece::Done([0.0; K])))
    });
    let slots = &mut slots[..count];
    pool.run(count, &|index| {
        if let Some(Ok(mut piece)) = slots.get(index).map(Mutex::lock) {
            piece.finish(body);
        }
    });
    total(slots.iter_mut().map(|slot| slot.get_mut().expect("a piece has panicked").finish(body)))
}
