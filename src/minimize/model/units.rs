//! A diagonal D that learns each variable's units from the pairs.
//!
//! The entry dᵢ is √(Σ sᵢ²/Σ yᵢ²) over the pairs, each divided by its ⟨s,y⟩, and the older ones
//! weighted less. That D minimises Σ ⟨s,D⁻¹s⟩ + ⟨y,Dy⟩, and is exact for a diagonal Hessian. Where
//! all variables have the same units it is mere noise, and slows the run. So it has a score, which
//! says how much better than I it predicts each new pair.

use crate::minimize::vectors::write;
use crate::solver::arithmetic::{allocate, sum};
use crate::solver::{Error, Formula, Lanes, Space, sweep};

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

    /// The factor and the entries of D, whose products estimate the inverse Hessian's diagonal.
    pub fn scaled(&self) -> (f64, &S::Vector) {
        (self.factor, &self.entries)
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
        let inverses = [1.0 / curvature, 1.0 / multiple];
        let update = Update { inertia: INERTIA / n, multiple, inverses };
        let shares = sweep(space, update, [step, change], [&mut self.entries, &mut self.weights]);
        let [s_uniform, s_old, y_old, y_new] = sum(space, Ok(shares))?;
        let merit = (s_uniform / s_old / y_old).ln();
        self.score = SCORE_MEMORY * self.score + (1.0 - SCORE_MEMORY) * merit;
        self.factor = 1.0 / y_new;
        Ok(self.factor.is_normal() && self.score.is_finite())
    }
}

/// What a pair does to an entry and its weight.
#[derive(Clone, Copy)]
struct Update {
    inertia: f64,
    multiple: f64,
    /// Of ⟨s,y⟩ and of the multiple.
    inverses: [f64; 2],
}

impl Formula<2, 2, 4> for Update {
    /// The sums are squares over ⟨s,y⟩: of s under the multiple of I and under the old D, and of y
    /// under the old D and under the new one.
    #[inline(always)]
    fn apply<V: Lanes>(self, [s, y]: [V; 2], [d, weight]: &mut [V; 2]) -> [V; 4] {
        let [by_curvature, by_multiple] = [V::from(self.inverses[0]), V::from(self.inverses[1])];
        let uniform = s * by_multiple * (s * by_curvature);
        let relative = *d * by_multiple;
        let of_change = relative * (y * self.multiple.into() * (y * by_curvature));
        let kept = *weight * MEMORY.into() + self.inertia.into();
        let below = kept + of_change;
        // Divisions bound this loop's speed, so one serves for two.
        let by_both = V::from(1.0) / (relative * below);
        let of_step = uniform * (by_both * below);
        let correction = ((kept + of_step) * (by_both * relative)).sqrt();
        *d = *d * correction;
        *weight = below * correction;
        [uniform, of_step, of_change, of_change * correction]
    }
}
