//! No point lies above an earlier one, however large f was at the start.

use crate::kit::problem::Problem;
use crate::kit::trial::Mode;
use crate::support::{ALL, Case, check};

fn wall_and_well(start: f64) -> Case {
    let problem = Problem::new(&[start], |x| (-x[0]).exp() - 3.0 * (-(x[0] - 2.0).square()).exp());
    Case::new(start, problem)
}

#[test]
fn a_well_at_the_foot_of_a_wall_is_kept() {
    check([wall_and_well(-45.0)], &[Mode::Gradient], |end| end.succeeds() && end.f <= -2.25);
}

/// A run may step over the well, and then ends on the plain beyond it.
#[test]
fn no_start_on_the_wall_leads_to_a_climb() {
    let starts = (0..20).map(|k| -10.0 - 4.7 * f64::from(k));
    check(starts.map(wall_and_well), ALL, |end| end.f <= 1e-6);
}
