//! The families on which the method may be tuned.

use super::{Family, Model, cluster, dimension, fit, guess, row, shifted, squared_norm};
use super::{start_for, turned};
use crate::kit::problem::Problem;
use crate::kit::random::Random;
use crate::kit::term::{dot, sum};

pub const TUNING: &[Family] = &[
    ("quadratic", quadratic),
    ("squares", squares),
    ("rosenbrock", rosenbrock),
    ("logistic", logistic),
    ("log-sum-exp", log_sum_exp),
    ("decay-fit", decay_fit),
    ("rise-fit", rise_fit),
    ("polynomial", polynomial),
    ("entropy", entropy),
    ("barrier", barrier),
    ("weak", weak),
    ("quartic", quartic),
    ("well", well),
    ("saddles", saddles),
    ("membrane", membrane),
    ("huber", huber),
    ("atoms", atoms),
    ("normal", normal),
    ("exponential", exponential),
];

fn quadratic(random: &mut Random) -> Problem {
    let n = dimension(random, 1, 200);
    let decades = random.between(0.0, if n > 20 { 4.0 } else { 8.0 });
    let centre = random.vector(n, -3.0, 3.0);
    let problem = Problem::new(&start_for(&centre, random), |x| {
        sum(turned(x, &centre, random).iter().map(|y| y.square() * random.decades(0.0, decades)))
    });
    problem.around(&centre).with_minimum(0.0)
}

fn squares(random: &mut Random) -> Problem {
    let n = dimension(random, 1, 200);
    let (truth, deviation) = (random.vector(n, -3.0, 3.0), random.pick(&[0.0, 0.01, 1.0]));
    let problem = Problem::new(&start_for(&truth, random), |x| {
        sum((0..2 * n + 3).map(|k| {
            let (model, exact) = row(k, x, &truth, random);
            (model - (exact + deviation * random.normal())).square()
        }))
    });
    problem.around(&truth)
}

fn rosenbrock(random: &mut Random) -> Problem {
    let (n, steepness) = (dimension(random, 2, 30), random.decades(1.0, 3.5));
    let problem = Problem::new(&random.vector(n, -2.0, 2.0), |x| {
        sum(x
            .windows(2)
            .map(|x| steepness * (x[1] - x[0].square()).square() + (1.0 - x[0]).square()))
    });
    problem.around(&vec![1.0; n])
}

fn logistic(random: &mut Random) -> Problem {
    let n = dimension(random, 1, 60);
    let (truth, penalty) = (random.vector(n, -1.0, 1.0), random.decades(-4.0, 0.0));
    let problem = Problem::new(&start_for(&truth, random), |x| {
        let loss = sum((0..4 * n + 6).map(|k| {
            let (score, exact) = row(k, x, &truth, random);
            (score * -(exact + 1.6 * random.normal()).signum()).softplus()
        }));
        loss + penalty * squared_norm(x)
    });
    problem.around(&truth)
}

/// Each plane has its mirror image, so the minimum is at the centre.
fn log_sum_exp(random: &mut Random) -> Problem {
    let (n, sharpness) = (dimension(random, 1, 60), random.decades(-0.5, 1.0));
    let centre = random.vector(n, -3.0, 3.0);
    let problem = Problem::new(&start_for(&centre, random), |x| {
        let planes = turned(x, &centre, random).into_iter().flat_map(|y| {
            let slope = sharpness * random.decades(-0.5, 0.5);
            [y * slope, y * -slope]
        });
        planes.reduce(|a, b| a + (b - a).softplus()).expect("there is a variable")
    });
    problem.around(&centre).with_minimum((2.0 * n as f64).ln())
}

fn decay_fit(random: &mut Random) -> Problem {
    let (height, rate) = (random.decades(-1.0, 5.0), random.decades(-4.0, 1.0));
    let truth = [height, rate, height * random.between(0.1, 1.0)];
    let model: Model = |p, t| p[0] * (p[1] * -t).exp() + p[2];
    fit(model, &truth, &guess(&truth, 3.0, random), [0.0, 4.0 / rate], random)
}

