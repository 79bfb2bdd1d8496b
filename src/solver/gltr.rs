//! One gradient's Krylov space and its step: iterate, build the vector, check it.

use super::lanczos::asymmetry::Asymmetry;
use super::lanczos::basis::clipped;
use super::lanczos::pace::Pace;
use super::lanczos::{Lanczos, Solution};
use super::limits::Limits;
use super::operators::{Failure, Operators};
use super::paired::Paired;
use super::problem::{Ending, Estimate, Problem};
use super::repair::{Repair, Start, beats_cauchy};
use super::step::{Model, Step};
use super::{Options, Space};

/// The error up to which an objective from the recurrences is reported: a tenth of the documented
/// accuracy, as the error is itself an estimate.
const OBJECTIVE_ACCURACY: f64 = 1e-9;

pub struct Gltr<S: Space> {
    pub lanczos: Lanczos<S>,
    pub step: Step<S>,
    verify: bool,
    /// ‖H‖ and the error of a product with a unit vector, as other spaces have shown them.
    pub seen: (f64, f64),
}

impl<S: Space> Gltr<S> {
    #[inline(never)]
    pub fn new() -> Self {
        let (lanczos, step) = (Lanczos::new(), Step::new());
        Self { lanczos, step, verify: true, seen: (0.0, 0.0) }
    }

    /// Starts a new space. `taken` vectors of the memory budget are in use elsewhere.
    #[inline(never)]
    pub fn start(
        &mut self,
        ops: &mut Operators<S>,
        gradient: &S::Vector,
        options: &Options,
        taken: usize,
    ) -> Result<(), Failure> {
        // A second solve shows that the memory will be used again. Ranks must keep the same columns,
        // and reorthogonalisation depends on which are kept.
        let paced =
            self.lanczos.basis.is_new() && !options.reorthogonalize && !ops.space.is_distributed();
        self.lanczos.reset(ops, gradient, options.reorthogonalize)?;
        self.step.vector.reserve(ops, gradient)?;
        // All ranks must keep the same vectors, as a second pass calls H.
        let [budget, bytes] = [options.memory_budget, ops.space.bytes()].map(|bytes| bytes as f64);
        let square = clipped(ops.space.dot(gradient, gradient));
        let [budget, bytes, square] = ops.sum([budget, bytes, square], "the memory budget")?;
        self.lanczos.asymmetry = Asymmetry::new((bytes / 8.0).max(1.0));
        (self.verify, self.seen) = (options.verify, (0.0, 0.0));
        let kept = ((budget / bytes.max(1.0)) as usize).saturating_sub(taken);
        self.lanczos.projected.slope = self.lanczos.basis.start(ops, gradient, square, kept)?;
        self.lanczos.basis.pace = Pace::new(ops.space.bytes()).filter(|_| paced);
        Ok(())
    }

    /// ‖g‖.
    pub fn slope(&self) -> f64 {
        self.lanczos.projected.slope
    }

    /// An estimate of ‖H‖.
    pub fn size(&self) -> f64 {
        self.lanczos.projected.size.max(self.seen.0)
    }

    /// A bound on the error of a product with a unit vector.
    #[inline(never)]
    pub fn product_error(&self) -> f64 {
        self.lanczos.product_error().max(self.seen.1)
    }

    #[inline(never)]
    pub fn model_and_step(&mut self, problem: &Problem) -> (Model<'_, S>, &mut Step<S>) {
        let (slope, size, basis) = (self.slope(), self.size(), &self.lanczos.basis);
        let (gradient, gradient_scale, error) =
            (basis.column(0), basis.gradient_scale, self.product_error());
        let sampled = self.lanczos.asymmetry.samples > 1;
        (
            Model { problem: *problem, gradient, gradient_scale, slope, size, error, sampled },
            &mut self.step,
        )
    }

    /// Sets s = 0.
    #[inline(never)]
    pub fn clear(&mut self, ops: &mut Operators<S>, problem: &Problem) -> Result<(), Failure> {
        let (model, step) = self.model_and_step(problem);
        step.set_along_gradient(
            ops,
            &model,
            Estimate { residual: model.slope, ..Estimate::default() },
        )
    }

    /// Makes a vector of a solution. If the basis is lost, only the multiplier is set.
    #[inline(never)]
    pub fn assemble(&mut self, ops: &mut Operators<S>, solution: Solution) -> Result<(), Failure> {
        self.step.estimate = solution.estimate;
        self.lanczos.assemble(ops, solution, &mut self.step)
    }

    /// The same, for a step that must fit the region. Lost orthogonality makes ‖s‖ differ from ‖h‖.
    pub fn build_step(
        &mut self,
        ops: &mut Operators<S>,
        solution: Solution,
        radius: f64,
    ) -> Result<(), Failure> {
        self.assemble(ops, solution)?;
        self.step.fit(radius, self.slope());
        Ok(())
    }

