//! The matrix M that preconditions a Newton step and measures its length.

use super::Objective;
use super::bounds::Feasible;
use super::diagonal::Diagonal;
use super::pairs::Pairs;
use crate::solver::arithmetic::blame;
use crate::solver::{Error, Space};

pub enum Metric<'a, S: Space> {
    /// The objective has not yet been asked whether it has a preconditioner.
    Unknown,
    Identity,
    /// The objective's preconditioner.
    Given,
    Diagonal(Diagonal<'a, S>),
    /// The BFGS matrix, for an objective that has neither a Hessian nor a preconditioner. It is the
    /// identity until there is a pair.
    Secant(Pairs<S>),
}

impl<S: Space> Metric<'_, S> {
    pub fn pairs(&self) -> Option<&Pairs<S>> {
        if let Self::Secant(pairs) = self { Some(pairs) } else { None }
    }

    pub fn pairs_mut(&mut self) -> Option<&mut Pairs<S>> {
        if let Self::Secant(pairs) = self { Some(pairs) } else { None }
    }

    pub fn is_identity(&self) -> bool {
        matches!(self, Self::Identity) || self.pairs().is_some_and(Pairs::is_blank)
    }

    /// Sets `product` to M⁻¹v on the free variables, for a v that is 0 on the others. Returns false,
    /// and does nothing, if M is the identity. The other ranks may have yet to learn of a failure.
    pub fn apply(
        &self,
        space: &mut S,
        objective: &mut dyn Objective<S::Vector>,
        feasible: Option<&Feasible<S>>,
        v: &S::Vector,
        product: &mut S::Vector,
    ) -> Result<bool, Error> {
        match self {
            Self::Secant(pairs) if !pairs.is_blank() => pairs.apply(space, feasible, v, product)?,
            Self::Identity | Self::Secant(_) => return Ok(false),
            Self::Diagonal(diagonal) => diagonal.apply(v, product),
            Self::Unknown | Self::Given => {
                let Some(called) = objective.precondition(v, product) else { return Ok(false) };
                called.map_err(blame("preconditioner"))?;
                feasible.inspect(|feasible| feasible.restrict(space, product));
            }
        }
        Ok(true)
    }
}
