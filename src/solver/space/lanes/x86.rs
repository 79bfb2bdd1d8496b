//! The registers of AVX and AVX-512. Left to itself, the compiler does not vectorise a formula with
//! several sums or a choice, which then takes up to four times as long.
//!
//! Only code that has found the processor to have these instructions may name these types.

use super::Lanes;
use std::arch::x86_64::*;
use std::ops::{Add, Div, Mul, Sub};

/// Runs instructions of a register's own set.
macro_rules! simd {
    ($instructions:expr) => {
        // SAFETY: the processor has them, as the top of this file says. A load or a store is given
        // a slice that was just cut to the register's length.
        unsafe { $instructions }
    };
}

macro_rules! register {
    ($name:ident($kind:ty), $splat:ident, $($operator:ident $method:ident $instruction:ident),*) => {
        #[derive(Clone, Copy)]
        pub struct $name($kind);

        impl From<f64> for $name {
            #[inline(always)]
            fn from(number: f64) -> Self {
                Self(simd!($splat(number)))
            }
        }

        $(impl $operator for $name {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(simd!($instruction(self.0, other.0)))
            }
        })*
    };
}

register!(Avx(__m256d), _mm256_set1_pd,
    Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);

impl Lanes for Avx {
    const COUNT: usize = 4;

    #[inline(always)]
    fn load(entries: &[f64]) -> Self {
        Self(simd!(_mm256_loadu_pd(entries[..4].as_ptr())))
    }

    #[inline(always)]
    fn store(self, entries: &mut [f64]) {
        simd!(_mm256_storeu_pd(entries[..4].as_mut_ptr(), self.0));
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(simd!(_mm256_sqrt_pd(self.0)))
    }

    #[inline(always)]
    fn if_less(self, other: Self, yes: Self, no: Self) -> Self {
        Self(simd!(_mm256_blendv_pd(no.0, yes.0, _mm256_cmp_pd::<_CMP_LT_OQ>(self.0, other.0))))
    }

    #[inline(always)]
    fn if_equal(self, other: Self, yes: Self, no: Self) -> Self {
        Self(simd!(_mm256_blendv_pd(no.0, yes.0, _mm256_cmp_pd::<_CMP_EQ_OQ>(self.0, other.0))))
    }

    #[inline(always)]
    fn total(self) -> f64 {
        simd!({
            let two =
                _mm_add_pd(_mm256_castpd256_pd128(self.0), _mm256_extractf128_pd::<1>(self.0));
            _mm_cvtsd_f64(two) + _mm_cvtsd_f64(_mm_unpackhi_pd(two, two))
        })
    }
}

#[cfg(compiles_avx512)]
pub use wide::Avx512;

#[cfg(compiles_avx512)]
#[clippy::msrv = "1.89"]
mod wide {
    use super::*;

    register!(Avx512(__m512d), _mm512_set1_pd,
        Add add _mm512_add_pd, Sub sub _mm512_sub_pd, Mul mul _mm512_mul_pd, Div div _mm512_div_pd);

    impl Avx512 {
        #[inline(always)]
        fn choose<const TEST: i32>(self, other: Self, yes: Self, no: Self) -> Self {
            Self(simd!({
                _mm512_mask_blend_pd(_mm512_cmp_pd_mask::<TEST>(self.0, other.0), no.0, yes.0)
            }))
        }
    }

    impl Lanes for Avx512 {
        const COUNT: usize = 8;

        #[inline(always)]
        fn load(entries: &[f64]) -> Self {
            Self(simd!(_mm512_loadu_pd(entries[..8].as_ptr())))
        }

        #[inline(always)]
        fn store(self, entries: &mut [f64]) {
            simd!(_mm512_storeu_pd(entries[..8].as_mut_ptr(), self.0));
        }

        #[inline(always)]
        fn sqrt(self) -> Self {
            Self(simd!(_mm512_sqrt_pd(self.0)))
        }

        #[inline(always)]
        fn if_less(self, other: Self, yes: Self, no: Self) -> Self {
            self.choose::<_CMP_LT_OQ>(other, yes, no)
        }

        #[inline(always)]
        fn if_equal(self, other: Self, yes: Self, no: Self) -> Self {
            self.choose::<_CMP_EQ_OQ>(other, yes, no)
        }

        #[inline(always)]
        fn total(self) -> f64 {
            let lower = Avx(simd!(_mm512_castpd512_pd256(self.0)));
            (lower + Avx(simd!(_mm512_extractf64x4_pd::<1>(self.0)))).total()
        }
    }
}
