//! The vector operations that the solver needs.

use super::Pool;
use crate::solver::CallbackError;
use std::ops::DerefMut;

/// A real vector space with a dot product. The solver touches vectors only through this trait.
///
/// The methods after [`Self::sum`] exist to be fused into fewer passes over memory.
pub trait Space {
    /// A vector, as the operators see it.
    type Vector: ?Sized;
    /// Its owner; `Box<Self::Vector>` will do.
    type Buffer: DerefMut<Target = Self::Vector>;

    /// A new vector with any finite entries, or `None` if memory is short.
    fn allocate(&mut self) -> Option<Self::Buffer>;

    /// The same for a basis that has the `earlier` vectors and may grow to `most`. The new one may
    /// share a block of memory with them. If this takes far longer than a step, a solver's first
    /// solve stops storing vectors and computes them twice.
    fn allocate_next(&mut self, _earlier: &[Self::Buffer], _most: usize) -> Option<Self::Buffer> {
        self.allocate()
    }

    /// The same for the first of up to `wanted` vectors, which may share a block with `neighbour`.
    #[doc(hidden)]
    fn allocate_beside(
        &mut self,
        _neighbour: &Self::Buffer,
        _wanted: usize,
    ) -> Option<Self::Buffer> {
        self.allocate()
    }

    /// The memory that a vector takes, which counts against the memory budget.
    fn bytes(&self) -> usize;

    /// The number of variables, or this rank's share of them. It scales the estimates of rounding
    /// errors, and the minimiser's defaults.
    ///
    /// With `None`, the default, the solver allows for 8,192 variables, or for as many as
    /// [`Self::bytes`] can hold if that is more. A small problem may then take a few more products.
    fn dimension(&self) -> Option<usize> {
        None
    }

    /// ⟨x,y⟩, or this rank's share of it.
    fn dot(&self, x: &Self::Vector, y: &Self::Vector) -> f64;

    /// y = a·x + b·y. If b is 0, y must not be read.
    fn combine(&self, y: &mut Self::Vector, a: f64, x: &Self::Vector, b: f64);

    /// Fills x with independent random entries that depend only on the seed and their position.
    fn randomize(&self, x: &mut Self::Vector, seed: u64);

    /// Whether a caller's vector has this space's shape.
    fn contains(&self, _x: &Self::Vector) -> bool {
        true
    }

    /// This rank's entries of x, if they are in memory and [`Self::dot`] is the sum of their
    /// products. The answer must be `Some` for all vectors on all ranks, or for none.
    ///
    /// The minimiser needs them for bounds. Without a Hessian, it also uses them to find each
    /// variable's units. It runs its own fused loops over them, on the calling thread.
    fn entries<'v>(&self, _x: &'v Self::Vector) -> Option<&'v [f64]> {
        None
    }

    /// The same entries, to write. A space gives both or neither.
    fn entries_mut<'v>(&self, _x: &'v mut Self::Vector) -> Option<&'v mut [f64]> {
        None
    }

    /// The threads for loops over the entries. Only the library's own spaces can have any.
    #[doc(hidden)]
    fn pool(&self) -> Option<&dyn Pool> {
        None
    }

    /// Whether vectors are spread over ranks that all run this solve. A rank that fails then goes
    /// on to the next [`Self::sum`], so that all fail together.
    fn is_distributed(&self) -> bool {
        false
    }

    /// Replaces each value by its sum over the ranks, with the same bits on every rank.
    ///
    /// # Errors
    ///
    /// An error ends the call, as [`Error::Callback`](crate::Error::Callback).
    fn sum(&mut self, _values: &mut [f64]) -> Result<(), CallbackError> {
        Ok(())
    }

    /// out = x + a·y; returns `dot(out, out)`.
    fn add_and_square(
        &self,
        out: &mut Self::Vector,
        x: &Self::Vector,
        a: f64,
        y: &Self::Vector,
    ) -> f64 {
        unfused::add_and_square(self, out, x, a, y)
    }

    /// s += α·p, and then p = −v + β·p, which must round as in [`Self::combine`].
    fn step_and_turn(
        &self,
        s_alpha: (&mut Self::Vector, f64),
        p_beta: (&mut Self::Vector, f64),
        v: &Self::Vector,
    ) {
        unfused::step_and_turn(self, s_alpha, p_beta, v);
    }

    /// y += Σ aₖ·xₖ.
    fn add_four(&self, y: &mut Self::Vector, a: [f64; 4], x: [&Self::Vector; 4]) {
        unfused::add_four(self, y, a, x);
    }

    /// y = a·y + b·x + c·z, the Lanczos recurrence; returns `dot(y, y)`.
    fn recur_and_square(
        &self,
        y_a: (&mut Self::Vector, f64),
        x_b: (&Self::Vector, f64),
        z_c: (&Self::Vector, f64),
    ) -> f64 {
        unfused::recur_and_square(self, y_a, x_b, z_c)
    }

    /// y += aₖ·xₖ for each k in turn. The bits must not depend on how the xₖ are split over calls.
    fn add_all(&self, y: &mut Self::Vector, a: &[f64], x: &[Self::Buffer]) {
        unfused::add_all(self, y, a, x);
    }

    /// [`Self::step_and_turn`] for each [α, β] and v in turn, under the same rule.
    fn step_and_turn_all(
        &self,
        (s, p): (&mut Self::Vector, &mut Self::Vector),
        coefficients: &[[f64; 2]],
        v: &[Self::Buffer],
    ) {
        unfused::step_and_turn_all(self, (s, p), coefficients, v);
    }
}

