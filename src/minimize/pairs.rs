//! The limited-memory BFGS matrix: an inverse Hessian from the last steps s and the changes y in the
//! gradient (Nocedal and Wright, section 7.2).
//!
//! Each loop of the two-loop recursion is done for all pairs at once, with the help of the stored
//! products ⟨sᵢ,yⱼ⟩. So it takes two sums over the ranks, and fewer passes over memory.

use super::bounds::Feasible;
use super::entries::{read, write};
use super::point::Point;
use super::problem::Problem;
use super::seed::Seed;
use crate::solver::arithmetic::{allocate, sum, sum_in_place};
use crate::solver::{Error, Space};

/// More pairs save gradients, and cost passes over memory. So there are as many as have `ENTRIES`
/// entries in their steps, within these limits.
const ENTRIES: f64 = 40_000.0;
const LEAST: usize = 6;
const MOST: usize = 40;

pub struct Pairs<S: Space> {
    /// The oldest pair comes first.
    steps: Vec<S::Buffer>,
    changes: Vec<S::Buffer>,
    /// ⟨sᵢ,yⱼ⟩ in row j, for i ≤ j.
    products: Vec<[f64; MOST]>,
    capacity: usize,
    /// Takes each y until it is known to be of use.
    change: S::Buffer,
    seed: Seed<S>,
}

impl<S: Space> Pairs<S> {
    pub fn new(problem: &mut Problem<S>) -> Result<Self, Error> {
        let capacity = ((ENTRIES / problem.n) as usize).clamp(LEAST, MOST);
        let (mut steps, mut changes, mut products) = (Vec::new(), Vec::new(), Vec::new());
        let reserved = (steps.try_reserve_exact(capacity))
            .and(changes.try_reserve_exact(capacity))
            .and(products.try_reserve_exact(capacity));
        sum(problem.space, reserved.map(|()| []).map_err(|_| Error::OutOfMemory))?;
        let [change] = allocate(problem.space)?;
        Ok(Self { steps, changes, products, capacity, change, seed: Seed::new(problem)? })
    }

    /// Whether nothing has been learnt yet.
    pub fn is_blank(&self) -> bool {
        self.seed.is_blank()
    }

    pub fn seed(&self) -> &Seed<S> {
        &self.seed
    }

    /// Measures the units of the variables at a point, after f has fallen by `fall`. If the seed was
    /// far off, this corrects it, drops the pairs and returns true.
    pub fn survey(
        &mut self,
        problem: &mut Problem<S>,
        at: &Point<S>,
        fall: f64,
    ) -> Result<bool, Error> {
        let corrected = self.seed.survey(problem, at, fall)?;
        if corrected {
            self.drop_pairs();
        }
        Ok(corrected)
    }

    /// Drops every pair, and what the seed has learnt from them.
    pub fn forget(&mut self) {
        self.drop_pairs();
        self.seed.forget();
    }

    fn drop_pairs(&mut self) {
        self.steps.clear();
        self.changes.clear();
        self.products.clear();
    }

    /// Learns from the step to the trial point, whose displacement it uses up. Returns ⟨s,y⟩, or
    /// `None` if that shows no positive curvature, so that there is nothing to learn.
    pub fn learn(
        &mut self,
        problem: &mut Problem<S>,
        from: &Point<S>,
        to: &Point<S>,
        step: &mut S::Buffer,
    ) -> Result<Option<f64>, Error> {
        let Problem { space, feasible, .. } = problem;
        space.add_and_square(&mut self.change, &to.gradient, -1.0, &from.gradient);
        if let Some(feasible) = feasible.as_ref().filter(|feasible| feasible.any_fixed()) {
            // The gradient of a variable that stays fixed says nothing about the face.
            let moves = read(*space, step).iter().zip(feasible.freedom(space));
            for (change, (&step, free)) in write(*space, &mut self.change).iter_mut().zip(moves) {
                *change = if free | (step != 0.0) { *change } else { 0.0 };
            }
        }
        let (count, mut row) = (self.steps.len(), [0.0; MOST + 2]);
        for (product, step) in row.iter_mut().zip(self.steps.iter().chain([&*step])) {
            *product = space.dot(step, &self.change);
        }
        sum_in_place(*space, &mut row[..count + 2], &mut None)?;
        let curvature = row[count];
        let usable = curvature > 0.0 && curvature.is_normal() && row.iter().all(|x| x.is_finite());
        if !usable {
            return Ok(None);
        } else if !self.seed.learn(problem, step, &self.change, curvature)? {
            self.forget();
            return Ok(None);
        }
        let dropped = self.make_room(problem.space)?;
        let last = self.steps.len() - 1;
        std::mem::swap(&mut self.steps[last], step);
        std::mem::swap(&mut self.changes[last], &mut self.change);
        self.products[last][..=last].copy_from_slice(&row[dropped..=count]);
        Ok(Some(curvature))
    }

    /// Makes the last place one for a new pair. Returns how many old ones, 0 or 1, that has cost.
    fn make_room(&mut self, space: &mut S) -> Result<usize, Error> {
        if self.steps.len() < self.capacity {
            let [step, change] = allocate(space)?;
            self.steps.push(step);
            self.changes.push(change);
            self.products.push([0.0; MOST]);
            return Ok(0);
        }
        self.steps.rotate_left(1);
        self.changes.rotate_left(1);
        self.products.rotate_left(1);
        self.products.iter_mut().for_each(|row| row.copy_within(1..self.capacity, 0));
        Ok(1)
    }

    /// Sets `product` to the matrix times v, on the free variables. v must be 0 on the others.
    pub fn apply(
        &self,
        space: &mut S,
        feasible: Option<&Feasible<S>>,
        v: &S::Vector,
        product: &mut S::Vector,
    ) -> Result<(), Error> {
        let (count, sy) = (self.steps.len(), |i: usize, j: usize| self.products[j][i]);
        debug_assert!((0..count).all(|i| sy(i, i) > 0.0), "a pair has no positive curvature");
        let restrict = |space: &S, v: &mut S::Vector| {
            feasible.inspect(|feasible| feasible.restrict(space, v));
        };
        // The first loop, from the newest pair to the oldest, takes Σ αᵢ·yᵢ from v.
        let mut alpha = dots(space, &self.steps, v)?;
        for i in (0..count).rev() {
            let newer: f64 = (i + 1..count).map(|j| alpha[j] * sy(i, j)).sum();
            alpha[i] = (alpha[i] - newer) / sy(i, i);
        }
        space.combine(product, 1.0, v, 0.0);
        space.add_all(product, &alpha.map(|alpha| -alpha)[..count], &self.changes);
        restrict(space, product);
        self.seed.apply(space, product, v);
        // The second loop, from the oldest to the newest, adds Σ (αⱼ − βⱼ)·sⱼ.
        let mut weight = dots(space, &self.changes, product)?;
        for j in 0..count {
            let older: f64 = (0..j).map(|i| weight[i] * sy(i, j)).sum();
            weight[j] = alpha[j] - (weight[j] + older) / sy(j, j);
        }
        space.add_all(product, &weight[..count], &self.steps);
        restrict(space, product);
        Ok(())
    }
}

/// The dot product of v with each vector, over all ranks.
fn dots<S: Space>(
    space: &mut S,
    vectors: &[S::Buffer],
    v: &S::Vector,
) -> Result<[f64; MOST + 1], Error> {
    let mut dots = [0.0; MOST + 1];
    dots.iter_mut().zip(vectors).for_each(|(dot, vector)| *dot = space.dot(vector, v));
    sum_in_place(space, &mut dots[..=vectors.len()], &mut None)?;
    Ok(dots)
}
