//! Solves with the Hessian at x, on the variables that are not on a bound.
//!
//! A small matrix is formed and factorised, which no choice of units disturbs. A large one goes to
//! conjugate gradients.

use super::cholesky::Symmetric;
use super::ladder::{self, Estimate, Order, Row, Search};
use super::site::{Line, Quantity, Site, is_finite};
use super::{conjugate, filled};
use crate::solver::arithmetic::{allocate, sum, sum_in_place};
use crate::solver::{Error, Space};
use std::fmt;

/// The matrix is formed for this many free variables, and for as many more as conjugate gradients
/// would take products, at a guess of 50 for each right-hand side, up to the largest.
const SMALL: usize = 200;
const PRODUCTS_PER_SIDE: usize = 50;
const LARGEST: usize = 2000;
/// The relative error that a solution may have: four digits.
pub(super) const ACCURACY: f64 = 1e-4;
pub(super) const NOT_FINITE: Solved = Solved::NotFinite("a product with the Hessian");

/// How a solve with the Hessian ended. It prints as a sentence.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solved {
    /// The solutions have four digits or more, by an estimate of their error.
    Accurately,
    /// They may have fewer: the Hessian is nearly singular, or differences are too noisy.
    Roughly,
    /// The Hessian is not positive definite on the free variables.
    NotDefinite,
    /// The named quantity is not finite.
    NotFinite(&'static str),
}

impl fmt::Display for Solved {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match *self {
            Self::Accurately => "solved",
            Self::Roughly => "the Hessian is too nearly singular, or too noisy, for four digits",
            Self::NotDefinite => "the Hessian is not positive definite on the free variables",
            Self::NotFinite(what) => return Error::NotFinite(what).fmt(f),
        })
    }
}

/// Replaces each right-hand side by its solution. `diagonal` says that the objective has one.
pub fn solve<S: Space>(
    mut site: Site<S>,
    diagonal: bool,
    sides: &mut [&mut S::Vector],
) -> Result<Solved, Error> {
    let fit = sides.iter().all(|side| site.space.contains(side));
    let fit = fit.then_some([]).ok_or(Error::InvalidInput("a right-hand side has the wrong size"));
    sum(site.space, fit)?;
    // Equal on all ranks if, and only if, each of its bits is.
    for bit in 0..u32::BITS {
        site.have(
            sides.len() >> bit & 1 == 1,
            "the ranks differ in the number of right-hand sides",
        )?;
    }
    for side in sides.iter() {
        if !is_finite(site.space, side)? {
            return Err(Error::InvalidInput("a right-hand side is not finite"));
        }
    }
    let solved = attempt(&mut site, diagonal, sides)?;
    if !matches!(solved, Solved::Accurately | Solved::Roughly) {
        sides.iter_mut().for_each(|side| site.edit(side, |_, _| f64::NAN));
    }
    Ok(solved)
}

fn attempt<S: Space>(
    site: &mut Site<S>,
    diagonal: bool,
    sides: &mut [&mut S::Vector],
) -> Result<Solved, Error> {
    if let Some(what) = site.settle()? {
        return Ok(Solved::NotFinite(what));
    }
    let is_given = site.renew()?;
    site.keeps_order = false;
    let from_values = !is_given && !site.has_gradient()?;
    let own = site.variables().filter(|variable| variable.is_free()).count();
    let free = sum(site.space, Ok([own as f64]))?[0] as usize;
    let most = sides.len().saturating_mul(PRODUCTS_PER_SIDE).clamp(SMALL, LARGEST);
    let mut hessian = Hessian { is_given, error: 0.0 };
    match site.count {
        Some(count) if from_values || free <= most => {
            let free = Free::new(site, count)?;
            let mut matrix = Symmetric::new(site.space, free.indices.len())?;
            if from_values {
                hessian.by_values(site, &free, &mut matrix)?;
            } else {
                hessian.by_products(site, &free, &mut matrix)?;
            }
            directly(site, &free, matrix, hessian.error.max(site.precision), sides)
        }
        None if from_values => Err(Error::InvalidInput(
            "differences of values need the entries of a vector, and with ranks their offsets",
        )),
        _ => conjugate::solve(site, hessian, diagonal, sides),
    }
}

fn directly<S: Space>(
    site: &mut Site<S>,
    free: &Free,
    matrix: Symmetric,
    error: f64,
    sides: &mut [&mut S::Vector],
) -> Result<Solved, Error> {
    let mut column = filled(site.space, free.indices.len() + 1, 0.0)?;
    if !matrix.is_finite() {
        return Ok(NOT_FINITE);
    }
    let Some(factor) = matrix.factorize() else { return Ok(Solved::NotDefinite) };
    let len = free.indices.len();
    for side in sides {
        free.gather(site, side, &mut column)?;
        factor.solve(&mut column[..len]);
        site.edit(side, |variable, _| free.position(variable.index).map_or(0.0, |at| column[at]));
    }
    let error = error.max(factor.asymmetry()) * factor.norm_of_inverse(&mut column[..len]);
    Ok(if error <= ACCURACY { Solved::Accurately } else { Solved::Roughly })
}

