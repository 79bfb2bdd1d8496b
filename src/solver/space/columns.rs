//! Products and sums with many vectors, the columns, of which each pass takes a group at once.
//!
//! A space that hides its entries does the same with its own operations.

use super::{Formula, Lanes, Space, sweep};
use std::array::from_fn;

/// The columns in a pass. Their sums still fit the registers, and processors prefetch that many.
const GROUP: usize = 6;

fn fuses<S: Space>(space: &S, columns: &[S::Buffer]) -> bool {
    columns.first().is_some_and(|column| space.entries(column).is_some())
}

/// The columns of a group, and then the others. The last column fills up a short group.
#[inline(always)]
fn inputs<'v, S: Space, const R: usize>(
    group: &'v [S::Buffer],
    others: &[&'v S::Vector],
) -> [&'v S::Vector; R] {
    let mut inputs = [others[0]; R];
    for (k, input) in inputs.iter_mut().enumerate() {
        *input = if k < GROUP { &*group[k.min(group.len() - 1)] } else { others[k - GROUP] };
    }
    inputs
}

/// Copies as many as fit, without the call that a slice of unknown length would cost.
#[inline(always)]
fn put(to: &mut [f64], from: &[f64]) {
    for (k, &sum) in from.iter().enumerate() {
        if let Some(to) = to.get_mut(k) {
            *to = sum;
        }
    }
}

#[derive(Clone, Copy)]
struct DotProducts;

impl Formula<{ GROUP + 1 }, 0, GROUP> for DotProducts {
    #[inline(always)]
    fn apply<V: Lanes>(self, [columns @ .., v]: [V; GROUP + 1], _: &mut [V; 0]) -> [V; GROUP] {
        times(columns, v)
    }
}

impl Formula<{ GROUP + 2 }, 0, { 2 * GROUP }> for DotProducts {
    #[inline(always)]
    fn apply<V: Lanes>(self, inputs: [V; GROUP + 2], _: &mut [V; 0]) -> [V; 2 * GROUP] {
        let mut terms = [inputs[0]; 2 * GROUP];
        for (k, term) in terms.iter_mut().enumerate() {
            *term = inputs[k % GROUP] * inputs[GROUP + k / GROUP];
        }
        terms
    }
}

#[inline(always)]
fn times<V: Lanes>(mut columns: [V; GROUP], v: V) -> [V; GROUP] {
    for column in &mut columns {
        *column = *column * v;
    }
    columns
}

/// Sets `shares` to this rank's share of each column's product with v.
pub fn dots<S: Space>(space: &S, columns: &[S::Buffer], v: &S::Vector, shares: &mut [f64]) {
    let shares = &mut shares[..columns.len()];
    if !fuses(space, columns) {
        return shares.iter_mut().zip(columns).for_each(|(dot, x)| *dot = space.dot(x, v));
    }
    for (group, shares) in columns.chunks(GROUP).zip(shares.chunks_mut(GROUP)) {
        put(shares, &sweep(space, DotProducts, inputs::<S, { GROUP + 1 }>(group, &[v]), []));
    }
}

/// The same for two vectors.
pub fn dots_with_two<S: Space>(
    space: &S,
    columns: &[S::Buffer],
    (u, with_u): (&S::Vector, &mut [f64]),
    (v, with_v): (&S::Vector, &mut [f64]),
) {
    if !fuses(space, columns) {
        dots(space, columns, u, with_u);
        return dots(space, columns, v, with_v);
    }
    for (k, group) in columns.chunks(GROUP).enumerate() {
        let sums = sweep(space, DotProducts, inputs::<S, { GROUP + 2 }>(group, &[u, v]), []);
        put(&mut with_u[k * GROUP..columns.len()], &sums[..GROUP]);
        put(&mut with_v[k * GROUP..columns.len()], &sums[GROUP..]);
    }
}

