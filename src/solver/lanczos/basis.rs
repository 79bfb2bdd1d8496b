//! The Lanczos vectors qⱼ: the paper's Algorithm 3 (pL).
//!
//! *Column* j is wⱼ = βⱼ·Mqⱼ, with βⱼ of order 1. It is never normalised, so the product with H goes
//! straight into the next column, and may start before βⱼ is known. Each recurrence is recorded, so
//! that a *second pass* can compute again the columns that were not stored.

use super::columns::{Columns, Neighbours};
use crate::solver::arithmetic::{clipped, make_room, power_of_two};
use crate::solver::operators::{
    HESSIAN_PRODUCT, Leak, Operators, PRECONDITIONER_PRODUCT, Sample, Squares,
};
use crate::solver::{Error, Space};
use std::ops::Range;

const GRADIENT: &str = "the gradient or its product with the preconditioner";

/// A singular projection as M⁻¹ rounds ⟨w,M⁻¹w⟩ to either side of zero, by a few ε·⟨w,w⟩ for each
/// term of its own sums. This allows for 450 such terms.
const PROJECTION_NOISE: f64 = 450.0;

/// An error in ‖g‖² below this share cannot be what keeps a step from its promises.
const NOTICEABLE: f64 = 1e-5;

/// A β₀² in this range is near enough to 1 to spare the two passes that would scale it.
const BALANCED: Range<f64> = 1e-12..1e12;

/// How column j gave the next: wⱼ₊₁ = a·Hp + b·wⱼ + c·wⱼ₋₁.
#[derive(Clone, Copy)]
pub struct Recurrence {
    /// In a coupled step p = M⁻¹wⱼ + turn·p. In any other p = M⁻¹wⱼ.
    pub turn: Option<f64>,
    pub weights: [f64; 3],
    /// The leak that the projection of the result was assumed to have.
    pub leak: Leak,
}

pub struct Basis<S: Space> {
    columns: Columns<S>,
    reorthogonalize: bool,
    /// g is w₀ times this.
    gradient_unit: f64,
    /// The error that M⁻¹ has been seen to make in ‖g‖, as a share of it.
    gradient_error: f64,
    /// About the Euclidean length of w₀.
    first_scale: f64,
    /// βⱼ.
    norms: Vec<f64>,
    /// βⱼ², without the rounding of a root.
    squares: Vec<f64>,
    recurrences: Vec<Recurrence>,
    /// M⁻¹ times the newest column; empty if M = I.
    preconditioned: Vec<S::Buffer>,
    /// The p of coupled steps.
    direction: Vec<S::Buffer>,
    /// With a metric, those two as they were at the last column that is kept. M⁻¹ would not give the
    /// same bits again, as it has changed the columns.
    checkpoint: Vec<S::Buffer>,
    /// This rank's share of the newest ⟨w,w⟩, and the whole of the one before.
    plain_share: f64,
    last_plain: f64,
    /// The most that the newest β may be, if the errors of M⁻¹ have swamped it, or else 0.
    hidden_norm: f64,
    /// Room for the dot products of Gram-Schmidt.
    overlaps: Vec<f64>,
}

impl<S: Space> Basis<S> {
    pub fn new() -> Self {
        Self {
            columns: Columns::new(),
            reorthogonalize: false,
            gradient_unit: 1.0,
            gradient_error: 0.0,
            first_scale: 1.0,
            norms: Vec::new(),
            squares: Vec::new(),
            recurrences: Vec::new(),
            preconditioned: Vec::new(),
            direction: Vec::new(),
            checkpoint: Vec::new(),
            plain_share: 0.0,
            last_plain: 0.0,
            hidden_norm: 0.0,
            overlaps: Vec::new(),
        }
    }

