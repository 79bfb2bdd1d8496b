//! The GLTR method as a reverse-communication state machine over the caller's two arrays.
//!
//! Each call takes the dot products that the last action asked for, runs the function of the state
//! it was left in, and names the next action. Symbols: step i adds column qᵢ and row i of the
//! tridiagonal T, with diagonal δᵢ and coupling γᵢ to the row above; h solves the problem on T.

#![forbid(unsafe_code)]

mod breakdown;
mod cg;
mod ending;
mod ghosts;
mod lanczos;
mod monitor;
mod protocol;
mod reentry;
mod start;
mod subproblem;
mod table;
mod workspace;

pub use protocol::*;
pub use workspace::{Layout, Workspace};

use crate::log::Log;
use workspace::{State, Word};

/// One call: the stored solve, and what the caller passed this time.
pub struct Engine<'a> {
    pub ws: Workspace<'a>,
    pub options: &'a Options,
    pub dots: Dots,
    pub log: Log<'a>,
}

impl Engine<'_> {
    /// Refused input leaves the workspace as it was.
    #[inline(always)]
    pub fn call(&mut self, entry: Entry) -> Result<Reply, Invalid> {
        self.options.check()?;
        match entry {
            Entry::Start => Ok(self.start()),
            Entry::Continue => self.advance(self.ws.state()?),
            Entry::Again(reentry) => self.reenter(self.ws.state()?, reentry),
        }
    }

    #[inline(always)]
    fn advance(&mut self, state: State) -> Result<Reply, Invalid> {
        Ok(match state {
            State::Initialised => self.first_products(),
            State::CgMoved => self.cg_request_gradient(),
            State::CgGradient => self.cg_judge(),
            State::CgDirection => self.cg_next_step(),
            State::LanczosDirection => self.lanczos_step(),
            State::LanczosGradient => self.lanczos_judge(),
            State::LanczosRebuilt => self.request_residual(State::LanczosMeasured),
            State::LanczosMeasured => self.lanczos_judge_measured(),
            State::LanczosResumed => self.lanczos_next_step(),
            State::BreakdownRebuilt => self.request_residual(State::BreakdownMeasured),
            State::BreakdownMeasured => self.judge_breakdown(),
            State::GradientCleared => self.request_new_block(),
            State::NewBlock => self.open_block(),
            State::Rebuilt => self.finish(self.ws.status(Word::Held)?),
            State::Evaluated => self.judge_objective(self.ws.status(Word::Held)?),
            State::Done => return Err(Invalid("init", "is 0, but the solve has ended")),
        })
    }

    /// Asks for `action` on the current column, and waits in `state`.
    #[inline(always)]
    fn request(&mut self, state: State, action: Action, coefficients: [f64; 3]) -> Reply {
        self.ws.set_state(state);
        Reply { coefficients, ..self.reply(Status::Continue, action, self.ws.step()) }
    }

    #[inline(always)]
    fn reply(&self, status: Status, action: Action, column: usize) -> Reply {
        Reply { status, action, column, method: self.ws.method(), coefficients: [0.0; 3] }
    }
}
