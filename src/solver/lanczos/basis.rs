//! The Lanczos vectors: the paper's Algorithm 3 (pL).
//!
//! Column j is wⱼ = βⱼ·Mqⱼ, with βⱼ of order 1. It is never normalised, so the product with H goes
//! straight into the next column, and may start before βⱼ is known. Columns beyond the memory
//! budget take turns in three places, and a second pass computes them again.

use super::pace::Pace;
use crate::solver::Space;
use crate::solver::operators::{Failure, Operators, PRECONDITIONER_PRODUCT};
use crate::solver::problem::power_of_two;
use std::ops::Range;
use std::time::Instant;

const GRADIENT: &str = "the gradient or its product with the preconditioner";

/// A singular projection as M⁻¹ rounds ⟨w,M⁻¹w⟩ to either side of zero, by a few ε·⟨w,w⟩ for each
/// term of its own sums. This allows for 450 such terms.
const PROJECTION_NOISE: f64 = 1e-13;
/// Squares in this range have lost nothing to underflow, and can be summed over any number of ranks.
const SAFE_SQUARES: Range<f64> = 1e-280..1e280;
/// 2⁶⁰⁰, which takes any number whose square is not safe to one whose square is.
const RESCUE: f64 = f64::from_bits((1023 + 600) << 52);
/// The columns of the three-term recurrence.
const ROTATING: usize = 3;

/// How column j gave the next: wⱼ₊₁ = a·Hp + b·wⱼ + c·wⱼ₋₁. With [`Basis::normalize`] the last
/// two columns change places.
#[derive(Clone, Copy)]
pub struct Recurrence {
    /// In a coupled step p = M⁻¹wⱼ + turn·p. In any other p = M⁻¹wⱼ.
    pub turn: Option<f64>,
    pub weights: [f64; 3],
}

pub struct Basis<S: Space> {
    /// How many columns keep their place.
    kept: usize,
    pub reorthogonalize: bool,
    /// Whether three-term steps multiply qⱼ itself, and so have the bits of the paper's Algorithm 3.
    /// That costs a pass, and the product cannot start before βⱼ is known.
    pub normalize: bool,
    /// Set while the clock may lower `kept`.
    pub pace: Option<Pace>,
    /// g is w₀ times this.
    pub gradient_scale: f64,
    /// βⱼ.
    pub norms: Vec<f64>,
    /// βⱼ², without the rounding of a root.
    pub squares: Vec<f64>,
    recurrences: Vec<Recurrence>,
    places: Vec<S::Buffer>,
    /// M⁻¹ times the newest column; empty if M = I.
    preconditioned: Vec<S::Buffer>,
    /// The p of coupled steps.
    direction: Vec<S::Buffer>,
    overlaps: Vec<f64>,
}

impl<S: Space> Basis<S> {
    pub fn new() -> Self {
        Self {
            kept: 1,
            reorthogonalize: false,
            normalize: false,
            pace: None,
            gradient_scale: 1.0,
            norms: Vec::new(),
            squares: Vec::new(),
            recurrences: Vec::new(),
            places: Vec::new(),
            preconditioned: Vec::new(),
            direction: Vec::new(),
            overlaps: Vec::new(),
        }
    }

    /// Forgets the space, and allocates what a new one starts with.
    pub fn reset(
        &mut self,
        ops: &mut Operators<S>,
        gradient: &S::Vector,
        reorthogonalize: bool,
    ) -> Result<(), Failure> {
        self.norms.clear();
        self.squares.clear();
        self.recurrences.clear();
        (self.reorthogonalize, self.kept, self.pace) = (reorthogonalize, 1, None);
        let count = usize::from(ops.preconditioner.is_some());
        self.preconditioned.truncate(count);
        ops.fill(&mut self.preconditioned, count)?;
        ops.fill_defined(&mut self.direction, 1, gradient)?;
        ops.fill_defined(&mut self.places, 1, gradient)?;
        self.reserve(ops, 1)
    }