/// The free variables of all ranks.
struct Free {
    /// Their positions in the whole vector, in order.
    indices: Vec<usize>,
}

impl Free {
    fn new<S: Space>(site: &mut Site<S>, count: usize) -> Result<Self, Error> {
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

    fn position(&self, index: usize) -> Option<usize> {
        self.indices.binary_search(&index).ok()
    }

    /// Collects the free entries of a vector. `column` has one more entry, for the sum's own use.
    fn gather<S: Space>(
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

/// Products with the Hessian, from the objective or from differences.
pub(super) struct Hessian {
    is_given: bool,
    /// The largest relative error in a curvature so far.
    error: f64,
}

impl Hessian {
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
        site.space.combine(product, 0.0, v, 0.0);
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
            let search = Search { quantity: Quantity::Slope, order: Order::First, goal };
            let step = self
                .tune(site, line, search)?
                .map_or(ladder::first_step(site.precision), |best| best.step);
            Self::difference(site, step, sign / line.stretch, product)?;
        }
        Ok(())
    }

    /// Adds `factor` times the derivative of the gradient along the line.
    fn difference<S: Space>(
        site: &mut Site<S>,
        step: f64,
        factor: f64,
        product: &mut S::Vector,
    ) -> Result<(), Error> {
        let mut changes: [_; 4] = allocate(site.space)?;
        let mut steps = ladder::stencil(step);
        for (step, change) in steps.iter_mut().zip(&mut changes) {
            [*step, _] = site.sample(*step, Quantity::Gradient)?;
            std::mem::swap(change, &mut site.gradient);
            site.space.combine(change, -1.0, &site.origin, 1.0);
        }
        for (weight, change) in ladder::weights(steps, Order::First).into_iter().zip(&changes) {
            site.space.combine(product, factor * weight, change, 1.0);
        }
        Ok(())
    }

    /// The curvature along the line at the best step, if any step shows one.
    fn tune<S: Space>(
        &mut self,
        site: &mut Site<S>,
        line: Line,
        search: Search,
    ) -> Result<Option<Estimate>, Error> {
        let mut row = [Row::new(site.at_origin(search.quantity)?, f64::NAN, 0.0)];
        search.run(site, line, &mut row)?;
        self.error = self.error.max(row[0].best.map_or(1.0, |best| best.error / best.value.abs()));
        Ok(row[0].best)
    }

    fn by_products<S: Space>(
        &mut self,
        site: &mut Site<S>,
        free: &Free,
        matrix: &mut Symmetric,
    ) -> Result<(), Error> {
        let [mut unit, mut product] = allocate(site.space)?;
        let mut column = filled(site.space, free.indices.len() + 1, 0.0)?;
        for (at, &index) in free.indices.iter().enumerate() {
            site.edit(&mut unit, |variable, _| {
                if variable.index == index {
                    variable.stride(variable.size()).signum()
                } else {
                    0.0
                }
            });
            let own: f64 = site.read(&unit).iter().sum();
            let [sign] = sum(site.space, Ok([own]))?;
            self.multiply(site, &unit, &mut product, 1e3 * site.precision)?;
            free.gather(site, &product, &mut column)?;
            matrix.row(at).iter_mut().zip(&column).for_each(|(entry, new)| *entry = sign * new);
        }
        Ok(())
    }

    /// The curvature along each variable, and then along each pair at the same steps.
    fn by_values<S: Space>(
        &mut self,
        site: &mut Site<S>,
        free: &Free,
        matrix: &mut Symmetric,
    ) -> Result<(), Error> {
        let search =
            Search { quantity: Quantity::Value, order: Order::Second, goal: 1e3 * site.precision };
        // For each variable its best move, and half the curvature along that.
        let mut moves = filled(site.space, free.indices.len(), [f64::NAN; 2])?;
        for (i, &index) in free.indices.iter().enumerate() {
            site.point_along(|v| if v.index == index { v.stride(v.size()) } else { 0.0 });
            let Some(line) = site.aim()? else { return Ok(()) };
            let Some(best) = self.tune(site, line, search)? else { return Ok(()) };
            let own: f64 = site.read(&site.direction).iter().sum();
            let [length] = sum(site.space, Ok([own]))?;
            let [stride, half] = [length * best.step, best.value * best.step * best.step];
            moves[i] = [stride, half];
            matrix.row(i)[i] = 2.0 * best.value / length / length;
            for (j, &[other_stride, other_half]) in moves[..i].iter().enumerate() {
                site.point_along(|variable| match variable.index {
                    moved if moved == index => stride,
                    moved if moved == free.indices[j] => other_stride,
                    _ => 0.0,
                });
                let steps = ladder::stencil(1.0);
                let mut both = 0.0;
                for (step, weight) in steps.into_iter().zip(ladder::weights(steps, Order::Second)) {
                    both += weight * (site.sample(step, Quantity::Value)?[1] - site.value);
                }
                let entry = (both - half - other_half) / stride / other_stride;
                matrix.row(i)[j] = entry;
                matrix.row(j)[i] = entry;
            }
        }
        Ok(())
    }
}
