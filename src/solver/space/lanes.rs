//! Numbers that are worked on side by side, so that one formula serves every width of register.
//!
//! Each operation rounds as that of `f64` does, so all widths give the same bits.

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
pub mod x86;

use std::ops::{Add, Div, Mul, Sub};

/// One number, or several.
pub trait Lanes:
    Copy + From<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const COUNT: usize;

    /// The first [`Self::COUNT`] entries.
    fn load(entries: &[f64]) -> Self;

    fn store(self, entries: &mut [f64]);

    fn sqrt(self) -> Self;

    /// `yes` where `self < other`, and `no` elsewhere.
    fn if_less(self, other: Self, yes: Self, no: Self) -> Self;

    /// `yes` where `self == other`, and `no` elsewhere.
    fn if_equal(self, other: Self, yes: Self, no: Self) -> Self;

    /// The sum, from adding the upper half to the lower until one number is left.
    fn total(self) -> f64;

    /// 0 where the mask is 0, even in place of a number that is not finite.
    #[inline(always)]
    fn masked(self, mask: Self) -> Self {
        mask.if_equal(0.0.into(), 0.0.into(), self)
    }
}

impl Lanes for f64 {
    const COUNT: usize = 1;

    #[inline(always)]
    fn load(entries: &[f64]) -> Self {
        entries[0]
    }

    #[inline(always)]
    fn store(self, entries: &mut [f64]) {
        entries[0] = self;
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }

    #[inline(always)]
    fn if_less(self, other: Self, yes: Self, no: Self) -> Self {
        if self < other { yes } else { no }
    }

    #[inline(always)]
    fn if_equal(self, other: Self, yes: Self, no: Self) -> Self {
        if self == other { yes } else { no }
    }

    #[inline(always)]
    fn total(self) -> f64 {
        self
    }
}

/// Twice as many lanes.
#[derive(Clone, Copy)]
pub struct Twice<V>(V, V);

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<V: Lanes> $operator for Twice<V> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0), self.1.$method(other.1))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl<V: Lanes> From<f64> for Twice<V> {
    #[inline(always)]
    fn from(number: f64) -> Self {
        Self(number.into(), number.into())
    }
}

impl<V: Lanes> Lanes for Twice<V> {
    const COUNT: usize = 2 * V::COUNT;

    #[inline(always)]
    fn load(entries: &[f64]) -> Self {
        Self(V::load(entries), V::load(&entries[V::COUNT..]))
    }

    #[inline(always)]
    fn store(self, entries: &mut [f64]) {
        self.0.store(entries);
        self.1.store(&mut entries[V::COUNT..]);
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt(), self.1.sqrt())
    }

    #[inline(always)]
    fn if_less(self, other: Self, yes: Self, no: Self) -> Self {
        Self(self.0.if_less(other.0, yes.0, no.0), self.1.if_less(other.1, yes.1, no.1))
    }

    #[inline(always)]
    fn if_equal(self, other: Self, yes: Self, no: Self) -> Self {
        Self(self.0.if_equal(other.0, yes.0, no.0), self.1.if_equal(other.1, yes.1, no.1))
    }

    #[inline(always)]
    fn total(self) -> f64 {
        (self.0 + self.1).total()
    }
}
