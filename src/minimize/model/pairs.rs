//! The last steps s and the changes y in the gradient over them, and the two loops that make an
//! inverse Hessian of them (Nocedal and Wright, section 7.2).
//!
//! Each loop is done for all pairs at once, with the help of the stored products ⟨sᵢ,yⱼ⟩. So it takes
//! one sum over the ranks. A new pair's products wait for the first loop, which reads the steps
//! anyway.

use crate::solver::arithmetic::{agree, make_room, sum, sum_in_place};
use crate::solver::columns::{Combination, dots, dots_with_two};
use crate::solver::{Error, Space};

pub struct Pairs<S: Space> {
    /// The oldest pair comes first.
    steps: Vec<S::Buffer>,
    changes: Vec<S::Buffer>,
    /// Rows of `capacity` places. ⟨sᵢ,yⱼ⟩ for i < j is in both row i and row j, so that each loop
    /// goes along rows. The diagonal has 1/⟨sᵢ,yᵢ⟩.
    products: Vec<f64>,
    /// Whether the newest pair's products with the older ones are still to be taken.
    is_pending: bool,
    /// Room for two numbers for each pair, and the count of failures.
    numbers: Vec<f64>,
    capacity: usize,
}

impl<S: Space> Pairs<S> {
    pub fn new(space: &mut S, capacity: usize) -> Result<Self, Error> {
        let (mut steps, mut changes) = (Vec::new(), Vec::new());
        let (mut products, mut numbers) = (Vec::new(), Vec::new());
        let has_room = make_room(&mut steps, capacity)
            && make_room(&mut changes, capacity)
            && make_room(&mut products, capacity * capacity)
            && make_room(&mut numbers, 2 * capacity + 1);
        agree(space, has_room.then_some(()).ok_or(Error::OutOfMemory))?;
        numbers.resize(2 * capacity + 1, 0.0);
        Ok(Self { steps, changes, products, is_pending: false, numbers, capacity })
    }

    pub fn clear(&mut self) {
        self.steps.clear();
        self.changes.clear();
        self.products.clear();
        self.is_pending = false;
    }

    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// Stores a pair with a positive ⟨s,y⟩, and gives back spare vectors for its own.
    pub fn push(
        &mut self,
        space: &mut S,
        [step, change]: [&mut S::Buffer; 2],
        curvature: f64,
    ) -> Result<(), Error> {
        if let Some(newest) = self.changes.last().filter(|_| self.is_pending) {
            let count = self.steps.len();
            dots(space, &self.steps, newest, &mut self.numbers[count..]);
            sum_in_place(space, &mut self.numbers[count..=2 * count], &mut None)?;
            self.store_products();
        }
        if !self.grow(space, step)? {
            self.steps.rotate_left(1);
            self.changes.rotate_left(1);
            // Each product moves up by one row and left by one column.
            let first = (self.capacity + 1).min(self.products.len());
            self.products.copy_within(first.., 0);
        }
        let last = self.steps.len() - 1;
        std::mem::swap(&mut self.steps[last], step);
        std::mem::swap(&mut self.changes[last], change);
        self.products[last * self.capacity + last] = 1.0 / curvature;
        self.is_pending = last > 0;
        Ok(())
    }

    /// Takes the newest y's products with the steps from the second half of the numbers.
    fn store_products(&mut self) {
        let count = self.steps.len();
        for (i, &product) in self.numbers[count..2 * count - 1].iter().enumerate() {
            self.products[(count - 1) * self.capacity + i] = product;
            self.products[i * self.capacity + count - 1] = product;
        }
        self.is_pending = false;
    }

    /// Adds a place for a pair, if the capacity and the memory of every rank allow. `spare` is a
    /// vector that the last push gave back.
    fn grow(&mut self, space: &mut S, spare: &S::Buffer) -> Result<bool, Error> {
        let wanted = 2 * (self.capacity - self.steps.len());
        if wanted == 0 {
            return Ok(false);
        }
        let pair = space
            .allocate_beside(spare, wanted)
            .and_then(|step| space.allocate_beside(&step, wanted - 1).map(|change| (step, change)));
        let [lacking] = sum(space, Ok([f64::from(pair.is_none())]))?;
        let fault = if pair.is_none() { Error::OutOfMemory } else { Error::OtherRank };
        let Some((step, change)) = pair.filter(|_| lacking == 0.0) else {
            return if self.steps.is_empty() { Err(fault) } else { Ok(false) };
        };
        self.steps.push(step);
        self.changes.push(change);
        self.products.resize(self.steps.len() * self.capacity, 0.0);
        Ok(true)
    }

