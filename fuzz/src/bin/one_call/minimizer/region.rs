//! The box of a minimisation: loose, tight, a single point, or not valid.

use super::function::Function;
use crate::random::Random;
use trlib_fuzz::Input;

#[derive(Debug)]
pub struct Region {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl Region {
    pub fn whole(n: usize) -> Self {
        Self { lower: vec![f64::NEG_INFINITY; n], upper: vec![f64::INFINITY; n] }
    }

    pub fn draw(input: &mut Input, random: &mut Random, function: &Function) -> Self {
        let n = function.units.len();
        let mut region = Self::whole(n);
        let kinds = input.bits().to_le_bytes();
        let variety = input.below(kinds.len());
        for i in 0..n {
            let at = |d: f64| (function.centre[i] + d) * function.units[i];
            let d = random.uniform(-1.5, 1.5);
            [region.lower[i], region.upper[i]] = match kinds[random.integer(0, variety)] % 12 {
                0 => continue,
                1 => [at(d), f64::INFINITY],
                2 => [f64::NEG_INFINITY, at(d)],
                // With b = 0, the gradient vanishes on this bound.
                3 => [at(0.0), f64::INFINITY],
                4 => [at(d), at(d)],
                5 => [at(d), at(d).next_up()],
                6 => [at(d), at(d + 1e-9)],
                7 => [-f64::MAX, f64::MAX],
                8 => [at(-1e6), at(1e6)],
                _ => [at(d - 1.0), at(d + random.uniform(-1.0, 2.0))],
            };
        }
        if input.below(16) == 1 {
            [&mut region.lower, &mut region.upper][input.below(2)][input.below(n)] = input.number();
        }
        region
    }

    /// Whether variable i has a finite value to take.
    pub fn is_valid_at(&self, i: usize) -> bool {
        let (lower, upper) = (self.lower[i], self.upper[i]);
        lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY
    }

    pub fn is_valid(&self) -> bool {
        (0..self.lower.len()).all(|i| self.is_valid_at(i))
    }

    pub fn contains(&self, x: &[f64]) -> bool {
        (0..x.len()).all(|i| (self.lower[i]..=self.upper[i]).contains(&x[i]))
    }

    pub fn nearest(&self, x: &[f64]) -> Vec<f64> {
        (0..x.len()).map(|i| x[i].clamp(self.lower[i], self.upper[i])).collect()
    }

    pub fn count_active(&self, x: &[f64]) -> usize {
        (0..x.len()).filter(|&i| x[i] == self.lower[i] || x[i] == self.upper[i]).count()
    }

    /// The gradient, without the entries that push a variable against a bound that it equals.
    pub fn project(&self, x: &[f64], gradient: &[f64]) -> Vec<f64> {
        let entry = |i: usize| {
            let bound = if gradient[i] > 0.0 { self.lower[i] } else { self.upper[i] };
            if x[i] == bound { 0.0 } else { gradient[i] }
        };
        (0..x.len()).map(entry).collect()
    }
}
