//! The second promise: how far from the iterate a step or a probe may go.

use crate::minimize::options::Options;
use crate::minimize::vectors::{largest, most, norm, read};
use crate::solver::{Error, Space};

/// About ε^¼: a first step of this share of ‖x‖ is far above the rounding of x and f.
const LEAST_FIRST: f64 = 1e-4;
/// The share of the largest radius that is kept for differences of values about a trial point.
const FOR_DIFFERENCES: f64 = 1.0 / 16.0;
/// A step that is meant to be as long as the radius may exceed it by this share.
const SLACK: f64 = 1e-6;

pub struct Reach {
    /// The longest step.
    radius: f64,
    is_default: bool,
    /// The rest of the caller's limit.
    margin: f64,
    /// The length of a step in the norm of the caller's M over its Euclidean one, roughly.
    stretch: f64,
    first: f64,
    /// The longest step that has been accepted, or 0.
    longest_step: f64,
    /// What is assumed for the size of a variable that is 0.
    unit: f64,
}

impl Reach {
    /// By default the first step has the 1/√n of section 5.1 of the paper.
    pub fn new(options: &Options, n: f64, x_norm: f64) -> Self {
        let first = options.initial_radius.unwrap_or((1.0 / n.sqrt()).max(LEAST_FIRST * x_norm));
        let unit = options.initial_radius.unwrap_or(1.0);
        Self {
            radius: options.max_radius,
            is_default: true,
            margin: 0.0,
            stretch: 1.0,
            first,
            longest_step: 0.0,
            unit,
        }
    }

    /// Takes the caller's limit. The default must not keep a run from a bound that is `extent` away.
    pub fn limit(&mut self, max_radius: f64, extent: f64, takes_differences: bool) {
        self.is_default = max_radius == Options::default().max_radius;
        let limit = if self.is_default { max_radius.max(extent) } else { max_radius };
        self.margin = if takes_differences { FOR_DIFFERENCES * limit } else { 0.0 };
        self.radius = limit - self.margin;
    }

    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// The length of the first step.
    pub fn first(&self) -> f64 {
        self.first.min(self.radius)
    }

    /// The greatest Euclidean length of a step or a probe that is not measured in the norm of M.
    pub fn distance(&self) -> f64 {
        if self.is_default { self.radius } else { self.radius / self.stretch.max(1.0) }
    }

    /// Whether a move of this Euclidean length from an x of this norm is too long by more than rounding.
    pub fn is_exceeded(&self, distance: f64, x_norm: f64) -> bool {
        distance.is_finite() && distance > (1.0 + SLACK) * self.radius + f64::EPSILON * x_norm
    }

    /// How far a difference of values may go beyond such a step.
    pub fn margin(&self) -> f64 {
        self.margin
    }

    pub fn adopt_norm(&mut self, stretch: f64) {
        self.stretch = stretch;
    }

    /// Takes note of an accepted step of this Euclidean length.
    pub fn travel(&mut self, distance: f64) {
        self.longest_step = self.longest_step.max(distance);
    }

    /// The size of a variable with this value.
    pub fn size(&self, x: f64) -> f64 {
        x.abs() + self.unit
    }

    /// The share of the assumed sizes that the steps have borne out.
    pub fn travelled_share(&self) -> f64 {
        if self.longest_step > 0.0 { (self.longest_step / self.unit).min(1.0) } else { 1.0 }
    }

    /// The greatest multiple of a direction that is within the largest radius.
    pub fn within_radius<S: Space>(&self, space: &mut S, along: &S::Vector) -> Result<f64, Error> {
        Ok(self.distance() / norm(space, along)?)
    }

    /// The greatest multiple of a direction that moves no variable by more than its size.
    pub fn within_sizes<S: Space>(
        &self,
        space: &mut S,
        x: &S::Vector,
        along: &S::Vector,
        (shows_entries, unit_share): (bool, f64),
    ) -> Result<f64, Error> {
        let size = |x: f64| x.abs() + unit_share * self.unit;
        if !shows_entries {
            return Ok(size(norm(space, x)?) / norm(space, along)?);
        }
        let moves = read(space, along).iter().zip(read(space, x));
        let own = most(moves.map(|(step, &x)| step.abs() / size(x)));
        Ok(1.0 / largest(space, own)?)
    }
}
