//! Cuts a loop over slices into pieces, and runs them in turn or on the caller's threads.
//!
//! The cuts depend on the length alone, and the pieces' sums are added in order. So the bits are
//! the same for any number of threads, or none.

use std::ops::Range;
use std::sync::Mutex;

/// The entries in a strip. Two strips, of 64 KiB each, stay in any L2 cache while others pass.
pub const STRIP: usize = 8192;
/// Enough for the cores of a large node, and few enough to keep their sums on the stack.
const MOST_PIECES: usize = 256;
/// Up to this length a pass takes under 10 µs, which is what it costs to wake a sleeping thread.
const LONGEST_SERIAL: usize = 4 * STRIP;

/// Runs a piece of a loop, by its index.
pub type Task<'a> = &'a (dyn Fn(usize) + Sync);

/// The caller's threads.
pub trait Pool {
    /// Calls `task` for each index below `count`, and waits for those calls.
    fn run(&self, count: usize, task: Task);
}

/// What a loop writes. Each slice has the loop's length, or is empty.
pub type Outputs<'a> = [&'a mut [f64]; 2];
type Body<'a> = dyn Fn(Range<usize>, Outputs) -> f64 + Sync + 'a;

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
    sum_of_many(pool, len, [first, second], &{ body })
}

fn sum_of_many(pool: Option<&dyn Pool>, len: usize, outputs: Outputs, body: &Body) -> f64 {
    let pieces = cut(len, outputs);
    match pool.filter(|_| len > LONGEST_SERIAL) {
        Some(pool) => sum_on_threads(pool, pieces, body),
        None => pieces.map(|(range, outputs)| body(range, outputs)).sum(),
    }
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

fn cut(len: usize, outputs: Outputs) -> impl ExactSizeIterator<Item = (Range<usize>, Outputs)> {
    let size = piece_size(len);
    let mut parts = outputs.map(|output| output.chunks_mut(size));
    (0..len).step_by(size).map(move |start| {
        let outputs = parts.each_mut().map(|part| part.next().unwrap_or_default());
        (start..len.min(start + size), outputs)
    })
}

enum Piece<'a> {
    Waiting(Range<usize>, Outputs<'a>),
    Done(f64),
}

impl Piece<'_> {
    fn finish(&mut self, body: &Body) -> f64 {
        let sum = match self {
            Self::Waiting(range, [first, second]) => body(range.clone(), [first, second]),
            Self::Done(sum) => *sum,
        };
        *self = Self::Done(sum);
        sum
    }
}

/// Each piece runs once whatever the pool does: the calling thread takes those that it left out.
fn sum_on_threads<'a>(
    pool: &dyn Pool,
    mut pieces: impl ExactSizeIterator<Item = (Range<usize>, Outputs<'a>)>,
    body: &Body,
) -> f64 {
    let count = pieces.len();
    let mut slots: [_; MOST_PIECES] = std::array::from_fn(|_| {
        Mutex::new(
            pieces
                .next()
                .map_or(Piece::Done(0.0), |(range, outputs)| Piece::Waiting(range, outputs)),
        )
    });
    let slots = &mut slots[..count];
    pool.run(count, &|index| {
        if let Some(Ok(mut piece)) = slots.get(index).map(Mutex::lock) {
            piece.finish(body);
        }
    });
    slots.iter_mut().map(|slot| slot.get_mut().expect("a piece has panicked").finish(body)).sum()
}
