//! The problem with As = 0, under the projections that SQP codes have. A dense solution on the null
//! space is the judge.

use crate::one_call_control::on_one_rank;
use crate::support::dense::{Matrix, Oracle, dot, norm, plus, scaled};
use crate::support::random::Random;
use crate::support::{Verdict, assert_none, cases, ensure, failures};
use trlib::{Dense, Error, Outcome, Report, Solver, Space};

pub type Operator<'a> = Box<dyn Fn(&[f64]) -> Vec<f64> + 'a>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Route {
    Projection,
    Preconditioner,
}

/// Σ cᵢ·rowᵢ.
pub fn combination(rows: &[Vec<f64>], c: &[f64]) -> Vec<f64> {
    rows.iter().zip(c).fold(vec![0.0; rows[0].len()], |sum, (row, &c)| plus(&sum, c, row))
}

fn coordinates(rows: &[Vec<f64>], x: &[f64]) -> Vec<f64> {
    rows.iter().map(|row| dot(row, x)).collect()
}

/// Factorises by Gaussian elimination with partial pivoting, and returns the solver. On AAᵀ that has
/// the errors of a Cholesky factor.
pub fn factorise(mut a: Vec<Vec<f64>>) -> Operator<'static> {
    let n = a.len();
    let mut order: Vec<_> = (0..n).collect();
    for k in 0..n {
        let pivot = (k..n).max_by(|&i, &j| a[i][k].abs().total_cmp(&a[j][k].abs())).unwrap();
        a.swap(k, pivot);
        order.swap(k, pivot);
        let (above, below) = a.split_at_mut(k + 1);
        for row in below {
            row[k] /= above[k][k];
            (k + 1..n).for_each(|j| row[j] -= row[k] * above[k][j]);
        }
    }
    Box::new(move |b| {
        let mut x: Vec<_> = order.iter().map(|&i| b[i]).collect();
        (0..n).for_each(|i| x[i] -= dot(&a[i][..i], &x[..i]));
        (0..n).rev().for_each(|i| x[i] = (x[i] - dot(&a[i][i + 1..], &x[i + 1..])) / a[i][i]);
        x
    })
}

fn by_normal_equations(a: &[Vec<f64>]) -> Operator<'_> {
    let solve = factorise(a.iter().map(|row| coordinates(a, row)).collect());
    Box::new(move |x| plus(x, -1.0, &combination(a, &solve(&coordinates(a, x)))))
}

pub fn by_kkt_matrix(a: &[Vec<f64>]) -> Operator<'_> {
    let n = a[0].len();
    let entry = |i: usize, j: usize| match (i.checked_sub(n), j.checked_sub(n)) {
        (None, None) => f64::from(i == j),
        (Some(row), None) => a[row][j],
        (None, Some(row)) => a[row][i],
        _ => 0.0,
    };
    let solve = factorise(Matrix::from_fn(n + a.len(), entry).0);
    Box::new(move |x| solve(&[x, &vec![0.0; a.len()]].concat())[..n].to_vec())
}

fn by_orthonormal_rows(rows: &[Vec<f64>]) -> Operator<'_> {
    Box::new(move |x| plus(x, -1.0, &combination(rows, &coordinates(rows, x))))
}

fn solver<'a, S: Space<Vector = [f64]>>(
    space: S,
    hessian: &'a Matrix,
    project: &'a Operator,
    route: Route,
) -> Solver<'a, S> {
    let solver = Solver::new(space, |x, y| {
        y.copy_from_slice(&hessian.apply(x));
        Ok(())
    });
    let project = move |x: &[f64], y: &mut [f64]| {
        y.copy_from_slice(&project(x));
        Ok(())
    };
    match route {
        Route::Projection => solver.with_projection(project),
        Route::Preconditioner => solver.with_preconditioner(project),
    }
}

