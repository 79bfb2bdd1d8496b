//! The limited-memory BFGS matrix B⁻¹: a seed, corrected by the last pairs.

use super::pairs::Pairs;
use super::seed::Seed;
use crate::minimize::problem::{Point, Problem, Region};
use crate::minimize::vectors::{read, write};
use crate::solver::arithmetic::allocate;
use crate::solver::{Error, Space};

/// More pairs save evaluations, and cost passes over memory. So plain arrays get as many as have
/// `ENTRIES` entries in their steps, within these limits.
const ENTRIES: f64 = 40_000.0;
const LEAST: usize = 6;
const MOST: usize = 40;
/// A preconditioner or a caller's own vectors suggest dear evaluations, which are worth this memory.
const BYTES: f64 = (1 << 30) as f64;

pub struct Bfgs<S: Space> {
    pairs: Pairs<S>,
    seed: Seed<S>,
    /// Takes each y until it is known to be of use.
    change: S::Buffer,
}

impl<S: Space> Bfgs<S> {
    pub fn new(problem: &mut Problem<S>) -> Result<Self, Error> {
        let is_dear = problem.has_preconditioner() || !problem.shows_entries();
        let affordable =
            if is_dear { 0.5 * BYTES / problem.bytes() } else { ENTRIES / problem.n() };
        let capacity = problem.options.pairs.unwrap_or((affordable as usize).clamp(LEAST, MOST));
        let [change] = allocate(problem.space)?;
        Ok(Self { pairs: Pairs::new(problem.space, capacity)?, seed: Seed::new(), change })
    }

    pub fn seed(&self) -> &Seed<S> {
        &self.seed
    }

    /// Drops the pairs, so that the matrix is its seed, which may then be changed.
    pub fn strip(&mut self) -> &mut Seed<S> {
        self.pairs.clear();
        &mut self.seed
    }

    pub fn forget(&mut self) {
        self.strip().forget();
    }

    /// Learns from the step to a new iterate, and uses the step's vector up. Returns ⟨s,y⟩, or `None`
    /// if that shows no positive curvature, so that there is nothing to learn.
    pub fn learn(
        &mut self,
        problem: &mut Problem<S>,
        from: &Point<S>,
        to: &Point<S>,
        step: &mut S::Buffer,
    ) -> Result<Option<f64>, Error> {
        let (space, change) = (&*problem.space, &mut self.change);
        space.add_and_square(change, &to.gradient, -1.0, &from.gradient);
        if let Some(region) = problem.region().filter(|region| region.any_fixed()) {
            // The gradient of a variable that stays fixed says nothing about the face.
            let moves = read(space, step).iter().zip(region.freedom(space));
            for (change, (&step, free)) in write(space, change).iter_mut().zip(moves) {
                *change = if free | ((step != 0.0) & change.is_finite()) { *change } else { 0.0 };
            }
        }
        let Some(curvature) = self.pairs.appraise(problem.space, step, change)? else {
            return Ok(None);
        };
        if !self.seed.learn(problem, [step, change], curvature)? {
            self.forget();
            return Ok(None);
        }
        self.pairs.push(problem.space, step, change).map(|()| Some(curvature))
    }

    /// Adds a pair, whose vectors it uses up, and leaves the seed as it is.
    pub fn remember(
        &mut self,
        space: &mut S,
        step: &mut S::Buffer,
        change: &mut S::Buffer,
    ) -> Result<(), Error> {
        if self.pairs.appraise(space, step, change)?.is_some() {
            self.pairs.push(space, step, change)?;
        }
        Ok(())
    }

    /// Sets `product` to B⁻¹v on the free variables. v must be 0 on the others.
    pub fn apply(
        &mut self,
        problem: &mut Problem<S>,
        v: &S::Vector,
        product: &mut S::Vector,
    ) -> Result<(), Error> {
        self.pairs.first_loop(problem.space, v, product)?;
        self.finish(problem, product, v)
    }

    /// The same for the projected gradient at the iterate.
    pub fn apply_to_gradient(
        &mut self,
        problem: &mut Problem<S>,
        at: &Point<S>,
        product: &mut S::Vector,
    ) -> Result<(), Error> {
        let (space, region, _) = problem.geometry();
        let gradient = region.map_or(&*at.gradient, Region::projected_gradient);
        self.pairs.first_loop(space, gradient, product)?;
        self.finish(problem, product, &at.x)
    }

    fn finish(
        &mut self,
        problem: &mut Problem<S>,
        product: &mut S::Vector,
        finite: &S::Vector,
    ) -> Result<(), Error> {
        problem.restrict(product);
        self.seed.apply(problem, product, finite)?;
        self.pairs.second_loop(problem.space, product)?;
        problem.restrict(product);
        Ok(())
    }
}
