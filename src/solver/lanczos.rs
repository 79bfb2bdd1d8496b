//! The Krylov space of one gradient, grown until its solution is good enough: the paper's
//! Algorithm 1, by the Lanczos process throughout.

use super::basis::{Basis, HESSIAN_PRODUCT, PRECONDITIONER_PRODUCT, clipped, rough_root};
use super::interior::Interior;
use super::monitor::Monitor;
use super::operators::Operators;
use super::problem::{Ending, Estimate, Problem};
use super::projected::Projected;
use super::{Error, Progress, Space};

/// The asymmetry is known from a few samples, which may be this much too small or too large by
/// chance. `TRLIB_CASES=10000 cargo test --test suite promises` shows that it is enough.
const MARGIN: f64 = 8.0;

/// What ends an iteration before its tolerance, and what it shows to the progress callback.
#[derive(Clone, Copy)]
pub struct Limits {
    pub max_iterations: usize,
    pub early_stop: bool,
    /// The answer to another problem, to be shown in place of this one's.
    pub settled: Option<Progress>,
}

impl Limits {
    /// Shows `progress`, and says whether the caller wants to stop.
    pub fn is_stopped<S: Space>(&self, ops: &mut Operators<S>, progress: Progress) -> bool {
        let progress = self.settled.map_or(progress, |settled| Progress {
            iterations: settled.iterations + progress.iterations,
            ..settled
        });
        ops.observer.as_mut().is_some_and(|observer| observer(&progress).is_break())
    }
}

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
    /// The largest |⟨qᵢ,Hqⱼ⟩ − ⟨qⱼ,Hqᵢ⟩| estimated so far. It is the operator's error, as far as
    /// one vector sees it.
    asymmetry: f64,
    /// The length of a vector over all ranks, judged by its size.
    pub entries: f64,
    /// Whether a second pass has given other bits than the first.
    pub varies: bool,
    /// Whether it has gone so far astray that the newest columns are gone.
    pub lost: bool,
    /// The scale of the newest recurrence, which makes γ of β.
    scale: f64,
    /// The last λ, or NaN.
    multiplier: f64,
}

impl<S: Space> Lanczos<S> {
    pub fn new() -> Self {
        Self {
            basis: Basis::new(),
            projected: Projected::default(),
            interior: Interior::default(),
            iterate: Vec::new(),
            folded: 0,
            asymmetry: 0.0,
            entries: 1.0,
            varies: false,
            lost: false,
            scale: 0.0,
            multiplier: f64::NAN,
        }
    }

    /// Forgets the space, and allocates what a new one starts with. A sum must follow.
    pub fn reset(&mut self, ops: &mut Operators<S>, reorthogonalize: bool) -> Result<(), Error> {
        self.projected.reset(0.0);
        self.interior.turns.clear();
        (self.folded, self.asymmetry, self.scale, self.multiplier) = (0, 0.0, 0.0, f64::NAN);
        (self.varies, self.lost) = (false, false);
        self.basis.reset(ops, reorthogonalize)?;
        self.reserve(ops, 1)
    }

    #[inline]
    fn reserve(&mut self, ops: &mut Operators<S>, last: usize) -> Result<(), Error> {
        ops.allocated(self.projected.reserve() && self.interior.turns.try_reserve(2).is_ok())?;
        self.basis.reserve(ops, last)
    }

    pub fn rows(&self) -> usize {
        self.projected.rows()
    }

    /// A low estimate of the error of a product with a unit vector. The asymmetry shows only the
    /// part of it that lies along one vector, about 1/√n. Up to ε√n it may be the dot products' own.
    fn least_error(&self) -> f64 {
        let (rounding, root) = (f64::EPSILON * self.projected.size, self.entries.sqrt());
        let spread = if self.asymmetry > rounding * root { root / MARGIN } else { 1.0 };
        rounding.max(self.asymmetry * spread.max(1.0))
    }

    /// A high estimate of the same.
    pub fn product_error(&self) -> f64 {
        MARGIN * (f64::EPSILON * self.projected.size).max(self.asymmetry * self.entries.sqrt())
    }

