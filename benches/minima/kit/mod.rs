//! Poses a problem to the minimiser, and judges the answer by means that share no code with it.

// The generator, NIST's fits and the tests of the promises each use a part.
#![allow(dead_code)]

pub mod disguise;
pub mod polish;
pub mod problem;
pub mod random;
pub mod tape;
pub mod term;
pub mod trial;
pub mod verdict;
