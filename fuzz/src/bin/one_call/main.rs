//! The one-call solver and the minimiser, through the Rust interface.
//!
//! An input is a script: a vector space, problems in any units, options in any combination, and calls
//! in any order, some of which are interrupted or meet a fault. Every answer is held to the promises
//! of docs/one-call.md and docs/minimize.md.

#![no_main]

mod caller;
#[allow(dead_code)]
#[path = "../../../../tests/suite/support/dense.rs"]
mod dense;
mod memory;
mod minimizer;
#[allow(dead_code)]
#[path = "../../../../tests/suite/support/random.rs"]
mod random;
mod ranks;
mod solver;
mod space;

use space::{Layout, Own};
use trlib_fuzz::Input;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| run(Input(bytes)));

fn run(mut input: Input) {
    // A minimisation takes as long as many solves.
    let minimizes = input.below(4) == 1;
    let layout = Layout::draw(&mut input);
    show(&layout);
    ranks::on_each(&layout.lengths, |rank| {
        let caller = &caller::Caller::new(rank);
        let input = Input(input.0);
        let dense = || trlib::Dense::new(rank.dimension());
        match (layout.kind, minimizes) {
            (None, false) => solver::run(input, caller, dense),
            (None, true) => minimizer::run(input, caller, dense),
            (Some(kind), false) => solver::run(input, caller, || Own::new(kind, caller)),
            (Some(kind), true) => minimizer::run(input, caller, || Own::new(kind, caller)),
        }
        assert_eq!(memory::held(), 0, "bytes have leaked");
    });
}

/// Prints a part of the case, if the environment asks for that. Each rank prints its own lines.
fn show(part: &impl std::fmt::Debug) {
    static IS_WANTED: std::sync::LazyLock<bool> =
        std::sync::LazyLock::new(|| std::env::var_os("TRLIB_SHOW_CASE").is_some());
    if *IS_WANTED {
        eprintln!("Case: {part:?}");
    }
}
