//! The Hessian at x, as products or as a matrix: from the objective, or from differences.

use super::cholesky::Symmetric;
use super::filled;
use super::formula::{self, RATIO, STENCIL, Stencil};
use super::ladder::{self, Approximation, Derivation, Inquiry};
use super::site::{Quantity, Segment, Site};
use crate::solver::arithmetic::{allocate, sum, sum_in_place};
use crate::solver::{Error, Space};

/// The relative error, in units of the precision, at which an entry of the matrix is good enough.
const GOAL: f64 = 100.0;

/// The free variables of all ranks.
pub struct Free {
    /// Their positions in the whole vector, in order.
    pub indices: Vec<usize>,
}

impl Free {
    pub fn new<S: Space>(site: &mut Site<S>, count: usize) -> Result<Self, Error> {
        let mut marks = filled(site.space, count + 1, 0.0)?;
        for variable in site.variables().filter(|variable| variable.is_free()) {
            marks[variable.index.min(count)] = 1.0;
        }
        sum_in_place(site.space, &mut marks, &mut None)?;
        let marked = (0..count).filter(|&index| marks[index] != 0.0);
        let mut indices = filled(site.space, marked.clone().count(), 0)?;
        indices.iter_mut().zip(marked).for_each(|(slot, index)| *slot = index);
        Ok(Self { indices })
    }

    pub fn position(&self, index: usize) -> Option<usize> {
        self.indices.binary_search(&index).ok()
    }

    /// Collects the free entries of a vector. `column` has one more entry, for the sum's own use.
    pub fn gather<S: Space>(
        &self,
        site: &mut Site<S>,
        vector: &S::Vector,
        column: &mut [f64],
    ) -> Result<(), Error> {
        column.fill(0.0);
        for (variable, &entry) in site.variables().zip(site.read(vector)) {
            if let Some(at) = self.position(variable.index) {
                column[at] = entry;
            }
        }
        sum_in_place(site.space, column, &mut None)
    }
}

pub struct Hessian {
    is_given: bool,
    /// Whether to spend the evaluations on central differences, where the bounds allow them.
    is_thorough: bool,
    error: f64,
}

/// A variable's best move for differences of values.
#[derive(Clone, Copy)]
struct Nudge {
    index: usize,
    length: f64,
    /// Half the curvature along it.
    rise: f64,
    is_central: bool,
}

impl Hessian {
    pub fn new(is_given: bool) -> Self {
        Self { is_given, is_thorough: false, error: 0.0 }
    }

    /// The largest error of a difference so far, relative to the curvature along its line.
    pub fn error(&self) -> f64 {
        self.error
    }

    /// Sets `product` to H·v, with differences that aim for the relative error `goal`.
    pub fn multiply<S: Space>(
        &mut self,
        site: &mut Site<S>,
        v: &S::Vector,
        product: &mut S::Vector,
        goal: f64,
    ) -> Result<(), Error> {
        if self.is_given {
            site.space.combine(&mut site.direction, 1.0, v, 0.0);
            return site.multiply(product);
        }
        site.space.combine(product, 0.0, &site.x, 0.0);
        // A variable next to a bound has room on one side only. So v is split in two parts, of
        // which one is differenced backwards.
        for &sign in if site.has_bounds { &[1.0, -1.0][..] } else { &[1.0] } {
            if site.has_bounds {
                let v = site.read(v);
                site.point_along(|variable| {
                    let entry = sign * v[variable.local];
                    if entry * variable.stride(variable.size()) > 0.0 { entry } else { 0.0 }
                });
            } else {
                site.space.combine(&mut site.direction, 1.0, v, 0.0);
            }
            let Some(line) = site.aim()? else { continue };
            let formula = self.formula(site, 1)?;
            let best =
                self.tune(site, line, Inquiry { quantity: Quantity::Slope, formula, goal })?;
            let step = best.map_or(ladder::first_step(site.precision), |best| best.step);
            add_difference(site, formula, step, (product, sign / line.stretch))?;
        }
        Ok(())
    }

    fn formula<S: Space>(&self, site: &mut Site<S>, order: i32) -> Result<Stencil, Error> {
        Ok(Stencil { order, is_central: self.is_thorough && site.reaches(-0.5)? })
    }

    /// The curvature along the line at the best step, if any step shows one.
    fn tune<S: Space>(
        &mut self,
        site: &mut Site<S>,
        line: Segment,
        search: Inquiry,
    ) -> Result<Option<Approximation>, Error> {
        let mut row = [Derivation::new(site.at_origin(search.quantity)?, f64::NAN, 0.0)];
        search.run(site, line, &mut row)?;
        self.error = self.error.max(row[0].best.map_or(1.0, |best| best.error / best.value.abs()));
        Ok(row[0].best)
    }

