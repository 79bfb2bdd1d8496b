//! The loop that answers the engine's requests on one Krylov space.

use super::basis::{Basis, HESSIAN_PRODUCT, PRECONDITIONER_PRODUCT, Step, Update};
use super::operators::Operators;
use super::{Error, Outcome, Progress, Space};
use crate::krylov::{Action, Dots, Engine, Entry, Explore, Iterate, Method, Options, Owned};
use crate::krylov::{Request, Status, Tolerance};

/// A singular projection as M⁻¹ rounds ⟨v,g⟩ to either side of zero, by this share of ⟨g,g⟩.
const PROJECTION_NOISE: f64 = 1e-13;
/// The engine gets only checked options and finite products, so overflow is all that is left.
const OVERFLOW: Error = Error::NotFinite("the tridiagonal problem");

pub struct Run<S: Space> {
    pub basis: Basis<S>,
    pub options: Options,
    /// ‖g‖ in the norm of M⁻¹.
    pub slope: f64,
    /// Makes the run solve for H + shift·M, and by Lanczos throughout, which that does not change.
    pub shift: Option<f64>,
    engine: Owned,
    dots: Dots,
    /// ⟨p,Hp⟩ without the shift.
    curvature: f64,
    /// The turn of the step under way.
    turn: [f64; 2],
    /// The factor that the engine wants g₋ stretched by; the next update takes it instead.
    stretch: f64,
    /// The α of an s += α·p that waits to be fused with the next turn.
    pending: Option<f64>,
}

/// What limits a run, and what it shows to the progress callback.
#[derive(Clone, Copy)]
pub struct Watch {
    pub max_iterations: usize,
    /// The solution of another run, to be shown in place of this one's.
    pub settled: Option<Progress>,
}

/// The engine's options for these interior and boundary tolerances.
pub fn engine_options(relative: [f64; 2], absolute: f64) -> Options {
    Options {
        radius: 0.0,
        equality: false,
        lanczos_limit: usize::MAX,
        interior: Tolerance { relative: relative[0], absolute },
        boundary: Tolerance { relative: relative[1], absolute },
        // No absolute threshold, so that the problem's units do not matter.
        zero: 0.0,
        objective_floor: 1.0,
        explore: Explore::Never,
        convexify: false,
        early_stop: false,
    }
}

impl<S: Space> Run<S> {
    pub fn new() -> Self {
        Self {
            basis: Basis::new(),
            options: engine_options([0.0; 2], 0.0),
            slope: 0.0,
            shift: None,
            engine: Owned::default(),
            dots: Dots::default(),
            curvature: 0.0,
            turn: [0.0; 2],
            stretch: 1.0,
            pending: None,
        }
    }

    pub fn iterations(&self) -> usize {
        self.basis.steps.len()
    }

