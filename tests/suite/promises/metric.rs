//! Constraint preconditioners K, which solve with [M Aᵀ; A 0], with the metric M and without it.
//! A dense solution on the null space is the judge.

use super::projected::{Constrained, Operator, by_kkt_matrix, combination, factorise};
use crate::one_call_control::on_one_rank;
use crate::support::dense::{Matrix, dot, norm, plus, scaled};
use crate::support::iterative::{conjugate_gradients, minres};
use crate::support::random::Random;
use crate::support::{Verdict, assert_none, cases, ensure, failures};
use trlib::{CallbackError, Dense, Error, Outcome, Report, Solver, Space};

type Answer = Result<(Vec<f64>, Report), Error>;

fn callback(
    operator: impl Fn(&[f64]) -> Vec<f64>,
) -> impl FnMut(&[f64], &mut [f64]) -> Result<(), CallbackError> {
    move |x, y| {
        assert!(x.iter().all(|x| x.is_finite()), "an operator is given {x:?}");
        y.copy_from_slice(&operator(x));
        Ok(())
    }
}

fn definite(n: usize, condition_exponent: f64, random: &mut Random) -> Matrix {
    let values: Vec<_> = (0..n).map(|_| random.magnitude(-condition_exponent, 0.0)).collect();
    Matrix::diagonal(&values).congruent(&Matrix::orthogonal(n, random))
}

struct Case {
    problem: Constrained,
    metric: Matrix,
    /// That of MINRES, or 0 for an LU.
    tolerance: f64,
}

impl Case {
    /// The exponent bounds the ratio of g's part in the range of Aᵀ to its other part.
    fn draw(random: &mut Random, tolerance: f64, ratio_exponent: f64) -> Self {
        let problem = Constrained::draw(random, 2.0, ratio_exponent);
        let metric = definite(problem.gradient.len(), random.uniform(0.0, 3.0), random);
        Self { problem, metric, tolerance }
    }

    /// Half by LU, and half by MINRES to 1e-6…1e-12, which leaves Pg at least three digits.
    fn of_family(random: &mut Random) -> Self {
        let digits = random.uniform(6.0, 12.0);
        match random.coin() {
            true => Self::draw(random, 0.0, 8.0),
            false => Self::draw(random, 10f64.powf(-digits), (digits - 3.0).min(8.0)),
        }
    }

    fn inverse(&self) -> Operator<'static> {
        let (a, n, tolerance) = (&self.problem.a, self.metric.0.len(), self.tolerance);
        let kkt = Matrix::from_fn(n + a.len(), |i, j| match (i.min(j), i.max(j)) {
            (_, high) if high < n => self.metric.0[i][j],
            (low, high) if low < n => a[high - n][low],
            _ => 0.0,
        });
        let zeros = vec![0.0; a.len()];
        let solve: Operator = match tolerance {
            0.0 => factorise(kkt.0),
            _ => Box::new(move |b| minres(&kkt, b, tolerance)),
        };
        Box::new(move |x| solve(&[x, &zeros].concat())[..n].to_vec())
    }

    fn solver<S: Space<Vector = [f64]>>(&self, space: S, has_metric: bool) -> Solver<'_, S> {
        let solver = Solver::new(space, callback(|x| self.problem.hessian.apply(x)))
            .with_preconditioner(callback(self.inverse()));
        if has_metric { solver.with_metric(callback(|x| self.metric.apply(x))) } else { solver }
    }

    fn solve(&self, has_metric: bool) -> Answer {
        let Constrained { gradient, radius, .. } = &self.problem;
        let mut solver = self.solver(Dense::new(gradient.len()), has_metric);
        solver.solve(gradient, *radius).map(|(s, report)| (s.to_vec(), report))
    }

    /// The constraints must hold to 1e-6, or to a hundred times the tolerance of MINRES.
    fn judge(&self, s: &[f64], radius: f64, equality: bool, share: f64) -> Verdict {
        let z = &self.problem.null;
        let reduced = Matrix::from_fn(z.len(), |i, j| dot(&z[i], &self.metric.apply(&z[j])));
        let (values, Matrix(vectors)) = reduced.eigen();
        let unit = |(v, value): (&Vec<f64>, &f64)| scaled(value.powf(-0.5), &combination(z, v));
        let basis: Vec<_> = vectors.iter().zip(&values).map(unit).collect();
        let duals: Vec<_> = basis.iter().map(|u| self.metric.apply(u)).collect();
        let violation = (1e-4 * share).max(100.0 * self.tolerance);
        let problem = Constrained { radius, ..self.problem.clone() };
        problem.judge_in([&basis, &duals], s, equality, [share, violation])
    }

    fn measures_norm(&self, s: &[f64], report: &Report, radius: f64) -> Verdict {
        let length = dot(s, &self.metric.apply(s)).sqrt();
        ensure!((report.norm - length).abs() <= 1e-8 * length, "the norm is {length}: {report:?}");
        ensure!(length <= radius * (1.0 + 1e-8), "the norm is {} radii", length / radius);
        Ok(())
    }
}

