//! The iteration table.

use super::Report;
use std::io::Write;

/// Prints an iterate's line, after the heading if it is the first.
pub type Table = fn(&Report, bounded: bool);

pub const HEADING: &str = "  iter                  f  |gradient|      radius       ratio  products";
/// The last column, which only a run with bounds has.
pub const ACTIVE_HEADING: &str = "  active";

pub fn to_stdout(report: &Report, bounded: bool) {
    let Report { iterations, value, gradient_norm, radius, ratio, hessian_products, .. } = report;
    let mut out = std::io::stdout().lock();
    // A closed pipe is no reason to give up the run.
    if *iterations == 0 {
        let _ = writeln!(out, "{HEADING}{}", if bounded { ACTIVE_HEADING } else { "" });
    }
    let _ = write!(
        out,
        "{iterations:6}{value:19.10e}{gradient_norm:12.3e}{radius:12.3e}{ratio:12.3e}{hessian_products:10}"
    );
    let _ = if bounded { writeln!(out, "{:8}", report.active_bounds) } else { writeln!(out) };
}