#[derive(Clone)]
pub struct Constrained {
    pub hessian: Matrix,
    pub gradient: Vec<f64>,
    pub radius: f64,
    /// A, whose norm is 1, and orthonormal bases of its rows' span and of its null space.
    pub a: Vec<Vec<f64>>,
    pub range: Vec<Vec<f64>>,
    pub null: Vec<Vec<f64>>,
    pub condition: f64,
}

impl Constrained {
    /// The exponents bound A's condition, and the ratio of g's part in the range to its other part.
    pub fn draw(random: &mut Random, condition_exponent: f64, ratio_exponent: f64) -> Self {
        let n = random.integer(3, 24);
        let m = random.integer(1, n - 1);
        let mut range = Matrix::orthogonal(n, random).0;
        let null = range.split_off(m);
        let condition = if m == 1 { 1.0 } else { random.magnitude(0.0, condition_exponent) };
        let singular = |i: usize| condition.powf(-(i as f64) / (m as f64 - 1.0).max(1.0));
        let rows: Vec<_> = (0..m).map(|i| scaled(singular(i), &range[i])).collect();
        let a: Vec<_> =
            Matrix::orthogonal(m, random).0.iter().map(|u| combination(&rows, u)).collect();
        let spread = random.uniform(0.0, 6.0);
        let values: Vec<_> = match random.coin() {
            true => (0..n).map(|_| random.magnitude(0.0, spread)).collect(),
            false => random.vector(n, -1.0, 3.0),
        };
        let hessian = Matrix::diagonal(&values).congruent(&Matrix::orthogonal(n, random));
        let inside = combination(&null, &random.vector(n - m, -1.0, 1.0));
        let outside = combination(&a, &random.vector(m, -1.0, 1.0));
        let factor = random.magnitude(0.0, ratio_exponent) * norm(&inside) / norm(&outside);
        let gradient = plus(&inside, factor, &outside);
        Self { hessian, gradient, radius: random.magnitude(-3.0, 2.0), a, range, null, condition }
    }

    fn projection(&self, random: &mut Random) -> Operator<'_> {
        match random.integer(0, if self.condition <= 1e6 { 2 } else { 1 }) {
            0 => by_orthonormal_rows(&self.range),
            1 => by_kkt_matrix(&self.a),
            _ => by_normal_equations(&self.a),
        }
    }

    /// Judges a step in coordinates of the null space. `basis` is orthonormal in the norm of the
    /// region, and `duals` give the coordinates. The objective may miss this `share` of the minimum,
    /// and ‖As‖/‖s‖ may be `slack`.
    pub fn judge_in(
        &self,
        [basis, duals]: [&[Vec<f64>]; 2],
        s: &[f64],
        equality: bool,
        [share, slack]: [f64; 2],
    ) -> Verdict {
        let images: Vec<_> = basis.iter().map(|z| self.hessian.apply(z)).collect();
        let hessian = Matrix::from_fn(basis.len(), |i, j| dot(&basis[i], &images[j]));
        let gradient = coordinates(basis, &self.gradient);
        let (values, vectors) = hessian.eigen();
        let oracle = Oracle { values, gradient: vectors.apply(&gradient) };
        let minimum = oracle.minimum(self.radius, equality).0;
        let c = coordinates(duals, s);
        let objective = 0.5 * dot(&c, &hessian.apply(&c)) + dot(&gradient, &c);
        let violation = norm(&coordinates(&self.a, s));
        ensure!(violation <= slack * norm(s), "‖As‖/‖s‖ = {:e}", violation / norm(s));
        ensure!(norm(&c) <= (1.0 + share) * self.radius, "too long: {}", norm(&c) / self.radius);
        ensure!(!equality || norm(&c) >= (1.0 - share) * self.radius, "too short");
        ensure!(objective <= minimum + share * minimum.abs(), "{objective:e}, not {minimum:e}");
        Ok(())
    }

    fn judge(&self, s: &[f64], share: f64) -> Verdict {
        self.judge_in([&self.null; 2], s, false, [share, 1e-4 * share])
    }
}

