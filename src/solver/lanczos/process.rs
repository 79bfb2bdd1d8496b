//! The Krylov space of one gradient, grown until its solution is good enough: the paper's
//! Algorithm 1, by the Lanczos process throughout.

use super::asymmetry::Asymmetry;
use super::basis::{Basis, Recurrence, clipped, rough_root};
use super::coupling::{Cost, Coupling, SHORT};
use super::interior::Interior;
use super::monitor::Monitor;
use super::projected::Projected;
use crate::solver::limits::Limits;
use crate::solver::operators::{Failure, HESSIAN_PRODUCT, Operators, PRECONDITIONER_PRODUCT};
use crate::solver::problem::{Ending, Estimate, Problem, power_of_two};
use crate::solver::{Error, Space};

/// The solution on the Krylov space, not yet a vector.
#[derive(Clone, Copy)]
pub struct Solution {
    pub estimate: Estimate,
    /// Whether [`Interior`] describes it, and not `Projected::h`.
    pub by_recurrence: bool,
}

pub struct Lanczos<S: Space> {
    pub basis: Basis<S>,
    pub projected: Projected,
    pub interior: Interior,
    /// Ms and Mp of the interior iterate, and the number of columns in them.
    pub iterate: Vec<S::Buffer>,
    pub folded: usize,
    pub asymmetry: Asymmetry,
    /// Whether only a measurement can vouch for a step, as when a second pass has given other bits.
    pub varies: bool,
    /// Whether it has gone so far astray that the newest columns are gone.
    pub lost: bool,
    /// The scale of the newest recurrence, which makes γ of β.
    scale: f64,
    /// The scale to aim at, which keeps β of order 1.
    width: f64,
    pub coupling: Coupling,
    /// Whether this is global mode's search, which needs no step within a tolerance.
    pub is_search: bool,
    /// The order of T up to which the floor is doubted, once it has seemed to be reached.
    pub(super) patient_until: Option<usize>,
    /// The last λ, or NaN.
    multiplier: f64,
}

impl<S: Space> Lanczos<S> {
    #[inline(never)]
    pub fn new() -> Self {
        Self {
            basis: Basis::new(),
            projected: Projected::default(),
            interior: Interior::default(),
            iterate: Vec::new(),
            folded: 0,
            asymmetry: Asymmetry::new(1.0),
            varies: false,
            lost: false,
            scale: 0.0,
            width: 0.0,
            coupling: Coupling::default(),
            is_search: false,
            patient_until: None,
            multiplier: f64::NAN,
        }
    }

    /// Forgets the space, and allocates what a new one starts with. A sum must follow.
    pub fn reset(
        &mut self,
        ops: &mut Operators<S>,
        gradient: &S::Vector,
        reorthogonalize: bool,
    ) -> Result<(), Failure> {
        self.projected.reset(0.0);
        self.coupling = Coupling::default();
        self.interior.turns.clear();
        (self.folded, self.width, self.multiplier) = (0, 0.0, f64::NAN);
        (self.varies, self.lost, self.patient_until) = (false, false, None);
        self.basis.reset(ops, gradient, reorthogonalize)?;
        self.reserve(ops, 1)
    }

    #[inline(always)]
    fn reserve(&mut self, ops: &mut Operators<S>, last: usize) -> Result<(), Failure> {
        let turns = &self.interior.turns;
        let rows = self.projected.has_room() && turns.len() + 2 <= turns.capacity();
        if rows && self.basis.has_room(last) { Ok(()) } else { self.allocate(ops, last) }
    }

    #[inline(never)]
    fn allocate(&mut self, ops: &mut Operators<S>, last: usize) -> Result<(), Failure> {
        ops.allocated(self.projected.reserve() && self.interior.turns.try_reserve(2).is_ok())?;
        self.basis.reserve(ops, last)
    }

    /// Makes a space that has just been started that of the search.
    pub fn become_search(&mut self, space: &S) {
        self.is_search = true;
        if matches!(self.cost(space), Cost::Little) {
            self.basis.normalize = true;
            self.coupling.end();
        }
    }

    #[inline]
    fn cost(&self, space: &S) -> Cost {
        match () {
            () if space.is_distributed() => Cost::Sum,
            () if self.asymmetry.entries > SHORT => Cost::Pass,
            () => Cost::Little,
        }
    }

    pub fn rows(&self) -> usize {
        self.projected.rows()
    }

