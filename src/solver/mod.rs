//! The one-call solver: owns the vectors, and checks its answers. `subproblem.rs` shows the method.

mod assemble;
mod asymmetry;
mod basis;
mod callbacks;
mod correction;
mod coupling;
mod dense;
mod global;
mod gltr;
mod interior;
mod kernels;
mod lanczos;
mod loops;
mod memory;
mod monitor;
mod noise;
mod operators;
mod owning;
mod paired;
mod pieces;
mod problem;
mod projected;
mod reduced;
mod repair;
mod search;
mod space;
mod step;
mod subproblem;
mod subspace;
mod types;
mod workspace;

pub(crate) use self::subproblem::{Subproblem, Task};
pub use callbacks::Callbacks;
pub use dense::Dense;
#[allow(unused_imports)]
pub use dense::Threaded;
pub(crate) use loops::Loops;
pub use memory::Buffer;
pub(crate) use operators::Operators;
pub use owning::Solver;
pub(crate) use pieces::Pool;
pub use space::Space;
pub(crate) use space::unfused;
pub use types::{CallbackError, Error, Options, Outcome, Progress, Report};
pub use workspace::Workspace;
