//! The one-call solver: owns the vectors, and checks its answers. `subproblem.rs` shows the method.

pub(crate) mod arithmetic;
mod callbacks;
mod context;
mod global;
mod gltr;
mod lanczos;
mod operators;
mod owning;
mod paired;
mod policy;
mod problem;
mod repair;
mod space;
mod step;
mod subproblem;
mod types;
mod workspace;

pub use callbacks::Callbacks;
pub(crate) use operators::{Observer, Operators};
pub use owning::Solver;
pub use space::{Buffer, Dense, Space, Threaded};
pub(crate) use space::{Formula, Lanes, Loops, Pool, columns, sweep, unfused};
pub(crate) use subproblem::{Subproblem, Task};
pub use types::{CallbackError, Error, Options, Outcome, Progress, Report};
pub use workspace::Workspace;
