//! A smooth function with its derivatives, in any units.
//!
//! With dᵢ = xᵢ/unitᵢ − centreᵢ, it is scale·(offset + ½⟨d,Ad⟩ + ⟨b,d⟩ + Σ ψ(dᵢ)).

use crate::dense::{Matrix, dot};
use crate::random::Random;
use trlib_fuzz::Input;

/// ψ.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Term {
    Zero,
    Quartic,
    /// √(1 + d²), on which Newton's method overshoots.
    Hyperbola,
    /// d − ln(1 + d), which is not finite from −1 down.
    Logarithm,
    Cosine,
}

impl Term {
    /// ψ(d), ψ′(d) and ψ″(d).
    fn at(self, d: f64) -> [f64; 3] {
        match self {
            Self::Zero => [0.0; 3],
            Self::Quartic => [0.25 * d.powi(4), d.powi(3), 3.0 * d * d],
            Self::Hyperbola => [d.hypot(1.0), d / d.hypot(1.0), d.hypot(1.0).powi(-3)],
            Self::Logarithm if d <= -1.0 => [f64::NAN; 3],
            Self::Logarithm => [d - d.ln_1p(), d / (1.0 + d), (1.0 + d).powi(-2)],
            Self::Cosine => [d.cos(), -d.sin(), -d.cos()],
        }
    }
}

#[derive(Debug)]
pub struct Function {
    a: Vec<Vec<f64>>,
    b: Vec<f64>,
    /// A's smallest eigenvalue. None is above 3.
    pub leftmost: f64,
    pub term: Term,
    offset: f64,
    pub scale: f64,
    pub centre: Vec<f64>,
    pub units: Vec<f64>,
    /// A factor on the first entry of the gradient, which makes it wrong unless it is 1.
    pub slip: f64,
}

impl Function {
    pub fn draw(input: &mut Input, random: &mut Random, n: usize) -> Self {
        let digits = input.below(10) as f64;
        let values = match input.below(6) {
            1 => random.vector(n, -1.0, 3.0),
            2 => (0..n).map(|_| random.magnitude(-digits, 0.0)).collect(),
            3 => (0..n).map(|_| random.integer(0, 2) as f64).collect(),
            _ => random.vector(n, 0.1, 3.0),
        };
        let mut a = Matrix::diagonal(&values);
        if input.below(3) > 0 {
            a = a.congruent(&Matrix::orthogonal(n, random));
        }
        let size = |input: &mut Input, sizes: [f64; 4]| sizes[input.below(4)];
        let (slope, distance) =
            (size(input, [1.0, 1.0, 0.0, 1e-6]), size(input, [0.0, 1.0, 1.0, 1e4]));
        let stride = [0, 0, 0, 1, 1, 8][input.below(6)];
        let [scale, unit] = [(); 2].map(|()| f64::from(stride * i32::from(input.byte() as i8) / 4));
        let spread = size(input, [0.0, 0.0, 0.0, 20.0]);
        let terms = [Term::Zero, Term::Quartic, Term::Hyperbola, Term::Logarithm, Term::Cosine];
        Self {
            a: a.0,
            b: random.vector(n, -slope, slope),
            leftmost: values.into_iter().fold(f64::INFINITY, f64::min),
            term: terms[input.below(5)],
            offset: size(input, [0.0, 0.0, -1.0, 1e8]),
            scale: scale.exp2(),
            centre: random.vector(n, -distance, distance),
            units: (0..n)
                .map(|_| (unit + random.uniform(-spread, spread)).round().exp2())
                .collect(),
            slip: [-1.0, 0.0, 3.0].get(input.below(48).wrapping_sub(1)).copied().unwrap_or(1.0),
        }
    }

    pub fn has_plain_units(&self) -> bool {
        self.scale == 1.0 && self.units.iter().all(|&unit| unit == 1.0)
    }

    fn displacement(&self, x: &[f64]) -> Vec<f64> {
        (0..x.len()).map(|i| x[i] / self.units[i] - self.centre[i]).collect()
    }

    /// The terms whose sum is f(x).
    fn terms(&self, x: &[f64]) -> Vec<f64> {
        let d = self.displacement(x);
        let of_variable =
            |i: usize| [0.5 * d[i] * dot(&self.a[i], &d), self.b[i] * d[i], self.term.at(d[i])[0]];
        (0..d.len()).flat_map(of_variable).chain([self.offset]).map(|t| self.scale * t).collect()
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        self.terms(x).iter().sum()
    }

    /// The size of the numbers that f(x) is computed from, to which its rounding is in proportion.
    pub fn value_size(&self, x: &[f64]) -> f64 {
        let d = self.displacement(x);
        let cancelled =
            d.iter().map(|d| d.abs()).filter(|_| self.term == Term::Logarithm).sum::<f64>();
        self.terms(x).iter().map(|term| term.abs()).sum::<f64>()
            + self.scale * (dot(&d, &d) + cancelled)
    }

    pub fn true_gradient(&self, x: &[f64]) -> Vec<f64> {
        let d = self.displacement(x);
        let plain = |i: usize| dot(&self.a[i], &d) + self.b[i] + self.term.at(d[i])[1];
        (0..d.len()).map(|i| self.scale / self.units[i] * plain(i)).collect()
    }

    pub fn gradient(&self, x: &[f64]) -> Vec<f64> {
        let mut gradient = self.true_gradient(x);
        gradient[0] *= self.slip;
        gradient
    }

    pub fn hessian(&self, x: &[f64]) -> Matrix {
        let bends: Vec<_> = self.displacement(x).into_iter().map(|d| self.term.at(d)[2]).collect();
        Matrix::from_fn(x.len(), |i, j| {
            let plain = self.a[i][j] + if i == j { bends[i] } else { 0.0 };
            self.scale / self.units[i] * plain / self.units[j]
        })
    }

    /// H⁻¹b on the free variables, and the least eigenvalue there in the function's own units.
    /// `None` unless that is positive.
    pub fn solve(
        &self,
        x: &[f64],
        is_free: impl Fn(usize) -> bool,
        b: &[f64],
    ) -> Option<(Vec<f64>, f64)> {
        let (hessian, n) = (self.hessian(x).0, x.len());
        let unit = |i: usize| if is_free(i) { self.units[i] } else { 0.0 };
        let plain = Matrix::from_fn(n, |i, j| match is_free(i) && is_free(j) {
            true => self.units[i] * hessian[i][j] * self.units[j] / self.scale,
            false => f64::from(i == j),
        });
        let (values, vectors) =
            plain.0.concat().iter().all(|a| a.is_finite()).then(|| plain.eigen())?;
        let b: Vec<_> = (0..n).map(|i| unit(i) * b[i] / self.scale).collect();
        let parts: Vec<_> =
            vectors.apply(&b).iter().zip(&values).map(|(b, value)| b / value).collect();
        let entry = |i: usize| unit(i) * (0..n).map(|k| vectors.0[k][i] * parts[k]).sum::<f64>();
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        (least > 0.0).then(|| ((0..n).map(entry).collect(), least))
    }
}
