//! Grows the Krylov space until its solution is good enough: the paper's Algorithm 1.
//!
//! Each `#[inline(always)]` in the solver is on a function that every step calls. Together they save a
//! tenth of a small solve in `benches/whole/run workloads`.

use super::asymmetry::Asymmetry;
use super::basis::Recurrence;
use super::monitor::ResidualMonitor;
use super::{Lanczos, Solution};
use crate::solver::arithmetic::clipped;
use crate::solver::context::Context;
use crate::solver::operators::{HESSIAN_PRODUCT, Operators, PRECONDITIONER_PRODUCT};
use crate::solver::problem::{Ending, Trust};
use crate::solver::{Error, Space};

/// The rows of T that there is room for from the start.
const FIRST_ROOM: usize = 32;

impl<S: Space> Lanczos<S> {
    /// Takes as many steps as the problem needs, which may be none. The gradient must not be zero.
    pub fn solve(&mut self, cx: &mut Context<S>) -> Result<(Solution, Ending), Error> {
        debug_assert!(self.gradient_norm() > 0.0);
        let mut monitor =
            ResidualMonitor::new(&cx.problem, cx.limits.early_stop, self.multiplier, self.rows());
        let mut ending = self.judge_existing_space(cx, &mut monitor)?;
        let mut curvature = None;
        // The iteration limit bounds this loop.
        let ending = loop {
            if let Some(ending) = ending {
                break ending;
            }
            let share = self.add_row(cx, curvature)?;
            monitor.add_row(&mut self.reduced, &self.interior)?;
            if monitor.is_interior() && self.rows() > self.basis.kept() {
                self.iterate.catch_up(cx.ops, &self.basis, &self.interior)?;
            }
            let ahead = self.may_multiply_ahead(cx, &monitor);
            curvature = self.add_column(cx, share, ahead)?;
            debug_assert!(self.reduced.is_complete() && self.basis.len() == self.rows() + 1);
            ending = self.judge(cx, &mut monitor)?;
        };
        let estimate = monitor.solution(&mut self.reduced, &self.interior)?;
        self.multiplier = estimate.multiplier;
        Ok((Solution { estimate, is_iterate: monitor.is_interior() }, ending))
    }

    /// Grows a new space to so many rows, or as far as it goes. Only the first step is coupled, and
    /// that has no direction to magnify its error.
    pub fn take_three_term_steps(&mut self, cx: &mut Context<S>, rows: usize) -> Result<(), Error> {
        while self.rows() < rows && self.reduced.last_coupling() > 0.0 {
            let share = self.add_row(cx, None)?;
            self.add_column(cx, share, false)?;
            self.coupling.end();
        }
        Ok(())
    }

    /// Whether a re-solve ends with the space that there is.
    fn judge_existing_space(
        &mut self,
        cx: &mut Context<S>,
        monitor: &mut ResidualMonitor,
    ) -> Result<Option<Ending>, Error> {
        if self.rows() == 0 {
            return Ok(None);
        }
        monitor.add_row(&mut self.reduced, &self.interior)?;
        // With `early_stop` a re-solve never iterates, and with a lost basis it cannot.
        Ok(self
            .judge(cx, monitor)?
            .or(cx.limits.early_stop.then_some(Ending::EarlyStop))
            .or((self.trust == Trust::Lost).then_some(Ending::Finished)))
    }

    /// Whether to take the next product before this step is judged. Across ranks one sum then serves
    /// both steps, but the product is wasted if the solve ends here.
    fn may_multiply_ahead(&self, cx: &Context<S>, monitor: &ResidualMonitor) -> bool {
        cx.ops.space.is_distributed()
            && !cx.ops.is_observed()
            && !self.coupling.is_on()
            && self.rows() < cx.limits.max_iterations
            && monitor.expects_to_go_on(&self.reduced, &self.interior, self.least_error())
    }

    /// Gives T its next δ, and starts the next column. Returns this rank's share of its square.
    /// `curvature` is ⟨p,Hp⟩, if the product has been taken ahead.
    fn add_row(&mut self, cx: &mut Context<S>, curvature: Option<f64>) -> Result<f64, Error> {
        let j = self.rows();
        let square = self.basis.square(j);
        let mut turn = self.coupling.turn(j, square);
        let mut curvature = match curvature {
            Some(curvature) => curvature,
            None => self.measure_curvature(cx.ops, j, turn)?,
        };
        let delta = match self.coupling.add_row(&self.reduced, curvature / square) {
            Some(delta) => delta,
            None => {
                // The coupled step has cancelled too much, and is taken again with three terms.
                turn = None;
                curvature = self.measure_curvature(cx.ops, j, turn)?;
                curvature / square
            }
        };
        self.reduced.add_diagonal(delta, cx.problem.shift);
        let earlier_divisor = self.divisor;
        self.divisor = earlier_divisor.max(self.reduced.hessian_norm());
        let weights = if turn.is_some() {
            let norm = self.basis.norms()[j];
            let [a, b] = self.coupling.weights(earlier_divisor, norm, square, curvature);
            self.column_scale = 1.0 / (a * norm);
            [a, b, 0.0]
        } else {
            self.three_term_weights(j, delta)
        };
        let pivot = (turn.is_some() && cx.problem.shift == 0.0).then_some(curvature / square);
        self.interior.add_row(&self.reduced, self.basis.norms(), pivot);
        // The first few columns, and then ever fewer, measure how much the projection leaks.
        let leak = if (j + 1).is_power_of_two() { cx.ops.leak().doubted() } else { cx.ops.leak() };
        self.basis.extend(cx.ops, Recurrence { turn, weights, leak })
    }

