//! The few directions that one round of repair searches, beside the step itself.

use super::correction::Vectors;
use super::noise::NoiseProbe;
use super::small::{ORDER, Row, SmallProblem};
use crate::solver::arithmetic::power_of_two;
use crate::solver::context::Context;
use crate::solver::operators::{HESSIAN_PRODUCT, Operators, PRECONDITIONER_PRODUCT};
use crate::solver::paired::Paired;
use crate::solver::step::{KrylovModel, Residual, ScaledStep};
use crate::solver::{Error, Space};

/// In the order in which they are made orthogonal. Those with the least curvature come first, as a
/// part of a stiff direction would drown it in rounding.
#[derive(Clone, Copy)]
pub enum Direction {
    Leftmost,
    Blocking,
    Correction,
    Previous,
    Residual,
    Gradient,
}

const DIRECTIONS: usize = ORDER - 1;
/// A second round of Gram-Schmidt that takes more than half of the square shows that the vector
/// lay in the span (Kahan and Parlett).
const INDEPENDENT: f64 = 0.5;

pub struct Subspace<S: Space> {
    vectors: [Paired<S>; DIRECTIONS],
    present: [bool; DIRECTIONS],
    /// The first `count` are the places of an orthonormal basis.
    kept: [usize; DIRECTIONS],
    count: usize,
}

impl<S: Space> Subspace<S> {
    pub fn new() -> Self {
        Self {
            vectors: std::array::from_fn(|_| Paired::new()),
            present: [false; DIRECTIONS],
            kept: [0; DIRECTIONS],
            count: 0,
        }
    }

    /// Empties the subspace, and allocates what is missing. A sum must follow.
    pub fn reset(&mut self, ops: &mut Operators<S>, finite: &S::Vector) -> Result<(), Error> {
        self.present = [false; DIRECTIONS];
        self.vectors.iter_mut().try_for_each(|vector| vector.reserve(ops, finite))
    }

    /// Says whether the vector holds this direction, and hands it out. Only its dual counts.
    pub fn set(&mut self, direction: Direction, present: bool) -> &mut Paired<S> {
        self.present[direction as usize] = present;
        &mut self.vectors[direction as usize]
    }

