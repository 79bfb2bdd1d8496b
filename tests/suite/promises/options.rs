//! The promises hold with options in combination, in any units, and whatever a solver did before.

use super::case::{Case, diagonal};
use super::judge::{Mode, Setting};
use super::operator::Operator;
use super::{draw, in_every_family};
use crate::support::ill_conditioned::Family;
use crate::support::random::Random;
use crate::support::{Verdict, ensure};
use trlib::{Buffer, Dense, Error, Options, Outcome, Solver, Space};

fn geometric() -> Case {
    let values: Vec<_> = (0..30).map(|i| 1e6_f64.powf(f64::from(i) / 29.0)).collect();
    diagonal(&values, &[1.0; 30], 1e9)
}

#[test]
fn reorthogonalisation_under_a_budget_reports_the_true_objective() {
    let case = geometric();
    let setting = Setting { mode: Mode::Reorthogonalized, tolerance: 1e-2, ..Setting::PLAIN };
    for vectors in 0..32 {
        for limit in [10, 20, 40, 1000] {
            let mut solver = setting.solver(Dense::new(30), &case);
            solver.options.memory_budget = vectors * 8 * 30;
            solver.options.max_iterations = limit;
            let (s, report) = solver.solve(&case.gradient, case.radius).unwrap();
            assert_eq!(setting.judge(&case, (s, report)), Ok(()), "{vectors} vectors");
            // With room for the whole basis it still does its job.
            assert!(vectors < 30 || report.iterations <= 30);
        }
    }
}

fn mix(options: &mut Options, case: &Case, random: &mut Random) {
    options.reorthogonalize = random.coin();
    options.early_stop = random.integer(0, 3) == 0;
    options.memory_budget = 8 * case.gradient.len() * random.integer(0, 24);
    options.max_iterations = [3, 10, 30, 100_000][random.integer(0, 3)];
}

fn any_setting(random: &mut Random) -> Setting {
    Setting {
        mode: if random.coin() { Mode::Global } else { Mode::Default },
        operator: [Operator::Exact, Operator::Float32][random.integer(0, 1)],
        tolerance: random.magnitude(-10.0, -2.0),
    }
}

#[test]
fn with_options_in_combination() {
    in_every_family(|family: Family, random: &mut Random| -> Verdict {
        let case = &draw(family, random)[random.integer(0, 1)];
        let setting = any_setting(random);
        let mut solver = setting.solver(Dense::new(case.gradient.len()), case);
        mix(&mut solver.options, case, random);
        setting.judge(case, solver.solve(&case.gradient, case.radius).map_err(|e| e.to_string())?)
    });
}

#[test]
fn a_used_solver_gives_the_bits_of_a_fresh_one() {
    in_every_family(|family: Family, random: &mut Random| -> Verdict {
        let case = &draw(family, random)[random.integer(0, 1)];
        let n = case.gradient.len();
        let setting = any_setting(random);
        let [mut used, mut fresh] = [(); 2].map(|()| setting.solver(Dense::new(n), case));
        used.solve(&random.vector(n, -1.0, 1.0), 1e3).map_err(|e| e.to_string())?;
        mix(&mut used.options, case, random);
        fresh.options = used.options;
        let [used, fresh] = [&mut used, &mut fresh]
            .map(|solver| format!("{:?}", solver.solve(&case.gradient, case.radius)));
        ensure!(used == fresh, "{used} is not {fresh}");
        Ok(())
    });
}

