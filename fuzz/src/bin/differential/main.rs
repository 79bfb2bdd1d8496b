//! Odd arguments and orders of calls. A call that we refuse and trlib 0.4 answers rightly is a finding.
//!
//! Each case is a function of the library. It runs on ours, and only after a refusal on trlib 0.4.

#![no_main]

mod exports;
mod krylov;

use trlib_fuzz::Input;
use trlib_fuzz::original::{Library, holds_in_child};

/// What counts as right, relative to the size of the problem.
const ACCURACY: f64 = 1e-9;

#[derive(PartialEq)]
pub enum Answer {
    Refused,
    Right,
    Other,
}

impl Answer {
    /// A child process is dear, so a refusal counts only if the problem has an answer at all.
    fn of(refused: bool, has_answer: bool, is_right: impl FnOnce() -> bool) -> Self {
        match refused {
            true if has_answer => Self::Refused,
            true => Self::Other,
            false if is_right() => Self::Right,
            false => Self::Other,
        }
    }
}

fn show(what: std::fmt::Arguments) {
    if std::env::var_os("TRLIB_SHOW_CASE").is_some() {
        eprintln!("{what}");
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut input = Input(bytes);
    let kind = input.below(2 * exports::ALL.len());
    let finding = match exports::ALL.get(kind) {
        Some(case) => {
            let run = |library| case(library, &mut Input(input.0));
            run(Library::Ours) == Answer::Refused
                && holds_in_child(|| run(Library::Original) == Answer::Right)
        }
        None => {
            let ours = krylov::Script::new(Library::Ours, input.0);
            let mut refusals = ours.enumerate().filter(|(_, answer)| *answer == Answer::Refused);
            refusals.next().is_some_and(|(index, _)| {
                let mut theirs = krylov::Script::new(Library::Original, input.0);
                holds_in_child(|| theirs.nth(index) == Some(Answer::Right))
            })
        }
    };
    assert!(!finding, "refused, but trlib 0.4 answers rightly");
});
