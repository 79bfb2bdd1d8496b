//! Many variables, in units that span twelve orders of magnitude.

use crate::kit::random::Random;
use crate::support::{Slip, Spoilt};
use trlib::minimize::{Check, Minimizer, Objective, Place, Solved};
use trlib::{CallbackError, Dense};

type Called = Result<(), CallbackError>;

/// Σ cosh(uᵢ − 1) + 5·Σ(uᵢ₊₁ − uᵢ)², where u = x / units.
struct Chain {
    units: Vec<f64>,
    has_hessian: bool,
    calls: usize,
}

impl Chain {
    fn new(n: usize, decades: f64, has_hessian: bool) -> Self {
        let random = &mut Random::named("chain");
        Self {
            units: (0..n).map(|_| random.decades(-decades, decades)).collect(),
            has_hessian,
            calls: 0,
        }
    }

    fn at(&self, u: impl Fn(f64) -> f64) -> Vec<f64> {
        (0..).zip(&self.units).map(|(i, unit)| unit * u(f64::from(i))).collect()
    }

    /// Sets y to the coupling's part of H·v, plus `own` of each uᵢ and vᵢ.
    fn apply(&self, x: &[f64], v: &[f64], y: &mut [f64], own: fn(f64, f64) -> f64) {
        let w = |i: usize| v[i] / self.units[i];
        for (i, y) in y.iter_mut().enumerate() {
            let pull = 2.0 * w(i) - w(i.saturating_sub(1)) - w((i + 1).min(x.len() - 1));
            *y = (10.0 * pull + own(x[i] / self.units[i], w(i))) / self.units[i];
        }
    }

    fn product(&self, x: &[f64], v: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        self.apply(x, v, &mut product, |u, w| (u - 1.0).cosh() * w);
        product
    }
}

impl Objective for Chain {
    fn value(&mut self, x: &[f64]) -> Result<f64, CallbackError> {
        self.calls += 1;
        let u = |i: usize| x[i] / self.units[i];
        Ok((0..x.len())
            .map(|i| (u(i) - 1.0).cosh() + 5.0 * (u(i) - u(i.saturating_sub(1))).powi(2))
            .sum())
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Called {
        self.apply(x, x, gradient, |u, _| (u - 1.0).sinh());
        Ok(())
    }

    fn hessian(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Option<Called> {
        product.copy_from_slice(&self.product(x, v));
        self.has_hessian.then_some(Ok(()))
    }
}

#[test]
fn one_wrong_entry_among_many_is_found_in_a_few_hundred_evaluations() {
    const N: usize = 5000;
    for (decades, is_zero) in [(0.0, false), (6.0, false), (3.0, true)] {
        let mut chain = Chain::new(N, decades, true);
        let x = chain.at(|i| if is_zero { 0.0 } else { 2.0 * i.sin() });
        let (mut minimizer, mut gradient) = (Minimizer::new(Dense::new(N)), vec![0.0; N]);
        chain.gradient(&x, &mut gradient).unwrap();
        let softest = (1..N).max_by(|&i, &j| chain.units[i].total_cmp(&chain.units[j])).unwrap();
        let coupling = -10.0 / chain.units[778] / chain.units[777];
        for slip in [
            None,
            Some(Slip { entry: softest, column: None, by: 0.05 * gradient[softest] }),
            Some(Slip { entry: N - 1, column: None, by: -2.0 * gradient[N - 1] }),
            Some(Slip { entry: 778, column: Some(777), by: -coupling }),
        ] {
            chain.calls = 0;
            let check =
                minimizer.check_derivatives(&mut Spoilt(&mut chain, slip), Place::at(&x[..]));
            let found = match check.unwrap() {
                Check::Wrong(found) => Some((found.entry, found.column)),
                Check::Agrees => None,
                other => panic!("{decades} {is_zero} {slip:?}: {other}"),
            };
            assert_eq!(found, slip.map(|slip| (slip.entry, slip.column)), "{decades} {is_zero}");
            assert!(chain.calls <= if slip.is_some() { 1000 } else { 500 });
        }
    }
}

#[test]
fn a_large_system_is_solved_in_any_units_on_the_free_variables() {
    const N: usize = 400;
    for (decades, has_hessian, has_bounds) in
        (0..8).map(|k| (f64::from(k & 1) * 6.0, k & 2 > 0, k & 4 > 0))
    {
        let mut chain = Chain::new(N, decades, has_hessian);
        let x = chain.at(|i| 1.0 + i.sin() / 2.0);
        // Every third variable is on its bound, and the next is very near it.
        let gaps = if has_bounds { [0.0, 1e-13, 1.0] } else { [f64::INFINITY; 3] };
        let lower: Vec<_> = (0..N).map(|i| x[i] - gaps[i % 3] * chain.units[i]).collect();
        let right = chain.at(|i| if gaps[i as usize % 3] > 0.0 { (i * i).cos() } else { 0.0 });
        let (mut y, upper) = (chain.product(&x, &right), [f64::INFINITY; N]);
        let place =
            if has_bounds { Place::at(&x[..]).within(&lower, &upper) } else { Place::at(&x[..]) };
        let solved = Minimizer::new(Dense::new(N)).solve_hessian(&mut chain, place, &mut [&mut y]);
        let case = (decades, has_hessian, has_bounds);
        assert_eq!(solved.unwrap(), Solved::Accurately, "{case:?}");
        assert!((0..N).all(|i| (y[i] - right[i]).abs() <= 1e-6 * chain.units[i]), "{case:?}");
    }
}
