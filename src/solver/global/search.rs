//! The search for curvature below −λ that the Krylov space of g does not reveal.
//!
//! It solves the trust-region problem for H + λM, a random gradient z and a huge radius. If the
//! solution y is interior, its residual bounds z's share in any eigenvector that would break
//! definiteness. If not, y is the leftmost eigenvector. Neither case needs a breakdown, nor
//! orthogonality to the first space, as the paper's section 4.6.1 does.

use super::question::Question;
use crate::solver::gltr::Gltr;
use crate::solver::lanczos::basis::Basis;
use crate::solver::limits::Limits;
use crate::solver::operators::{Failure, Operators};
use crate::solver::problem::{Ending, Problem};
use crate::solver::repair::Repair;
use crate::solver::step::Step;
use crate::solver::{Options, Space};

/// The share of z in an eigenvector below which that eigenvector may be missed, as documented.
const MISSED_SHARE: f64 = 1e-10;

/// What a search has found out about H.
pub struct Curvature<S: Space> {
    /// The smallest eigenvalue of H + pole·M is at least `margin`, or else at least −`slack`.
    pub pole: f64,
    pub margin: f64,
    pub slack: f64,
    /// The error in the pole that was left unchecked, as the objective would not notice it.
    pub blur: f64,
    /// A vector along which H + pole·M is singular or nearly so, unless there is a margin. If it is
    /// on the boundary, it is an eigenvector for −pole.
    pub vector: Option<Step<S>>,
    /// The Rayleigh quotient of that eigenvector, and its residual at unit length.
    pub rayleigh: f64,
    pub residual: f64,
    /// ‖H‖ and the error of a product, as the search has seen them.
    pub seen: (f64, f64),
}

pub struct Search<S: Space>(pub Gltr<S>);

impl<S: Space> Search<S> {
    /// Draws z. The search gets what the `first` space leaves of the memory budget.
    pub fn start(
        ops: &mut Operators<S>,
        options: &Options,
        first: &mut Basis<S>,
        spare: &mut Repair<S>,
    ) -> Result<Self, Failure> {
        let taken = first.trim();
        spare.residual.vector.reserve(ops, first.column(0))?;
        ops.agree()?;
        let (z, mut gltr) = (spare.residual.vector.dual_mut(), Gltr::new());
        ops.space.randomize(z, options.seed);
        gltr.start(ops, z, options, taken)?;
        gltr.lanczos.become_search(ops.space);
        Ok(Self(gltr))
    }

    /// Takes one step, which gives an estimate of ‖H‖.
    pub fn first_step(&mut self, ops: &mut Operators<S>, shift: f64) -> Result<f64, Failure> {
        let problem =
            Problem { radius: 1.0, equality: false, shift, tolerances: [f64::INFINITY; 2] };
        let limits = Limits { max_iterations: 1, early_stop: false, settled: None };
        self.0.lanczos.solve(ops, &problem, limits).map(|_| self.0.size())
    }

    /// Goes on until the question is answered.
    pub fn finish(
        self,
        ops: &mut Operators<S>,
        question: Question,
        limits: Limits,
        repair: &mut Repair<S>,
    ) -> Result<(Curvature<S>, Ending), Failure> {
        let Self(mut gltr) = self;
        let slope = gltr.slope();
        let Question { shift, equality, tolerated: mut slack, .. } = question;
        // The objective may need less slack than the tolerance. That depends on the pole, which a
        // first solve bounds from below. The slack falls once at most.
        let mut first = true;
        let (problem, solution, mut ending, leftmost) = loop {
            // On the boundary z and the residual then each add a quarter of the slack to ‖(H+λM)y‖/‖y‖.
            let (radius, tolerances) = (4.0 * slope / slack, [MISSED_SHARE * slope, slope]);
            let problem = Problem { radius, equality, shift, tolerances };
            let (solution, ending) = gltr.lanczos.solve(ops, &problem, limits)?;
            let leftmost = gltr.lanczos.projected.leftmost();
            let needed = question.slack(shift - leftmost);
            if !(first && needed < slack && ending == Ending::Finished) {
                break (problem, solution, ending, leftmost);
            }
            (slack, first) = (needed, false);
        };
        let seen @ (_, error) = (gltr.size(), gltr.product_error());
        let margin = if solution.estimate.on_boundary { 0.0 } else { (leftmost - error).max(0.0) };
        let mut found = Curvature {
            pole: shift,
            margin,
            slack,
            blur: 0.0,
            vector: None,
            rayleigh: 0.0,
            residual: 0.0,
            seen,
        };
        if margin == 0.0 && (ending == Ending::Finished || equality) {
            gltr.build_step(ops, solution, problem.radius)?;
            // A step that y completes is checked itself.
            if gltr.lanczos.varies || error > question.unnoticed(shift - leftmost) {
                ending = gltr.check(ops, (&problem, limits), ending, repair)?;
            } else {
                found.blur = error;
            }
            let y = gltr.step.estimate;
            (found.pole, found.residual) = (shift + y.multiplier, (y.residual + slope) / y.norm);
            // The bound takes over if the objective has overflowed.
            let rayleigh = 2.0 * (y.objective - y.linear) / y.norm / y.norm - shift;
            found.rayleigh = rayleigh.max(-found.pole - found.residual);
            found.vector = Some(gltr.step);
        }
        Ok((found, ending))
    }
}