/// Of 2,000 problems, those that fail and those that do so as `Converged`.
fn failure_counts(draw: impl Fn(&mut Random) -> Case, has_metric: bool) -> [u64; 2] {
    let (mut counts, mut work, mut most, mut unnamed) = ([0; 2], 0, 0, 0);
    for seed in 0..2 * cases() {
        let case = draw(&mut Random(seed));
        let radius = case.problem.radius;
        let (s, report) = case.solve(has_metric).unwrap_or_else(|e| panic!("seed {seed}: {e}"));
        work += report.preconditioner_products;
        most = most.max(report.preconditioner_products);
        if has_metric {
            assert_eq!(case.measures_norm(&s, &report, radius), Ok(()), "seed {seed}");
        }
        if let Err(fault) = case.judge(&s, radius, false, 1e-2) {
            let is_silent = report.outcome == Outcome::Converged;
            if is_silent || has_metric || !report.needs_metric {
                println!(
                    "seed {seed}, MINRES {:.0e}: {fault}, {:?}",
                    case.tolerance, report.outcome
                );
            }
            unnamed += u64::from(!has_metric && !report.needs_metric);
            counts = [counts[0] + 1, counts[1] + u64::from(is_silent)];
        }
    }
    println!("{counts:?} fail; {work} solves with K, at most {most}");
    // None of these problems has more than 24 unknowns.
    assert!(most <= 1500);
    assert!(200 * unnamed <= 2 * cases(), "{unnamed} failures do not ask for the metric");
    counts.map(|count| count * 1000 / cases())
}

#[test]
fn with_the_metric_few_solves_fail_and_hardly_any_silently() {
    let [all, silent] = failure_counts(Case::of_family, true);
    assert!(all <= 30 && silent <= 3);
}

/// The bounds on all failures are the counts of release 7d5c6ba, here and in the next test.
#[test]
fn without_the_metric_hardly_any_fail_silently() {
    let [all, silent] = failure_counts(Case::of_family, false);
    assert!(all <= 666 && silent <= 4);
}

#[test]
fn without_the_metric_a_small_projected_gradient_gives_a_step_and_finite_vectors() {
    let [all, silent] = failure_counts(|random| Case::draw(random, 0.0, 8.0), false);
    assert!(all <= 299 && silent <= 4);
}

#[test]
fn a_gradient_that_rounding_swamps_is_solved_with_the_metric_and_named_without() {
    let t = 1e-10;
    let problem = Constrained {
        hessian: Matrix::diagonal(&[1.0, 2.0, 3.0]),
        gradient: vec![1.0 + t, 1.0, 1.0 - t],
        radius: 1.0,
        a: vec![vec![1.0; 3]],
        ..Constrained::draw(&mut Random(0), 0.0, 0.0)
    };
    let case = Case { problem, metric: Matrix::diagonal(&[1.0, 2.0, 4.0]), tolerance: 0.0 };
    for has_metric in [true, false] {
        let (s, report) = case.solve(has_metric).unwrap();
        let is_right = norm(&plus(&s, -t / 11.0, &[-7.0, 2.0, 5.0])) < 1e-5 * t;
        let is_named = report.outcome == Outcome::Inaccurate && report.needs_metric;
        assert!(is_right && report.outcome == Outcome::Converged || is_named && !has_metric);
    }
}

/// A solve and two re-solves with options at random, in other units, and at times with P too.
fn in_combination(
    space: impl Space<Vector = [f64]>,
    mut case: Case,
    random: &mut Random,
) -> Verdict {
    let n = case.metric.0.len();
    let global = random.integer(0, 2) == 0;
    if global && random.coin() {
        case.problem.gradient.fill(0.0);
    }
    let unit = random.magnitude(-30.0, 30.0);
    let (inverse, project) = (case.inverse(), by_kkt_matrix(&case.problem.a));
    let mut solver = Solver::new(space, callback(|x| case.problem.hessian.apply(x)))
        .with_metric(callback(|x| scaled(unit * unit, &case.metric.apply(x))))
        .with_preconditioner(callback(|x| scaled(unit.powi(-2), &inverse(x))));
    if random.integer(0, 3) == 0 {
        solver = solver.with_projection(callback(project));
    }
    let options = &mut solver.options;
    options.global = global;
    options.equality = random.integer(0, 2) == 0;
    options.reorthogonalize = random.coin();
    options.memory_budget = [0, 40 * n, usize::MAX][random.integer(0, 2)];
    // A tolerance of 0 asks for a repair.
    options.tolerance = [1e-8, 0.0][random.integer(0, 1)];
    let (options, mut radius) = (*options, case.problem.radius);
    for call in 0..3 {
        let answer = match call {
            0 => solver.solve(&case.problem.gradient, unit * radius),
            _ => solver.resolve(unit * radius),
        };
        let (s, mut report) = answer.map_err(|error| format!("{error}; {options:?}"))?;
        report.norm /= unit;
        let verdict = case.judge(s, radius, options.equality, 1e-5);
        let verdict = verdict.and(case.measures_norm(s, &report, radius));
        verdict.map_err(|fault| format!("{fault}; {call}, {options:?}, {report:?}"))?;
        radius *= random.magnitude(-1.0, 1.0);
    }
    Ok(())
}

