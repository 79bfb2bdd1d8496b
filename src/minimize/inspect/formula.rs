//! Difference formulas on steps that are each a fixed multiple of the one below.

/// The ratio of neighbouring steps. It is no power of two, so that rounding errors do not repeat.
pub const RATIO: f64 = 2.618;
/// The steps of one formula.
pub const STENCIL: usize = 4;

/// Gives a coefficient of the Taylor series, from the polynomial through the changes at the steps.
#[derive(Clone, Copy)]
pub struct Stencil {
    /// The power of t whose coefficient it is: 1 or 2.
    pub order: i32,
    /// Whether it steps to both sides, which takes twice the evaluations and gains several digits.
    pub is_central: bool,
}

impl Stencil {
    pub const FORWARD: Self = Self { order: 1, is_central: false };

    /// The sides to which it steps, and the share of each in the change at a step.
    pub fn sides(self) -> &'static [[f64; 2]] {
        match (self.is_central, self.order) {
            (false, _) => &[[1.0, 1.0]],
            (true, 1) => &[[1.0, 0.5], [-1.0, -0.5]],
            (true, _) => &[[1.0, 0.5], [-1.0, 0.5]],
        }
    }

    /// The weights of the changes at these steps.
    pub fn weights(self, steps: &[f64]) -> [f64; STENCIL] {
        std::array::from_fn(|k| {
            let others = || (0..STENCIL).filter(move |&j| j != k).map(|j| steps[j]);
            // The odd or the even part of the series has only every other power.
            let power = if self.is_central { 2 } else { 1 };
            let at_zero: f64 = others().map(|t| 1.0 / (1.0 - (steps[k] / t).powi(power))).product();
            if self.is_central || self.order == 1 {
                at_zero / steps[k].powi(self.order)
            } else {
                -at_zero / steps[k] * others().map(f64::recip).sum::<f64>()
            }
        })
    }

    pub fn apply(self, steps: &[f64], changes: &[f64]) -> f64 {
        self.weights(steps).iter().zip(changes).map(|(weight, change)| weight * change).sum()
    }
}

/// The steps from this one upwards.
pub fn steps<const N: usize>(lowest: f64) -> [f64; N] {
    std::array::from_fn(|k| lowest * RATIO.powi(k as i32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_formula_is_exact_for_its_degree() {
        for (order, is_central) in [(1, false), (2, false), (1, true), (2, true)] {
            let (formula, degree) = (Stencil { order, is_central }, if is_central { 8 } else { 4 });
            let change = |t: f64| (1..=degree).map(|k| f64::from(k + 2) * t.powi(k)).sum::<f64>();
            let steps = steps::<STENCIL>(0.1);
            let parts =
                |t| formula.sides().iter().map(|[side, share]| share * change(side * t)).sum();
            let found = formula.apply(&steps, &steps.map(parts));
            assert!((found - f64::from(order + 2)).abs() < 1e-12, "{order} {is_central}: {found}");
        }
    }
}
