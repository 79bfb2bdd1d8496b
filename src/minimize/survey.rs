//! Measures the units of all variables at once, from a few gradients at random points nearby.
//!
//! Steps reveal a variable's scale only once it moves, and in single precision one whose scale is
//! far off may never move. So the Hessian is equilibrated from products alone, much as by Bradley
//! and Murray: probe with vᵢ ≈ ±√dᵢ, and set dᵢ = |vᵢ/(Hv)ᵢ|. That is exact for a diagonal Hessian.
//! For any other, each sweep halves the number of digits by which dᵢ is too small.

use super::bounds::Feasible;
use super::entries::{read, write};
use super::point::Point;
use super::problem::Problem;
use super::ratio::Accuracy;
use crate::solver::arithmetic::{agree, allocate, sum};
use crate::solver::{Error, Space};

/// A survey costs at least one gradient, which a run that has taken so many steps can spare.
const FIRST_AFTER: usize = 15;
/// Sweeps go on while more than `BY_CHANCE` of the entries grow by more than `UNSETTLED` in one.
const UNSETTLED: f64 = 30.0;
const BY_CHANCE: f64 = 0.02;
/// Enough to mend 40 digits even where the gradient does not respond at first.
const MOST_SWEEPS: usize = 12;
/// The most that an entry grows in a sweep if its gradient has not changed, and if it has.
const BLIND_GROWTH: f64 = 1e4;
const MOST_GROWTH: f64 = 1e16;
/// The most that counts of the last sweep. An entry of Hv may be small by chance, but seldom twice.
const LAST_GROWTH: f64 = 3.0;
/// The result is rough, so it replaces the estimate only if an entry of that is so much too small.
const FAR_OFF: f64 = 1e5;

/// When to survey: once early in a run, and again whenever quasi-Newton steps gain nothing.
pub struct Schedule {
    /// Below this value of f a survey would not repeat the last one. Infinite before the first.
    new_below: f64,
    is_requested: bool,
}

impl Schedule {
    pub fn new() -> Self {
        Self { new_below: f64::INFINITY, is_requested: false }
    }

    pub fn has_none(&self) -> bool {
        self.new_below == f64::INFINITY
    }

    pub fn request(&mut self) {
        self.is_requested = true;
    }

    pub fn is_due(&self, iterations: usize) -> bool {
        self.is_requested || (self.has_none() && iterations >= FIRST_AFTER)
    }

    /// Takes note of a survey at this value of f, unless it would only repeat the last one.
    pub fn admit(&mut self, accuracy: &Accuracy, value: f64) -> bool {
        self.is_requested = false;
        let is_new = value < self.new_below;
        if is_new {
            self.new_below = value - accuracy.measurable(value);
        }
        is_new
    }
}

/// Returns a better estimate of the inverse Hessian's diagonal at a point, if an entry of the given
/// one is far too small. `fall` is how far f has fallen so far, which tells how far to probe.
pub fn correct<S: Space>(
    problem: &mut Problem<S>,
    at: &Point<S>,
    fall: f64,
    estimate: &S::Vector,
) -> Result<Option<S::Buffer>, Error> {
    // A probe changes f by √ε of its range, so it moves each variable by ε^¼ of its own. That is
    // safely between rounding and nonlinearity, and an offset in f does not affect it.
    let accuracy = problem.accuracy();
    let range = fall.min(at.value.abs()).max(accuracy.measurable(at.value));
    let size = (accuracy.epsilon.sqrt() * range / problem.n).sqrt();
    let [mut measured, mut before, mut x, mut gradient] = allocate(problem.space)?;
    let Problem { space, function, feasible, scratch: probe, n, .. } = problem;
    let space = &mut **space;
    space.combine(&mut measured, 1.0, estimate, 0.0);
    for sweep in 0..MOST_SWEEPS {
        space.randomize(probe, function.gradients as u64);
        for (v, d) in write(space, probe).iter_mut().zip(read(space, &measured)) {
            *v = 0.5 * (*v + v.signum()) * size * d.sqrt();
        }
        feasible.as_ref().inspect(|feasible| turn_inwards(space, feasible, &at.x, probe));
        let square = space.add_and_square(&mut x, &at.x, 1.0, probe);
        if !sum(space, Ok([square]))?[0].is_finite() {
            return Ok(None);
        }
        agree(space, function.gradient(&x, &mut gradient))?;
        space.combine(&mut before, 1.0, &measured, 0.0);
        let gradients = read(space, &at.gradient).iter().zip(read(space, &gradient));
        let (mut unsettled, mut faulty) = (0.0, 0.0);
        for ((d, &v), (&here, &there)) in
            write(space, &mut measured).iter_mut().zip(read(space, probe)).zip(gradients)
        {
            // Nothing is learnt of a variable that cannot move, or that f does not depend on.
            if v != 0.0 && here.is_finite() && (here != 0.0 || there != 0.0) {
                let most = *d * if there == here { BLIND_GROWTH } else { MOST_GROWTH };
                let new = (v / (there - here)).abs().min(most);
                faulty += f64::from(!(there.is_finite() && new.is_normal()));
                unsettled += f64::from(new > UNSETTLED * *d);
                *d = new;
            }
        }
        let [unsettled, faulty] = sum(space, Ok([unsettled, faulty]))?;
        if faulty > 0.0 || (sweep == 0 && unsettled == 0.0) {
            return Ok(None);
        } else if sweep > 0 && unsettled <= BY_CHANCE * *n {
            break;
        }
    }
    let mut far_off = 0.0;
    let earlier = read(space, &before).iter().zip(read(space, estimate));
    for (d, (before, estimate)) in write(space, &mut measured).iter_mut().zip(earlier) {
        *d = d.min(LAST_GROWTH * before);
        far_off += f64::from(*d > FAR_OFF * estimate);
    }
    Ok((sum(space, Ok([far_off]))? != [0.0]).then_some(measured))
}

/// Turns each move that would come near a bound to the side with more room, and fits it in there.
// Inlined, its range checks are hoisted above the test for absent bounds, which valgrind reports.
#[inline(never)]
fn turn_inwards<S: Space>(space: &S, feasible: &Feasible<S>, x: &S::Vector, moves: &mut S::Vector) {
    let moves = write(space, moves).iter_mut().zip(read(space, x));
    for ((v, x), [lower, upper]) in moves.zip(feasible.ranges(space)) {
        // Half of the room keeps the point inside, however it is rounded.
        let (below, above) = (0.5 * (x - lower), 0.5 * (upper - x));
        if v.abs() > below.min(above) {
            *v = if above > below { v.abs().min(above) } else { -v.abs().min(below) };
        }
    }
}
