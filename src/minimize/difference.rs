//! Products with the Hessian by a forward difference of the gradient.
//!
//! The spacing moves each variable by at most its reach, about √ε times its size, which balances
//! the errors of truncation and rounding whatever the units of the others. With bounds, the
//! differences are taken about a base point that lies so far inside the box.

use super::bounds::Feasible;
use super::entries::{read, write};
use super::point::Point;
use super::problem::Function;
use super::seed::Seed;
use crate::solver::arithmetic::{agree, allocate, norm, sum};
use crate::solver::{Error, Space};

/// The iterate at which products are taken, and what is known of the sizes of its variables.
pub struct Site<'p, S: Space> {
    pub point: &'p Point<S>,
    pub feasible: Option<&'p Feasible<S>>,
    pub seed: Option<&'p Seed<S>>,
    pub scales: Scales,
}

#[derive(Clone, Copy, Default)]
pub struct Scales {
    /// The share of its size by which a variable may move.
    pub share: f64,
    /// The size of a variable that is 0, unless the seed shows it to be smaller.
    pub unit: f64,
    /// The size of f, or of its fall so far. A variable is no larger than it takes to change f so.
    pub value: f64,
}

pub struct Differences<S: Space> {
    shifted: S::Buffer,
    /// For each variable, if the space shows its entries.
    reach: Option<S::Buffer>,
    /// The base point and its gradient, once a run has needed them.
    base: Option<[S::Buffer; 2]>,
    /// Whether the differences are about that point, or `None` until the iterate's first product.
    moved_inside: Option<bool>,
}

impl<S: Space> Differences<S> {
    pub fn new(space: &mut S) -> Result<Self, Error> {
        let [shifted] = allocate(space)?;
        let reach = space.entries(&shifted).is_some().then(|| allocate(space)).transpose()?;
        Ok(Self { shifted, reach: reach.map(|[reach]| reach), base: None, moved_inside: None })
    }

    /// Announces a new iterate.
    pub fn renew(&mut self) {
        self.moved_inside = None;
    }

    /// Sets `product` to Hv, for a v that is 0 on the fixed variables. The other ranks have yet to
    /// learn of a failure of the gradient.
    pub fn multiply(
        &mut self,
        space: &mut S,
        function: &mut Function<S::Vector>,
        site: &Site<S>,
        v: &S::Vector,
        product: &mut S::Vector,
    ) -> Result<(), Error> {
        if self.moved_inside.is_none() {
            self.measure_reach(space, site);
            self.moved_inside = Some(self.move_inside(space, function, site)?);
        }
        let Self { shifted, reach, base, .. } = self;
        // How many times v is longer than the spacing.
        let excess = match reach {
            Some(reach) => {
                let shares = write(space, shifted).iter_mut().zip(read(space, v));
                shares.zip(read(space, reach)).for_each(|((share, v), reach)| *share = v / reach);
                norm(space, shifted, product)?
            }
            None => {
                norm(space, v, shifted)?
                    / (site.scales.share * (site.point.x_norm + site.scales.unit))
            }
        };
        if !excess.is_normal() {
            // Zero stays zero, and what is not finite stays so without reaching the objective.
            space.combine(product, excess, v, 0.0);
            return Ok(());
        }
        let [x, gradient] = match base {
            Some([x, gradient]) if self.moved_inside == Some(true) => [&*x, &*gradient],
            _ => [&site.point.x, &site.point.gradient],
        };
        space.add_and_square(shifted, x, 1.0 / excess, v);
        // Rounding may carry the point an ulp beyond a bound.
        site.feasible.inspect(|feasible| feasible.clip(space, shifted));
        function.gradient(shifted, product)?;
        // Subtracting before scaling adds no rounding error of the gradient's size.
        space.add_and_square(shifted, product, -1.0, gradient);
        space.combine(product, excess, shifted, 0.0);
        Ok(())
    }

    fn measure_reach(&mut self, space: &S, site: &Site<S>) {
        let Some(reach) = &mut self.reach else { return };
        let (reach, Scales { share, unit, value }) = (write(space, reach), site.scales);
        reach.fill(unit);
        if let Some(inverse_curvatures) = site.seed.and_then(|seed| seed.entries(space)) {
            for (size, inverse_curvature) in reach.iter_mut().zip(inverse_curvatures) {
                *size = size.min(inverse_curvature.sqrt() * value.sqrt());
            }
        }
        for (reach, x) in reach.iter_mut().zip(read(space, &site.point.x)) {
            *reach = (share * (x.abs() + *reach)).max(f64::MIN_POSITIVE);
        }
        let Some(feasible) = site.feasible else { return };
        for (reach, [lower, upper]) in reach.iter_mut().zip(feasible.ranges(space)) {
            *reach = reach.min(0.5 * (upper - lower)).max(f64::MIN_POSITIVE);
        }
    }

    /// Sets the base point, and returns true, if any free variable has a bound within its reach.
    fn move_inside(
        &mut self,
        space: &mut S,
        function: &mut Function<S::Vector>,
        site: &Site<S>,
    ) -> Result<bool, Error> {
        let (Some(feasible), Some(reach)) = (site.feasible, &self.reach) else { return Ok(false) };
        let mut moved = 0.0;
        let variables = read(space, &site.point.x).iter().zip(read(space, reach));
        let limits = feasible.ranges(space).zip(feasible.freedom(space));
        for ((inside, (&x, reach)), ([lower, upper], free)) in
            write(space, &mut self.shifted).iter_mut().zip(variables).zip(limits)
        {
            *inside = if free { x.max(lower + reach).min(upper - reach).max(lower) } else { x };
            moved += f64::from(*inside != x);
        }
        if sum(space, Ok([moved]))? == [0.0] {
            return Ok(false);
        }
        let [x, gradient] = match &mut self.base {
            Some(base) => base,
            none => none.insert(allocate(space)?),
        };
        std::mem::swap(x, &mut self.shifted);
        agree(space, function.gradient(x, gradient))?;
        Ok(true)
    }
}
