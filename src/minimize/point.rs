//! A point with f and its gradient there.

use super::Objective;
use crate::solver::arithmetic::{allocate, blame, root, sum};
use crate::solver::{Error, Space};

pub struct Point<S: Space> {
    pub x: S::Buffer,
    pub gradient: S::Buffer,
    pub value: f64,
    pub x_norm: f64,
    pub gradient_norm: f64,
}

impl<S: Space> Point<S> {
    #[inline(never)]
    pub fn new(space: &mut S) -> Result<Self, Error> {
        let [x, gradient] = allocate(space)?;
        Ok(Self { x, gradient, value: f64::NAN, x_norm: f64::NAN, gradient_norm: f64::NAN })
    }

    #[inline(never)]
    pub fn swap(&mut self, other: &mut Self) {
        std::mem::swap(self, other);
    }

    pub fn copy_from(&mut self, space: &S, other: &Self) {
        space.combine(&mut self.x, 1.0, &other.x, 0.0);
        space.combine(&mut self.gradient, 1.0, &other.gradient, 0.0);
        (self.value, self.x_norm) = (other.value, other.x_norm);
        self.gradient_norm = other.gradient_norm;
    }

    #[inline(never)]
    pub fn evaluate(
        &mut self,
        space: &mut S,
        objective: &mut dyn Objective<S::Vector>,
    ) -> Result<(), Error> {
        let share = objective.value(&self.x).map_err(blame("value"));
        [self.value] = sum(space, share.map(|value| [value]))?;
        Ok(())
    }

    #[inline(never)]
    pub fn differentiate(
        &mut self,
        space: &mut S,
        objective: &mut dyn Objective<S::Vector>,
        scratch: &mut S::Vector,
    ) -> Result<(), Error> {
        let called = objective.gradient(&self.x, &mut self.gradient).map_err(blame("gradient"));
        let share = called.map(|()| [space.dot(&self.gradient, &self.gradient)]);
        let [square] = sum(space, share)?;
        self.gradient_norm = root(space, square, &self.gradient, scratch)?;
        Ok(())
    }
}
