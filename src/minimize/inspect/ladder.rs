//! Derivatives along a line by differences, with a measured error.
//!
//! No step suits all units and all noise. So the line is sampled on a ladder of steps, each a fixed
//! multiple of the one below. A polynomial through x and four neighbouring rungs gives an estimate,
//! and those from one rung higher and lower give its error. The search climbs while noise dominates
//! the error, and then descends to the best rung.

use super::formula::{RATIO, STENCIL, Stencil};
use super::site::{Quantity, Segment, Site};
use crate::solver::arithmetic::sum;
use crate::solver::{Error, Space};

/// The rungs of three neighbouring polynomials.
const WINDOW: usize = STENCIL + 2;
/// The rungs to either side of the first, which span 50 orders of magnitude.
const MOST_RUNGS: i32 = 120;
/// An estimate is sharp if its error is this share of what is differenced.
const SHARP: f64 = 1e-3;
/// What does not change at all may be rounded this coarsely, as when it is read back from text.
const COARSEST: f64 = 1e-5;
/// A gap counts if it is this many times its measured error.
const CLEARLY: f64 = 10.0;

#[derive(Clone, Copy)]
pub struct Approximation {
    pub value: f64,
    pub error: f64,
    /// The lowest step of its stencil.
    pub step: f64,
    /// What the value would be if nothing cancelled.
    size: f64,
}

impl Approximation {
    fn is_sharp(&self) -> bool {
        self.error <= SHARP * self.size
    }
}

/// What differences say of a derivative that the caller has given.
#[derive(Clone, Copy, PartialEq)]
pub enum Judgement {
    Confirmed,
    /// The quantity does not change, and the derivative is zero.
    Constant,
    Unclear,
    Wrong {
        expected: f64,
    },
}

/// The search for the derivative of one quantity.
#[derive(Clone, Copy)]
pub struct Derivation {
    origin: f64,
    /// The derivative to confirm, or NaN.
    pub given: f64,
    /// The gap to `given` that counts as none.
    pub tolerance: f64,
    /// The changes from `origin` on the rungs of the window, from the lowest.
    changes: [f64; WINDOW],
    pub best: Option<Approximation>,
    /// The least that any estimate, with its error, has been away from `given`.
    support: f64,
    /// The rung at which the climb ended. Above it, a small term of f may be lost in a large one.
    top: Option<i32>,
    /// Noise has been met below a sharp estimate. Further down, rounding can hide a term of f.
    frozen: bool,
    changed: bool,
    done: bool,
}

impl Derivation {
    pub fn new(origin: f64, given: f64, tolerance: f64) -> Self {
        Self {
            origin,
            given,
            tolerance,
            changes: [0.0; WINDOW],
            best: None,
            support: f64::INFINITY,
            top: None,
            frozen: false,
            changed: false,
            done: false,
        }
    }

    /// Whether the changes grow with the step, as they do neither in noise nor on a plateau of f.
    fn is_smooth(&self) -> bool {
        let [low, middle, high] =
            [0, 2, 4].map(|k| self.changes[k].abs().max(self.changes[k + 1].abs()));
        low > 0.0 && middle >= 2.0 * low && high >= 2.0 * middle
    }

    fn is_sharp(&self) -> bool {
        self.best.is_some_and(|best| best.is_sharp())
    }

    fn estimate(&self, window: &Flight) -> Approximation {
        let [lower, value, higher] = [0, 1, 2].map(|first| {
            let changes = &self.changes[first..];
            window.weights[first].iter().zip(changes).map(|(w, change)| w * change).sum::<f64>()
        });
        let known =
            |change: f64| window.noise + window.precision * (self.origin.abs() + change.abs());
        let terms = window.weights[1].iter().zip(&self.changes[1..]);
        let rounding: f64 = terms.map(|(w, &change)| w.abs() * known(change)).sum();
        // A measured step is used again in other directions, along which x + step is rounded.
        let grain =
            if self.given.is_nan() { f64::EPSILON * value.abs() / window.steps[1] } else { 0.0 };
        let scatter = (lower - value).abs() + (higher - value).abs();
        let slope = if self.given.is_nan() { 0.0 } else { self.changes[2] / window.steps[2] };
        Approximation {
            value,
            error: scatter + rounding + grain,
            step: window.steps[1],
            size: slope.abs().max(value.abs()),
        }
    }

