//! Regularised problems: the two operations of TRACE (the paper's section 4.10), and convexification
//! (its Algorithm 4).

use super::leftmost::{self, Hint};
use super::scale::{max_abs, normalize};
use super::secular::{self, TriProblem};
use super::shifted::System;
use super::{EPS, Tridiagonal, Work};
use crate::log::Log;

/// Newton's method halves a λ that is far too large; beyond this many steps a bound is quicker.
const NEWTON_STEPS: usize = 40;
/// Each further step halves the bracket, which leaves 300 for its range beyond the 53 of its digits.
const STEP_LIMIT: usize = 400;

/// ‖h‖, and −∂ln‖h‖/∂λ.
#[derive(Clone, Copy)]
pub struct Length {
    pub norm: f64,
    decay: f64,
}

/// Solves (T+λI)h = b. Fails if T+λI is not positive definite or h overflows.
pub fn solve(
    matrix: Tridiagonal,
    b: &[f64],
    lambda: f64,
    h: &mut [f64],
    work: &mut Work,
) -> Option<Length> {
    let system = System::new(matrix, b, |_| lambda.abs())?;
    let m = system.solve(system.matrix_scale.apply(lambda), h, work)?;
    let scale = system.step_scale();
    h[..b.len()].iter_mut().for_each(|h| *h = scale.undo(*h));
    let (norm, decay) = (scale.undo(m.hh.sqrt()), system.matrix_scale.apply(m.hx / m.hh));
    norm.is_finite().then_some(Length { norm, decay })
}

/// The same in only 3n−1 entries of `scratch`. Returns h, which lies in them, and ‖h‖.
pub fn solve_in<'a>(
    matrix: Tridiagonal,
    b: &[f64],
    lambda: f64,
    scratch: &'a mut [f64],
) -> Option<(&'a [f64], f64)> {
    let (h, factors) = scratch.split_at_mut(b.len());
    let (pivots, lower) = factors.split_at_mut(b.len());
    matrix.factor(lambda, pivots, lower).then_some(())?;
    h.copy_from_slice(b);
    matrix.substitute(pivots, lower, h);
    pivots.copy_from_slice(h);
    let norm = normalize(pivots);
    norm.is_finite().then_some((h, norm))
}

/// The range for λ/‖h(λ)‖, and the value in it to aim at.
#[derive(Clone, Copy)]
pub struct Window {
    pub low: f64,
    pub aim: f64,
    pub high: f64,
}

impl Window {
    pub fn is_valid(&self) -> bool {
        self.high > 0.0 && self.high >= self.low
    }

    /// Whether no ratio lies in it, as when a bound is NaN.
    pub fn is_empty(&self) -> bool {
        !(self.low..=self.high).contains(&self.low)
    }

    /// The aim, or a finite and positive stand-in for it.
    fn target(&self) -> f64 {
        let choices = [self.aim, self.high, 2.0 * self.low].map(|aim| aim.min(self.high));
        let usable = choices.into_iter().find(|&aim| aim > 0.0 && aim.is_finite());
        usable.unwrap_or(1.0).max(self.low)
    }
}

/// Finds a λ whose ratio λ/‖h‖ lies in the window, and returns it with ‖h‖. A guess that fits is
/// kept. Fails if there is none, as when b is zero and T is definite.
pub fn find_shift(
    matrix: Tridiagonal,
    b: &[f64],
    guess: f64,
    window: Window,
    h: &mut [f64],
    work: &mut Work,
) -> Option<(f64, f64)> {
    // A window that reaches down to zero is met by shifts that the search never tries.
    let fitting = |lambda: f64, h: &mut [f64], work: &mut Work| {
        (window.low <= 0.0 && lambda.is_finite()).then_some(())?;
        let norm = solve(matrix, b, lambda, h, work)?.norm;
        (window.low..=window.high).contains(&(lambda / norm)).then_some((lambda, norm))
    };
    if let Some(found) = fitting(guess, h, work) {
        return Some(found);
    }
    let guess = if guess.is_finite() { guess } else { 0.0 };
    // The aim may be out of the range of doubles where the window is not. At a shift of T's own size
    // the ratio is about this.
    let natural = matrix.size() / max_abs(b) * matrix.size();
    let mut aims = [window.aim, natural].into_iter().filter(|_| window.is_valid());
    aims.find_map(|aim| search(matrix, b, guess, Window { aim, ..window }, h, work))
        .or_else(|| fitting(0.0, h, work))
}

