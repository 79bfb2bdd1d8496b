//! The global minimiser of ½hᵀTh − bᵀh on ‖h‖ ≤ Δ or ‖h‖ = Δ, after Moré and Sorensen: the easy
//! case of the paper's section 3.3, and the hard and near hard cases of 3.5 and 4.6.2.
//!
//! λ is the root of ‖h(λ)‖ = Δ to the right of the pole −θ₁. Steps use two derivatives. The last
//! one is taken along h′ rather than by a new solve, so ‖h‖ = Δ holds to rounding even where no
//! floating-point λ would achieve it. θ₁ is computed only after a factorisation has failed.

use super::leftmost::{self, Hint, Leftmost};
use super::scale::{max_abs, normalize};
use super::shifted::{Moments, System};
use super::{EPS, Tridiagonal, Work, eigenvector, quadratic};
use crate::log::{Log, Part};

/// Bisection of the logarithm covers all doubles in 64 steps, so every other step suffices twice over.
const STEP_LIMIT: usize = 300;
/// After this many steps the models have failed, and every other step bisects. Steps of third
/// order need 4 from one correct digit; the rest is room for the approach.
const PATIENCE: usize = 20;
/// A guess at how far the pole lies beyond a λ that it has passed. It changes only the cost, which
/// `benches/library/run cutest random` shows.
const POLE_GROWTH: f64 = 4.0;

#[derive(Clone, Copy)]
pub struct TriProblem<'a> {
    pub matrix: Tridiagonal<'a>,
    pub b: &'a [f64],
    /// Not negative; may be infinite.
    pub radius: f64,
    pub equality: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum TriCase {
    Interior,
    Boundary,
    /// λ is at the pole. The eigenvector that completes the step lives in the block of this row.
    Hard(usize),
}

#[derive(Clone, Copy)]
pub struct TriSolution {
    pub kind: TriCase,
    pub lambda: f64,
    pub objective: f64,
    /// How far rounding in T's entries can move λ.
    pub noise: f64,
    /// A lower bound on λ+θ₁, the distance from the pole.
    pub gap: f64,
    /// To first order, multiplying the radius by t adds `reach`·(1/t − 1) to λ.
    pub reach: f64,
    /// The largest magnitude of an entry of T.
    pub size: f64,
    pub steps: usize,
}

/// Why there is no solution. `h` is then unspecified.
#[derive(Clone, Copy, PartialEq)]
pub enum TriFailure {
    NotFinite,
    /// The radius is infinite, and T is not positive definite or the constraint is an equality.
    Unbounded,
    Stalled,
}

/// Writes the minimiser into `h`. `guess` is a hint at λ; NaN means none.
///
/// It is inlined, as a short solve stalls on copying the problem through memory.
#[inline(always)]
pub fn solve(
    problem: &TriProblem,
    guess: f64,
    h: &mut [f64],
    work: &mut Work,
    log: Log,
) -> Result<TriSolution, TriFailure> {
    if log.is_on() {
        log.line(&[
            Part::Text("Solving trust region problem, radius"),
            Part::Number(problem.radius),
        ]);
    }
    let mut pull = 0.0;
    let system = System::new(problem.matrix, problem.b, |b_size| {
        pull = b_size / problem.radius;
        pull
    });
    let system = system.ok_or(TriFailure::NotFinite)?;
    let h = &mut h[..problem.matrix.order()];
    if !pull.is_finite() {
        return Ok(steepest_descent(problem, h));
    }
    let guess = system.matrix_scale.apply(guess);
    if problem.radius.is_finite() {
        return RootSearch::new(problem, &system, h, work, log).run(guess);
    }
    let solution = RootSearch::new(problem, &system, h, work, log).run(guess)?;
    let bounded = solution.kind == TriCase::Interior && max_abs(h).is_finite();
    if bounded { Ok(solution) } else { Err(TriFailure::Unbounded) }
}

/// The limit of the solution as Δ → 0, for a radius so small that λ overflows.
#[cold]
fn steepest_descent(problem: &TriProblem, h: &mut [f64]) -> TriSolution {
    h.copy_from_slice(problem.b);
    let slope = normalize(h);
    h.iter_mut().for_each(|h| *h *= problem.radius);
    let objective = if problem.radius > 0.0 { -slope * problem.radius } else { 0.0 };
    TriSolution {
        kind: TriCase::Hard(0),
        lambda: f64::INFINITY,
        objective,
        noise: 0.0,
        gap: f64::INFINITY,
        reach: 0.0,
        size: problem.matrix.size(),
        steps: 0,
    }
}

/// The search for λ, in the units of `system`.
struct RootSearch<'a, 'w> {
    problem: &'a TriProblem<'a>,
    system: &'a System<'a>,
    radius: f64,
    /// The least λ that may be the answer: 0 or −∞ at first, then just right of the pole.
    floor: f64,
    pole: Option<Leftmost>,
    /// The largest λ seen to be too small, and the smallest seen to be too large.
    low: f64,
    high: f64,
    steps: usize,
    h: &'a mut [f64],
    work: &'a mut Work<'w>,
    log: Log<'a>,
}

