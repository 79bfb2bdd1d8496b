//! Arithmetic that records itself, so that a function is written once and has exact derivatives.

use super::tape::{Curve, Node, Operation, Tape};
use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Neg, Sub};

#[derive(Clone, Copy)]
pub struct Term<'a> {
    nodes: &'a RefCell<Vec<Node>>,
    index: usize,
}

pub fn record(n: usize, function: impl for<'a> FnOnce(&[Term<'a>]) -> Term<'a>) -> Tape {
    let nodes = RefCell::new(vec![Node { operation: Operation::Variable, a: 0, b: 0 }; n]);
    let variables: Vec<_> = (0..n).map(|index| Term { nodes: &nodes, index }).collect();
    // The last node is the result.
    function(&variables).affine(1.0, 0.0);
    Tape::new(n, nodes.into_inner())
}

pub fn sum<'a>(terms: impl IntoIterator<Item = Term<'a>>) -> Term<'a> {
    terms.into_iter().reduce(Add::add).expect("a sum has a term")
}

pub fn dot<'a>(weights: &[f64], terms: &[Term<'a>]) -> Term<'a> {
    let first = terms[0] * weights[0];
    terms.iter().zip(weights).skip(1).fold(first, |total, (&term, &k)| total.plus(k, term))
}

impl Term<'_> {
    fn join(self, operation: Operation, other: Self) -> Self {
        let mut nodes = self.nodes.borrow_mut();
        nodes.push(Node { operation, a: self.index, b: other.index });
        Self { nodes: self.nodes, index: nodes.len() - 1 }
    }

    fn affine(self, factor: f64, constant: f64) -> Self {
        self.join(Operation::Affine(factor, constant), self)
    }

    pub fn plus(self, factor: f64, other: Self) -> Self {
        self.join(Operation::Plus(factor), other)
    }

    pub fn map(self, curve: Curve) -> Self {
        self.join(Operation::Map(curve, 0.0), self)
    }

    pub fn square(self) -> Self {
        self.join(Operation::Square { is_misfit: false }, self)
    }

    /// The square of a residual, whose curvature is all that a Gauss-Newton Hessian keeps.
    pub fn misfit(self) -> Self {
        self.join(Operation::Square { is_misfit: true }, self)
    }

    pub fn pow(self, exponent: f64) -> Self {
        let curve: Curve = |x, p| {
            let power = x.powf(p);
            [power, p * power / x, p * (p - 1.0) * power / (x * x)]
        };
        self.join(Operation::Map(curve, exponent), self)
    }

    pub fn recip(self) -> Self {
        self.map(|x, _| [1.0 / x, -1.0 / (x * x), 2.0 / (x * x * x)])
    }

    pub fn sqrt(self) -> Self {
        self.map(|x, _| [x.sqrt(), 0.5 / x.sqrt(), -0.25 / (x * x.sqrt())])
    }

    pub fn exp(self) -> Self {
        self.map(|x, _| [x.exp(); 3])
    }

    pub fn ln(self) -> Self {
        self.map(|x, _| [x.ln(), 1.0 / x, -1.0 / (x * x)])
    }

    /// −log x, and infinite where that is not defined.
    pub fn barrier(self) -> Self {
        self.map(|x, _| [-x.max(0.0).ln(), -1.0 / x, 1.0 / (x * x)])
    }

    /// x log x − x.
    pub fn entropy(self) -> Self {
        self.map(|x, _| [x * x.ln() - x, x.ln(), 1.0 / x])
    }

    /// log(1 + eˣ), without overflow.
    pub fn softplus(self) -> Self {
        self.map(|x, _| {
            let small = (-x.abs()).exp();
            let slope = if x > 0.0 { 1.0 } else { small } / (1.0 + small);
            [x.max(0.0) + small.ln_1p(), slope, small / (1.0 + small).powi(2)]
        })
    }

    pub fn sin(self) -> Self {
        self.map(|x, _| [x.sin(), x.cos(), -x.sin()])
    }

    pub fn cos(self) -> Self {
        self.map(|x, _| [x.cos(), -x.sin(), -x.cos()])
    }

    pub fn atan(self) -> Self {
        self.map(|x, _| [x.atan(), 1.0 / (1.0 + x * x), -2.0 * x / (1.0 + x * x).powi(2)])
    }
}

macro_rules! operator {
    ($trait:ident $method:ident, |$a:ident, $b:ident| $terms:expr, $right:expr, $left:expr) => {
        operator!($trait $method, $a: Term<'a>, $b: Term<'a>, $terms);
        operator!($trait $method, $a: Term<'a>, $b: f64, $right);
        operator!($trait $method, $a: f64, $b: Term<'a>, $left);
    };
    ($trait:ident $method:ident, $a:ident: $first:ty, $b:ident: $second:ty, $result:expr) => {
        impl<'a> $trait<$second> for $first {
            type Output = Term<'a>;

            fn $method(self, $b: $second) -> Term<'a> {
                let $a = self;
                $result
            }
        }
    };
}

operator!(Add add, |a, b| a.plus(1.0, b), a.affine(1.0, b), b.affine(1.0, a));
operator!(Sub sub, |a, b| a.plus(-1.0, b), a.affine(1.0, -b), b.affine(-1.0, a));
operator!(Mul mul, |a, b| a.join(Operation::Product, b), a.affine(b, 0.0), b.affine(a, 0.0));
operator!(Div div, |a, b| a.mul(b.recip()), a.mul(b.recip()), a.mul(b.recip()));

impl Neg for Term<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.affine(-1.0, 0.0)
    }
}
