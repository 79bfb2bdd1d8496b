//! Measures the units of all variables at once, from a few gradients at random points nearby.
//!
//! Steps reveal a variable's scale only once it moves, and one whose scale is far off may never
//! move. So each gets a width wᵢ over which it alone would change f by a given energy e. A probe
//! moves it by vᵢ ≈ ±wᵢ, and the change y in the gradient gives wᵢ = √(e·|vᵢ/yᵢ|), much as in Bradley
//! and Murray's equilibration. That is exact for a diagonal Hessian. For any other, each sweep halves
//! the number of digits by which a width is too small.

use super::seed::Seed;
use crate::minimize::problem::{Fallible, Point, Problem};
use crate::minimize::vectors::{largest, most, read, write};
use crate::solver::arithmetic::{agree, allocate, sum};
use crate::solver::{Error, Space};

/// A sweep's result is rough, so it changes only the widths that are off by more than this factor.
const OFF: f64 = 5.0;
/// A width that is off by this much holds the steps back.
const FAR_OFF: f64 = 1e3;
/// Enough to mend 30 digits even where the gradient does not respond at first.
const MOST_SWEEPS: usize = 12;
/// What a width changes by in a sweep that finds no response, or none that is finite.
const BLIND: f64 = 1e3;
/// A usual width is less than ε^¼ of the variable's size. That of a weak one is so many times more.
const WEAK: f64 = 10.0;
/// No width is less than so many ulps.
const ULPS: f64 = 16.0;

pub struct Survey<S: Space> {
    energy: f64,
    /// The widths of the next probe, and those that a probe has confirmed. An entry of y may be small
    /// by chance, but seldom twice.
    widths: S::Buffer,
    confirmed: S::Buffer,
    /// Whether any width has been confirmed that is far from the first.
    has_changed: bool,
    /// A first sweep settles the matter unless a width grows by more than this.
    suspicious: f64,
}

/// A probe's displacement, and the change in the gradient over it.
pub struct Response<S: Space> {
    pub step: S::Buffer,
    pub change: S::Buffer,
}

impl<S: Space> Response<S> {
    pub fn new(space: &mut S) -> Result<Self, Error> {
        allocate(space).map(|[step, change]| Self { step, change })
    }
}

impl<S: Space> Survey<S> {
    /// Starts from a seed that is diagonal. A probe is to have this `energy`.
    pub fn new(
        problem: &mut Problem<S>,
        at: &Point<S>,
        seed: &mut Seed<S>,
        energy: f64,
    ) -> Result<Self, Error> {
        let mut estimate = entries_of(problem, at, seed)?;
        let (energy, epsilon) = (energy / problem.n(), problem.noise().epsilon());
        let (space, _, reach) = problem.geometry();
        for (width, &x) in write(space, &mut estimate).iter_mut().zip(read(space, &at.x)) {
            // Not `clamp`, which would keep a NaN.
            *width = (energy.sqrt() * width.sqrt()).min(0.5 * reach.size(x)).max(least(x, epsilon));
        }
        let [mut confirmed] = allocate(space)?;
        space.combine(&mut confirmed, 1.0, &estimate, 0.0);
        Ok(Self { energy, widths: estimate, confirmed, has_changed: false, suspicious: OFF })
    }

    /// Sweeps until the widths are settled, and leaves the last probe in `pair`. Without a point to
    /// probe with, it uses the objective's Hessian.
    pub fn settle(
        &mut self,
        problem: &mut Problem<S>,
        at: &Point<S>,
        mut probe: Option<&mut Point<S>>,
        pair: &mut Response<S>,
    ) -> Fallible<()> {
        for sweep in 0..MOST_SWEEPS {
            self.choose_step(problem, at, &mut pair.step)?;

            if let Some(probe) = &mut probe {
                problem.place(&at.x, 1.0, &pair.step, probe)?;
                problem.probe_gradient(probe)?;
                problem.space.add_and_square(&mut pair.step, &probe.x, -1.0, &at.x);
                problem.space.add_and_square(&mut pair.change, &probe.gradient, -1.0, &at.gradient);
                problem.restrict(&mut pair.change);
            } else {
                let called = problem.hessian(at, &pair.step, &mut pair.change);
                agree(problem.space, called)?;
            }
            if !self.correct(problem, at, pair, sweep == 0)? {
                break;
            }
        }
        problem.space.combine(&mut self.widths, 1.0, &self.confirmed, 0.0);
        Ok(())
    }