impl<'a, 'w> RootSearch<'a, 'w> {
    fn new(
        problem: &'a TriProblem<'a>,
        system: &'a System<'a>,
        h: &'a mut [f64],
        work: &'a mut Work<'w>,
        log: Log<'a>,
    ) -> Self {
        // With b = 0 the scaled radius may underflow, but then its size is immaterial.
        let radius = system.step_scale().apply(problem.radius).max(EPS * EPS);
        let (low, high) = (f64::NEG_INFINITY, f64::INFINITY);
        let floor = if problem.equality { low } else { 0.0 };
        Self { problem, system, radius, floor, pole: None, low, high, steps: 0, h, work, log }
    }

    fn run(&mut self, guess: f64) -> Result<TriSolution, TriFailure> {
        // In these units no root lies beyond a few times ‖b‖ ≤ 2√n.
        let plausible = guess.abs() <= 32.0 + 8.0 * self.h.len() as f64;
        let mut lambda = if plausible { guess } else { self.cold_start() }.max(self.floor);
        while self.steps < STEP_LIMIT {
            self.steps += 1;
            let Some(m) = self.system.solve(lambda, self.h, self.work) else {
                lambda = self.past_pole(lambda);
                continue;
            };
            self.log_step(lambda, &m);
            let inside = m.hh <= self.radius * self.radius;
            if inside && lambda == 0.0 && !self.problem.equality {
                return Ok(self.interior(&m));
            }
            let noise = EPS * (lambda.abs() + if m.hh > 0.0 { m.weight / m.hh } else { 0.0 });
            if let Some(step) = self.last_step(lambda, noise, &m) {
                return Ok(self.on_boundary(lambda, step, noise, &m));
            }
            *(if inside { &mut self.high } else { &mut self.low }) = lambda;
            let closed = self.high - self.low <= 2.0 * noise;
            if inside && (lambda <= self.floor || closed) {
                return Ok(self.complete(lambda, &m));
            }
            lambda = if closed { self.high } else { self.next(lambda, noise, &m) };
        }
        Err(TriFailure::Stalled)
    }

    /// The root for T's first row alone, which is a lower bound when b is a multiple of e₁.
    fn cold_start(&self) -> f64 {
        let first = self.system.b().zip(self.system.matrix.rows()).next();
        first.map_or(0.0, |(b, (delta, _))| b.abs() / self.radius - delta)
    }

    fn find_pole(&mut self) -> &Leftmost {
        self.find_pole_below(self.high)
    }

    fn find_pole_below(&mut self, lambda: f64) -> &Leftmost {
        let (matrix, hint) = (self.system.matrix, Hint::Below(-lambda));
        self.pole.get_or_insert_with(|| leftmost::leftmost_scaled(matrix, hint))
    }

    /// The next trial after T+λI proved indefinite.
    #[cold]
    fn past_pole(&mut self, lambda: f64) -> f64 {
        // A λ that was right some rows ago is a far nearer start than Gershgorin's bound.
        let hint = if lambda > 0.0 { self.high.min(POLE_GROWTH * lambda) } else { self.high };
        let pole = self.find_pole_below(hint);
        let (edge, noise) = (-pole.definite_at, pole.noise);
        // A failure right of the edge is an overflow, which more distance cures.
        let floor = if lambda < edge { edge } else { lambda + noise.max(lambda - edge) };
        self.floor = self.floor.max(floor.min(self.high));
        self.floor
    }

    /// The ε with ‖h − εx‖ = Δ, if that point is a solution for λ+ε to working precision.
    fn last_step(&self, lambda: f64, noise: f64, m: &Moments) -> Option<f64> {
        let excess = m.hh - self.radius * self.radius;
        // In this form no product of two moments can overflow.
        let tangent = excess / m.hx;
        let step = tangent / (1.0 + (1.0 - tangent * (m.xx / m.hx)).sqrt());
        // The residual of that point is ε²x.
        let accurate = step * step * m.xx.sqrt() <= 0.5 * noise * self.radius;
        let definite = step * m.trace >= -0.5;
        let allowed = self.problem.equality || lambda + step >= 0.0;
        // At the pole, x is a mix of all eigenvectors that rounding cannot tell apart.
        let clear_of_pole = self.pole.is_none() || lambda > self.floor || excess > 0.0;
        // `noise` counts one rounding in a row, and a pivot takes up to four.
        let negligible = step.abs() <= 4.0 * noise && clear_of_pole;
        // A much longer h would lose its digits in the subtraction; twice Δ loses one bit.
        let close = excess.is_finite() && excess <= 3.0 * self.radius * self.radius;
        (allowed && close && (accurate && definite || negligible)).then_some(step)
    }