/// The fused operations from plain ones, for spaces that fuse only sometimes.
pub mod unfused {
    use super::Space;

    pub fn add_and_square<S: Space + ?Sized>(
        space: &S,
        out: &mut S::Vector,
        x: &S::Vector,
        a: f64,
        y: &S::Vector,
    ) -> f64 {
        space.combine(out, 1.0, x, 0.0);
        space.combine(out, a, y, 1.0);
        space.dot(out, out)
    }

    pub fn step_and_turn<S: Space + ?Sized>(
        space: &S,
        (s, alpha): (&mut S::Vector, f64),
        (p, beta): (&mut S::Vector, f64),
        v: &S::Vector,
    ) {
        space.combine(s, alpha, p, 1.0);
        space.combine(p, -1.0, v, beta);
    }

    pub fn add_four<S: Space + ?Sized>(
        space: &S,
        y: &mut S::Vector,
        a: [f64; 4],
        x: [&S::Vector; 4],
    ) {
        a.into_iter().zip(x).for_each(|(a, x)| space.combine(y, a, x, 1.0));
    }

    pub fn recur_and_square<S: Space + ?Sized>(
        space: &S,
        (y, a): (&mut S::Vector, f64),
        (x, b): (&S::Vector, f64),
        (z, c): (&S::Vector, f64),
    ) -> f64 {
        space.combine(y, b, x, a);
        space.combine(y, c, z, 1.0);
        space.dot(y, y)
    }

    pub fn add_all<S: Space + ?Sized>(space: &S, y: &mut S::Vector, a: &[f64], x: &[S::Buffer]) {
        let (a, x) = (a.chunks_exact(4), x.chunks_exact(4));
        let rest = a.remainder().iter().zip(x.remainder());
        for (a, x) in a.zip(x) {
            space.add_four(y, [a[0], a[1], a[2], a[3]], [&x[0], &x[1], &x[2], &x[3]]);
        }
        rest.for_each(|(&a, x)| space.combine(y, a, x, 1.0));
    }

    pub fn step_and_turn_all<S: Space + ?Sized>(
        space: &S,
        (s, p): (&mut S::Vector, &mut S::Vector),
        coefficients: &[[f64; 2]],
        v: &[S::Buffer],
    ) {
        for (&[alpha, beta], v) in coefficients.iter().zip(v) {
            space.step_and_turn((s, alpha), (p, beta), v);
        }
    }
}