#[test]
fn gradients_that_lie_almost_in_the_range_and_nearly_dependent_rows() {
    let hessian = Matrix::diagonal(&[1.0, 2.0, 3.0]);
    let less_mean: Operator = Box::new(|x| plus(x, -x.iter().sum::<f64>() / 3.0, &[1.0; 3]));
    let a = [vec![1.0; 3], vec![1.0, 1.0, 1.001]];
    for route in [Route::Projection, Route::Preconditioner] {
        for (project, gradient, radius, minimum) in [
            (&less_mean, [1e8 + 1.0, 1e8, 1e8], 0.1, -0.074195),
            (&less_mean, [1e9 + 1.0, 1e9, 1e9], 0.1, -0.074195),
            (&by_normal_equations(&a), [1.0, 0.0, 0.0], 1.0, -1.0 / 6.0),
        ] {
            let mut solver = solver(Dense::new(3), &hessian, project, route);
            let (s, report) = solver.solve(&gradient, radius).unwrap();
            // On the null space, each gradient acts as (1, 0, 0).
            let objective = 0.5 * dot(s, &hessian.apply(s)) + s[0];
            assert_eq!(report.outcome, Outcome::Converged, "{route:?}");
            assert!(
                (objective - minimum).abs() < 1e-6 && (report.objective - minimum).abs() < 1e-6
            );
            assert!(s.iter().sum::<f64>().abs() < 1e-12);
        }
    }
}

/// The numbers of solves that fail, and of those that do so as `Converged`, in 1,000.
fn failure_rates(route: Route) -> [f64; 2] {
    let mut counts = [0.0; 2];
    let mut work = [0; 2];
    let seeds = 3 * cases();
    for seed in 0..seeds {
        let random = &mut Random(seed);
        let problem = Constrained::draw(random, 8.0, 8.0);
        let project = problem.projection(random);
        let space = Dense::new(problem.gradient.len());
        let mut solver = solver(space, &problem.hessian, &project, route);
        let answer = solver.solve(&problem.gradient, problem.radius).map_err(|e| e.to_string());
        let report = answer.as_ref().ok().map(|(_, report)| *report);
        if let Some(Report { hessian_products, preconditioner_products, projections, .. }) = report
        {
            work = [work[0] + hessian_products, work[1] + preconditioner_products + projections];
        }
        if let Err(fault) = answer.and_then(|(s, _)| problem.judge(s, 1e-2)) {
            let outcome = report.map(|report| report.outcome);
            println!("seed {seed}, condition {:.0e}: {outcome:?}, {fault}", problem.condition);
            counts[0] += 1.0;
            counts[1] += f64::from(outcome == Some(Outcome::Converged));
        }
    }
    println!("{route:?}: {counts:?} of {seeds} fail; products with H and P: {work:?}");
    counts.map(|count| 1000.0 * count / seeds as f64)
}

#[test]
fn with_the_projection_few_solves_fail_and_hardly_any_silently() {
    let [all, silent] = failure_rates(Route::Projection);
    assert!(all <= 15.0 && silent <= 1.5);
}

#[test]
fn with_the_projection_as_the_preconditioner_few_solves_fail_silently() {
    assert!(failure_rates(Route::Preconditioner)[1] <= 10.0);
}