    /// Records a sound estimate, and says whether it is as good as is wanted.
    fn record(&mut self, estimate: Approximation, goal: f64) -> bool {
        self.support = self.support.min((estimate.value - self.given).abs() + estimate.error);
        if !self.frozen && self.best.is_none_or(|best| estimate.error <= best.error) {
            self.best = Some(estimate);
        }
        let is_accurate = !self.frozen && estimate.error <= goal * estimate.size;
        self.done = self.support <= self.tolerance || (is_accurate && self.given.is_nan());
        is_accurate
    }

    /// Takes in a window on the way up. `explores` allows a climb without any sign of a gain.
    fn climb(&mut self, window: &Flight, goal: f64, explores: bool) {
        let estimate = self.estimate(window);
        let is_smooth = estimate.error.is_finite() && self.is_smooth();
        if let Some(best) = self.best.as_mut().filter(|_| is_smooth && self.given.is_nan()) {
            // Either f has a narrow feature, or rounding hides one of its terms from short steps.
            let gap = (estimate.value - best.value).abs();
            if best.is_sharp() && gap > CLEARLY * (best.error + estimate.error) {
                (best.error, self.done, self.top) = (gap, true, Some(window.rung));
                return;
            }
        }
        // One error may be small by luck, so only a clear rise ends the climb.
        let gains =
            is_smooth && self.best.is_none_or(|best| estimate.error <= CLEARLY * best.error);
        let is_accurate = is_smooth && self.record(estimate, goal);
        let expects_change = self.given.abs() > self.tolerance;
        let searches =
            (explores || expects_change) && estimate.error.is_finite() && !self.is_sharp();
        let is_early =
            window.steps[0] < first_step(window.precision) * 0.9 && estimate.error.is_finite();
        self.done &= !is_early;
        let goes_on = is_early || ((gains || searches) && !is_accurate && !self.done);
        self.top = (!goes_on).then_some(window.rung);
    }

    fn descend(&mut self, window: &Flight, goal: f64) {
        let estimate = self.estimate(window);
        let is_sound = estimate.error.is_finite();
        if let Some(best) = self.best.as_mut().filter(|best| is_sound && estimate.step < best.step)
        {
            // The best of many errors is too small by luck. Lower rungs show the same noise again.
            let noise = estimate.error * (estimate.step / best.step).powi(window.formula.order);
            best.error = best.error.max(noise);
            let is_well_below = estimate.step * RATIO * RATIO < 0.9 * best.step;
            self.frozen |= best.is_sharp() && is_well_below && estimate.error > best.error;
        }
        if is_sound && self.is_smooth() {
            self.record(estimate, goal);
        }
        // Before an alarm, look for support all the way down.
        self.done |= self.frozen && self.contradiction().is_none();
        self.done |= self.changes[..2] == [0.0; 2];
    }

    /// The best estimate, if it rules out what is given.
    pub fn contradiction(&self) -> Option<Approximation> {
        let best = self.best?;
        let gap = (best.value - self.given).abs();
        let is_clear = gap > CLEARLY * best.error + self.tolerance && CLEARLY * self.support > gap;
        is_clear.then_some(best)
    }

    /// `reach` is the longest step that was taken.
    pub fn verdict(&self, reach: f64, noise: f64) -> Judgement {
        if self.support <= self.tolerance {
            return Judgement::Confirmed;
        }
        if !self.changed {
            let hidden = CLEARLY * (noise + COARSEST * self.origin.abs()) / reach;
            return match self.given.abs() - self.tolerance {
                excess if excess <= 0.0 => Judgement::Constant,
                excess if excess > hidden => Judgement::Wrong { expected: 0.0 },
                _ => Judgement::Unclear,
            };
        }
        match (self.contradiction(), self.best) {
            (Some(best), _) => Judgement::Wrong { expected: best.value },
            // A derivative that vanishes to a higher order is confirmed as closely as f shows.
            (None, Some(best)) if best.error <= CLEARLY * SHARP * best.size => Judgement::Confirmed,
            _ => Judgement::Unclear,
        }
    }
}

/// Six neighbouring rungs.
struct Flight {
    /// The number of the lowest.
    rung: i32,
    steps: [f64; WINDOW],
    weights: [[f64; STENCIL]; 3],
    formula: Stencil,
    precision: f64,
    noise: f64,
}