    /// Forgets the space, and allocates what a new one starts with. A sum must follow.
    pub fn reset(
        &mut self,
        ops: &mut Operators<S>,
        gradient: &S::Vector,
        reorthogonalize: bool,
    ) -> Result<(), Error> {
        self.norms.clear();
        self.squares.clear();
        self.recurrences.clear();
        self.reorthogonalize = reorthogonalize;
        self.gradient_error = 0.0;
        self.hidden_norm = 0.0;
        self.first_scale = 1.0;
        let count = usize::from(ops.is_preconditioned());
        self.preconditioned.truncate(count);
        ops.fill(&mut self.preconditioned, count)?;
        ops.fill_with_zeros(&mut self.direction, 1, gradient)?;
        let count = if ops.has_metric() { 2 } else { 0 };
        self.checkpoint.truncate(count);
        ops.fill(&mut self.checkpoint, count)?;
        // The clock must not decide what is stored where that changes the bits, where ranks must
        // agree on it, or where it would miss the checkpoint.
        let may_pace = !reorthogonalize && !ops.space.is_distributed() && !ops.has_metric();
        self.columns.reset(ops, gradient, may_pace)
    }

    /// Makes g the first column of `kept`, given ⟨g,g⟩ from clipped shares, and returns ‖g‖.
    pub fn start(
        &mut self,
        ops: &mut Operators<S>,
        gradient: &S::Vector,
        mut square: f64,
        kept: usize,
    ) -> Result<f64, Error> {
        self.columns.keep(kept);
        let first = self.columns.get_mut(0);
        let mut unit_of_square = 1.0;
        if let Some(factor) = ops.precision().rescaling(square) {
            unit_of_square = 1.0 / factor;
            ops.space.combine(first, factor, gradient, 0.0);
            [square] = ops.sum([ops.space.dot(first, first)], GRADIENT)?;
        }
        self.gradient_unit = power_of_two(square.sqrt() * unit_of_square);
        ops.space.combine(first, 1.0 / self.gradient_unit, gradient, 0.0);
        let factor = unit_of_square / self.gradient_unit;
        square = square * factor * factor;
        let plain = square;
        if let Some(share) = self.precondition(ops, 0)? {
            [square] = ops.sum([share], GRADIENT)?;
            if ops.is_preconditioner_alone() {
                self.gradient_error = ops.examine(self.sample(square))?;
            }
            square = self.balance_first(ops.space, gradient, square);
        }
        let norm = self.close(ops, square, plain * self.first_scale * self.first_scale)?;
        if norm > 0.0 && !(norm * self.gradient_unit).recip().is_normal() && self.first_scale != 1.0
        {
            return Err(Error::NotFinite("the norm of the gradient, or its reciprocal,"));
        }
        Ok(norm * self.gradient_unit)
    }

    /// Scales the first column so that its β is of order 1 too, whatever the units of M⁻¹ are.
    /// Returns the new β².
    fn balance_first(&mut self, space: &S, finite: &S::Vector, square: f64) -> f64 {
        if square <= 0.0 || BALANCED.contains(&square) {
            return square;
        }
        self.first_scale = 1.0 / power_of_two(square.sqrt());
        self.gradient_unit /= self.first_scale;
        space.combine(self.columns.get_mut(0), 0.0, finite, self.first_scale);
        space.combine(&mut self.preconditioned[0], 0.0, finite, self.first_scale);
        square * self.first_scale * self.first_scale
    }

    pub fn reorthogonalizes(&self) -> bool {
        self.reorthogonalize
    }

    pub fn gradient_unit(&self) -> f64 {
        self.gradient_unit
    }

    pub fn gradient_error(&self) -> f64 {
        self.gradient_error
    }

    pub fn hidden_norm(&self) -> f64 {
        self.hidden_norm
    }

    pub fn plain_share(&self) -> f64 {
        self.plain_share
    }

    /// The number of complete columns.
    pub fn len(&self) -> usize {
        self.norms.len()
    }

    /// How many columns the memory budget lets it store.
    pub fn kept(&self) -> usize {
        self.columns.kept()
    }

    /// All βⱼ.
    pub fn norms(&self) -> &[f64] {
        &self.norms
    }

    /// βⱼ².
    pub fn square(&self, j: usize) -> f64 {
        self.squares[j]
    }

    /// wⱼ, which must be kept or among the newest three.
    pub fn column(&self, j: usize) -> &S::Vector {
        self.columns.get(j)
    }

    /// The same for one such column, or any run of kept ones.
    pub fn columns(&self, range: Range<usize>) -> &[S::Buffer] {
        self.columns.run(range)
    }

    /// Frees the places that an earlier, longer solve left, and says how many more columns the
    /// memory budget allows.
    pub fn trim(&mut self) -> usize {
        self.columns.shorten(self.len() + 1);
        self.kept().saturating_sub(self.len() + 1)
    }

