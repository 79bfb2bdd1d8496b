//! Has f itself confirm what a model claims along a line.

use super::notable::Yardstick;
use crate::minimize::problem::{Fallible, NEARBY, Point, Problem};
use crate::minimize::vectors::dot;
use crate::solver::Space;
use crate::solver::arithmetic::allocate;

/// A probe is clear if it changes f by the aim within this factor.
const ROUGHLY: f64 = 10.0;
/// The most that a search changes its distance by at a time, and its most probes.
const LARGEST_CHANGE: f64 = 100.0;
const MOST_PROBES: usize = 20;
/// A fall that has been found is followed with steps that grow so many times.
const FURTHER: f64 = 4.0;
/// A model's claim is rough, so f must fail it by this factor.
const LENIENCE: f64 = 10.0;
/// A lasting slope is tried up to so many times further than what is nearby.
const AHEAD: f64 = 1e3;
/// Noise is measured on this share of a probe, where no true feature of f can pass for it.
const FINE: f64 = 1.0 / 64.0;

/// A direction d, and ⟨d,Hd⟩ by the model.
pub struct Line<S: Space> {
    pub direction: S::Buffer,
    pub curvature: f64,
    /// If not, the curvature is 0 for want of a model, and only the values count.
    pub is_modelled: bool,
    /// A multiple of d that is known to be nearby, or 0.
    pub trusted: f64,
}

#[derive(Clone, Copy)]
pub enum Answer {
    /// f is lower by `fall` at this multiple of d.
    Lower { multiple: f64, fall: f64 },
    /// Neither f nor the model has a notable fall.
    Level,
    /// The model claims a notable fall, and f has none.
    Broken,
}

/// The probes along a line.
pub struct Walk<'w, 'p, S: Space> {
    problem: &'w mut Problem<'p, S>,
    at: &'w Point<S>,
    probe: &'w mut Point<S>,
    yardstick: Yardstick,
    line: &'w Line<S>,
    slope: f64,
    /// What counts as nearby, and how much of that the largest radius allows.
    near: f64,
    farthest: f64,
    /// Whether the values have contradicted the gradient.
    pub is_contradicted: bool,
}

impl<'w, 'p, S: Space> Walk<'w, 'p, S> {
    pub fn new(
        problem: &'w mut Problem<'p, S>,
        (at, probe): (&'w Point<S>, &'w mut Point<S>),
        yardstick: Yardstick,
        line: &'w Line<S>,
    ) -> Fallible<Self> {
        let share = problem.space.dot(problem.projected_gradient(at), &line.direction);
        let [slope] = problem.sum(Ok([share]))?;
        let near = (NEARBY * problem.within_sizes(at, &line.direction)?).max(line.trusted);
        let (space, _, reach) = problem.geometry();
        let farthest = near.min(reach.within_radius(space, &line.direction)?);
        Ok(Self {
            problem,
            at,
            probe,
            yardstick,
            line,
            slope,
            near,
            farthest,
            is_contradicted: false,
        })
    }

    pub fn ask(&mut self) -> Fallible<Answer> {
        if !self.line.curvature.is_finite() {
            return Ok(Answer::Broken);
        } else if !self.farthest.is_finite() {
            return Ok(Answer::Level);
        }
        let mut t = self.first_distance();
        let mut change = self.change(t)?;
        if !self.agrees(t, change)
            && (self.line.is_modelled || change < 0.0)
            && !self.problem.noise().is_measured(self.at.value)
        {
            let before = self.notable();
            let (line, spacing) =
                ((&*self.line.direction, self.line.curvature), FINE * self.clear_distance().abs());
            self.problem.measure_noise(self.at, line, spacing, self.probe)?;
            if self.notable() > before {
                t = self.first_distance();
                change = self.change(t)?;
            }
        }
        let agrees = self.agrees(t, change);
        self.is_contradicted = !agrees && self.contradicts()?;
        if change < -self.notable() {
            return self.pursue(t, change);
        } else if agrees && self.claim() <= self.notable() {
            return self.look_ahead();
        }
        let mut lower = self.search(t, change)?;
        if lower.is_none() && self.line.curvature <= 0.0 && self.line.is_modelled {
            let change = self.change(-t)?;
            lower = self.search(-t, change)?;
        }
        match lower {
            Some([t, change]) => self.pursue(t, change),
            None if self.claim() <= self.excusable() || !self.line.is_modelled => self.look_ahead(),
            None => Ok(Answer::Broken),
        }
    }

    fn notable(&self) -> f64 {
        self.yardstick.notable(self.problem, self.at.value)
    }

    fn clear(&self) -> f64 {
        self.yardstick.clear(self.problem, self.at.value)
    }

    /// The claim that f need not keep. Slopes that are made of values are the rougher.
    fn excusable(&self) -> f64 {
        if self.problem.has_gradient() { LENIENCE * self.notable() } else { self.clear() }
    }

    fn model(&self, t: f64) -> f64 {
        t * (self.slope + 0.5 * t * self.line.curvature)
    }

    /// The model's minimiser nearby, as a distance downhill.
    fn bottom(&self) -> f64 {
        (self.slope.abs() / self.line.curvature.max(0.0)).min(self.farthest)
    }

    /// The fall that the model claims nearby. Negative curvature may be its own error, and adds nothing.
    fn claim(&self) -> f64 {
        if self.line.curvature > 0.0 {
            let bottom = (self.slope.abs() / self.line.curvature).min(self.near);
            -self.model(bottom.copysign(-self.slope))
        } else {
            self.slope.abs() * self.clear_length().min(self.near)
        }
    }