#[test]
fn with_the_metric_and_all_options_on_one_rank_or_many() {
    assert_none([failures("in combination", |random| {
        let case = Case::draw(random, 0.0, 4.0);
        let n = case.metric.0.len();
        match random.coin() {
            true => on_one_rank(n, |space| in_combination(space, case, random)),
            false => in_combination(Dense::new(n), case, random),
        }
    })]);
}

#[test]
fn with_the_metric_a_second_pass_repeats_the_first_bit_for_bit() {
    assert_none([failures("second pass", |random| {
        let tolerance = if random.integer(0, 9) == 0 { 1e-10 } else { 0.0 };
        let case = Case::draw(random, tolerance, 4.0);
        let n = case.metric.0.len();
        let [stored, repeated] = [usize::MAX, 8 * n * random.integer(0, 5)].map(|budget| {
            let mut solver = case.solver(Dense::new(n), true);
            solver.options.memory_budget = budget;
            solver.solve(&case.problem.gradient, case.problem.radius).map(|(s, _)| s.to_vec()).ok()
        });
        ensure!(stored.is_some() && stored == repeated, "the steps differ");
        Ok(())
    })]);
}

#[test]
fn a_metric_that_does_not_belong_to_the_preconditioner_is_named() {
    let case = Case::draw(&mut Random(1), 0.0, 1.0);
    let (g, n) = (&case.problem.gradient, case.metric.0.len());
    for factor in [2.0, 0.5, -1.0] {
        let wrong = callback(|x| scaled(factor, &case.metric.apply(x)));
        let mut solver = case.solver(Dense::new(n), false).with_metric(wrong);
        assert!(matches!(solver.solve(g, 1.0), Err(Error::MetricMismatch)), "{factor}");
    }
    let mut alone =
        Solver::new(Dense::new(n), callback(<[_]>::to_vec)).with_metric(callback(<[_]>::to_vec));
    assert!(alone.solve(g, 1.0).unwrap_err().to_string().contains("needs the preconditioner"));
}

/// M⁻¹ in any units: exact, in single precision, with noise, or by a few conjugate gradients.
#[test]
fn an_ordinary_preconditioner_is_not_asked_for_a_metric() {
    assert_none([failures("ordinary", |random| {
        let n = random.integer(2, 16);
        let kind = random.integer(0, 3);
        let exponent = random.uniform(0.0, [8.0, 5.0, 6.0, 6.0][kind]);
        let metric = definite(n, exponent, random);
        // This leaves two digits in the norm of M.
        let error = random.magnitude(-8.0, -2.0 - 0.5 * exponent);
        let (solve, noise) = (factorise(metric.0.clone()), std::cell::RefCell::new(Random(0)));
        let single = |x: &[f64]| -> Vec<_> { x.iter().map(|&x| f64::from(x as f32)).collect() };
        let blur = |y: &f64| y * (1.0 + noise.borrow_mut().uniform(-error, error));
        let inverse = |x: &[f64]| match kind {
            0 => solve(x),
            1 => single(&solve(&single(x))),
            2 => solve(x).iter().map(blur).collect(),
            _ => conjugate_gradients(&metric, x, error),
        };
        let other = definite(n, exponent, random);
        let hessian = |x: &[f64]| plus(&metric.apply(x), 1e-3, &other.apply(x));
        let (gradient, unit) = (random.vector(n, -1.0, 1.0), random.magnitude(-10.0, 10.0));
        let mut solver = Solver::new(Dense::new(n), callback(hessian))
            .with_preconditioner(callback(|x| scaled(unit, &inverse(x))));
        let (s, report) = solver.solve(&gradient, 1e30).map_err(|error| error.to_string())?;
        let residual = norm(&plus(&hessian(s), 1.0, &gradient)) / norm(&gradient);
        ensure!(report.outcome == Outcome::Converged, "kind {kind}: {report:?}");
        ensure!(residual <= 1e-7 * 10f64.powf(0.5 * exponent), "kind {kind}: {residual:e}");
        Ok(())
    })]);
}