    /// Frees half of the stored columns, and says how many are left. Only the first may be used again.
    pub fn shed(&mut self) -> usize {
        let left = (self.len().min(self.kept()) / 2).max(1);
        self.columns.shorten(left);
        left
    }

    /// Makes room for the scalars of so many columns, and says whether there was memory.
    pub fn reserve_scalars(&mut self, columns: usize) -> bool {
        let overlaps = if self.reorthogonalize { columns + 2 } else { 0 };
        make_room(&mut self.norms, columns)
            && make_room(&mut self.squares, columns)
            && make_room(&mut self.recurrences, columns)
            && make_room(&mut self.overlaps, overlaps)
    }

    /// Allocates the columns up to `last`. They may be used after the next sum.
    #[inline(always)]
    pub fn reserve_columns(&mut self, ops: &mut Operators<S>, last: usize) -> Result<(), Error> {
        self.columns.reserve(ops, last)
    }

    /// M⁻¹wⱼ for the newest column.
    fn newest_primal(&self, j: usize) -> &S::Vector {
        self.preconditioned.first().map_or(self.column(j), |primal| primal)
    }

    /// Applies M⁻¹ to wⱼ, if there is one, and returns this rank's share of βⱼ².
    fn precondition(&mut self, ops: &mut Operators<S>, j: usize) -> Result<Option<f64>, Error> {
        let Some(primal) = self.preconditioned.first_mut() else { return Ok(None) };
        let column = self.columns.get_mut(j);
        let leak = j.checked_sub(1).map(|before| self.recurrences[before].leak);
        if ops.has_metric() {
            // The gradient is clean already.
            ops.purify(primal, column, leak.unwrap_or(ops.leak()))?;
        } else {
            ops.precondition_within(column, primal, leak.unwrap_or(ops.leak().doubted()))?;
        }
        Ok(Some(ops.space.dot(primal, column)))
    }