/// A start plus multiples of some finite columns, with 0 wherever a mask is 0.
pub struct Combination<'v, S: Space> {
    /// `None` stands for the vector that receives the result.
    pub start: Option<&'v S::Vector>,
    pub multiples: &'v [f64],
    pub columns: &'v [S::Buffer],
    /// It needs a space that shows its entries.
    pub mask: Option<&'v S::Vector>,
}

#[derive(Clone, Copy)]
struct Mask;

impl Formula<1, 1, 0> for Mask {
    #[inline(always)]
    fn apply<V: Lanes>(self, [mask]: [V; 1], [v]: &mut [V; 1]) -> [V; 0] {
        *v = v.masked(mask);
        []
    }
}

/// Sets v to 0 wherever the mask is. The space must show its entries.
pub fn mask_off<S: Space>(space: &S, mask: &S::Vector, v: &mut S::Vector) {
    sweep(space, Mask, [mask], [v]);
}

/// A group's part of a combination.
#[derive(Clone, Copy)]
struct Add {
    multiples: [f64; GROUP],
    has_start: bool,
    has_mask: bool,
}

impl Formula<{ GROUP + 2 }, 1, 1> for Add {
    #[inline(always)]
    fn apply<V: Lanes>(self, inputs: [V; GROUP + 2], [out]: &mut [V; 1]) -> [V; 1] {
        let [columns @ .., start, mask] = inputs;
        let mut sum = if self.has_start { start } else { *out };
        for (column, multiple) in columns.into_iter().zip(self.multiples) {
            sum = sum + column * multiple.into();
        }
        *out = if self.has_mask { sum.masked(mask) } else { sum };
        [*out * *out]
    }
}

/// The last part, with a scaling and the products of the result with the group.
#[derive(Clone, Copy)]
struct AddAndScale {
    add: Add,
    factor: f64,
    has_diagonal: bool,
}

impl Formula<{ GROUP + 3 }, 1, GROUP> for AddAndScale {
    #[inline(always)]
    fn apply<V: Lanes>(self, inputs: [V; GROUP + 3], out: &mut [V; 1]) -> [V; GROUP] {
        let [added @ .., diagonal] = inputs;
        let [columns @ .., _, _] = added;
        self.add.apply(added, out);
        let factor = V::from(self.factor);
        out[0] = out[0] * if self.has_diagonal { factor * diagonal } else { factor };
        times(columns, out[0])
    }
}

