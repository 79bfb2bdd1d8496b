//! Runs the minimiser at its defaults on seeded problems, and counts how often it is right.
//! `kit/verdict.rs` has the rules.

mod case;
mod families;
mod kit;
mod peer;
mod report;
#[cfg(test)]
mod tests;

use case::{Case, PANICKED, Record};
use kit::trial::Trial;
use peer::Peer;
use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;
use trlib::minimize::Options;

const USAGE: &str = "cargo run --example minima -- [OPTION...] [FILTER...]

A case is named family/disguise/bounds/seed/mode. A FILTER is some of these parts, as in weak/h, and
the cases that match any filter are run. The modes are f (values), g (gradient), h (Hessian products)
and d (the diagonal too).

--held-out      take the families and seeds on which nothing was tuned
--seeds N       so many seeds (default 3)
--list          list the faulty runs: verdict, evaluations, products, ending, and the height
                above the minimum over what is allowed
--table         print the problem and the minimiser's table for each run
--save FILE     write all runs to FILE
--against FILE  compare the evaluations with a saved run, where both are right
--peer COMMAND  run another method in modes f and g, as in 'python benches/minima/peer.py BFGS'
--check         fail at over 1% false successes, over 3% failures, a climb, or a ratio over 1.5";

#[derive(Default)]
struct Arguments {
    held_out: bool,
    seeds: Option<usize>,
    list: bool,
    table: bool,
    check: bool,
    save: Option<String>,
    against: Option<String>,
    peer: Option<String>,
    filters: Vec<String>,
}

impl Arguments {
    fn parse() -> Result<Self, Box<dyn Error>> {
        let (mut parsed, mut words) = (Self::default(), std::env::args().skip(1));
        while let Some(word) = words.next() {
            let mut value = || words.next().ok_or(USAGE);
            match word.as_str() {
                "--held-out" => parsed.held_out = true,
                "--seeds" => parsed.seeds = Some(value()?.parse()?),
                "--list" => parsed.list = true,
                "--table" => parsed.table = true,
                "--check" => parsed.check = true,
                "--save" => parsed.save = Some(value()?),
                "--against" => parsed.against = Some(value()?),
                "--peer" => parsed.peer = Some(value()?),
                _ if word.starts_with('-') => return Err(USAGE.into()),
                _ => parsed.filters.push(word),
            }
        }
        Ok(parsed)
    }

    fn cases(&self) -> Vec<Case> {
        let (families, first) =
            if self.held_out { (families::HELD_OUT, 1000) } else { (families::TUNING, 0) };
        let mut cases = Case::all(families, first..first + self.seeds.unwrap_or(3));
        cases.retain(|case| {
            let name = case.name();
            let has = |part| name.split('/').any(|own| own == part);
            self.filters.is_empty() || self.filters.iter().any(|filter| filter.split('/').all(has))
        });
        cases
    }
}

fn minimize(trial: &mut Trial, table: bool) -> String {
    let mut options = Options::default();
    options.table = table;
    match catch_unwind(AssertUnwindSafe(|| trial.run(options))) {
        Ok(Ok(outcome)) => format!("{outcome:?}"),
        Ok(Err(error)) => format!("Error: {error}"),
        Err(_) => PANICKED.into(),
    }
}

fn run(arguments: &Arguments) -> Result<(), Box<dyn Error>> {
    let saved = arguments.against.as_ref().map(std::fs::read_to_string).transpose()?;
    let baseline = report::read_baseline(&saved.unwrap_or_default());
    let mut peer = arguments.peer.as_deref().map(Peer::start).transpose()?;
    let mut records = Vec::new();
    for case in arguments.cases() {
        let Some(mut trial) = case.trial() else { continue };
        if arguments.table {
            println!("{}\n{:?}\nstart {:?}", case.name(), trial.disguise, trial.x);
            println!("lower {:?}\nupper {:?}", trial.lower, trial.upper);
        }
        let ending = match &mut peer {
            Some(peer) => peer.run(&mut trial)?,
            None => Some(minimize(&mut trial, arguments.table)),
        };
        let Some(ending) = ending else { continue };
        let record = Record::judge(case, &mut trial, &ending);
        if arguments.table {
            let value = trial.own_value();
            println!("x {:?}\nundisguised, f = {value:e} at", trial.x);
            println!("{:?}\nnear {:?}", trial.point(), trial.problem.centre);
        }
        if arguments.table || arguments.list && record.is_faulty() {
            println!("{}", record.line());
        }
        records.push(record);
    }
    if records.is_empty() {
        return Err("no case matches".into());
    }
    if !arguments.table {
        report::print(&records, &baseline);
    }
    if let Some(path) = &arguments.save {
        std::fs::write(
            path,
            records.iter().map(|record| record.line() + "\n").collect::<String>(),
        )?;
    }
    let breaches = report::Tally::of(&records, &baseline).breaches();
    if arguments.check && !breaches.is_empty() {
        return Err(breaches.join("; ").into());
    }
    Ok(())
}

fn main() -> ExitCode {
    match Arguments::parse().and_then(|arguments| run(&arguments)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}