    /// The weights of (Hqⱼ − δⱼMqⱼ − γⱼMqⱼ₋₁)/divisor, in terms of the columns.
    fn three_term_weights(&mut self, j: usize, delta: f64) -> [f64; 3] {
        let norms = self.basis.norms();
        self.column_scale = self.divisor;
        let a = 1.0 / (self.divisor * norms[j]);
        [a, -delta * a, -self.reduced.coupling(j) / (self.divisor * norms[j - 1])]
    }

    /// Makes room for another row of T, and for the columns up to `last`.
    #[inline(always)]
    pub(super) fn reserve(&mut self, ops: &mut Operators<S>, last: usize) -> Result<(), Error> {
        if last >= self.room {
            self.double_room(ops)?;
        }
        self.basis.reserve_columns(ops, last)
    }

    #[cold]
    fn double_room(&mut self, ops: &mut Operators<S>) -> Result<(), Error> {
        self.room = (2 * self.room).max(FIRST_ROOM);
        // After a failure, ranks go on to the next sum. One more row is there for that.
        let rows = self.room + 1;
        let success = self.reduced.reserve(rows)
            && self.interior.reserve(rows)
            && self.basis.reserve_scalars(rows + 1);
        ops.allocated(success)
    }

    /// Takes the product of step j, and returns this rank's share of ⟨p,Hp⟩.
    #[inline(always)]
    fn multiply(
        &mut self,
        ops: &mut Operators<S>,
        j: usize,
        turn: Option<f64>,
    ) -> Result<f64, Error> {
        // A rank must own the place for a product before the sum that precedes it, so ranks allocate
        // one column ahead.
        self.reserve(ops, j + 1 + usize::from(ops.space.is_distributed()))?;
        self.basis.multiply(ops, j, turn)?;
        Ok(self.basis.curvature(ops.space, j, turn.is_some()))
    }

    /// Takes the product of step j, and returns ⟨p,Hp⟩.
    #[inline(always)]
    fn measure_curvature(
        &mut self,
        ops: &mut Operators<S>,
        j: usize,
        turn: Option<f64>,
    ) -> Result<f64, Error> {
        let share = self.multiply(ops, j, turn)?;
        if j > 0 {
            let [curvature] = ops.sum([share], HESSIAN_PRODUCT)?;
            return Ok(curvature);
        }
        self.measure_first_product(ops, share)
    }

    /// The same for the first step. δ₀ may be zero, so the first estimate of ‖H‖ comes from the
    /// product's length.
    fn measure_first_product(&mut self, ops: &mut Operators<S>, share: f64) -> Result<f64, Error> {
        let image = self.basis.column(1);
        let square = clipped(ops.space.dot(image, image));
        let [curvature, square] = ops.sum([share, square], HESSIAN_PRODUCT)?;
        self.divisor = self.basis.first_estimate(ops, square)?;
        Ok(curvature)
    }

    /// Completes the newest column, and gives T its γ. If the next product is taken `ahead`, returns
    /// its curvature.
    fn add_column(
        &mut self,
        cx: &mut Context<S>,
        share: f64,
        ahead: bool,
    ) -> Result<Option<f64>, Error> {
        let ops = &mut *cx.ops;
        let j = self.rows();
        let sampled = Asymmetry::is_due(j);
        let overlap = if sampled { self.basis.overlap_with_second_last(ops.space, j) } else { 0.0 };
        let (share, square_before) = self.basis.orthogonalize(ops, j, share)?;
        let curvature = if ahead { self.multiply(ops, j, None)? } else { 0.0 };
        let what = if ops.is_preconditioned() { PRECONDITIONER_PRODUCT } else { HESSIAN_PRODUCT };
        let shares = [share, overlap, curvature, self.basis.plain_share()];
        let [mut square, overlap, curvature, plain] = ops.sum(shares, what)?;
        // Gram-Schmidt lengthens a column only if the basis is far from orthogonal, and would then
        // lengthen every later one. So the space ends here.
        if square > 2.0 * square_before.abs() {
            self.trust = self.trust.min(Trust::Doubtful);
            square = 0.0;
        }
        let gamma = self.column_scale * self.basis.close(ops, square, plain)?;
        if sampled {
            let sample = self.column_scale * overlap / self.basis.norms()[j - 2];
            self.asymmetry.note(sample, &self.reduced, self.coupling.growth());
        }
        self.reduced.add_coupling(gamma);
        self.choose_recurrence(cx);
        Ok(ahead.then_some(curvature))
    }

    /// Decides whether the next step is still a coupled one.
    fn choose_recurrence(&mut self, cx: &Context<S>) {
        if !self.policy.couples {
            self.coupling.end();
        }
        if self.coupling.is_on() {
            let error = self.asymmetry.rounding(self.reduced.hessian_norm());
            let affordable = cx.problem.tolerance(true) / (cx.problem.radius * error);
            self.coupling.review(&self.reduced, self.asymmetry.is_rounding().then_some(affordable));
        }
    }
}
