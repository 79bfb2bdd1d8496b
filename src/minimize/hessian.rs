//! Products with the Hessian on the free variables: the objective's, or else differences.

use super::difference::{Differences, Site};
use super::problem::Function;
use crate::solver::arithmetic::blame;
use crate::solver::{Error, Space};

pub struct Hessian<S: Space> {
    differences: Option<Differences<S>>,
    /// Whether the objective has ever given a product.
    is_given: bool,
}

impl<S: Space> Hessian<S> {
    pub fn new() -> Self {
        Self { differences: None, is_given: false }
    }

    pub fn is_given(&self) -> bool {
        self.is_given
    }

    /// Whether a product has been a difference, and none the objective's.
    pub fn is_differenced(&self) -> bool {
        !self.is_given && self.differences.is_some()
    }

    /// Announces a new iterate.
    pub fn renew(&mut self) {
        self.differences.iter_mut().for_each(Differences::renew);
    }

    /// Sets `product` to Hv on the free variables, and returns true, if the objective has an H.
    pub fn ask(
        &mut self,
        space: &S,
        function: &mut Function<S::Vector>,
        site: &Site<S>,
        v: &S::Vector,
        product: &mut S::Vector,
    ) -> Result<bool, Error> {
        let Some(called) = function.objective.hessian(&site.point.x, v, product) else {
            return Ok(false);
        };
        function.products += 1;
        self.is_given = true;
        called.map_err(blame("Hessian"))?;
        site.feasible.inspect(|feasible| feasible.restrict(space, product));
        Ok(true)
    }

    /// Sets `product` to Hv on the free variables. The other ranks may have yet to learn of a failure.
    pub fn multiply(
        &mut self,
        space: &mut S,
        function: &mut Function<S::Vector>,
        site: &Site<S>,
        v: &S::Vector,
        product: &mut S::Vector,
    ) -> Result<(), Error> {
        if self.ask(space, function, site, v, product)? {
            return Ok(());
        }
        function.products += 1;
        let differences = match &mut self.differences {
            Some(differences) => differences,
            none => none.insert(Differences::new(space)?),
        };
        differences.multiply(space, function, site, v, product)?;
        site.feasible.inspect(|feasible| feasible.restrict(space, product));
        Ok(())
    }
}
