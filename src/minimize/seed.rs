//! The seed of the BFGS matrix: a multiple of I, or of a diagonal D that learns each variable's units.
//!
//! The entry dᵢ is √(Σ sᵢ²/Σ yᵢ²) over the pairs, each divided by its ⟨s,y⟩, and the older ones
//! weighted less. That D minimises Σ ⟨s,D⁻¹s⟩ + ⟨y,Dy⟩, and is exact for a diagonal Hessian. Where
//! all variables have the same units it is mere noise, and slows the run. So D is used only while it
//! predicts each new pair clearly better than I does. Either is scaled so that it gives the newest y
//! the square ⟨s,y⟩. A space that hides its entries has no D.

use super::entries::{read, write};
use super::point::Point;
use super::problem::Problem;
use super::survey;
use crate::solver::arithmetic::{allocate, norm, sum};
use crate::solver::{Error, Space};

/// The weight of a pair beside the next newer one: in D, and in the score of D.
const MEMORY: f64 = 0.7;
const SCORE_MEMORY: f64 = 0.8;
/// The weight that an entry's old value has in any case, as a share of the mean weight of a pair.
/// Without it, a variable that hardly takes part in the steps would learn from rounding errors.
const INERTIA: f64 = 1e-3;
/// The score from which D is used. It reaches about half of this on a Laplacian, by chance.
const LEAST_SCORE: f64 = 0.5;
/// The score of a D that a survey has corrected, which lasts for a dozen pairs.
const SURVEYED_SCORE: f64 = 10.0;

pub struct Seed<S: Space> {
    /// The multiple of I, or `None` until there has been a pair.
    multiple: Option<f64>,
    diagonal: Option<Diagonal<S>>,
}

struct Diagonal<S: Space> {
    entries: S::Buffer,
    /// √(Σ sᵢ² · Σ yᵢ²), which with dᵢ holds both sums, and cannot overflow.
    weights: S::Buffer,
    /// What D is multiplied by.
    factor: f64,
    /// The running mean of log(‖s‖²‖y‖² / ⟨s,D⁻¹s⟩⟨y,Dy⟩), for the D before each pair. Either product
    /// is least when its matrix takes y to a multiple of s.
    score: f64,
}

impl<S: Space> Seed<S> {
    pub fn new(problem: &mut Problem<S>) -> Result<Self, Error> {
        let buffers = problem.shows_entries().then(|| allocate(problem.space)).transpose()?;
        let diagonal = buffers.map(|[entries, weights]| Diagonal {
            entries,
            weights,
            factor: 1.0,
            score: 0.0,
        });
        Ok(Self { multiple: None, diagonal })
    }

    pub fn is_blank(&self) -> bool {
        self.multiple.is_none()
    }

    pub fn forget(&mut self) {
        self.multiple = None;
    }

    /// Whether the seed is a multiple of I at present.
    pub fn is_uniform(&self) -> bool {
        self.diagonal.as_ref().is_none_or(|diagonal| diagonal.score < LEAST_SCORE)
    }

    /// The entries of the scaled D, which estimate the inverse Hessian's, if they are known.
    pub fn entries(&self, space: &S) -> Option<impl Iterator<Item = f64> + use<'_, S>> {
        let Diagonal { entries, factor, .. } =
            self.diagonal.as_ref().filter(|_| !self.is_blank())?;
        Some(read(space, entries).iter().map(move |entry| factor * entry))
    }

    /// Multiplies v by the seed. `finite` is any other vector with finite entries.
    pub fn apply(&self, space: &S, v: &mut S::Vector, finite: &S::Vector) {
        match self.entries(space).filter(|_| !self.is_uniform()) {
            Some(entries) => write(space, v).iter_mut().zip(entries).for_each(|(v, d)| *v *= d),
            None => space.combine(v, 0.0, finite, self.multiple.unwrap_or(1.0)),
        }
    }

    /// Learns from a pair whose ⟨s,y⟩ is `curvature`. Returns false if its scale is out of range.
    pub fn learn(
        &mut self,
        problem: &mut Problem<S>,
        step: &S::Vector,
        change: &S::Vector,
        curvature: f64,
    ) -> Result<bool, Error> {
        let size = norm(problem.space, change, &mut problem.scratch)?;
        let multiple = curvature / size / size;
        let was_blank = self.multiple.replace(multiple).is_none();
        let Some(diagonal) = &mut self.diagonal else { return Ok(multiple.is_normal()) };
        if was_blank {
            write(problem.space, &mut diagonal.entries).fill(multiple);
            write(problem.space, &mut diagonal.weights).fill(0.0);
            diagonal.score = 0.0;
        }
        let (inertia, inverse_curvature) = (INERTIA / problem.n, 1.0 / curvature);
        let inverse_multiple = 1.0 / multiple;
        // These are squares over ⟨s,y⟩: of s under the multiple of I and under the old D, and of y
        // under the old D and under the new one.
        let (mut s_uniform, mut s_old, mut y_old, mut y_new) = (0.0, 0.0, 0.0, 0.0);
        let space = &mut *problem.space;
        let pair = read(space, step).iter().zip(read(space, change));
        let known = write(space, &mut diagonal.entries).iter_mut();
        for ((d, weight), (s, y)) in known.zip(write(space, &mut diagonal.weights)).zip(pair) {
            let of_step = s / *d * s * inverse_curvature;
            let of_change = *d * y * y * inverse_curvature;
            let kept = MEMORY * *weight + inertia;
            let correction = ((kept + of_step) / (kept + of_change)).sqrt();
            *d *= correction;
            *weight = (kept + of_change) * correction;
            s_uniform += s * inverse_multiple * s * inverse_curvature;
            s_old += of_step;
            y_old += of_change;
            y_new += of_change * correction;
        }
        let [s_uniform, s_old, y_old, y_new] = sum(space, Ok([s_uniform, s_old, y_old, y_new]))?;
        let merit = (s_uniform / s_old / y_old).ln();
        diagonal.score = SCORE_MEMORY * diagonal.score + (1.0 - SCORE_MEMORY) * merit;
        diagonal.factor = 1.0 / y_new;
        Ok(multiple.is_normal() && diagonal.factor.is_normal() && diagonal.score.is_finite())
    }

    /// Measures D at a point, after f has fallen by `fall`. Returns whether it was far off.
    pub fn survey(
        &mut self,
        problem: &mut Problem<S>,
        at: &Point<S>,
        fall: f64,
    ) -> Result<bool, Error> {
        let is_uniform = self.is_uniform();
        let (Some(diagonal), Some(multiple)) = (&mut self.diagonal, self.multiple) else {
            return Ok(false);
        };
        let [mut estimate] = allocate(problem.space)?;
        if is_uniform {
            write(problem.space, &mut estimate).fill(multiple);
        } else {
            problem.space.combine(&mut estimate, diagonal.factor, &diagonal.entries, 0.0);
        }
        let Some(measured) = survey::correct(problem, at, fall, &estimate)? else {
            return Ok(false);
        };
        diagonal.entries = measured;
        write(problem.space, &mut diagonal.weights).fill(0.0);
        diagonal.factor = 1.0;
        diagonal.score = SURVEYED_SCORE;
        Ok(true)
    }
}
