//! The seed of the BFGS matrix: a multiple of the caller's M⁻¹, of I, or of the learnt units.

use super::pairs::Pairs;
use super::units::Units;
use crate::minimize::problem::Problem;
use crate::minimize::vectors::{norm, read, write};
use crate::solver::arithmetic::{agree, allocate, sum};
use crate::solver::{Error, Space};

pub struct Seed<S: Space> {
    /// The multiple of M⁻¹ or I, or `None` while nothing is known.
    multiple: Option<f64>,
    units: Option<Units<S>>,
    /// For products with M⁻¹.
    room: Option<[S::Buffer; 2]>,
}

impl<S: Space> Seed<S> {
    pub fn new() -> Self {
        Self { multiple: None, units: None, room: None }
    }

    pub fn is_blank(&self) -> bool {
        self.multiple.is_none()
    }

    pub fn forget(&mut self) {
        (self.multiple, self.units) = (None, None);
    }

    /// Takes a multiple that no pair has given.
    pub fn assume(&mut self, multiple: f64) {
        (self.multiple, self.units) = (Some(multiple), None);
    }

    /// Takes a measured estimate of the inverse Hessian's diagonal.
    pub fn adopt(&mut self, space: &mut S, entries: S::Buffer) -> Result<(), Error> {
        self.units = Some(Units::measured(space, entries)?);
        Ok(())
    }

    fn units(&self) -> Option<&Units<S>> {
        self.units.as_ref().filter(|units| units.is_useful())
    }

    pub fn uses_units(&self) -> bool {
        self.units().is_some()
    }

    /// The seed as a factor and perhaps a diagonal, unless it takes a product with M⁻¹.
    pub fn scaling(&self, has_metric: bool) -> Option<(f64, Option<&S::Vector>)> {
        match self.units().map(Units::scaled) {
            Some((factor, entries)) => Some((factor, Some(entries))),
            None => (!has_metric).then_some((self.multiple.unwrap_or(1.0), None)),
        }
    }

    /// Multiplies v by the seed. `finite` is any other vector with finite entries.
    pub fn apply(
        &mut self,
        problem: &mut Problem<S>,
        v: &mut S::Vector,
        finite: &S::Vector,
    ) -> Result<(), Error> {
        let multiple = self.multiple.unwrap_or(1.0);
        if let Some((factor, entries)) = self.units().map(Units::scaled) {
            let entries = read(problem.space, entries);
            write(problem.space, v).iter_mut().zip(entries).for_each(|(v, d)| *v *= factor * d);
        } else if problem.has_metric() {
            let [image, _] = self.room(problem.space)?;
            let called = problem.precondition(v, image);
            agree(problem.space, called)?;
            problem.space.combine(v, multiple, image, 0.0);
        } else {
            problem.space.combine(v, 0.0, finite, multiple);
        }
        Ok(())
    }

    fn room(&mut self, space: &mut S) -> Result<&mut [S::Buffer; 2], Error> {
        Ok(match &mut self.room {
            Some(room) => room,
            none => none.insert(allocate(space)?),
        })
    }

    /// Learns from a pair whose ⟨s,y⟩ is `curvature`, and whose y has this size. Returns false if its
    /// scale is out of range.
    pub fn learn(
        &mut self,
        problem: &mut Problem<S>,
        [step, change]: [&S::Vector; 2],
        curvature: f64,
        size: f64,
    ) -> Result<bool, Error> {
        let uniform = curvature / size / size;
        let multiple = if problem.has_metric() {
            uniform / self.weight(problem, Some(change), size)?
        } else {
            uniform
        };
        if multiple.is_normal() || self.is_blank() {
            self.multiple = Some(multiple);
        }
        if self.units.is_none() && problem.shows_entries() && !problem.has_metric() {
            self.units = Some(Units::uniform(problem.space, uniform)?);
        }
        let n = problem.n();
        let in_range = match &mut self.units {
            Some(units) => units.learn(problem.space, n, [step, change], [curvature, uniform])?,
            None => true,
        };
        Ok(in_range && self.multiple.is_some_and(f64::is_normal))
    }

    /// Raises the multiple to that with which the older pairs would have predicted ⟨s,y⟩.
    ///
    /// The usual multiple follows the largest curvature in y, though the pairs know that already. In
    /// function space the rest is far smaller, and would be corrected one direction at a time.
    pub fn widen(
        &mut self,
        problem: &mut Problem<S>,
        pairs: &mut Pairs<S>,
        change: &S::Vector,
        curvature: f64,
    ) -> Result<(), Error> {
        let [rest, _] = self.room(problem.space)?;
        pairs.first_loop(problem.space, change)?.0.form(problem.space, rest);
        let size = norm(problem.space, rest)?;
        let mut multiple = (curvature - pairs.explained()) / size / size;
        if !(multiple > 0.0 && multiple.is_normal() && size.is_normal()) {
            return Ok(());
        }
        if problem.has_metric() {
            multiple /= self.weight(problem, None, size)?;
        }
        if multiple.is_normal() {
            self.multiple = self.multiple.map(|usual| usual.max(multiple));
        }
        Ok(())
    }

    /// ⟨y,M⁻¹y⟩/⟨y,y⟩ on the free variables, where y has this size. `None` is the y in the room.
    fn weight(
        &mut self,
        problem: &mut Problem<S>,
        change: Option<&S::Vector>,
        size: f64,
    ) -> Result<f64, Error> {
        let [image, unit] = self.room(problem.space)?;
        problem.space.combine(unit, 1.0 / size, change.unwrap_or(image), 0.0);
        problem.restrict(unit);
        let called = problem.precondition(unit, image);
        let [weight] = sum(problem.space, called.map(|()| [problem.space.dot(unit, image)]))?;
        if weight < 0.0 { Err(Error::IndefinitePreconditioner) } else { Ok(weight) }
    }
}
