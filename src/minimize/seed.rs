//! The seed of the BFGS matrix: a diagonal D that learns the units of each variable.
//!
//! The entry dᵢ is √(Σ sᵢ²/Σ yᵢ²) over the pairs, each divided by its ⟨s,y⟩, and the older ones
//! weighted less. That D minimises Σ ⟨s,D⁻¹s⟩ + ⟨y,Dy⟩, and is exact for a diagonal Hessian. It is
//! then scaled so that ⟨y,Dy⟩ = ⟨s,y⟩ for the newest pair, as is usual for a multiple of I. A space
//! that hides its entries gets just that multiple.

use super::entries::{read, write};
use super::point::Point;
use super::problem::Problem;
use super::survey;
use crate::solver::arithmetic::{allocate, norm, sum};
use crate::solver::{Error, Space};

/// The weight of a pair beside the next newer one.
const MEMORY: f64 = 0.7;
/// The weight that an entry's old value has in any case, as a share of the mean weight of a pair.
/// Without it, a variable that hardly takes part in the steps would learn from rounding errors.
const INERTIA: f64 = 1e-3;

pub struct Seed<S: Space> {
    /// What D is multiplied by, or `None` until there has been a pair.
    factor: Option<f64>,
    diagonal: Option<Diagonal<S>>,
}

struct Diagonal<S: Space> {
    entries: S::Buffer,
    /// √(Σ sᵢ² · Σ yᵢ²), which with dᵢ holds both sums, and cannot overflow.
    weights: S::Buffer,
}

impl<S: Space> Seed<S> {
    pub fn new(problem: &mut Problem<S>) -> Result<Self, Error> {
        let buffers = problem.shows_entries().then(|| allocate(problem.space)).transpose()?;
        let diagonal = buffers.map(|[entries, weights]| Diagonal { entries, weights });
        Ok(Self { factor: None, diagonal })
    }

    pub fn is_blank(&self) -> bool {
        self.factor.is_none()
    }

    pub fn forget(&mut self) {
        self.factor = None;
    }

    /// The entries, which estimate those of the inverse Hessian's diagonal, if they are known.
    pub fn entries(&self, space: &S) -> Option<impl Iterator<Item = f64> + use<'_, S>> {
        let (diagonal, factor) = (self.diagonal.as_ref()?, self.factor?);
        Some(read(space, &diagonal.entries).iter().map(move |entry| factor * entry))
    }

    /// Multiplies v by the seed. `finite` is any other vector with finite entries.
    pub fn apply(&self, space: &S, v: &mut S::Vector, finite: &S::Vector) {
        match self.entries(space) {
            Some(entries) => write(space, v).iter_mut().zip(entries).for_each(|(v, d)| *v *= d),
            None => space.combine(v, 0.0, finite, self.factor.unwrap_or(1.0)),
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
        let Problem { space, scratch, n, .. } = problem;
        if self.is_blank() || self.diagonal.is_none() {
            let size = norm(*space, change, scratch)?;
            let multiple = curvature / size / size;
            if !multiple.is_normal() {
                return Ok(false);
            }
            self.factor = Some(multiple);
            if let Some(Diagonal { entries, weights }) = &mut self.diagonal {
                write(*space, entries).fill(multiple);
                write(*space, weights).fill(0.0);
                self.factor = Some(1.0);
            }
        }
        let Some(Diagonal { entries, weights }) = &mut self.diagonal else { return Ok(true) };
        let (inertia, inverse_curvature) = (INERTIA / *n, 1.0 / curvature);
        let pair = read(*space, step).iter().zip(read(*space, change));
        let known = write(*space, entries).iter_mut().zip(write(*space, weights));
        for (((d, weight), (s, y)), image) in known.zip(pair).zip(write(*space, scratch)) {
            let old = MEMORY * *weight + inertia;
            let of_steps = old + s / *d * s * inverse_curvature;
            let of_changes = old + *d * y * y * inverse_curvature;
            let correction = (of_steps / of_changes).sqrt();
            *d *= correction;
            *weight = of_changes * correction;
            *image = *d * y;
        }
        let [square] = sum(*space, Ok([space.dot(change, scratch)]))?;
        self.factor = Some(curvature / square).filter(|factor| factor.is_normal());
        Ok(!self.is_blank())
    }

    /// Measures the entries at a point, and returns whether they were far off.
    pub fn survey(
        &mut self,
        problem: &mut Problem<S>,
        at: &Point<S>,
        fall: f64,
    ) -> Result<bool, Error> {
        let (Some(diagonal), Some(factor)) = (&mut self.diagonal, self.factor) else {
            return Ok(false);
        };
        let [mut estimate] = allocate(problem.space)?;
        problem.space.combine(&mut estimate, factor, &diagonal.entries, 0.0);
        let Some(measured) = survey::correct(problem, at, fall, &estimate)? else {
            return Ok(false);
        };
        diagonal.entries = measured;
        write(problem.space, &mut diagonal.weights).fill(0.0);
        self.factor = Some(1.0);
        Ok(true)
    }
}
