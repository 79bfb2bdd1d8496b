//! The families of functions, and the parts that they share.

mod held_out;
mod tuning;

use crate::kit::problem::Problem;
use crate::kit::random::Random;
use crate::kit::term::{Term, dot, sum};

pub use held_out::HELD_OUT;
pub use tuning::TUNING;

pub type Family = (&'static str, fn(&mut Random) -> Problem);

/// Most problems are small, and a few have hundreds of variables.
fn dimension(random: &mut Random, least: usize, most: usize) -> usize {
    random.pick(&[1, 2, 2, 3, 3, 4, 5, 6, 8, 10, 12, 16, 20, 30, 60, 200]).clamp(least, most)
}

/// Zero, as many users choose, or a point at some distance from the centre.
fn start_for(centre: &[f64], random: &mut Random) -> Vec<f64> {
    let (is_zero, distance) = (random.below(4) == 0, random.decades(-0.5, 1.0));
    centre.iter().map(|c| if is_zero { 0.0 } else { c + distance * random.normal() }).collect()
}

/// Each parameter is off by up to this factor.
fn guess(truth: &[f64], factor: f64, random: &mut Random) -> Vec<f64> {
    truth.iter().map(|value| value * factor.powf(random.between(-1.0, 1.0))).collect()
}

fn shifted<'a>(x: &[Term<'a>], centre: &[f64]) -> Vec<Term<'a>> {
    x.iter().zip(centre).map(|(&x, &c)| x - c).collect()
}

/// x − centre after two random reflections, which couple all the variables.
fn turned<'a>(x: &[Term<'a>], centre: &[f64], random: &mut Random) -> Vec<Term<'a>> {
    (0..2).fold(shifted(x, centre), |y, _| {
        let normal = random.vector(y.len(), -1.0, 1.0);
        let factor = -2.0 / normal.iter().map(|entry| entry * entry).sum::<f64>();
        let along = dot(&normal, &y);
        y.iter().zip(&normal).map(|(y, entry)| y.plus(factor * entry, along)).collect()
    })
}

/// Row k of a random sparse matrix times x, and times `truth`. Any n rows in turn use all of x.
fn row<'a>(k: usize, x: &[Term<'a>], truth: &[f64], random: &mut Random) -> (Term<'a>, f64) {
    let mut columns = vec![k % x.len()];
    columns.extend((1..x.len().min(4)).map(|_| random.below(x.len())));
    let weights: Vec<_> = columns.iter().map(|_| random.normal()).collect();
    let terms: Vec<_> = columns.iter().map(|&j| x[j]).collect();
    (dot(&weights, &terms), columns.iter().zip(&weights).map(|(&j, w)| w * truth[j]).sum())
}

fn squared_norm<'a>(x: &[Term<'a>]) -> Term<'a> {
    sum(x.iter().map(|x| x.square()))
}

/// A curve with parameters p at the abscissa t.
type Model = for<'a> fn(&[Term<'a>], f64) -> Term<'a>;

/// Least squares in raw units, on noisy samples of the model at equal distances.
fn fit(model: Model, truth: &[f64], start: &[f64], span: [f64; 2], random: &mut Random) -> Problem {
    let count = truth.len() + 5 + random.below(15);
    let abscissa = |k: usize| span[0] + (span[1] - span[0]) * k as f64 / (count - 1) as f64;
    let exact = |t| Problem::new(truth, |p| model(p, t)).tape.value(truth);
    let samples: Vec<_> = (0..count).map(abscissa).map(|t| (t, exact(t))).collect();
    let largest = samples.iter().map(|sample| sample.1.abs()).fold(0.0, f64::max);
    let deviation = largest * random.decades(-4.0, -1.7);
    let problem = Problem::new(start, |p| {
        sum(samples
            .iter()
            .map(|&(t, y)| (model(p, t) - (y + deviation * random.normal())).misfit()))
    });
    Problem { unit: deviation * deviation * count as f64, ..problem.in_units_of(truth) }
}

/// Atoms near the corners of a cube, with an energy for each pair that depends on its squared distance.
fn cluster(pair: for<'a> fn(Term<'a>) -> Term<'a>, random: &mut Random) -> Problem {
    let atoms = 3 + random.below(5);
    let corners: Vec<_> = (0..3 * atoms).map(|k| 1.1 * (((k / 3) >> (k % 3)) & 1) as f64).collect();
    let start: Vec<_> = corners.iter().map(|c| c + random.between(-0.35, 0.35)).collect();
    let problem = Problem::new(&start, |x| {
        let distance =
            |i: usize, j: usize| sum((0..3).map(|k| (x[3 * i + k] - x[3 * j + k]).square()));
        sum((0..atoms).flat_map(|i| (0..i).map(move |j| pair(distance(i, j)))))
    });
    problem.around(&corners)
}
