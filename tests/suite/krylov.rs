//! `trlib_krylov_min` finds the global minimum: cold, and along chains of hotstarts.

use crate::support::caller::*;
use crate::support::dense::{Matrix, Oracle, dot, norm};
use crate::support::families::{self, Family};
use crate::support::library::{Int, Library, OURS};
use crate::support::problem::{ACCURACY, Problem};
use crate::support::random::Random;
use crate::support::{Verdict, assert_none, ensure, failures, ill_conditioned};

/// Judges the caller's step, and what the library says about it.
pub fn judge(caller: &Caller) -> Verdict {
    let (problem, o, status) = (caller.problem, caller.settings, caller.last().status);
    // A full exploration may use up its columns without seeing a breakdown.
    let explored = o.ctl_invariant == 2 && status == -1;
    // A projection can leave ⟨v,g⟩ = 0 beside ⟨g,g⟩ > 0, which ends with -8.
    let projected = problem.projection.is_some() && status == -8;
    ensure!((0..=5).contains(&status) || explored || projected, "status {status}");
    ensure!(!caller.overran, "a request named column itmax");
    // `zero` lets the caller accept a residual of √zero, or that times the radius in Lanczos.
    let tolerance = 1e-9 * norm(&problem.oracle.gradient) + o.zero.sqrt() * o.radius.max(1.0);
    problem.judge(&caller.s, caller.lambda(), (o.radius, o.equality), tolerance)?;
    let (claimed, actual) = (caller.fwork[8], problem.objective(&caller.s));
    let size = actual.abs() + (caller.lambda() * o.radius * o.radius).abs();
    ensure!((claimed - actual).abs() <= ACCURACY * size, "claims {claimed:e}, has {actual:e}");
    Ok(())
}

fn caller<'a>(library: &'a Library, problem: &'a Problem, settings: Settings) -> Caller<'a> {
    let caller = Caller::new(library, problem, settings);
    if std::ptr::eq(library, &*OURS) { caller.with_garbage(&mut Random(1)) } else { caller }
}

pub fn cold(library: &Library, family: Family, random: &mut Random) -> Verdict {
    let (problem, settings) = family(random);
    let mut caller = caller(library, &problem, settings);
    caller.run(START);
    judge(&caller)
}

/// Changes the settings so that the first solve ends in a certain way.
pub type Ending = fn(&mut Settings);

pub const ENDINGS: [(&str, Family, Ending); 9] = [
    ("convergence", families::preconditioned, |_| ()),
    ("an equality solve", families::equality, |_| ()),
    ("Lanczos", families::zero_curvature::<1>, |_| ()),
    ("the hard case", families::hard, |_| ()),
    ("g = 0", families::zero_gradient, |_| ()),
    ("early termination", families::generic, |o| o.earlyterm = true),
    ("`obj_lo`", families::generic, |o| o.obj_lo = -1e-3),
    ("`itmax_lanczos`", families::zero_curvature::<0>, |o| o.itmax_lanczos = 2),
    ("an infinite radius", families::generic, |o| o.radius = f64::INFINITY),
];

/// Six hotstarts with growing and shrinking radii, and re-entries that must leave no trace.
pub fn chain(library: &Library, family: Family, ending: Ending, random: &mut Random) -> Verdict {
    let (problem, settings) = family(random);
    let mut caller = caller(library, &problem, settings);
    ending(&mut caller.settings);
    caller.run(START);
    ensure!(problem.length(&caller.s).is_finite(), "the first step is not finite");

    for link in 0..6 {
        let interludes =
            [(CONVEXIFIED, 1.0), (HOTSTART, -1.0), (HOTSTART, 0.0), (HOTSTART, f64::NAN)];
        if let Some(&(init, radius)) = interludes.get(random.integer(0, 15)) {
            caller.settings.radius = radius;
            caller.run(init);
        }
        caller.settings =
            Settings { radius: settings.radius * random.magnitude(-1.0, 0.7), ..settings };
        caller.run(HOTSTART);
        judge(&caller).map_err(|fault| format!("hotstart {link}: {fault}"))?;
    }
    Ok(())
}

