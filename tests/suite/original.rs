//! Comparisons with trlib 0.4 itself. `.ci/steps/30-original.sh` fetches it and runs them.

use crate::support::caller::*;
use crate::support::dense::{Matrix, Oracle, dot, largest, norm, plus, scaled};
use crate::support::families::{self, Case};
use crate::support::library::{Int, Library, ORIGINAL, OURS};
use crate::support::problem::{ACCURACY, Problem};
use crate::support::random::Random;
use crate::support::{Verdict, cases, ensure};
use crate::{cutest, krylov, tridiagonal};
use std::collections::BTreeMap;

/// The original's T, with `shifts` added to the diagonal.
fn stored_matrix(caller: &Caller, shifts: &[f64]) -> Matrix {
    let [_, _, delta, gamma] = caller.tridiagonal();
    let mut gamma = gamma.to_vec();
    if let Some(seam) = gamma
        .get_mut((caller.iwork[17] as usize).saturating_sub(1))
        .filter(|_| caller.iwork[15] > 1)
    {
        *seam = 0.0;
    }
    Matrix::tridiagonal(&plus(delta, 1.0, shifts), &gamma)
}

/// Whether T is the projection of H, which the original's Lanczos steps often get wrong.
fn projects_hessian(caller: &Caller) -> bool {
    let (problem, order) = (caller.problem, caller.last().iter as usize + 1);
    let matrix = stored_matrix(caller, &vec![0.0; order]).0;
    (0..order).all(|j| {
        let image = problem.hessian.apply(&caller.q[j]);
        let error = |i: usize| (dot(&caller.q[i], &image) - matrix[i][j]).abs();
        error(j).max(error(j.saturating_sub(1))) <= ACCURACY * largest(&problem.oracle.values)
    })
}

/// Whether the original has solved the problem on T that a re-entry poses.
fn solves_reentry(caller: &Caller, init: Int) -> bool {
    let (o, [gt, h, ..]) = (caller.settings, caller.tridiagonal());
    let shifts = match init {
        CONVEXIFIED => caller.fwork[25 + 13 * o.itmax..][..h.len()].to_vec(),
        SHIFTED => vec![o.radius; h.len()],
        FIND_SHIFT => vec![caller.last().flt[0]; h.len()],
        _ => vec![0.0; h.len()],
    };
    let posed = Problem::new(stored_matrix(caller, &shifts), scaled(-1.0, gt));
    let tolerance = 1e-9 * norm(gt);
    let solved = if init >= SHIFTED {
        posed.residual(h, 0.0) <= tolerance && (caller.fwork[8] / norm(h) - 1.0).abs() <= ACCURACY
    } else {
        posed.judge(h, caller.lambda(), (o.radius, o.equality), tolerance).is_ok()
    };
    solved && (init == NEW_GRADIENT || posed.oracle.leftmost() > 0.0)
}

/// Whether the original's step is what it claims to be, judged by the dense problem.
fn solves_problem(caller: &Caller) -> bool {
    let (problem, o, s, lambda) = (caller.problem, caller.settings, &caller.s, caller.lambda());
    let (objective, excess) = (problem.objective(s), problem.length(s) / o.radius - 1.0);
    let tolerance = if lambda != 0.0 { caller.fwork[1] } else { caller.fwork[0].sqrt() };
    let converged = problem.residual(s, lambda) <= tolerance + problem.residual_floor(s);
    let best = problem.oracle.minimum(o.radius, o.equality).0;
    (if lambda == 0.0 { excess } else { excess.abs() }) <= ACCURACY
        && (caller.fwork[8] - objective).abs() <= ACCURACY * objective.abs()
        && (converged || !matches!(caller.last().status, 0 | 1 | 3 | 4))
        && (o.ctl_invariant != 2 || objective <= best + ACCURACY * best.abs())
}