    /// Downhill, to where the model changes f clearly.
    fn clear_distance(&self) -> f64 {
        self.clear_length().min(self.farthest).copysign(-self.slope)
    }

    fn clear_length(&self) -> f64 {
        let by_curvature = (2.0 * self.clear()).sqrt() / self.line.curvature.abs().sqrt();
        by_curvature.min(self.clear() / self.slope.abs())
    }

    fn first_distance(&self) -> f64 {
        if self.claim() > self.notable() && self.line.curvature > 0.0 {
            self.bottom().copysign(-self.slope)
        } else {
            self.clear_distance()
        }
    }

    /// Where f is level nearby, a faint slope may last for long enough to add up to a notable fall.
    fn look_ahead(&mut self) -> Fallible<Answer> {
        let t = -LENIENCE * self.notable() / self.slope;
        let (space, _, reach) = self.problem.geometry();
        let is_in_reach = t.abs() <= reach.within_radius(space, &self.line.direction)?;
        let lasts = 0.5 * t * t * self.line.curvature.abs() < LENIENCE * self.notable() / 2.0;
        if !(is_in_reach
            && lasts
            && self.line.is_modelled
            && (self.farthest..AHEAD * self.farthest).contains(&t.abs()))
        {
            return Ok(Answer::Level);
        }
        let fall = -self.change(t)?;
        Ok(if fall > self.notable() { Answer::Lower { multiple: t, fall } } else { Answer::Level })
    }

    /// An error e in the slope's share of a change c hides a fall of at most e²/4c.
    fn agrees(&self, t: f64, change: f64) -> bool {
        let model = self.model(t);
        let allowed = if model < -self.notable() {
            -0.5 * model
        } else {
            2.0 * model.max(self.notable()).sqrt() * self.notable().sqrt()
        };
        (change - model).abs() <= allowed
    }

    /// The change in f at this multiple of d, or ∞ if it is not finite.
    fn change(&mut self, t: f64) -> Fallible<f64> {
        self.problem.place(&self.at.x, t, &self.line.direction, self.probe)?;
        self.problem.evaluate(self.probe)?;
        let change = self.probe.value - self.at.value;

        Ok(if change.is_finite() { change } else { f64::INFINITY })
    }

    /// Looks for a notable fall by values alone, from the last probe on. It finds the distance at
    /// which f begins to change clearly, and then the bottom of a parabola through there.
    fn search(&mut self, first: f64, mut change: f64) -> Fallible<Option<[f64; 2]>> {
        let (notable, clear) = (self.notable(), self.clear());
        let (mut t, mut level, mut high) = (first.abs(), 0.0, f64::INFINITY);
        for _ in 0..MOST_PROBES {
            if change < -notable {
                return Ok(Some([t.copysign(first), change]));
            } else if change < clear / ROUGHLY {
                level = t;
            } else if change > clear * ROUGHLY {
                high = t;
            }
            if (level != t && high != t) || level >= self.farthest || high < 1.1 * level {
                break;
            }
            t = if level > 0.0 && high.is_finite() {
                level.sqrt() * high.sqrt()
            } else {
                let factor =
                    (clear / change.abs()).sqrt().clamp(1.0 / LARGEST_CHANGE, LARGEST_CHANGE);
                self.farthest.min(factor * t)
            };
            change = self.change(t.copysign(first))?;
        }
        let t = t.copysign(first);

        let half = self.change(0.5 * t)?;
        if half.min(change) < -notable {
            return Ok(Some(if half < change { [0.5 * t, half] } else { [t, change] }));
        }
        let (slope, bend) = (4.0 * half - change, 2.0 * change - 4.0 * half);
        let share = if bend > 0.0 { (-0.5 * slope / bend).clamp(-1.0, 1.0) } else { -1.0 };
        let promises_fall = share * (slope + share * bend) < -notable;
        if !promises_fall {
            return Ok(None);
        }
        let change = self.change(share * t)?;
        Ok((change < -notable).then_some([share * t, change]))
    }

    /// Whether the change over a short probe is far from all that the slopes at its ends allow.
    fn contradicts(&mut self) -> Fallible<bool> {
        if !(self.problem.has_gradient() && self.line.is_modelled) {
            return Ok(false);
        }
        let change = self.change(self.clear_distance())?;
        if !change.is_finite() {
            return Ok(false);
        }
        self.problem.complete(self.probe)?;
        let [mut step] = allocate(self.problem.space)?;
        self.problem.space.add_and_square(&mut step, &self.probe.x, -1.0, &self.at.x);
        self.problem.restrict(&mut self.probe.gradient);
        let share = self.problem.space.dot(self.problem.projected_gradient(self.at), &step);
        let [here] = self.problem.sum(Ok([share]))?;
        let there = dot(self.problem.space, &self.probe.gradient, &step)?;
        let excess = (change - here.max(there)).max(here.min(there) - change);
        Ok(excess > 0.25 * change.abs() + 2.0 * self.notable())
    }

    /// Follows a fall for as long as it grows.
    fn pursue(&mut self, mut t: f64, mut change: f64) -> Fallible<Answer> {
        let is_bottom = t.abs() == self.bottom() && self.agrees(t, change);
        for _ in (0..MOST_PROBES).filter(|_| !is_bottom) {
            let further = (FURTHER * t).clamp(-self.farthest, self.farthest);
            let next = if further == t { change } else { self.change(further)? };
            if next >= change {
                break;
            }
            (t, change) = (further, next);
        }
        Ok(Answer::Lower { multiple: t, fall: -change })
    }
}
