//! A point with f and its gradient there, and the trial point that a step leads to.

use crate::solver::arithmetic::allocate;
use crate::solver::{Error, Space};

pub struct Point<S: Space> {
    pub x: S::Buffer,
    pub gradient: S::Buffer,
    pub value: f64,
    pub x_norm: f64,
    /// With bounds, that of the projected gradient.
    pub gradient_norm: f64,
    pub active_bounds: usize,
}

impl<S: Space> Point<S> {
    pub fn new(space: &mut S) -> Result<Self, Error> {
        let [x, gradient] = allocate(space)?;
        let unknown = f64::NAN;
        Ok(Self {
            x,
            gradient,
            value: unknown,
            x_norm: unknown,
            gradient_norm: unknown,
            active_bounds: 0,
        })
    }

    pub fn copy_from(&mut self, space: &S, other: &Self) {
        space.combine(&mut self.x, 1.0, &other.x, 0.0);
        space.combine(&mut self.gradient, 1.0, &other.gradient, 0.0);
        self.value = other.value;
        self.x_norm = other.x_norm;
        self.gradient_norm = other.gradient_norm;
        self.active_bounds = other.active_bounds;
    }
}

pub struct Trial<S: Space> {
    pub point: Point<S>,
    /// The trial point less the iterate, as rounded and clipped.
    pub displacement: S::Buffer,
}

impl<S: Space> Trial<S> {
    pub fn new(space: &mut S) -> Result<Self, Error> {
        let [displacement] = allocate(space)?;
        Ok(Self { point: Point::new(space)?, displacement })
    }
}
