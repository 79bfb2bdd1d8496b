//! Runs the minimiser at its defaults on NIST's 27 certified fits, from both of their starts.

mod fits;
#[path = "../minima/kit/mod.rs"]
mod kit;

use fits::Fit;
use kit::disguise::Disguise;
use kit::trial::{Mode, Trial};
use std::process::ExitCode;
use trlib::minimize::{Options, Outcome};

const USAGE: &str = "cargo run --example nist -- [--check] [NAME/START/MODE]

Prints the right digits of the residual sum of squares and of the worst parameter, the ending, and the
evaluations. The modes are g (gradient), h (Gauss-Newton products) and d (their diagonal too).
A name such as BoxBOD/2/g prints the minimiser's table for that run.

--check  fail unless 52 fits in each mode have six digits in every parameter";

const MODES: [Mode; 3] = [Mode::Gradient, Mode::Hessian, Mode::Diagonal];
const WANTED: usize = 52;

struct Run {
    squares: f64,
    parameters: f64,
    ending: String,
    is_success: bool,
    evaluations: usize,
}

/// NIST's log relative error, up to the 11 digits that are certified.
fn digits(error: f64, size: f64) -> f64 {
    let digits = -(error / size).abs().log10();
    if digits > 0.0 { digits.min(11.0) } else { 0.0 }
}

fn run(fit: &Fit, start: usize, mode: Mode, table: bool) -> Run {
    let mut trial = Trial::new(fit.problem(start), Disguise::plain(fit.certified().len()), mode);
    let mut options = Options::default();
    options.table = table;
    let ending = trial.run(options);
    if table {
        println!("found     {:?}\ncertified {:?}", trial.x, fit.certified());
    }
    let found = fit.as_certified(&trial.x);
    let each =
        found.iter().zip(fit.certified()).map(|(found, right)| digits(found - right, *right));
    Run {
        parameters: each.fold(f64::INFINITY, f64::min),
        squares: digits(trial.own_value() - fit.certified_squares(), fit.certified_squares()),
        is_success: matches!(ending, Ok(Outcome::Converged)),
        ending: ending.map_or_else(|error| error.to_string(), |outcome| format!("{outcome:?}")),
        evaluations: trial.evaluations,
    }
}

/// Returns how many runs have six digits.
fn summarise(mode: Mode, runs: &[Run]) -> usize {
    let count = |test: fn(&Run) -> bool| runs.iter().filter(|run| test(run)).count();
    let right = count(|run| run.parameters >= 6.0);
    let mut evaluations: Vec<_> = runs.iter().map(|run| run.evaluations).collect();
    evaluations.sort_unstable();
    println!(
        "{}: {right} with six digits, {} successes without one, {} failures, median evaluations {}",
        mode.letter(),
        count(|run| run.is_success && run.parameters < 1.0),
        count(|run| !run.is_success),
        evaluations[runs.len() / 2],
    );
    right
}

fn main() -> ExitCode {
    let (flags, names): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|a| a.starts_with('-'));
    let has = |flag: &str| flags.iter().any(|given| given == flag);
    let mut runs = MODES.map(|_| Vec::new());
    if flags.iter().all(|flag| flag == "--check") {
        for (fit, start) in Fit::all().iter().flat_map(|fit| [(fit, 1), (fit, 2)]) {
            let (name, mut line) = (format!("{}/{start}", fit.name), String::new());
            for (mode, runs) in MODES.into_iter().zip(&mut runs) {
                if names.is_empty() || names.contains(&format!("{name}/{}", mode.letter())) {
                    let run = run(fit, start, mode, !names.is_empty());
                    let Run { squares, parameters, ending, evaluations, .. } = &run;
                    let mode = mode.letter();
                    line += &format!(
                        " | {mode} {squares:4.1} {parameters:4.1} {ending:14}{evaluations:5}"
                    );
                    runs.push(run);
                }
            }
            if !line.is_empty() {
                println!("{name:10}{line}");
            }
        }
    }
    let modes = MODES.into_iter().zip(&runs).filter(|(_, runs)| !runs.is_empty());
    match modes.map(|(mode, runs)| summarise(mode, runs)).min() {
        None => eprintln!("{USAGE}"),
        Some(least) if has("--check") && least < WANTED => {
            eprintln!("fewer than {WANTED} fits are right")
        }
        Some(_) => return ExitCode::SUCCESS,
    }
    ExitCode::FAILURE
}

#[test]
fn the_certified_parameters_give_the_certified_sums_of_squares() {
    let fits = Fit::all();
    assert_eq!(fits.len(), 27);
    for fit in fits {
        let squares = fit.problem(1).tape.value(fit.certified());
        // The parameters are rounded to 11 digits, which leaves residuals of about 1e-11.
        let allowed = 1e-9 * fit.certified_squares() + 1e-20;
        assert!((squares - fit.certified_squares()).abs() <= allowed, "{}: {squares}", fit.name);
    }
}