    /// Whether the recurrences are too doubtful to stand for the step's true figures.
    #[inline(never)]
    pub fn is_in_doubt(&self, problem: &Problem) -> bool {
        let s = &self.step.estimate;
        // Nobody sees the objective of the search.
        let safe = s.uncertainty <= problem.tolerance(s.on_boundary).max(s.residual)
            && (self.lanczos.is_search
                || s.objective_error() <= OBJECTIVE_ACCURACY * s.objective.abs());
        self.verify && (self.lanczos.varies || !safe)
    }

    /// Replaces the step's figures by those of one product.
    #[inline(never)]
    pub fn measure(
        &mut self,
        ops: &mut Operators<S>,
        problem: &Problem,
        repair: &mut Repair<S>,
    ) -> Result<(), Failure> {
        repair.residual.vector.reserve(ops, self.lanczos.basis.column(0))?;
        ops.agree()?;
        let (error, predicted) = (self.product_error(), self.step.estimate.residual);
        let (model, step) = self.model_and_step(problem);
        step.measure(ops, &model, &mut repair.residual)?;
        // A product that agrees with the prediction cannot be far off.
        let s = &mut step.estimate;
        s.uncertainty = (error * s.norm).min(s.residual + predicted);
        Ok(())
    }

    /// Measures the step if it is in doubt, and else lets its figures stand.
    #[inline(never)]
    pub fn confirm(
        &mut self,
        ops: &mut Operators<S>,
        problem: &Problem,
        repair: &mut Repair<S>,
    ) -> Result<(), Failure> {
        if self.is_in_doubt(problem) {
            return self.measure(ops, problem, repair);
        }
        self.step.estimate.uncertainty = 0.0;
        Ok(())
    }

    /// Confirms the step, and repairs one that breaks a promise.
    pub fn check(
        &mut self,
        ops: &mut Operators<S>,
        (problem, limits): (&Problem, Limits),
        ending: Ending,
        repair: &mut Repair<S>,
    ) -> Result<Ending, Failure> {
        if self.lanczos.lost {
            return self.rebuild(ops, (problem, limits), ending, repair);
        }
        self.confirm(ops, problem, repair)?;
        if self.keeps_promises(problem, ending) {
            return Ok(ending);
        }
        self.improve(ops, (problem, limits), ending, (repair, None))
    }

    /// Whether the step has the Cauchy decrease, and the tolerance unless the solve was cut short.
    #[inline(never)]
    pub fn keeps_promises(&self, problem: &Problem, ending: Ending) -> bool {
        let (s, cauchy) = (&self.step.estimate, self.lanczos.projected.cauchy_point(problem));
        let accurate = problem.is_solved_by(s) || ending != Ending::Finished || !self.verify;
        accurate && (problem.equality || beats_cauchy(s, &cauchy))
    }

    /// Repairs the step. An interrupted solve gets no further iterations for that.
    #[inline(never)]
    pub fn improve(
        &mut self,
        ops: &mut Operators<S>,
        (problem, limits): (&Problem, Limits),
        ending: Ending,
        (repair, leftmost): (&mut Repair<S>, Option<&Paired<S>>),
    ) -> Result<Ending, Failure> {
        let start = Start { leftmost, ..self.repair_start(problem, limits, (ending, 0)) };
        let (model, step) = self.model_and_step(problem);
        repair.run(ops, &model, step, start).map(|last| ending.then(last))
    }

    /// Finds the step anew from its multiplier, in place of a second pass that has gone astray.
    #[inline(never)]
    pub fn rebuild(
        &mut self,
        ops: &mut Operators<S>,
        (problem, limits): (&Problem, Limits),
        ending: Ending,
        repair: &mut Repair<S>,
    ) -> Result<Ending, Failure> {
        let mut start = self.repair_start(problem, limits, (ending, self.lanczos.rows()));
        start.multiplier = Some(self.step.estimate.multiplier);
        let (model, step) = self.model_and_step(problem);
        step.set_along_gradient(ops, &model, start.cauchy)?;
        repair.run(ops, &model, step, start).map(|last| ending.then(last))
    }

    #[inline(never)]
    fn repair_start<'a>(
        &self,
        problem: &Problem,
        mut limits: Limits,
        (ending, iterations_if_interrupted): (Ending, usize),
    ) -> Start<'a, S> {
        if ending != Ending::Finished {
            limits.max_iterations = iterations_if_interrupted;
        }
        let cauchy = self.lanczos.projected.cauchy_point(problem);
        let (iterations, is_search) = (self.lanczos.rows(), self.lanczos.is_search);
        Start { cauchy, leftmost: None, multiplier: None, iterations, limits, is_search }
    }
}
