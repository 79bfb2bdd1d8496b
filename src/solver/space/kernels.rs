//! Fused loops over slices, compiled twice on x86-64 and chosen at run time.
//!
//! Both versions come from one body. It fixes the order of each sum and uses no fused
//! multiply-add, so they give the same bits.

use std::array::from_fn;
use std::hint::black_box;

/// Partial sums: enough to hide the latency of addition in 256-bit registers.
pub const LANES: usize = 16;

macro_rules! kernels {
    ($(pub fn $name:ident($($argument:ident: $kind:ty),*) $(-> $result:ty)? $body:block)*) => {
        mod portable {
            use super::*;
            $(#[inline(always)] pub fn $name($($argument: $kind),*) $(-> $result)? $body)*
        }
        $(
            #[inline(never)]
            pub fn $name($($argument: $kind),*) $(-> $result)? {
                // Out of line, so that the choice saves no registers.
                #[inline(never)]
                fn narrow($($argument: $kind),*) $(-> $result)? {
                    portable::$name($($argument),*)
                }
                #[cfg(target_arch = "x86_64")]
                #[allow(unsafe_code)]
                if is_x86_feature_detected!("avx") {
                    #[target_feature(enable = "avx")]
                    unsafe fn wide($($argument: $kind),*) $(-> $result)? {
                        portable::$name($($argument),*)
                    }
                    // SAFETY: the processor has AVX, which is all that `wide` asks for.
                    return unsafe { wide($($argument),*) };
                }
                narrow($($argument),*)
            }
        )*
    };
}

/// Σ `term`(yᵢ, xᵢ, zᵢ) over y, which `$split` and `$chunks` lend shared or mutably.
macro_rules! sum {
    ($y:ident.$split:ident.$chunks:ident, $x:ident, $z:ident, $term:expr) => {{
        let (n, term) = ($y.len(), $term);
        let (wide, narrow) = (n - n % LANES, n - n % 4);
        let (x, z, (y, y_rest)) = (&$x[..n], &$z[..n], $y.$split(narrow));
        let (y, y_narrow) = y.$split(wide);
        let mut lanes = [0.0; LANES];
        for ((y, x), z) in y.$chunks(LANES).zip(x.chunks_exact(LANES)).zip(z.chunks_exact(LANES)) {
            for (k, y) in y.into_iter().enumerate() {
                lanes[k] += term(y, x[k], z[k]);
            }
        }
        let four: [f64; 4] =
            from_fn(|k| (lanes[k] + lanes[k + 4]) + (lanes[k + 8] + lanes[k + 12]));
        // The rest is added in order, but its terms are formed four at a time. Another order would
        // change the number of steps that an ill-conditioned solve takes.
        let mut rest = 0.0;
        for ((y, x), z) in
            y_narrow.$chunks(4).zip(x[wide..].chunks_exact(4)).zip(z[wide..].chunks_exact(4))
        {
            let mut terms = [0.0; 4];
            for (k, y) in y.into_iter().enumerate() {
                terms[k] = term(y, x[k], z[k]);
            }
            rest = terms.iter().fold(rest, |sum, term| sum + term);
        }
        let last = y_rest.into_iter().zip(&x[narrow..]).zip(&z[narrow..]);
        let rest = last.fold(rest, |sum, ((y, &x), &z)| sum + term(y, x, z));
        // If it sees the last additions, LLVM runs the loops above in registers of half the width.
        let four = black_box(four);
        ((four[0] + four[2]) + (four[1] + four[3])) + rest
    }};
}

kernels! {
    pub fn dot(x: &[f64], y: &[f64]) -> f64 {
        sum!(x.split_at.chunks_exact, y, y, |x: &f64, y: f64, _: f64| x * y)
    }

    pub fn combine(y: &mut [f64], a: f64, x: &[f64], b: f64) {
        if b == 0.0 {
            y.iter_mut().zip(x).for_each(|(y, x)| *y = a * x);
        } else {
            y.iter_mut().zip(x).for_each(|(y, x)| *y = a * x + b * *y);
        }
    }

    pub fn add_and_square(out: &mut [f64], x: &[f64], a: f64, y: &[f64]) -> f64 {
        sum!(out.split_at_mut.chunks_exact_mut, x, y, |out: &mut f64, x: f64, y: f64| {
            *out = x + a * y;
            *out * *out
        })
    }

    pub fn recur_and_square(y: &mut [f64], a: f64, x: &[f64], b: f64, z: &[f64], c: f64) -> f64 {
        if a == 0.0 {
            // The unfused form does not read y then.
            y.fill(0.0);
        }
        if c == 0.0 {
            // A step of conjugate gradients, which need not fetch z.
            return sum!(y.split_at_mut.chunks_exact_mut, x, x, |y: &mut f64, x: f64, _: f64| {
                *y = a * *y + b * x;
                *y * *y
            });
        }
        sum!(y.split_at_mut.chunks_exact_mut, x, z, |y: &mut f64, x: f64, z: f64| {
            *y = (a * *y + b * x) + c * z;
            *y * *y
        })
    }

    pub fn step_and_turn_four(s: &mut [f64], p: &mut [f64], c: [[f64; 2]; 4], v: [&[f64]; 4]) {
        let n = s.len();
        let (p, v) = (&mut p[..n], [&v[0][..n], &v[1][..n], &v[2][..n], &v[3][..n]]);
        for i in 0..n {
            let (mut step, mut turn) = (s[i], p[i]);
            for k in 0..4 {
                (step, turn) = (c[k][0] * turn + step, c[k][1] * turn - v[k][i]);
            }
            (s[i], p[i]) = (step, turn);
        }
    }

    pub fn step_and_turn(s: &mut [f64], alpha: f64, p: &mut [f64], beta: f64, v: &[f64]) {
        for ((s, p), v) in s.iter_mut().zip(p).zip(v) {
            (*s, *p) = (alpha * *p + *s, beta * *p - v);
        }
    }

    pub fn add_four(y: &mut [f64], a: [f64; 4], x: [&[f64]; 4]) {
        let n = y.len();
        let (x0, x1, x2, x3) = (&x[0][..n], &x[1][..n], &x[2][..n], &x[3][..n]);
        for i in 0..n {
            y[i] = (((y[i] + a[0] * x0[i]) + a[1] * x1[i]) + a[2] * x2[i]) + a[3] * x3[i];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chosen_version_gives_the_bits_of_the_portable_one() {
        for n in (0..70).chain([1001]) {
            let wave = |k: f64| (0..n).map(|i| (k * (i + 1) as f64).sin()).collect::<Vec<_>>();
            let (x, y) = (wave(1.1), wave(2.3));
            macro_rules! all {
                ($($version:ident)::+) => {{
                    use $($version)::+ as version;
                    let (mut s, mut p) = (wave(3.7), wave(4.9));
                    version::step_and_turn(&mut s, 0.3, &mut p, 0.7, &x);
                    version::combine(&mut p, 0.9, &y, -0.2);
                    version::add_four(&mut s, [0.1, 0.2, 0.3, 0.4], [&x, &y, &p, &x]);
                    version::step_and_turn_four(&mut s, &mut p, [[0.3, 0.7]; 4], [&x, &y, &y, &x]);
                    let square = version::recur_and_square(&mut s, 0.3, &p, -0.7, &y, 0.9);
                    let coupled = version::recur_and_square(&mut s, 0.3, &p, -0.7, &y, 0.0);
                    let squares = [square, coupled, version::add_and_square(&mut p, &s, 0.6, &y)];
                    (squares, version::dot(&p, &x), s, p)
                }};
            }
            assert_eq!(all!(super::super::kernels), all!(portable));
        }
    }
}