    /// The direction downhill for the variables that f hardly responds to over their own size.
    pub fn weak_direction(
        &self,
        problem: &mut Problem<S>,
        at: &Point<S>,
    ) -> Result<Option<S::Buffer>, Error> {
        let [mut direction] = allocate(problem.space)?;
        let weak = WEAK * problem.noise().epsilon().powf(0.25);
        let (space, mut count) = (&*problem.space, 0.0);
        let point = read(space, &at.x).iter().zip(read(space, problem.projected_gradient(at)));
        let entries = write(space, &mut direction).iter_mut().zip(read(space, &self.widths));
        for ((entry, &width), (&x, &g)) in entries.zip(point) {
            let is_weak = g != 0.0 && width >= weak * problem.reach().size(x);
            *entry = if is_weak { width.copysign(-g) } else { 0.0 };
            count += f64::from(is_weak);
        }
        Ok((sum(problem.space, Ok([count]))? != [0.0]).then_some(direction))
    }

    /// Looks only for widths that are far off, which mostly takes one sweep.
    pub fn roughly(self, n: f64) -> Self {
        // The least of n random responses is about 1/n of a typical one, and suggests √n times the width.
        Self { suspicious: FAR_OFF.sqrt().max(OFF * n.sqrt()), ..self }
    }

    /// The fall that a step of each variable on its own would gain, summed, by the measured widths.
    pub fn promise(&self, problem: &mut Problem<S>, at: &Point<S>) -> Result<f64, Error> {
        let (space, scale) = (&*problem.space, 1.0 / self.energy.sqrt());
        let slopes =
            read(space, problem.projected_gradient(at)).iter().zip(read(space, &self.widths));
        let share = slopes.map(|(g, width)| 0.5 * (g * width * scale).powi(2)).sum();
        sum(problem.space, Ok([share])).map(|[promise]| promise)
    }

    /// Whether a diagonal seed has the ratio of any two free variables' widths far wrong.
    pub fn refutes(
        &self,
        problem: &mut Problem<S>,
        at: &Point<S>,
        seed: &mut Seed<S>,
    ) -> Result<bool, Error> {
        if !self.has_changed {
            return Ok(false);
        }
        let mut estimate = entries_of(problem, at, seed)?;
        problem.restrict(&mut estimate);
        let space = &*problem.space;
        let free = || {
            read(space, &estimate).iter().zip(read(space, &self.widths)).filter(|(d, _)| **d > 0.0)
        };
        let above = most(free().map(|(d, width)| width / d.sqrt()));
        let below = most(free().map(|(d, width)| d.sqrt() / width));
        Ok(largest(problem.space, above)? * largest(problem.space, below)? > FAR_OFF)
    }

    /// The measured estimate of the inverse Hessian's diagonal, unless the first one has held.
    pub fn result(mut self, space: &S) -> Option<S::Buffer> {
        let scale = 1.0 / self.energy.sqrt();
        write(space, &mut self.widths)
            .iter_mut()
            .for_each(|width| *width = (*width * scale).powi(2));
        self.has_changed.then_some(self.widths)
    }

