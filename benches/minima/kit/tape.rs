//! A recorded function: its value, its derivatives, and a bound on its rounding error.

/// Takes x and a parameter, and gives a value with its first two derivatives.
pub type Curve = fn(f64, f64) -> [f64; 3];

#[derive(Clone, Copy)]
pub enum Operation {
    Variable,
    /// k·a + c.
    Affine(f64, f64),
    /// a + k·b.
    Plus(f64),
    Product,
    Square {
        is_misfit: bool,
    },
    Map(Curve, f64),
}

#[derive(Clone, Copy)]
pub struct Node {
    pub operation: Operation,
    pub a: usize,
    pub b: usize,
}

/// A node at the present point. Its second derivative is with respect to a and b, which are the same
/// node in an operation on one number; `by_b` is then 0.
#[derive(Clone, Copy, Default)]
struct Local {
    value: f64,
    by_a: f64,
    by_b: f64,
    second: f64,
}

/// The entries of a gradient that can differ from 0, in order.
type Sparse = Vec<(usize, f64)>;

#[derive(Clone)]
pub struct Tape {
    n: usize,
    nodes: Vec<Node>,
    locals: Vec<Local>,
    /// The derivative of f by each node. Empty until it is needed at the present point.
    adjoints: Vec<f64>,
    is_evaluated: bool,
    pub gauss_newton: bool,
}

impl Tape {
    pub fn new(n: usize, nodes: Vec<Node>) -> Self {
        let locals = vec![Local::default(); nodes.len()];
        Self { n, nodes, locals, adjoints: Vec::new(), is_evaluated: false, gauss_newton: false }
    }

    pub fn operations(&self) -> usize {
        self.nodes.len()
    }

    pub fn value(&mut self, x: &[f64]) -> f64 {
        if !self.is_evaluated || self.locals.iter().zip(x).any(|(local, &x)| local.value != x) {
            for (k, node) in self.nodes.iter().enumerate() {
                let (a, b) = (self.locals[node.a].value, self.locals[node.b].value);
                let [value, by_a, by_b, second] = match node.operation {
                    Operation::Variable => [x[k], 0.0, 0.0, 0.0],
                    Operation::Affine(k, c) => [k * a + c, k, 0.0, 0.0],
                    Operation::Plus(k) => [a + k * b, 1.0, k, 0.0],
                    Operation::Product => [a * b, b, a, 1.0],
                    Operation::Square { .. } => [a * a, 2.0 * a, 0.0, 2.0],
                    Operation::Map(curve, parameter) => {
                        let [value, slope, bend] = curve(a, parameter);
                        [value, slope, 0.0, bend]
                    }
                };
                self.locals[k] = Local { value, by_a, by_b, second };
            }
            self.is_evaluated = true;
            self.adjoints.clear();
        }
        self.locals[self.nodes.len() - 1].value
    }

    pub fn gradient(&mut self, x: &[f64]) -> &[f64] {
        self.value(x);
        if self.adjoints.is_empty() {
            let mut adjoints = std::mem::take(&mut self.adjoints);
            adjoints.resize(self.nodes.len() - 1, 0.0);
            adjoints.push(1.0);
            self.sweep_back(&mut adjoints);
            self.adjoints = adjoints;
        }
        &self.adjoints[..self.n]
    }

    pub fn product(&mut self, x: &[f64], v: &[f64]) -> Vec<f64> {
        self.gradient(x);
        let mut changes = v.to_vec();
        changes.resize(self.nodes.len(), 0.0);
        let mut sums = vec![0.0; self.nodes.len()];
        for k in self.n..self.nodes.len() {
            let (Node { a, b, .. }, local) = (self.nodes[k], self.locals[k]);
            changes[k] = local.by_a * changes[a] + local.by_b * changes[b];
            if let Some(weight) = self.curvature(k) {
                sums[a] += weight * changes[b];
                sums[b] += weight * changes[a];
            }
        }
        self.sweep_back(&mut sums);
        sums.truncate(self.n);
        sums
    }

    pub fn diagonal(&mut self, x: &[f64]) -> Vec<f64> {
        self.gradient(x);
        // The long sum that ends most functions needs no gradients of its own.
        let mut is_needed = vec![false; self.nodes.len()];
        for (k, node) in self.nodes.iter().enumerate().rev() {
            if is_needed[k] || self.curvature(k).is_some() {
                (is_needed[node.a], is_needed[node.b]) = (true, true);
            }
        }
        let mut diagonal = vec![0.0; self.n];
        let mut gradients: Vec<Sparse> = (0..self.n).map(|i| vec![(i, 1.0)]).collect();
        for (k, node) in self.nodes.iter().enumerate().skip(self.n) {
            let (local, weight) = (self.locals[k], self.curvature(k));
            let mut own = Vec::new();
            if is_needed[k] || weight.is_some() {
                merge(&gradients[node.a], &gradients[node.b], |i, a, b| {
                    diagonal[i] += weight.map_or(0.0, |weight| 2.0 * weight * a * b);
                    own.extend(is_needed[k].then_some((i, local.by_a * a + local.by_b * b)));
                });
            }
            gradients.push(own);
        }
        diagonal
    }

    /// A running bound on the error of `value`, if x and every operation are rounded.
    pub fn rounding_error(&mut self, x: &[f64]) -> f64 {
        self.value(x);
        let mut errors = vec![0.0; self.nodes.len()];
        for (k, (node, local)) in self.nodes.iter().zip(&self.locals).enumerate() {
            let (a, b) = (errors[node.a], errors[node.b]);
            let parts =
                [local.by_a * a, local.by_b * b, local.second * a * b, local.value * UNIT_ROUNDOFF];
            errors[k] = parts.iter().filter(|part| part.is_finite()).map(|part| part.abs()).sum();
        }
        errors[errors.len() - 1]
    }

    /// Node k adds this times ∇a∇bᵀ + ∇b∇aᵀ to the Hessian.
    fn curvature(&self, k: usize) -> Option<f64> {
        let share = match self.nodes[k].operation {
            Operation::Square { is_misfit: true } => 0.5,
            _ if self.gauss_newton => return None,
            Operation::Square { .. } | Operation::Map(..) => 0.5,
            Operation::Product => 1.0,
            _ => return None,
        };
        Some(share * self.adjoints[k] * self.locals[k].second)
    }

    fn sweep_back(&self, sums: &mut [f64]) {
        for k in (self.n..self.nodes.len()).rev() {
            let (node, local, sum) = (self.nodes[k], self.locals[k], sums[k]);
            sums[node.a] += local.by_a * sum;
            if local.by_b != 0.0 {
                sums[node.b] += local.by_b * sum;
            }
        }
    }
}

const UNIT_ROUNDOFF: f64 = f64::EPSILON / 2.0;

/// Visits each index that either vector has, with the entries of both.
fn merge(mut a: &[(usize, f64)], mut b: &[(usize, f64)], mut visit: impl FnMut(usize, f64, f64)) {
    while let Some(i) = a.first().into_iter().chain(b.first()).map(|entry| entry.0).min() {
        let take = |list: &mut &[(usize, f64)]| match *list {
            [(j, entry), rest @ ..] if *j == i => {
                *list = rest;
                *entry
            }
            _ => 0.0,
        };
        visit(i, take(&mut a), take(&mut b));
    }
}
