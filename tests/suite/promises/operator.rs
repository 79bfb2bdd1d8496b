//! Products with H as real codes compute them.

use super::case::Case;
use crate::support::dense::{norm, plus, scaled};
use crate::support::random::Random;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Exact,
    /// H, the vector and all sums in single precision.
    Float32,
    /// A forward difference of the gradient, at a point of order 1.
    Difference,
    /// A central difference, likewise.
    Central,
    /// Each entry off by up to an ulp, and differently each time.
    Varying,
}

impl Operator {
    pub const ALL: [Self; 5] =
        [Self::Exact, Self::Float32, Self::Difference, Self::Varying, Self::Central];

    pub fn product(self, case: &Case) -> impl FnMut(&[f64], &mut [f64]) + '_ {
        let (mut random, point) = (Random(7), point(case));
        let slope = move |x: &[f64]| case.hessian.apply(x);
        let slope_at_point = slope(&point);
        move |x, y| {
            let rows = y.iter_mut().zip(&case.hessian.0);
            let exact = |row: &[(usize, f64)]| row.iter().map(|&(j, a)| a * x[j]).sum::<f64>();
            match self {
                Self::Exact => rows.for_each(|(y, row)| *y = exact(row)),
                Self::Float32 => rows.for_each(|(y, row)| {
                    *y = row.iter().map(|&(j, a)| a as f32 * x[j] as f32).sum::<f32>().into()
                }),
                Self::Varying => rows.for_each(|(y, row)| {
                    *y = exact(row) * (1.0 + f64::EPSILON * random.uniform(-1.0, 1.0))
                }),
                _ if norm(x) == 0.0 => y.fill(0.0),
                Self::Central => {
                    let step = f64::EPSILON.cbrt() / norm(x);
                    let [ahead, behind] = [step, -step].map(|step| slope(&plus(&point, step, x)));
                    y.copy_from_slice(&scaled(0.5 / step, &plus(&ahead, -1.0, &behind)));
                }
                Self::Difference => {
                    let step = f64::EPSILON.sqrt() / norm(x);
                    let change = plus(&slope(&plus(&point, step, x)), -1.0, &slope_at_point);
                    y.copy_from_slice(&scaled(1.0 / step, &change));
                }
            }
        }
    }

    /// The rounding floor of a product with s, entry by entry: ε|H||s| with the operator's ε. A
    /// difference rounds the point and not s, so it has that floor for ‖s‖ times the point.
    pub fn floor(self, case: &Case, s: &[f64]) -> Vec<f64> {
        let (epsilon, rounded) = match self {
            Self::Exact | Self::Varying => (f64::EPSILON, s.to_vec()),
            Self::Float32 => (f32::EPSILON.into(), s.to_vec()),
            Self::Difference => (f64::EPSILON.sqrt() * norm(s), point(case)),
            Self::Central => (f64::EPSILON.cbrt().powi(2) * norm(s), point(case)),
        };
        scaled(epsilon, &case.hessian.magnitudes(&rounded))
    }
}

fn point(case: &Case) -> Vec<f64> {
    Random(11).vector(case.gradient.len(), 0.5, 1.5)
}
