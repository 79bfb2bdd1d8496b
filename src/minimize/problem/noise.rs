//! How well f is known: what the caller states, what rounding implies, and what has been measured.

use super::halt::Fallible;

/// Two values that should be equal may differ by so many times ε·|f| without a measurement.
const ROUNDING: f64 = 4.0;
/// A measurement holds until f has moved by so many times the noise that it found.
const NEARBY: f64 = 100.0;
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

/// What the evaluations so far say of the arithmetic. Some libraries take x in double precision and
/// compute in single. A double is a single by a chance of 2⁻²⁹, unless x has few digits itself.
#[derive(Clone, Copy, PartialEq)]
enum Evidence {
    None,
    Single,
    Double,
}

#[derive(Clone, Copy)]
struct Measurement {
    value: f64,
    noise: f64,
}

#[derive(Clone, Copy)]
pub struct Noise {
    stated: f64,
    precision: f64,
    evidence: Evidence,
    measured: Option<Measurement>,
}

impl Noise {
    pub fn new() -> Self {
        Self { stated: 0.0, precision: f64::EPSILON, evidence: Evidence::None, measured: None }
    }

    /// Takes the caller's bound on the error in f, and the precision of its arithmetic.
    pub fn state(&mut self, noise: f64, precision: f64) {
        (self.stated, self.precision) = (noise, precision);
    }

    /// The relative rounding error ε.
    pub fn epsilon(&self) -> f64 {
        match self.evidence {
            Evidence::Single => self.precision.max(f32::EPSILON.into()),
            _ => self.precision,
        }
    }

    /// One result in double precision settles the matter.
    pub fn knows_precision(&self) -> bool {
        self.evidence == Evidence::Double
    }

    /// Takes note of whether an x, and the results there, need double precision.
    pub fn observe(&mut self, double_x: bool, double_results: bool) {
        if double_results {
            self.evidence = Evidence::Double;
        } else if double_x && !self.knows_precision() {
            self.evidence = Evidence::Single;
        }
    }

    /// By how much two values near this one may differ for no reason, without a measurement.
    pub fn presumed(&self, value: f64) -> f64 {
        2.0 * self.stated + ROUNDING * self.epsilon() * value.abs()
    }

    /// The same with the measurement, if there is one from nearby.
    pub fn at(&self, value: f64) -> f64 {
        self.presumed(value).max(self.nearby(value).unwrap_or(0.0))
    }

    /// The same with a measurement from anywhere, as if noise fell with f. It proves nothing.
    pub fn guess(&self, value: f64) -> f64 {
        let scaled = |then: Measurement| then.noise * (value / then.value).abs().min(1.0);
        self.at(value).max(self.measured.map_or(0.0, scaled))
    }

    pub fn is_measured(&self, value: f64) -> bool {
        self.nearby(value).is_some()
    }

    fn nearby(&self, value: f64) -> Option<f64> {
        let Measurement { value: then, noise } = self.measured?;
        ((value - then).abs() <= NEARBY * noise.max(self.presumed(then))).then_some(noise)
    }

    /// Measures the noise at a point where f has this value. `change` gives the change in f at a
    /// distance along a line, for distances from `spacing` to at most `farthest`. Over `ulp`, x changes
    /// in its last digit.
    pub fn measure(
        &mut self,
        value: f64,
        [ulp, spacing, farthest]: [f64; 3],
        change: &mut dyn FnMut(f64) -> Fallible<f64>,
    ) -> Fallible<()> {
        let (widest, presumed) = (farthest / NODES[NODES.len() - 1], self.presumed(value));
        let (mut spacing, mut noise) = (spacing.min(widest), f64::INFINITY);
        // The features of f may pass for noise on a wide table. But only noise stays on a finer one.
        for _ in 0..MOST_REFINEMENTS {
            let first = first_change(spacing, widest, presumed, change)?;
            let (found, is_ragged) = tabulate(&first, change)?;
            let wider = std::mem::replace(&mut noise, found);
            let is_slight = noise <= JUMPS * presumed
                || (is_ragged && noise <= self.epsilon().sqrt() * value.abs());
            let is_finest = first.jump.is_some() || spacing <= FINEST * ulp;
            if is_slight || is_finest || noise > wider / JUMPS {
                break;
            }
            spacing /= FINER;
        }
        let known = self.nearby(value).unwrap_or(0.0);

        let noise = if noise.is_finite() { noise.max(known) } else { known };
        self.measured = Some(Measurement { value, noise });
        Ok(())
    }
}

/// The noise in a table that begins with this change, and whether the table is ragged.
fn tabulate(
    first: &FirstChange,
    change: &mut dyn FnMut(f64) -> Fallible<f64>,
) -> Fallible<(f64, bool)> {
    let mut changes = [0.0; NODES.len()];
    changes[1] = first.change;
    for (entry, node) in changes.iter_mut().zip(NODES).skip(2).filter(|_| first.change != 0.0) {
        *entry = change(node * first.distance)?;
    }
    let (noise, is_ragged) = scatter(&changes);
    Ok((first.jump.map_or(noise, |jump| noise.max(2.0 * jump).min(JUMPS * jump)), is_ragged))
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

/// The noise in changes of f at the nodes. Second differences remove the slope, their median the
/// curvature, and the median of what is left ignores a single kink or ledge. The table is
/// ragged if the second differences go up and down, as those of a smooth f do not.
fn scatter(changes: &[f64; NODES.len()]) -> (f64, bool) {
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
    let turns = bends.windows(3).filter(|three| (three[1] > three[0]) != (three[2] > three[1]));
    (
        MARGIN * median(std::array::from_fn(|k| (bends[k] - typical).abs() / gain(k))),
        turns.count() >= 2,
    )
}

/// Whether any of the numbers is finite and not a single-precision number.
pub fn needs_double(numbers: &[f64]) -> bool {
    numbers.iter().any(|&number| number.is_finite() && f64::from(number as f32) != number)
}