    /// Lends the four vectors that hold nothing between rounds.
    pub fn probe(&mut self) -> NoiseProbe<'_, S> {
        let [_, blocking, correction, _, residual, gradient] = &mut self.vectors;
        NoiseProbe {
            image: blocking.dual_mut(),
            argument: correction,
            other_image: residual.dual_mut(),
            error: gradient,
        }
    }

    /// Lends them to conjugate gradients, which leave the correction and the blocking direction in
    /// their places.
    pub fn for_correction(&mut self) -> Vectors<'_, S> {
        let [_, blocking, correction, _, residual, gradient] = &mut self.vectors;
        Vectors { d: correction, p: blocking, r: residual, image: gradient.dual_mut() }
    }

    /// The directions that [`Self::orthonormalize`] has kept.
    fn members(&self) -> impl Iterator<Item = &Paired<S>> {
        self.kept[..self.count].iter().map(|&i| &self.vectors[i])
    }

    /// Makes the directions orthonormal and orthogonal to s, and drops those that add nothing.
    pub fn orthonormalize(
        &mut self,
        ops: &mut Operators<S>,
        step: &ScaledStep<S>,
        finite: &S::Vector,
    ) -> Result<(), Error> {
        let step_square = step.stored_square();
        self.count = 0;
        for i in (0..DIRECTIONS).filter(|&i| self.present[i]) {
            let (earlier, rest) = self.vectors.split_at_mut(i);
            let vector = &mut rest[0];
            let mut squares = [0.0; 2];
            let others = self.kept[..self.count].iter().map(|&k| (&earlier[k], 1.0));
            let others = others.chain((step_square > 0.0).then_some((&step.vector, step_square)));
            for square in &mut squares {
                let mut overlaps = [0.0; ORDER + 1];
                for (overlap, (other, _)) in overlaps.iter_mut().zip(others.clone()) {
                    *overlap = other.inner(ops.space, vector);
                }
                ops.sum_in_place(&mut overlaps, PRECONDITIONER_PRODUCT)?;
                for (overlap, (other, square)) in overlaps.iter().zip(others.clone()) {
                    ops.space.combine(vector.dual_mut(), -overlap / square, other.dual(), 1.0);
                }
                *square = vector.derive_square(ops)?;
            }
            if squares[1].is_normal() && squares[1] > INDEPENDENT * squares[0].abs() {
                self.kept[self.count] = i;
                self.count += 1;
                vector.scale(ops.space, 1.0 / squares[1].sqrt(), finite);
            }
        }
        Ok(())
    }

    /// The problem on s/‖s‖, unless that is zero, and the directions. Their products are fresh ones,
    /// and their curvatures are raised by their errors, so that noise does not pass for a way down.
    pub fn reduce(
        &self,
        cx: &mut Context<S>,
        quadratic: &KrylovModel<S>,
        step: &ScaledStep<S>,
        residual: &Residual<S>,
        image: &mut S::Vector,
    ) -> Result<SmallProblem, Error> {
        let Context { ops, problem, .. } = cx;
        let s = &step.estimate;
        let mut small = SmallProblem::default();
        let first = usize::from(s.norm > 0.0);
        small.order = first + self.count;
        for (i, u) in (first..).zip(self.members()) {
            ops.hessian(u.primal(), image)?;
            let mut dots = [0.0; DIRECTIONS + 3];
            let with_image = self.members().map(|v| ops.space.dot(v.primal(), image));
            let own =
                [quadratic.gradient, residual.vector.dual()].map(|v| ops.space.dot(u.primal(), v));
            dots.iter_mut()
                .zip(own.into_iter().chain(with_image))
                .for_each(|(sum, dot)| *sum = dot);
            ops.sum_in_place(&mut dots, HESSIAN_PRODUCT)?;
            small.gradient[i] = dots[0] * quadratic.gradient_unit;
            small.hessian[i][first..].copy_from_slice(&dots[2..][..ORDER - first]);
            small.hessian[i][i] += problem.shift;
            if first == 1 {
                // Taken from the residual, the coupling to s is as accurate as that is.
                let coupling = (dots[1] * residual.unit - small.gradient[i]) / s.norm;
                small.hessian[i][0] = coupling;
                small.hessian[0][i] = coupling;
            }
        }
        symmetrize(&mut small, first, ops.epsilon());
        if first == 1 {
            small.gradient[0] = s.linear / s.norm;
            small.hessian[0][0] = s.curvature;
        }
        Ok(small)
    }

    /// Sets `out` to the vector with these coordinates in [`Self::reduce`]'s basis, divided by the
    /// unit that it returns.
    pub fn expand(
        &self,
        space: &S,
        step: &ScaledStep<S>,
        coordinates: &Row,
        out: &mut Paired<S>,
    ) -> f64 {
        let unit = power_of_two(coordinates.iter().fold(0.0, |top, c| c.abs().max(top)));
        let first = usize::from(step.estimate.norm > 0.0);
        out.combine(space, 0.0, &step.vector, 0.0);
        for (coordinate, u) in coordinates[first..].iter().zip(self.members()) {
            out.combine(space, coordinate / unit, u, 1.0);
        }
        if first == 1 {
            let factor = coordinates[0] / unit * (step.unit / step.estimate.norm);
            out.combine(space, factor, &step.vector, 1.0);
        }
        unit
    }
}

/// Of two values for one entry, keeps that from the product with the flatter vector. Their
/// difference is a sample of their errors, which is added to both curvatures.
fn symmetrize(SmallProblem { order, hessian, .. }: &mut SmallProblem, first: usize, epsilon: f64) {
    let curvatures: Row = std::array::from_fn(|i| hessian[i][i].abs());
    for i in first..*order {
        hessian[i][i] += *order as f64 * epsilon * curvatures[i];
        for j in first..i {
            let (flat, stiff) = if curvatures[i] < curvatures[j] { (i, j) } else { (j, i) };
            let error = (hessian[i][j] - hessian[j][i]).abs();
            hessian[i][i] += error;
            hessian[j][j] += error;
            hessian[stiff][flat] = hessian[flat][stiff];
        }
    }
}
