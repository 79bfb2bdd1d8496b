//! What every part of a run works on: the space, the function, the bounds and the options.

use super::bounds::{Bounds, Feasible};
use super::point::Point;
use super::precision::{Precision, needs_double};
use super::ratio::Accuracy;
use super::{Objective, Options};
use crate::solver::arithmetic::{
    allocate, blame, dimension_from, dimension_shares, rescaling, root, sum,
};
use crate::solver::{Error, Space};

/// The caller's objective, with the counts of its calls.
pub struct Function<'a, V: ?Sized> {
    pub objective: &'a mut dyn Objective<V>,
    pub values: usize,
    pub gradients: usize,
    pub products: usize,
}

impl<V: ?Sized> Function<'_, V> {
    /// This rank's share of f(x).
    pub fn value(&mut self, x: &V) -> Result<f64, Error> {
        self.values += 1;
        self.objective.value(x).map_err(blame("value"))
    }

    /// The other ranks have yet to learn of a failure.
    pub fn gradient(&mut self, x: &V, gradient: &mut V) -> Result<(), Error> {
        self.gradients += 1;
        self.objective.gradient(x, gradient).map_err(blame("gradient"))
    }
}

/// The context of a run. Its parts are public so that they can be borrowed apart.
pub struct Problem<'a, S: Space> {
    pub space: &'a mut S,
    pub function: Function<'a, S::Vector>,
    pub feasible: Option<Feasible<S>>,
    pub options: Options,
    /// The number of variables on all ranks.
    pub n: f64,
    /// No function keeps anything here beyond its own call.
    pub scratch: S::Buffer,
    precision: Precision,
    /// This rank's share of the last value.
    last_share: f64,
}

impl<'a, S: Space> Problem<'a, S> {
    /// Checks the options, the bounds and the shape of the start x, on all ranks together.
    pub fn new(
        space: &'a mut S,
        objective: &'a mut dyn Objective<S::Vector>,
        options: &Options,
        bounds: Option<Bounds>,
        x: &S::Vector,
    ) -> Result<Self, Error> {
        let fits =
            space.contains(x).then_some(()).ok_or(Error::InvalidInput("x has the wrong size"));
        // A space that shows its entries need not state their number too.
        let counted = space.entries(x).map(|entries| [entries.len() as f64, 0.0]);
        let shares = options.check().and(fits).map(|()| counted.unwrap_or(dimension_shares(space)));
        let n = dimension_from(sum(space, shares)?);
        let feasible = bounds.map_or(Ok(None), |bounds| Feasible::new(space, bounds, x))?;
        let mut options = *options;
        if options.max_radius == Options::default().max_radius {
            // The default must not keep a run from a distant bound.
            let extent = feasible.as_ref().map_or(0.0, Feasible::extent);
            options.max_radius = options.max_radius.max(extent);
        }
        let [scratch] = allocate(space)?;
        Ok(Self {
            space,
            function: Function { objective, values: 0, gradients: 0, products: 0 },
            feasible,
            options,
            n,
            scratch,
            precision: Precision::new(options.precision),
            last_share: f64::NAN,
        })
    }

    pub fn accuracy(&self) -> Accuracy {
        Accuracy { epsilon: self.precision.epsilon(), noise: self.options.noise }
    }

    pub fn shows_entries(&self) -> bool {
        self.space.entries(&self.scratch).is_some()
    }

    pub fn is_stationary(&self, point: &Point<S>) -> bool {
        point.gradient_norm <= self.options.gradient_tolerance
    }

    /// Sets the point's value.
    pub fn evaluate(&mut self, point: &mut Point<S>) -> Result<(), Error> {
        let share = self.function.value(&point.x);
        self.last_share = *share.as_ref().unwrap_or(&f64::NAN);
        [point.value] = sum(self.space, share.map(|share| [share]))?;
        Ok(())
    }

    /// Sets the gradient of the point that was evaluated last, and all that follows from it.
    pub fn differentiate(&mut self, point: &mut Point<S>) -> Result<(), Error> {
        let Self { space, function, feasible, scratch, .. } = self;
        let called = function.gradient(&point.x, &mut point.gradient);
        let (measured, active) = match feasible {
            None => (&point.gradient, 0),
            Some(feasible) => {
                let active = feasible.project_gradient(space, point, scratch);
                (&*scratch, active)
            }
        };
        let shares = called.map(|()| [space.dot(measured, measured), active as f64]);
        let [square, active] = sum(*space, shares)?;
        point.gradient_norm = match feasible {
            None => root(*space, square, &point.gradient, scratch)?,
            Some(_) => root_in_place(*space, square, scratch)?,
        };
        point.active_bounds = active as usize;
        self.observe_precision(point)
    }

    fn observe_precision(&mut self, point: &Point<S>) -> Result<(), Error> {
        let entries = self.space.entries(&point.x).zip(self.space.entries(&point.gradient));
        let Some((x, gradient)) = entries.filter(|_| !self.precision.is_settled()) else {
            return Ok(());
        };
        let double = [needs_double(x), needs_double(&[self.last_share]) || needs_double(gradient)];
        let [double_x, double_results] = sum(self.space, Ok(double.map(f64::from)))?;
        self.precision.observe(double_x > 0.0, double_results > 0.0);
        Ok(())
    }

    /// Tells the bounds of a new iterate.
    pub fn stand_at(&mut self, point: &Point<S>) -> Result<(), Error> {
        self.feasible.as_mut().map_or(Ok(()), |feasible| feasible.stand_at(self.space, point))
    }
}

/// The gradient at the iterate, with 0 for each fixed variable.
pub fn projected_gradient<'v, S: Space>(
    feasible: &'v Option<Feasible<S>>,
    iterate: &'v Point<S>,
) -> &'v S::Vector {
    feasible.as_ref().map_or(&iterate.gradient, Feasible::projected_gradient)
}

/// ‖v‖ from ⟨v,v⟩, for a v that is the scratch vector itself. Only extreme scales need another.
fn root_in_place<S: Space>(space: &mut S, square: f64, v: &S::Vector) -> Result<f64, Error> {
    if rescaling(square).is_none() {
        return Ok(square.sqrt());
    }
    let [mut scratch] = allocate(space)?;
    root(space, square, v, &mut scratch)
}