    /// Takes as many steps as `problem` needs, which may be none. The gradient must not be zero.
    pub fn solve(
        &mut self,
        ops: &mut Operators<S>,
        problem: &Problem,
        limits: Limits,
    ) -> Result<(Solution, Ending), Error> {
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
                && self.rows() < limits.max_iterations
                && monitor.expects_to_go_on(&self.projected, &self.interior, self.least_error());
            curvature = self.add_column(ops, share, ahead)?;
            ending = self.judge(ops, &mut monitor, limits)?;
        };
        let estimate = monitor.solution(&mut self.projected, &self.interior)?;
        self.multiplier = estimate.multiplier;
        Ok((Solution { estimate, by_recurrence: monitor.is_interior() }, ending))
    }

    #[inline]
    fn judge(
        &mut self,
        ops: &mut Operators<S>,
        monitor: &mut Monitor,
        limits: Limits,
    ) -> Result<Option<Ending>, Error> {
        let noise = self.least_error();
        if let Some(ending) = monitor.judge(&mut self.projected, &self.interior, noise)? {
            return Ok(Some(ending));
        }
        if ops.observer.is_some() {
            let estimate = monitor.solution(&mut self.projected, &self.interior)?;
            if limits.is_stopped(ops, estimate.progress(self.rows())) {
                return Ok(Some(Ending::Stopped));
            }
        }
        Ok((self.rows() >= limits.max_iterations).then_some(Ending::IterationLimit))
    }

    /// Gives T its next δ, and starts the next column. Returns this rank's share of its square.
    /// `curvature` is the sum of [`Basis::curvature`], if the product has gone ahead.
    #[inline]
    fn add_row(
        &mut self,
        ops: &mut Operators<S>,
        shift: f64,
        curvature: Option<f64>,
    ) -> Result<f64, Error> {
        let j = self.rows();
        let curvature = match curvature {
            Some(curvature) => curvature,
            None => self.multiply_and_sum(ops, j)?,
        };
        let (norms, projected) = (&self.basis.norms, &mut self.projected);
        let delta = curvature / (norms[j] * norms[j]);
        projected.delta.push(delta + shift);
        projected.size = projected.size.max(delta.abs());
        self.scale = self.scale.max(projected.size);
        let a = 1.0 / (self.scale * norms[j]);
        let c = j.checked_sub(1).map_or(0.0, |i| projected.gamma[i] / (self.scale * norms[i]));
        self.interior.add_row(projected, norms);
        self.basis.extend(ops, [a, -delta * a, -c])
    }

    /// Multiplies column j. A rank must own the place for a product before the sum that precedes
    /// it, so ranks allocate one column ahead.
    #[inline]
    fn multiply(&mut self, ops: &mut Operators<S>, j: usize) -> Result<f64, Error> {
        self.reserve(ops, j + 1 + usize::from(ops.space.is_distributed()))?;
        self.basis.multiply(ops, j)?;
        Ok(self.basis.curvature(ops.space, j))
    }

    #[inline]
    fn multiply_and_sum(&mut self, ops: &mut Operators<S>, j: usize) -> Result<f64, Error> {
        let share = self.multiply(ops, j)?;
        if j > 0 {
            return ops.sum([share], HESSIAN_PRODUCT).map(|[curvature]| curvature);
        }
        // δ₀ may be zero, so the first scale comes from the product's length.
        let image = self.basis.column(1);
        let square = clipped(ops.space.dot(image, image));
        let [curvature, square] = ops.sum([share, square], HESSIAN_PRODUCT)?;
        self.scale = rough_root(square);
        Ok(curvature)
    }

    /// Completes the newest column, and gives T its γ. If the next product goes `ahead`, returns
    /// its curvature.
    #[inline]
    fn add_column(
        &mut self,
        ops: &mut Operators<S>,
        share: f64,
        ahead: bool,
    ) -> Result<Option<f64>, Error> {
        let j = self.rows();
        let tested = j >= 2 && j.is_power_of_two();
        let overlap = if tested { self.basis.overlap_with_second_last(ops.space, j) } else { 0.0 };
        let share = self.basis.orthogonalize(ops, j)?.unwrap_or(share);
        let curvature = if ahead { self.multiply(ops, j)? } else { 0.0 };
        let what =
            if ops.preconditioner.is_some() { PRECONDITIONER_PRODUCT } else { HESSIAN_PRODUCT };
        let [square, overlap, curvature] = ops.sum([share, overlap, curvature], what)?;
        let gamma = self.scale * self.basis.close(ops, square)?;
        if tested {
            self.note_asymmetry(self.scale * overlap / self.basis.norms[j - 2]);
        }
        self.projected.gamma.push(gamma);
        self.projected.size = self.projected.size.max(gamma);
        Ok(ahead.then_some(curvature))
    }

    /// `overlap` is γⱼ⟨qⱼ,Mqⱼ₋₂⟩. Times γⱼ₋₁ it is the sum of all steps' asymmetries, each times
    /// its own γ, so dividing by the norm of the γ gives their typical size.
    fn note_asymmetry(&mut self, overlap: f64) {
        let gamma = &self.projected.gamma;
        let last = gamma[gamma.len() - 1];
        let weight = gamma.iter().map(|gamma| (gamma / last).powi(2)).sum::<f64>().sqrt();
        self.asymmetry = self.asymmetry.max(overlap.abs() / weight);
    }

    /// Adds to the interior iterate all columns that it lacks, if they are still there.
    pub fn fold_available(&mut self, ops: &mut Operators<S>) -> Result<(), Error> {
        let (rows, kept) = (self.rows(), self.basis.kept());
        if self.folded < kept.min(rows) {
            self.fold(ops, kept.min(rows))?;
        }
        if self.folded + 1 == rows { self.fold(ops, rows) } else { Ok(()) }
    }

    /// Adds the columns before `end`.
    pub fn fold(&mut self, ops: &mut Operators<S>, end: usize) -> Result<(), Error> {
        if self.folded == 0 {
            ops.fill(&mut self.iterate, 2)?;
            ops.agree()?;
        }
        let [s, p] = &mut self.iterate[..] else { return Err(Error::OutOfMemory) };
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
