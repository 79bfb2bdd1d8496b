//! Exact scaling by powers of two, which keeps squares and reciprocals in range.

/// A factor 2^e. The exponent may exceed what one `f64` holds.
#[derive(Clone, Copy)]
pub struct Scale(i32);

impl Scale {
    /// The factor that brings `size` near 1.
    pub fn to_unit(size: f64) -> Self {
        let exponent = ((size.to_bits() >> 52) & 0x7ff) as i32 - 1023;
        Self(if size == 0.0 { 0 } else { -exponent.clamp(-1022, 1022) })
    }

    pub fn over(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }

    /// The factor itself; only for a scale from [`Self::to_unit`].
    pub fn factor(self) -> f64 {
        power_of_two(self.0)
    }

    pub fn apply(self, x: f64) -> f64 {
        x * power_of_two(self.0 / 2) * power_of_two(self.0 - self.0 / 2)
    }

    pub fn undo(self, x: f64) -> f64 {
        Self(-self.0).apply(x)
    }
}

fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// The larger of two numbers in one instruction; `b` if either is NaN.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The largest magnitude, which is not finite if any entry is not.
pub fn max_abs(x: &[f64]) -> f64 {
    x.iter().fold(Largest::default(), |top, &x| top.with(x)).get()
}

/// A running [`max_abs`]. Without their sign, floats are ordered as their bits are, with NaN on top.
#[derive(Clone, Copy, Default)]
pub struct Largest(u64);

impl Largest {
    #[inline(always)]
    pub fn with(self, x: f64) -> Self {
        Self(self.0.max(x.to_bits() << 1))
    }

    #[inline(always)]
    pub fn get(self) -> f64 {
        f64::from_bits(self.0 >> 1)
    }
}

/// Scales `x` to unit length, and returns the length it had.
pub fn normalize(x: &mut [f64]) -> f64 {
    let unit = Scale::to_unit(max_abs(x)).factor();
    let length = x.iter().map(|x| (x * unit) * (x * unit)).sum::<f64>().sqrt();
    if length > 0.0 {
        x.iter_mut().for_each(|x| *x = *x * unit / length);
    }
    length / unit
}
