//! Ranks that do not do the same: all get one answer, and none is left waiting.

use crate::one_call_control::{Plain, on_two_ranks, rows_from};
use std::ops::ControlFlow;
use trlib::{Error, Options, Outcome, Solver};

const LEN: usize = 50;
const GRADIENT: [f64; LEN] = [1.0; LEN];

fn solver(rank: usize, space: Plain<'_>) -> Solver<'_, Plain<'_>> {
    Solver::new(space, rows_from(LEN * rank))
}

#[test]
fn ranks_that_differ_in_an_option_or_a_radius_are_all_told_so() {
    let changes: [fn(&mut Options, &mut f64); 6] = [
        |options, _| options.tolerance = 1e-3,
        |options, _| options.max_iterations = 3,
        |options, _| options.global = true,
        |options, _| options.reorthogonalize = true,
        |options, _| options.verify = false,
        |_, radius| *radius = 1.0,
    ];
    for change in changes {
        on_two_ranks(LEN, |rank, space| {
            let (mut solver, mut radius) = (solver(rank, space), 2.0);
            if rank == 1 {
                change(&mut solver.options, &mut radius);
            }
            assert!(solver.solve(&GRADIENT, radius).unwrap_err().to_string().contains("differ"));
            // The budget may differ.
            solver.options = Options::default();
            solver.options.memory_budget = rank << 12;
            assert_eq!(solver.solve(&GRADIENT, 2.0).unwrap().1.outcome, Outcome::Converged);
            let error = solver.resolve([0.1, 10.0][rank]).unwrap_err();
            assert!(error.to_string().contains("differ"));
        });
    }
}

#[test]
fn bad_input_on_one_rank_ends_the_call_on_all() {
    on_two_ranks(LEN, |rank, space| {
        match solver(rank, space).solve(&GRADIENT, [1.0, -1.0][rank]) {
            Err(Error::OtherRank) => assert_eq!(rank, 0),
            other => assert!(rank == 1 && matches!(other, Err(Error::InvalidInput(_)))),
        }
    });
}

#[test]
fn a_progress_callback_on_one_rank_stops_all() {
    on_two_ranks(LEN, |rank, space| {
        let mut solver = solver(rank, space);
        if rank == 1 {
            solver = solver.with_progress(|seen| match seen.iterations {
                9 => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            });
        }
        let (_, report) = solver.solve(&GRADIENT, 2.0).unwrap();
        assert_eq!((report.outcome, report.iterations), (Outcome::Stopped, 9));
        assert_eq!(solver.resolve(2.0).unwrap().1.outcome, Outcome::Stopped);
    });
}
