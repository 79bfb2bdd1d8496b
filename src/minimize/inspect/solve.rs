//! Solves with the Hessian at x, on the variables that are not on a bound.
//!
//! A small matrix is formed and factorised, which no choice of units disturbs. A large one goes to
//! conjugate gradients.

use super::cholesky::Symmetric;
use super::hessian::{Free, Hessian};
use super::site::{Site, is_finite};
use super::solved::{ACCURACY, NOT_FINITE, Solved};
use super::{conjugate, filled};
use crate::solver::arithmetic::sum;
use crate::solver::{Error, Space};

/// The matrix is formed for this many free variables, and for as many more as conjugate gradients
/// would take products, at a guess of 50 for each right-hand side, up to the largest.
const SMALL: usize = 200;
const PRODUCTS_PER_SIDE: usize = 50;
const LARGEST: usize = 2000;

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
    let mut hessian = Hessian::new(is_given);
    match site.count {
        Some(count) if from_values || free <= most => {
            let free = Free::new(site, count)?;
            let mut matrix = Symmetric::new(site.space, free.indices.len())?;
            if from_values {
                hessian.by_values(site, &free, &mut matrix)?;
            } else {
                hessian.by_products(site, &free, &mut matrix)?;
            }
            directly(site, &free, matrix, hessian.error().max(site.precision), sides)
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
