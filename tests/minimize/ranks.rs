//! Runs on three ranks, which are threads here.

use crate::wells::{N, Wells, assert_at_a_minimum};
use std::sync::{Barrier, Mutex};
use std::thread;
use trlib::minimize::{Minimizer, Norm, Options, Outcome, Report};
use trlib::{Buffer, CallbackError, Dense, Error, Space};

/// The slices of three ranks, one of them empty.
const CUTS: [usize; 4] = [0, 7, 7, N];
const RANKS: usize = CUTS.len() - 1;

struct Rank<'a> {
    index: usize,
    dense: Dense,
    setup: Setup,
    /// The allocations that will still succeed.
    allocations: usize,
    options: Options,
    board: &'a (Mutex<[Vec<f64>; RANKS]>, Barrier),
}

impl Space for Rank<'_> {
    type Vector = [f64];
    type Buffer = Buffer;

    fn allocate(&mut self) -> Option<Buffer> {
        self.allocations = self.allocations.checked_sub(1)?;
        self.dense.allocate()
    }

    fn bytes(&self) -> usize {
        self.dense.bytes()
    }

    fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        self.dense.dot(x, y)
    }

    fn combine(&self, y: &mut [f64], a: f64, x: &[f64], b: f64) {
        self.dense.combine(y, a, x, b);
    }

    fn randomize(&self, x: &mut [f64], seed: u64) {
        self.dense.randomize(x, seed + self.index as u64);
    }

    fn dimension(&self) -> Option<usize> {
        self.dense.dimension()
    }

    fn entries<'v>(&self, x: &'v [f64]) -> Option<&'v [f64]> {
        self.setup.shows_entries.then_some(x)
    }

    fn entries_mut<'v>(&self, x: &'v mut [f64]) -> Option<&'v mut [f64]> {
        self.setup.shows_entries.then_some(x)
    }

    fn is_distributed(&self) -> bool {
        true
    }

    fn sum(&mut self, values: &mut [f64]) -> Result<(), CallbackError> {
        let (shares, barrier) = self.board;
        shares.lock().unwrap()[self.index] = values.to_vec();
        barrier.wait();
        let all = shares.lock().unwrap().clone();
        barrier.wait();
        assert!(all.iter().all(|share| share.len() == values.len()), "the ranks are out of step");
        (0..values.len()).for_each(|i| values[i] = all.iter().map(|share| share[i]).sum());
        Ok(())
    }
}

#[derive(Clone, Copy, Debug)]
struct Setup {
    has_gradient: bool,
    has_hessian: bool,
    has_diagonal: bool,
    shows_entries: bool,
    /// From 0, which is a maximum, the run must look for negative curvature.
    start: f64,
    /// The lower bound of the last rank's variables. The other ranks have none.
    lower: Option<f64>,
    /// What the weights grow by from one variable to the next, besides their own factor.
    spread: f64,
}

const PLAIN: Setup = Setup {
    has_gradient: true,
    has_hessian: false,
    has_diagonal: false,
    shows_entries: true,
    start: 3.0,
    lower: None,
    spread: 1.0,
};
const FREE: [Setup; 7] = [
    PLAIN,
    Setup { shows_entries: false, ..PLAIN },
    Setup { spread: 2.0, ..PLAIN },
    Setup { start: 0.0, ..PLAIN },
    Setup { has_hessian: true, shows_entries: false, ..PLAIN },
    Setup { has_hessian: true, has_diagonal: true, shows_entries: false, ..PLAIN },
    Setup { has_hessian: true, has_diagonal: true, start: 0.0, ..PLAIN },
];
const BOUNDED: [Setup; 3] = [
    Setup { lower: Some(2.0), ..PLAIN },
    Setup { lower: Some(2.0), has_hessian: true, ..PLAIN },
    Setup { lower: Some(2.0), has_diagonal: true, ..PLAIN },
];

/// How a rank's run ended, and its slice of x.
struct End {
    result: Result<(Outcome, Report), Error>,
    x: Vec<f64>,
}

