//! Counts the verdicts, and compares evaluations with those of a saved run.

use crate::case::{Record, Verdict};
use std::collections::HashMap;

/// The evaluations and products of each case that was right.
pub type Baseline = HashMap<String, (f64, f64)>;

pub fn read_baseline(text: &str) -> Baseline {
    let entry = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [name, "Right", evaluations, products, ..] => {
            Some((name.to_owned(), (evaluations.parse().ok()?, products.parse().ok()?)))
        }
        _ => None,
    };
    text.lines().filter_map(entry).collect()
}

#[derive(Default)]
struct Mean {
    logarithms: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.logarithms += value.ln();
        self.count += 1.0;
    }

    fn geometric(&self) -> f64 {
        (self.logarithms / self.count).exp()
    }
}

#[derive(Default)]
pub struct Tally {
    runs: usize,
    false_successes: usize,
    failures: usize,
    climbs: usize,
    broken: usize,
    lost: usize,
    evaluations: Mean,
    ratio: Mean,
    ratio_with_products: Mean,
}

impl Tally {
    pub fn of<'a>(records: impl IntoIterator<Item = &'a Record>, baseline: &Baseline) -> Self {
        let mut tally = Self::default();
        for record in records {
            let before = baseline.get(&record.case.name());
            tally.runs += 1;
            tally.false_successes += usize::from(record.verdict == Verdict::False);
            tally.failures += usize::from(record.verdict == Verdict::Failed);
            tally.climbs += usize::from(record.climbs);
            tally.broken += usize::from(record.is_broken);
            if record.verdict != Verdict::Right {
                tally.lost += usize::from(before.is_some());
                continue;
            }
            let (evaluations, products) = (record.evaluations as f64, record.products as f64);
            tally.evaluations.add(evaluations);
            if let Some(before) = before {
                tally.ratio.add(evaluations / before.0);
                tally.ratio_with_products.add((evaluations + products) / (before.0 + before.1));
            }
        }
        tally
    }

    fn print(&self, label: &str) {
        let Self { runs, false_successes, failures, climbs, lost, .. } = self;
        let (right, mean) = (runs - false_successes - failures, self.evaluations.geometric());
        print!("{label:14}{runs:6}{right:7}{false_successes:7}{failures:7}{climbs:7}{mean:8.0}");
        if self.ratio.count > 0.0 {
            let ratios = (self.ratio.geometric(), self.ratio_with_products.geometric());
            print!("{:7.2}{:10.2}{lost:6}", ratios.0, ratios.1);
        }
        println!();
    }

    fn percent(&self, count: usize) -> f64 {
        100.0 * count as f64 / self.runs as f64
    }

    /// The limits that these runs break.
    pub fn breaches(&self) -> Vec<&'static str> {
        let limits = [
            (self.percent(self.false_successes) > 1.0, "more than 1% succeed falsely"),
            (self.percent(self.failures) > 3.0, "more than 3% fail"),
            (self.climbs > 0, "a run climbs"),
            (self.broken > 0, "a run panics or leaves the box"),
            (self.ratio.geometric() > 1.5, "the evaluations have grown by more than half"),
        ];
        limits.iter().filter(|limit| limit.0).map(|limit| limit.1).collect()
    }
}

type Key = fn(&Record) -> &'static str;

fn groups(records: &[Record], key: Key) -> Vec<(&'static str, Vec<&Record>)> {
    let mut groups: Vec<(_, Vec<_>)> = Vec::new();
    for record in records {
        match groups.iter_mut().find(|group| group.0 == key(record)) {
            Some(group) => group.1.push(record),
            None => groups.push((key(record), vec![record])),
        }
    }
    groups
}

pub fn print(records: &[Record], baseline: &Baseline) {
    let keys: [Key; 5] = [
        |record| record.case.family.0,
        |record| record.case.disguise,
        |record| record.case.mode.letter(),
        |record| record.case.bounds(),
        |record| match record.n {
            ..=4 => "n <= 4",
            5..=30 => "n 5 to 30",
            _ => "n > 30",
        },
    ];
    let comparison = if baseline.is_empty() { "" } else { "  ratio +products  lost" };
    println!("{:14}  runs  right  false failed climbs   evals{comparison}", "");
    for key in keys {
        for (label, group) in groups(records, key) {
            Tally::of(group, baseline).print(label);
        }
        println!();
    }
    let all = Tally::of(records, baseline);
    all.print("all");
    let (falsely, failed) = (all.percent(all.false_successes), all.percent(all.failures));
    println!(
        "{falsely:.2}% false, {failed:.2}% failed, {} climb, {} broken",
        all.climbs, all.broken
    );
}
