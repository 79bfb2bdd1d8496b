//! A case as the minimiser's callbacks. Each of them checks the point that it is given: a run
//! descends, and stays near its iterate and within the box.

use super::case::{Case, Traits, Way};
use crate::caller::{Caller, Name};
use crate::dense::norm;
use crate::memory::in_callback;
use crate::ranks::same_bits;
use std::ops::ControlFlow;
use trlib::CallbackError;
use trlib::minimize::{Objective, Report};

pub const VALUE: Name = "value";
pub const GRADIENT: Name = "gradient";
pub const HESSIAN: Name = "Hessian";
pub const PRECONDITIONER: Name = "preconditioner";
pub const DIAGONAL: Name = "diagonal";
pub const RENEWAL: Name = "renewal";

type Done = Result<(), CallbackError>;

/// The rise in f that is allowed, in units of its error.
const RISE: f64 = 100.0;

pub struct Callbacks<'a> {
    case: &'a Case,
    caller: &'a Caller<'a>,
    /// The run's last two iterates; it may return to the earlier one. `None` outside a run.
    iterates: Option<[Vec<f64>; 2]>,
    /// The lowest f of an iterate, and its error.
    lowest: [f64; 2],
    has_diagonal: bool,
    /// Whether the promises hold, which a result that is made infinite may break.
    pub is_trusted: bool,
    /// Stops the run after every step.
    pub pauses: bool,
}

impl<'a> Callbacks<'a> {
    pub fn new(case: &'a Case, caller: &'a Caller<'a>, traits: Traits) -> Self {
        let (lowest, has_diagonal) = ([f64::INFINITY, 0.0], traits.has_diagonal);
        Self { case, caller, iterates: None, lowest, has_diagonal, is_trusted: true, pauses: false }
    }

    /// Takes note of the start of a run, or of a later iterate.
    pub fn stand_at(&mut self, x: Vec<f64>) {
        let Case { function, options, .. } = self.case;
        // Rounding x changes f too.
        let grain: f64 =
            function.true_gradient(&x).iter().zip(&x).map(|(g, x)| (g * x).abs()).sum();
        let (value, error) = (function.value(&x), self.case.error(&x) + options.precision * grain);
        let [lowest, its_error] = self.lowest;
        let climbs = value - lowest > RISE * error.max(its_error);
        assert!(!(climbs && self.is_trusted), "the run climbs from {lowest:e} to {value:e}");
        if value < lowest {
            self.lowest = [value, error];
        }
        match &mut self.iterates {
            Some([last, _]) if *last == x => {}
            Some([last, earlier]) => *earlier = std::mem::replace(last, x),
            None => self.iterates = Some([x.clone(), x]),
        }
    }

    /// With a metric, the radius is not Euclidean.
    fn check_nearness(&self, occasion: Name, x: &[f64]) {
        let Some(iterates) = &self.iterates else { return };
        let radius = self.case.options.max_radius;
        if self.has_diagonal || self.case.inverse.is_some() || radius == 1e20 || !self.is_trusted {
            return;
        }
        let excess = |from: &Vec<f64>| {
            let moves =
                x.iter().zip(from).map(|(x, from)| (x - from).abs() - f64::EPSILON * x.abs());
            norm(&moves.map(|length| length.max(0.0)).collect::<Vec<_>>()) / radius
        };
        let excess = excess(&iterates[0]).min(excess(&iterates[1]));
        assert!(excess <= 1.0 + 1e-6, "the {occasion} is {excess} times the largest radius away");
    }

    /// The whole of a point, given this rank's part.
    fn point(&self, occasion: Name, x: &[f64]) -> Vec<f64> {
        let x = self.caller.rank.gather(occasion, x);
        assert!(self.case.region.contains(&x), "outside the box: the {occasion} at {x:?}");
        self.check_nearness(occasion, &x);
        x
    }
}

impl Objective for Callbacks<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, CallbackError> {
        in_callback(|| {
            // The first rank has all of f, so that the sum is exact.
            let value = self.case.function.value(&self.point(VALUE, x));
            let mut share = [if self.caller.rank.index == 0 { value } else { 0.0 }];
            self.caller.finish(VALUE, &mut share).map(|()| share[0])
        })
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Done {
        let map = |_: &[f64]| self.case.function.gradient(&self.point(GRADIENT, x));
        self.caller.apply(GRADIENT, x, gradient, map)
    }

    fn value_and_gradient(
        &mut self,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Option<Result<f64, CallbackError>> {
        (self.case.way == Way::Combined).then(|| {
            // Both are called on every rank, as they meet the others.
            let (value, done) = (self.value(x), self.gradient(x, gradient));
            done.and(value)
        })
    }

    fn has_gradient(&self) -> bool {
        self.case.way != Way::ValuesAlone
    }

    fn hessian(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Option<Done> {
        let map = |v: &[f64]| self.case.function.hessian(&self.point(HESSIAN, x)).apply(v);
        self.case.has_hessian.then(|| self.caller.apply(HESSIAN, v, product, map))
    }

    fn precondition(&mut self, v: &[f64], product: &mut [f64]) -> Option<Done> {
        let inverse = self.case.inverse.as_ref()?;
        let map = |v: &[f64]| v.iter().zip(inverse).map(|(v, factor)| v * factor).collect();
        Some(self.caller.apply(PRECONDITIONER, v, product, map))
    }

    fn diagonal(&mut self, x: &[f64], diagonal: &mut [f64]) -> Done {
        self.caller.apply(DIAGONAL, x, diagonal, |_| {
            let rows = self.case.function.hessian(&self.point(DIAGONAL, x)).0;
            rows.iter().enumerate().map(|(i, row)| row[i]).collect()
        })
    }

    fn renew(&mut self, x: &[f64]) -> Done {
        in_callback(|| {
            self.point(RENEWAL, x);
            self.caller.finish(RENEWAL, &mut [])
        })
    }

    fn adjust(&mut self, subproblem: &mut trlib::Options) {
        *subproblem = self.case.subproblem.unwrap_or(*subproblem);
    }

    fn progress(&mut self, x: &[f64], _: &[f64], report: &Report) -> ControlFlow<()> {
        in_callback(|| {
            crate::show(report);
            let x = self.point("progress", x);
            let value = self.case.function.value(&x);
            assert!(same_bits(&[value + 0.0], &[report.value + 0.0]), "a false value in progress");
            self.stand_at(x);
        });
        // A stop on one rank must reach all.
        let stops =
            (self.pauses || report.iterations >= self.case.patience) && self.caller.rank.index == 0;
        if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
