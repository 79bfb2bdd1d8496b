//! The last steps s and the changes y in the gradient over them, and the two loops that make an
//! inverse Hessian of them (Nocedal and Wright, section 7.2).
//!
//! Each loop is done for all pairs at once, with the help of the stored products ⟨sᵢ,yⱼ⟩. So it takes
//! one sum over the ranks, and fewer passes over memory.

use crate::solver::arithmetic::{agree, make_room, sum, sum_in_place};
use crate::solver::{Error, Space};

pub struct Pairs<S: Space> {
    /// The oldest pair comes first.
    steps: Vec<S::Buffer>,
    changes: Vec<S::Buffer>,
    /// ⟨sᵢ,yⱼ⟩ for i ≤ j, with `capacity` places for each j.
    products: Vec<f64>,
    /// Room for a number for each pair, a new pair and the count of failures.
    alpha: Vec<f64>,
    row: Vec<f64>,
    capacity: usize,
}

impl<S: Space> Pairs<S> {
    pub fn new(space: &mut S, capacity: usize) -> Result<Self, Error> {
        let (mut steps, mut changes) = (Vec::new(), Vec::new());
        let [mut products, mut alpha, mut row] = [const { Vec::new() }; 3];
        let has_room = make_room(&mut steps, capacity)
            && make_room(&mut changes, capacity)
            && make_room(&mut products, capacity * capacity)
            && make_room(&mut alpha, capacity + 2)
            && make_room(&mut row, capacity + 2);
        agree(space, has_room.then_some(()).ok_or(Error::OutOfMemory))?;
        alpha.resize(capacity + 2, 0.0);
        row.resize(capacity + 2, 0.0);
        Ok(Self { steps, changes, products, alpha, row, capacity })
    }

    pub fn clear(&mut self) {
        self.steps.clear();
        self.changes.clear();
        self.products.clear();
    }

    /// The ⟨s,y⟩ of a new pair, or `None` if it shows no positive curvature and is of no use.
    pub fn appraise(
        &mut self,
        space: &mut S,
        step: &S::Vector,
        change: &S::Vector,
    ) -> Result<Option<f64>, Error> {
        let count = self.steps.len();
        self.row[count] = space.dot(step, change);
        dots(space, &self.steps, change, &mut self.row[..count + 2])?;
        let curvature = self.row[count];
        let is_finite = self.row[..count].iter().all(|product| product.is_finite());
        Ok((curvature > 0.0 && curvature.is_normal() && is_finite).then_some(curvature))
    }

    /// Stores the pair that was appraised last, and gives back spare vectors for its own.
    pub fn push(
        &mut self,
        space: &mut S,
        step: &mut S::Buffer,
        change: &mut S::Buffer,
    ) -> Result<(), Error> {
        let count = self.steps.len();
        let dropped = usize::from(!self.grow(space)?);
        if dropped == 1 {
            self.steps.rotate_left(1);
            self.changes.rotate_left(1);
            // Each product moves up by one row and left by one column.
            self.products.copy_within((self.capacity + 1).min(count * self.capacity).., 0);
        }
        let last = count - dropped;
        std::mem::swap(&mut self.steps[last], step);
        std::mem::swap(&mut self.changes[last], change);
        self.products[last * self.capacity..][..=last].copy_from_slice(&self.row[dropped..=count]);
        Ok(())
    }

    /// Adds a place for a pair, if the capacity and the memory of every rank allow.
    fn grow(&mut self, space: &mut S) -> Result<bool, Error> {
        if self.steps.len() == self.capacity {
            return Ok(false);
        }
        let pair = space.allocate().zip(space.allocate());
        if self.steps.is_empty() {
            agree(space, pair.as_ref().map(drop).ok_or(Error::OutOfMemory))?;
        }
        let [lacking] = sum(space, Ok([f64::from(pair.is_none())]))?;
        let Some((step, change)) = pair.filter(|_| lacking == 0.0) else {
            return Ok(false);
        };
        self.steps.push(step);
        self.changes.push(change);
        self.products.resize(self.steps.len() * self.capacity, 0.0);
        Ok(true)
    }

    /// The first loop, from the newest pair to the oldest: `product` = v − Σ αᵢ·yᵢ.
    pub fn first_loop(
        &mut self,
        space: &mut S,
        v: &S::Vector,
        product: &mut S::Vector,
    ) -> Result<(), Error> {
        let (count, alpha) = (self.steps.len(), &mut self.alpha);
        dots(space, &self.steps, v, &mut alpha[..=count])?;
        for (j, row) in self.products.chunks_exact(self.capacity).enumerate().rev() {
            let newest = alpha[j] / row[j];
            alpha[..j].iter_mut().zip(row).for_each(|(older, product)| *older -= newest * product);
            alpha[j] = -newest;
        }
        space.combine(product, 1.0, v, 0.0);
        space.add_all(product, &alpha[..count], &self.changes);
        Ok(())
    }

    /// The second loop, from the oldest pair to the newest: `product` += Σ (αⱼ − βⱼ)·sⱼ.
    pub fn second_loop(&mut self, space: &mut S, product: &mut S::Vector) -> Result<(), Error> {
        let (count, weight) = (self.steps.len(), &mut self.row);
        dots(space, &self.changes, product, &mut weight[..=count])?;
        for (j, row) in self.products.chunks_exact(self.capacity).enumerate() {
            let older: f64 =
                weight[..j].iter().zip(row).map(|(weight, product)| weight * product).sum();
            weight[j] = -self.alpha[j] - (weight[j] + older) / row[j];
        }
        space.add_all(product, &weight[..count], &self.steps);
        Ok(())
    }
}

/// Puts the dot product of v with each vector first in `sums`, and sums those over the ranks.
fn dots<S: Space>(
    space: &mut S,
    vectors: &[S::Buffer],
    v: &S::Vector,
    sums: &mut [f64],
) -> Result<(), Error> {
    sums.iter_mut().zip(vectors).for_each(|(dot, vector)| *dot = space.dot(vector, v));
    sum_in_place(space, sums, &mut None)
}
