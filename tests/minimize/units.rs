//! Runs from gradients alone, on data in raw units and in either precision.

use crate::support::*;
use trlib::minimize::Outcome;

fn sigmoid(z: f64) -> f64 {
    1.0 / (1.0 + (-z).exp())
}

fn softplus(z: f64) -> f64 {
    z.max(0.0) + (-z.abs()).exp().ln_1p()
}

/// A generalised linear model: Σ b(zₖ) − yₖ·zₖ with z = Ax. `link` gives b and its two derivatives.
#[derive(Clone)]
pub struct Regression {
    rows: Vec<Vec<f64>>,
    data: Vec<f64>,
    link: fn(f64) -> [f64; 3],
}

const LOGISTIC: fn(f64) -> [f64; 3] = |z| [softplus(z), sigmoid(z), sigmoid(z) * sigmoid(-z)];
const POISSON: fn(f64) -> [f64; 3] = |z| [z.exp(); 3];

impl Regression {
    /// Its columns are 1, an age and an income.
    pub fn ages_and_incomes() -> Self {
        let rows = build(200, |i| vec![1.0, (20 + i % 50) as f64, 1e5 * (1 + i % 7) as f64]);
        let chance = |i: usize| sigmoid(dot(&rows[i], &[-3.0, 0.04, 0.3e-5]));
        let data = build(200, |i| f64::from((37 * i % 100) as f64 / 100.0 < chance(i)));
        Self { rows, data, link: LOGISTIC }
    }

    fn random(random: &mut Random, n: usize, link: fn(f64) -> [f64; 3]) -> Self {
        let centres = build(n, |_| random.uniform(0.0, 2.0));
        let rows =
            build(200, |_| build(n, |i| if i == 0 { 1.0 } else { centres[i] + random.normal() }));
        let truth = build(n, |_| 0.5 * random.normal() / (n as f64).sqrt());
        // The data scatter about their mean, which is all that a fit needs of them.
        let data = build(200, |k| {
            (link(dot(&rows[k], &truth))[1] + random.uniform(-0.5, 0.5)).round().abs()
        });
        Self { rows, data, link }
    }

    pub fn evaluate(&self, x: &[f64], round: fn(f64) -> f64) -> (f64, Vec<f64>) {
        let x = build(x.len(), |i| round(x[i]));
        let z = build(self.rows.len(), |k| round(dot(&self.rows[k], &x)));
        let terms = z.iter().zip(&self.data).map(|(&z, y)| round((self.link)(z)[0] - y * z));
        let misses = build(z.len(), |k| round((self.link)(z[k])[1]) - self.data[k]);
        (round(terms.sum()), combination(&self.rows, &misses).into_iter().map(round).collect())
    }

    /// The least value, by Newton's method with a dense Hessian.
    fn minimum(&self) -> f64 {
        let mut x = vec![0.0; self.rows[0].len()];
        for _ in 0..40 {
            let weights = build(self.rows.len(), |k| (self.link)(dot(&self.rows[k], &x))[2]);
            let step = solve(gram(&self.rows, &weights), self.evaluate(&x, DOUBLE).1);
            x = build(x.len(), |i| x[i] - step[i]);
        }
        self.evaluate(&x, DOUBLE).0
    }
}

/// The least value of `Regression::ages_and_incomes`, by SciPy's BFGS.
pub const AGES_AND_INCOMES: f64 = 124.155005;

#[test]
fn a_logistic_fit_to_ages_and_incomes() {
    let fit = Regression::ages_and_incomes();
    let Found { outcome, report, .. } =
        Function::new(move |x| fit.evaluate(x, DOUBLE)).minimize(Way::Gradient, &[0.0; 3]);
    assert_eq!(outcome, Outcome::Converged);
    assert!(
        (report.value - AGES_AND_INCOMES).abs() < 1e-6 && report.gradients <= 300,
        "{report:?}"
    );
}

#[test]
fn one_large_variable_does_not_hide_the_others() {
    let function = Function::new(|x| {
        let (value, mut gradient) = chain(&x[..2], DOUBLE);
        gradient.push(2.0 * (x[2] - 1.5e9));
        (value + (x[2] - 1.5e9).powi(2), gradient)
    });
    let found = function.minimize(Way::Gradient, &[-1.2, 1.0, 1.5e9 + 1.0]);
    found.assert_near(&[1.0, 1.0, 1.5e9], 1e-6);
    assert!(found.report.gradients <= 300);
}

#[test]
fn single_precision_need_not_be_stated() {
    let found =
        Function::new(|x| chain(x, SINGLE)).minimize(Way::Gradient, &[1.3, 0.7, 0.8, 1.9, 1.2]);
    found.assert_near(&[1.0; 5], 1e-4);
    assert!(found.report.gradients <= 300);
}

