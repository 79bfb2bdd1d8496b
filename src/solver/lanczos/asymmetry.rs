//! The operator's error, estimated at no product from the Lanczos vectors.
//!
//! If H is symmetric and exact, qⱼ is orthogonal to qⱼ₋₂. In general γⱼγⱼ₋₁⟨qⱼ,Mqⱼ₋₂⟩ is the sum
//! over all steps so far of γᵢ(⟨qᵢ₋₁,Hqᵢ⟩ − ⟨qᵢ,Hqᵢ₋₁⟩), up to rounding (Paige's recurrence). Such a
//! difference is the part of a product's error that lies along one vector, about 1/√n of it.

use super::reduced::Reduced;

/// An estimate from a few samples may be too small or too large by this factor.
/// `TRLIB_CASES=4000 cargo test --test suite promises` shows how seldom it is more.
const MARGIN: f64 = 8.0;
/// Rounding that is magnified beyond this leaves two digits, and is as harmful as an operator's own
/// error. Lanczos may then never converge.
const MOST_MAGNIFIED: f64 = 1.0 / 256.0;
/// After this many times n steps a noisy solve is left to a repair at the high estimate. With the low
/// one, `cargo test --test suite promises::at_order` runs to the iteration limit.
const STALLED: f64 = 8.0;

pub struct Asymmetry {
    /// That of the space's arithmetic.
    epsilon: f64,
    most_magnified: f64,
    /// n, over all ranks, and √n.
    dimension: f64,
    root: f64,
    /// The largest estimate of a typical difference.
    typical: f64,
    /// The same, with each divided by the square of the longest direction before it.
    unmagnified: f64,
    samples: usize,
    /// Whether one of them was more than rounding can explain.
    inexact: bool,
}

impl Asymmetry {
    pub fn new(dimension: f64, epsilon: f64) -> Self {
        Self {
            epsilon,
            most_magnified: MOST_MAGNIFIED / epsilon,
            dimension,
            root: dimension.sqrt(),
            typical: 0.0,
            unmagnified: 0.0,
            samples: 0,
            inexact: false,
        }
    }

    pub fn samples(&self) -> usize {
        self.samples
    }

    /// Whether rounding can explain all errors seen so far.
    pub fn is_rounding(&self) -> bool {
        !self.inexact
    }

    /// The rounding error of a product with a unit vector: over n entries, about √n times that of one.
    #[inline]
    pub fn rounding(&self, hessian_norm: f64) -> f64 {
        self.epsilon * hessian_norm * self.root
    }

    /// Whether to take a sample at column j. Each covers all earlier steps, so a few suffice.
    pub fn is_due(j: usize) -> bool {
        j >= 2 && j.is_power_of_two()
    }

    /// Takes the sample γⱼ⟨qⱼ,Mqⱼ₋₂⟩, before T has its γⱼ. `growth` is the length of the longest direction.
    pub fn note(&mut self, sample: f64, reduced: &Reduced, growth: f64) {
        let hessian_norm = reduced.hessian_norm();
        let gamma = reduced.gamma();
        let last = gamma[gamma.len() - 1];
        let weight = gamma.iter().map(|gamma| (gamma / last).powi(2)).sum::<f64>().sqrt();
        let typical = sample.abs() / weight;
        // Each term of the sum is rounded by ε‖H‖², and a coupled step's by that times ‖p‖².
        let magnified =
            ((hessian_norm / (last * weight)).max(1.0) * growth * growth).min(self.most_magnified);
        self.inexact |= typical > MARGIN * self.epsilon * hessian_norm * self.root * magnified;
        self.typical = self.typical.max(typical);
        self.unmagnified = self.unmagnified.max(typical / (growth * growth));
        self.samples += 1;
    }

    /// A high estimate of the error of a product with a unit vector.
    #[inline]
    pub fn high(&self, hessian_norm: f64) -> f64 {
        MARGIN * (self.epsilon * hessian_norm).max(self.typical * self.root)
    }

    /// The same without what long directions have added.
    pub fn unmagnified(&self, hessian_norm: f64) -> f64 {
        MARGIN * (self.epsilon * hessian_norm).max(self.unmagnified * self.root)
    }

    /// A low estimate. A difference of ε√n‖H‖ may be the dot products' own rounding, and coupled steps
    /// magnify that by `growth`. While they last, an exact operator does far better than ε‖H‖.
    #[inline]
    pub fn low(&self, hessian_norm: f64, coupled: bool, growth: f64) -> f64 {
        let rounding = self.epsilon * hessian_norm;
        let growth = growth.min(self.most_magnified);
        let within = |factor: f64| self.typical <= factor * rounding * self.root;
        if coupled && within(growth.max(MARGIN * MARGIN)) {
            self.lowest(hessian_norm)
        } else if within(growth) {
            (self.typical / growth).max(rounding)
        } else if 1u64 << self.samples >= (STALLED * self.dimension) as u64 {
            // Noise blurs the edge of T's spectrum, where the residual may then stall for good.
            self.high(hessian_norm)
        } else {
            self.typical * (self.root / MARGIN).max(1.0)
        }
    }

    /// The least error that is ever assumed.
    pub fn lowest(&self, hessian_norm: f64) -> f64 {
        self.epsilon * hessian_norm / (MARGIN * MARGIN)
    }
}