/// The caller leaves the loop after any action, and re-enters in any way before it hotstarts.
fn interrupted(family: Family, random: &mut Random) -> Verdict {
    let (problem, settings) = family(random);
    let mut caller = caller(&OURS, &problem, settings);
    for init in [START, HOTSTART] {
        caller.settings = settings;
        caller.step(init);
        for _ in 0..random.integer(0, 14) {
            caller.step(0);
        }
        for _ in 0..random.integer(0, 2) {
            let init = [HOTSTART, NEW_GRADIENT, CONVEXIFIED][random.integer(0, 2)];
            let radius = settings.radius * random.magnitude(-1.0, 0.7);
            // With g = 0 the first call must still find the space to begin in.
            let has_space = caller.last().action != 1 || caller.dots[1] > 0.0;
            caller.settings = Settings { radius, earlyterm: true, ..settings };
            if has_space {
                let status = caller.run(init);
                ensure!(status >= 0, "init {init}: status {status}");
                ensure!(problem.length(&caller.s) <= 1.01 * radius, "init {init}: too long");
                caller.dots = [f64::NAN; 3];
            }
        }
    }
    caller.settings =
        Settings { radius: settings.radius * random.magnitude(-1.0, 0.7), ..settings };
    caller.run(HOTSTART);
    judge(&caller)
}

/// A loose interior solve leaves a space too small for the tight boundary tolerance.
pub fn after_loose_interior(library: &Library, random: &mut Random) -> Verdict {
    let n = random.integer(5, 24);
    let hessian = Matrix::diagonal(&random.vector(n, 0.5, 20.0));
    let problem = Problem::rotated(&hessian, &random.vector(n, -1.0, 1.0), random);
    let settings = Settings { relative: [1e-2, 1e-9], ..Settings::tight(n, 100.0) };
    let mut caller = caller(library, &problem, settings);
    caller.run(START);
    caller.settings.radius = problem.length(&caller.s) * random.uniform(0.1, 0.9);
    caller.run(HOTSTART);
    judge(&caller)
}

/// After `itmax`, each hotstart gives the minimiser over the stored columns.
pub fn after_itmax(library: &Library, random: &mut Random) -> Verdict {
    let (problem, settings) = families::generic(random);
    let itmax = random.integer(1, problem.gradient.len().min(6));
    let mut caller = caller(library, &problem, Settings { itmax, ..settings });
    caller.run(START);
    for _ in 0..4 {
        let radius = settings.radius * random.magnitude(-1.0, 1.0);
        (caller.settings.radius, caller.settings.earlyterm) = (radius, random.coin());
        let status = caller.run(HOTSTART);
        ensure!(status >= -1 && !caller.overran, "status {status}, or column itmax named");
        let basis = Matrix(caller.q[..=caller.last().iter as usize].to_vec());
        let oracle =
            Oracle::new(&problem.hessian.congruent(&basis), &basis.apply(&problem.gradient));
        let (best, objective) = (oracle.minimum(radius, false).0, problem.objective(&caller.s));
        ensure!((objective - best).abs() <= ACCURACY * -best, "objective {objective}, not {best}");
        ensure!(norm(&caller.s) <= radius * (1.0 + ACCURACY), "too long");
    }
    Ok(())
}

/// Both TRACE operations, against the oracle's ‖s(β)‖.
fn trace(random: &mut Random) -> Verdict {
    let (problem, settings) = families::preconditioned(random);
    let mut caller = caller(&OURS, &problem, Settings { relative: [1e-11; 2], ..settings });
    caller.run(START);
    let (oracle, lambda) = (&problem.oracle, caller.lambda());
    let length = |shift: f64| {
        norm(
            &oracle
                .gradient
                .iter()
                .zip(&oracle.values)
                .map(|(g, v)| g / (v + shift))
                .collect::<Vec<_>>(),
        )
    };
    let check = |caller: &mut Caller, init: Int, radius: f64| {
        caller.settings.radius = radius;
        ensure!(caller.run(init) == 1, "init {init}: status {}", caller.last().status);
        let shift = if init == SHIFTED { radius } else { caller.last().flt[0] };
        caller.rebuild();
        let expected = length(shift);
        for actual in [caller.fwork[8], problem.length(&caller.s)] {
            ensure!((actual / expected - 1.0).abs() <= ACCURACY, "norm {actual}, not {expected}");
        }
        ensure!(dot(&caller.s, &problem.gradient) < 0.0, "uphill");
        Ok(shift / caller.fwork[8])
    };
    let ratio = check(&mut caller, SHIFTED, lambda + random.magnitude(-2.0, 1.0))?;
    let window = [ratio * 1.5, ratio * 1.5 * (1.0 + random.magnitude(-6.0, 0.0))];
    caller.settings.relative = window;
    let guess = [0.0, -3.0, lambda, 1e200][random.integer(0, 3)];
    let found = check(&mut caller, FIND_SHIFT, guess)?;
    ensure!(window[0] <= found && found <= window[1], "ratio {found} outside {window:?}");
    Ok(())
}

