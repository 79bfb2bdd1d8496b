//! What a checked solve costs in products, beside the unchecked one of trlib 0.4.
//! `.ci/steps/30-original.sh` fetches trlib 0.4 and runs this.

use crate::one_call::solver_in;
use crate::one_call_control::on_its_own;
use crate::support::caller::{Caller, START, Settings};
use crate::support::dense::norm;
use crate::support::ill_conditioned::{self, Family};
use crate::support::library::ORIGINAL;
use crate::support::problem::Problem;
use crate::support::random::Random;
use crate::support::{cases, families};

const TOLERANCE: f64 = 1e-8;

/// The original's products, if its step meets the tolerance.
fn theirs(problem: &Problem, radius: f64) -> Option<usize> {
    let tight = Settings::tight(problem.gradient.len(), radius);
    let settings = Settings { relative: [TOLERANCE; 2], zero: 0.0, itmax: 300, ..tight };
    let mut caller = Caller::new(&ORIGINAL, problem, settings);
    let converged = matches!(caller.run(START), 0 | 1)
        && problem.residual(&caller.s, caller.lambda()) <= TOLERANCE * norm(&problem.gradient);
    let is_product = |action| matches!(action, 1 | 5);
    converged.then(|| caller.replies.iter().filter(|reply| is_product(reply.action)).count())
}

/// Our products, unless there was a repair. The space sums as the original's caller does.
fn ours(problem: &Problem, radius: f64) -> Option<usize> {
    on_its_own(problem.gradient.len(), |space| {
        let mut solver = solver_in(space, problem);
        solver.options.tolerance = TOLERANCE;
        let report = solver.solve(&problem.gradient, radius).unwrap().1;
        (!report.repaired).then_some(report.hessian_products)
    })
}

fn well_conditioned(random: &mut Random) -> (Problem, f64) {
    let (problem, settings) = families::generic(random);
    (problem, settings.radius)
}

#[test]
#[ignore = "needs trlib 0.4; run .ci/steps/30-original.sh"]
fn a_solve_without_repair_takes_at_most_one_product_more() {
    let mut total = [0; 4];
    println!("| family | no more products | one more | more still | repaired |");
    let first: (_, Family) = ("well-conditioned", well_conditioned);
    for (name, family) in [first].into_iter().chain(ill_conditioned::ALL) {
        let mut counts = [0; 4];
        for (problem, radius) in (0..cases()).map(|seed| family(&mut Random(seed))) {
            let Some(theirs) = theirs(&problem, radius) else { continue };
            let extra = ours(&problem, radius).map(|ours| ours.saturating_sub(theirs).min(2));
            counts[extra.unwrap_or(3)] += 1;
        }
        println!("| {name} | {} |", counts.map(|count| count.to_string()).join(" | "));
        total.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
    }
    println!("| all | {} |", total.map(|count| count.to_string()).join(" | "));
    let solves: usize = total.iter().sum();
    assert!(solves >= 5000 && 1000 * total[2] <= solves && 50 * total[3] <= solves);
}
