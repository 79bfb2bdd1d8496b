//! The vectors of one Krylov space.
//!
//! The basis is kept as the gradients gⱼ = Mqⱼ/cⱼ. Each is written straight into its place, so
//! storing it costs no pass over memory, and a combination of them gives both Ms and s. Gradients
//! beyond the budget take turns in two places, and are computed again from the recorded steps.

use super::operators::Operators;
use super::{Error, Space};

pub const HESSIAN_PRODUCT: &str = "a product with the Hessian";
pub const PRECONDITIONER_PRODUCT: &str = "a product with the Hessian or the preconditioner";

/// The coefficients of step j, with v = M⁻¹gⱼ.
#[derive(Clone, Copy)]
pub struct Step {
    /// p = turn[0]·v + turn[1]·p.
    pub turn: [f64; 2],
    pub update: Update,
    /// cⱼ, with qⱼ = cⱼv.
    pub to_column: f64,
}

#[derive(Clone, Copy)]
pub enum Update {
    /// gⱼ₊₁ = gⱼ + αHp.
    Cg(f64),
    /// gⱼ₊₁ = Hp + a·gⱼ + b·gⱼ₋₁.
    Lanczos(f64, f64),
}

pub struct Basis<S: Space> {
    pub steps: Vec<Step>,
    /// How many gradients keep their place.
    pub kept: usize,
    pub reorthogonalize: bool,

    gradients: Vec<S::Buffer>,
    /// p and Hp; with a preconditioner also v.
    work: Vec<S::Buffer>,
    overlaps: Vec<f64>,
}

impl<S: Space> Basis<S> {
    pub fn new() -> Self {
        let (steps, gradients, work, overlaps) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        Self { steps, kept: 1, reorthogonalize: false, gradients, work, overlaps }
    }

    /// Forgets the space, and allocates what a new one starts with.
    pub fn reset(&mut self, ops: &mut Operators<S>) -> Result<(), Error> {
        self.steps.clear();
        let count = 2 + usize::from(ops.preconditioner.is_some());
        self.work.truncate(count);
        ops.fill(&mut self.work, count)?;
        ops.fill(&mut self.gradients, 1)
    }

    /// Sets how many gradients to keep, and frees the rest.
    pub fn keep(&mut self, count: usize) {
        self.kept = count.max(1);
        self.gradients.truncate(self.kept.saturating_add(2));
    }

    /// Frees the places that an earlier, longer solve left, and says how many are in use.
    pub fn trim(&mut self) -> usize {
        self.gradients.truncate(self.steps.len() + 1);
        self.gradients.len()
    }

    /// Allocates for the next step.
    pub fn reserve(&mut self, ops: &mut Operators<S>) -> Result<(), Error> {
        let next = self.steps.len() + 1;
        self.overlaps.clear();
        let overlaps = if self.reorthogonalize { next + 1 } else { 0 };
        ops.allocated(
            self.steps.try_reserve(1).is_ok() && self.overlaps.try_reserve(overlaps).is_ok(),
        )?;
        let count = self.place(next) + 1;
        ops.fill(&mut self.gradients, count)
    }

    fn place(&self, j: usize) -> usize {
        if j < self.kept { j } else { self.kept + (j - self.kept) % 2 }
    }

    pub fn gradient(&self, j: usize) -> &S::Vector {
        &self.gradients[self.place(j)]
    }

    pub fn first_gradient_mut(&mut self) -> &mut S::Vector {
        &mut self.gradients[0]
    }

    pub fn direction(&self) -> &S::Vector {
        &self.work[0]
    }

    /// A vector that holds nothing between steps.
    pub fn scratch(&mut self) -> &mut S::Vector {
        &mut self.work[1]
    }

    /// Sets v = M⁻¹gⱼ. With a preconditioner, returns this rank's ⟨v,gⱼ⟩.
    pub fn precondition(&mut self, ops: &mut Operators<S>, j: usize) -> Result<Option<f64>, Error> {
        let g = &self.gradients[self.place(j)];
        let Some(v) = self.work.get_mut(2) else { return Ok(None) };
        ops.precondition(g, v)?;
        Ok(Some(ops.space.dot(v, g)))
    }

    /// Turns p, given v = M⁻¹gⱼ. In CG, `moved` is an s that first gets α·p added.
    pub fn turn(
        &mut self,
        space: &S,
        j: usize,
        turn: [f64; 2],
        moved: Option<(&mut S::Vector, f64)>,
    ) {
        let g = &*self.gradients[self.place(j)];
        let [p, _, rest @ ..] = &mut self.work[..] else { return };

        let v = rest.first().map_or(g, |v| v);
        match moved {
            Some(moved) => space.step_and_turn(moved, (p, turn[1]), v),
            None => space.combine(p, turn[0], v, turn[1]),
        }
    }