    fn choose_step(
        &self,
        problem: &mut Problem<S>,
        at: &Point<S>,
        step: &mut S::Vector,
    ) -> Result<(), Error> {
        let counts = problem.counts();
        let (space, region, reach) = problem.geometry();
        space.randomize(step, (counts.gradients + counts.hessian_products) as u64);
        for (v, width) in write(space, step).iter_mut().zip(read(space, &self.widths)) {
            *v = 0.5 * (*v + 1f64.copysign(*v)) * width;
        }
        if let Some(region) = region {
            let moves = write(space, step).iter_mut().zip(read(space, &at.x));
            for ((v, x), [lower, upper]) in moves.zip(region.ranges(space)) {
                let (below, above) = (0.5 * (x - lower), 0.5 * (upper - x));
                if v.abs() > below.min(above) {
                    *v = if above > below { v.abs().min(above) } else { -v.abs().min(below) };
                }
            }
            region.restrict(space, step);
        }
        let share = reach.within_radius(space, step)?;
        if share < 1.0 {
            space.combine(step, 0.0, &at.x, share);
        }
        Ok(())
    }

    /// Corrects the widths by a probe. Returns whether another sweep is needed.
    fn correct(
        &mut self,
        problem: &mut Problem<S>,
        at: &Point<S>,
        pair: &Response<S>,
        is_first: bool,
    ) -> Result<bool, Error> {
        let (space, reach, epsilon) = (&*problem.space, problem.reach(), problem.noise().epsilon());
        let (mut unsettled, mut changed) = (0.0, 0.0);
        let point = read(space, &at.x).iter().zip(read(space, &at.gradient));
        let probed = read(space, &pair.step).iter().zip(read(space, &pair.change));
        let widths =
            write(space, &mut self.widths).iter_mut().zip(write(space, &mut self.confirmed));
        for (((width, confirmed), (&x, &g)), (&v, &y)) in widths.zip(point).zip(probed) {
            // Nothing is learnt of a variable that cannot move, or that f does not depend on.
            if v == 0.0 || (g == 0.0 && y == 0.0) {
                continue;
            }
            let (tried, was_grown, before) = (*width, *width > *confirmed, *confirmed);
            let wish = match y {
                0.0 => BLIND * v.abs(),
                _ if y.is_finite() => self.energy.sqrt() * (v / y).abs().sqrt(),

                _ => tried / BLIND,
            };
            let mut widest = 0.5 * reach.size(x);
            if wish > widest || wish.is_nan() {
                // Only a slope that stays the same leads a probe beyond the variable's own size.
                let linear = (self.energy / g.abs()).min(BLIND * v.abs());
                widest = widest.max(if y.abs() < 0.5 * g.abs() { linear } else { v.abs() });
            }
            let wish = wish.min(widest).max(least(x, epsilon));
            if was_grown && (!y.is_finite() || wish < before / OFF) {
                // The probe has run into a wall, which lies somewhere between.
                *width = tried.sqrt() * before.sqrt();
                unsettled += f64::from(tried > OFF * before);
            } else if !y.is_finite() {
                (*width, *confirmed) = (wish, wish);
                unsettled += 1.0;
            } else if wish > OFF * tried && v.abs() >= 0.25 * tried {
                (*width, *confirmed) = (wish, tried);
                unsettled += f64::from(was_grown || (is_first && wish > self.suspicious * tried));
            } else if OFF * wish < tried || was_grown {
                (*width, *confirmed) = (wish, wish);
                unsettled += f64::from(wish < tried / OFF / OFF && !was_grown);
            }
            changed += f64::from(*confirmed > OFF * before || OFF * *confirmed < before);
        }
        let [unsettled, changed] = sum(problem.space, Ok([unsettled, changed]))?;
        self.has_changed |= changed > 0.0;
        Ok(unsettled > 0.0)
    }
}

fn entries_of<S: Space>(
    problem: &mut Problem<S>,
    at: &Point<S>,
    seed: &mut Seed<S>,
) -> Result<S::Buffer, Error> {
    let [mut entries] = allocate(problem.space)?;
    write(problem.space, &mut entries).fill(1.0);
    seed.apply(problem, &mut entries, &at.x).map(|()| entries)
}

fn least(x: f64, epsilon: f64) -> f64 {
    (ULPS * epsilon * x.abs()).max(f64::MIN_POSITIVE)
}