impl<'v, S: Space> Combination<'v, S> {
    /// The part from this column on, its columns, and its start and mask. A column, which is read
    /// anyway, stands in for what is missing.
    #[inline(always)]
    fn part(&self, first: usize) -> (Add, &'v [S::Buffer], [&'v S::Vector; 2]) {
        let group = &self.columns[first..self.columns.len().min(first + GROUP)];
        let multiples = &self.multiples[first..first + group.len()];
        let start = self.start.filter(|_| first == 0);
        let mask = self.mask.filter(|_| first + GROUP >= self.columns.len());
        let add = Add {
            multiples: from_fn(|k| multiples.get(k).copied().unwrap_or(0.0)),
            has_start: start.is_some(),
            has_mask: mask.is_some(),
        };
        (add, group, [start.unwrap_or(&group[0]), mask.unwrap_or(&group[0])])
    }

    /// Adds the groups that start before `end`.
    fn add_parts(&self, space: &S, end: usize, out: &mut S::Vector) -> f64 {
        (0..end).step_by(GROUP).fold(0.0, |_, first| {
            let (add, group, others) = self.part(first);
            sweep(space, add, inputs::<S, { GROUP + 2 }>(group, &others), [out])[0]
        })
    }

    /// Sets `out` to the combination, and returns this rank's share of its square.
    pub fn form(&self, space: &S, out: &mut S::Vector) -> f64 {
        if fuses(space, self.columns) && space.entries_mut(out).is_some() {
            return self.add_parts(space, self.columns.len(), out);
        }
        self.start.inspect(|start| space.combine(out, 1.0, start, 0.0));
        space.add_all(out, &self.multiples[..self.columns.len()], self.columns);
        self.mask.inspect(|mask| mask_off(space, mask, out));
        space.dot(out, out)
    }

    /// Sets `out` to the combination times a factor and a diagonal, and `shares` as [`dots`] would.
    /// The last group is read only once for both. It needs a column, and a space that shows entries.
    pub fn scale_and_dots(
        &self,
        space: &S,
        (factor, diagonal): (f64, Option<&S::Vector>),
        out: &mut S::Vector,
        shares: &mut [f64],
    ) {
        let last = (self.columns.len() - 1) / GROUP * GROUP;
        self.add_parts(space, last, out);
        let (add, group, [start, mask]) = self.part(last);
        let formula = AddAndScale { add, factor, has_diagonal: diagonal.is_some() };
        let others = [start, mask, diagonal.unwrap_or(&group[0])];
        let sums = sweep(space, formula, inputs::<S, { GROUP + 3 }>(group, &others), [out]);
        put(&mut shares[last..self.columns.len()], &sums);
        dots(space, &self.columns[..last], out, shares);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Dense;

    /// Small whole numbers, so that every order of summation gives the same.
    fn numbers(space: &mut Dense, seed: usize) -> crate::Buffer {
        let mut vector = space.allocate().unwrap();
        for (i, x) in vector.iter_mut().enumerate() {
            *x = ((i * i + 3 * seed * i + seed * seed) % 7) as f64 - 3.0;
        }
        vector
    }

    #[test]
    fn groups_give_what_plain_loops_do() {
        let sizes = [0, 3, 8, 21, 20_000].into_iter();
        for (n, count) in sizes.flat_map(|n| [1, 5, 6, 7, 12, 14].map(|count| (n, count))) {
            let space = &mut Dense::new(n);
            let columns: Vec<_> = (0..count).map(|k| numbers(space, k)).collect();
            let [start, mask, diagonal, old] = [15, 16, 17, 18].map(|seed| numbers(space, seed));
            let multiples: Vec<_> = (0..count).map(|k| k as f64 - 2.5).collect();
            let plain_dots =
                |v: &[f64]| columns.iter().map(|x| space.dot(x, v)).collect::<Vec<_>>();
            // The place after the shares belongs to the caller.
            let [mut first, mut second] = [(); 2].map(|()| vec![9.0; count + 1]);
            dots_with_two(space, &columns, (&start, &mut first), (&old, &mut second));
            assert_eq!((&first[..count], first[count]), (&plain_dots(&start)[..], 9.0));
            assert_eq!((&second[..count], second[count]), (&plain_dots(&old)[..], 9.0));
            for choice in 0..8 {
                let given = [&start, &mask, &diagonal];
                let [start, mask, diagonal] =
                    from_fn(|k| (choice >> k & 1 == 1).then_some(&given[k][..]));
                let entry = |i: usize| {
                    let added: f64 = columns.iter().zip(&multiples).map(|(x, a)| a * x[i]).sum();
                    let is_free = mask.is_none_or(|mask| mask[i] != 0.0);
                    if is_free { start.unwrap_or(&old)[i] + added } else { 0.0 }
                };
                let sum = Combination { start, multiples: &multiples, columns: &columns, mask };
                let mut out = old.to_vec();
                let square = sum.form(space, &mut out);
                assert!((0..n).all(|i| out[i] == entry(i)) && square == space.dot(&out, &out));
                out.copy_from_slice(&old);
                sum.scale_and_dots(space, (0.5, diagonal), &mut out, &mut first);
                assert!((0..n).all(|i| out[i] == 0.5 * diagonal.map_or(1.0, |d| d[i]) * entry(i)));
                assert_eq!((&first[..count], first[count]), (&plain_dots(&out)[..], 9.0));
            }
        }
    }
}
