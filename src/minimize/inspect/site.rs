//! The objective along a line from a point, within the bounds and over all ranks.

use crate::minimize::{Objective, Options};
use crate::solver::arithmetic::{agree, allocate, blame, sum};
use crate::solver::{Error, Space};

/// A smaller entry of x may be a zero with rounding errors, so it says nothing of its units.
const NEGLIGIBLE: f64 = 1e-12;
/// The least [`Segment::near`].
const NEAREST: f64 = 1e-4;
/// The least move of a variable at that t, unless the variable is smaller still.
const LEAST_NEAR: f64 = 1e-8;

/// A point at which to examine the objective.
#[derive(Debug)]
pub struct Place<'a, V: ?Sized = [f64]> {
    x: &'a V,
    pub(crate) bounds: [Option<&'a [f64]>; 2],
    offset: usize,
}

impl<'a, V: ?Sized> Place<'a, V> {
    /// The point x, without bounds.
    pub fn at(x: &'a V) -> Self {
        Self { x, bounds: [None; 2], offset: 0 }
    }

    /// Moves the point into `lower` ≤ x ≤ `upper`, and keeps every evaluation there.
    #[must_use]
    pub fn within(self, lower: &'a [f64], upper: &'a [f64]) -> Self {
        Self { bounds: [Some(lower), Some(upper)], ..self }
    }

    /// Gives the position of this rank's first entry in the whole vector, on a distributed space.
    #[must_use]
    pub fn with_offset(self, offset: usize) -> Self {
        Self { offset, ..self }
    }

    fn range(&self, index: usize) -> [f64; 2] {
        let [lower, upper] = self.bounds.map(|side| side.map(|side| side[index]));
        [lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY)]
    }

    fn check(&self, space: &impl Space<Vector = V>) -> Result<(), Error> {
        if !space.contains(self.x) {
            return Err(Error::InvalidInput("x has the wrong size"));
        }
        let Some(x) = space.entries(self.x) else {
            let hidden = Error::InvalidInput("bounds need a vector space that shows its entries");
            return if self.bounds == [None; 2] { Ok(()) } else { Err(hidden) };
        };
        if !x.iter().all(|x| x.is_finite()) {
            return Err(Error::InvalidInput("x is not finite"));
        }
        if let Some(side) = self.bounds.into_iter().flatten().find(|side| side.len() != x.len()) {
            let index = side.len().min(x.len());
            return Err(Error::InvalidBound { index, fault: "do not match the variables" });
        }
        let is_empty = |&index: &usize| {
            let [lower, upper] = self.range(index);
            !(lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY)
        };
        let fault = "allow no finite value";
        (0..x.len())
            .find(is_empty)
            .map_or(Ok(()), |index| Err(Error::InvalidBound { index, fault }))
    }
}

/// One of this rank's variables.
#[derive(Clone, Copy)]
pub struct Coordinate {
    /// Its position on this rank, and in the whole vector.
    pub local: usize,
    pub index: usize,
    x: f64,
    range: [f64; 2],
}

impl Coordinate {
    pub fn is_free(&self) -> bool {
        self.range[0] < self.x && self.x < self.range[1]
    }

    pub fn shows_units(&self) -> bool {
        self.x.abs() >= NEGLIGIBLE
    }

    /// A first guess at the distance over which f changes notably.
    pub fn size(&self) -> f64 {
        if self.shows_units() { self.x.abs() } else { 1.0 }
    }

    fn room(&self, sign: f64) -> f64 {
        if sign > 0.0 { self.range[1] - self.x } else { self.x - self.range[0] }
    }

    /// A move of this length, or as much of it as there is room for. It leads away from zero if it
    /// can, since that is where the domain of f most often ends.
    pub fn stride(&self, length: f64) -> f64 {
        let outwards = if self.x < 0.0 { -1.0 } else { 1.0 };
        let [out, back] = [outwards, -outwards].map(|sign| length.min(self.room(sign)));
        if out >= back { outwards * out } else { -outwards * back }
    }
}

