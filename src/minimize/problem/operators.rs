//! The iterate, and the caller's products with H and M⁻¹ there, on the free variables.

use super::agreement;
use super::knowledge::{Knowledge, Metric};
use super::point::Point;
use super::view::Problem;
use crate::minimize::options::Norm;
use crate::minimize::vectors::{dot, largest, most, norm, read};
use crate::solver::arithmetic::{agree, allocate, blame};
use crate::solver::{Error, Space};

impl<S: Space> Problem<'_, S> {
    /// Makes the start the iterate, and asks the objective whether it has H and M.
    pub fn introduce(
        &mut self,
        start: &Point<S>,
        [unit, image]: [&mut S::Vector; 2],
    ) -> Result<(), Error> {
        self.stand_at(start, 0.0)?;
        self.renew(start)?;
        self.unit_gradient(start, unit);
        agree(self.space, Ok(()))?;
        let hessian = self.objective.hessian(&start.x, unit, image);
        self.known.has_hessian = hessian.is_some();
        if self.has_hessian() {
            self.known.calls.count_product();
        }
        agree(self.space, hessian.unwrap_or(Ok(())).map_err(blame("Hessian")))?;
        let given = if self.has_metric() { None } else { self.objective.precondition(unit, image) };
        if given.is_some() {
            self.known.metric = Metric::Given;
        }
        agree(self.space, given.unwrap_or(Ok(())).map_err(blame("preconditioner")))?;
        let settings = [
            (self.has_hessian().into(), "the ranks differ in whether they have a Hessian"),
            (self.has_metric().into(), "the ranks differ in whether they have a preconditioner"),
        ];
        agreement::require(self.space, &settings)?;
        if self.has_preconditioner() {
            self.restrict(image);
            let stretch = self.stretch(unit, image)?;
            self.known.reach.adopt_norm(stretch);
        }
        Ok(())
    }

    /// Makes a point the iterate, after a step of this Euclidean length.
    pub fn stand_at(&mut self, point: &Point<S>, distance: f64) -> Result<(), Error> {
        self.known.is_renewed = false;
        self.known.reach.travel(distance);
        self.known.region.as_mut().map_or(Ok(()), |region| region.stand_at(self.space, point))
    }

    /// The norm of the projected gradient at the iterate, as the caller wants it measured.
    pub fn gradient_norm(&mut self, iterate: &Point<S>) -> Result<f64, Error> {
        match self.options.norm {
            Norm::Largest => {
                let entries = read(self.space, self.projected_gradient(iterate));
                let own = most(entries.iter().map(|entry| entry.abs()));
                largest(self.space, own)
            }
            Norm::Dual if self.has_metric() && iterate.steepness > 0.0 => {
                let [mut unit, mut image] = allocate(self.space)?;
                self.precondition_gradient(iterate, [&mut unit, &mut image])?;
                let square = dot(self.space, &unit, &image)?;
                if square < 0.0 {
                    return Err(Error::IndefinitePreconditioner);
                }
                Ok(iterate.steepness * square.sqrt())
            }
            _ => Ok(iterate.steepness),
        }
    }

    /// The length in the norm of M of a unit step along −M⁻¹g.
    pub fn unit_length(&mut self, iterate: &Point<S>) -> Result<f64, Error> {
        let [mut unit, mut image] = allocate(self.space)?;
        self.precondition_gradient(iterate, [&mut unit, &mut image])?;
        self.stretch(&unit, &image)
    }

    fn stretch(&mut self, v: &S::Vector, image: &S::Vector) -> Result<f64, Error> {
        let square = dot(self.space, v, image)?;
        if square < 0.0 {
            return Err(Error::IndefinitePreconditioner);
        }
        let length = square.sqrt() / norm(self.space, image)?;
        // With g = 0 there is no such step, and the first true use of M will name any fault in it.
        Ok(if length.is_normal() { length } else { 1.0 })
    }

    fn unit_gradient(&self, iterate: &Point<S>, unit: &mut S::Vector) {
        let factor = 1.0 / iterate.steepness.max(f64::MIN_POSITIVE);
        self.space.combine(unit, factor, self.projected_gradient(iterate), 0.0);
    }

    fn precondition_gradient(
        &mut self,
        iterate: &Point<S>,
        [unit, image]: [&mut S::Vector; 2],
    ) -> Result<(), Error> {
        self.renew(iterate)?;
        self.unit_gradient(iterate, unit);
        let called = self.precondition(unit, image);
        agree(self.space, called)
    }

    /// Makes H and M those at the iterate. It must come before any product there.
    pub fn renew(&mut self, iterate: &Point<S>) -> Result<(), Error> {
        let Knowledge { is_renewed, metric, region, .. } = &mut *self.known;
        if *is_renewed {
            return Ok(());
        }
        agree(self.space, self.objective.renew(&iterate.x).map_err(blame("renewal")))?;
        if let Metric::Diagonal(diagonal) = metric {
            diagonal.renew(self.space, self.objective, region.as_ref(), &iterate.x)?;
        }
        *is_renewed = true;
        Ok(())
    }

    /// Sets `product` to M⁻¹v. The other ranks have yet to learn of a failure.
    pub fn precondition(&mut self, v: &S::Vector, product: &mut S::Vector) -> Result<(), Error> {
        debug_assert!(self.known.is_renewed, "M is not that of the iterate");
        match &self.known.metric {
            Metric::Identity => self.space.combine(product, 1.0, v, 0.0),
            Metric::Diagonal(diagonal) => diagonal.apply(v, product),
            Metric::Given => {
                let gone = Error::InvalidInput("the preconditioner has gone");
                self.objective
                    .precondition(v, product)
                    .ok_or(gone)?
                    .map_err(blame("preconditioner"))?;
                self.restrict(product);
            }
        }
        Ok(())
    }

    /// Sets `product` to Hv. The other ranks have yet to learn of a failure.
    pub fn hessian(
        &mut self,
        iterate: &Point<S>,
        v: &S::Vector,
        product: &mut S::Vector,
    ) -> Result<(), Error> {
        debug_assert!(self.known.is_renewed, "H is not that of the iterate");
        self.count_product();
        let gone = Error::InvalidInput("the Hessian has gone");
        self.objective.hessian(&iterate.x, v, product).ok_or(gone)?.map_err(blame("Hessian"))?;
        self.restrict(product);
        Ok(())
    }

    pub fn count_product(&mut self) {
        self.known.calls.count_product();
    }
}
