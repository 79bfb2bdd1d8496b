//! Fused loops over slices, compiled twice on x86-64 and chosen at run time.
//!
//! Both versions come from one body. It fixes the order of each sum and uses no fused
//! multiply-add, so they give the same bits.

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
                portable::$name($($argument),*)
            }
        )*
    };
}

#[inline(always)]
fn total(lanes: [f64; LANES]) -> f64 {
    let quarter = |k: usize| (lanes[k] + lanes[k + 4]) + (lanes[k + 8] + lanes[k + 12]);
    (quarter(0) + quarter(2)) + (quarter(1) + quarter(3))
}

kernels! {
    pub fn dot(x: &[f64], y: &[f64]) -> f64 {
        let (x, y) = (x.chunks_exact(LANES), y[..x.len()].chunks_exact(LANES));
        let rest: f64 = x.remainder().iter().zip(y.remainder()).map(|(x, y)| x * y).sum();
        let mut lanes = [0.0; LANES];
        for (x, y) in x.zip(y) {
            for k in 0..LANES {
                lanes[k] += x[k] * y[k];
            }
        }
        total(lanes) + rest
    }

    pub fn combine(y: &mut [f64], a: f64, x: &[f64], b: f64) {
        if b == 0.0 {
            y.iter_mut().zip(x).for_each(|(y, x)| *y = a * x);
        } else {
            y.iter_mut().zip(x).for_each(|(y, x)| *y = a * x + b * *y);
        }
    }

    pub fn add_and_square(out: &mut [f64], x: &[f64], a: f64, y: &[f64]) -> f64 {
        let (x, y) = (x[..out.len()].chunks_exact(LANES), y[..out.len()].chunks_exact(LANES));
        let (x_rest, y_rest) = (x.remainder(), y.remainder());
        let (mut out, mut lanes, mut rest) = (out.chunks_exact_mut(LANES), [0.0; LANES], 0.0);
        for ((out, x), y) in out.by_ref().zip(x).zip(y) {
            for k in 0..LANES {
                out[k] = x[k] + a * y[k];
                lanes[k] += out[k] * out[k];
            }
        }
        for ((out, x), y) in out.into_remainder().iter_mut().zip(x_rest).zip(y_rest) {
            *out = x + a * y;
            rest += *out * *out;
        }
        total(lanes) + rest
    }

    // Rounds as two calls of `combine` and one of `dot` would.
    pub fn recur_and_square(y: &mut [f64], abc: [f64; 3], x: &[f64], z: &[f64]) -> f64 {
        let [a, b, c] = abc;
        if a == 0.0 {
            // `combine` would not read y.
            y.fill(0.0);
        }
        let (x, z) = (x[..y.len()].chunks_exact(LANES), z[..y.len()].chunks_exact(LANES));
        let (x_rest, z_rest) = (x.remainder(), z.remainder());
        let (mut y, mut lanes, mut rest) = (y.chunks_exact_mut(LANES), [0.0; LANES], 0.0);
        for ((y, x), z) in y.by_ref().zip(x).zip(z) {
            for k in 0..LANES {
                y[k] = (a * y[k] + b * x[k]) + c * z[k];
                lanes[k] += y[k] * y[k];
            }
        }
        for ((y, x), z) in y.into_remainder().iter_mut().zip(x_rest).zip(z_rest) {
            *y = (a * *y + b * x) + c * z;
            rest += *y * *y;
        }
        total(lanes) + rest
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
                    let square = version::recur_and_square(&mut s, [0.3, -0.7, 0.9], &p, &y);
                    let squares = [square, version::add_and_square(&mut p, &s, 0.6, &y)];
                    (squares, version::dot(&p, &x), s, p)
                }};
            }
            assert_eq!(all!(super::super::kernels), all!(portable));
        }
    }
}
