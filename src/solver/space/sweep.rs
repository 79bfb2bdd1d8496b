//! One fused pass over the entries of several vectors, for any formula.
//!
//! The formula is compiled for each width of register, and the width is chosen at run time. The
//! order of each sum is fixed, so the bits depend neither on that choice nor on the threads.

use super::Space;
#[cfg(target_arch = "x86_64")]
use super::lanes::x86;
use super::lanes::{Lanes, Twice};
use super::pieces::{self, Outputs, Pool, STRIP};
use std::array::from_fn;

/// The entries that are worked on at once, and so the partial sums of each sum.
const LANES: usize = 8;
/// The registers that partial sums may take. If they need more, a loop goes over a stretch of entries
/// once for each part of the lanes.
const REGISTERS: usize = 12;
const STRETCH: usize = 16 * LANES;

/// What to do at one position of `R` inputs and `W` outputs, which gives a term to each of `K` sums.
pub trait Formula<const R: usize, const W: usize, const K: usize>: Copy + Sync {
    /// It must be `#[inline(always)]`, and call no closure, to keep the wide registers.
    fn apply<V: Lanes>(self, inputs: [V; R], outputs: &mut [V; W]) -> [V; K];
}

/// Applies the formula at each position, and returns this rank's shares of its sums. The space must
/// show its entries.
#[inline(always)]
pub fn sweep<S: Space, const R: usize, const W: usize, const K: usize>(
    space: &S,
    formula: impl Formula<R, W, K>,
    inputs: [&S::Vector; R],
    outputs: [&mut S::Vector; W],
) -> [f64; K] {
    debug_assert!(space.entries(inputs[0]).is_some(), "the space hides its entries");
    let inputs: [_; R] = from_fn(|r| space.entries(inputs[r]).unwrap_or_default());
    let mut outputs = outputs.map(|output| space.entries_mut(output).unwrap_or_default());
    if inputs[0].len() <= STRIP {
        return widest(&formula, &inputs, &mut outputs);
    }
    in_pieces(space.pool(), &formula, &inputs, outputs)
}

#[inline(never)]
fn in_pieces<const R: usize, const W: usize, const K: usize>(
    pool: Option<&dyn Pool>,
    formula: &impl Formula<R, W, K>,
    inputs: &[&[f64]; R],
    outputs: Outputs<W>,
) -> [f64; K] {
    pieces::sums_of_many(pool, inputs[0].len(), outputs, &|at, mut outputs| {
        widest(formula, &inputs.map(|input| &input[at.clone()]), &mut outputs)
    })
}