fn rise_fit(random: &mut Random) -> Problem {
    let truth = [random.decades(0.0, 4.0), random.decades(-4.0, 0.0)];
    let model: Model = |p, t| p[0] * (1.0 - (p[1] * -t).exp());
    fit(model, &truth, &guess(&truth, 4.0, random), [0.3 / truth[1], 4.0 / truth[1]], random)
}

/// The abscissa is raw, as years are, so the columns are nearly parallel.
fn polynomial(random: &mut Random) -> Problem {
    let (n, width) = (2 + random.below(3), random.decades(0.0, 2.0));
    let first = width * random.decades(-1.0, 3.0 / (n - 1) as f64);
    let size = |k: usize| (first + width).powi(-(k as i32));
    let truth: Vec<_> =
        (0..n).map(|k| random.sign() * random.between(1.0, 5.0) * size(k)).collect();
    let model: Model = |p, t| dot(&[1.0, t, t * t, t * t * t], p);
    fit(model, &truth, &vec![0.0; n], [first, first + width], random)
}

fn entropy(random: &mut Random) -> Problem {
    let (n, deviation) = (dimension(random, 1, 60), random.between(0.5, 3.0));
    let logs: Vec<_> = (0..n).map(|_| deviation * random.normal()).collect();
    let centre: Vec<_> = logs.iter().map(|c| c.exp()).collect();
    let problem =
        Problem::new(&vec![1.0; n], |x| sum(x.iter().map(|x| x.entropy())) - dot(&logs, x));
    let sizes = centre.iter().map(|c| c.max(1.0)).collect();
    let minimum = -centre.iter().sum::<f64>();
    Problem { sizes, ..problem.around(&centre).above(1e-100).with_minimum(minimum) }
}

/// A linear cost on a turned cube, with no bounds to say where f is finite.
fn barrier(random: &mut Random) -> Problem {
    let (n, weight) = (dimension(random, 1, 20), random.decades(-4.0, 0.0));
    let start = random.vector(n, -2.0, 2.0);
    let mut minimum = 0.0;
    let problem = Problem::new(&start, |x| {
        sum(turned(x, &start, random).into_iter().map(|y| {
            let cost = random.normal();
            let best = -cost / (weight + weight.hypot(cost));
            minimum += cost * best - weight * (1.0 - best * best).ln();
            cost * y + weight * ((1.0 - y).barrier() + (1.0 + y).barrier())
        }))
    });
    problem.with_minimum(minimum)
}

/// f hardly depends on every second variable, and an error of 0.01 in one of those still matters.
fn weak(random: &mut Random) -> Problem {
    let (n, weight) = (dimension(random, 2, 20), random.decades(-10.0, -4.0));
    let centre = random.vector(n, -3.0, 3.0);
    let problem = Problem::new(&start_for(&centre, random), |x| {
        sum(shifted(x, &centre).into_iter().enumerate().map(|(i, y)| match i % 4 {
            0 => y.square(),
            1 => weight * y.square(),
            2 => y.square() + y.square().square(),
            _ => 2.0 * weight * y.square() / ((1.0 + y.square()).sqrt() + 1.0),
        }))
    });
    Problem { unit: 100.0 * weight, ..problem.around(&centre).with_minimum(0.0) }
}

fn quartic(random: &mut Random) -> Problem {
    let (n, flat_every) = (dimension(random, 1, 60), 1 + random.below(3));
    let centre = random.vector(n, -3.0, 3.0);
    let problem = Problem::new(&start_for(&centre, random), |x| {
        let squares = turned(x, &centre, random).into_iter().map(|y| y.square());
        sum(squares.enumerate().map(|(i, y)| if i % flat_every == 0 { y.square() } else { y }))
    });
    problem.around(&centre).with_minimum(0.0)
}

