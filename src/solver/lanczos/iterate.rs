//! The vectors of the iterate of conjugate gradients, whose scalars are in `interior.rs`.
//!
//! A column is added to the iterate before the basis drops it, so that an interior solve needs no
//! second pass.

use super::basis::Basis;
use super::interior::Interior;
use crate::solver::operators::Operators;
use crate::solver::{Error, Space};

pub struct Iterate<S: Space> {
    /// Ms without its last term, and Mp.
    vectors: Vec<S::Buffer>,
    /// How many columns have been added.
    columns: usize,
}

impl<S: Space> Iterate<S> {
    pub fn new() -> Self {
        Self { vectors: Vec::new(), columns: 0 }
    }

    pub fn reset(&mut self) {
        self.columns = 0;
    }

    pub fn columns(&self) -> usize {
        self.columns
    }

    /// Adds the stored columns that are missing, and then the newest row's if that comes next.
    pub fn catch_up(
        &mut self,
        ops: &mut Operators<S>,
        basis: &Basis<S>,
        interior: &Interior,
    ) -> Result<(), Error> {
        self.add_stored(ops, basis, interior)?;
        if self.columns + 1 == interior.rows() {
            self.add_columns(ops, basis, interior, interior.rows())?;
        }
        Ok(())
    }

    /// Adds the stored columns that are missing.
    pub fn add_stored(
        &mut self,
        ops: &mut Operators<S>,
        basis: &Basis<S>,
        interior: &Interior,
    ) -> Result<(), Error> {
        let end = interior.rows().min(basis.kept());
        if self.columns < end { self.add_columns(ops, basis, interior, end) } else { Ok(()) }
    }

    /// Adds the missing columns before `end`.
    pub fn add_columns(
        &mut self,
        ops: &mut Operators<S>,
        basis: &Basis<S>,
        interior: &Interior,
        end: usize,
    ) -> Result<(), Error> {
        debug_assert!(self.columns < end && end <= interior.rows());
        if self.columns == 0 {
            ops.fill(&mut self.vectors, 2)?;
            ops.agree()?;
        }
        let [s, p] = &mut self.vectors[..] else { return Err(Error::OutOfMemory) };
        if self.columns == 0 {
            ops.space.combine(s, 0.0, basis.column(0), 0.0);
            ops.space.combine(p, -1.0, basis.column(0), 0.0);
        }
        let new = self.columns.max(1)..end;
        if !new.is_empty() {
            ops.space.step_and_turn_all((s, p), &interior.turns()[new.clone()], basis.columns(new));
        }
        self.columns = end;
        Ok(())
    }

    /// Sets `dual` to Ms, in the interior's unit.
    pub fn write(&self, space: &S, interior: &Interior, dual: &mut S::Vector) {
        space.combine(dual, 1.0, &self.vectors[0], 0.0);
        space.combine(dual, interior.last_step(), &self.vectors[1], 1.0);
    }
}