    /// The error of a product with a unit vector, as the recurrences have shown it.
    pub fn product_error(&self) -> f64 {
        self.asymmetry.high(self.projected.size)
    }

    /// Takes as many steps as `problem` needs, which may be none. The gradient must not be zero.
    pub fn solve(
        &mut self,
        ops: &mut Operators<S>,
        problem: &Problem,
        limits: Limits,
    ) -> Result<(Solution, Ending), Failure> {
        let resumed = self.rows();
        let mut monitor = Monitor::new(problem, limits.early_stop, self.multiplier, resumed);
        let mut ending = None;
        if resumed > 0 {
            monitor.add_row(&mut self.projected, &self.interior)?;
            ending = self.judge(ops, &mut monitor, limits)?;
            // With `early_stop` a re-solve never iterates.
            ending = ending.or(limits.early_stop.then_some(Ending::EarlyStop));
            ending = ending.or(self.lost.then_some(Ending::Finished));
        }
        let mut curvature = None;
        // The iteration limit bounds this loop.
        let ending = loop {
            if let Some(ending) = ending {
                break ending;
            }
            let share = self.add_row(ops, problem.shift, curvature)?;
            monitor.add_row(&mut self.projected, &self.interior)?;
            if monitor.is_interior() && self.rows() > self.basis.kept() {
                self.fold_available(ops)?;
            }
            // Across ranks the next product goes ahead, so that one sum serves both.
            let ahead = ops.space.is_distributed()
                && ops.observer.is_none()
                && !self.coupling.is_on()
                && self.rows() < limits.max_iterations
                && monitor.expects_to_go_on(&self.projected, &self.interior, self.least_error());
            curvature = self.add_column(ops, problem, share, ahead)?;
            ending = self.judge(ops, &mut monitor, limits)?;
        };
        let estimate = monitor.solution(&mut self.projected, &self.interior)?;
        self.multiplier = estimate.multiplier;
        Ok((Solution { estimate, by_recurrence: monitor.is_interior() }, ending))
    }

    /// Gives T its next δ, and starts the next column. Returns this rank's share of its square.
    /// `curvature` is the sum of [`Basis::curvature`], if the product has gone ahead.
    #[inline]
    fn add_row(
        &mut self,
        ops: &mut Operators<S>,
        shift: f64,
        curvature: Option<f64>,
    ) -> Result<f64, Failure> {
        let j = self.rows();
        let square = if self.basis.normalize { 1.0 } else { self.basis.squares[j] };
        let mut turn = self.coupling.turn(j, square);
        let mut curvature = match curvature {
            Some(curvature) => curvature,
            None => self.multiply_and_sum(ops, j, turn)?,
        };
        let delta = match self.coupling.add_row(&self.projected, curvature / square) {
            Some(delta) => delta,
            None => {
                turn = None;
                curvature = self.multiply_and_sum(ops, j, turn)?;
                curvature / square
            }
        };
        let (norms, projected) = (&self.basis.norms, &mut self.projected);
        projected.delta.push(delta + shift);
        projected.size = projected.size.max(delta.abs());
        let width = self.width;
        self.width = width.max(projected.size);
        let weights = if turn.is_some() {
            let [a, b] = self.coupling.weights(width, (norms[j], square), curvature);
            self.scale = 1.0 / (a * norms[j]);
            [a, b, 0.0]
        } else if self.basis.normalize {
            self.scale = power_of_two(self.width);
            let older = if j == 0 { 0.0 } else { projected.gamma[j - 1] / norms[j - 1] };
            [1.0, -older, -delta * (1.0 / norms[j])].map(|weight| weight / self.scale)
        } else {
            let a = 1.0 / (self.width * norms[j]);
            self.scale = self.width;
            [a, -delta * a, -projected.gamma[j - 1] / (self.width * norms[j - 1])]
        };
        let pivot = (turn.is_some() && shift == 0.0).then_some(curvature / square);
        self.interior.add_row(projected, norms, pivot);
        self.basis.extend(ops, Recurrence { turn, weights })
    }

    /// Multiplies column j. A rank must own the place for a product before the sum that precedes
    /// it, so ranks allocate one column ahead.
    #[inline]
    fn multiply(
        &mut self,
        ops: &mut Operators<S>,
        j: usize,
        turn: Option<f64>,
    ) -> Result<f64, Failure> {
        self.reserve(ops, j + 1 + usize::from(ops.space.is_distributed()))?;
        self.basis.multiply(ops, j, turn)?;
        Ok(self.basis.curvature(ops.space, j, turn.is_some()))
    }

