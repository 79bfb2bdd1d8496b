//! An engine that owns its workspace and grows it, for the one-call solver.

use super::subproblem::Target;
use super::workspace::{Array, Scalar, Word};
use super::{Dots, Engine, Entry, Layout, Method, Options, Reply, Status, Workspace};
use crate::log::Log;
use std::ffi::c_long;

const FIRST_COLUMNS: usize = 32;

#[derive(Default)]
pub struct Owned {
    layout: Option<Layout>,
    iwork: Vec<c_long>,
    fwork: Vec<f64>,
}

/// A reply with its operands.
pub struct Request {
    pub reply: Reply,
    pub method: Method,
    pub coefficients: [f64; 3],
}

/// The minimiser over the rows so far.
#[derive(Clone, Copy, Default)]
pub struct Iterate {
    pub lambda: f64,
    pub objective: f64,
    pub residual: f64,
    pub on_boundary: bool,
}

impl Owned {
    /// Makes room for `columns` columns, keeping the solve. Fails if memory is short.
    pub fn reserve(&mut self, columns: usize) -> Option<()> {
        if self.layout.is_some_and(|layout| layout.columns() >= columns) {
            return Some(());
        }
        let layout = Layout::new(columns.saturating_mul(2).max(FIRST_COLUMNS))?;
        let (iwork, fwork) = (zeros(layout.iwork_len())?, zeros(layout.fwork_len())?);
        let mut larger = Self { layout: Some(layout), iwork, fwork };
        if let Some(old) = self.workspace() {
            larger.workspace()?.copy_from(&old);
        }
        *self = larger;
        Some(())
    }

    fn workspace(&mut self) -> Option<Workspace<'_>> {
        Workspace::new(self.layout?, &mut self.iwork, &mut self.fwork)
    }

    /// Fails before the first [`Self::reserve`].
    #[inline]
    pub fn engine(&mut self, options: Options, dots: Dots) -> Option<Engine<'_>> {
        Some(Engine::new(self.workspace()?, options, dots, Log::SILENT))
    }

    /// Fails if the engine refuses the call.
    #[inline(never)]
    pub fn call(&mut self, entry: Entry, options: &Options, dots: Dots) -> Option<Request> {
        let mut engine = self.engine(*options, dots)?;
        let reply = engine.call(entry).ok()?;
        Some(Request { reply, method: engine.method(), coefficients: engine.coefficients })
    }
}

fn zeros<T: Clone + Default>(len: usize) -> Option<Vec<T>> {
    let mut values = Vec::new();
    values.try_reserve_exact(len).ok()?;
    values.resize(len, T::default());
    Some(values)
}

impl Engine<'_> {
    /// Ends the solve in place of the direction update just asked for. It can be resumed.
    pub fn stop(&mut self) -> Reply {
        self.solve_and_end(Status::IterationLimit)
    }

    /// Whether the caller's s is the answer, so that h is not.
    pub fn is_live(&self) -> bool {
        self.ws.is(Word::Live)
    }

    /// The solution that was stored last.
    pub fn iterate(&self) -> Iterate {
        let (lambda, objective) = (self.ws[Scalar::Lambda], self.ws[Scalar::Objective]);
        let order = self.ws.order();
        let residual = if !self.is_live() {
            self.residual_of_h()
        } else if self.ws[(Array::Gamma, order - 1)] == 0.0 {
            0.0
        } else {
            self.ws[Scalar::Vg].sqrt()
        };
        Iterate { lambda, objective, residual, on_boundary: !self.is_interior() }
    }

    /// The solution on the rows so far, found on the side.
    pub fn peek(&mut self) -> Iterate {
        if self.is_live() {
            return self.iterate();
        }
        self.solve_aside().map_or(Iterate::default(), |(solution, residual)| Iterate {
            lambda: solution.lambda,
            objective: solution.objective,
            residual,
            on_boundary: solution.lambda != 0.0,
        })
    }

    /// The residual of the stored h, even where the caller's s is another.
    pub fn residual_of_h(&self) -> f64 {
        // An h that avoids ghost eigenvalues ends in zeros.
        self.h()
            .iter()
            .rposition(|&h| h != 0.0)
            .map_or(0.0, |last| self.residual(Array::H, last + 1))
    }

    pub fn h(&self) -> &[f64] {
        self.ws.array(Array::H, self.ws.order())
    }

    /// The factor that takes the caller's newest g to the residual Hs + λMs + g₀ of the stored h.
    pub fn residual_factor(&self) -> f64 {
        let last = self.ws.order() - 1;
        self.ws[(Array::Gamma, last)] * self.ws[(Array::H, last)] / self.ws[Scalar::Norm]
    }

    /// ⟨s,Ms⟩ of the CG iterate, by recurrence.
    pub fn live_length_squared(&self) -> f64 {
        self.ws[Scalar::SMs]
    }

    /// The curvature along g.
    pub fn first_curvature(&self) -> f64 {
        self.ws[(Array::Delta, 0)]
    }

    /// The largest entry of T, an estimate of ‖H‖.
    pub fn matrix_size(&mut self) -> f64 {
        self.pose(self.ws.order(), Target::Spare).matrix.size()
    }
}
