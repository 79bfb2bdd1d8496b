//! What cuts a part's work short.

use crate::solver::Error;

#[derive(Debug)]
pub enum Halt {
    Failed(Error),
    /// The limit on evaluations allows no more. All ranks find that at the same call.
    Exhausted,
}

pub type Fallible<T> = Result<T, Halt>;

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}