    /// Makes g the first column, given ⟨g,g⟩ as [`clipped`] sums it, and returns ‖g‖.
    pub fn start(
        &mut self,
        ops: &mut Operators<S>,
        gradient: &S::Vector,
        mut square: f64,
        kept: usize,
    ) -> Result<f64, Failure> {
        self.kept = kept.max(1);
        self.shorten(self.kept.saturating_add(ROTATING));
        let (first, mut rescue) = (&mut *self.places[0], 1.0);
        if !SAFE_SQUARES.contains(&square) {
            rescue = if square < 1.0 { 1.0 / RESCUE } else { RESCUE };
            ops.space.combine(first, 1.0 / rescue, gradient, 0.0);
            [square] = ops.sum([ops.space.dot(first, first)], GRADIENT)?;
        }
        self.gradient_scale = power_of_two(square.sqrt() * rescue);
        ops.space.combine(first, 1.0 / self.gradient_scale, gradient, 0.0);
        let factor = rescue / self.gradient_scale;
        square = square * factor * factor;
        if let Some(share) = self.precondition(ops, 0)? {
            [square] = ops.sum([share], GRADIENT)?;
        }
        Ok(self.close(ops, square)? * self.gradient_scale)
    }

    /// Frees the places that an earlier, longer solve left, and says how many are in use.
    pub fn trim(&mut self) -> usize {
        self.shorten(self.norms.len() + 1);
        self.places.len()
    }

    /// Frees the newest place first, as only that one can go back to its block of memory.
    #[inline(never)]
    fn shorten(&mut self, count: usize) {
        self.places.drain(count.min(self.places.len())..).rev().for_each(drop);
    }

    /// Whether the columns up to `last` can do without [`Self::reserve`].
    #[inline(always)]
    pub fn has_room(&self, last: usize) -> bool {
        let capacity = self.norms.capacity().min(self.squares.capacity());
        last + 2 <= capacity.min(self.recurrences.capacity())
            && last.min(self.kept.saturating_add(ROTATING - 1)) < self.places.len()
            && !self.reorthogonalize
    }

    /// Allocates for the columns up to `last`. They may be used after the next sum.
    #[inline]
    pub fn reserve(&mut self, ops: &mut Operators<S>, last: usize) -> Result<(), Failure> {
        self.overlaps.clear();
        let overlaps = if self.reorthogonalize { last + 2 } else { 0 };
        // Spares a short first solve its reallocations.
        let room = if self.norms.is_empty() { 64 } else { 3 };
        ops.allocated(
            self.norms.try_reserve(room).is_ok()
                && self.squares.try_reserve(room).is_ok()
                && self.recurrences.try_reserve(room).is_ok()
                && self.overlaps.try_reserve(overlaps).is_ok(),
        )?;
        let count = (last + 1).min(self.kept.saturating_add(ROTATING));
        if self.places.len() < count { self.grow(ops, count) } else { Ok(()) }
    }

    #[inline(never)]
    fn grow(&mut self, ops: &mut Operators<S>, count: usize) -> Result<(), Failure> {
        let (most, began) =
            (self.kept.saturating_add(ROTATING), self.pace.as_ref().map(|_| Instant::now()));
        ops.fill_with(&mut self.places, count, |space, earlier| {
            space.allocate_next(earlier, most)
        })?;
        let (pace, bytes) = (self.pace.as_mut(), ops.space.bytes());
        if pace.zip(began).is_some_and(|(pace, began)| pace.note(began, bytes)) {
            // The two newest columns are then already in their places.
            (self.kept, self.pace) = (self.kept.min(count - 2), None);
        }
        Ok(())
    }

    pub fn is_new(&self) -> bool {
        self.places.is_empty()
    }

    #[inline]
    fn place(&self, j: usize) -> usize {
        if j < self.kept { j } else { self.kept + (j - self.kept) % ROTATING }
    }

    /// The places of columns j−1, j and j+1, by one division. Column 0 stands in for −1.
    #[inline(always)]
    fn places_around(&self, j: usize) -> [usize; 3] {
        let (own, last) = (self.place(j), self.kept.saturating_add(ROTATING - 1));
        let before = if own == self.kept && j > own { last } else { own.saturating_sub(1) };
        [before, own, if own == last { self.kept } else { own + 1 }]
    }

    /// wⱼ, which must be kept or among the newest three.
    #[inline(never)]
    pub fn column(&self, j: usize) -> &S::Vector {
        &self.places[self.place(j)]
    }

    /// The same for one such column, or any run of kept ones.
    #[inline]
    pub fn columns(&self, range: Range<usize>) -> &[S::Buffer] {
        &self.places[self.place(range.start)..][..range.len()]
    }

    pub fn kept(&self) -> usize {
        self.kept
    }