    /// The first loop, from the newest pair to the oldest. It gives v − Σ αᵢ·yᵢ, and the place for
    /// this rank's shares of each ⟨yᵢ,r⟩, where r is that vector times the seed.
    pub fn first_loop<'v>(
        &'v mut self,
        space: &mut S,
        v: &'v S::Vector,
    ) -> Result<(Combination<'v, S>, &'v mut [f64]), Error> {
        let count = self.steps.len();
        if let Some(newest) = self.changes.last().filter(|_| self.is_pending) {
            let (with_v, with_newest) = self.numbers.split_at_mut(count);
            dots_with_two(space, &self.steps, (v, with_v), (newest, with_newest));
            sum_in_place(space, &mut self.numbers[..=2 * count], &mut None)?;
            self.store_products();
        } else {
            dots(space, &self.steps, v, &mut self.numbers);
            sum_in_place(space, &mut self.numbers[..=count], &mut None)?;
        }
        let (multiples, shares) = self.numbers.split_at_mut(count);
        for i in (0..count).rev() {
            let row = &self.products[i * self.capacity..][i..count];
            // The multiple that was found last comes last, so that the other terms need not wait.
            let newer = multiples[i + 1..].iter().zip(&row[1..]).rev();
            multiples[i] = -row[0] * newer.fold(multiples[i], |sum, (a, sy)| sum + a * sy);
        }
        Ok((Combination { start: Some(v), multiples, columns: &self.changes, mask: None }, shares))
    }

    /// The part of ⟨v,B⁻¹v⟩ that does not depend on the seed, for the v of the last first loop.
    pub fn explained(&self) -> f64 {
        let diagonal = self.products.iter().step_by(self.capacity + 1);
        self.numbers.iter().zip(diagonal).map(|(alpha, inverse)| alpha / inverse * alpha).sum()
    }

    /// Fills that place, for a caller that has not done so while it formed r.
    pub fn take_shares(&mut self, space: &S, r: &S::Vector) {
        dots(space, &self.changes, r, &mut self.numbers[self.changes.len()..]);
    }

    /// The second loop, from the oldest pair to the newest. It gives r + Σ (αⱼ − βⱼ)·sⱼ.
    pub fn second_loop(&mut self, space: &mut S) -> Result<Combination<'_, S>, Error> {
        let count = self.steps.len();
        let (minus_alpha, multiples) = self.numbers.split_at_mut(count);
        sum_in_place(space, &mut multiples[..=count], &mut None)?;
        for (j, minus_alpha) in minus_alpha.iter().enumerate() {
            let row = &self.products[j * self.capacity..][..=j];
            let older = multiples[..j].iter().zip(row);
            multiples[j] =
                -minus_alpha - row[j] * older.fold(multiples[j], |sum, (a, sy)| sum + a * sy);
        }
        Ok(Combination { start: None, multiples, columns: &self.steps, mask: None })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Buffer, Dense};

    /// Algorithm 7.4 of Nocedal and Wright, with I as the seed.
    fn textbook(space: &Dense, pairs: &[[Vec<f64>; 2]], v: &[f64]) -> Vec<f64> {
        let (mut r, mut alphas) = (v.to_vec(), Vec::new());
        for [s, y] in pairs.iter().rev() {
            alphas.push(space.dot(s, &r) / space.dot(s, y));
            space.combine(&mut r, -alphas[alphas.len() - 1], y, 1.0);
        }
        for ([s, y], alpha) in pairs.iter().zip(alphas.iter().rev()) {
            let beta = space.dot(y, &r) / space.dot(s, y);
            space.combine(&mut r, alpha - beta, s, 1.0);
        }
        r
    }

    #[test]
    fn the_loops_give_the_textbook_product_with_the_newest_pairs() {
        // With a period above 1, pairs are pushed while the products of others still wait.
        for (capacity, period) in [(1, 1), (6, 1), (6, 3), (14, 1), (14, 2)] {
            let space = &mut Dense::new(21);
            let (mut pairs, mut all) = (Pairs::new(space, capacity).unwrap(), Vec::new());
            let [mut s, mut y, mut v, mut r]: [Buffer; 4] =
                std::array::from_fn(|_| space.allocate().unwrap());
            for k in 0..30 {
                space.randomize(&mut s, k);
                space.randomize(&mut y, 100 + k);
                space.combine(&mut y, 2.0, &s, 1.0);
                all.push([s.to_vec(), y.to_vec()]);
                let curvature = space.dot(&s, &y);
                pairs.push(space, [&mut s, &mut y], curvature).unwrap();
                for seed in (0..2).filter(|_| k % period == 0) {
                    space.randomize(&mut v, 200 + seed);
                    pairs.first_loop(space, &v).unwrap().0.form(space, &mut r);
                    pairs.take_shares(space, &r);
                    pairs.second_loop(space).unwrap().form(space, &mut r);
                    let expected = textbook(space, &all[all.len().saturating_sub(capacity)..], &v);
                    assert!(r.iter().zip(expected).all(|(r, exact)| (r - exact).abs() < 1e-12));
                }
            }
        }
    }
}