/// Newton's method on the ratio, within a bracket.
fn search(
    matrix: Tridiagonal,
    b: &[f64],
    guess: f64,
    window: Window,
    h: &mut [f64],
    work: &mut Work,
) -> Option<(f64, f64)> {
    let aim = window.target();
    // This far right of the pole and of zero the ratio is at least the aim.
    let reach = aim.sqrt() * max_abs(b).sqrt() * (b.len() as f64).sqrt();
    let (mut low, mut high, mut lambda) = (0.0, f64::INFINITY, guess.max(0.0));
    let mut pole = None;
    for step in 0..STEP_LIMIT {
        let mut trial = f64::NAN;
        match solve(matrix, b, lambda, h, work) {
            Some(Length { norm, decay }) => {
                let ratio = if lambda == 0.0 { 0.0 } else { lambda / norm };
                let exact = (ratio - aim).abs() <= 8.0 * EPS * aim;
                if exact || (window.low..=window.high).contains(&ratio) {
                    return Some((lambda, norm));
                }
                *(if ratio < aim { &mut low } else { &mut high }) = lambda;
                // Newton's step on the ratio, in a form that does not cancel.
                trial = (lambda * (lambda * decay) + aim * norm) / (1.0 + lambda * decay);
            }
            None => low = lambda,
        }
        if !(step < NEWTON_STEPS && low < trial && trial < high) {
            let pole = pole.get_or_insert_with(|| leftmost::leftmost(matrix, Hint::None));
            low = low.max(-pole.value - 8.0 * pole.noise);
            high = high.min((-pole.definite_at).max(0.0) + 2.0 * reach);
            trial = 0.5 * (low + high);
        }
        if !(low < trial && trial < high) {
            break;
        }
        lambda = trial;
    }
    // No floating-point λ fits: the problem is hard or nearly so, or the window is a point.
    let radius = high / aim;
    let problem = TriProblem { matrix, b, radius, equality: true };
    let found = secular::solve(&problem, high, h, work, Log::SILENT).ok()?;
    // Both shifts are within the 8 rounding errors of the bracket; the factor leaves room.
    let same = (found.lambda - high).abs() <= 64.0 * found.noise.max(EPS * matrix.size());
    (same && radius > 0.0).then_some((high, radius))
}

/// Writes a diagonal D ≥ 0 such that T+D is positive definite.
///
/// A pivot at or below `tolerance` times the one before it is shifted by `margin` times its size.
pub fn convexify(matrix: Tridiagonal, tolerance: f64, margin: f64, shifts: &mut [f64]) {
    let mut previous = 1.0;
    for (j, ((delta, gamma), shift)) in matrix.rows().zip(shifts).enumerate() {
        let schur = gamma * (gamma / previous);
        let (pivot, least) = (delta - schur, tolerance * previous);
        let noise = 4.0 * EPS * (delta.abs() + schur);
        // The first row has no pivot before it, and takes the smallest shift that helps.
        let usual = if j == 0 && delta + margin * least > 0.0 { least } else { pivot.abs() };
        *shift = if pivot <= least { margin * usual } else { 0.0 };
        if pivot + *shift <= noise {
            let fallback = if noise > 0.0 { noise } else { EPS * previous };
            *shift = pivot.abs() + margin.max(2.0) * least.max(fallback);
        }
        previous = (delta + *shift) - schur;
    }
}
