//! The families that judge the method. Nothing is to be tuned on them.

use super::{Family, Model, cluster, dimension, fit, guess, row, shifted, squared_norm};
use super::{start_for, turned};
use crate::kit::problem::Problem;
use crate::kit::random::Random;
use crate::kit::term::{dot, sum};

pub const HELD_OUT: &[Family] = &[
    ("deblurring", deblurring),
    ("poisson", poisson),
    ("enzyme-fit", enzyme_fit),
    ("peak-fit", peak_fit),
    ("growth-fit", growth_fit),
    ("arrhenius", arrhenius),
    ("wood", wood),
    ("powell", powell),
    ("ring", ring),
    ("cauchy", cauchy),
    ("pendulums", pendulums),
    ("rank-one", rank_one),
    ("catenoid", catenoid),
    ("morse", morse),
    ("posynomial", posynomial),
    ("weibull", weibull),
    ("ranges", ranges),
    ("lorentzian", lorentzian),
    ("portfolio", portfolio),
    ("graded", graded),
];

fn deblurring(random: &mut Random) -> Problem {
    let (n, penalty) = (dimension(random, 6, 200), random.decades(-5.0, -1.0));
    let truth = random.vector(n, 0.0, 3.0);
    let kernel = [0.1, 0.25, 0.3, 0.25, 0.1];
    let problem = Problem::new(&vec![0.0; n], |x| {
        let errors = shifted(x, &truth);
        let misfits =
            errors.windows(5).map(|e| (dot(&kernel, e) + 0.01 * random.normal()).square());
        sum(misfits) + penalty * squared_norm(x)
    });
    problem.around(&truth)
}

fn poisson(random: &mut Random) -> Problem {
    let (n, exposure) = (dimension(random, 1, 60), random.decades(0.0, 3.0));
    let truth = random.vector(n, -0.7, 0.7);
    let problem = Problem::new(&guess(&vec![0.5; n], 3.0, random), |x| {
        sum((0..3 * n + 4).map(|k| {
            let (score, exact) = row(k, x, &truth, random);
            let mean = exposure * exact.exp();
            let count = (mean + mean.sqrt() * random.normal()).round().max(1.0);
            exposure * score.exp() - count * score
        }))
    });
    problem.around(&truth)
}

fn enzyme_fit(random: &mut Random) -> Problem {
    let truth = [random.decades(-3.0, 3.0), random.decades(-5.0, 2.0)];
    let model: Model = |p, t| p[0] * t / (p[1] + t);
    fit(model, &truth, &guess(&truth, 5.0, random), [0.2 * truth[1], 8.0 * truth[1]], random)
}

fn peak_fit(random: &mut Random) -> Problem {
    let (height, width) = (random.decades(0.0, 5.0), random.decades(-2.0, 2.0));
    let truth = [height, width * random.decades(0.5, 2.5), width, 0.2 * height];
    let mut start = guess(&truth, 1.6, random);
    start[1] = truth[1] + width * random.between(-0.7, 0.7);
    let model: Model = |p, t| p[0] * (-0.5 * ((t - p[1]) / p[2]).square()).exp() + p[3];
    let span = [truth[1] - 4.0 * width, truth[1] + 4.0 * width];
    let mut problem = fit(model, &truth, &start, span, random);
    problem.sizes[1] = width;
    problem
}

fn growth_fit(random: &mut Random) -> Problem {
    let rate = random.decades(-3.0, 1.0);
    let truth = [random.decades(0.0, 6.0), rate, random.between(3.0, 6.0) / rate];
    let model: Model = |p, t| p[0] * (-(p[1] * (p[2] - t)).softplus()).exp();
    fit(model, &truth, &guess(&truth, 1.7, random), [0.0, 10.0 / rate], random)
}

fn arrhenius(random: &mut Random) -> Problem {
    let truth = [random.decades(1.0, 7.0), random.between(1000.0, 4000.0)];
    let model: Model = |p, t| p[0] * (p[1] / -t).exp();
    fit(model, &truth, &guess(&truth, 1.5, random), [300.0, 500.0], random)
}