/// Defines a function that runs a formula in these lanes.
macro_rules! version {
    ($(#[$attribute:meta])* $($header:ident)+, $body:expr) => {
        $(#[$attribute])*
        $($header)+<const R: usize, const W: usize, const K: usize>(
            formula: &impl Formula<R, W, K>,
            inputs: &[&[f64]; R],
            outputs: &mut Outputs<W>,
        ) -> [f64; K] {
            $body(*formula, inputs, outputs)
        }
    };
}

version!(#[inline(never)] fn one_by_one, run::<f64, 1, R, W, K>);
version!(#[inline(never)] fn portable, run::<Twice<f64>, 4, R, W, K>);
#[cfg(target_arch = "x86_64")]
version!(
    #[allow(unsafe_code)] #[target_feature(enable = "avx2")]
    unsafe fn avx2, run::<x86::Avx, 2, R, W, K>
);
#[cfg(all(target_arch = "x86_64", compiles_avx512))]
version!(
    #[allow(unsafe_code)] #[target_feature(enable = "avx512f")]
    unsafe fn avx512, run::<x86::Avx512, 1, R, W, K>
);

#[inline(always)]
#[allow(unsafe_code)]
fn widest<const R: usize, const W: usize, const K: usize>(
    formula: &impl Formula<R, W, K>,
    inputs: &[&[f64]; R],
    outputs: &mut Outputs<W>,
) -> [f64; K] {
    if inputs[0].len() < LANES {
        return one_by_one(formula, inputs, outputs);
    }
    #[cfg(all(target_arch = "x86_64", compiles_avx512))]
    if is_x86_feature_detected!("avx512f") {
        // SAFETY: the processor has all that this version asks for.
        return unsafe { avx512(formula, inputs, outputs) };
    }
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: as above.
        return unsafe { avx2(formula, inputs, outputs) };
    }
    portable(formula, inputs, outputs)
}

/// Works on blocks of `P` registers. The vectors must be empty, or fill at least one block.
#[inline(always)]
fn run<V: Lanes, const P: usize, const R: usize, const W: usize, const K: usize>(
    formula: impl Formula<R, W, K>,
    inputs: &[&[f64]; R],
    outputs: &mut Outputs<W>,
) -> [f64; K] {
    let (len, block, mut sums) = (inputs[0].len(), P * V::COUNT, [0.0; K]);
    let Some(last) = len.checked_sub(block) else { return sums };
    // With one length for all, the loop needs one check of its index.
    let mut inputs = *inputs;
    for input in &mut inputs {
        *input = &input[..len];
    }
    let mut outputs = outputs.each_mut().map(|output| &mut output[..len]);
    // The last block may overlap the one before. So it is computed first, while its entries are
    // unchanged, and stored last, and the terms that both share count once.
    const UNSHARED: [[f64; LANES]; 2] = [[0.0; LANES], [1.0; LANES]];
    let unshared = &UNSHARED.as_flattened()[LANES - len.wrapping_neg() % block..];
    let (mut ends, mut lanes) = ([[V::from(0.0); W]; P], [[V::from(0.0); K]; P]);
    for part in 0..P {
        let at = last + part * V::COUNT;
        ends[part] = load(&outputs, at);
        lanes[part] = formula.apply(load(&inputs, at), &mut ends[part]);
        for lane in &mut lanes[part] {
            *lane = lane.masked(V::load(&unshared[part * V::COUNT..]));
        }
    }
    let mut start = 0;
    while start < last && P * K <= REGISTERS {
        for (part, lanes) in lanes.iter_mut().enumerate() {
            advance(formula, &inputs, &mut outputs, start + part * V::COUNT, lanes);
        }
        start += block;
    }
    while start < last {
        let end = last.min(start + STRETCH);
        for (part, lanes) in lanes.iter_mut().enumerate() {
            let (mut at, mut partial) = (start, *lanes);
            while at < end {
                advance(formula, &inputs, &mut outputs, at + part * V::COUNT, &mut partial);
                at += block;
            }
            *lanes = partial;
        }
        start = end;
    }
    for (part, &ends) in ends.iter().enumerate() {
        store(&mut outputs, last + part * V::COUNT, ends);
    }
    for k in 0..K {
        sums[k] = match P {
            1 => lanes[0][k],
            2 => lanes[0][k] + lanes[1][k],
            _ => (lanes[0][k] + lanes[2][k]) + (lanes[1][k] + lanes[3][k]),
        }
        .total();
    }
    sums
}

/// Applies the formula to one register of entries.
#[inline(always)]
fn advance<V: Lanes, const R: usize, const W: usize, const K: usize>(
    formula: impl Formula<R, W, K>,
    inputs: &[&[f64]; R],
    outputs: &mut Outputs<W>,
    at: usize,
    sums: &mut [V; K],
) {
    let mut results = load(outputs, at);
    let terms = formula.apply::<V>(load(inputs, at), &mut results);
    store(outputs, at, results);
    for k in 0..K {
        sums[k] = sums[k] + terms[k];
    }
}

#[inline(always)]
fn load<V: Lanes, const N: usize>(vectors: &[impl AsRef<[f64]>; N], at: usize) -> [V; N] {
    let mut block = [V::from(0.0); N];
    for k in 0..N {
        block[k] = V::load(&vectors[k].as_ref()[at..]);
    }
    block
}

#[inline(always)]
fn store<V: Lanes, const N: usize>(vectors: &mut Outputs<N>, at: usize, block: [V; N]) {
    for k in 0..N {
        block[k].store(&mut vectors[k][at..]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Dense;

    /// Uses every operation, and depends on the old output, so that no entry may be done twice.
    #[derive(Clone, Copy)]
    struct Everything;

    impl Formula<2, 1, 3> for Everything {
        #[inline(always)]
        fn apply<V: Lanes>(self, [x, y]: [V; 2], [z]: &mut [V; 1]) -> [V; 3] {
            *z = x.if_less(y, (x * x + *z * *z).sqrt() / y, *z - x);
            [*z * y, x.if_equal(y, V::from(0.3), *z), V::from(1.0)]
        }
    }

    type Version = dyn Fn(&[&[f64]; 2], &mut Outputs<1>) -> [f64; 3];

    fn waves(n: usize) -> [Vec<f64>; 3] {
        let mut waves: [Vec<_>; 3] =
            [1.1, 2.3, 3.7].map(|k| (1..=n).map(|i| (k * i as f64).sin()).collect());
        (0..n).step_by(3).for_each(|i| waves[0][i] = waves[1][i]);
        waves
    }

    #[test]
    #[allow(unsafe_code)]
    fn every_width_gives_the_same_bits_and_takes_each_entry_once() {
        for n in (LANES..40).chain([127, 128, 129, 137, 1001]) {
            let [x, y, z] = waves(n);
            let with = |version: &Version| {
                let mut z = z.clone();
                (version(&[&x, &y], &mut [&mut z]), z)
            };
            let expected = with(&|inputs, outputs| portable(&Everything, inputs, outputs));
            let (sums, entries) = with(&|inputs, outputs| one_by_one(&Everything, inputs, outputs));
            assert_eq!((entries, n as f64), (expected.1.clone(), expected.0[2]));
            assert!((0..2).all(|k| (sums[k] - expected.0[k]).abs() < 1e-10));
            assert_eq!(with(&|inputs, outputs| widest(&Everything, inputs, outputs)), expected);
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("avx2") {
                // SAFETY: the processor has AVX2.
                let got = with(&|inputs, outputs| unsafe { avx2(&Everything, inputs, outputs) });
                assert_eq!(got, expected);
            }
        }
    }

    #[test]
    fn the_order_of_the_pieces_changes_no_bit() {
        let n = 100_003;
        let [x, y, mut z] = waves(n);
        let (mut other, tasks) = (z.clone(), std::cell::Cell::new(0));
        let backwards = Dense::new(n).with_parallel_for(|count, task| {
            tasks.set(count);
            (0..count).rev().for_each(task);
        });
        let sums = sweep(&Dense::new(n), Everything, [&x, &y], [&mut z]);
        assert_eq!(sums, sweep(&backwards, Everything, [&x, &y], [&mut other]));
        assert!(z == other && sums[2] == n as f64 && tasks.get() > 1);
    }
}
