//! Only the steps, beside those of trlib 0.4, on problems where rounding spoils T in both libraries.
//! `.ci/steps/30-original.sh` fetches trlib 0.4 and runs this.

use crate::support::caller::{Caller, HOTSTART, START, Settings};
use crate::support::cases;
use crate::support::dense::{largest, norm};
use crate::support::ill_conditioned;
use crate::support::library::{Int, ORIGINAL, OURS};
use crate::support::problem::Problem;
use crate::support::projected;
use crate::support::random::Random;
use std::collections::BTreeMap;

/// A step, by its true objective.
struct Step {
    decrease: f64,
    /// How far the rounding of one product with H can move that.
    rounding: f64,
    length: f64,
    feasible: bool,
}

impl Step {
    /// Sums in twice the working precision.
    fn of(Caller { problem, s, settings, .. }: &Caller) -> Self {
        let (mut sum, mut error, mut size) = (0f64, 0.0, 0.0);
        let mut add = |x: f64, y: f64| {
            let (product, total) = (x * y, sum + x * y);
            let added = total - sum;
            error += x.mul_add(y, -product) + ((sum - (total - added)) + (product - added));
            (sum, size) = (total, size + product.abs());
        };
        // A step gains nothing by leaving the null space of a projection. Projecting again removes
        // the error of the first time. Without a projection, M = I here.
        let project = |x| problem.m_inverse(&problem.m_inverse(x));
        let length = norm(s);
        let (gradient, s) = (project(&problem.gradient), &project(s));
        for (i, row) in problem.hessian.0.iter().enumerate() {
            add(gradient[i], s[i]);
            for (entry, x) in row.iter().zip(s) {
                add(entry * x, 0.5 * s[i]);
                add(entry.mul_add(*x, -(entry * x)), 0.5 * s[i]);
            }
        }
        let rounding = s.len() as f64 * f64::EPSILON * size;
        Self {
            decrease: -(sum + error),
            rounding,
            length,
            feasible: length <= 1.01 * settings.radius,
        }
    }

    fn is_bad(&self) -> bool {
        !(self.feasible && self.decrease >= 0.0)
    }

    fn is_short_of(&self, other: &Self) -> bool {
        let reaches = self.decrease >= 0.9 * other.decrease;
        other.feasible && other.decrease > other.rounding && !reaches
    }
}

const UNKNOWN: &str = "unknown";

/// Why our step is short or bad. docs/comparison.md explains each cause.
fn cause(ours: &Caller, theirs: &Caller) -> &'static str {
    let (step, reference, n) = (Step::of(ours), Step::of(theirs), ours.s.len());
    let noise = f64::EPSILON * largest(&ours.problem.oracle.values) * reference.length.powi(2);
    let in_cg = ours.iwork[8] < 0 && ours.last().iter as usize + 1 >= n;
    if step.is_bad() {
        if in_cg { "bad: CG takes n steps or more, and T has ghosts" } else { UNKNOWN }
    } else if reference.decrease <= n as f64 * noise {
        "short: the gain is below nε‖H‖‖s‖², where the sign of T's eigenvalue is chance"
    } else if (theirs.fwork[8] / reference.decrease + 1.0).abs() > 0.01 {
        "short: the original's T is wrong, and its step gains by chance"
    } else if ours.last().status == -1 && ours.iwork[15] < theirs.iwork[15] {
        "short: the original opens a second space in column itmax, which does not exist"
    } else if in_cg && ours.lambda() > 0.0 && step.length < 0.99 * ours.settings.radius {
        "short: CG takes n steps or more, and ghosts keep s from the boundary"
    } else {
        UNKNOWN
    }
}

/// Solves, and how many steps of trlib 0.4 and of ours are short of the other, and bad.
type Counts = [usize; 5];
const COLUMNS: &str = "solves | short, trlib 0.4 | short, ours | bad, trlib 0.4 | bad, ours";

type Preset = fn(usize, f64) -> Settings;
const PRESETS: [(&str, Preset); 3] =
    [("tight", Settings::tight), ("SLEQP", Settings::sleqp), ("SciPy", Settings::scipy)];

/// Counts a solve and a hotstart. `explain` sees our caller and the original's where ours fails.
fn compare(
    problem: &Problem,
    settings: Settings,
    counts: &mut Counts,
    mut explain: impl FnMut(&Caller, &Caller, Int),
) {
    let mut both = [&*ORIGINAL, &*OURS].map(|library| Caller::new(library, problem, settings));
    for (init, factor) in [(START, 1.0), (HOTSTART, 0.25)] {
        let [theirs, ours] = both.each_mut().map(|caller| {
            caller.settings.radius = factor * settings.radius;
            caller.run(init);
            Step::of(caller)
        });
        let (short, bad) = (ours.is_short_of(&theirs), ours.is_bad());
        let events = [true, theirs.is_short_of(&ours), short, theirs.is_bad(), bad];
        counts.iter_mut().zip(events).for_each(|(count, event)| *count += usize::from(event));
        if short || bad {
            explain(&both[1], &both[0], init);
        }
    }
}

fn print(name: &str, counts: Counts) {
    println!("| {name} | {} |", counts.map(|count| count.to_string()).join(" | "));
}

#[test]
#[ignore = "needs trlib 0.4; run .ci/steps/30-original.sh"]
fn steps_are_no_worse_than_the_originals() {
    let (mut total, mut causes) = (Counts::default(), BTreeMap::<_, Vec<String>>::new());
    println!("| family | {COLUMNS} |");
    for (name, family) in ill_conditioned::ALL {
        let mut counts = Counts::default();
        for seed in 0..cases() / 2 {
            let (problem, radius) = family(&mut Random(seed));
            for (preset, settings) in PRESETS {
                for ctl_invariant in 0..3 {
                    let settings =
                        Settings { ctl_invariant, ..settings(problem.gradient.len(), radius) };
                    compare(&problem, settings, &mut counts, |ours, theirs, init| {
                        causes.entry(cause(ours, theirs)).or_default().push(format!(
                            "{name}, seed {seed}, {preset}, ctl_invariant {ctl_invariant}, init {init}"
                        ));
                    });
                }
            }
        }
        print(name, counts);
        total.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
    }
    print("all", total);
    for (cause, list) in &causes {
        let shown = if *cause == UNKNOWN { list.join("\n") } else { list[0].clone() };
        println!("{:5} {cause}, such as {shown}", list.len());
    }
    let [solves, _, short, _, bad] = total;
    assert!(solves >= 20_000 && 1000 * short.max(bad) <= solves && !causes.contains_key(UNKNOWN));
}

#[test]
#[ignore = "needs trlib 0.4; run .ci/steps/30-original.sh"]
fn steps_under_an_inexact_projection_are_no_worse_than_the_originals() {
    println!("| z | settings | {COLUMNS} |");
    for (name, family) in projected::INEXACT {
        for (preset, settings) in PRESETS {
            let mut counts = Counts::default();
            for seed in 0..3 * cases() {
                let (problem, radius) = family(&mut Random(seed));
                let settings = settings(problem.gradient.len(), radius);
                compare(&problem, settings, &mut counts, |_, _, _| ());
            }
            print(&format!("{name} | {preset}"), counts);
            let [solves, their_short, short, their_bad, bad] = counts;
            assert!(short <= their_short && bad <= their_bad);
            // Where ⟨v,g⟩ starts out above its rounding, ours is rarely the worse step at all.
            let is_like_sleqp = name == projected::INEXACT[0].0 && preset == "SLEQP";
            assert!(!is_like_sleqp || 500 * short <= solves);
        }
    }
}