/// A solve and two re-solves, under a preconditioner K or none, and with options at random.
fn in_combination(
    space: impl Space<Vector = [f64]>,
    mut problem: Constrained,
    random: &mut Random,
) -> Verdict {
    let n = problem.gradient.len();
    let global = random.integer(0, 2) == 0;
    if global && random.coin() {
        // With g in the range, only the search can find a way down.
        problem.gradient.fill(0.0);
    }
    let is_preconditioned = random.coin();
    let k = Matrix::diagonal(&random.vector(n, if is_preconditioned { 0.1 } else { 1.0 }, 1.0));
    // With ZᵀKZ = VΛVᵀ, the columns of ZV√Λ are orthonormal in the norm of the region.
    let z = problem.null.clone();
    let (values, vectors) = Matrix::from_fn(z.len(), |i, j| dot(&z[i], &k.apply(&z[j]))).eigen();
    let [basis, duals] = [0.5, -0.5].map(|power| -> Vec<_> {
        let scaled = |(v, value): (&Vec<f64>, &f64)| scaled(value.powf(power), &combination(&z, v));
        vectors.0.iter().zip(&values).map(scaled).collect()
    });
    let (a, hessian) = (problem.a.clone(), problem.hessian.clone());
    let project = if random.coin() { by_kkt_matrix(&a) } else { by_normal_equations(&a) };
    let route =
        if is_preconditioned || random.coin() { Route::Projection } else { Route::Preconditioner };
    let mut solver = solver(space, &hessian, &project, route);
    if is_preconditioned {
        solver = solver.with_preconditioner(|x, y| {
            y.copy_from_slice(&k.apply(x));
            Ok(())
        });
    }
    let options = &mut solver.options;
    options.global = global;
    options.equality = random.integer(0, 2) == 0;
    options.reorthogonalize = random.coin();
    options.memory_budget = [0, 40 * n, usize::MAX][random.integer(0, 2)];
    // A tolerance of 0 asks for a repair.
    options.tolerance = [1e-8, 0.0][random.integer(0, 1)];
    let options = *options;
    for call in 0..3 {
        let answer = match call {
            0 => solver.solve(&problem.gradient, problem.radius),
            _ => solver.resolve(problem.radius),
        };
        let (s, report) = answer.map_err(|error| format!("{error}; {route:?}, {options:?}"))?;
        let verdict = problem.judge_in([&basis, &duals], s, options.equality, [1e-5, 1e-9]);
        verdict.map_err(|fault| format!("{fault}; {call}, {route:?}, {options:?}, {report:?}"))?;
        problem.radius *= random.magnitude(-1.0, 1.0);
    }
    Ok(())
}

#[test]
fn with_a_preconditioner_and_all_options_on_one_rank_or_many() {
    assert_none([failures("in combination", |random| {
        let problem = Constrained::draw(random, 4.0, 4.0);
        let n = problem.gradient.len();
        match random.coin() {
            true => on_one_rank(n, |space| in_combination(space, problem, random)),
            false => in_combination(Dense::new(n), problem, random),
        }
    })]);
}

#[test]
fn a_second_pass_repeats_the_projections_bit_for_bit() {
    assert_none([failures("second pass", |random| {
        let problem = Constrained::draw(random, 5.0, 4.0);
        let project = problem.projection(random);
        let [stored, repeated] = [usize::MAX, 0].map(|budget| {
            let space = Dense::new(problem.gradient.len());
            let mut solver = solver(space, &problem.hessian, &project, Route::Projection);
            solver.options.memory_budget = budget;
            solver.solve(&problem.gradient, problem.radius).map(|(s, _)| s.to_vec()).ok()
        });
        ensure!(stored.is_some() && stored == repeated, "the steps differ");
        Ok(())
    })]);
}