    fn next(&mut self, lambda: f64, noise: f64, m: &Moments) -> f64 {
        let step = model_step(m, self.radius);
        let trial = (lambda + step.abs().max(noise).copysign(step)).max(self.floor);
        let trusted = self.steps < PATIENCE || self.steps % 2 == 0 || self.high == f64::INFINITY;
        if trusted && self.low < trial && trial < self.high {
            return trial;
        }
        if self.high == f64::INFINITY {
            return lambda + lambda.abs().max(1.0);
        }
        let pole = -self.find_pole().value;
        if self.low < self.floor.max(pole) {
            return self.past_pole(f64::NEG_INFINITY);
        }
        // ‖h‖ is close to a power of the distance from the pole, so bisect its logarithm.
        let middle = pole + (self.low - pole).sqrt() * (self.high - pole).sqrt();
        if self.low < middle && middle < self.high { middle } else { 0.5 * (self.low + self.high) }
    }

    fn interior(&mut self, m: &Moments) -> TriSolution {
        let scale = self.system.step_scale();
        self.h.iter_mut().for_each(|h| *h = scale.undo(*h));
        self.solution(TriCase::Interior, 0.0, m, EPS * m.weight / m.hh)
    }

    fn on_boundary(&mut self, lambda: f64, step: f64, noise: f64, m: &Moments) -> TriSolution {
        let scale = self.system.step_scale();
        self.h.iter_mut().zip(&*self.work.x).for_each(|(h, x)| *h = scale.undo(*h - step * x));
        // bᵀx = hᵀh.
        self.solution(
            TriCase::Boundary,
            lambda + step,
            &Moments { bh: m.bh - step * m.hh, ..*m },
            noise,
        )
    }

    /// The hard case: h(λ) is too short even at the pole, so add a multiple of the eigenvector.
    #[cold]
    fn complete(&mut self, lambda: f64, m: &Moments) -> TriSolution {
        let Leftmost { value, definite_at, noise, .. } = *self.find_pole();
        let at_pole = lambda <= 4.0 * noise - definite_at;
        // Curvature that may be rounding alone is no reason to travel to the boundary.
        if at_pole && value >= -noise && !self.problem.equality && self.problem.radius.is_finite() {
            return self.interior(m);
        }
        let row = eigenvector::twisted(self.system.matrix, definite_at, self.work).row;
        let v = &self.work.x[..self.h.len()];
        let along = self.h.iter().zip(v).map(|(h, v)| h * v).sum::<f64>() / self.radius;
        let share = quadratic::to_boundary(along, 1.0 - m.hh / self.radius / self.radius);
        let (scale, length) = (self.system.step_scale(), share * self.problem.radius);
        self.h.iter_mut().zip(v).for_each(|(h, v)| *h = scale.undo(*h) + length * v);
        let bv = self.system.b().zip(v).map(|(b, v)| b * v).sum::<f64>();
        let lambda = if at_pole { -value } else { lambda };
        let mut solution = self.solution(TriCase::Hard(row), lambda, m, noise);
        solution.objective -= 0.5 * self.system.b_scale.undo(bv) * length;
        solution
    }

    /// Returns to the caller's units. With (T+λI)h = b the objective is −½(bᵀh + λΔ²).
    fn solution(&self, kind: TriCase, lambda: f64, m: &Moments, noise: f64) -> TriSolution {
        let System { matrix_scale, b_scale, .. } = *self.system;
        let (lambda, radius) = (matrix_scale.undo(lambda), self.problem.radius);
        let linear = b_scale.undo(self.system.step_scale().undo(m.bh));
        let penalty = if kind == TriCase::Interior { 0.0 } else { lambda * radius * radius };
        let objective = 0.0 - 0.5 * (linear + penalty);
        let reach = if kind == TriCase::Boundary { matrix_scale.undo(m.hh / m.hx) } else { 0.0 };
        let (noise, gap) = (matrix_scale.undo(noise), matrix_scale.undo(1.0 / m.trace));
        TriSolution {
            kind,
            lambda,
            objective,
            noise,
            gap,
            reach,
            size: self.system.size,
            steps: self.steps,
        }
    }

    fn log_step(&self, lambda: f64, m: &Moments) {
        if self.log.is_on() {
            self.log.line(&[
                Part::Count(self.steps),
                Part::Text("  lam"),
                Part::Number(self.system.matrix_scale.undo(lambda)),
                Part::Text("  |h|/radius-1"),
                Part::Number(m.hh.sqrt() / self.radius - 1.0),
            ]);
        }
    }
}

/// A step of third order towards ‖h‖ = Δ.
fn model_step(m: &Moments, radius: f64) -> f64 {
    let (mean, sharpest) = (m.hx / m.hh, m.xx / m.hx);
    // Newton's step on 1/‖h‖ never passes the root to the right.
    let newton = (m.hh.sqrt() / radius - 1.0) / mean;
    // One pole plus a constant fits ‖h‖² well when the problem is nearly hard.
    let near_pole = m.hx / sharpest;
    let room = radius * radius - (m.hh - near_pole);
    let rational = ((near_pole / room).sqrt() - 1.0) / sharpest;
    if newton < 0.0 {
        return rational.max(newton);
    }
    // Halley's step fits better far from the poles.
    let damping = 1.0 - 1.5 * newton * (sharpest - mean);
    let halley = if damping > 0.5 { newton / damping } else { 2.0 * newton };
    if room > 0.0 && (damping <= 0.5 || rational < halley) { rational } else { halley }
}
