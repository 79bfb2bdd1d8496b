//! One minimisation: the function, the box, the start, the options and the callbacks that it has.

use super::function::Function;
use super::region::Region;
use crate::random::Random;
use trlib::minimize::{Norm, Options};
use trlib_fuzz::Input;

/// A limit on the steps that no easy problem should reach.
pub const AMPLE: usize = 200;

/// How the callbacks give f and its gradient.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Separate,
    Combined,
    ValuesAlone,
}

/// What the minimiser and its space are like.
#[derive(Clone, Copy, Debug)]
pub struct Traits {
    pub shows_entries: bool,
    pub is_distributed: bool,
    pub has_diagonal: bool,
}

#[derive(Debug)]
pub struct Case {
    pub function: Function,
    pub region: Region,
    /// Whether the minimiser is given the region. If not, that is the whole space.
    pub has_bounds: bool,
    pub start: Vec<f64>,
    pub options: Options,
    /// In place of those that the method chooses.
    pub subproblem: Option<trlib::Options>,
    pub way: Way,
    pub has_hessian: bool,
    /// The diagonal of M⁻¹.
    pub inverse: Option<Vec<f64>>,
    /// The progress callback stops the run after so many steps.
    pub patience: usize,
    /// Whether an arbitrary number stands in the start or in the options.
    pub is_odd: bool,
}

impl Case {
    pub fn draw(input: &mut Input, n: usize) -> Self {
        let random = &mut Random(u64::from(input.byte()) << 8 | u64::from(input.byte()));
        let function = Function::draw(input, random, n);
        let has_bounds = input.below(3) > 0;
        let region =
            if has_bounds { Region::draw(input, random, &function) } else { Region::whole(n) };
        let distance = [0.9, 0.9, 0.0, 1e-6, 3.0, 100.0][input.below(6)];
        let start = (0..n)
            .map(|i| (function.centre[i] + random.uniform(-distance, distance)) * function.units[i])
            .collect();
        let natural = |i: usize| function.units[i].powi(2) / function.scale;
        let inverse = (input.below(4) == 1)
            .then(|| (0..n).map(|i| random.uniform(0.25, 4.0) * natural(i)).collect());
        let mut case = Self {
            options: draw_options(input, &function),
            subproblem: (input.below(5) == 1).then(|| draw_subproblem(input)),
            way: match input.below(8) {
                1..=3 => Way::Combined,
                4 if n <= 8 => Way::ValuesAlone,
                _ => Way::Separate,
            },
            has_hessian: input.below(2) == 1,
            patience: if input.below(6) == 1 { 1 + input.below(12) } else { usize::MAX },
            is_odd: input.below(12) == 1,
            function,
            region,
            has_bounds,
            start,
            inverse,
        };
        if case.way == Way::ValuesAlone {
            case.function.slip = 1.0;
        }
        if case.is_odd {
            case.place_any_number(input);
        }
        case
    }

    fn place_any_number(&mut self, input: &mut Input) {
        let (options, n) = (&mut self.options, self.start.len());
        *match input.below(11) {
            0 => &mut options.gradient_tolerance,
            1 => options.initial_radius.insert(1.0),
            2 => &mut options.max_radius,
            3 => &mut options.acceptance,
            4 => &mut options.noise,
            5 => &mut options.precision,
            6 => options.relative_tolerance.insert(0.0),
            7 => options.value_tolerance.insert(0.0),
            _ => &mut self.start[input.below(n)],
        } = input.number();
    }

