//! Runs on a caller's own type of vector, which may hide its entries.

use crate::support::{DOUBLE, Random, chain, dot};
use crate::units::{AGES_AND_INCOMES, Regression};
use trlib::minimize::{Minimizer, Objective, Outcome};
use trlib::{CallbackError, Error, Space};

struct Field(Vec<f64>);

struct Fields {
    len: usize,
    shows_entries: bool,
    lends_entries: bool,
}

impl Fields {
    fn new(len: usize, shows_entries: bool) -> Self {
        Self { len, shows_entries, lends_entries: shows_entries }
    }
}

impl Space for Fields {
    type Vector = Field;
    type Buffer = Box<Field>;

    fn allocate(&mut self) -> Option<Box<Field>> {
        // A new vector may hold any finite numbers.
        Some(Box::new(Field(vec![-7e77; self.len])))
    }

    fn bytes(&self) -> usize {
        self.len * size_of::<f64>()
    }

    fn dot(&self, x: &Field, y: &Field) -> f64 {
        dot(&x.0, &y.0)
    }

    fn combine(&self, y: &mut Field, a: f64, x: &Field, b: f64) {
        for (y, x) in y.0.iter_mut().zip(&x.0) {
            *y = a * x + if b == 0.0 { 0.0 } else { b * *y };
        }
    }

    fn randomize(&self, x: &mut Field, seed: u64) {
        assert!(self.shows_entries, "a C caller's own arithmetic need not have random vectors");
        let mut random = Random::new(seed);
        x.0.fill_with(|| random.uniform(-1.0, 1.0));
    }

    fn entries<'v>(&self, x: &'v Field) -> Option<&'v [f64]> {
        self.shows_entries.then_some(&x.0)
    }

    fn entries_mut<'v>(&self, x: &'v mut Field) -> Option<&'v mut [f64]> {
        self.lends_entries.then_some(&mut x.0)
    }
}

struct OnFields<F>(F);

impl<F: Fn(&[f64]) -> (f64, Vec<f64>)> Objective<Field> for OnFields<F> {
    fn value(&mut self, x: &Field) -> Result<f64, CallbackError> {
        Ok(self.0(&x.0).0)
    }

    fn gradient(&mut self, x: &Field, gradient: &mut Field) -> Result<(), CallbackError> {
        gradient.0 = self.0(&x.0).1;
        Ok(())
    }
}

#[test]
fn a_fit_in_raw_units_needs_no_entries() {
    for shows_entries in [false, true] {
        let fit = Regression::ages_and_incomes();
        let mut objective = OnFields(|x: &[f64]| fit.evaluate(x, DOUBLE));
        let mut minimizer = Minimizer::new(Fields::new(3, shows_entries));
        let (outcome, report) =
            minimizer.minimize(&mut objective, &mut Field(vec![0.0; 3])).unwrap();
        let reached = (report.value - AGES_AND_INCOMES).abs() < 1e-6;
        assert!(outcome == Outcome::Converged && reached && report.gradients <= 300, "{report:?}");
    }
}

#[test]
fn rounding_is_recognised_without_entries() {
    let mut objective = OnFields(|x: &[f64]| {
        (1e12 * (x[0].powi(3) / 3.0 - 2.0 * x[0]), vec![1e12 * (x[0] * x[0] - 2.0)])
    });
    let (mut minimizer, mut x) = (Minimizer::new(Fields::new(1, false)), Field(vec![3.0]));
    let (outcome, report) = minimizer.minimize(&mut objective, &mut x).unwrap();
    assert!(outcome == Outcome::Converged && report.at_rounding);
    assert!((x.0[0] - 2_f64.sqrt()).abs() <= 1e-15);
}

#[test]
fn bounds_need_the_entries() {
    let (mut objective, mut x) = (OnFields(|x: &[f64]| chain(x, DOUBLE)), Field(vec![-1.2, 1.0]));
    let mut run = |shows_entries, x: &mut Field| {
        let mut minimizer = Minimizer::new(Fields::new(2, shows_entries));
        minimizer.minimize_within(&mut objective, x, &[-2.0; 2], &[0.5, 2.0])
    };
    assert!(matches!(run(false, &mut x), Err(Error::InvalidInput(why)) if why.contains("entries")));
    assert_eq!(x.0, [-1.2, 1.0]);
    assert_eq!(run(true, &mut x).unwrap().0, Outcome::Converged);
    assert!(x.0[0] == 0.5 && (x.0[1] - 0.25).abs() <= 1e-9);
}

#[test]
fn entries_that_cannot_be_changed_do_not_do_for_bounds() {
    let mut objective = OnFields(|x: &[f64]| {
        ((x[0] + 5.0).powi(2) + (x[1] - 7.0).powi(2), vec![2.0 * (x[0] + 5.0), 2.0 * (x[1] - 7.0)])
    });
    let mut minimizer = Minimizer::new(Fields { lends_entries: false, ..Fields::new(2, true) });
    let mut x = Field(vec![0.5; 2]);
    let result = minimizer.minimize_within(&mut objective, &mut x, &[0.0; 2], &[1.0; 2]);
    assert!(matches!(result, Err(Error::InvalidInput(why)) if why.contains("entries")));
    assert_eq!(x.0, [0.5; 2]);
    assert_eq!(minimizer.minimize(&mut objective, &mut x).unwrap().0, Outcome::Converged);
    assert!((x.0[0] + 5.0).hypot(x.0[1] - 7.0) < 1e-7);
}

struct ValuesAlone;

impl Objective<Field> for ValuesAlone {
    fn value(&mut self, x: &Field) -> Result<f64, CallbackError> {
        Ok(chain(&x.0, DOUBLE).0)
    }

    fn has_gradient(&self) -> bool {
        false
    }
}

#[test]
fn values_alone_need_the_entries() {
    let mut x = Field(vec![-1.2, 1.0]);
    for shows_entries in [false, true] {
        let space = Fields { lends_entries: false, ..Fields::new(2, shows_entries) };
        let result = Minimizer::new(space).minimize(&mut ValuesAlone, &mut x);
        assert!(matches!(result, Err(Error::InvalidInput(why)) if why.contains("entries")));
    }
    let ending = Minimizer::new(Fields::new(2, true)).minimize(&mut ValuesAlone, &mut x);
    assert!(ending.unwrap().0 == Outcome::Converged && (x.0[0] - 1.0).abs() < 1e-5);
}
