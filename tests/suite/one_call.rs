//! The one-call solver reaches the global minimum, with a stored and with a rebuilt basis.

use crate::cutest::{subproblems, usable};
use crate::support::dense::{Matrix, Oracle, dot, norm, plus};
use crate::support::families::{self, Family};
use crate::support::problem::{ACCURACY, Problem};
use crate::support::random::Random;
use crate::support::{Verdict, assert_none, ensure, failures};
use trlib::{Dense, Outcome, Report, Solver, Space};

pub fn solver_for(problem: &Problem) -> Solver<'_, Dense> {
    solver_in(Dense::new(problem.gradient.len()), problem)
}

pub fn solver_in<S: Space<Vector = [f64]>>(space: S, problem: &Problem) -> Solver<'_, S> {
    let mut solver = Solver::new(space, |x, y| {
        y.copy_from_slice(&problem.hessian.apply(x));
        Ok(())
    });
    solver.options.tolerance = 1e-9;
    if problem.metric.is_none() {
        return solver;
    }
    solver.with_preconditioner(|x, y| {
        y.copy_from_slice(&problem.m_inverse(x));
        Ok(())
    })
}

/// Judges the step, and everything that the report says about it.
fn judge(problem: &Problem, (s, report): (&[f64], Report), region: (f64, bool)) -> Verdict {
    ensure!(report.outcome == Outcome::Converged, "{report:?}");
    // With g = 0 the tolerance is relative to ‖H‖Δ.
    let slope = norm(&problem.oracle.gradient);
    let unit = if slope > 0.0 { slope } else { norm(&problem.oracle.values) * region.0 };
    problem.judge(s, report.multiplier, region, 1e-9 * unit)?;
    let (objective, length) = (problem.objective(s), problem.length(s));
    let size = objective.abs() + report.multiplier.abs() * length * length;
    ensure!((report.objective - objective).abs() <= ACCURACY * size, "objective in {report:?}");
    ensure!((report.norm - length).abs() <= ACCURACY * length, "norm in {report:?}");
    let residual = problem.residual(s, report.multiplier);
    // The recurrence does not see the rounding of a CG step with little curvature.
    ensure!(
        residual <= report.residual + 3.0 * problem.residual_floor(s),
        "{residual:e} in {report:?}"
    );
    Ok(())
}

/// A solve and three re-solves, which must not depend on how much of the basis is stored.
fn solve_and_resolve(family: Family, random: &mut Random) -> Verdict {
    let (problem, settings) = family(random);
    let vector = 8 * problem.gradient.len();
    let (reorthogonalize, seed) = (random.integer(0, 3) == 0, random.bits());
    let global = settings.ctl_invariant == 2 || random.integer(0, 3) == 0;
    let mut solvers = [usize::MAX, 0, vector * random.integer(2, 6)].map(|budget| {
        let mut solver = solver_for(&problem);
        let options = &mut solver.options;
        (options.memory_budget, options.equality) = (budget, settings.equality);
        (options.global, options.reorthogonalize, options.seed) = (global, reorthogonalize, seed);
        solver
    });
    for round in 0..4 {
        let radius = settings.radius * if round == 0 { 1.0 } else { random.magnitude(-1.0, 0.7) };
        let mut steps = Vec::new();
        for solver in &mut solvers {
            let result = if round == 0 {
                solver.solve(&problem.gradient, radius)
            } else {
                solver.resolve(radius)
            };
            let answer = result.map_err(|error| error.to_string())?;
            judge(&problem, answer, (radius, settings.equality))
                .map_err(|fault| format!("round {round}: {fault}"))?;
            steps.push(answer.0.to_vec());
        }
        // Reorthogonalisation sees only the stored vectors.
        ensure!(reorthogonalize || steps.iter().all(|s| *s == steps[0]), "the second pass differs");
    }
    Ok(())
}

#[test]
fn every_family_with_stored_and_rebuilt_basis() {
    assert_none(
        families::ALL.map(|(name, family)| failures(name, |r| solve_and_resolve(family, r))),
    );
}

/// H = PΛP for a reflection P, so that rounding does not keep g out of the leftmost eigenspace.
#[test]
fn hard_case_of_order_2000_where_nothing_breaks_down() {
    let (n, random) = (2000, &mut Random(5));
    let normal = random.vector(n, -1.0, 1.0);
    let reflect = |x: &[f64]| plus(x, -2.0 * dot(x, &normal) / dot(&normal, &normal), &normal);
    for (copies, zero_gradient, budget) in
        [(1, false, usize::MAX), (1, false, 0), (3, false, 0), (2, true, usize::MAX), (1, true, 0)]
    {
        let (mut values, mut gradient) = (random.vector(n, 1.0, 50.0), random.vector(n, -1.0, 1.0));
        values[..copies].fill(-0.3);
        gradient[..if zero_gradient { n } else { copies }].fill(0.0);
        let (g, radius) = (reflect(&gradient), 40.0);
        let apply = |x: &[f64]| {
            reflect(&reflect(x).iter().zip(&values).map(|(x, v)| x * v).collect::<Vec<_>>())
        };
        let mut solver = Solver::new(Dense::new(n), |x, y| {
            y.copy_from_slice(&apply(x));
            Ok(())
        });
        (solver.options.memory_budget, solver.options.tolerance) = (budget, 1e-7);
        let (best, lambda) = Oracle { values: values.clone(), gradient }.minimum(radius, false);
        assert!(solver.solve(&g, radius).unwrap().1.objective > 0.9 * best, "not a hard case");
        solver.options.global = true;
        let (s, report) = solver.solve(&g, radius).unwrap();
        assert!(report.outcome == Outcome::Converged && report.hard_case, "{report:?}");
        assert!((0.5 * dot(s, &apply(s)) + dot(s, &g) - best).abs() <= ACCURACY * -best);
        assert!((norm(s) / radius - 1.0).abs() <= ACCURACY);
        assert!((report.multiplier - lambda).abs() <= ACCURACY);
    }
}