    pub fn by_products<S: Space>(
        &mut self,
        site: &mut Site<S>,
        free: &Free,
        matrix: &mut Symmetric,
    ) -> Result<(), Error> {
        self.is_thorough = true;
        let [mut unit, mut product] = allocate(site.space)?;
        let mut column = filled(site.space, free.indices.len() + 1, 0.0)?;
        for (at, &index) in free.indices.iter().enumerate() {
            site.edit(&mut unit, |variable, _| (variable.index == index).into());
            self.multiply(site, &unit, &mut product, GOAL * site.precision)?;
            free.gather(site, &product, &mut column)?;
            matrix.row(at).copy_from_slice(&column[..free.indices.len()]);
        }
        Ok(())
    }

    /// The curvature along each variable, and then along each pair. If f does not depend on a
    /// variable, its row stays zero.
    pub fn by_values<S: Space>(
        &mut self,
        site: &mut Site<S>,
        free: &Free,
        matrix: &mut Symmetric,
    ) -> Result<(), Error> {
        self.is_thorough = true;
        let mut moves = filled(site.space, free.indices.len(), None)?;
        for (i, &index) in free.indices.iter().enumerate() {
            site.point_along(|v| if v.index == index { v.stride(v.size()) } else { 0.0 });
            let Some(line) = site.aim()? else { return Ok(()) };
            let formula = self.formula(site, 2)?;
            let search =
                Inquiry { quantity: Quantity::Value, formula, goal: GOAL * site.precision };
            let best = self.tune(site, line, search)?.filter(|best| best.value > 0.0);
            let Some(Approximation { value, step, .. }) = best else { return Ok(()) };
            let own: f64 = site.read(&site.direction).iter().sum();
            let [stride] = sum(site.space, Ok([own]))?;
            let is_central = formula.is_central;
            let new = Nudge { index, length: stride * step, rise: value * step * step, is_central };
            matrix.row(i)[i] = 2.0 * value / stride / stride;
            for (j, &earlier) in moves.iter().flatten().enumerate() {
                let entry = self.coupling(site, [new, earlier])?;
                matrix.row(i)[j] = entry;
                matrix.row(j)[i] = entry;
            }
            moves[i] = Some(new);
        }
        Ok(())
    }

    /// The entry for two variables, from the curvature along the sum of their moves.
    fn coupling<S: Space>(&mut self, site: &mut Site<S>, moves: [Nudge; 2]) -> Result<f64, Error> {
        // A long move of one variable, in which f is quadratic, would swamp that of the other.
        let rise = moves[0].rise.min(moves[1].rise);
        let lengths = moves.map(|one| one.length * (rise / one.rise).sqrt());
        site.point_along(|variable| {
            let which = moves.iter().position(|one| one.index == variable.index);
            which.map_or(0.0, |which| lengths[which])
        });
        let formula = Stencil { order: 2, is_central: moves[0].is_central && moves[1].is_central };
        let steps = formula::steps::<{ STENCIL + 1 }>(1.0 / RATIO);
        let mut changes = [0.0; STENCIL + 1];
        for (step, change) in steps.iter().zip(&mut changes) {
            for [side, share] in formula.sides() {
                *change += share * (site.sample(side * step, Quantity::Value)?[1] - site.value);
            }
        }
        let [noisier, both] = [0, 1].map(|first| formula.apply(&steps[first..], &changes[first..]));
        self.error = self.error.max((noisier - both).abs() / (2.0 * rise));
        Ok((both - 2.0 * rise) / lengths[0] / lengths[1])
    }
}

/// Adds a multiple of the derivative of the gradient along the line to a vector.
fn add_difference<S: Space>(
    site: &mut Site<S>,
    formula: Stencil,
    lowest: f64,
    (total, factor): (&mut S::Vector, f64),
) -> Result<(), Error> {
    let mut changes: [_; STENCIL] = allocate(site.space)?;
    let mut steps = formula::steps::<STENCIL>(lowest);
    for (step, change) in steps.iter_mut().zip(&mut changes) {
        site.space.combine(change, 0.0, &site.x, 0.0);
        for &[side, share] in formula.sides() {
            *step = site.sample(side * *step, Quantity::Gradient)?[0].abs();
            site.space.combine(&mut site.gradient, -1.0, &site.origin, 1.0);
            site.space.combine(change, share, &site.gradient, 1.0);
        }
    }
    for (weight, change) in formula.weights(&steps).into_iter().zip(&changes) {
        site.space.combine(total, factor * weight, change, 1.0);
    }
    Ok(())
}
