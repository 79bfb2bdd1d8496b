//! The points of a run, and the moves between them.

use super::ratio::{self, GRADIENT, Past, VALUE};
use super::search::{self, Placed, Ray, Trial};
use super::step::{Step, Verdict};
use crate::minimize::problem::{Fallible, Point, Problem};
use crate::solver::arithmetic::{agree, allocate};
use crate::solver::{Error, Space};
use std::mem::swap;

pub struct Path<S: Space> {
    current: Point<S>,
    /// Just after a move, its point is the iterate before the current one.
    trial: Trial<S>,
    /// The step to the trial point, until it has been tried.
    waiting: Option<Step>,
    /// The last move, while it can be taken back, and the past before it.
    way_back: Option<(Step, Past)>,
    past: Past,
    /// Of the iterates with the lowest f up to noise, that with the smallest gradient.
    best: Option<Point<S>>,
    is_at_best: bool,
}

impl<S: Space> Path<S> {
    pub fn new(space: &mut S, start: Point<S>) -> Result<Self, Error> {
        let [displacement] = allocate(space)?;
        Ok(Self {
            current: start,
            trial: Trial { point: Point::new(space)?, displacement },
            waiting: None,
            way_back: None,
            past: Past { lowest: f64::INFINITY, rejections: 0, last_ratio: f64::NAN },
            best: None,
            is_at_best: true,
        })
    }

    /// Evaluates the start. Returns what is not finite there.
    pub fn begin(&mut self, problem: &mut Problem<S>) -> Fallible<Option<&'static str>> {
        let Self { current, trial, .. } = self;
        problem.evaluate(current)?;
        problem.differentiate(current)?;
        current.gradient_norm = current.steepness;
        let results = [(current.value, VALUE), (current.steepness, GRADIENT)];
        if let Some((_, what)) = results.into_iter().find(|(result, _)| !result.is_finite()) {
            return Ok(Some(what));
        }
        self.past.lowest = current.value;
        problem.introduce(current, [&mut trial.point.x, &mut trial.point.gradient])?;
        current.gradient_norm = problem.gradient_norm(current)?;
        Ok(None)
    }

    pub fn current(&self) -> &Point<S> {
        &self.current
    }

    pub fn best(&self) -> &Point<S> {
        self.best.as_ref().filter(|_| !self.is_at_best).unwrap_or(&self.current)
    }

    /// Just after a move: the iterate before it.
    pub fn previous(&self) -> &Point<S> {
        &self.trial.point
    }

    /// Just after a move: the iterates before and after it, and the step, which may be used up.
    pub fn last_move(&mut self) -> (&Point<S>, &Point<S>, &mut S::Buffer) {
        (&self.trial.point, &self.current, &mut self.trial.displacement)
    }

    /// The iterate, and a point to probe with.
    pub fn with_probe(&mut self) -> (&Point<S>, &mut Point<S>) {
        self.way_back = None;
        (&self.current, &mut self.trial.point)
    }

    pub fn is_waiting(&self) -> bool {
        self.waiting.is_some()
    }

    /// Fits a ray into the box, and returns the step if there is one that moves x. `predict` gives
    /// the model's decrease for a displacement from the iterate.
    pub fn fit(
        &mut self,
        problem: &mut Problem<S>,
        ray: &Ray<S::Vector>,
        predict: impl FnMut(&mut Problem<S>, &Point<S>, &S::Vector, &Placed) -> Fallible<f64>,
    ) -> Fallible<Option<Step>> {
        self.way_back = None;
        search::search(problem, &self.current, ray, &mut self.trial, predict)
    }

    /// The step to the end of a ray, where f is known to be lower by `fall`.
    pub fn fit_known(
        &mut self,
        problem: &mut Problem<S>,
        ray: &Ray<S::Vector>,
        fall: f64,
    ) -> Result<Step, Error> {
        self.way_back = None;
        let placed =
            search::place(problem, &self.current, ray.direction, ray.multiple, &mut self.trial)?;
        Ok(placed.step(ray, fall))
    }

    /// Has the step that was fitted last wait for its trial.
    pub fn offer(&mut self, step: Step) {
        self.waiting = Some(step);
    }

    /// Tries the waiting step, and moves if it is accepted.
    pub fn try_step(&mut self, problem: &mut Problem<S>) -> Fallible<Option<Verdict>> {
        let Some(step) = self.waiting else { return Ok(None) };
        let verdict = ratio::judge(problem, &self.current, step, &mut self.trial, self.past)?;
        self.waiting = None;
        if verdict.is_accepted {
            self.advance(problem, step)?;
        } else {
            self.past.rejections += 1;
            self.past.last_ratio = verdict.ratio;
        }
        Ok(Some(verdict))
    }

    fn advance(&mut self, problem: &mut Problem<S>, step: Step) -> Result<(), Error> {
        let (to, noise) = (&self.trial.point, problem.noise().at(self.current.value));
        debug_assert!(
            to.value <= self.current.value || to.value - self.past.lowest <= noise,
            "the run climbs"
        );
        let is_best = to.value < self.best().value - noise || to.steepness < self.best().steepness;
        if self.is_at_best && !is_best {
            let best = match &mut self.best {
                Some(best) => best,
                none => none.insert(Point::new(problem.space)?),
            };
            best.copy_from(problem.space, &self.current);
            // A copy that has failed must not become the result.
            agree(problem.space, Ok(()))?;
        }
        self.is_at_best = is_best;
        self.way_back = Some((step, self.past));
        self.past.lowest = self.past.lowest.min(to.value);
        swap(&mut self.current, &mut self.trial.point);
        self.arrive(problem, step.distance)
    }

    /// Rejects the last move after all, as `what` is not finite where it led.
    pub fn go_back(
        &mut self,
        problem: &mut Problem<S>,
        what: &'static str,
    ) -> Result<Option<Verdict>, Error> {
        let Some((step, past)) = self.way_back.take() else { return Ok(None) };
        swap(&mut self.current, &mut self.trial.point);
        (self.past, self.is_at_best) = (past, true);
        self.arrive(problem, 0.0).map(|()| Some(Verdict::refusal(step, Some(what))))
    }

    /// Takes the iterate's gradient anew, as differences depend on what is known of the noise.
    pub fn differentiate_again(&mut self, problem: &mut Problem<S>) -> Fallible<()> {
        let (at, copy) = self.with_probe();
        copy.copy_from(problem.space, at);
        problem.differentiate(copy)?;
        if copy.steepness.is_finite() {
            swap(&mut self.current, &mut self.trial.point);
        }
        Ok(self.arrive(problem, 0.0)?)
    }

    /// Measures the iterate's gradient, in a norm that the caller may have changed.
    pub fn measure(&mut self, problem: &mut Problem<S>) -> Result<(), Error> {
        self.current.gradient_norm = match problem.gradient_norm(&self.current) {
            // The next step finds that out too, and knows the way back.
            Err(Error::NotFinite(_)) => f64::NAN,
            norm => norm?,
        };
        Ok(())
    }

    fn arrive(&mut self, problem: &mut Problem<S>, distance: f64) -> Result<(), Error> {
        self.past.rejections = 0;
        problem.stand_at(&self.current, distance)?;
        self.measure(problem)
    }
}
