//! Measures the noise of f from a table of its values along a line.
//!
//! Second differences remove the slope. Those of a smooth or convex f then keep their sign, and those
//! of noise do not. A wide table may still take the features of f for noise, so a finer one checks it.

use super::halt::Fallible;

/// Where a measurement takes values, in spacings. An even grid could keep in step with a rounding.
const NODES: [f64; 9] = [0.0, 1.0, 1.83, 3.07, 3.91, 5.29, 6.03, 7.19, 8.0];
/// The bound on a difference of two values, in median deviations. That is about five standard ones.
const MARGIN: f64 = 8.0;
/// While f does not change, the spacing grows so many times over, and so often.
const WIDER: f64 = 8.0;
const MOST_WIDENINGS: usize = 12;
/// A jump in f must outlast so many halvings of the distance, out of so many.
const CONFIRMATIONS: usize = 1;
const MOST_HALVINGS: usize = 50;
/// The most that noise exceeds such a jump by.
const JUMPS: f64 = 16.0;
/// A table that shows much noise is checked by one so many times finer, down to so many ulps of x.
const FINER: f64 = 1e4;
const FINEST: f64 = 16.0;
const MOST_REFINEMENTS: usize = 4;

/// f follows its gradient if its change over a table is right to this share.
const FOLLOWS: f64 = 0.25;

/// A line to measure along.
pub struct Ruler<'a> {
    /// The change in f at a distance.
    pub change: &'a mut dyn FnMut(f64) -> Fallible<f64>,
    /// The slope and the curvature by the gradient, or NaN.
    pub model: [f64; 2],
    /// The distance over which x changes in its last digit, the first spacing, and the farthest distance.
    pub ulp: f64,
    pub spacing: f64,
    pub farthest: f64,
}

/// What a table shows.
struct Table {
    noise: f64,
    /// Whether f has changed as its gradient says.
    follows: bool,
    is_finest: bool,
}

impl Ruler<'_> {
    /// The noise, and whether f follows its gradient on the finest table. Noise up to `presumed` is
    /// no news.
    pub fn measure(&mut self, presumed: f64) -> Fallible<(f64, bool)> {
        let mut spacing = self.spacing.min(self.widest());
        let mut table = self.tabulate(spacing, presumed)?;
        for _ in 0..MOST_REFINEMENTS {
            if table.is_finest || table.noise <= JUMPS * presumed {
                break;
            }
            spacing /= FINER;
            let finer = self.tabulate(spacing, presumed)?;
            // Terms that are rounded stand still on a fine table, so that f leaves its gradient. With a
            // wrong gradient it does so on the wide table too.
            let is_stuck = table.follows && !finer.follows;
            if finer.noise > table.noise / JUMPS || is_stuck {
                return Ok((table.noise.max(finer.noise), finer.follows));
            }
            table = finer;
        }
        Ok((table.noise, table.follows))
    }

    fn widest(&self) -> f64 {
        self.farthest / NODES[NODES.len() - 1]
    }

    fn tabulate(&mut self, spacing: f64, presumed: f64) -> Fallible<Table> {
        let first = first_change(spacing, self.widest(), presumed, self.change)?;
        let mut changes = [0.0; NODES.len()];
        changes[1] = first.change;
        for (entry, node) in changes.iter_mut().zip(NODES).skip(2).filter(|_| first.change != 0.0) {
            *entry = (self.change)(node * first.distance)?;
        }
        let noise = scatter(&changes);
        let noise = first.jump.map_or(noise, |jump| noise.max(2.0 * jump).min(JUMPS * jump));
        // No x can do better than its last digits allow, so their effect on f is noise too.
        let is_last_digits = spacing <= FINEST * self.ulp && first.jump.is_none();
        let noise = if is_last_digits {
            noise.max(first.change.abs() * self.ulp / spacing.max(self.ulp))
        } else {
            noise
        };
        let (end, last) = (NODES[NODES.len() - 1] * first.distance, changes[NODES.len() - 1]);
        let expected = end * (self.model[0] + 0.5 * end * self.model[1]);
        Ok(Table {
            noise: if noise.is_finite() { noise } else { 0.0 },
            follows: (last - expected).abs() <= FOLLOWS * expected.abs(),
            is_finest: first.jump.is_some() || spacing <= FINEST * self.ulp,
        })
    }
}

struct FirstChange {
    distance: f64,
    change: f64,
    /// If f stood still at first: the size of the step with which it began to move.
    jump: Option<f64>,
}

/// Widens a spacing until f changes over it. Rounded values move by a jump, however closely one
/// looks, and the edge of a plateau does not.
fn first_change(
    mut distance: f64,
    widest: f64,
    presumed: f64,
    change_at: &mut dyn FnMut(f64) -> Fallible<f64>,
) -> Fallible<FirstChange> {
    let (mut change, mut still) = (change_at(distance)?, 0.0);
    for _ in 0..MOST_WIDENINGS {
        if change != 0.0 || distance >= widest {
            break;
        }
        (still, distance) = (distance, widest.min(WIDER * distance));
        change = change_at(distance)?;
    }
    // Each halving that finds a change at least halves that of a slope.
    let (mut moved, mut jump, mut confirmed) = (distance, change.abs(), 0);
    for _ in 0..MOST_HALVINGS {
        if still == 0.0 || jump <= presumed || confirmed == CONFIRMATIONS {
            break;
        }
        let middle = 0.5 * (still + moved);
        match change_at(middle)?.abs() {
            0.0 => still = middle,
            size => {
                confirmed = if size > 0.75 * jump { confirmed + 1 } else { 0 };
                (moved, jump) = (middle, size);
            }
        }
    }
    Ok(FirstChange { distance, change, jump: (still > 0.0).then_some(jump) })
}

/// The noise in changes of f at the nodes. The median of the second differences removes the
/// curvature, and the median of what is left ignores a single kink or ledge.
fn scatter(changes: &[f64; NODES.len()]) -> f64 {
    const COUNT: usize = NODES.len() - 2;
    let weights = |k: usize| {
        let [a, b, c] = [NODES[k], NODES[k + 1], NODES[k + 2]];
        [1.0 / ((a - b) * (a - c)), 1.0 / ((b - a) * (b - c)), 1.0 / ((c - a) * (c - b))]
    };
    let median =
        |mut numbers: [f64; COUNT]| *numbers.select_nth_unstable_by(COUNT / 2, f64::total_cmp).1;
    let bends: [f64; COUNT] =
        std::array::from_fn(|k| weights(k).iter().zip(&changes[k..]).map(|(w, f)| w * f).sum());
    let typical = median(bends);
    let gain = |k| weights(k).iter().map(|w| w * w).sum::<f64>().sqrt();
    let deviation = median(std::array::from_fn(|k| (bends[k] - typical).abs() / gain(k)));
    // A bend counts for its sign only if it is of the size of the others.
    let count =
        |sign: f64| (0..COUNT).filter(|&k| sign * bends[k] > 0.1 * deviation * gain(k)).count();
    if count(1.0).min(count(-1.0)) >= 2 { MARGIN * deviation } else { 0.0 }
}