#[test]
fn cold_solves_reach_the_global_minimum() {
    assert_none(families::ALL.map(|(name, family)| failures(name, |r| cold(&OURS, family, r))));
}

#[test]
fn hotstarts_reach_the_global_minimum_after_every_ending() {
    assert_none(
        ENDINGS.map(|(name, family, end)| failures(name, |r| chain(&OURS, family, end, r))),
    );
}

#[test]
fn hotstarts_reach_the_global_minimum_from_the_middle_of_a_solve() {
    assert_none(families::ALL.map(|(name, family)| failures(name, |r| interrupted(family, r))));
}

/// Seeds beyond the usual thousand: a small curvature after resuming, and CG's gradient vanishing
/// before a solution with λ < 0 has converged.
#[test]
fn hotstarts_get_past_the_rare_limits_of_cg() {
    let (equality, obj_lo) = (ENDINGS[1], ENDINGS[6]);
    let cases =
        [(obj_lo, 5827), (obj_lo, 9829), (equality, 4472), (equality, 5306), (equality, 7090)];
    for ((name, family, ending), seed) in cases {
        assert_eq!(chain(&OURS, family, ending, &mut Random(seed)), Ok(()), "{name}, seed {seed}");
    }
}

/// Here T's entries round the flat direction's pivot away, and only CG knows that it leaves the region.
#[test]
fn linear_variables_go_to_the_boundary() {
    for seed in [265, 363, 569, 808] {
        let (problem, radius) = ill_conditioned::linear_beside_stiff(&mut Random(seed));
        let best = problem.oracle.minimum(radius, false).0;
        for settings in [Settings::tight, Settings::scipy] {
            let mut caller = caller(&OURS, &problem, settings(problem.gradient.len(), radius));
            caller.run(START);
            let objective = problem.objective(&caller.s);
            assert!(objective <= 0.9 * best, "seed {seed}: {objective:e}, not {best:e}");
        }
    }
}

#[test]
fn hotstarts_iterate_on_after_a_loose_interior_solve() {
    assert_none([failures("loose", |random| after_loose_interior(&OURS, random))]);
}

#[test]
fn hotstarts_keep_to_the_stored_columns_after_itmax() {
    assert_none([failures("itmax", |random| after_itmax(&OURS, random))]);
}

#[test]
fn trace_operations_match_the_eigendecomposition() {
    assert_none([failures("TRACE", trace)]);
}

/// Where `zero` takes a tiny gradient for an exhausted space, a second block would overlap the first.
#[test]
fn local_exploration_keeps_the_length_under_equality() {
    let too_long = failures("tiny gradients", |random| {
        let (problem, radius) = ill_conditioned::tiny_gradient(random);
        for settings in [Settings::tight, Settings::sleqp, Settings::scipy] {
            let settings = settings(problem.gradient.len(), radius);
            let settings = Settings { equality: true, ctl_invariant: 1, ..settings };
            let mut caller = caller(&OURS, &problem, settings);
            let (status, length) = (caller.run(START), norm(&caller.s) / radius);
            ensure!((length - 1.0).abs() <= 0.01, "status {status}, length {length}");
        }
        Ok(())
    });
    assert_none([too_long]);
}

/// Such callers compute ⟨g,g⟩ only in CG, and set it to 0 whenever they re-enter.
#[test]
fn a_stale_g_dot_g_is_no_breakdown_in_lanczos() {
    assert_none([failures("stale", |random| {
        let (problem, settings) = families::zero_curvature::<0>(random);
        let mut caller = caller(&OURS, &problem, Settings { itmax_lanczos: 1, ..settings });
        caller.run(START);
        caller.settings = settings;
        for init in [HOTSTART].into_iter().chain([0; 300]) {
            caller.dots[0] = 0.0;
            if caller.step(init) != 10 {
                break;
            }
        }
        judge(&caller)
    })]);
}