/// The start is up to 3.5 widths away, where the well has 5e-6 of its depth.
fn well(random: &mut Random) -> Problem {
    let n = dimension(random, 1, 12);
    let (centre, way) = (random.vector(n, -3.0, 3.0), random.vector(n, -1.0, 1.0));
    let weights = random.vector(n, 0.2, 1.0);
    let length = way.iter().zip(&weights).map(|(s, w)| w * s * s).sum::<f64>().sqrt();
    let factor = random.between(0.5, 3.5) / length;
    let start: Vec<_> = centre.iter().zip(&way).map(|(c, s)| c + factor * s).collect();
    let problem = Problem::new(&start, |x| {
        let squares: Vec<_> = shifted(x, &centre).iter().map(|y| y.square()).collect();
        -3.0 * (-dot(&weights, &squares)).exp()
    });
    problem.around(&centre)
}

/// Double wells, from a start that may be close to the maximum between them.
fn saddles(random: &mut Random) -> Problem {
    let (n, distance) = (dimension(random, 1, 60), random.decades(-3.0, 0.5));
    let middle = random.vector(n, -1.0, 1.0);
    let start: Vec<_> = middle.iter().map(|m| m + distance * random.normal()).collect();
    let problem = Problem::new(&start, |x| {
        let wells = turned(x, &middle, random).into_iter();
        sum(wells.map(|y| (y.square() - random.between(0.1, 2.0)).square()))
    });
    problem.around(&random.vector(n, -2.0, 2.0))
}

/// The energy of −u″ + k·u³ = load on the unit interval.
fn membrane(random: &mut Random) -> Problem {
    let n = random.pick(&[5, 10, 20, 20, 50, 100, 300]);
    let (h, load) = (1.0 / (n + 1) as f64, random.between(5.0, 20.0));
    let stiffening = random.pick(&[0.0, 1.0, 10.0]);
    let problem = Problem::new(&vec![0.0; n], |u| {
        let ends = u[0].square() + u[n - 1].square();
        let stretch = ends + sum(u.windows(2).map(|u| (u[1] - u[0]).square()));
        let local = sum(u.iter().map(|&u| (stiffening / 4.0 * u.square().square()).plus(-load, u)));
        stretch / (2.0 * h) + h * local
    });
    problem.around(&vec![1.0; n])
}

fn huber(random: &mut Random) -> Problem {
    let (n, width) = (dimension(random, 1, 30), random.decades(-2.0, 0.0));
    let truth = random.vector(n, -3.0, 3.0);
    let problem = Problem::new(&start_for(&truth, random), |x| {
        sum((0..3 * n + 3).map(|k| {
            let (model, exact) = row(k, x, &truth, random);
            let error = random.pick(&[0.1, 0.1, 0.1, 10.0]) * random.normal();
            ((model - (exact + error)).square() + width * width).sqrt()
        }))
    });
    problem.around(&truth)
}

/// Lennard-Jones.
fn atoms(random: &mut Random) -> Problem {
    cluster(
        |squared| {
            let sixth = (squared.square() * squared).recip();
            4.0 * (sixth.square() - sixth)
        },
        random,
    )
}

/// The likelihood of a sample with a given mean and deviation. It is NaN at a negative deviation.
fn normal(random: &mut Random) -> Problem {
    let (deviation, count) = (random.decades(-2.0, 3.0), random.decades(1.0, 4.0).round());
    let truth = [deviation * random.decades(-0.5, 1.5), deviation];
    let problem = Problem::new(&guess(&truth, 5.0, random), |p| {
        let spread = (p[0] - truth[0]).square() + deviation * deviation;
        count * (p[1].ln() + spread / (2.0 * p[1].square()))
    });
    problem.in_units_of(&truth).with_minimum(count * (deviation.ln() + 0.5))
}

/// A wall on one side and a straight slope on the other, so f at the start can be huge.
fn exponential(random: &mut Random) -> Problem {
    let (n, distance) = (dimension(random, 1, 30), random.between(1.0, 30.0));
    let centre = random.vector(n, -3.0, 3.0);
    let problem = Problem::new(&random.vector(n, -distance, distance), |x| {
        sum(shifted(x, &centre).into_iter().map(|y| y.exp() - y))
    });
    problem.around(&centre).with_minimum(n as f64)
}
