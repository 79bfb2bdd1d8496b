//! The array side of `trlib_tri_factor_min`: the paper's section 3.5, block by block.

use super::boundary::{Blocks, put};
use super::leftmost::first_smallest;
use super::scratch::{Scratch, Span};
use crate::capi::types::trlib_int_t;
use crate::krylov::Invalid;
use crate::log::Log;
use crate::tridiagonal::Tridiagonal;
use crate::tridiagonal::leftmost::{Hint, leftmost};
use crate::tridiagonal::refine::refine;
use crate::tridiagonal::secular::{self, TriCase, TriFailure, TriProblem, TriSolution};

/// The arrays that receive the answer for the first block, or for the whole matrix.
#[derive(Clone, Copy)]
pub struct Destination {
    pub h: Span,
    pub pivots: Span,
    pub lower: Span,
}

impl Destination {
    pub fn spans(self) -> [Span; 3] {
        [self.h, self.pivots, self.lower]
    }
}

/// One call. Every array must be NULL or valid, as `trlib_tri_factor_min` documents.
pub struct Invocation<'a> {
    pub blocks: Blocks<'a>,
    pub b: &'a [f64],
    pub radius: f64,
    pub equality: bool,
    pub refine: bool,
    pub first: Destination,
    pub whole: Destination,
    pub leftmost: Span,
    pub ileftmost: *mut trlib_int_t,
    pub fwork: *mut f64,
    /// All arrays of the call but `fwork`.
    pub arguments: &'a [Span],
}

/// The solutions for the first block and for the whole, or `None` if a search has stalled.
type Solutions = Option<(TriSolution, TriSolution)>;

impl Invocation<'_> {
    /// Writes the arrays.
    ///
    /// # Safety
    /// As the fields require.
    pub unsafe fn run(&self, guess: f64, log: Log) -> Result<Solutions, Invalid> {
        let (first, n0) = (self.problem(self.blocks.get(0)?), self.blocks.start(1));
        let outputs = [self.first.pivots, self.first.h, self.whole.h];
        // SAFETY: by this function's contract. Scratch is dead by the time that outputs are written.
        unsafe {
            let mut scratch = Scratch::new(self.fwork, n0, &outputs, self.arguments);
            let h0 = scratch.lasting();
            let Some(solution0) = self.solve(first, guess, h0, &mut scratch, log)? else {
                return Ok(None);
            };
            if !self.later_blocks_are_idle(solution0.lambda)? {
                return self.run_on_whole(solution0, h0);
            }
            self.put_first(solution0, h0)?;
            self.whole.h.fill(h0);
            self.whole.h.0.add(n0).write_bytes(0, self.blocks.order() - n0);
            Ok(Some((solution0, solution0)))
        }
    }

    /// The rest of [`Self::run`] where a later block has a share in the solution.
    unsafe fn run_on_whole(
        &self,
        solution0: TriSolution,
        h0: &[f64],
    ) -> Result<Solutions, Invalid> {
        let (n, n0) = (self.blocks.order(), h0.len());
        // SAFETY: as in `run`. `h0` is the start of `fwork`, and all that follows it is free.
        unsafe {
            let outputs = [self.whole.h, self.whole.pivots];
            let mut scratch = Scratch::new(self.fwork.add(n0), n, &outputs, self.arguments);
            // An h that is not in `sol` itself must outlast the writing of the factors.
            let h =
                if scratch.is_alone(self.whole.h) { scratch.passing() } else { scratch.lasting() };
            let off = scratch.passing();
            let whole = self.problem(self.blocks.join(off)?);
            let found = self.solve(whole, solution0.lambda, h, &mut scratch, Log::SILENT)?;
            let Some(solution) = found else { return Ok(None) };
            if matches!(solution.kind, TriCase::Hard(row) if row >= n0) {
                for k in 0..self.blocks.count() {
                    put_factors(
                        self.blocks.get(k)?,
                        solution.lambda,
                        self.whole,
                        self.blocks.start(k),
                    );
                }
            }
            self.put_first(solution0, h0)?;
            self.whole.h.fill(h);
            Ok(Some((solution0, solution)))
        }
    }

    unsafe fn put_first(&self, solution: TriSolution, h: &[f64]) -> Result<(), Invalid> {
        // SAFETY: as in `run`.
        unsafe {
            self.put_leftmost(solution.lambda)?;
            put_factors(self.blocks.get(0)?, solution.lambda, self.first, 0);
            self.first.h.fill(h);
        }
        Ok(())
    }

    fn problem<'m>(&'m self, matrix: Tridiagonal<'m>) -> TriProblem<'m> {
        let b = &self.b[..matrix.order()];
        TriProblem { matrix, b, radius: self.radius, equality: self.equality }
    }

    fn solve(
        &self,
        problem: TriProblem,
        guess: f64,
        h: &mut [f64],
        scratch: &mut Scratch,
        log: Log,
    ) -> Result<Option<TriSolution>, Invalid> {
        let work = &mut scratch.work();
        match secular::solve(&problem, guess, h, work, log) {
            Ok(mut solution) => {
                if self.refine {
                    refine(problem, &mut solution, h, work);
                }
                Ok(Some(solution))
            }
            Err(TriFailure::Stalled) => Ok(None),
            Err(_) => Err(Invalid("radius", "is infinite, and there is no minimiser")),
        }
    }

    /// Whether the first block's solution, padded with zeros, solves the whole problem.
    fn later_blocks_are_idle(&self, lambda: f64) -> Result<bool, Invalid> {
        let mut idle = self.b[self.blocks.start(1)..].iter().all(|&b| b == 0.0);
        for k in 1..self.blocks.count() {
            idle &= self.blocks.get(k)?.factor_rows(lambda).all(|(pivot, _)| pivot > 0.0);
        }
        Ok(idle)
    }

    /// trlib 0.4 needs the eigenvalue of a single block only where its search cannot start from 0.
    ///
    /// # Safety
    /// As [`Self::run`].
    unsafe fn put_leftmost(&self, lambda: f64) -> Result<(), Invalid> {
        let count = self.blocks.count();
        let is_definite = self.blocks.get(0)?.factor_rows(0.0).all(|(pivot, _)| pivot > 0.0);
        if count == 1 && is_definite && lambda >= 0.0 {
            return Ok(());
        }
        let values = (0..count).map(|k| {
            let value = self.blocks.get(k).map_or(f64::NAN, |block| match *block.diagonal() {
                [entry] => entry,
                _ => leftmost(block, Hint::None).value,
            });
            // SAFETY: by this function's contract.
            unsafe { self.leftmost.put(k, value) };
            value
        });
        let smallest = first_smallest(values);
        if count > 1 {
            // SAFETY: likewise.
            unsafe { put(self.ileftmost, smallest) };
        }
        Ok(())
    }
}

/// Writes the factors of the block that begins at row `start`.
///
/// # Safety
/// The factor's arrays must be NULL or valid.
unsafe fn put_factors(matrix: Tridiagonal, lambda: f64, answer: Destination, start: usize) {
    for (j, (pivot, lower)) in (start..).zip(matrix.factor_rows(lambda)) {
        // SAFETY: by this function's contract.
        unsafe {
            answer.pivots.put(j, pivot);
            if j > 0 {
                answer.lower.put(j - 1, lower);
            }
        }
    }
}