    /// M⁻¹wⱼ for the newest column.
    fn newest_primal(&self, j: usize) -> &S::Vector {
        self.preconditioned.first().unwrap_or(&self.places[self.place(j)])
    }

    /// Applies M⁻¹ to wⱼ, if there is one, and returns this rank's share of βⱼ².
    #[inline(never)]
    fn precondition(&mut self, ops: &mut Operators<S>, j: usize) -> Result<Option<f64>, Failure> {
        let column = &self.places[self.place(j)];
        let Some(primal) = self.preconditioned.first_mut() else { return Ok(None) };
        ops.precondition(column, primal)?;
        Ok(Some(ops.space.dot(primal, column)))
    }

    /// Sets the p of step j, and writes Hp into column j+1.
    #[inline(always)]
    pub fn multiply(
        &mut self,
        ops: &mut Operators<S>,
        j: usize,
        turn: Option<f64>,
    ) -> Result<(), Failure> {
        let [_, own, next] = self.places_around(j);
        let (image, [column, _]) = write_and_read(&mut self.places, [next, own, own]);
        let primal = self.preconditioned.first().unwrap_or(column);
        let (factor, turn) = match turn {
            Some(turn) => (1.0, turn),
            None if self.normalize => (1.0 / self.norms[j], 0.0),
            None => return ops.hessian(primal, image),
        };
        let direction = &mut self.direction[0];
        ops.space.combine(direction, factor, primal, turn);
        ops.hessian(direction, image)
    }

    /// This rank's share of ⟨p,Hp⟩, after [`Self::multiply`].
    pub fn curvature(&self, space: &S, j: usize, coupled: bool) -> f64 {
        space.dot(
            if coupled || self.normalize { &self.direction[0] } else { self.newest_primal(j) },
            &self.places[self.places_around(j)[2]],
        )
    }

    /// Turns the product into wⱼ₊₁, and returns this rank's share of βⱼ₊₁².
    #[inline]
    pub fn extend(
        &mut self,
        ops: &mut Operators<S>,
        recurrence: Recurrence,
    ) -> Result<f64, Failure> {
        self.recurrences.push(recurrence);
        self.recur(ops, self.recurrences.len() - 1)
    }

    #[inline(always)]
    fn recur(&mut self, ops: &mut Operators<S>, j: usize) -> Result<f64, Failure> {
        let ([a, b, c], [older, own, next]) = (self.recurrences[j].weights, self.places_around(j));
        let places = if self.normalize { [next, older, own] } else { [next, own, older] };
        let (next, [first, second]) = write_and_read(&mut self.places, places);
        let square = ops.space.recur_and_square((next, a), (first, b), (second, c));
        if self.preconditioned.is_empty() {
            return Ok(square);
        }
        Ok(self.precondition(ops, j + 1)?.unwrap_or(square))
    }

    /// This rank's share of βⱼβⱼ₋₂⟨qⱼ,Mqⱼ₋₂⟩ for the newest column, which a symmetric H makes zero.
    pub fn overlap_with_second_last(&self, space: &S, j: usize) -> f64 {
        space.dot(self.newest_primal(j), self.column(j - 2))
    }

    /// One round of classical Gram-Schmidt of the newest wⱼ against the columns kept, if that was
    /// asked for. Given this rank's share of βⱼ², returns the new share, and the old βⱼ².
    #[inline(always)]
    pub fn orthogonalize(
        &mut self,
        ops: &mut Operators<S>,
        j: usize,
        share: f64,
    ) -> Result<(f64, f64), Failure> {
        if self.reorthogonalize { self.project(ops, j, share) } else { Ok((share, f64::INFINITY)) }
    }

    #[inline(never)]
    fn project(
        &mut self,
        ops: &mut Operators<S>,
        j: usize,
        share: f64,
    ) -> Result<(f64, f64), Failure> {
        let (count, place) = (j.min(self.kept), self.place(j));
        let (earlier, rest) = self.places.split_at_mut(place);
        let (earlier, column) = (&earlier[..count], &mut rest[0]);
        let primal = self.preconditioned.first().unwrap_or(column);
        self.overlaps.clear();
        self.overlaps.extend(earlier.iter().map(|w| ops.space.dot(w, primal)).chain([share, 0.0]));
        ops.sum_slice(&mut self.overlaps, PRECONDITIONER_PRODUCT)?;
        let weights = &mut self.overlaps[..count];
        weights.iter_mut().zip(&self.norms).for_each(|(weight, norm)| *weight /= -norm * norm);
        ops.space.add_all(column, weights, earlier);
        let share = self.precondition(ops, j)?;
        let share = share.unwrap_or_else(|| ops.space.dot(self.column(j), self.column(j)));
        Ok((share, self.overlaps[count]))
    }

