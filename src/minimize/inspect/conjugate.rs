//! Solves with a large Hessian by preconditioned conjugate gradients on the free variables.

use super::hessian::Hessian;
use super::site::Site;
use super::solved::{ACCURACY, NOT_FINITE, Solved};
use crate::solver::arithmetic::{agree, allocate, blame, dimension_from, dimension_shares, sum};
use crate::solver::{Error, Space};

/// The relative residual of the solve, and the relative error of differences in it.
const TOLERANCE: f64 = 1e-9;
/// That of the second solve, whose correction measures the error of the first.
const CORRECTION_TOLERANCE: f64 = 1e-2;
/// Without rounding, one for each variable would do.
const ITERATIONS_PER_VARIABLE: f64 = 10.0;
/// Each round halves the orders of magnitude between the rows' scales, which may begin as 30.
const ROUNDS: u64 = 6;
const PRODUCTS_PER_ROUND: u64 = 4;

pub fn solve<S: Space>(
    site: &mut Site<S>,
    hessian: Hessian,
    diagonal: bool,
    sides: &mut [&mut S::Vector],
) -> Result<Solved, Error> {
    let shares = dimension_shares(site.space);
    let limit = (ITERATIONS_PER_VARIABLE * dimension_from(sum(site.space, Ok(shares))?)) as usize;
    let [residual, search, image, mut solution, mut correction] = allocate(site.space)?;
    let metric = Weighting::Identity;
    let mut method = Iteration { site, hessian, metric, limit, residual, search, image };
    method.choose_metric(diagonal)?;
    let mut solved = Solved::Accurately;
    for side in sides {
        method.site.edit(side, |variable, b| if variable.is_free() { b } else { 0.0 });
        method.site.space.combine(&mut method.residual, 1.0, side, 0.0);
        let energy = match method.iterate(&mut solution, TOLERANCE)? {
            Ok(energy) => energy,
            Err(failed) => return Ok(failed),
        };
        method.hessian.multiply(method.site, &solution, &mut method.residual, TOLERANCE)?;
        method.site.space.combine(&mut method.residual, 1.0, side, -1.0);
        let second = method.iterate(&mut correction, CORRECTION_TOLERANCE)?;
        method.site.space.combine(side, 1.0, &solution, 0.0);
        if second.is_ok_and(|error| error.is_finite() && error <= ACCURACY * ACCURACY * energy) {
            method.site.space.combine(side, 1.0, &correction, 1.0);
        } else {
            solved = Solved::Roughly;
        }
    }
    Ok(solved)
}

enum Weighting<B> {
    Identity,
    Given,
    /// The diagonal of M⁻¹.
    Diagonal(B),
}

struct Iteration<'m, 'a, S: Space> {
    site: &'m mut Site<'a, S>,
    hessian: Hessian,
    metric: Weighting<S::Buffer>,
    limit: usize,
    residual: S::Buffer,
    search: S::Buffer,
    image: S::Buffer,
}

impl<S: Space> Iteration<'_, '_, S> {
    fn choose_metric(&mut self, diagonal: bool) -> Result<(), Error> {
        let site = &mut *self.site;
        let is_visible = site.space.entries(&site.x).is_some();
        if site.have(diagonal && is_visible, "the ranks differ in having a diagonal")? {
            let [mut inverse] = allocate(site.space)?;
            let called = site.objective.diagonal(&site.x, &mut inverse);
            agree(site.space, called.map_err(blame("diagonal")))?;
            site.edit(
                &mut inverse,
                |_, entry| if entry.is_normal() { entry.abs().recip() } else { 1.0 },
            );
            self.metric = Weighting::Diagonal(inverse);
            return Ok(());
        }
        site.space.combine(&mut self.residual, 0.0, &site.x, 0.0);
        let called = site.objective.precondition(&self.residual, &mut self.image);
        let has = called.is_some();
        agree(site.space, called.unwrap_or(Ok(())).map_err(blame("preconditioner")))?;
        if site.have(has, "the ranks differ in having a preconditioner")? {
            self.metric = Weighting::Given;
        } else if is_visible {
            self.metric = Weighting::Diagonal(self.equilibrate()?);
        }
        Ok(())
    }

    /// The squares of scales that give all rows of H about one norm, whatever the units of x. This
    /// is Ruiz's iteration, with the norms taken from products with random vectors.
    fn equilibrate(&mut self) -> Result<S::Buffer, Error> {
        let Self { site, hessian, search, image, residual: norms, .. } = self;
        let [mut squares] = allocate(site.space)?;
        site.edit(&mut squares, |variable, _| variable.is_free().into());
        for round in 0..ROUNDS {
            site.edit(norms, |_, _| 0.0);
            for product in 0..PRODUCTS_PER_ROUND {
                site.space.randomize(search, round * PRODUCTS_PER_ROUND + product);
                site.edit(search, |v, random| site.read(&squares)[v.local].sqrt().copysign(random));
                hessian.multiply(site, search, image, ACCURACY)?;
                site.edit(norms, |v, norm| norm.hypot(site.read(image)[v.local]));
            }
            site.edit(&mut squares, |v, square| {
                let next = square.sqrt() / site.read(norms)[v.local];
                if next.is_normal() { next } else { square }
            });
        }
        Ok(squares)
    }

    /// Sets `image` to M⁻¹ times the residual, on the free variables. Returns their product.
    fn precondition(&mut self) -> Result<f64, Error> {
        let Self { site, residual, image, .. } = self;
        site.edit(residual, |variable, r| if variable.is_free() { r } else { 0.0 });
        site.space.combine(image, 1.0, residual, 0.0);
        let mut called = Ok(());
        match &self.metric {
            Weighting::Identity => {}
            Weighting::Given => {
                called = site.objective.precondition(residual, image).unwrap_or(Ok(()))
            }
            Weighting::Diagonal(inverse) => {
                site.edit(image, |v, r| r * site.read(inverse)[v.local])
            }
        }
        site.edit(image, |variable, z| if variable.is_free() { z } else { 0.0 });
        let share = called.map(|()| [site.space.dot(residual, image)]);
        let [square] = sum(site.space, share.map_err(blame("preconditioner")))?;
        if square < 0.0 { Err(Error::IndefinitePreconditioner) } else { Ok(square) }
    }

    /// Solves for the residual. Returns ⟨y, Hy⟩, which is NaN if the limit came first.
    fn iterate(&mut self, y: &mut S::Vector, tolerance: f64) -> Result<Result<f64, Solved>, Error> {
        self.site.space.combine(y, 0.0, &self.site.x, 0.0);
        let first = self.precondition()?;
        let (mut square, mut turn, mut energy) = (first, 0.0, 0.0);
        for _ in 0..self.limit {
            if !square.is_finite() {
                return Ok(Err(NOT_FINITE));
            } else if square <= tolerance * tolerance * first {
                return Ok(Ok(energy));
            }
            let Self { site, hessian, residual, search, image, .. } = self;
            site.space.combine(search, 1.0, image, turn);
            hessian.multiply(site, search, image, TOLERANCE)?;
            site.edit(image, |variable, entry| if variable.is_free() { entry } else { 0.0 });
            let [curvature] = sum(site.space, Ok([site.space.dot(search, image)]))?;
            if curvature <= 0.0 {
                return Ok(Err(Solved::NotDefinite));
            }
            site.space.combine(y, square / curvature, search, 1.0);
            site.space.combine(residual, -square / curvature, image, 1.0);
            energy += square * (square / curvature);
            let next = self.precondition()?;
            (square, turn) = (next, next / square);
        }
        Ok(Ok(f64::NAN))
    }
}
