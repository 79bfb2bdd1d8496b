//! What the tests of the parts stand on: a problem from a closure, and a path at its start.

use super::objective::Objective;
use super::options::Options;
use super::path::{Path, Ray, Step, Verdict};
use super::problem::{Bounds, Entries, Extras, Knowledge, Point, Problem};
use crate::solver::{self, CallbackError, Space};
use crate::{Buffer, Dense};
use std::cell::RefCell;
use std::rc::Rc;

type Done = Result<(), CallbackError>;
type Curvatures = fn(&[f64]) -> Vec<f64>;
type ValueAndGradient = Box<dyn Fn(&[f64]) -> (f64, Vec<f64>)>;

/// A function and its start. H and M are diagonal.
pub struct Setup {
    function: ValueAndGradient,
    start: Vec<f64>,
    pub options: Options,
    pub bounds: Option<[Vec<f64>; 2]>,
    pub has_gradient: bool,
    pub curvatures: Option<Curvatures>,
    pub has_diagonal: bool,
    /// The entries of M⁻¹.
    pub preconditioner: Option<Vec<f64>>,
    pub is_global: bool,
    /// Wherever f or its gradient has been asked for.
    pub visits: Rc<RefCell<Vec<Vec<f64>>>>,
}

impl Setup {
    pub fn new(start: &[f64], function: impl Fn(&[f64]) -> (f64, Vec<f64>) + 'static) -> Self {
        Self {
            function: Box::new(function),
            start: start.to_vec(),
            options: Options::default(),
            bounds: None,
            has_gradient: true,
            curvatures: None,
            has_diagonal: false,
            preconditioner: None,
            is_global: false,
            visits: Rc::default(),
        }
    }

    /// A function of one variable, and its derivative.
    pub fn scalar(start: f64, function: impl Fn(f64) -> [f64; 2] + 'static) -> Self {
        Self::new(&[start], move |x| (function(x[0])[0], vec![function(x[0])[1]]))
    }

    /// 1 + ½ Σ hᵢxᵢ².
    pub fn bowl(start: &[f64], curvatures: &[f64]) -> Self {
        let curvatures = curvatures.to_vec();
        Self::new(start, move |x| {
            let gradient: Vec<_> = x.iter().zip(&curvatures).map(|(x, h)| h * x).collect();
            (1.0 + 0.5 * x.iter().zip(&gradient).map(|(x, g)| x * g).sum::<f64>(), gradient)
        })
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn within(self, lower: &[f64], upper: &[f64]) -> Self {
        Self { bounds: Some([lower.to_vec(), upper.to_vec()]), ..self }
    }

    /// Hands over the problem, and a path that stands at the start.
    pub fn run<T>(mut self, test: impl FnOnce(&mut Problem<Dense>, &mut Path<Dense>) -> T) -> T {
        let (space, options) = (&mut Dense::new(self.start.len()), self.options);
        let extras = Extras {
            bounds: self.bounds.as_ref().map(|[l, u]| Bounds::new(Some(l), Some(u))),
            diagonal: self.has_diagonal.then_some(Entries::OF_SLICES),
            has_gradient: self.has_gradient,
        };
        let (mut known, start) = Knowledge::new(space, &options, extras, &self.start).unwrap();
        known.adopt(space, &options).unwrap();
        let mut path = Path::new(space, start).unwrap();
        let problem = &mut Problem::new(space, &mut self, &options, &mut known);
        assert_eq!(path.begin(problem).unwrap(), None);
        test(problem, &mut path)
    }

    fn visit(&self, x: &[f64]) -> (f64, Vec<f64>) {
        self.visits.borrow_mut().push(x.to_vec());
        (self.function)(x)
    }
}

impl Objective for Setup {
    fn value(&mut self, x: &[f64]) -> Result<f64, CallbackError> {
        Ok(self.visit(x).0)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Done {
        gradient.copy_from_slice(&self.visit(x).1);
        Ok(())
    }

    fn hessian(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Option<Done> {
        self.curvatures.map(|curvatures| scale(&curvatures(x), v, product)).map(Ok)
    }

    fn precondition(&mut self, v: &[f64], product: &mut [f64]) -> Option<Done> {
        self.preconditioner.as_ref().map(|entries| scale(entries, v, product)).map(Ok)
    }

    fn diagonal(&mut self, x: &[f64], diagonal: &mut [f64]) -> Done {
        diagonal.copy_from_slice(&self.curvatures.unwrap()(x));
        Ok(())
    }

    fn adjust(&mut self, subproblem: &mut solver::Options) {
        subproblem.global |= self.is_global;
    }
}

fn scale(entries: &[f64], v: &[f64], product: &mut [f64]) {
    (0..v.len()).for_each(|i| product[i] = entries[i] * v[i]);
}

pub fn vector(entries: &[f64]) -> Buffer {
    let mut buffer = Dense::new(entries.len()).allocate().unwrap();
    buffer.copy_from_slice(entries);
    buffer
}

/// A point in one variable, with f and the size of its gradient.
pub fn point(x: f64, value: f64, steepness: f64) -> Point<Dense> {
    let blank = Point::new(&mut Dense::new(1)).unwrap();
    Point { x: vector(&[x]), x_norm: x.abs(), value, steepness, gradient_norm: steepness, ..blank }
}

/// Of a step of length 1 that was to lower f by 1, at the bottom of its model.
pub fn verdict(ratio: f64) -> Verdict {
    let step = Step { decrease: 1.0, slope: -2.0, length: 1.0, distance: 1.0, is_held_back: false };
    Verdict { step, ratio, is_accepted: ratio > 0.01, is_level: false, obstacle: None }
}

/// Tries a step for which a model predicts this decrease.
pub fn take(problem: &mut Problem<Dense>, path: &mut Path<Dense>, s: &[f64], fall: f64) -> Verdict {
    let ray = Ray { direction: s, multiple: 1.0, length: 1.0, is_held_back: false };
    let step = path.fit_known(problem, &ray, fall).unwrap();
    path.offer(step);
    path.try_step(problem).unwrap().unwrap()
}

/// White noise in [−1, 1], as a function of x.
pub fn hiss(x: f64) -> f64 {
    let bits = x.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ (bits >> 32)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    ((bits ^ (bits >> 29)).wrapping_mul(0x94d0_49bb_1331_11eb) >> 11) as f64 / 2_f64.powi(52) - 1.0
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "{found:e} is not {expected:e}");
}
