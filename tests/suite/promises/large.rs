//! Problems of any order with condition 10¹⁰, made of small diagonal blocks.

use super::case::{Case, Metric};
use crate::support::dense::Matrix;
use crate::support::random::Random;

pub type Family = fn(usize, Metric, &mut Random) -> Case;

const BLOCK: usize = 4;

/// `pair` gives an eigenvalue and g's share in its eigenvector, for a position in [0, 1).
fn assemble(
    (n, metric, rotated): (usize, Metric, bool),
    radius: f64,
    random: &mut Random,
    mut pair: impl FnMut(f64, &mut Random) -> (f64, f64),
) -> Case {
    let (mut case, blocks) = (Case::default(), n / BLOCK);
    for block in 0..blocks {
        // Each block spans the whole spectrum.
        let position = |i| (block + i * blocks) as f64 / n as f64;
        let (values, gradient): (Vec<_>, Vec<_>) =
            (0..BLOCK).map(|i| pair(position(i), random)).unzip();
        let identity = Matrix::diagonal(&[1.0; BLOCK]);
        let basis = if rotated { Matrix::orthogonal(BLOCK, random) } else { identity };
        case.append(
            &Matrix::diagonal(&values).congruent(&basis),
            &basis.apply(&gradient),
            metric,
            random,
        );
    }
    case.radius = radius;
    case
}

fn geometric(n: usize, metric: Metric, random: &mut Random) -> Case {
    assemble((n, metric, true), 1e5, random, |t, r| (1e-7 * 1e10f64.powf(t), r.uniform(-1.0, 1.0)))
}

fn linear_beside_stiff(n: usize, metric: Metric, random: &mut Random) -> Case {
    let value = |t: f64| if t < 0.1 { 0.0 } else { 1e8 * 100f64.powf(t) };
    assemble((n, metric, false), 10.0, random, |t, r| (value(t), r.uniform(-1.0, 1.0)))
}

fn almost_in_range(n: usize, metric: Metric, random: &mut Random) -> Case {
    let pair = |t: f64| if t < 0.05 { (0.0, 1e-7) } else { (t * t, t) };
    assemble((n, metric, true), 1e4, random, |t, r| (pair(t).0, r.sign() * pair(t).1))
}

fn near_hard(n: usize, metric: Metric, random: &mut Random) -> Case {
    let pair = |t: f64| if t == 0.0 { (-1.01, 1e-7) } else { (1e3 * t * t - 1.0, 1.0) };
    assemble((n, metric, true), 1e3, random, |t, r| (pair(t).0, r.sign() * pair(t).1))
}

fn crowded_at_zero(n: usize, metric: Metric, random: &mut Random) -> Case {
    let pair = |t: f64, r: &mut Random| {
        let size = 1e-7 * 1e10f64.powf(t);
        (if size < 1e-2 { r.sign() * size } else { size }, r.uniform(-1.0, 1.0))
    };
    assemble((n, metric, true), 1e4, random, pair)
}

pub const ALL: [(&str, Family); 5] = [
    ("geometric spectrum", geometric),
    ("linear variables beside stiff ones", linear_beside_stiff),
    ("singular, with g almost in the range", almost_in_range),
    ("near-hard case", near_hard),
    ("eigenvalues crowded around zero", crowded_at_zero),
];
