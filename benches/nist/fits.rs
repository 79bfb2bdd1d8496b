//! NIST's certified fits: their data and their models.

use crate::kit::problem::Problem;
use crate::kit::term::{Term, dot, sum};
use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

pub struct Fit {
    pub name: &'static str,
    numbers: HashMap<&'static str, Vec<f64>>,
}

impl Fit {
    pub fn all() -> Vec<Self> {
        include_str!("data.txt").split("\n\n").skip(1).map(Self::parse).collect()
    }

    fn parse(block: &'static str) -> Self {
        let lines = block.lines().filter(|line| !line.starts_with('#'));
        let mut entries = lines.map(|line| line.split_once(' ').expect("a key and its values"));
        let name = entries.next().expect("a name").1;
        let parse = |text: &str| text.split(' ').map(|v| v.parse().expect("a number")).collect();
        Self { name, numbers: entries.map(|(key, values)| (key, parse(values))).collect() }
    }

    pub fn certified(&self) -> &[f64] {
        &self.numbers["certified"]
    }

    pub fn certified_squares(&self) -> f64 {
        self.numbers["squares"][0]
    }

    /// The same curve, with its terms in the order and with the signs that NIST chose.
    pub fn as_certified(&self, found: &[f64]) -> Vec<f64> {
        let mut b = found.to_vec();
        match self.name {
            "Lanczos1" | "Lanczos2" | "Lanczos3" => {
                let mut terms: Vec<_> = found.chunks(2).collect();
                terms.sort_by(|one, other| one[1].total_cmp(&other[1]));
                b = terms.concat();
            }
            "MGH17" if b[3] > b[4] => b = vec![b[0], b[2], b[1], b[4], b[3]],
            "Eckerle4" if b[1] < 0.0 => b = vec![-b[0], -b[1], b[2]],
            "Gauss1" | "Gauss2" | "Gauss3" => (b[4], b[7]) = (b[4].abs(), b[7].abs()),
            _ => {}
        }
        b
    }

    /// The residual sum of squares from start 1 or 2, with the Gauss-Newton matrix for its Hessian.
    pub fn problem(&self, start: usize) -> Problem {
        let (x, y) = (&self.numbers["x"], &self.numbers["y"]);
        let mut problem = Problem::new(&self.numbers[format!("start{start}").as_str()], |b| {
            let residual = |k: usize| match self.name {
                "Nelson" => b[0] - b[1] * x[k] * (b[2] * -self.numbers["x2"][k]).exp() - y[k].ln(),
                name => model(name, b, x[k]) - y[k],
            };
            sum((0..y.len()).map(|k| residual(k).misfit()))
        });
        problem.tape.gauss_newton = true;
        problem.in_units_of(self.certified())
    }
}

fn model<'a>(name: &str, b: &[Term<'a>], x: f64) -> Term<'a> {
    let powers = [1.0, x, x * x, x * x * x];
    let decay = |rate: usize| (b[rate] * -x).exp();
    let peak = |k: usize| b[k] * (-((x - b[k + 1]) / b[k + 2]).square()).exp();
    let wave = |k: usize| b[k + 1] * (TAU * x / b[k]).cos() + b[k + 2] * (TAU * x / b[k]).sin();
    let ratio = |k: usize| dot(&powers, &b[..k]) / (1.0 + dot(&powers[1..], &b[k..]));
    match name {
        "Bennett5" => b[0] * (-(b[1] + x).ln() / b[2]).exp(),
        "BoxBOD" | "Misra1a" => b[0] * (1.0 - decay(1)),
        "Chwirut1" | "Chwirut2" => decay(0) / (b[1] + b[2] * x),
        "DanWood" => b[0] * (b[1] * x.ln()).exp(),
        "ENSO" => {
            let year = TAU * x / 12.0;
            dot(&[1.0, year.cos(), year.sin()], b) + wave(3) + wave(6)
        }
        "Eckerle4" => b[0] / b[1] * (-0.5 * ((x - b[2]) / b[1]).square()).exp(),
        "Gauss1" | "Gauss2" | "Gauss3" => b[0] * decay(1) + peak(2) + peak(5),
        "Hahn1" | "Thurber" => ratio(4),
        "Kirby2" => ratio(3),
        "Lanczos1" | "Lanczos2" | "Lanczos3" => b[0] * decay(1) + b[2] * decay(3) + b[4] * decay(5),
        "MGH09" => b[0] * (x * x + x * b[1]) / (x * x + x * b[2] + b[3]),
        "MGH10" => b[0] * (b[1] / (x + b[2])).exp(),
        "MGH17" => b[0] + b[1] * decay(3) + b[2] * decay(4),
        "Misra1b" => b[0] * (1.0 - (1.0 + b[1] * (x / 2.0)).square().recip()),
        "Misra1c" => b[0] * (1.0 - (1.0 + 2.0 * x * b[1]).pow(-0.5)),
        "Misra1d" => b[0] * b[1] * x / (1.0 + b[1] * x),
        "Rat42" => b[0] / (1.0 + (b[1] - b[2] * x).exp()),
        "Rat43" => b[0] * (-(b[1] - b[2] * x).softplus() / b[3]).exp(),
        "Roszman1" => b[0] - b[1] * x - (b[2] / (x - b[3])).atan() / PI,
        _ => panic!("{name} has no model"),
    }
}