/// `spoil` gets the last rank's objective and space.
fn on_ranks(setup: Setup, spoil: impl Fn(&mut Wells, &mut Rank) + Sync) -> Vec<End> {
    let board = (Mutex::default(), Barrier::new(RANKS));
    let run = |index: usize| {
        let indices = CUTS[index]..CUTS[index + 1];
        let mut wells = Wells::new(indices.clone(), setup.has_hessian);
        for (weight, i) in wells.weights.iter_mut().zip(indices) {
            *weight *= setup.spread.powi(i as i32);
        }
        let (n, is_last) = (wells.weights.len(), index + 1 == RANKS);
        let (dense, mut options) = (Dense::new(n), Options::default());
        options.leave_saddles = setup.start == 0.0;
        wells.lacks_gradient = !setup.has_gradient;
        let mut rank =
            Rank { index, dense, setup, allocations: usize::MAX, options, board: &board };
        if is_last {
            spoil(&mut wells, &mut rank);
        }
        let (options, plain) = (rank.options, Minimizer::new(rank));
        let mut minimizer = if setup.has_diagonal { plain.with_diagonal() } else { plain };
        minimizer.options = options;
        let mut x = vec![setup.start; n];
        let result = match setup.lower {
            None => minimizer.minimize(&mut wells, &mut x),
            Some(lower) => {
                let lower = vec![if is_last { lower } else { f64::NEG_INFINITY }; n];
                minimizer.minimize_within(&mut wells, &mut x, &lower, &vec![f64::INFINITY; n])
            }
        };
        End { result, x }
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..RANKS).map(|index| scope.spawn(move || run(index))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

/// Each rank's error, or `None` if no rank has one.
fn errors(ends: Vec<End>) -> Option<Vec<Error>> {
    let errors: Vec<_> = ends.into_iter().filter_map(|end| end.result.err()).collect();
    (!errors.is_empty()).then_some(errors)
}

#[test]
fn ranks_converge_and_stop_together() {
    for setup in FREE {
        for End { result, x } in on_ranks(setup, |_, _| {}) {
            assert_at_a_minimum(result.unwrap().0, &x);
        }
        for end in on_ranks(setup, |wells, _| wells.stops_at = 2) {
            assert_eq!(end.result.unwrap().0, Outcome::Stopped);
        }
    }
}

#[test]
fn one_rank_alone_may_have_bounds() {
    for setup in BOUNDED {
        for (index, End { result, x }) in on_ranks(setup, |_, _| {}).into_iter().enumerate() {
            let (outcome, report) = result.unwrap();
            assert_eq!(report.active_bounds, N - CUTS[RANKS - 1]);
            if index + 1 == RANKS {
                assert!(outcome == Outcome::Converged && x.iter().all(|&x| x == 2.0), "{x:?}");
            } else {
                assert_at_a_minimum(outcome, &x);
            }
        }
    }
}

#[test]
fn a_bad_bound_on_one_rank_ends_all() {
    let errors = errors(on_ranks(Setup { lower: Some(f64::NAN), ..PLAIN }, |_, _| {})).unwrap();
    let [Error::OtherRank, Error::OtherRank, Error::InvalidBound { index: 0, .. }] = errors[..]
    else {
        panic!("{errors:?}");
    };
}

#[test]
fn ranks_fail_together_at_any_call() {
    for setup in FREE.into_iter().chain(BOUNDED) {
        // Every early call, and then enough to reach the surveys and the end.
        let calls = (1..12).chain((12..60).step_by(3));
        let failures =
            calls.map_while(|call| errors(on_ranks(setup, |wells, _| wells.fails_at = call)));
        let checked = failures.inspect(|errors| {
            let together =
                matches!(errors[..], [Error::OtherRank, Error::OtherRank, Error::Callback { .. }]);
            assert!(together, "{setup:?}: {errors:?}");
        });
        assert!(checked.count() >= 11, "{setup:?}");
    }
}

#[test]
fn ranks_run_out_of_memory_together() {
    for setup in [PLAIN, Setup { has_hessian: true, ..PLAIN }, BOUNDED[0], BOUNDED[2]] {
        let failures =
            (0..60).map_while(|left| errors(on_ranks(setup, |_, rank| rank.allocations = left)));
        let checked = failures.inspect(|errors| {
            let together =
                matches!(errors[..], [Error::OtherRank, Error::OtherRank, Error::OutOfMemory]);
            assert!(together, "{setup:?}: {errors:?}");
        });
        assert!(checked.count() >= 12, "{setup:?}");
    }
}

#[track_caller]
fn assert_all_refuse(ends: Vec<End>, words: &str) {
    for End { result, .. } in ends {
        let is_named = matches!(result, Err(Error::InvalidInput(why)) if why.contains(words));
        assert!(is_named, "{words}: {result:?}");
    }
}

#[test]
fn ranks_that_differ_are_all_told_in_what() {
    type Change = fn(&mut Wells, &mut Rank);
    let changes: [(&str, Change); 17] = [
        ("gradient tolerance", |_, rank| rank.options.gradient_tolerance = 1e-3),
        ("a tolerance is set", |_, rank| rank.options.accept_rounding = Some(false)),
        ("relative tolerance", |_, rank| rank.options.relative_tolerance = Some(0.0)),
        ("tolerance on f", |_, rank| rank.options.value_tolerance = Some(1e-9)),
        ("the norm", |_, rank| rank.options.norm = Norm::Largest),
        ("limit on steps", |_, rank| rank.options.max_iterations = Some(3)),
        ("limit on evaluations", |_, rank| rank.options.max_evaluations = Some(3)),
        ("pairs", |_, rank| rank.options.pairs = Some(3)),
        ("first radius", |_, rank| rank.options.initial_radius = Some(1.0)),
        ("largest radius", |_, rank| rank.options.max_radius = 1.0),
        ("acceptance", |_, rank| rank.options.acceptance = 0.1),
        ("noise", |_, rank| rank.options.noise = 1e-9),
        ("precision", |_, rank| rank.options.precision = 1e-7),
        ("saddles", |_, rank| rank.options.leave_saddles = true),
        ("entries", |_, rank| rank.setup.shows_entries = false),
        ("a Hessian", |wells, _| wells.has_hessian = true),
        ("a gradient", |wells, _| wells.lacks_gradient = true),
    ];
    for (words, change) in changes {
        assert_all_refuse(on_ranks(PLAIN, change), words);
    }
}

#[test]
fn values_alone_are_refused_on_ranks() {
    assert_all_refuse(on_ranks(Setup { has_gradient: false, ..PLAIN }, |_, _| {}), "over ranks");
}