fn wood(random: &mut Random) -> Problem {
    let n = dimension(random, 4, 60) / 4 * 4;
    let problem = Problem::new(&random.vector(n, -3.0, 3.0), |x| {
        sum(x.chunks(4).map(|x| {
            let first = 100.0 * (x[1] - x[0].square()).square() + (1.0 - x[0]).square();
            let second = 90.0 * (x[3] - x[2].square()).square() + (1.0 - x[2]).square();
            first + second + 10.0 * (x[1] + x[3] - 2.0).square() + 0.1 * (x[1] - x[3]).square()
        }))
    });
    problem.around(&vec![1.0; n])
}

/// Powell's singular function.
fn powell(random: &mut Random) -> Problem {
    let n = dimension(random, 4, 60) / 4 * 4;
    let centre = random.vector(n, -2.0, 2.0);
    let problem = Problem::new(&start_for(&centre, random), |x| {
        sum(shifted(x, &centre).chunks(4).map(|y| {
            let steep = (y[0] + 10.0 * y[1]).square() + 5.0 * (y[2] - y[3]).square();
            steep + (y[1] - 2.0 * y[2]).square().square() + 10.0 * (y[0] - y[3]).square().square()
        }))
    });
    problem.around(&centre).with_minimum(0.0)
}

/// A valley along a sphere, tilted slightly.
fn ring(random: &mut Random) -> Problem {
    let (n, tilt) = (dimension(random, 2, 30), random.decades(-3.0, 0.0));
    let slopes = random.vector(n, -tilt, tilt);
    Problem::new(&random.vector(n, -2.0, 2.0), |x| {
        (squared_norm(x) - 2.0).square() + dot(&slopes, x)
    })
}

fn cauchy(random: &mut Random) -> Problem {
    let n = dimension(random, 1, 30);
    let truth = random.vector(n, -3.0, 3.0);
    let problem = Problem::new(&start_for(&truth, random), |x| {
        sum((0..3 * n + 5).map(|k| {
            let (model, exact) = row(k, x, &truth, random);
            (1.0 + (model - (exact + 0.3 * random.normal() / random.normal())).square()).ln()
        }))
    });
    problem.around(&truth)
}

/// The Frenkel-Kontorova chain.
fn pendulums(random: &mut Random) -> Problem {
    let (n, spring) = (dimension(random, 2, 200), random.decades(-1.0, 2.0));
    Problem::new(&random.vector(n, -3.0, 3.0), |x| {
        let springs = sum(x.windows(2).map(|x| (x[1] - x[0] - 0.3 * random.normal()).square()));
        spring * springs - sum(x.iter().map(|x| x.cos()))
    })
}

/// The minima form a curve, and there is a saddle at 0.
fn rank_one(random: &mut Random) -> Problem {
    let (half, size) = (dimension(random, 1, 8), random.decades(-2.0, 0.3));
    let truth = random.vector(2 * half, 0.3, 2.0);
    let problem = Problem::new(&random.vector(2 * half, 0.0, size), |x| {
        let pairs = (0..half).flat_map(|i| (half..2 * half).map(move |j| (i, j)));
        sum(pairs
            .map(|(i, j)| (x[i] * x[j] - (truth[i] * truth[j] + 0.05 * random.normal())).square()))
    });
    problem.around(&truth)
}

/// The area of a soap film between two rings.
fn catenoid(random: &mut Random) -> Problem {
    let (n, radius) = (dimension(random, 3, 200), random.between(1.0, 2.0));
    let h = 1.0 / (n + 1) as f64;
    let problem = Problem::new(&vec![radius; n], |r| {
        let rim = r[0] * 0.0 + radius;
        let radii = [&[rim], r, &[rim]].concat();
        sum(radii.windows(2).map(|r| (r[0] + r[1]) * ((r[1] - r[0]).square() + h * h).sqrt()))
    });
    let problem = problem.around(&vec![radius - 0.1; n]).above(0.0);
    Problem { sizes: vec![0.2; n], ..problem }
}