    pub fn engine(&mut self) -> Result<Engine<'_>, Error> {
        self.parts().map(|(engine, _)| engine)
    }

    pub fn parts(&mut self) -> Result<(Engine<'_>, &mut Basis<S>), Error> {
        Ok((self.engine.engine(self.options, self.dots).ok_or(Error::NoSolve)?, &mut self.basis))
    }

    /// Measures the first gradient, which the basis must hold, and sets the first direction.
    pub fn measure_gradient(&mut self, ops: &mut Operators<S>) -> Result<(), Error> {
        let square = ops.space.dot(self.basis.gradient(0), self.basis.gradient(0));
        let product = self.basis.precondition(ops, 0)?.unwrap_or(square);
        let what = "the gradient or its product with the preconditioner";
        let [gg, vg] = ops.sum([square, product], what)?;
        if vg < -PROJECTION_NOISE * gg {
            return Err(Error::IndefinitePreconditioner);
        }
        self.slope = vg.max(0.0).sqrt();
        // With ⟨v,g⟩ in both places, the engine asks nothing of ⟨g,g⟩.
        self.dots = Dots { gg: vg, vg, php: 0.0 };
        (self.turn, self.stretch, self.pending) = ([-1.0, 0.0], 1.0, None);
        self.basis.turn(ops.space, 0, self.turn, None);
        Ok(())
    }

    /// Answers requests until the engine ends. While the iterate is interior, `step` follows it.
    /// Returns the reason to give if the tolerance turns out to be missed.
    pub fn drive(
        &mut self,
        ops: &mut Operators<S>,
        entry: Entry,
        mut step: Option<&mut S::Vector>,
        watch: Watch,
    ) -> Result<Outcome, Error> {
        // Without a first product the curvature stays 0, and the engine turns to Lanczos.
        match (entry, self.shift) {
            (Entry::Start, None) => self.multiply(ops)?,
            (Entry::Start, Some(_)) => self.reserve(ops).and_then(|()| ops.agree())?,
            _ => {}
        }
        let (mut request, mut between_steps) = (self.call(entry)?, !matches!(entry, Entry::Start));
        // A step takes at most four calls, and the end two.
        for _ in 0..watch.max_iterations.saturating_add(2).saturating_mul(4) {
            match request.reply.action {
                Action::UpdateStep => self.pending = Some(request.coefficients[0]),
                Action::UpdateGradient => {
                    self.update_gradient(ops, &request)?;
                    between_steps = true;
                }
                Action::UpdateDirection => {
                    if std::mem::take(&mut between_steps) {
                        if let Some(reason) = self.interruption(ops, watch)? {
                            self.engine()?.stop();
                            self.flush(ops.space, step);
                            return Ok(reason);
                        }
                    }
                    self.update_direction(ops, &request, step.as_deref_mut())?;
                }
                _ => {}
            }
            if request.reply.status != Status::Continue {
                self.flush(ops.space, step);
                return reason(request.reply.status);
            }
            request = self.call(Entry::Continue)?;
        }
        Err(OVERFLOW)
    }

    /// One call of the engine, for re-entries that ask for no vector work.
    pub fn call(&mut self, entry: Entry) -> Result<Request, Error> {
        self.engine.call(entry, &self.options, self.dots).ok_or(OVERFLOW)
    }

    fn interruption(
        &mut self,
        ops: &mut Operators<S>,
        watch: Watch,
    ) -> Result<Option<Outcome>, Error> {
        let iterations = self.iterations();
        if let Some(observer) = &mut ops.observer {
            let progress = match watch.settled {
                Some(settled) => {
                    Progress { iterations: settled.iterations + iterations, ..settled }
                }
                None => {
                    let Iterate { lambda, objective, residual, .. } = self.engine()?.peek();
                    Progress { iterations, multiplier: lambda, objective, residual }
                }
            };
            if observer(&progress).is_break() {
                return Ok(Some(Outcome::Stopped));
            }
        }
        Ok((iterations >= watch.max_iterations).then_some(Outcome::IterationLimit))
    }

    fn update_direction(
        &mut self,
        ops: &mut Operators<S>,
        request: &Request,
        step: Option<&mut S::Vector>,
    ) -> Result<(), Error> {
        self.turn = [request.coefficients[0], request.coefficients[1]];
        let moved = step.zip(self.pending.take());
        self.basis.turn(ops.space, self.basis.steps.len(), self.turn, moved);
        self.multiply(ops)
    }

    fn reserve(&mut self, ops: &mut Operators<S>) -> Result<(), Error> {
        self.basis.reserve(ops)?;
        ops.allocated(self.engine.reserve(self.basis.steps.len() + 3).is_some())
    }

    /// Also allocates for the rest of the step, so that its sum tells all ranks of a failure.
    fn multiply(&mut self, ops: &mut Operators<S>) -> Result<(), Error> {
        self.reserve(ops)?;
        self.basis.multiply(ops)?;
        [self.curvature] = ops.sum([self.basis.curvature(ops.space)], HESSIAN_PRODUCT)?;
        self.dots.php = self.curvature + self.shift.unwrap_or(0.0);
        Ok(())
    }

    fn update_gradient(&mut self, ops: &mut Operators<S>, request: &Request) -> Result<(), Error> {
        let ([first, second, third], j) = (request.coefficients, self.iterations());
        let (update, to_column) = match request.method {
            Method::Cg => (Update::Cg(first), second),
            Method::Lanczos => {
                let older = second * std::mem::replace(&mut self.stretch, third);
                (Update::Lanczos(-self.curvature * self.turn[0], older), self.turn[0])
            }
        };
        self.basis.steps.push(Step { turn: self.turn, update, to_column });
        let product = self.basis.extend(ops, j)?;
        let [mut vg] = ops.sum([product], PRECONDITIONER_PRODUCT)?;
        if vg < 0.0 {
            let g = self.basis.gradient(j + 1);
            let [gg] = ops.sum([ops.space.dot(g, g)], PRECONDITIONER_PRODUCT)?;
            if vg < -PROJECTION_NOISE * gg {
                return Err(Error::IndefinitePreconditioner);
            }
            vg = 0.0;
        }
        (self.dots.gg, self.dots.vg) = (vg, vg);
        Ok(())
    }

    fn flush(&mut self, space: &S, step: Option<&mut S::Vector>) {
        if let Some((step, alpha)) = step.zip(self.pending.take()) {
            space.combine(step, alpha, self.basis.direction(), 1.0);
        }
    }
}

fn reason(status: Status) -> Result<Outcome, Error> {
    match status {
        Status::Early => Ok(Outcome::EarlyStop),
        _ if status.is_failure() => Err(OVERFLOW),
        _ => Ok(Outcome::Inaccurate),
    }
}
