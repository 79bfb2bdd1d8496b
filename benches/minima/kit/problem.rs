//! A problem in its own units.

use super::random::Random;
use super::tape::Tape;
use super::term::{Term, record};

#[derive(Clone)]
pub struct Problem {
    pub tape: Tape,
    pub start: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// A point at or near a minimum. It only serves to place bounds.
    pub centre: Vec<f64>,
    /// For each variable, the distance that counts as nearby.
    pub sizes: Vec<f64>,
    /// A difference in f that matters in this problem, even where the minimum is 0.
    pub unit: f64,
    /// The least value, if it has a closed form and there is no other local minimum.
    pub minimum: Option<f64>,
}

impl Problem {
    pub fn new(start: &[f64], function: impl for<'a> FnOnce(&[Term<'a>]) -> Term<'a>) -> Self {
        let n = start.len();
        Self {
            tape: record(n, function),
            start: start.to_vec(),
            lower: vec![f64::NEG_INFINITY; n],
            upper: vec![f64::INFINITY; n],
            centre: vec![0.0; n],
            sizes: vec![1.0; n],
            unit: 1.0,
            minimum: None,
        }
    }

    pub fn around(self, centre: &[f64]) -> Self {
        Self { centre: centre.to_vec(), ..self }
    }

    /// For parameters in raw units, each of which is about as uncertain as it is large.
    pub fn in_units_of(self, centre: &[f64]) -> Self {
        Self { sizes: centre.iter().map(|entry| entry.abs()).collect(), ..self.around(centre) }
    }

    pub fn with_minimum(self, minimum: f64) -> Self {
        Self { minimum: Some(minimum), ..self }
    }

    pub fn above(self, bound: f64) -> Self {
        Self { lower: vec![bound; self.n()], ..self }
    }

    /// Adds bounds that hold the start. About a third of them cut the way to the centre short.
    pub fn boxed(mut self, random: &mut Random) -> Self {
        for i in 0..self.n() {
            let (start, way) = (self.start[i], self.centre[i] - self.start[i]);
            let margin = (self.sizes[i] * random.decades(-1.0, 1.0)).copysign(way);
            let none = f64::INFINITY.copysign(way);
            let cut = start + way * random.between(0.5, 1.0);
            let ahead = random.pick(&[cut, self.centre[i] + margin, none]);
            let behind = random.pick(&[start, start - margin, start - margin, -none]);
            self.lower[i] = self.lower[i].max(ahead.min(behind));
            self.upper[i] = self.upper[i].min(ahead.max(behind));
        }
        Self { minimum: None, ..self }
    }

    pub fn n(&self) -> usize {
        self.start.len()
    }

    pub fn has_bounds(&self) -> bool {
        self.lower.iter().chain(&self.upper).any(|bound| bound.is_finite())
    }
}
