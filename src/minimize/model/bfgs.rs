//! The limited-memory BFGS matrix B⁻¹: a seed, corrected by the last pairs.

use super::pairs::Pairs;
use super::seed::Seed;
use crate::minimize::problem::{Point, Problem, Region};
use crate::minimize::vectors::{dot, norm_from};
use crate::solver::arithmetic::{allocate, sum};
use crate::solver::columns::Combination;
use crate::solver::{Error, Formula, Lanes, Space, sweep};

/// More pairs save evaluations, and cost passes over memory. So plain arrays get as many as have
/// `ENTRIES` entries in their steps, within these limits.
const ENTRIES: f64 = 40_000.0;
const LEAST: usize = 6;
const MOST: usize = 40;
/// A preconditioner or a caller's own vectors suggest dear evaluations, which are worth this memory.
const BYTES: f64 = (1 << 30) as f64;
/// An inversion in `benches/control` needs about 50 pairs, and takes a quarter more solves with 40.
const MOST_IF_DEAR: usize = 100;

pub struct Bfgs<S: Space> {
    pairs: Pairs<S>,
    seed: Seed<S>,
    /// Takes each y until it is known to be of use. Other work gets its memory in between.
    change: Option<S::Buffer>,
}

impl<S: Space> Bfgs<S> {
    pub fn new(problem: &mut Problem<S>) -> Result<Self, Error> {
        let (affordable, most) = if is_dear(problem) {
            (0.5 * BYTES / problem.bytes(), MOST_IF_DEAR)
        } else {
            (ENTRIES / problem.n(), MOST)
        };
        let capacity = problem.options.pairs.unwrap_or((affordable as usize).clamp(LEAST, most));
        Ok(Self { pairs: Pairs::new(problem.space, capacity)?, seed: Seed::new(), change: None })
    }

    pub fn seed(&self) -> &Seed<S> {
        &self.seed
    }

    pub fn seed_mut(&mut self) -> &mut Seed<S> {
        self.change = None;
        &mut self.seed
    }

    /// Drops the pairs, so that the matrix is its seed, which may then be changed.
    pub fn strip(&mut self) -> &mut Seed<S> {
        self.pairs.clear();
        self.seed_mut()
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
        if problem.has_metric() {
            problem.renew(to)?;
        }
        let change = match &mut self.change {
            Some(change) => change,
            none => none.insert(allocate(problem.space).map(|[change]| change)?),
        };
        let space = &*problem.space;
        let shares = if problem.shows_entries() {
            let mask = problem.region().and_then(Region::mask);
            let inputs = [&*from.gradient, &to.gradient, step, mask.unwrap_or(step)];
            sweep(space, Change { has_mask: mask.is_some() }, inputs, [change])
        } else {
            let square = space.add_and_square(change, &to.gradient, -1.0, &from.gradient);
            [square, space.dot(step, change)]
        };
        let [square, curvature] = sum(problem.space, Ok(shares))?;
        if !is_convex(curvature) {
            return Ok(None);
        }
        let size = norm_from(problem.space, square, change)?;
        if !self.seed.learn(problem, [step, change], curvature, size)? {
            self.forget();
            return Ok(None);
        }
        if is_dear(problem) && !self.pairs.is_empty() {
            self.seed.widen(problem, &mut self.pairs, change, curvature)?;
        }
        self.pairs.push(problem.space, [step, change], curvature).map(|()| Some(curvature))
    }

    /// Adds a pair, whose vectors it uses up, and leaves the seed as it is.
    pub fn remember(
        &mut self,
        space: &mut S,
        step: &mut S::Buffer,
        change: &mut S::Buffer,
    ) -> Result<(), Error> {
        let curvature = dot(space, step, change)?;
        if is_convex(curvature) {
            self.pairs.push(space, [step, change], curvature)
        } else {
            Ok(())
        }
    }

    /// Sets `product` to B⁻¹v on the free variables. v must be 0 on the others.
    pub fn apply(
        &mut self,
        problem: &mut Problem<S>,
        v: &S::Vector,
        product: &mut S::Vector,
    ) -> Result<(), Error> {
        self.multiply(problem, None, v, product).map(drop)
    }

    /// The same for the projected gradient at the iterate. Returns this rank's share of the
    /// product's square.
    pub fn apply_to_gradient(
        &mut self,
        problem: &mut Problem<S>,
        at: &Point<S>,
        product: &mut S::Vector,
    ) -> Result<f64, Error> {
        self.multiply(problem, Some(&at.gradient), &at.x, product)
    }

    /// Multiplies the projection of `gradient`, or without one v, which must be finite in any case.
    fn multiply(
        &mut self,
        problem: &mut Problem<S>,
        gradient: Option<&S::Vector>,
        v: &S::Vector,
        product: &mut S::Vector,
    ) -> Result<f64, Error> {
        let is_fused = problem.shows_entries() && !self.pairs.is_empty();
        let scaling = self.seed.scaling(problem.has_metric()).filter(|_| is_fused);
        let (space, region, _) = problem.geometry();
        let start = gradient.map_or(v, |whole| region.map_or(whole, Region::projected_gradient));
        let (rest, shares) = self.pairs.first_loop(space, start)?;
        let rest = Combination { mask: region.and_then(Region::mask), ..rest };
        if let Some(scaling) = scaling {
            rest.scale_and_dots(space, scaling, product, shares);
        } else {
            rest.form(space, product);
            self.seed.apply(problem, product, v)?;
            problem.restrict(product);
            self.pairs.take_shares(problem.space, product);
        }
        let (space, region, _) = problem.geometry();
        let mask = region.and_then(Region::mask);
        Ok(Combination { mask, ..self.pairs.second_loop(space)? }.form(space, product))
    }
}

fn is_dear<S: Space>(problem: &Problem<S>) -> bool {
    problem.has_preconditioner() || !problem.shows_entries()
}

/// Whether a pair with this ⟨s,y⟩ shows positive curvature. If not, it is of no use.
fn is_convex(curvature: f64) -> bool {
    curvature > 0.0 && curvature.is_normal()
}

/// Forms y, with ⟨y,y⟩ and ⟨s,y⟩.
#[derive(Clone, Copy)]
struct Change {
    has_mask: bool,
}

impl Formula<4, 1, 2> for Change {
    #[inline(always)]
    fn apply<V: Lanes>(self, [from, to, step, mask]: [V; 4], [change]: &mut [V; 1]) -> [V; 2] {
        *change = to - from;
        if self.has_mask {
            // The gradient of a variable that stays fixed says nothing about the face. That of one
            // which has just reached its bound counts, if it is finite.
            let zero = V::from(0.0);
            let of_fixed = (*change * zero).if_equal(zero, change.masked(step), zero);
            *change = mask.if_equal(zero, of_fixed, *change);
        }
        [*change * *change, step * *change]
    }
}
