//! How a problem F(u) is shown to a method: f(x) = round(scale·F(u) + offset), x = units·u + origin.

use super::problem::Problem;
use super::random::Random;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rounding {
    Double,
    /// The gradient is rounded too.
    Single,
    /// f is printed with so many digits after the point, and read back.
    Printed(usize),
    /// An error of up to this times |f| + scale·unit, which repeats at the same x.
    Noise(f64),
}

#[derive(Clone, Debug)]
pub struct Disguise {
    pub scale: f64,
    pub offset: f64,
    pub units: Vec<f64>,
    pub origin: Vec<f64>,
    pub rounding: Rounding,
}

pub const DISGUISES: [&str; 10] = [
    "plain", "f-scale", "f-offset", "x-scale", "x-units", "x-offset", "mixed", "float32",
    "printed", "noise",
];

impl Disguise {
    pub fn plain(n: usize) -> Self {
        let (units, origin) = (vec![1.0; n], vec![0.0; n]);
        Self { scale: 1.0, offset: 0.0, units, origin, rounding: Rounding::Double }
    }

    /// Draws one of the kinds in [`DISGUISES`].
    pub fn draw(kind: &str, problem: &Problem, random: &mut Random) -> Self {
        let mut new = Self::plain(problem.n());
        match kind {
            "plain" => {}
            "f-scale" => new.scale = random.decades(-12.0, 12.0),
            "f-offset" => new.offset = random.sign() * random.decades(2.0, 9.0),
            "x-scale" => new.units.fill(random.decades(-9.0, 9.0)),
            "x-units" => new.units.fill_with(|| random.decades(-4.0, 4.0)),
            "x-offset" => new.shift(problem, random, 7.0),
            "mixed" => {
                new.scale = random.decades(-9.0, 9.0);
                new.offset = new.scale * random.sign() * random.decades(0.0, 5.0);
                let common = random.decades(-4.0, 4.0);
                new.units.fill_with(|| common * random.sign() * random.decades(-2.0, 2.0));
                new.shift(problem, random, 3.0);
            }
            "float32" => new.rounding = Rounding::Single,
            "printed" => new.rounding = Rounding::Printed(random.pick(&[6, 8, 10, 12])),
            "noise" => new.rounding = Rounding::Noise(random.decades(-13.0, -7.0)),
            _ => panic!("there is no disguise {kind}"),
        }
        new
    }

    fn shift(&mut self, problem: &Problem, random: &mut Random, decades: f64) {
        let most = random.between(1.0, decades);
        for ((origin, unit), size) in self.origin.iter_mut().zip(&self.units).zip(&problem.sizes) {
            *origin = unit * size * random.sign() * random.decades(0.0, most);
        }
    }

    pub fn shown(&self, u: &[f64]) -> Vec<f64> {
        (0..u.len()).map(|i| self.units[i] * u[i] + self.origin[i]).collect()
    }

    pub fn shown_box(&self, problem: &Problem) -> (Vec<f64>, Vec<f64>) {
        let ends = self.shown(&problem.lower).into_iter().zip(self.shown(&problem.upper));
        ends.map(|(a, b)| (a.min(b), a.max(b))).unzip()
    }

    /// Rounding on the way there and back must not take a point out of the box.
    pub fn own(&self, problem: &Problem, x: &[f64]) -> Vec<f64> {
        let entry = |i: usize| (x[i] - self.origin[i]) / self.units[i];
        (0..x.len()).map(|i| entry(i).clamp(problem.lower[i], problem.upper[i])).collect()
    }

    pub fn value(&self, problem: &Problem, own: f64, x: &[f64]) -> f64 {
        let f = self.scale * own + self.offset;
        match self.rounding {
            Rounding::Double => f,
            Rounding::Single => f64::from(f as f32),
            Rounding::Printed(digits) => format!("{f:.digits$e}").parse().expect("a number"),
            Rounding::Noise(_) => {
                let share = Random::of(x.iter().map(|x| x.to_bits())).between(-1.0, 1.0);
                f + share * self.scale * self.error(problem, own)
            }
        }
    }

    pub fn slope(&self, i: usize, own: f64) -> f64 {
        let slope = self.scale * own / self.units[i];
        if self.rounding == Rounding::Single { f64::from(slope as f32) } else { slope }
    }

    /// The largest error that the disguise adds to this value, in the problem's own units.
    pub fn error(&self, problem: &Problem, own: f64) -> f64 {
        let size = (own + self.offset / self.scale).abs();
        match self.rounding {
            Rounding::Double => f64::EPSILON * size,
            Rounding::Single => f64::from(f32::EPSILON) / 2.0 * size.max(f32::MIN_POSITIVE.into()),
            Rounding::Printed(digits) => {
                let exponent = (size * self.scale).log10().floor() - digits as f64;
                10f64.powf(exponent) / 2.0 / self.scale
            }
            Rounding::Noise(level) => level * (size + problem.unit),
        }
    }
}