/// What is observed along a line.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    Value,
    /// The product of the gradient with the line's direction.
    Slope,
    /// Each of this rank's entries of the gradient.
    Gradient,
}

/// The line x + t·`direction`, which stays within the bounds up to t = 1 at least.
#[derive(Clone, Copy)]
pub struct Segment {
    /// The factor by which the direction was stretched.
    pub stretch: f64,
    /// The t at which the move is as large as x, or as 1 if that is larger.
    pub far: f64,
    /// A small t, in case most of x is only an offset. The steps made from it still show in a sum
    /// with numbers of size 1.
    pub near: f64,
}

pub struct Site<'a, S: Space> {
    pub(super) space: &'a mut S,
    pub(super) objective: &'a mut dyn Objective<S::Vector>,
    pub(super) x: S::Buffer,
    pub(super) direction: S::Buffer,
    /// The gradient at x, and at the last point on the line.
    pub(super) origin: S::Buffer,
    pub(super) gradient: S::Buffer,
    pub(super) value: f64,
    pub(super) precision: f64,
    pub(super) noise: f64,
    /// The number of variables, if they are visible and the ranks' offsets number them.
    pub(super) count: Option<usize>,
    pub(super) has_bounds: bool,
    /// Whether a value precedes each gradient, as a run with a Hessian promises.
    pub(super) keeps_order: bool,
    place: Place<'a, S::Vector>,
    point: S::Buffer,
    ranks: f64,
}

impl<'a, S: Space> Site<'a, S> {
    /// Calls nothing of the objective's.
    pub fn new(
        space: &'a mut S,
        objective: &'a mut dyn Objective<S::Vector>,
        options: &Options,
        place: Place<'a, S::Vector>,
    ) -> Result<Self, Error> {
        let len = space.entries(place.x).map_or(0.0, |x| x.len() as f64);
        let positions = len * (place.offset as f64 + (len - 1.0) / 2.0);
        let bounded = f64::from(place.bounds != [None; 2]);
        let shares = [1.0, len, positions, bounded, options.precision, options.noise];
        let checked = options.check().and_then(|()| place.check(space));
        let [ranks, len, positions, bounded, precision, noise] =
            sum(space, checked.map(|()| shares))?;
        let [mut x, direction, origin, gradient, point] = allocate(space)?;
        space.combine(&mut x, 1.0, place.x, 0.0);
        let mut visible = false;
        if let Some(x) = space.entries_mut(&mut x) {
            visible = true;
            for (index, x) in x.iter_mut().enumerate() {
                let [lower, upper] = place.range(index);
                *x = x.clamp(lower, upper);
            }
        } else if space.entries(place.x).is_some() {
            return Err(Error::InvalidInput("the vector space has entries but no entries_mut"));
        }
        let misplaced = (positions - len * (len - 1.0) / 2.0).abs();
        let is_numbered = visible && misplaced <= ranks * f64::EPSILON * positions;
        Ok(Self {
            space,
            objective,
            x,
            direction,
            origin,
            gradient,
            value: f64::NAN,
            // The means have the same bits on every rank.
            precision: precision / ranks,
            noise: noise / ranks,
            count: is_numbered.then_some(len as usize),
            has_bounds: bounded > 0.0,
            keeps_order: true,
            place,
            point,
            ranks,
        })
    }

    #[cfg(feature = "capi")]
    pub fn space(&mut self) -> &mut S {
        self.space
    }

    /// Whether the ranks have something. They must agree.
    pub(super) fn have(&mut self, has: bool, differ: &'static str) -> Result<bool, Error> {
        let [count] = sum(self.space, Ok([has.into()]))?;
        (count == 0.0 || count == self.ranks).then_some(has).ok_or(Error::InvalidInput(differ))
    }

    pub(super) fn has_gradient(&mut self) -> Result<bool, Error> {
        self.have(self.objective.has_gradient(), "the ranks differ in having a gradient")
    }

