use crate::dense::Matrix;
use crate::families::TUNING;
use crate::kit::disguise::{DISGUISES, Disguise};
use crate::kit::random::Random;
use crate::kit::trial::{Mode, Trial};
use trlib::minimize::{Check, Minimizer, Objective, Place, Solved};
use trlib::{CallbackError, Dense};

/// Each seeded problem in each disguise, with and without bounds, and its name.
pub fn trials(mode: Mode, mut visit: impl FnMut(String, Trial, &mut Random)) {
    let seeds = std::env::var("TRLIB_SEEDS").map_or(1, |seeds| seeds.parse().unwrap());
    for (family, draw) in TUNING {
        for (kind, seed) in
            DISGUISES.into_iter().flat_map(|kind| (0..2 * seeds).map(move |seed| (kind, seed)))
        {
            let name = format!("{family}/{kind}/{seed}");
            let random = &mut Random::named(&name);
            let mut problem = draw(random);
            // Larger ones take long, and are the matter of other tests.
            if problem.n() > 30 {
                continue;
            }
            problem.tape.gauss_newton = false;
            if seed % 2 == 1 {
                problem = problem.boxed(random);
            }
            let disguise = Disguise::draw(kind, &problem, random);
            visit(name, Trial::new(problem, disguise, mode), random);
        }
    }
}

/// Moves to where a fit or a search would end, in the way that a user would.
pub fn go_to_minimum(trial: &mut Trial) {
    let mode = std::mem::replace(&mut trial.mode, Mode::Hessian);
    let mut options = trlib::minimize::Options::default();
    options.max_iterations = Some(200);
    let _ = trial.run(options);
    (trial.mode, trial.evaluations, trial.products, trial.left_box) = (mode, 0, 0, false);
}

pub fn exact_hessian(trial: &mut Trial) -> Matrix {
    let (u, n) = (trial.point(), trial.x.len());
    let Disguise { scale, units, .. } = &trial.disguise;
    let unit = |i: usize| (0..n).map(|j| f64::from(i == j)).collect::<Vec<_>>();
    let rows: Vec<_> = (0..n).map(|i| trial.problem.tape.product(&u, &unit(i))).collect();
    Matrix::from_fn(n, |i, j| scale * rows[i][j] / units[i] / units[j])
}

/// The columns of the inverse Hessian.
pub fn inverse(trial: &mut Trial) -> (Solved, Vec<Vec<f64>>) {
    let (x, lower, upper) = (trial.x.clone(), trial.lower.clone(), trial.upper.clone());
    let mut columns = Matrix::diagonal(&vec![1.0; x.len()]).0;
    let mut sides: Vec<_> = columns.iter_mut().map(Vec::as_mut_slice).collect();
    let place = Place::at(&x[..]).within(&lower, &upper);
    let solved = Minimizer::new(Dense::new(x.len())).solve_hessian(trial, place, &mut sides);
    assert!(!trial.left_box);
    (solved.unwrap(), columns)
}

/// Adds to one entry of the gradient, or of the Hessian if there is a column.
#[derive(Clone, Copy, Debug)]
pub struct Slip {
    pub entry: usize,
    pub column: Option<usize>,
    pub by: f64,
}

pub struct Spoilt<'a>(pub &'a mut dyn Objective, pub Option<Slip>);

impl Objective for Spoilt<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, CallbackError> {
        self.0.value(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<(), CallbackError> {
        self.0.gradient(x, gradient)?;
        if let Some(Slip { entry, column: None, by }) = self.1 {
            gradient[entry] += by;
        }
        Ok(())
    }

    fn hessian(
        &mut self,
        x: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Option<Result<(), CallbackError>> {
        let called = self.0.hessian(x, v, product);
        if let Some(Slip { entry, column: Some(column), by }) = self.1 {
            product[entry] += by * v[column];
        }
        called
    }
}

pub fn check(trial: &mut Trial, slip: Option<Slip>) -> Check {
    let (x, lower, upper) = (trial.x.clone(), trial.lower.clone(), trial.upper.clone());
    let place = Place::at(&x[..]).within(&lower, &upper);
    let check =
        Minimizer::new(Dense::new(x.len())).check_derivatives(&mut Spoilt(trial, slip), place);
    assert!(!trial.left_box);
    check.unwrap()
}

/// The runs of a family that have gone wrong in one way.
#[derive(Default)]
pub struct Faults {
    runs: usize,
    names: Vec<String>,
}

impl Faults {
    pub fn note(&mut self, is_fault: bool, name: impl FnOnce() -> String) {
        self.runs += 1;
        self.names.extend(is_fault.then(name));
    }

    pub fn allow(&self, percent: usize, what: &str) {
        let summary = format!("{} of {} are {what}", self.names.len(), self.runs);
        println!("{summary}\n{}", self.names.join("\n"));
        assert!(self.runs >= 100 && 100 * self.names.len() <= percent * self.runs, "{summary}");
    }
}
