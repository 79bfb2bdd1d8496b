//! A subproblem in plain units, and its operators as the solver gets them.

use super::units::Units;
use crate::dense::{Matrix, dot, norm, plus, scaled};
use crate::random::Random;
use trlib_fuzz::Input;

/// How products with H are computed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arithmetic {
    Double,
    /// Each entry is off by up to an ulp, and differently each time.
    Varying,
    Single,
    /// A forward difference of the gradient, at a point of order 1.
    Difference,
}

/// How the equality constraints reach the solver.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    Projection,
    Preconditioner,
}

/// As = 0, by orthonormal bases of A's rows and of its null space.
#[derive(Clone, Debug)]
pub struct Constraints {
    pub rows: Vec<Vec<f64>>,
    pub null: Vec<Vec<f64>>,
    /// Whether they fix variables, which makes the projection exact.
    pub is_mask: bool,
    pub route: Route,
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub hessian: Vec<Vec<f64>>,
    pub gradient: Vec<f64>,
    /// M⁻¹.
    pub inverse: Option<Vec<Vec<f64>>>,
    pub constraints: Option<Constraints>,
    pub arithmetic: Arithmetic,
    pub units: Units,
    /// Whether arbitrary entries have made it anything but a subproblem.
    pub is_damaged: bool,
}

pub fn apply(rows: &[Vec<f64>], x: &[f64]) -> Vec<f64> {
    rows.iter().map(|row| dot(row, x)).collect()
}

/// Σ cᵢ·rowᵢ, of length n.
pub fn combination(rows: &[Vec<f64>], c: &[f64], n: usize) -> Vec<f64> {
    (0..n).map(|j| rows.iter().zip(c).map(|(row, c)| c * row[j]).sum()).collect()
}

/// Eigenvalues or entries of g: whole, plain or far apart, with some zeros and near repeats.
fn numbers(input: &mut Input, random: &mut Random, n: usize) -> Vec<f64> {
    let (family, digits) = (input.below(6), input.below(17) as f64);
    let oddities = input.below(4);
    let mut values = Vec::<f64>::new();
    for _ in 0..n {
        let last = values.last().copied().unwrap_or(1.0);
        values.push(match (random.integer(0, 7) < oddities, family) {
            (true, _) => {
                let tiny = random.sign() * random.magnitude(-digits - 2.0, -digits);
                [0.0, tiny, last, last * (1.0 + tiny)][random.integer(0, 3)]
            }
            (_, 0) => random.uniform(-1.0, 3.0),
            (_, 1) => random.integer(0, 6) as f64 - 2.0,
            (_, 2) => random.uniform(0.1, 1.0),
            (_, 3) => random.sign() * random.magnitude(-digits, 0.0),
            _ => random.magnitude(-digits, 0.0),
        });
    }
    values
}

fn identity(n: usize) -> Matrix {
    Matrix::diagonal(&vec![1.0; n])
}

impl Problem {
    pub fn draw(input: &mut Input, n: usize) -> Self {
        let random = &mut Random(u64::from(input.byte()) << 8 | u64::from(input.byte()));
        let values = numbers(input, random, n);
        let mut gradient = numbers(input, random, n);
        let leftmost = values.iter().copied().fold(f64::INFINITY, f64::min);
        // These give g = 0, the hard case, and nearly that.
        let (choice, tiny) = (input.below(12), random.magnitude(-16.0, -4.0));
        for (entry, &value) in gradient.iter_mut().zip(&values) {
            match choice {
                1 => *entry = 0.0,
                2 | 3 if value == leftmost => *entry = 0.0,
                4 if value == leftmost => *entry *= tiny,
                _ => {}
            }
        }
        let mut hessian = Matrix::diagonal(&values);
        match input.below(4) {
            0 => {}
            1 => hessian = Matrix::tridiagonal(&values, &numbers(input, random, n)),
            _ => {
                let basis = Matrix::orthogonal(n, random);
                hessian = hessian.congruent(&basis);
                gradient = basis.apply(&gradient);
            }
        }
        let mut problem = Self {
            hessian: hessian.0,
            gradient,
            inverse: None,
            constraints: None,
            arithmetic: match input.below(10) {
                1 => Arithmetic::Varying,
                2 | 3 => Arithmetic::Single,
                4 => Arithmetic::Difference,
                _ => Arithmetic::Double,
            },
            units: Units::default(),
            is_damaged: false,
        };
        problem.draw_preconditioner(input, random);
        problem.draw_constraints(input, random);
        problem.units = Units::draw(input, problem.inverse.is_some());
        if input.below(16) == 1 {
            problem.damage(input);
        }
        problem
    }