fn is_right(caller: &Caller, init: Int) -> bool {
    (-1..=7).contains(&caller.last().status)
        && !caller.overran
        && projects_hessian(caller)
        && if init > HOTSTART { solves_reentry(caller, init) } else { solves_problem(caller) }
}

fn same_calls(ours: &[Reply], theirs: &[Reply]) -> Verdict {
    let key = |r: &Reply| {
        let ityp = if (3..=5).contains(&r.action) { r.ityp } else { 0 };
        (if r.status == 3 { 0 } else { r.status }, r.action, r.iter, ityp)
    };
    for (a, b) in ours.iter().zip(theirs) {
        ensure!(key(a) == key(b), "{:?} for {:?}", key(a), key(b));
        let read = match (a.action, a.ityp) {
            (3, _) => 1,
            (4, 2) => 3,
            (4 | 5, _) => 2,
            _ => 0,
        };
        for (x, y) in a.flt.iter().zip(b.flt).take(read) {
            let slack = if a.ityp == 1 { 0.0 } else { 1e-12 * y.abs().max(1.0) };
            ensure!((x - y).abs() <= slack, "coefficient {x:e} for {y:e} in {:?}", key(a));
        }
        ensure!(
            a.action != 7 || (a.flt[0] - b.flt[0]).abs() <= 1e-9 * b.flt[0].abs(),
            "multiplier"
        );
    }
    Ok(())
}

fn same_results(ours: &Caller, theirs: &Caller) -> Verdict {
    for slot in [1, 8] {
        ensure!(ours.iwork[slot] == theirs.iwork[slot], "iwork[{slot}]");
    }
    let ([gt, h, delta, gamma], reference) = (ours.tridiagonal(), theirs.tridiagonal());
    let close = |name: &str, x: &[f64], y: &[f64], slack: f64| {
        let error = largest(&plus(x, -1.0, y));
        ensure!(error <= slack * largest(y), "{name} differs by {:e}", error / largest(y));
        Ok(())
    };
    close("gt", gt, reference[0], 1e-12)?;
    close("the diagonal", delta, reference[2], 1e-12)?;
    close("the off-diagonal", gamma, reference[3], 1e-12)?;
    close("the Rayleigh quotients", &ours.fwork[13..15], &theirs.fwork[13..15], 1e-12)?;
    // The original counts as right within ACCURACY, and rounding adds ε times T's condition.
    let Oracle { values, .. } = Oracle::new(&stored_matrix(theirs, &vec![0.0; h.len()]), gt);
    let shift = if theirs.replies.len() == 1 { theirs.last().flt[0] } else { theirs.lambda() };
    let gap = values.iter().fold(f64::MAX, |gap, value| gap.min((value + shift).abs()));
    let slack = 2.0 * ACCURACY + (f64::EPSILON * largest(&values) / gap).min(1e-5);
    close("the objective", &ours.fwork[8..9], &theirs.fwork[8..9], slack)?;
    close("the multiplier", &ours.fwork[7..8], &theirs.fwork[7..8], slack)?;
    if !ours.replies.iter().any(|reply| reply.action == 2) && ours.replies.len() > 1 {
        return Ok(());
    }
    let hard = matches!(theirs.iwork[9], 2 | 4);
    let [h, expected] =
        [h, reference[1]].map(|h| h.iter().map(|h| if hard { h.abs() } else { *h }));
    close("h", &h.collect::<Vec<_>>(), &expected.collect::<Vec<_>>(), slack)
}

/// The original's `HOTSTART_R` reads a variable that it has not set, and works only if that is zero.
#[inline(never)]
fn clear_stack() {
    std::hint::black_box(&mut [0u8; 1 << 13]);
}

#[derive(Default)]
struct Tally {
    solves: usize,
    reentries: usize,
    right: usize,
    exceptions: BTreeMap<&'static str, Vec<String>>,
}