fn morse(random: &mut Random) -> Problem {
    cluster(|squared| (1.0 - (4.0 * (1.0 - squared.sqrt())).exp()).square() - 1.0, random)
}

/// Costs a·x + b/x, and one for the whole.
fn posynomial(random: &mut Random) -> Problem {
    let n = dimension(random, 1, 60);
    let centre: Vec<_> = (0..n).map(|_| random.decades(-2.0, 2.0)).collect();
    let problem = Problem::new(&vec![1.0; n], |x| {
        let own =
            sum(x.iter().zip(&centre).map(|(&x, &c)| (x / c + c / x) * random.decades(-1.0, 1.0)));
        own + 1e-3 * sum(x.iter().copied()).square()
    });
    problem.in_units_of(&centre).above(1e-8)
}

fn weibull(random: &mut Random) -> Problem {
    let truth = [random.between(0.7, 4.0), random.decades(-1.0, 4.0)];
    let problem = Problem::new(&guess(&truth, 3.0, random), |p| {
        let (log_shape, log_scale) = (p[0].ln(), p[1].ln());
        sum((0..25).map(|_| {
            let log_life = truth[1].ln() + (-random.between(0.0, 1.0).ln()).ln() / truth[0];
            let z = p[0] * (log_life - log_scale);
            z.exp() - z - log_shape
        }))
    });
    problem.in_units_of(&truth)
}

/// A position from its distances to beacons, which may all lie far off in one direction.
fn ranges(random: &mut Random) -> Problem {
    let (n, far) = (2 + random.below(2), random.decades(0.0, 2.0));
    let truth = random.vector(n, -1.0, 1.0);
    let problem = Problem::new(&start_for(&truth, random), |x| {
        sum((0..6).map(|_| {
            let beacon = random.vector(n, far - 4.0, far + 4.0);
            let exact = beacon.iter().zip(&truth).map(|(b, t)| (b - t).powi(2)).sum::<f64>().sqrt();
            (squared_norm(&shifted(x, &beacon)).sqrt() - (exact + 0.01 * random.normal())).square()
        }))
    });
    Problem { unit: 1e-2, ..problem.around(&truth) }
}

fn lorentzian(random: &mut Random) -> Problem {
    let n = dimension(random, 1, 12);
    let centre = random.vector(n, -3.0, 3.0);
    let problem = Problem::new(&start_for(&centre, random), |x| {
        let axes = turned(x, &centre, random).into_iter();
        -10.0 / (1.0 + sum(axes.map(|y| y.square() * random.decades(-1.0, 1.0))))
    });
    problem.around(&centre)
}

/// Risk less return, with a penalty for the budget and a barrier for each weight.
fn portfolio(random: &mut Random) -> Problem {
    let (n, weight) = (dimension(random, 2, 60), random.decades(-4.0, -1.0));
    let (zero, start) = (vec![0.0; n], vec![1.0; n]);
    Problem::new(&start, |x| {
        let risk = sum((0..n).map(|k| row(k, x, &zero, random).0.square()));
        let budget = (sum(x.iter().copied()) - n as f64).square();
        let own = sum(x.iter().map(|&x| weight * x.barrier() - random.between(0.0, 1.0) * x));
        0.1 * risk + 10.0 * budget + own
    })
}

/// A chain whose links grow weaker by a constant factor.
fn graded(random: &mut Random) -> Problem {
    let (n, last) = (dimension(random, 2, 12), random.decades(-9.0, -3.0));
    let centre = random.vector(n, -2.0, 2.0);
    let problem = Problem::new(&start_for(&centre, random), |x| {
        let y = shifted(x, &centre);
        let weight = |i: usize| last.powf(i as f64 / (n - 1) as f64);
        y[0].square() + sum((1..n).map(|i| weight(i) * (y[i] - 0.5 * y[i - 1].sin()).square()))
    });
    Problem { unit: 100.0 * last, ..problem.around(&centre).with_minimum(0.0) }
}