#[test]
fn a_singular_projection_solves_the_problem_on_its_range() {
    assert_none([failures("projection", |random| {
        let (problem, settings) = families::generic(random);
        let n = problem.gradient.len();
        let range = Matrix(Matrix::orthogonal(n, random).0[..n.div_ceil(2)].to_vec());
        let oracle =
            Oracle::new(&problem.hessian.congruent(&range), &range.apply(&problem.gradient));
        let project = |x: &[f64]| range.0.iter().fold(vec![0.0; n], |y, z| plus(&y, dot(z, x), z));
        let mut solver = solver_for(&problem).with_preconditioner(|x, y| {
            y.copy_from_slice(&project(x));
            Ok(())
        });
        (solver.options.tolerance, solver.options.global) = (1e-6, random.coin());
        let (s, report) =
            solver.solve(&problem.gradient, settings.radius).map_err(|e| e.to_string())?;
        let (best, objective) = (oracle.minimum(settings.radius, false).0, problem.objective(s));
        ensure!((objective - best).abs() <= 1e-6 * -best, "{objective}, not {best}: {report:?}");
        ensure!(norm(&plus(s, -1.0, &project(s))) <= 1e-10 * norm(s), "outside the range");
        Ok(())
    })]);
}

#[test]
fn regularised_steps_match_the_eigendecomposition() {
    assert_none([failures("TRACE", |random| {
        let (problem, settings) = families::preconditioned(random);
        let mut solver = solver_for(&problem);
        solver.options.memory_budget = if random.coin() { 0 } else { usize::MAX };
        let lambda = solver.solve(&problem.gradient, settings.radius).unwrap().1.multiplier;
        let check = |(s, report): (&[f64], Report)| {
            let shifted = Oracle {
                values: plus(&problem.oracle.values, report.multiplier, &vec![1.0; s.len()]),
                ..problem.oracle.clone()
            };
            let best = shifted.minimum(1e100, false).0
                - 0.5 * report.multiplier * problem.length(s).powi(2);
            for objective in [report.objective, problem.objective(s)] {
                ensure!((objective - best).abs() <= ACCURACY * -best, "{objective}, not {best}");
            }
            Ok(report.multiplier / problem.length(s))
        };
        let ratio = check(solver.regularize(lambda + 0.5).unwrap())?;
        let found = check(solver.find_regularization(0.0, 2.0 * ratio..=2.1 * ratio).unwrap())?;
        ensure!((1.9999..=2.1001).contains(&(found / ratio)), "ratio {found}");
        let below_the_spectrum = solver.regularize(-100.0).map(|_| ());
        ensure!(matches!(below_the_spectrum, Err(trlib::Error::NoRegularization)), "indefinite");
        judge(&problem, solver.resolve(settings.radius).unwrap(), (settings.radius, false))
    })]);
}

#[test]
fn every_cutest_subproblem_gives_a_usable_step() {
    for (name, problem, radius) in subproblems() {
        for (tolerance, reorthogonalize) in [(1e-2, false), (1e-10, false), (1e-10, true)] {
            let mut solver = solver_for(&problem);
            let options = &mut solver.options;
            (options.tolerance, options.reorthogonalize) = (tolerance, reorthogonalize);
            let cold = usable(&problem, solver.solve(&problem.gradient, radius).unwrap().0, radius);
            let hot = usable(&problem, solver.resolve(0.5 * radius).unwrap().0, 0.5 * radius);
            assert_eq!(cold.and(hot), Ok(()), "{name}, {tolerance}, {reorthogonalize}");
        }
    }
}

#[test]
fn reorthogonalisation_ends_within_n_steps() {
    let values: Vec<_> = (0..40).map(|i| 1.5f64.powi(i)).collect();
    let problem = Problem::new(Matrix::diagonal(&values), vec![1.0; 40]);
    let iterations = [false, true].map(|reorthogonalize| {
        let mut solver = solver_for(&problem);
        solver.options.reorthogonalize = reorthogonalize;
        let answer = solver.solve(&problem.gradient, 0.5).unwrap();
        assert_eq!(judge(&problem, answer, (0.5, false)), Ok(()));
        answer.1.iterations
    });
    assert!(iterations[0] > 80 && iterations[1] <= 40, "{iterations:?}");
}
