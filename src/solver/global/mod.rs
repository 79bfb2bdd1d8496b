//! Global mode: the search for hidden curvature, and its use.

mod completion;
mod question;
mod search;

pub use completion::{Global, check_can_wait};