/// Scaling f by a, x by b and M⁻¹ by c² changes the minimum by the factor a alone.
#[test]
fn in_any_units_the_answer_is_right_or_an_error() {
    let mut wrong = Vec::new();
    for (least, radius) in [(-1.0, 1.0), (1.0, 100.0)] {
        let values: Vec<_> = (0..100).map(|i| least + 1.01 * f64::from(i)).collect();
        let case = diagonal(&values, &[1.0; 100], radius);
        let minimum = case.objective(&case.minimiser());
        for a in (-300..=300).step_by(15) {
            for (b, c) in [-140, -70, 0, 70, 140]
                .into_iter()
                .flat_map(|b| [-140, -70, 0, 70, 140].map(|c| (b, c)))
            {
                let exponents = [a - 2 * b, a - b, b - c];
                if exponents.iter().any(|e: &i32| e.abs() > 300) {
                    continue;
                }
                let [h, g, length] = exponents.map(|e| 10f64.powi(e));
                for global in [false, true] {
                    let mut solver = Solver::new(Dense::new(100), |x, y| {
                        (0..100).for_each(|i| y[i] = h * values[i] * x[i]);
                        Ok(())
                    });
                    if c != 0 {
                        solver = solver.with_preconditioner(|x, y| {
                            (0..100).for_each(|i| y[i] = 10f64.powi(2 * c) * x[i]);
                            Ok(())
                        });
                    }
                    solver.options.global = global;
                    solver.options.max_iterations = 1000;
                    let is_right = |objective: f64| (objective / minimum - 1.0).abs() < 1e-7;
                    match solver.solve(&[g; 100], length * radius) {
                        Ok((s, report)) => {
                            let s: Vec<_> = s.iter().map(|s| s / 10f64.powi(b)).collect();
                            if !(is_right(case.objective(&s))
                                && is_right(report.objective / 10f64.powi(a)))
                            {
                                wrong.push(format!(
                                    "{least} {a} {b} {c} {global}: {:?} {:e}",
                                    report.outcome,
                                    case.objective(&s) / minimum
                                ));
                            }
                        }
                        // ‖H‖ or ‖g‖ in M's units is then beyond the range of a double, or close to that.
                        Err(Error::NotFinite(_))
                            if (a - 2 * b + 2 * c).abs().max((a - b + c).abs()) > 290 => {}
                        Err(error) => wrong.push(format!("{least} {a} {b} {c} {global}: {error}")),
                    }
                }
            }
        }
    }
    assert!(wrong.is_empty(), "{} wrong:\n{}", wrong.len(), wrong.join("\n"));
}

/// Slices that claim another size, and do not tell their dimension.
struct Claiming(Dense, usize);

impl Space for Claiming {
    type Vector = [f64];
    type Buffer = Buffer;

    fn allocate(&mut self) -> Option<Buffer> {
        self.0.allocate()
    }

    fn bytes(&self) -> usize {
        self.1
    }

    fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        self.0.dot(x, y)
    }

    fn combine(&self, y: &mut [f64], a: f64, x: &[f64], b: f64) {
        self.0.combine(y, a, x, b);
    }

    fn randomize(&self, x: &mut [f64], seed: u64) {
        self.0.randomize(x, seed);
    }
}

#[test]
fn the_bytes_of_a_vector_do_not_change_the_answer() {
    in_every_family(|family: Family, random: &mut Random| -> Verdict {
        let case = &draw(family, random)[random.integer(0, 1)];
        let n = case.gradient.len();
        let setting = Setting { tolerance: 1e-8, ..any_setting(random) };
        let [none, one, all] =
            [0, 8, 8 * n].map(|bytes| setting.solve_in(Claiming(Dense::new(n), bytes), case));
        ensure!(format!("{none:?}{one:?}") == format!("{all:?}{all:?}"), "{none:?}, {all:?}");
        all.map(drop)
    });
}

#[test]
fn a_problem_in_tiny_units_converges() {
    let k = 1e-270;
    let mut solver = Solver::new(Dense::new(100), |x, y| {
        (0..100).for_each(|i| y[i] = k * (1.01 * i as f64 - 1.0) * x[i]);
        Ok(())
    });
    let report = solver.solve(&[k; 100], 1.0).unwrap().1;
    assert!(report.outcome == Outcome::Converged && (report.objective / k + 3.5216).abs() < 1e-4);
}
