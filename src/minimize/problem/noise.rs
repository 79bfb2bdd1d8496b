//! How well f is known: what the caller states, what rounding implies, and what has been measured.

use super::halt::Fallible;
use super::scatter::Ruler;

/// Two values that should be equal may differ by so many times ε·|f| without a measurement.
const ROUNDING: f64 = 4.0;
/// A measurement holds until f has moved by so many times the noise that it found.
const NEARBY: f64 = 100.0;

/// What the evaluations so far say of the arithmetic. Some libraries take x in double precision and
/// compute in single. A double is a single by a chance of 2⁻²⁹, unless x has few digits itself.
#[derive(Clone, Copy, PartialEq)]
enum Evidence {
    None,
    Single,
    Double,
}

#[derive(Clone, Copy)]
struct Measurement {
    value: f64,
    noise: f64,
}

#[derive(Clone, Copy)]
pub struct Noise {
    stated: f64,
    precision: f64,
    evidence: Evidence,
    measured: Option<Measurement>,
}

impl Noise {
    pub fn new() -> Self {
        Self { stated: 0.0, precision: f64::EPSILON, evidence: Evidence::None, measured: None }
    }

    /// Takes the caller's bound on the error in f, and the precision of its arithmetic.
    pub fn state(&mut self, noise: f64, precision: f64) {
        (self.stated, self.precision) = (noise, precision);
    }

    /// The relative rounding error ε.
    pub fn epsilon(&self) -> f64 {
        match self.evidence {
            Evidence::Single => self.precision.max(f32::EPSILON.into()),
            _ => self.precision,
        }
    }

    /// One result in double precision settles the matter.
    pub fn knows_precision(&self) -> bool {
        self.evidence == Evidence::Double
    }

    /// Takes note of whether an x, and the results there, need double precision.
    pub fn observe(&mut self, double_x: bool, double_results: bool) {
        if double_results {
            self.evidence = Evidence::Double;
        } else if double_x && !self.knows_precision() {
            self.evidence = Evidence::Single;
        }
    }

    /// By how much two values near this one may differ for no reason, without a measurement.
    pub fn presumed(&self, value: f64) -> f64 {
        2.0 * self.stated + ROUNDING * self.epsilon() * value.abs()
    }

    /// The same with the measurement, if there is one from nearby.
    pub fn at(&self, value: f64) -> f64 {
        self.presumed(value).max(self.nearby(value).unwrap_or(0.0))
    }

    /// The same with a measurement from anywhere, as if noise fell with f. It proves nothing.
    pub fn guess(&self, value: f64) -> f64 {
        let scaled = |then: Measurement| then.noise * (value / then.value).abs().min(1.0);
        self.at(value).max(self.measured.map_or(0.0, scaled))
    }

    pub fn is_measured(&self, value: f64) -> bool {
        self.nearby(value).is_some()
    }

    fn nearby(&self, value: f64) -> Option<f64> {
        let Measurement { value: then, noise } = self.measured?;
        ((value - then).abs() <= NEARBY * noise.max(self.presumed(then))).then_some(noise)
    }

    /// Measures the noise at a point where f has this value. Returns whether f has followed its
    /// gradient on the finest table.
    pub fn measure(&mut self, value: f64, ruler: &mut Ruler) -> Fallible<bool> {
        let (noise, follows) = ruler.measure(self.presumed(value))?;

        let noise = noise.max(self.nearby(value).unwrap_or(0.0));
        self.measured = Some(Measurement { value, noise });
        Ok(follows)
    }
}

/// Whether any of the numbers is finite and not a single-precision number.
pub fn needs_double(numbers: &[f64]) -> bool {
    numbers.iter().any(|&number| number.is_finite() && f64::from(number as f32) != number)
}
