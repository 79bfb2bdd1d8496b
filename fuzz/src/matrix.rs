//! A tridiagonal problem, and its optimality conditions.

use crate::{Input, norm};

pub const ACCURACY: f64 = 1e-13;

#[derive(Debug)]
pub struct Case {
    pub diag: Vec<f64>,
    pub off: Vec<f64>,
    pub b: Vec<f64>,
}

pub fn moderate(x: &f64) -> bool {
    *x == 0.0 || (1e-70..1e70).contains(&x.abs())
}

impl Case {
    pub fn new(input: &mut Input) -> Self {
        let n = 1 + input.below(12);
        let [diag, off, b] = [n, n - 1, n].map(|len| (0..len).map(|_| input.number()).collect());
        Self { diag, off, b }
    }

    pub fn all(&self, test: fn(&f64) -> bool) -> bool {
        self.diag.iter().chain(&self.off).chain(&self.b).all(test)
    }

    pub fn size(&self) -> f64 {
        norm(&self.diag) + 2.0 * norm(&self.off)
    }

    /// ‖(T+λI)h − weight·b‖.
    pub fn residual(&self, lambda: f64, h: &[f64], weight: f64) -> f64 {
        let mut r: Vec<_> =
            (0..h.len()).map(|j| (self.diag[j] + lambda) * h[j] - weight * self.b[j]).collect();
        for (j, gamma) in self.off.iter().enumerate() {
            (r[j], r[j + 1]) = (r[j] + gamma * h[j + 1], r[j + 1] + gamma * h[j]);
        }
        norm(&r)
    }

    pub fn is_solved(&self, lambda: f64, h: &[f64]) -> bool {
        self.is_solved_to(ACCURACY, lambda, h)
    }

    pub fn is_solved_to(&self, accuracy: f64, lambda: f64, h: &[f64]) -> bool {
        let force = (self.size() + lambda.abs()) * norm(h) + norm(&self.b);
        self.residual(lambda, h, 1.0) <= accuracy * force
            && force.is_finite()
            && self.is_semidefinite(lambda)
    }

    pub fn is_definite(&self, lambda: f64) -> bool {
        let mut pivot = 1.0;
        self.diag.iter().zip([&0.0].into_iter().chain(&self.off)).all(|(delta, gamma)| {
            pivot = delta + lambda - gamma * (gamma / pivot);
            pivot > 0.0
        })
    }

    pub fn is_semidefinite(&self, lambda: f64) -> bool {
        self.is_definite(lambda + ACCURACY * (self.size() + lambda.abs()) + f64::MIN_POSITIVE)
    }
}