    /// Evaluates the objective at x. Returns the name of what is not finite there, if anything.
    pub(super) fn settle(&mut self) -> Result<Option<&'static str>, Error> {
        let with_gradient = self.has_gradient()?;
        self.space.combine(&mut self.point, 1.0, &self.x, 0.0);
        self.value = self.evaluate(with_gradient)?;
        if !self.value.is_finite() {
            return Ok(Some("f"));
        }
        if !with_gradient {
            return Ok(None);
        }
        std::mem::swap(&mut self.origin, &mut self.gradient);
        Ok((!is_finite(self.space, &self.origin)?).then_some("the gradient"))
    }

    /// Announces x to the objective, and learns whether it has a Hessian.
    pub(super) fn renew(&mut self) -> Result<bool, Error> {
        agree(self.space, self.objective.renew(&self.x).map_err(blame("renewal")))?;
        self.space.combine(&mut self.direction, 0.0, &self.x, 0.0);
        let product = self.objective.hessian(&self.x, &self.direction, &mut self.gradient);
        let has = product.is_some();
        agree(self.space, product.unwrap_or(Ok(())).map_err(blame("Hessian")))?;
        self.have(has, "the ranks differ in having a Hessian")
    }

    /// Multiplies `direction` by the objective's Hessian.
    pub(super) fn multiply(&mut self, product: &mut S::Vector) -> Result<(), Error> {
        let gone = Error::InvalidInput("the objective no longer has a Hessian");
        let called = self.objective.hessian(&self.x, &self.direction, product).ok_or(gone);
        agree(self.space, called.and_then(|called| called.map_err(blame("Hessian"))))
    }

    /// This rank's entries of a vector; none if the space hides them.
    pub(super) fn read<'v>(&self, vector: &'v S::Vector) -> &'v [f64] {
        self.space.entries(vector).unwrap_or_default()
    }

    pub(super) fn variables(&self) -> impl Iterator<Item = Coordinate> {
        variables(&self.place, self.read(&self.x))
    }

    /// Changes each visible entry of a vector.
    pub(super) fn edit(&self, vector: &mut S::Vector, entry: impl Fn(Coordinate, f64) -> f64) {
        let entries = self.space.entries_mut(vector).unwrap_or_default();
        for (variable, old) in self.variables().zip(entries) {
            *old = entry(variable, *old);
        }
    }

    /// Sets each entry of `direction`.
    pub(super) fn point_along(&mut self, entry: impl Fn(Coordinate) -> f64) {
        let direction = self.space.entries_mut(&mut self.direction).unwrap_or_default();
        let x = self.space.entries(&self.x).unwrap_or_default();
        for (variable, direction) in variables(&self.place, x).zip(direction) {
            *direction = entry(variable);
        }
    }

    /// Stretches `direction` to the size of the variables that it moves, or to the room that they
    /// have. `None` if it is zero.
    pub(super) fn aim(&mut self) -> Result<Option<Segment>, Error> {
        let (mut size, mut far, mut count) = (0.0, 0.0, 0.0);
        for (variable, _) in self.moves() {
            size += variable.size().powi(2);
            count += 1.0;
            far += variable.size().max(1.0).powi(2);
        }
        let is_hidden = self.space.entries(&self.x).is_none();
        if is_hidden {
            size = self.space.dot(&self.x, &self.x);
        }
        let square = self.space.dot(&self.direction, &self.direction);
        let [square, mut size, mut far, count] = sum(self.space, Ok([square, size, far, count]))?;
        if is_hidden {
            far = size.max(1.0);
            size = if size.sqrt() < NEGLIGIBLE { 1.0 } else { size };
        }
        let mut stretch = size.sqrt() / square.sqrt();
        let excess = self.moves().map(|(variable, d)| stretch * d.abs() / variable.room(d));
        let excess = excess.filter(|&excess| excess > 1.0).map(|excess| excess * excess).sum();
        stretch /= sum(self.space, Ok([excess]))?[0].sqrt().max(1.0);
        if !(stretch > 0.0 && stretch.is_finite()) {
            return Ok(None);
        }
        self.space.combine(&mut self.direction, 0.0, &self.x, stretch);
        let length = stretch * square.sqrt();
        let near = if is_hidden { 1.0 } else { LEAST_NEAR * count.sqrt() / length };
        Ok(Some(Segment { stretch, far: far.sqrt() / length, near: near.clamp(NEAREST, 1.0) }))
    }

    fn moves(&self) -> impl Iterator<Item = (Coordinate, f64)> {
        self.variables().zip(self.read(&self.direction).iter().copied()).filter(|m| m.1 != 0.0)
    }

    /// Whether the line is still within the bounds at t.
    pub(super) fn reaches(&mut self, t: f64) -> Result<bool, Error> {
        let leaves = self.moves().any(|(variable, d)| (t * d).abs() > variable.room(t * d));
        Ok(sum(self.space, Ok([leaves.into()]))? == [0.0])
    }

    /// A value or a slope at x. For the gradient, see `origin`.
    pub(super) fn at_origin(&mut self, quantity: Quantity) -> Result<f64, Error> {
        if quantity != Quantity::Slope {
            return Ok(self.value);
        }
        Ok(sum(self.space, Ok([self.space.dot(&self.origin, &self.direction)]))?[0])
    }

    /// Evaluates at t. Returns the t that rounding has left of it, and the value or slope there.
    pub(super) fn sample(&mut self, t: f64, quantity: Quantity) -> Result<[f64; 2], Error> {
        self.space.combine(&mut self.point, 1.0, &self.x, 0.0);
        self.space.combine(&mut self.point, t, &self.direction, 1.0);
        let point = self.space.entries_mut(&mut self.point).unwrap_or_default();
        for (index, point) in point.iter_mut().enumerate() {
            let [lower, upper] = self.place.range(index);
            *point = point.clamp(lower, upper);
        }
        let point = self.read(&self.point);
        let moved = self.moves().map(|(variable, d)| (point[variable.local] - variable.x) / d);
        let moved = moved.fold([0.0; 2], |[count, total], t| [count + 1.0, total + t]);
        let [count, moved] = sum(self.space, Ok(moved))?;
        let mut observed = self.evaluate(quantity != Quantity::Value)?;
        if quantity == Quantity::Slope {
            [observed] = sum(self.space, Ok([self.space.dot(&self.gradient, &self.direction)]))?;
        }
        Ok([if count == 1.0 { moved } else { t }, observed])
    }

    /// The value at `point`. The gradient is NaN where that is not finite.
    fn evaluate(&mut self, with_gradient: bool) -> Result<f64, Error> {
        let Self { space, objective, point, gradient, .. } = self;
        let both = objective.value_and_gradient(point, gradient);
        let is_combined = both.is_some();
        let value = match both {
            Some(value) => value,
            None if with_gradient && !self.keeps_order => Ok(0.0),
            None => objective.value(point),
        };
        let [value] = sum(*space, value.map(|value| [value]).map_err(blame("value")))?;
        if !value.is_finite() {
            space.combine(gradient, f64::NAN, point, 0.0);
        } else if with_gradient {
            let called = if is_combined { Ok(()) } else { objective.gradient(point, gradient) };
            agree(*space, called.map_err(blame("gradient")))?;
        }
        Ok(value)
    }
}

fn variables<V: ?Sized>(place: &Place<V>, x: &[f64]) -> impl Iterator<Item = Coordinate> {
    let variable = |(local, &x): (usize, &f64)| Coordinate {
        local,
        index: place.offset.saturating_add(local),
        x,
        range: place.range(local),
    };
    x.iter().enumerate().map(variable)
}

/// Whether a vector is finite on all ranks.
pub fn is_finite<S: Space>(space: &mut S, vector: &S::Vector) -> Result<bool, Error> {
    let finite = match space.entries(vector) {
        Some(entries) => entries.iter().all(|entry| entry.is_finite()),
        None => space.dot(vector, vector).is_finite(),
    };
    Ok(sum(space, Ok([f64::from(!finite)]))? == [0.0])
}
