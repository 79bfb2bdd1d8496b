//! A diagonal D that learns each variable's units from the pairs.
//!
//! The entry dᵢ is √(Σ sᵢ²/Σ yᵢ²) over the pairs, each divided by its ⟨s,y⟩, and the older ones
//! weighted less. That D minimises Σ ⟨s,D⁻¹s⟩ + ⟨y,Dy⟩, and is exact for a diagonal Hessian. Where
//! all variables have the same units it is mere noise, and slows the run. So it has a score, which
//! says how much better than I it predicts each new pair.

use crate::minimize::vectors::{read, write};
use crate::solver::arithmetic::{allocate, sum};
use crate::solver::{Error, Space};

/// The weight of a pair beside the next newer one: in D, and in its score.
const MEMORY: f64 = 0.7;
const SCORE_MEMORY: f64 = 0.8;
/// The weight that an entry's old value has in any case, as a share of the mean weight of a pair.
/// Without it, a variable that hardly takes part in the steps would learn from rounding errors.
const INERTIA: f64 = 1e-3;
/// The score from which D is used. It reaches about half of this on a Laplacian, by chance.
const USEFUL: f64 = 0.5;
/// The score of a D that has been measured, which lasts for a dozen pairs.
const MEASURED: f64 = 10.0;

pub struct Units<S: Space> {
    entries: S::Buffer,
    /// √(Σ sᵢ² · Σ yᵢ²), which with dᵢ holds both sums, and cannot overflow.
    weights: S::Buffer,
    /// What D is multiplied by, so that it gives the newest y the square ⟨s,y⟩.
    factor: f64,
    /// The running mean of log(‖s‖²‖y‖² / ⟨s,D⁻¹s⟩⟨y,Dy⟩), for the D before each pair. Either product
    /// is least when its matrix takes y to a multiple of s.
    score: f64,
}

impl<S: Space> Units<S> {
    /// A multiple of I.
    pub fn uniform(space: &mut S, multiple: f64) -> Result<Self, Error> {
        let [mut entries] = allocate(space)?;
        write(space, &mut entries).fill(multiple);
        Ok(Self { score: 0.0, ..Self::measured(space, entries)? })
    }

    pub fn measured(space: &mut S, entries: S::Buffer) -> Result<Self, Error> {
        let [mut weights] = allocate(space)?;
        write(space, &mut weights).fill(0.0);
        Ok(Self { entries, weights, factor: 1.0, score: MEASURED })
    }

    pub fn is_useful(&self) -> bool {
        self.score >= USEFUL
    }

    /// The entries of the scaled D, which estimate the inverse Hessian's.
    pub fn entries(&self, space: &S) -> impl Iterator<Item = f64> + use<'_, S> {
        read(space, &self.entries).iter().map(|entry| self.factor * entry)
    }

    /// Learns from a pair whose ⟨s,y⟩ is `curvature`, and for which the best multiple of I is
    /// `multiple`. Returns false if D has gone out of range.
    pub fn learn(
        &mut self,
        space: &mut S,
        n: f64,
        [step, change]: [&S::Vector; 2],
        [curvature, multiple]: [f64; 2],
    ) -> Result<bool, Error> {
        let (inertia, inverse_curvature, inverse_multiple) =
            (INERTIA / n, 1.0 / curvature, 1.0 / multiple);
        // These are squares over ⟨s,y⟩: of s under the multiple of I and under the old D, and of y
        // under the old D and under the new one.
        let (mut s_uniform, mut s_old, mut y_old, mut y_new) = (0.0, 0.0, 0.0, 0.0);
        let pair = read(space, step).iter().zip(read(space, change));
        let known = write(space, &mut self.entries).iter_mut().zip(write(space, &mut self.weights));
        for ((d, weight), (s, y)) in known.zip(pair) {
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
        self.score = SCORE_MEMORY * self.score + (1.0 - SCORE_MEMORY) * merit;
        self.factor = 1.0 / y_new;
        Ok(self.factor.is_normal() && self.score.is_finite())
    }
}