/// Minimises a fit with each variable in units of its own, and checks that it reaches the minimum.
/// `evaluate` is in units of 1.
fn check_in_raw_units(
    random: &mut Random,
    evaluate: impl Fn(&[f64], fn(f64) -> f64) -> (f64, Vec<f64>) + Clone + 'static,
    start: &[f64],
    minimum: f64,
) {
    let n = start.len();
    // Columns of 1e-6 to 1e9 call for variables of 1e-9 to 1e6, and the other way round.
    let sizes = build(n, |_| 10_f64.powf(random.uniform(-9.0, 9.0)));
    for (round, excess) in [(DOUBLE, 1e-8), (SINGLE, 1e-4)] {
        let (in_units, raw_sizes) = (evaluate.clone(), sizes.clone());
        let function = Function::new(move |x| {
            let (value, gradient) = in_units(&build(n, |i| x[i] / raw_sizes[i]), round);
            (value, build(n, |i| round(gradient[i] / raw_sizes[i])))
        });
        let Found { outcome, report, x } =
            function.minimize(Way::Gradient, &build(n, |i| start[i] * sizes[i]));
        let value = evaluate(&build(n, |i| x[i] / sizes[i]), DOUBLE).0;
        let reached = (value - minimum).abs() <= excess * minimum.abs();
        let is_right = reached && outcome == Outcome::Converged && report.gradients <= 300;
        assert!(is_right, "sizes {sizes:?}: {outcome:?} at {value} for {minimum}, {report:?}");
    }
}

#[test]
fn regressions_in_raw_units() {
    for (link, seed) in
        [LOGISTIC, POISSON].into_iter().flat_map(|link| (0..20).map(move |seed| (link, seed)))
    {
        let (mut random, n) = (Random::new(seed), 3 + seed as usize % 8);
        let fit = Regression::random(&mut random, n, link);
        let minimum = fit.minimum();
        check_in_raw_units(
            &mut random,
            move |x, round| fit.evaluate(x, round),
            &vec![0.0; n],
            minimum,
        );
    }
}

/// The residuals of a·exp(−bt) + c at 50 times, and their gradients.
fn decay(p: &[f64], data: &[f64], round: fn(f64) -> f64) -> (Vec<f64>, Vec<Vec<f64>>) {
    let (p, time) = (build(3, |i| round(p[i])), |k: usize| 0.1 * k as f64);
    let factor = |k| round((-p[1] * time(k)).exp());
    let residuals = build(50, |k| round(p[0] * factor(k) + p[2]) - data[k]);
    (residuals, build(50, |k| vec![factor(k), -p[0] * time(k) * factor(k), 1.0]))
}

#[test]
fn curve_fits_in_raw_units() {
    for seed in 0..20 {
        let mut random = Random::new(seed);
        let mut best = build(3, |_| random.uniform(1.0, 2.0));
        let start = build(3, |i| best[i] * random.uniform(0.7, 1.3));
        let exact = decay(&best, &[0.0; 50], DOUBLE).0;
        let data = build(50, |k| exact[k] + 0.1 * random.normal());
        // Gauss and Newton's method, from the true parameters.
        for _ in 0..30 {
            let (residuals, rows) = decay(&best, &data, DOUBLE);
            let step = solve(gram(&rows, &[1.0; 50]), combination(&rows, &residuals));
            best = build(3, |i| best[i] - step[i]);
        }
        let evaluate = move |p: &[f64], round: fn(f64) -> f64| {
            let (residuals, rows) = decay(p, &data, round);
            (round(0.5 * dot(&residuals, &residuals)), combination(&rows, &residuals))
        };
        let minimum = evaluate(&best, DOUBLE).0;
        check_in_raw_units(&mut random, evaluate, &start, minimum);
    }
}

#[test]
fn the_units_of_f_do_not_matter() {
    for factor in [1e-170, 1e-19, 1e19, 1e170] {
        let function = Function::new(move |x| {
            let (value, gradient) = chain(x, DOUBLE);
            (factor * value, build(x.len(), |i| factor * gradient[i]))
        });
        let options = options(|options| options.gradient_tolerance = 1e-7 * factor);
        let found = function.run(Way::Gradient, &[-1.2, 1.0], None, options);
        found.assert_near(&[1.0; 2], 1e-6);
        assert!(found.report.gradients <= 100);
    }
}

#[test]
fn the_largest_radius_limits_every_step() {
    let options = options(|options| {
        options.max_radius = 0.01;
        options.max_iterations = Some(50);
    });
    let Found { outcome, x, .. } = Function::separable(|_, x| [x.cosh(), x.sinh(), x.cosh()]).run(
        Way::Gradient,
        &[5.0],
        None,
        options,
    );
    assert!(outcome == Outcome::IterationLimit && (x[0] - 4.5).abs() < 1e-9, "{x:?}");
}

#[test]
fn a_large_quadratic_is_left_to_conjugate_gradients() {
    // The matrix has 2.01 on its diagonal and −1 beside it, so its condition number is 400.
    let n = 20_000;
    let times = move |x: &[f64]| build(n, |i| 2.01 * x[i] - x[(i + 1) % n] - x[(i + n - 1) % n]);
    let mut random = Random::new(0);
    let best = build(n, |_| random.normal());
    let load = times(&best);
    let function = Function::new(move |x| {
        let force = times(x);
        (0.5 * dot(x, &force) - dot(x, &load), build(n, |i| force[i] - load[i]))
    });
    let strict = options(|options| options.accept_rounding = Some(false));
    let found = function.run(Way::Gradient, &vec![0.0; n], None, strict);
    found.assert_near(&best, 1e-5);
    // One run of conjugate gradients needs at most ½√κ·ln(2√κ‖g₀‖/10⁻⁷) = 256 steps.
    let Found { report, .. } = found;
    assert!(report.gradients <= 256 && report.hessian_products > report.iterations, "{report:?}");
}
