//! A point with f and its gradient there.

use crate::solver::arithmetic::allocate;
use crate::solver::{Error, Space};

pub struct Point<S: Space> {
    pub x: S::Buffer,
    pub gradient: S::Buffer,
    pub value: f64,
    pub x_norm: f64,
    /// The Euclidean norm of the gradient, or with bounds that of the projected gradient.
    pub steepness: f64,
    /// The same in the caller's norm, once the point has been an iterate.
    pub gradient_norm: f64,
    pub active_bounds: usize,
}

impl<S: Space> Point<S> {
    pub fn new(space: &mut S) -> Result<Self, Error> {
        let [x, gradient] = allocate(space)?;
        let [value, x_norm, steepness, gradient_norm] = [f64::NAN; 4];
        Ok(Self { x, gradient, value, x_norm, steepness, gradient_norm, active_bounds: 0 })
    }

    pub fn copy_from(&mut self, space: &S, other: &Self) {
        space.combine(&mut self.x, 1.0, &other.x, 0.0);
        space.combine(&mut self.gradient, 1.0, &other.gradient, 0.0);
        self.value = other.value;
        self.x_norm = other.x_norm;
        self.steepness = other.steepness;
        self.gradient_norm = other.gradient_norm;
        self.active_bounds = other.active_bounds;
    }
}