    /// Whether the documentation allows the options and the start.
    pub fn is_valid(&self) -> bool {
        let Options { gradient_tolerance, max_radius, acceptance, noise, precision, .. } =
            self.options;
        let radii = [self.options.initial_radius.unwrap_or(1.0), max_radius];
        let tolerances = [self.options.relative_tolerance, self.options.value_tolerance];
        gradient_tolerance >= 0.0
            && tolerances.iter().flatten().all(|share| (0.0..f64::INFINITY).contains(share))
            && radii.iter().all(|radius| *radius > 0.0 && radius.is_finite())
            && (0.0..0.25).contains(&acceptance)
            && (0.0..f64::INFINITY).contains(&noise)
            && (f64::EPSILON..1.0).contains(&precision)
            && self.start.iter().all(|x| x.is_finite())
    }

    /// Whether it asks for nothing that such a space cannot do.
    pub fn suits(&self, space: Traits) -> bool {
        let from_values = self.way == Way::ValuesAlone;
        let needs_entries = self.has_bounds || from_values || self.options.norm == Norm::Largest;
        (space.shows_entries || !needs_entries) && !(from_values && space.is_distributed)
    }

    /// Whether the caller has set a tolerance on the gradient, which then decides alone.
    pub fn is_strict(&self) -> bool {
        let Options { gradient_tolerance, accept_rounding, relative_tolerance, .. } = self.options;
        let is_default = gradient_tolerance == Options::default().gradient_tolerance;
        !accept_rounding.unwrap_or(is_default) || relative_tolerance.is_some()
    }

    /// Whether the derivatives are right, and no number is near the end of its range.
    pub fn is_ordinary(&self) -> bool {
        self.function.slip == 1.0 && self.is_in_range()
    }

    pub fn is_in_range(&self) -> bool {
        let mut units = self.function.units.iter().chain([&self.function.scale]);
        !self.is_odd
            && self.region.is_valid()
            && units.all(|unit| (1e-20..1e20).contains(unit))
            && self.region.nearest(&self.start).iter().all(|x| x.abs() < 1e30)
    }

    /// The error of f(x) that the minimiser has been told of.
    pub fn error(&self, x: &[f64]) -> f64 {
        self.options.noise + self.options.precision * self.function.value_size(x)
    }
}

fn draw_options(input: &mut Input, function: &Function) -> Options {
    let mut options = Options::default();
    if input.below(2) == 1 {
        let unit = function.scale / function.units[0];
        options.gradient_tolerance = [1e-6, 1e-2, 1e-11, 0.0][input.below(4)] * unit;
    }
    options.accept_rounding = [None, None, Some(false), Some(true)][input.below(4)];
    options.max_iterations = Some(if input.below(6) == 1 { input.below(12) } else { AMPLE });
    if input.below(4) == 1 {
        options.initial_radius = Some([1.0, 1e-6, 1e6][input.below(3)] * function.units[0]);
    }
    if input.below(8) == 1 {
        options.max_radius = function.units[0];
    }
    options.acceptance = [0.01, 0.01, 0.0, 0.24][input.below(4)];
    options.noise = if input.below(8) == 1 { 1e-9 * function.scale } else { 0.0 };
    options.precision = if input.below(8) == 1 { f32::EPSILON.into() } else { f64::EPSILON };
    options.leave_saddles = input.below(3) == 1;
    options.relative_tolerance =
        (input.below(8) == 1).then(|| [1e-3, 1e-9, 0.0, 2.0][input.below(4)]);
    options.value_tolerance = (input.below(8) == 1).then(|| [2e-9, 1e-2, 0.0][input.below(3)]);
    options.norm = [Norm::Largest, Norm::Dual]
        .get(input.below(6).wrapping_sub(1))
        .copied()
        .unwrap_or_default();
    options.max_evaluations = (input.below(6) == 1).then(|| 1 + input.below(40));
    options.pairs = (input.below(4) == 1).then(|| [1, 2, 5, 100][input.below(4)]);
    options
}

/// With a wrong gradient every subproblem may run to its limit, so that is kept low.
fn draw_subproblem(input: &mut Input) -> trlib::Options {
    let mut options = crate::solver::draw_options(input, 0.0);
    options.max_iterations = options.max_iterations.min(30);
    options
}
