//! Two numbers with lane-wise arithmetic, which compiles to one instruction on SSE2 and NEON.

use std::ops::{Add, Div, Mul, Sub};

#[derive(Clone, Copy, Default)]
pub struct Pair(pub [f64; 2]);

impl Pair {
    #[inline(always)]
    pub fn both(x: f64) -> Self {
        Self([x; 2])
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0[0] + self.0[1]
    }

    #[inline(always)]
    pub fn map(self, f: impl Fn(f64) -> f64) -> Self {
        Self([f(self.0[0]), f(self.0[1])])
    }
}

macro_rules! lane_wise {
    ($($name:ident $method:ident $op:tt),*) => {$(
        impl $name for Pair {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self([self.0[0] $op other.0[0], self.0[1] $op other.0[1]])
            }
        }
    )*};
}

lane_wise!(Add add +, Sub sub -, Mul mul *, Div div /);