impl Tally {
    /// Compares a solve and its re-entries, for as long as the original is right.
    fn compare(&mut self, name: &str, (problem, settings): &Case, random: &mut Random) {
        let ours = Caller::new(&OURS, problem, *settings).with_garbage(random);
        let mut both = [ours, Caller::new(&ORIGINAL, problem, *settings)];
        let last = [HOTSTART, NEW_GRADIENT, CONVEXIFIED, SHIFTED, FIND_SHIFT][random.integer(0, 4)];
        let gradient = random.vector(problem.gradient.len(), -1.0, 1.0);
        for (init, factor) in [(START, 1.0), (HOTSTART, 0.5), (HOTSTART, 0.1), (last, 2.0)] {
            let shift = 2.0 * both[1].lambda().abs() + 1.0;
            for caller in &mut both {
                caller.settings.radius =
                    if init >= SHIFTED { shift } else { settings.radius * factor };
                match init {
                    NEW_GRADIENT => caller.project_gradient(&gradient),
                    FIND_SHIFT => caller.settings.relative = [100.0, 120.0],
                    _ => {}
                }
                clear_stack();
                caller.run(init);
            }
            *(if init == START { &mut self.solves } else { &mut self.reentries }) += 1;
            let [ours, theirs] = &both;
            if !is_right(theirs, init) {
                return;
            }
            self.right += 1;
            let parity = same_calls(&ours.replies, &theirs.replies)
                .and_then(|()| same_results(ours, theirs));
            if let Err(difference) = parity {
                let exceptions = self.exceptions.entry(cause(ours, theirs)).or_default();
                return exceptions.push(format!("{name}, init {init}: {difference}"));
            }
        }
    }
}

const UNKNOWN: &str = "unknown";

/// Why two runs differ. docs/comparison.md explains each cause.
fn cause(ours: &Caller, theirs: &Caller) -> &'static str {
    let asks = |caller: &Caller, wanted: fn(&Reply) -> bool| caller.replies.iter().any(wanted);
    let (switch, norm_g) = (theirs.iwork[8], -theirs.tridiagonal()[0][0]);
    if ours.iwork[8] > 0 && (switch < 0 || ours.iwork[8] < switch) {
        "we switch to Lanczos after a tiny curvature"
    } else if (ours.iwork[9] == 4) != (theirs.iwork[9] == 4) {
        "status 4 depends on where each Newton iteration stalls"
    } else if theirs.last().action == 8 {
        "the original repeats OBJVAL with its final status"
    } else if switch < 0 && asks(theirs, |r| r.status == 10 && r.action == 0) {
        "we resume a hotstart in CG, the original in Lanczos"
    } else if theirs.iwork[15] == 1
        && (switch % 2 == 1 || switch == 0 && (norm_g - 1.0).abs() > 1e-13)
    {
        "the original's Lanczos coefficients are wrong, to no harm"
    } else if switch >= 0
        && theirs.replies.len() <= ours.replies.len() + 1
        && ours.last().status == -1
    {
        "the original's Lanczos stopping test is looser than the tolerance"
    } else {
        UNKNOWN
    }
}

fn seeded_case(seed: u64, random: &mut Random) -> Case {
    let mix = [families::generic, families::preconditioned, families::generic, families::equality];
    let (problem, tight) = match seed % 10 {
        8 => families::hard(random),
        9 => {
            // The original's Lanczos steps from step 0 are right only for ‖g‖ = 1.
            let (problem, settings) = families::zero_curvature::<0>(random);
            let unit = 1.0 / norm(&problem.oracle.gradient);
            let problem = Problem { metric: problem.metric.clone(), ..problem.times(1.0, unit) };
            (problem, settings)
        }
        kind => mix[kind as usize % 4](random),
    };
    let (n, radius, equality) = (problem.gradient.len(), tight.radius, tight.equality);
    let settings = match random.integer(0, 2) {
        _ if seed % 10 == 8 => Settings { ctl_invariant: random.integer(0, 2) as Int, ..tight },
        0 => Settings { equality, ..Settings::sleqp(n, radius) },
        1 => Settings { equality, ..Settings::scipy(n, radius) },
        _ => tight,
    };
    (problem, settings)
}

