//! The pace of a run, which is judged each time that it has doubled in length.

use crate::minimize::problem::{Point, Problem};
use crate::solver::Space;

/// The first judgement is never "brisk", so that a run of this length has its units checked.
const FIRST_JUDGEMENT: usize = 20;
/// The second half of a run is slow if it has not shrunk the least gradient to this share.
const BRISK: f64 = 0.01;
/// On a smooth f, the gradient shrinks with the root of the fall. So it should more than halve when
/// the fall of one half is this share of that of the half before.
const FADED: f64 = 1e-2;

#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    Brisk,
    /// This was the second half's fall.
    Slow(f64),
    /// f has settled and its gradient has not, as at a kink. This was the last quarter's fall.
    Fading(f64),
    /// Its subproblems take more products than exact arithmetic would.
    Laboured,
}

#[derive(Clone, Copy)]
struct Mark {
    steps: usize,
    value: f64,
    least_steepness: f64,
}

pub struct Pacer {
    least_steepness: f64,
    /// The run at half and at a quarter of the length at which it will be judged next.
    half: Mark,
    quarter: Mark,
    /// f at three quarters of that length.
    late_value: f64,
    /// The products from which the next step counts as laboured, and those before it.
    labour: usize,
    products: usize,
}

impl Pacer {
    pub fn new<S: Space>(start: &Point<S>) -> Self {
        let mark = Mark { steps: 0, value: start.value, least_steepness: start.steepness };
        Self {
            least_steepness: start.steepness,
            half: mark,
            quarter: mark,
            late_value: start.value,
            labour: 0,
            products: 0,
        }
    }

    /// Takes note of the iterate after so many steps.
    pub fn observe<S: Space>(&mut self, problem: &Problem<S>, steps: usize, at: &Point<S>) -> Pace {
        let products = problem.counts().hessian_products;
        let spent = products - std::mem::replace(&mut self.products, products);
        match self.judge(steps, at) {
            Pace::Brisk if spent as f64 > 2.0 * problem.n() && products >= self.labour => {
                self.labour = 2 * products;
                Pace::Laboured
            }
            pace => pace,
        }
    }

    fn judge<S: Space>(&mut self, steps: usize, at: &Point<S>) -> Pace {
        self.least_steepness = self.least_steepness.min(at.steepness);
        let Self { least_steepness, half, quarter, .. } = *self;
        if 2 * steps <= 3 * half.steps {
            self.late_value = at.value;
        }
        if steps < (2 * half.steps).max(FIRST_JUDGEMENT / 2) {
            return Pace::Brisk;
        }
        (self.quarter, self.half) = (half, Mark { steps, value: at.value, least_steepness });
        let (fall, late_fall) = (half.value - at.value, self.late_value - at.value);
        let has_faded =
            fall <= FADED * (quarter.value - half.value) && late_fall <= FADED.sqrt() * fall;
        if steps < FIRST_JUDGEMENT
            || (least_steepness <= BRISK * half.least_steepness && quarter.steps > 0)
        {
            Pace::Brisk
        } else if least_steepness > 0.5 * quarter.least_steepness && has_faded {
            Pace::Fading(late_fall)
        } else {
            Pace::Slow(fall)
        }
    }
}
