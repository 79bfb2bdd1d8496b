//! The units in which the solver sees a problem. They are powers of two, so the judge can undo them.

use trlib_fuzz::Input;

/// The exponents of the factors on H, on g and on M^(−½).
#[derive(Clone, Copy, Debug, Default)]
pub struct Units {
    hessian: i32,
    gradient: i32,
    root: i32,
}

fn power(exponent: i32) -> f64 {
    f64::from(exponent).exp2()
}

impl Units {
    pub fn draw(input: &mut Input, is_preconditioned: bool) -> Self {
        let stride = [0, 0, 1, 1, 2, 4, 8, 16][input.below(8)];
        let [hessian, gradient, root] =
            [(); 3].map(|()| stride * i32::from(input.byte() as i8) / 2);
        Self { hessian, gradient, root: if is_preconditioned { root / 2 } else { 0 } }
    }

    /// The largest exponent of any datum or result, without its sign.
    pub fn extent(self) -> i32 {
        let Self { hessian: h, gradient: g, root: r } = self;
        [h, g, 2 * r, g - h, g - h - r, h + 2 * r, 2 * g - h, g + r]
            .into_iter()
            .fold(0, |extent, exponent| extent.max(exponent.abs()))
    }

    pub fn hessian(self) -> f64 {
        power(self.hessian)
    }

    pub fn gradient(self) -> f64 {
        power(self.gradient)
    }

    pub fn inverse(self) -> f64 {
        power(2 * self.root)
    }

    pub fn step(self) -> f64 {
        power(self.gradient - self.hessian)
    }

    pub fn length(self) -> f64 {
        power(self.gradient - self.hessian - self.root)
    }

    pub fn multiplier(self) -> f64 {
        power(self.hessian + 2 * self.root)
    }

    pub fn objective(self) -> f64 {
        power(2 * self.gradient - self.hessian)
    }

    pub fn residual(self) -> f64 {
        power(self.gradient + self.root)
    }
}