    /// The newest column, whose β² is `square`, and what M⁻¹ has made of it.
    fn sample(&self, square: f64) -> Sample<'_, S::Vector> {
        let j = self.len();
        Sample { w: self.column(j), v: self.newest_primal(j), product: square, is_first: j == 0 }
    }

    /// Sets the p of step j, and writes Hp into column j+1.
    #[inline(always)]
    pub fn multiply(
        &mut self,
        ops: &mut Operators<S>,
        j: usize,
        turn: Option<f64>,
    ) -> Result<(), Error> {
        if !self.checkpoint.is_empty() && j + 1 == self.kept() {
            ops.space.combine(&mut self.checkpoint[0], 1.0, &self.preconditioned[0], 0.0);
            ops.space.combine(&mut self.checkpoint[1], 1.0, &self.direction[0], 0.0);
        }
        let Neighbours { own, next, .. } = self.columns.around(j);
        let primal = self.preconditioned.first().map_or(own, |primal| primal);
        let Some(turn) = turn else { return ops.hessian(primal, next) };
        let direction = &mut self.direction[0];
        ops.space.combine(direction, 1.0, primal, turn);
        ops.hessian(direction, next)
    }

    /// A first estimate of ‖H‖, given the square of the first product from clipped shares.
    pub fn first_estimate(&mut self, ops: &mut Operators<S>, square: f64) -> Result<f64, Error> {
        let estimate = self.first_product_norm(ops, square)? / self.first_scale;
        // Columns are divided by it. If the product is zero, any number will do.
        Ok(if estimate > 0.0 { estimate.max(f64::MIN_POSITIVE / f64::EPSILON) } else { 1.0 })
    }

    fn first_product_norm(&mut self, ops: &mut Operators<S>, square: f64) -> Result<f64, Error> {
        let Some(factor) = ops.precision().rescaling(square) else { return Ok(square.sqrt()) };
        // There is no vector to spare, but scaling by a power of two can be undone.
        let Neighbours { own: finite, next: product, .. } = self.columns.around(0);
        ops.space.combine(product, 0.0, finite, factor);
        let [square] = ops.sum([ops.space.dot(product, product)], HESSIAN_PRODUCT)?;
        ops.space.combine(product, 0.0, finite, 1.0 / factor);
        Ok(square.sqrt() / factor)
    }

    /// This rank's share of ⟨p,Hp⟩, after [`Self::multiply`].
    #[inline(always)]
    pub fn curvature(&self, space: &S, j: usize, coupled: bool) -> f64 {
        let p = if coupled { &self.direction[0] } else { self.newest_primal(j) };
        space.dot(p, self.column(j + 1))
    }

    /// Turns the product into wⱼ₊₁, and returns this rank's share of βⱼ₊₁².
    pub fn extend(&mut self, ops: &mut Operators<S>, recurrence: Recurrence) -> Result<f64, Error> {
        self.recurrences.push(recurrence);
        self.recur(ops, self.recurrences.len() - 1)
    }

    #[inline(always)]
    fn recur(&mut self, ops: &mut Operators<S>, j: usize) -> Result<f64, Error> {
        let Recurrence { weights: [a, b, c], leak, .. } = self.recurrences[j];
        let Neighbours { older, own, next } = self.columns.around(j);
        let mut square = ops.space.recur_and_square((next, a), (own, b), (older, c));
        if ops.is_projected() {
            ops.project(next, leak)?;
            square = ops.space.dot(next, next);
        }
        if self.preconditioned.is_empty() {
            return Ok(square);
        }
        self.plain_share = clipped(square);
        Ok(self.precondition(ops, j + 1)?.unwrap_or(square))
    }

    /// This rank's share of βⱼβⱼ₋₂⟨qⱼ,Mqⱼ₋₂⟩ for the newest column, which a symmetric H makes zero.
    pub fn overlap_with_second_last(&self, space: &S, j: usize) -> f64 {
        space.dot(self.newest_primal(j), self.column(j - 2))
    }

    /// Orthogonalises the newest wⱼ, if that was asked for. Given this rank's share of βⱼ², returns
    /// the new share, and the whole βⱼ² before the change or else infinity.
    ///
    /// It stops for good once a column has not been stored. Later columns lose their orthogonality
    /// to that one, so Gram-Schmidt would remove large terms, of which T knows nothing.
    pub fn orthogonalize(
        &mut self,
        ops: &mut Operators<S>,
        j: usize,
        share: f64,
    ) -> Result<(f64, f64), Error> {
        if self.reorthogonalize && j <= self.kept() {
            self.gram_schmidt(ops, j, share)
        } else {
            Ok((share, f64::INFINITY))
        }
    }

    /// One round of classical Gram-Schmidt against the stored columns.
    fn gram_schmidt(
        &mut self,
        ops: &mut Operators<S>,
        j: usize,
        share: f64,
    ) -> Result<(f64, f64), Error> {
        let (earlier, column) = self.columns.earlier_and_own(j);
        let count = earlier.len();
        let primal = self.preconditioned.first().map_or(&*column, |primal| primal);
        self.overlaps.clear();
        self.overlaps.extend(earlier.iter().map(|w| ops.space.dot(w, primal)).chain([share, 0.0]));
        ops.sum_in_place(&mut self.overlaps, PRECONDITIONER_PRODUCT)?;
        let weights = &mut self.overlaps[..count];
        weights.iter_mut().zip(&self.norms).for_each(|(weight, norm)| *weight /= -norm * norm);
        ops.space.add_all(column, weights, earlier);
        if ops.is_projected() {
            ops.project(column, self.recurrences[j - 1].leak)?;
        }
        let share = self.precondition(ops, j)?;
        let share = share.unwrap_or_else(|| ops.space.dot(self.column(j), self.column(j)));
        Ok((share, self.overlaps[count]))
    }

    /// By about how much the step Qh of this length magnifies the error of a product with a unit
    /// vector. Coupled steps multiply the pⱼ, which may be long, and s has hⱼ + lⱼ₊₁hⱼ₊₁ of each. Their
    /// δ is rounded in proportion to lⱼ as well.
    pub fn magnification(&self, h: &[f64], length: f64) -> f64 {
        let mut p_square = 1.0;
        let mut sum = 1.0;
        for j in 1..h.len() {
            let Some(turn) = self.recurrences[j].turn else { break };
            let l = -turn * (self.norms[j - 1] / self.norms[j]);
            let [before, own] = [h[j - 1], l * h[j]].map(|h| h / length);
            sum += (before + own).powi(2) * p_square + own * own;
            p_square = 1.0 + l * l * p_square;
            if self.recurrences.get(j + 1).is_none_or(|next| next.turn.is_none()) {
                sum += (h[j] / length).powi(2) * p_square;
            }
        }
        sum.sqrt()
    }

    /// Records and returns the β of the newest column, given its square and its `plain` ⟨w,w⟩.
    #[inline(always)]
    pub fn close(
        &mut self,
        ops: &mut Operators<S>,
        mut square: f64,
        plain: f64,
    ) -> Result<f64, Error> {
        if ops.is_undecided() && self.len() > 0 && (self.len().is_power_of_two() || square < 0.0) {
            ops.examine(self.sample(square))?;
        }
        if ops.is_watching() {
            if self.len() < 2 || !ops.is_surely_sound(square, plain) {
                square = self.unless_swamped(ops, square, plain)?;
            }
            self.last_plain = plain;
        }
        if square < 0.0 {
            check_definite(ops, square, self.column(self.len()))?;
        }
        let norm = square.max(0.0).sqrt();
        self.squares.push(square.max(0.0));
        self.norms.push(norm);
        Ok(norm)
    }

    /// The square of the newest column, or 0 if the errors of M⁻¹ swamp it. That ends the space. The
    /// second column also tells how far they put the first in doubt.
    #[cold]
    fn unless_swamped(
        &mut self,
        ops: &mut Operators<S>,
        square: f64,
        plain: f64,
    ) -> Result<f64, Error> {
        let j = self.len();
        let new = Squares { w: self.columns.get(j), square, plain };
        let is_small = plain > 0.0 && ops.is_small(&new);
        if j > 0 && plain > 0.0 {
            let last = Squares {
                w: self.columns.get(j - 1),
                square: self.squares[j - 1],
                plain: self.last_plain,
            };
            let doubts_gradient = j == 1 && ops.is_small(&last);
            if is_small || doubts_gradient {
                ops.sample_asymmetry([&last, &new], self.newest_primal(j))?;
            }
            if doubts_gradient {
                self.gradient_error = self.gradient_error.max(ops.error_share(&last, NOTICEABLE)?);
            }
        }
        // The first column is given its chance, as no step could be had without it.
        let error =
            if is_small && (j > 0 || square < 0.0) { ops.swamping_error(&new)? } else { None };
        let Some(error) = error else { return Ok(square) };
        self.hidden_norm = error.sqrt();
        Ok(0.0)
    }

    /// Starts a second pass at the last column that is kept.
    pub fn rewind(&mut self, ops: &mut Operators<S>) -> Result<(), Error> {
        if let [primal, direction] = &self.checkpoint[..] {
            ops.space.combine(&mut self.preconditioned[0], 1.0, primal, 0.0);
            ops.space.combine(&mut self.direction[0], 1.0, direction, 0.0);
            return Ok(());
        }
        let last = self.kept() - 1;
        if self.recurrences[last].turn.is_some() {
            for j in 0..last {
                self.precondition(ops, j)?;
                let primal = self.preconditioned.first().map_or(self.columns.get(j), |v| v);
                let turn = self.recurrences[j].turn.unwrap_or(0.0);
                ops.space.combine(&mut self.direction[0], 1.0, primal, turn);
            }
        }
        self.precondition(ops, last).map(drop)
    }

    /// In a second pass, computes wⱼ₊₁ again and returns its β².
    #[inline(always)]
    pub fn repeat(&mut self, ops: &mut Operators<S>, j: usize) -> Result<f64, Error> {
        self.multiply(ops, j, self.recurrences[j].turn)?;
        let share = self.recur(ops, j)?;
        let (share, _) = self.orthogonalize(ops, j + 1, share)?;
        let [square] = ops.sum([share], PRECONDITIONER_PRODUCT)?;
        Ok(square.max(0.0))
    }
}

/// Fails unless this negative value of ⟨w,M⁻¹w⟩ is rounding.
#[cold]
fn check_definite<S: Space>(
    ops: &mut Operators<S>,
    square: f64,
    w: &S::Vector,
) -> Result<(), Error> {
    let [plain] = ops.sum([ops.space.dot(w, w)], PRECONDITIONER_PRODUCT)?;
    if square < -PROJECTION_NOISE * ops.epsilon() * plain {
        Err(Error::IndefinitePreconditioner)
    } else {
        Ok(())
    }
}
