//! Products with the Hessian on the free variables: the objective's, or differences of the gradient.

use crate::minimize::problem::{Fallible, Point, Problem};
use crate::minimize::vectors::{largest, most, norm, read, write};
use crate::solver::arithmetic::{allocate, sum};
use crate::solver::{Error, Space};

/// Sets `change` to the change in the gradient over s, which stands for H·s. s must be 0 on the fixed
/// variables, and short enough to fit into the box one way or the other.
pub fn respond<S: Space>(
    problem: &mut Problem<S>,
    at: &Point<S>,
    step: &S::Vector,
    probe: &mut Point<S>,
    change: &mut S::Vector,
) -> Fallible<()> {
    problem.count_product();
    // The entries that do not fit forwards go backwards, which takes a second gradient.
    let mut backwards = 0.0;
    if let Some(region) = problem.region() {
        let space = &*problem.space;
        let moves = read(space, &at.x).iter().zip(read(space, step)).zip(region.ranges(space));
        for (back, ((x, &step), [lower, upper])) in write(space, change).iter_mut().zip(moves) {
            *back = if (lower..=upper).contains(&(x + step)) { 0.0 } else { step };
            backwards += f64::from(*back != 0.0);
        }
        [backwards] = sum(problem.space, Ok([backwards]))?;
    }
    if backwards == 0.0 {
        problem.place(&at.x, 1.0, step, probe)?;
        problem.probe_gradient(probe)?;
        problem.space.add_and_square(change, &probe.gradient, -1.0, &at.gradient);
    } else {
        let [mut forward, mut behind] = allocate(problem.space)?;
        problem.space.add_and_square(&mut forward, step, -1.0, change);
        problem.place(&at.x, -1.0, change, probe)?;
        problem.probe_gradient(probe)?;
        std::mem::swap(&mut behind, &mut probe.gradient);
        problem.place(&at.x, 1.0, &forward, probe)?;
        problem.probe_gradient(probe)?;
        problem.space.add_and_square(change, &probe.gradient, -1.0, &behind);
    }
    problem.restrict(change);
    Ok(())
}

/// Products with vectors of any length.
pub struct Products<S: Space> {
    /// A probe, and the step to it.
    room: Option<(Point<S>, S::Buffer)>,
}

impl<S: Space> Products<S> {
    pub fn new() -> Self {
        Self { room: None }
    }

    /// Sets `product` to Hv. The other ranks may have yet to learn of a failure.
    pub fn multiply(
        &mut self,
        problem: &mut Problem<S>,
        at: &Point<S>,
        v: &S::Vector,
        product: &mut S::Vector,
    ) -> Fallible<()> {
        if problem.has_hessian() {
            return Ok(problem.hessian(at, v, product)?);
        }
        let spacing = spacing(problem, at, v)?;
        if !spacing.is_normal() {
            // Zero stays zero, and what is not finite stays so without reaching the objective.
            problem.space.combine(product, 1.0 / spacing, v, 0.0);
            return Ok(());
        }
        let (probe, step) = match &mut self.room {
            Some(room) => room,
            none => {
                let [step] = allocate(problem.space)?;
                none.insert((Point::new(problem.space)?, step))
            }
        };
        problem.space.combine(step, spacing, v, 0.0);
        respond(problem, at, step, probe, product)?;
        problem.space.combine(product, 0.0, v, 1.0 / spacing);
        Ok(())
    }
}

/// The multiple of v for a difference. It moves each variable by at most the root of the gradient's
/// relative error times its size, which balances truncation and rounding.
fn spacing<S: Space>(problem: &mut Problem<S>, at: &Point<S>, v: &S::Vector) -> Result<f64, Error> {
    let epsilon = problem.noise().epsilon();
    let share = if problem.has_gradient() { epsilon.sqrt() } else { epsilon.cbrt() };
    let length = norm(problem.space, v)?;
    if !length.is_finite() {
        return Ok(f64::NAN);
    }
    let shows_entries = problem.shows_entries();
    let (space, _, reach) = problem.geometry();
    let by_sizes =
        share * reach.within_sizes(space, &at.x, v, (shows_entries, reach.travelled_share()))?;
    let by_radius = reach.distance() / length;
    Ok(by_sizes.min(by_radius).min(within_box(problem, at, v)?))
}

/// The greatest multiple of v of which each entry fits into the box one way or the other.
pub fn within_box<S: Space>(
    problem: &mut Problem<S>,
    at: &Point<S>,
    v: &S::Vector,
) -> Result<f64, Error> {
    let (space, Some(region), _) = problem.geometry() else { return Ok(f64::INFINITY) };
    let moves = read(space, &at.x).iter().zip(read(space, v)).zip(region.ranges(space));
    let own = most(moves.map(|((x, v), [lower, upper])| v.abs() / (upper - x).max(x - lower)));
    Ok(1.0 / largest(space, own)?)
}
