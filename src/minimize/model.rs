//! The quadratic model at an iterate: its products, its norm and its subproblem.

use super::Objective;
use super::diagonal::{Diagonal, Entries};
use super::point::Point;
use crate::solver::arithmetic::{agree, allocate, blame, norm, root, sum};
use crate::solver::{self, CallbackError, Error, Observer, Operators, Space, Subproblem, Task};
use std::cell::RefCell;

/// What a run may be given besides its objective.
pub struct Extras<'a, V: ?Sized> {
    pub diagonal: Option<&'a Entries<V>>,
    pub bounds: Option<super::Bounds<'a>>,
    /// Watches the iterations of each subproblem.
    pub observer: Option<&'a mut Observer<'a>>,
}

/// Stands in for an error that is kept elsewhere. It has no size, so that boxing it cannot fail.
#[derive(Debug, thiserror::Error)]
#[error("a difference of the gradient failed")]
struct Kept;

pub struct Model<'a, S: Space> {
    subproblem: &'a mut Subproblem<S>,
    diagonal: Option<Diagonal<'a, S>>,
    observer: Option<&'a mut Observer<'a>>,
    /// Whether the objective has a preconditioner.
    preconditioned: bool,
    pub options: solver::Options,
    /// The distance over which the gradient is differenced.
    pub spacing: f64,
    /// Where it is evaluated for that.
    shifted: S::Buffer,
    pub products: usize,
    pub differences: usize,
}

impl<'a, S: Space> Model<'a, S> {
    pub fn new(
        space: &mut S,
        subproblem: &'a mut Subproblem<S>,
        Extras { diagonal, observer, bounds }: Extras<'a, S::Vector>,
    ) -> Result<Self, Error> {
        if bounds.is_some() {
            return Err(Error::InvalidInput("bounds are not supported"));
        }
        let [shifted] = allocate(space)?;
        Ok(Self {
            subproblem,
            diagonal: diagonal.map(|entries| Diagonal::new(space, entries)).transpose()?,
            observer,
            preconditioned: false,
            options: solver::Options::default(),
            spacing: 0.0,
            shifted,
            products: 0,
            differences: 0,
        })
    }

    /// Makes H and M those at x.
    pub fn renew(
        &mut self,
        space: &mut S,
        objective: &mut dyn Objective<S::Vector>,
        x: &S::Vector,
    ) -> Result<(), Error> {
        agree(space, objective.renew(x).map_err(blame("renewal")))?;
        self.diagonal
            .as_mut()
            .map_or(Ok(()), |diagonal| diagonal.renew(space, objective, x, &mut self.shifted))
    }

    /// Finds out whether there is an M. Returns the length in its norm of a unit step along −M⁻¹g.
    pub fn measure_norm(
        &mut self,
        space: &mut S,
        objective: &mut dyn Objective<S::Vector>,
        at: &Point<S>,
        image: &mut S::Vector,
    ) -> Result<f64, Error> {
        let unit = &mut *self.shifted;
        space.combine(unit, 1.0 / at.gradient_norm.max(f64::MIN_POSITIVE), &at.gradient, 0.0);
        let Some(called) = precondition(self.diagonal.as_ref(), objective, unit, image) else {
            return Ok(1.0);
        };
        self.preconditioned = true;
        let shares = called.map(|()| [space.dot(unit, image), space.dot(image, image)]);
        let [product, square] = sum(space, shares.map_err(blame("preconditioner")))?;
        let length = product.sqrt() / root(space, square, image, unit)?;
        // With g = 0 there is no such step, and the solver will name any fault in M.
        Ok(if length.is_normal() { length } else { 1.0 })
    }

    pub fn solve(
        &mut self,
        space: &mut S,
        objective: &mut dyn Objective<S::Vector>,
        at: &Point<S>,
        task: Task<S::Vector>,
    ) -> Result<(&S::Vector, solver::Report), Error> {
        let (objective, mut fault) = (RefCell::new(objective), None);
        let mut hessian = |space: &mut S, v: &S::Vector, product: &mut S::Vector| {
            let objective = &mut **objective.borrow_mut();
            self.products += 1;
            objective.hessian(&at.x, v, product).unwrap_or_else(|| {
                self.differences += 1;
                difference(space, objective, at, (v, self.spacing), &mut self.shifted, product)
                    .map_err(|error| {
                        fault.get_or_insert(error);
                        CallbackError::from(Kept)
                    })
            })
        };
        let mut inverse = |_: &mut S, v: &S::Vector, product: &mut S::Vector| {
            precondition(self.diagonal.as_ref(), *objective.borrow_mut(), v, product)
                .unwrap_or_else(|| Err(Error::InvalidInput("the preconditioner has gone").into()))
        };
        let mut ops = Operators::new(space, &mut hessian);
        ops.preconditioner = self.preconditioned.then_some(&mut inverse);
        ops.observer = self.observer.as_mut().map(|observer| observer as _);
        let result = self.subproblem.perform(&mut ops, &self.options, task);
        fault.map_or(result, Err)
    }
}

/// Sets `product` to M⁻¹v, unless M = I.
#[inline(never)]
fn precondition<S: Space>(
    diagonal: Option<&Diagonal<S>>,
    objective: &mut dyn Objective<S::Vector>,
    v: &S::Vector,
    product: &mut S::Vector,
) -> Option<Result<(), CallbackError>> {
    let Some(diagonal) = diagonal else { return objective.precondition(v, product) };
    diagonal.apply(v, product);
    Some(Ok(()))
}

/// Sets `product` to Hv by a forward difference of the gradient, `spacing` away along v.
fn difference<S: Space>(
    space: &mut S,
    objective: &mut dyn Objective<S::Vector>,
    at: &Point<S>,
    (v, spacing): (&S::Vector, f64),
    shifted: &mut S::Vector,
    product: &mut S::Vector,
) -> Result<(), Error> {
    let length = norm(space, v, shifted)?;
    if !length.is_normal() {
        // Zero stays zero, and what is not finite stays so without reaching the objective.
        space.combine(product, length, v, 0.0);
        return Ok(());
    }
    space.combine(shifted, spacing / length, v, 0.0);
    space.combine(shifted, 1.0, &at.x, 1.0);
    objective.gradient(shifted, product).map_err(blame("gradient"))?;
    // Subtracting before scaling adds no rounding error of the gradient's size.
    space.combine(shifted, 1.0, product, 0.0);
    space.combine(shifted, -1.0, &at.gradient, 1.0);
    space.combine(product, length / spacing, shifted, 0.0);
    Ok(())
}