    /// ‖Fh‖/‖h‖ for errors F of unit size in each product, or about that. Coupled steps multiply
    /// the pⱼ, and s has hⱼ + lⱼ₊₁hⱼ₊₁ of each. Their δ is rounded in proportion to lⱼ as well.
    pub fn magnification(&self, h: &[f64], length: f64) -> f64 {
        let (mut square, mut sum) = (1.0, 1.0);
        for j in 1..h.len() {
            let Some(turn) = self.recurrences[j].turn else { break };
            let carried = -turn * (self.norms[j - 1] / self.norms[j]);
            let [before, own] = [h[j - 1], carried * h[j]].map(|h| h / length);
            sum += (before + own).powi(2) * square + own * own;
            square = 1.0 + carried * carried * square;
            if self.recurrences.get(j + 1).is_none_or(|next| next.turn.is_none()) {
                sum += (h[j] / length).powi(2) * square;
            }
        }
        sum.sqrt()
    }

    /// Records and returns the β of the newest column, given its square.
    #[inline]
    pub fn close(&mut self, ops: &mut Operators<S>, square: f64) -> Result<f64, Failure> {
        if square < 0.0 {
            check_definite(ops, square, self.column(self.norms.len()))?;
        }
        let norm = square.max(0.0).sqrt();
        self.squares.push(square.max(0.0));
        self.norms.push(norm);
        Ok(norm)
    }

    /// Starts a second pass at the last column that is kept.
    pub fn rewind(&mut self, ops: &mut Operators<S>) -> Result<(), Failure> {
        let last = self.kept - 1;
        if self.recurrences[last].turn.is_some() {
            for j in 0..last {
                self.precondition(ops, j)?;
                let primal = self.preconditioned.first().unwrap_or(&self.places[j]);
                let turn = self.recurrences[j].turn.unwrap_or(0.0);
                ops.space.combine(&mut self.direction[0], 1.0, primal, turn);
            }
        }
        self.precondition(ops, last).map(drop)
    }

    /// In a second pass, computes wⱼ₊₁ again and returns its β².
    #[inline(always)]
    pub fn repeat(&mut self, ops: &mut Operators<S>, j: usize) -> Result<f64, Failure> {
        self.multiply(ops, j, self.recurrences[j].turn)?;
        let share = self.recur(ops, j)?;
        let (share, _) = self.orthogonalize(ops, j + 1, share)?;
        ops.sum_inline([share], PRECONDITIONER_PRODUCT).map(|[square]| square.max(0.0))
    }
}

/// Fails unless this negative value of ⟨w,M⁻¹w⟩ is rounding.
#[cold]
pub fn check_definite<S: Space>(
    ops: &mut Operators<S>,
    square: f64,
    w: &S::Vector,
) -> Result<(), Failure> {
    let [plain] = ops.sum([ops.space.dot(w, w)], PRECONDITIONER_PRODUCT)?;
    if square < -PROJECTION_NOISE * plain { Err(Failure::Indefinite) } else { Ok(()) }
}

/// A share of a square that may have overflowed, made fit for a sum.
pub fn clipped(square: f64) -> f64 {
    square.min(SAFE_SQUARES.end)
}

/// The root of a sum of [`clipped`] shares, or a value of its order if that is not safe.
pub fn rough_root(square: f64) -> f64 {
    match square {
        _ if SAFE_SQUARES.contains(&square) => square.sqrt(),
        ..1.0 => 1.0 / RESCUE,
        _ => RESCUE,
    }
}

/// One item to write, and two others to read.
#[inline]
fn write_and_read<T>(items: &mut [T], [written, a, b]: [usize; 3]) -> (&mut T, [&T; 2]) {
    let (before, rest) = items.split_at_mut(written);
    let (item, after) = rest.split_at_mut(1);
    let read = |i: usize| if i < written { &before[i] } else { &after[i - written - 1] };
    (&mut item[0], [read(a), read(b)])
}