    #[inline(always)]
    fn multiply_and_sum(
        &mut self,
        ops: &mut Operators<S>,
        j: usize,
        turn: Option<f64>,
    ) -> Result<f64, Failure> {
        let share = self.multiply(ops, j, turn)?;
        if j > 0 {
            return ops.sum_inline([share], HESSIAN_PRODUCT).map(|[curvature]| curvature);
        }
        self.sum_first(ops, share)
    }

    /// δ₀ may be zero, so the first scale comes from the product's length.
    #[inline(never)]
    fn sum_first(&mut self, ops: &mut Operators<S>, share: f64) -> Result<f64, Failure> {
        let image = self.basis.column(1);
        let square = clipped(ops.space.dot(image, image));
        let [curvature, square] = ops.sum([share, square], HESSIAN_PRODUCT)?;
        self.width = rough_root(square);
        Ok(curvature)
    }

    /// Completes the newest column, and gives T its γ. If the next product goes `ahead`, returns
    /// its curvature.
    #[inline]
    fn add_column(
        &mut self,
        ops: &mut Operators<S>,
        problem: &Problem,
        share: f64,
        ahead: bool,
    ) -> Result<Option<f64>, Failure> {
        let j = self.rows();
        let tested = Asymmetry::is_due(j);
        let overlap = if tested { self.basis.overlap_with_second_last(ops.space, j) } else { 0.0 };
        let (share, unprojected) = self.basis.orthogonalize(ops, j, share)?;
        let curvature = if ahead { self.multiply(ops, j, None)? } else { 0.0 };
        let what =
            if ops.preconditioner.is_some() { PRECONDITIONER_PRODUCT } else { HESSIAN_PRODUCT };
        let [square, overlap, curvature] = ops.sum_inline([share, overlap, curvature], what)?;
        // Only a basis that is far from orthogonal lengthens a column, and then every later one.
        let is_spent = square > 2.0 * unprojected.abs();
        self.varies |= is_spent;
        let gamma = self.scale * self.basis.close(ops, if is_spent { 0.0 } else { square })?;
        if tested {
            let (sample, t) = (self.scale * overlap / self.basis.norms[j - 2], &self.projected);
            self.asymmetry.note(sample, &t.gamma, t.size, self.coupling.growth());
        }
        self.projected.gamma.push(gamma);
        self.projected.size = self.projected.size.max(gamma);
        if self.is_search {
            // Pivots of H tell nothing about those of H + λM.
            self.coupling.end();
        }
        // A product's rounding, over all n entries, is about √n times that of one.
        let error = f64::EPSILON * self.projected.size * self.asymmetry.root;
        let afford = problem.tolerance(true) / (problem.radius * error);
        self.coupling.review(
            &self.projected,
            self.cost(ops.space),
            (!self.asymmetry.inexact).then_some(afford),
        );
        Ok(ahead.then_some(curvature))
    }

    /// Adds to the interior iterate all columns that it lacks, if they are still there.
    pub fn fold_available(&mut self, ops: &mut Operators<S>) -> Result<(), Failure> {
        let (rows, kept) = (self.rows(), self.basis.kept());
        if self.folded < kept.min(rows) {
            self.fold(ops, kept.min(rows))?;
        }
        if self.folded + 1 == rows { self.fold(ops, rows) } else { Ok(()) }
    }

    /// Adds the columns before `end`.
    pub fn fold(&mut self, ops: &mut Operators<S>, end: usize) -> Result<(), Failure> {
        if self.folded == 0 {
            ops.fill(&mut self.iterate, 2)?;
            ops.agree()?;
        }
        let [s, p] = &mut self.iterate[..] else { return Err(ops.raise(Error::OutOfMemory)) };
        if self.folded == 0 {
            ops.space.combine(s, 0.0, self.basis.column(0), 0.0);
            ops.space.combine(p, -1.0, self.basis.column(0), 0.0);
        }
        let new = self.folded.max(1)..end;
        if !new.is_empty() {
            let (turns, columns) = (&self.interior.turns[new.clone()], self.basis.columns(new));
            ops.space.step_and_turn_all((s, p), turns, columns);
        }
        self.folded = end;
        Ok(())
    }
}