    fn draw_preconditioner(&mut self, input: &mut Input, random: &mut Random) {
        let n = self.gradient.len();
        self.inverse = match input.below(6) {
            1 => {
                let values = Matrix::diagonal(&random.vector(n, 0.25, 4.0));
                Some(values.congruent(&Matrix::orthogonal(n, random)).0)
            }
            2 => {
                let digits = input.below(7) as f64;
                let values: Vec<_> = (0..n).map(|_| random.magnitude(-digits, 0.0)).collect();
                Some(Matrix::diagonal(&values).0)
            }
            _ => None,
        };
    }

    fn draw_constraints(&mut self, input: &mut Input, random: &mut Random) {
        let n = self.gradient.len();
        let (is_mask, route) = match input.below(12) {
            1 | 2 => (true, Route::Projection),
            3 | 4 => (false, Route::Projection),
            5 if self.inverse.is_none() => (true, Route::Preconditioner),
            6 if self.inverse.is_none() => (false, Route::Preconditioner),
            _ => return,
        };
        let mut rows = if is_mask { identity(n) } else { Matrix::orthogonal(n, random) }.0;
        // An inexact projection onto {0} is all rounding, and would pass for a small preconditioner.
        let may_be_all = is_mask || route == Route::Projection;
        let null = rows.split_off(input.below(n + usize::from(may_be_all)));
        // Near a solution of the outer problem, most of g lies in the span of the rows.
        let size = [0.0, 1.0, 1e3, 1e6][input.below(4)] * norm(&self.gradient);
        let outside = combination(&rows, &random.vector(rows.len(), -1.0, 1.0), n);
        self.gradient = plus(&self.gradient, size, &outside);
        self.constraints = Some(Constraints { rows, null, is_mask, route });
    }

    /// Makes the operators unsymmetric, indefinite, no projection or not finite.
    fn damage(&mut self, input: &mut Input) {
        self.is_damaged = true;
        let mut rows = vec![&mut self.gradient];
        rows.extend(&mut self.hessian);
        rows.extend(self.inverse.iter_mut().flatten());
        rows.extend(self.constraints.iter_mut().flat_map(|constraints| &mut constraints.rows));
        for _ in 0..=input.below(4) {
            let (row, column) = (input.below(rows.len()), input.below(rows[0].len()));
            rows[row][column] = input.number();
        }
    }

    pub fn route(&self) -> Option<Route> {
        self.constraints.as_ref().map(|constraints| constraints.route)
    }

    pub fn has_preconditioner(&self) -> bool {
        self.inverse.is_some() || self.route() == Some(Route::Preconditioner)
    }

    /// Hx in the solver's units.
    pub fn multiply(&self, x: &[f64], noise: &mut Random) -> Vec<f64> {
        // The product is taken at unit length, where single precision has the range for it.
        let length = norm(x);
        let unit = if length.is_normal() { length.log2().floor().exp2() } else { 1.0 };
        let x = scaled(1.0 / unit, x);
        let mut y = apply(&self.hessian, &x);
        match self.arithmetic {
            Arithmetic::Double => {}
            Arithmetic::Varying => {
                y.iter_mut().for_each(|y| *y *= 1.0 + f64::EPSILON * noise.uniform(-1.0, 1.0));
            }
            Arithmetic::Single => {
                for (y, row) in y.iter_mut().zip(&self.hessian) {
                    *y = row.iter().zip(&x).map(|(&a, &x)| a as f32 * x as f32).sum::<f32>().into();
                }
            }
            Arithmetic::Difference => {
                let point = Random(11).vector(x.len(), 0.5, 1.5);
                let spacing = f64::EPSILON.sqrt();
                let ahead = apply(&self.hessian, &plus(&point, spacing, &x));
                y = scaled(1.0 / spacing, &plus(&ahead, -1.0, &apply(&self.hessian, &point)));
            }
        }
        scaled(unit * self.units.hessian(), &y)
    }

    /// M⁻¹x in the solver's units.
    pub fn precondition(&self, x: &[f64]) -> Vec<f64> {
        match &self.inverse {
            Some(inverse) => scaled(self.units.inverse(), &apply(inverse, x)),
            None => self.project(x),
        }
    }

    pub fn project(&self, x: &[f64]) -> Vec<f64> {
        let rows = &self.constraints.as_ref().expect("there are constraints").rows;
        plus(x, -1.0, &combination(rows, &apply(rows, x), x.len()))
    }
}
