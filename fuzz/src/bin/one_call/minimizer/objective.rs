//! A case as the minimiser's callbacks. Each of them checks the point that it is given.

use super::case::Case;
use crate::caller::{Caller, Name};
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

pub struct Callbacks<'a> {
    case: &'a Case,
    caller: &'a Caller<'a>,
}

impl<'a> Callbacks<'a> {
    pub fn new(case: &'a Case, caller: &'a Caller<'a>) -> Self {
        Self { case, caller }
    }

    /// The whole of a point, given this rank's part.
    fn point(&self, occasion: Name, x: &[f64]) -> Vec<f64> {
        let x = self.caller.rank.gather(occasion, x);
        assert!(self.case.region.contains(&x), "outside the box: the {occasion} at {x:?}");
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
            let value = self.case.function.value(&self.point("progress", x));
            assert!(same_bits(&[value + 0.0], &[report.value + 0.0]), "a false value in progress");
        });
        // A stop on one rank must reach all.
        let stops = report.iterations >= self.case.patience && self.caller.rank.index == 0;
        if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