#[test]
fn what_is_no_projection_is_named_and_an_empty_null_space_gives_zero() {
    let hessian = Matrix::diagonal(&[1.0, 2.0, 3.0]);
    let solve = |project: Operator, gradient: [f64; 3]| {
        let mut solver = solver(Dense::new(3), &hessian, &project, Route::Projection);
        solver.solve(&gradient, 10.0).map(|(s, report)| (s.to_vec(), report.outcome))
    };
    for factors in [[2.0; 3], [0.5; 3], [1.0, 0.0, 0.9], [-1.0; 3]] {
        let wrong = solve(Box::new(|x| Matrix::diagonal(&factors).apply(x)), [1.0; 3]);
        assert!(matches!(wrong, Err(Error::NotAProjection)), "{factors:?}");
    }
    let square = [vec![1.0, 2.0, 3.0], vec![0.3, -1.0, 0.7], vec![0.1, 0.1, 5.0]];
    let zero = (vec![0.0; 3], Outcome::Converged);
    assert_eq!(solve(by_normal_equations(&square), [1.0; 3]).unwrap(), zero);
    assert_eq!(solve(by_normal_equations(&square[..1]), [0.1, 0.2, 0.3]).unwrap(), zero);
    // A mask is exact, so however little it leaves of g is not taken for rounding.
    for tiny in [1e-20, 1e-200] {
        let masked = solve(Box::new(|x| vec![0.0, x[1], 0.0]), [1.0, tiny, 1e5]).unwrap();
        assert_eq!(masked, (vec![0.0, -0.5 * tiny, 0.0], Outcome::Converged));
    }
}

/// Preconditioners that act like a projection on g, or nearly so. With H = M the step is −M⁻¹g.
#[test]
fn an_ordinary_preconditioner_is_not_taken_for_a_projection() {
    assert_none([failures("ordinary", |random| {
        let n = random.integer(2, 12);
        let dense = random.coin();
        let small = random.magnitude(if dense { -10.0 } else { -40.0 }, 0.0);
        let scale = if random.coin() { 1.0 } else { random.magnitude(-20.0, 20.0) };
        let values: Vec<_> =
            (0..n).map(|_| scale * if random.coin() { 1.0 } else { small }).collect();
        let basis =
            if dense { Matrix::orthogonal(n, random) } else { Matrix::diagonal(&vec![1.0; n]) };
        let inverse = Matrix::diagonal(&values).congruent(&basis);
        let reciprocals: Vec<_> = values.iter().map(|value| value.recip()).collect();
        let hessian = Matrix::diagonal(&reciprocals).congruent(&basis);
        let gradient: Vec<_> =
            (0..n).map(|_| random.sign() * random.magnitude(-6.0, 0.0)).collect();
        let apply: Operator = Box::new(|x| inverse.apply(x));
        let mut solver = solver(Dense::new(n), &hessian, &apply, Route::Preconditioner);
        solver.options.tolerance = 1e-3;
        let (s, report) = solver.solve(&gradient, 1e30).map_err(|error| error.to_string())?;
        let newton = inverse.apply(&gradient);
        let error = plus(s, 1.0, &newton);
        let wrong = dot(&error, &hessian.apply(&error)) / dot(&gradient, &newton);
        ensure!(wrong <= 1e-5 && report.outcome == Outcome::Converged, "{wrong:e}, {report:?}");
        ensure!(report.preconditioner_products <= report.hessian_products + 6, "{report:?}");
        Ok(())
    })]);
}

/// 4P is singular and inexact like P, but cannot serve as a projection. Its rounding must then show in
/// the outcome, and only where it matters.
#[test]
fn a_singular_preconditioner_that_drowns_the_gradient_is_seldom_converged() {
    let mut silent = 0;
    for seed in 0..cases() {
        for ratio_exponent in [1.0, 10.0] {
            let problem = Constrained::draw(&mut Random(seed), 1.0, ratio_exponent);
            let project = by_orthonormal_rows(&problem.range);
            let inverse: Operator = Box::new(|x| scaled(4.0, &project(x)));
            let space = Dense::new(problem.gradient.len());
            let mut solver = solver(space, &problem.hessian, &inverse, Route::Preconditioner);
            solver.options.tolerance = 1e-4;
            match solver.solve(&problem.gradient, problem.radius / 2.0) {
                Ok((s, report)) if report.outcome == Outcome::Converged => {
                    silent += u64::from(problem.judge(s, 1e-2).is_err());
                }
                other => assert!(ratio_exponent > 1.0, "seed {seed}: {other:?}"),
            }
        }
    }
    println!("{silent} of {} fail as converged", 2 * cases());
    assert!(400 * silent <= 2 * cases());
}
