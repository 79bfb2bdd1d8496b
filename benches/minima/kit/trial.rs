//! One run of the minimiser on a disguised problem, with a record of what it did.

use super::disguise::Disguise;
use super::problem::Problem;
use super::verdict::resolution;
use std::ops::ControlFlow;
use trlib::minimize::{Minimizer, Objective, Options, Outcome, Report};
use trlib::{CallbackError, Dense};

/// A run fails after so many recorded operations, which is about a CPU-second.
const WORK_LIMIT: usize = 200_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Values,
    Gradient,
    Hessian,
    Diagonal,
}

impl Mode {
    pub const ALL: [Self; 4] = [Self::Values, Self::Gradient, Self::Hessian, Self::Diagonal];

    pub fn letter(self) -> &'static str {
        ["f", "g", "h", "d"][self as usize]
    }
}

pub struct Trial {
    pub problem: Problem,
    pub disguise: Disguise,
    pub mode: Mode,
    /// The method's bounds.
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// The last iterate, as the method sees it.
    pub x: Vec<f64>,
    /// Points at which f, its gradient or both were asked for.
    pub evaluations: usize,
    /// Hessian products, and diagonals.
    pub products: usize,
    pub iterations: usize,
    /// The longest distance from the iterate to a point that was evaluated.
    pub reach: f64,
    /// The largest rise of an iterate above an earlier one, over the resolution of f.
    pub climb: f64,
    pub left_box: bool,
    last_point: Vec<f64>,
    lowest: (f64, Vec<f64>),
}

impl Trial {
    pub fn new(mut problem: Problem, disguise: Disguise, mode: Mode) -> Self {
        let (lower, upper) = disguise.shown_box(&problem);
        let x = disguise.shown(&problem.start);
        let u = disguise.own(&problem, &x);
        Self {
            lowest: (problem.tape.value(&u), u),
            problem,
            disguise,
            mode,
            lower,
            upper,
            x,
            evaluations: 0,
            products: 0,
            iterations: 0,
            reach: 0.0,
            climb: 0.0,
            left_box: false,
            last_point: Vec::new(),
        }
    }

    pub fn run(&mut self, options: Options) -> Result<Outcome, trlib::Error> {
        let mut minimizer = Minimizer::new(Dense::new(self.x.len()));
        if self.mode == Mode::Diagonal {
            minimizer = minimizer.with_diagonal();
        }
        minimizer.options = options;
        let (mut x, lower, upper) = (self.x.clone(), self.lower.clone(), self.upper.clone());
        let ending = if self.problem.has_bounds() {
            minimizer.minimize_within(self, &mut x, &lower, &upper)
        } else {
            minimizer.minimize(self, &mut x)
        };
        self.accept(&x);
        ending.map(|(outcome, _)| outcome)
    }

    /// The last iterate in the problem's own units.
    pub fn point(&self) -> Vec<f64> {
        self.disguise.own(&self.problem, &self.x)
    }

    /// The value there, without the disguise.
    pub fn own_value(&mut self) -> f64 {
        let u = self.point();
        self.problem.tape.value(&u)
    }

    pub fn accept(&mut self, x: &[f64]) {
        if x == self.x {
            return;
        }
        self.x.copy_from_slice(x);
        let (value, u) = (self.own_value(), self.point());
        if value <= self.lowest.0 {
            self.lowest = (value, u);
        } else if value.is_finite() {
            let mut at = |u| resolution(&mut self.problem, &self.disguise, u);
            self.climb = self.climb.max((value - self.lowest.0) / at(&self.lowest.1).max(at(&u)));
        } else {
            self.climb = f64::INFINITY;
        }
    }

    fn visit(&mut self, x: &[f64]) -> Result<Vec<f64>, CallbackError> {
        if x != self.last_point {
            self.last_point = x.to_vec();
            self.evaluations += 1;
            let squares = x.iter().zip(&self.x).map(|(a, b)| (a - b).powi(2));
            self.reach = self.reach.max(squares.sum::<f64>().sqrt());
            self.left_box |= (0..x.len()).any(|i| x[i] < self.lower[i] || x[i] > self.upper[i]);
        }
        self.afford(x)
    }

    fn afford(&self, x: &[f64]) -> Result<Vec<f64>, CallbackError> {
        // A call has a cost of its own, in the method if not here.
        let price = self.problem.tape.operations() + 500;
        if (self.evaluations + self.products) * price > WORK_LIMIT {
            return Err("out of work".into());
        }
        Ok(self.disguise.own(&self.problem, x))
    }
}

impl Objective for Trial {
    fn value(&mut self, x: &[f64]) -> Result<f64, CallbackError> {
        let u = self.visit(x)?;
        let own = self.problem.tape.value(&u);
        Ok(self.disguise.value(&self.problem, own, x))
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<(), CallbackError> {
        let u = self.visit(x)?;
        for (i, &own) in self.problem.tape.gradient(&u).iter().enumerate() {
            gradient[i] = self.disguise.slope(i, own);
        }
        Ok(())
    }

    fn has_gradient(&self) -> bool {
        self.mode != Mode::Values
    }

    fn hessian(
        &mut self,
        x: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Option<Result<(), CallbackError>> {
        matches!(self.mode, Mode::Hessian | Mode::Diagonal).then(|| {
            self.products += 1;
            let (u, Disguise { scale, units, .. }) = (self.afford(x)?, &self.disguise);
            let v: Vec<_> = v.iter().zip(units).map(|(v, unit)| v / unit).collect();
            for (i, own) in self.problem.tape.product(&u, &v).into_iter().enumerate() {
                product[i] = scale * own / units[i];
            }
            Ok(())
        })
    }

    fn diagonal(&mut self, x: &[f64], diagonal: &mut [f64]) -> Result<(), CallbackError> {
        self.products += 1;
        let (u, Disguise { scale, units, .. }) = (self.afford(x)?, &self.disguise);
        for (i, own) in self.problem.tape.diagonal(&u).into_iter().enumerate() {
            diagonal[i] = scale * own / units[i].powi(2);
        }
        Ok(())
    }

    fn progress(&mut self, x: &[f64], _: &[f64], report: &Report) -> ControlFlow<()> {
        self.iterations = report.iterations;
        self.accept(x);
        ControlFlow::Continue(())
    }
}