    /// Sets Hp.
    pub fn multiply(&mut self, ops: &mut Operators<S>) -> Result<(), Error> {
        let [p, hp, ..] = &mut self.work[..] else { return Ok(()) };
        ops.hessian(p, hp)
    }

    /// This rank's ⟨p,Hp⟩.
    pub fn curvature(&self, space: &S) -> f64 {
        space.dot(&self.work[0], &self.work[1])
    }

    /// Does the recorded update of step j, given Hp. Returns this rank's ⟨v,gⱼ₊₁⟩.
    pub fn extend(&mut self, ops: &mut Operators<S>, j: usize) -> Result<f64, Error> {
        let (old, new) = (self.place(j), self.place(j + 1));
        if let (Update::Lanczos(_, b), 1..) = (self.steps[j].update, j) {
            let older = &self.gradients[self.place(j - 1)];
            ops.space.combine(&mut self.work[1], b, older, 1.0);
        }
        let (low, high) = self.gradients.split_at_mut(old.max(new));
        let (g, out) =
            if old < new { (&low[old], &mut high[0]) } else { (&high[0], &mut low[new]) };
        let square = match self.steps[j].update {
            Update::Cg(alpha) => ops.space.add_and_square(out, g, alpha, &self.work[1]),
            Update::Lanczos(a, _) => ops.space.add_and_square(out, &self.work[1], a, g),
        };
        let product = self.precondition(ops, j + 1)?.unwrap_or(square);
        if self.reorthogonalize { self.orthogonalize(ops, j + 1) } else { Ok(product) }
    }

    /// One round of classical Gram-Schmidt of gⱼ against the gradients kept.
    fn orthogonalize(&mut self, ops: &mut Operators<S>, j: usize) -> Result<f64, Error> {
        let (count, place) = (j.min(self.kept), self.place(j));
        let (earlier, rest) = self.gradients.split_at_mut(place);
        let (earlier, g) = (&earlier[..count], &mut rest[0]);
        let v = self.work.get(2).unwrap_or(g);
        self.overlaps.clear();
        self.overlaps.extend(earlier.iter().map(|earlier| ops.space.dot(earlier, v)).chain([0.0]));
        ops.sum_slice(&mut self.overlaps, PRECONDITIONER_PRODUCT)?;
        let weight =
            |l: usize| -self.overlaps[l] * self.steps[l].to_column * self.steps[l].to_column;
        add_columns(ops.space, g, earlier, 0, weight);
        let product = self.precondition(ops, j)?;
        Ok(product.unwrap_or_else(|| ops.space.dot(self.gradient(j), self.gradient(j))))
    }

    /// Sets `out` = Σ hⱼ·Mqⱼ. A second pass leaves every vector as the first did.
    pub fn combine(
        &mut self,
        ops: &mut Operators<S>,
        h: &[f64],
        out: &mut S::Vector,
    ) -> Result<(), Error> {
        let weight = |steps: &[Step], j: usize| h[j] * steps[j].to_column;
        let stored = h.len().min(self.kept);
        ops.space.combine(out, weight(&self.steps, 0), &self.gradients[0], 0.0);
        add_columns(ops.space, out, &self.gradients[..stored], 1, |j| weight(&self.steps, j));
        if stored == h.len() {
            return Ok(());
        }
        for j in 0..h.len() {
            if j < self.kept {
                self.precondition(ops, j)?;
            } else {
                ops.space.combine(out, weight(&self.steps, j), self.gradient(j), 1.0);
            }
            self.turn(ops.space, j, self.steps[j].turn, None);
            if j + 1 >= self.kept {
                self.multiply(ops)?;
                self.extend(ops, j)?;
            }
        }
        Ok(())
    }
}

/// y += Σ weight(j)·columns[j] for j from `first`, four columns to a pass.
fn add_columns<S: Space>(
    space: &S,
    y: &mut S::Vector,
    columns: &[S::Buffer],
    first: usize,
    weight: impl Fn(usize) -> f64,
) {
    let fours = columns[first..].chunks_exact(4);
    for (j, x) in (first..).step_by(4).zip(fours.clone()) {
        let a = [weight(j), weight(j + 1), weight(j + 2), weight(j + 3)];
        space.add_four(y, a, [&x[0], &x[1], &x[2], &x[3]]);
    }
    for (j, x) in (columns.len() - fours.remainder().len()..).zip(fours.remainder()) {
        space.combine(y, weight(j), x, 1.0);
    }
}
