//! The precision of f and its gradient: as stated, or single if that is what they turn out to have.
//!
//! Some libraries take x in double precision and compute in single. A result in double precision
//! is also a single-precision number by a chance of 2⁻²⁹, unless x has few digits itself.

/// What the evaluations so far say of the arithmetic.
#[derive(Clone, Copy, PartialEq)]
enum Evidence {
    None,
    Single,
    Double,
}

pub struct Precision {
    stated: f64,
    evidence: Evidence,
}

impl Precision {
    pub fn new(stated: f64) -> Self {
        Self { stated, evidence: Evidence::None }
    }

    /// The relative rounding error ε.
    pub fn epsilon(&self) -> f64 {
        match self.evidence {
            Evidence::Single => self.stated.max(f32::EPSILON.into()),
            _ => self.stated,
        }
    }

    /// One result in double precision settles the matter.
    pub fn is_settled(&self) -> bool {
        self.evidence == Evidence::Double
    }

    /// Takes note of whether an x, and the results there, need double precision.
    pub fn observe(&mut self, double_x: bool, double_results: bool) {
        if double_results {
            self.evidence = Evidence::Double;
        } else if double_x && !self.is_settled() {
            self.evidence = Evidence::Single;
        }
    }
}

/// Whether any of the numbers is finite and not a single-precision number.
pub fn needs_double(numbers: &[f64]) -> bool {
    numbers.iter().any(|&number| number.is_finite() && f64::from(number as f32) != number)
}