/// Enough steps for ladders to be rebuilt, and for early termination to look back many times.
fn long_case(random: &mut Random) -> Case {
    let (n, lowest) = (random.integer(40, 70), random.uniform(-3.0, 1.0));
    let spectrum: Vec<_> = (0..n).map(|_| lowest + random.magnitude(-1.0, 2.0)).collect();
    let problem = Problem::new(Matrix::diagonal(&spectrum), random.vector(n, -1.0, 1.0));
    let tight = Settings::tight(n, random.magnitude(-0.5, 1.5));
    (problem, Settings { earlyterm: random.integer(0, 2) > 0, ..tight })
}

#[test]
#[ignore = "needs trlib 0.4; run .ci/steps/30-original.sh"]
fn parity_wherever_the_original_is_right() {
    let mut tally = Tally::default();
    for seed in 0..5 * cases() {
        let random = &mut Random(seed);
        tally.compare(&format!("seed {seed}"), &seeded_case(seed, random), random);
    }
    for seed in 0..cases() / 5 {
        let random = &mut Random(seed);
        tally.compare(&format!("long seed {seed}"), &long_case(random), random);
    }
    for (name, problem, radius) in cutest::subproblems() {
        for settings in [Settings::tight, Settings::sleqp, Settings::scipy] {
            let case = (problem.clone(), settings(problem.gradient.len(), radius));
            tally.compare(name, &case, &mut Random(0));
        }
    }
    let Tally { solves, reentries, right, exceptions } = tally;
    let differing: usize = exceptions.values().map(Vec::len).sum();
    let share = 1.0 - differing as f64 / right as f64;
    println!("{solves} solves and {reentries} re-entries; the original is right on {right}");
    println!("parity on {:.2}% of those; {differing} exceptions:", 100.0 * share);
    for (cause, list) in &exceptions {
        let shown = if *cause == UNKNOWN { list.join("\n") } else { list[0].clone() };
        println!("{:5} {cause}, such as {shown}", list.len());
    }
    assert!(right >= 2000 && share >= 0.995 && !exceptions.contains_key(UNKNOWN));
}

#[test]
#[ignore = "needs trlib 0.4; run .ci/steps/30-original.sh"]
fn family_table() {
    println!(
        "| family | cases | trlib 0.4 right | this library right |\n| --- | --- | --- | --- |"
    );
    let row = |name: &str, check: &dyn Fn(&Library, &mut Random) -> Verdict| {
        let passes =
            |library| (0..cases()).filter(|&s| check(library, &mut Random(s)).is_ok()).count();
        let (theirs, ours) = (passes(&ORIGINAL), passes(&OURS));
        println!("| {name} | {} | {theirs} | {ours} |", cases());
        assert_eq!(ours as u64, cases());
    };
    for (name, family) in families::ALL {
        row(name, &|library, random| krylov::cold(library, family, random));
    }
    for (name, family, ending) in krylov::ENDINGS {
        row(&format!("six hotstarts after {name}"), &|l, r| krylov::chain(l, family, ending, r));
    }
    row("hotstart after a loose interior solve", &krylov::after_loose_interior);
    row("four hotstarts after `itmax`", &krylov::after_itmax);
    for (name, family) in tridiagonal::FAMILIES {
        row(&format!("tridiagonal: {name}"), &|l, r| {
            tridiagonal::judge_minimiser(l, &family(r), ACCURACY)
        });
    }
    let [(steps, theirs), (_, ours)] = [&*ORIGINAL, &*OURS].map(cutest::unusable_steps);
    println!(
        "| CUTEst subproblems | {steps} | {} | {} |",
        steps - theirs.len(),
        steps - ours.len()
    );
}
