//! The GLTR method, the paper's Algorithm 1, as a reverse-communication state machine over the
//! caller's two arrays (section 4.3). docs/method.md has the map and the diagram of its states.
//!
//! Each call takes the dot products that the last action asked for, runs the function of the state
//! it was left in, and names the next action. Symbols: step i adds column qᵢ and row i of the
//! tridiagonal T, with diagonal δᵢ and coupling γᵢ to the row above; h solves the problem on T.

#![forbid(unsafe_code)]

mod appraisal;
mod breakdown;
mod cg;
mod ending;
mod history;
mod interruption;
mod invariants;
mod lanczos;
mod measurement;
mod monitor;
mod projection;
mod protocol;
mod reentry;
mod start;
mod subproblem;
mod table;
mod truncation;
mod workspace;

pub use protocol::*;
pub use workspace::{EngineArrays, Layout};

use crate::log::Log;
use workspace::{EngineState, Word};

/// One call: the stored solve, and what the caller passed this time.
pub struct Engine<'a> {
    ws: EngineArrays<'a>,
    options: EngineOptions,
    dots: Dots,
    log: Log<'a>,
    /// The column that the reply's action refers to.
    pub column: usize,
    /// The coefficients of the reply's action.
    pub coefficients: [f64; 3],
}

impl<'a> Engine<'a> {
    #[inline(always)]
    pub fn new(ws: EngineArrays<'a>, options: EngineOptions, dots: Dots, log: Log<'a>) -> Self {
        Self { ws, options, dots, log, column: 0, coefficients: [0.0; 3] }
    }

    #[inline(always)]
    pub fn method(&self) -> Method {
        self.ws.method()
    }

    /// Refused input leaves the workspace as it was.
    #[inline(always)]
    pub fn call(&mut self, entry: Entry) -> Result<Reply, Invalid> {
        let reply = self.answer(entry)?;
        if cfg!(debug_assertions) {
            self.assert_invariants(reply);
        }
        Ok(reply)
    }

    #[inline(always)]
    fn answer(&mut self, entry: Entry) -> Result<Reply, Invalid> {
        if matches!(entry, Entry::Continue) && !self.log.is_on() && !self.options.radius.is_nan() {
            if let Some(reply) = self.cg_routine() {
                return Ok(reply);
            }
        }
        // Only this copy has its address taken, so routine calls need not write the engine out.
        let mut copy = Engine::new(self.ws.reborrow(), self.options, self.dots, self.log);
        let reply = copy.dispatch(entry);
        (self.column, self.coefficients) = (copy.column, copy.coefficients);
        reply
    }

    /// Kept out of line, so that a routine call does not pay for its stack frame.
    #[inline(never)]
    fn dispatch(&mut self, entry: Entry) -> Result<Reply, Invalid> {
        // To the search for a shift the radius is only a guess.
        if self.options.radius.is_nan() && !self.finds_shift(entry) {
            return Err(Invalid("radius", "is NaN"));
        }
        match entry {
            Entry::Start => Ok(self.start()),
            Entry::Again(reentry) => self.reenter(reentry),
            Entry::Continue => self.go_on(self.ws.state()?),
        }
    }

    #[inline(always)]
    fn go_on(&mut self, state: EngineState) -> Result<Reply, Invalid> {
        Ok(match state {
            EngineState::Initialised => self.first_products(),
            EngineState::CgStep => self.cg_any_step(),
            EngineState::CgWidened => self.halt(Status::UnexpectedInterior),
            EngineState::CgMoved => self.cg_request_gradient(),
            EngineState::CgGradient => self.cg_judge(),
            EngineState::CgUndecided => self.cg_decide(),
            EngineState::CgDirection => {
                self.ws[Word::Step] += 1;
                self.cg_any_step()
            }
            EngineState::LanczosDirection => self.lanczos_step(),
            EngineState::LanczosGradient => self.lanczos_judge(),
            EngineState::LanczosRebuilt => self.request_residual(EngineState::LanczosMeasured),
            EngineState::LanczosMeasured => self.lanczos_judge_measured(),
            EngineState::LanczosResumed => self.lanczos_next_step(),
            EngineState::BreakdownRebuilt => self.request_residual(EngineState::BreakdownMeasured),
            EngineState::BreakdownMeasured => self.judge_breakdown(),
            EngineState::GradientCleared => self.request_new_block(),
            EngineState::NewBlock => self.open_block(),
            EngineState::Rebuilt => self.finish(self.ws.status(Word::FinalStatus)?),
            EngineState::Evaluated => self.judge_objective(self.ws.status(Word::FinalStatus)?),
            EngineState::Done => self.after_the_end()?,
        })
    }

    /// Asks for `action` on the current column, and waits in `state`.
    #[inline(always)]
    fn request(&mut self, state: EngineState, action: Action, coefficients: [f64; 3]) -> Reply {
        self.ws.set_state(state);
        (self.column, self.coefficients) = (self.ws.step(), coefficients);
        Reply { status: Status::Continue, action }
    }
}
