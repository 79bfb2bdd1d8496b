//! Real, often ill-conditioned subproblems give usable steps under real callers' settings.

use crate::support::caller::{Caller, HOTSTART, START, Settings};
use crate::support::dense::{Matrix, dot, norm};
use crate::support::library::{Library, OURS};
use crate::support::problem::Problem;
use crate::support::{Verdict, ensure};

/// Each subproblem's name, data and radius.
pub fn subproblems() -> Vec<(&'static str, Problem, f64)> {
    let text = include_str!("../data/cutest-subproblems.txt");
    let mut words = text.lines().filter(|l| !l.starts_with('#')).flat_map(str::split_whitespace);
    let mut all = Vec::new();
    while let Some(name) = words.next() {
        let mut numbers =
            |n| words.by_ref().take(n).map(|w| w.parse().unwrap()).collect::<Vec<f64>>();
        let head = numbers(2);
        let (n, radius) = (head[0] as usize, head[1]);
        let gradient = numbers(n);
        let lower: Vec<_> = (1..=n).map(numbers).collect();
        let hessian = Matrix::from_fn(n, |i, j| lower[i.max(j)][i.min(j)]);
        all.push((name, Problem::new(hessian, gradient), radius));
    }
    all
}

/// Feasible to 1%, with 99% of the Cauchy decrease.
pub fn usable(problem: &Problem, s: &[f64], radius: f64) -> Verdict {
    let (g, slope) = (&problem.gradient, norm(&problem.gradient));
    let curvature = dot(g, &problem.hessian.apply(g)) / (slope * slope);
    let length = if curvature > 0.0 { radius.min(slope / curvature) } else { radius };
    let (cauchy, objective) = (length * (0.5 * curvature * length - slope), problem.objective(s));
    ensure!(norm(s) <= 1.01 * radius, "length {} times the radius", norm(s) / radius);
    ensure!(objective <= 0.99 * cauchy, "objective {objective:e}, Cauchy {cauchy:e}");
    Ok(())
}

/// The number of steps, and the faults of the unusable ones.
pub fn unusable_steps(library: &Library) -> (usize, Vec<String>) {
    let (mut steps, mut faults) = (0, Vec::new());
    for (name, problem, radius) in subproblems() {
        let n = problem.gradient.len();
        for (label, settings) in
            [("SciPy", Settings::scipy(n, radius)), ("SLEQP", Settings::sleqp(n, radius))]
        {
            let mut caller = Caller::new(library, &problem, settings);
            for (init, radius) in [(START, radius), (HOTSTART, 0.5 * radius)] {
                caller.settings.radius = radius;
                let status = caller.run(init);
                steps += 1;
                if let Err(fault) = usable(&problem, &caller.s, radius) {
                    faults.push(format!("{name}, {label}, init {init}, status {status}: {fault}"));
                }
            }
        }
    }
    (steps, faults)
}

#[test]
fn nearly_all_steps_are_feasible_and_reach_the_cauchy_decrease() {
    let (steps, faults) = unusable_steps(&OURS);
    println!("{}", faults.join("\n"));
    assert_eq!(steps, 4 * 269);
    assert!(faults.len() as f64 <= 0.005 * steps as f64, "{} of {steps} unusable", faults.len());
}

/// From ROSZMAN1LS. H is definite with condition 1e16, and the short p sends CG to Lanczos, whose T
/// then has a negative eigenvalue.
#[test]
fn curvature_made_by_rounding_is_not_followed_uphill() {
    let lower: [&[f64]; 4] = [
        &[50.0],
        &[100800.66, 294390756.12820005],
        &[-0.005181964096818839, -9.596955244588266, 5.664585453116238e-07],
        &[-0.0059848338996549835, -7.470112387812659, 6.386857265700097e-07, 9.936828345394767e-07],
    ];
    let g = [
        9.485722464261381e-05,
        -9.023710145772412e-08,
        -1.3041986224459728e-07,
        -6.05870296843283e-08,
    ];
    let problem = Problem::new(Matrix::from_fn(4, |i, j| lower[i.max(j)][i.min(j)]), g.to_vec());
    let mut caller = Caller::new(&OURS, &problem, Settings::scipy(4, 1048576.0));
    caller.run(START);
    assert!(caller.iwork[8] > 0, "the solve stayed in CG");
    assert_eq!(usable(&problem, &caller.s, 1048576.0), Ok(()));
}

/// From ROSZMAN1LS again, with a radius so large that the linear term alone promises a gain at the
/// boundary. Only a measurement shows that H is not flat there: the caller's, or else CG's.
#[test]
fn a_doubtful_step_is_shortened_to_the_measured_minimum() {
    let lower: [&[f64]; 4] = [
        &[50.0],
        &[100800.66, 294390756.12820005],
        &[-0.005152940974953642, -9.561073939815039, 5.599807025363578e-07],
        &[-0.005978069114063898, -7.473658078244282, 6.337101893662451e-07, 9.894684916837309e-07],
    ];
    let original = Problem::new(
        Matrix::from_fn(4, |i, j| lower[i.max(j)][i.min(j)]),
        vec![
            -2.6014408200075723e-05,
            5.1129319666998185e-09,
            -2.503658107863286e-07,
            1.0578081779081244e-07,
        ],
    );
    for variant in (0..100).map(f64::from) {
        let problem = original.times(1.0 + 1e-7 * variant, 1.0);
        for convexify in [true, false] {
            let settings = Settings { convexify, ..Settings::scipy(4, 268435456.0) };
            let mut caller = Caller::new(&OURS, &problem, settings);
            caller.run(START);
            let verdict = usable(&problem, &caller.s, settings.radius);
            assert_eq!(verdict, Ok(()), "variant {variant}, convexify {convexify}");
        }
    }
}

/// On ill-conditioned problems the last bits decide whether CG turns to Lanczos, and what T then
/// makes up. So each subproblem is solved in many units.
#[test]
fn no_way_of_rounding_makes_a_step_unusable() {
    for (name, original, radius) in subproblems() {
        for variant in (0..30).map(f64::from) {
            let problem = original.times(1.0 + 1e-7 * variant, 1.0 + 3e-7 * variant);
            for settings in [Settings::tight, Settings::scipy, Settings::sleqp] {
                let mut caller =
                    Caller::new(&OURS, &problem, settings(problem.gradient.len(), radius));
                caller.run(START);
                assert_eq!(
                    usable(&problem, &caller.s, radius),
                    Ok(()),
                    "{name}, variant {variant}"
                );
            }
        }
    }
}
