//! The operations of [`super::Space`] on slices: each kernel, over the pieces of a vector.

use super::kernels;
use super::pieces::{self, Outputs, Pool, STRIP};
use std::array::from_fn;
use std::ops::{Deref, Range};

pub trait Column: Deref<Target = [f64]> + Sync {}

impl<T: Deref<Target = [f64]> + Sync> Column for T {}

/// Runs on these threads, or on the calling one. The methods are those of [`super::Space`].
#[derive(Clone, Copy)]
pub struct Loops<'a>(pub Option<&'a dyn Pool>);

impl Loops<'_> {
    #[inline]
    pub fn dot(self, x: &[f64], y: &[f64]) -> f64 {
        pieces::sum_backwards(self.0, x.len(), move |at| kernels::dot(&x[at.clone()], &y[at]))
    }

    #[inline]
    pub fn combine(self, y: &mut [f64], a: f64, x: &[f64], b: f64) {
        let len = y.len().min(x.len());
        self.each(len, [y, &mut []], move |at, [y, _]| kernels::combine(y, a, &x[at], b));
    }

    #[inline]
    pub fn add_and_square(self, out: &mut [f64], x: &[f64], a: f64, y: &[f64]) -> f64 {
        pieces::sum(self.0, out.len(), [out, &mut []], move |at, [out, _]| {
            kernels::add_and_square(out, &x[at.clone()], a, &y[at])
        })
    }

    #[inline(always)]
    pub fn recur_and_square(
        self,
        (y, a): (&mut [f64], f64),
        (x, b): (&[f64], f64),
        (z, c): (&[f64], f64),
    ) -> f64 {
        pieces::sum(self.0, y.len(), [y, &mut []], move |at, [y, _]| {
            kernels::recur_and_square(y, a, &x[at.clone()], b, &z[at], c)
        })
    }

    #[inline]
    pub fn step_and_turn(
        self,
        (s, alpha): (&mut [f64], f64),
        (p, beta): (&mut [f64], f64),
        v: &[f64],
    ) {
        let len = s.len().min(p.len()).min(v.len());
        self.each(len, [s, p], move |at, [s, p]| kernels::step_and_turn(s, alpha, p, beta, &v[at]));
    }

    #[inline]
    pub fn add_four(self, y: &mut [f64], a: [f64; 4], x: [&[f64]; 4]) {
        self.each(y.len(), [y, &mut []], move |at, [y, _]| {
            kernels::add_four(y, a, x.map(|x| &x[at.clone()]))
        });
    }

    /// A second pass brings one column at a time, as it does to the next method.
    #[inline]
    pub fn add_all(self, y: &mut [f64], a: &[f64], x: &[impl Column]) {
        match (a, x) {
            ([], _) => {}
            (&[a], [x]) => self.combine(y, a, x, 1.0),
            _ => self.add_many(y, a, x),
        }
    }

    #[inline]
    pub fn step_and_turn_all(
        self,
        (s, p): (&mut [f64], &mut [f64]),
        coefficients: &[[f64; 2]],
        v: &[impl Column],
    ) {
        match (coefficients, v) {
            (&[[alpha, beta]], [v]) => self.step_and_turn((s, alpha), (p, beta), v),
            _ => self.step_and_turn_many((s, p), coefficients, v),
        }
    }

    fn add_many(self, y: &mut [f64], a: &[f64], x: &[impl Column]) {
        let count = a.len().min(x.len());
        self.strips([y, &mut []], move |at, [y, _]| {
            let column = |k| part(x, k, &at);
            for k in (0..count / 4).map(|four| 4 * four) {
                kernels::add_four(y, from_fn(|j| a[k + j]), from_fn(|j| column(k + j)));
            }
            (count / 4 * 4..count).for_each(|k| kernels::combine(y, a[k], column(k), 1.0));
        });
    }

    fn step_and_turn_many(
        self,
        (s, p): (&mut [f64], &mut [f64]),
        coefficients: &[[f64; 2]],
        v: &[impl Column],
    ) {
        let count = coefficients.len().min(v.len());
        self.strips([s, p], move |at, [s, p]| {
            let column = |k| part(v, k, &at);
            for k in (0..count / 4).map(|four| 4 * four) {
                kernels::step_and_turn_four(
                    s,
                    p,
                    from_fn(|j| coefficients[k + j]),
                    from_fn(|j| column(k + j)),
                );
            }
            for (k, &[alpha, beta]) in coefficients[..count].iter().enumerate().skip(count / 4 * 4)
            {
                kernels::step_and_turn(s, alpha, p, beta, column(k));
            }
        });
    }

    #[inline(always)]
    fn each(self, len: usize, outputs: Outputs, body: impl Fn(Range<usize>, Outputs) + Sync) {
        pieces::sum(self.0, len, outputs, move |at, outputs| {
            body(at, outputs);
            0.0
        });
    }

    /// For a body that goes over its outputs many times, which then stay in the cache.
    fn strips(self, outputs: Outputs, body: impl Fn(Range<usize>, Outputs) + Sync) {
        self.each(outputs[0].len(), outputs, |at, [first, second]| {
            let mut second = second.chunks_mut(STRIP);
            for (start, first) in at.step_by(STRIP).zip(first.chunks_mut(STRIP)) {
                body(start..start + first.len(), [first, second.next().unwrap_or_default()]);
            }
        });
    }
}

fn part<'a>(columns: &'a [impl Column], k: usize, at: &Range<usize>) -> &'a [f64] {
    &columns[k][at.clone()]
}