/// What to differentiate, and how well.
#[derive(Clone, Copy)]
pub struct Inquiry {
    pub quantity: Quantity,
    pub formula: Stencil,
    /// The relative error that is small enough.
    pub goal: f64,
}

impl Inquiry {
    /// Differentiates each row along the site's line. Returns the longest step taken.
    pub fn run<S: Space>(
        self,
        site: &mut Site<S>,
        line: Segment,
        rows: &mut [Derivation],
    ) -> Result<f64, Error> {
        let is_check = self.quantity == Quantity::Gradient || !rows[0].given.is_nan();
        // A check looks below a contradiction anyway. A measurement has to begin low.
        let first = first_step(site.precision) * if is_check { 1.0 } else { line.near };
        let step = |rung: i32| first * RATIO.powi(rung);
        let noise = if self.quantity == Quantity::Value { site.noise } else { 0.0 };
        let mut window = Flight {
            rung: 0,
            steps: [f64::NAN; WINDOW],
            weights: [[f64::NAN; STENCIL]; 3],
            formula: self.formula,
            precision: site.precision,
            noise,
        };
        for rung in 0..WINDOW as i32 {
            self.shift(site, step(rung), true, &mut window, rows)?;
        }
        loop {
            let next = step(window.rung + WINDOW as i32);
            // Once some row has answered, the steps are large enough for those that have not.
            let explores = next <= line.far && !any(site, rows, Derivation::is_sharp)?;
            for row in rows.iter_mut().filter(|row| row.top.is_none()) {
                row.climb(&window, self.goal, explores);
            }
            // From afar, f may look like a line that is not its tangent. That must raise no alarm.
            let may_climb = window.rung < MOST_RUNGS && (next <= line.far || !is_check);
            let climbs = may_climb && any(site, rows, |row| row.top.is_none())?;
            if !(climbs
                && site.reaches(next)?
                && (!self.formula.is_central || site.reaches(-next)?))
            {
                break;
            }
            window.rung += 1;
            self.shift(site, next, true, &mut window, rows)?;
        }
        let reach = window.steps[WINDOW - 1];
        loop {
            let is_due =
                |row: &&mut Derivation| !row.done && row.top.is_none_or(|top| window.rung <= top);
            rows.iter_mut().filter(is_due).for_each(|row| row.descend(&window, self.goal));
            if window.rung == -MOST_RUNGS || !any(site, rows, |row| !row.done)? {
                return Ok(reach);
            }
            window.rung -= 1;
            self.shift(site, step(window.rung), false, &mut window, rows)?;
        }
    }

    /// Samples at a step, which enters the window at its top or its bottom.
    fn shift<S: Space>(
        self,
        site: &mut Site<S>,
        step: f64,
        upwards: bool,
        window: &mut Flight,
        rows: &mut [Derivation],
    ) -> Result<(), Error> {
        let enter = |items: &mut [f64; WINDOW], item| {
            items[if upwards { 0 } else { WINDOW - 1 }] = item;
            items.rotate_left(if upwards { 1 } else { WINDOW - 1 });
        };
        let is_vector = self.quantity == Quantity::Gradient;
        let mut step = step;
        rows.iter_mut().for_each(|row| enter(&mut row.changes, 0.0));
        for &[side, share] in self.formula.sides() {
            let [taken, scalar] = site.sample(side * step, self.quantity)?;
            let scalar = [scalar];
            let observed = if is_vector { site.read(&site.gradient) } else { &scalar };
            for (row, &observed) in rows.iter_mut().zip(observed) {
                row.changes[if upwards { WINDOW - 1 } else { 0 }] +=
                    share * (observed - row.origin);
                row.changed |= observed != row.origin;
            }
            step = taken.abs();
        }
        enter(&mut window.steps, step);
        window.weights = [0, 1, 2].map(|first| self.formula.weights(&window.steps[first..]));
        Ok(())
    }
}

/// The lowest step of the first window, all of which lies below t = 1/2.
pub fn first_step(precision: f64) -> f64 {
    precision.cbrt().min(RATIO.powi(-(WINDOW as i32)))
}

fn any<S: Space>(
    site: &mut Site<S>,
    rows: &[Derivation],
    is: fn(&Derivation) -> bool,
) -> Result<bool, Error> {
    Ok(sum(site.space, Ok([rows.iter().any(is).into()]))? != [0.0])
}
