//! The iteration table.

use super::report::Report;
use std::io::Write;

/// Takes the table's text, a line at a time.
pub type Print<'a> = dyn FnMut(&str) + 'a;

const HEADING: &str = "  iter                  f  |gradient|      radius       ratio  products";
/// The last column, which only a run with bounds has.
const ACTIVE_HEADING: &str = "  active";
/// Room for a line with the longest counts. It is on the stack, as memory may be short.
const LONGEST_LINE: usize = 128;

/// Prints an iterate's line, after the heading if it is the first.
pub fn print_row(report: &Report, bounded: bool, print: &mut Print) {
    if report.iterations == 0 {
        print_line(print, |line| {
            write!(line, "{HEADING}{}", if bounded { ACTIVE_HEADING } else { "" })
        });
    }
    print_line(print, |line| {
        write!(line, "{:6}", report.iterations)?;
        write_number(line, report.value, 19, 10)?;
        for number in [report.gradient_norm, report.radius, report.ratio] {
            write_number(line, number, 12, 3)?;
        }
        write!(line, "{:10}", report.hessian_products)?;
        if bounded { write!(line, "{:8}", report.active_bounds) } else { Ok(()) }
    });
}

type Written = std::io::Result<()>;

fn print_line(print: &mut Print, fill: impl FnOnce(&mut &mut [u8]) -> Written) {
    let mut room = [0; LONGEST_LINE];
    print(text(&mut room, |line| fill(line).and_then(|()| writeln!(line))));
}

/// What `fill` writes, as far as it fits.
fn text(room: &mut [u8], fill: impl FnOnce(&mut &mut [u8]) -> Written) -> &str {
    let mut rest = &mut *room;
    let _ = fill(&mut rest);
    let unused = rest.len();
    std::str::from_utf8(&room[..room.len() - unused]).unwrap_or_default()
}

/// Writes as C's `%e` does, whose exponents keep a column aligned.
fn write_number(line: &mut &mut [u8], number: f64, width: usize, digits: usize) -> Written {
    let mut room = [0; 32];
    let plain = text(&mut room, |text| write!(text, "{number:.digits$e}"));
    let Some((mantissa, exponent)) = plain.split_once('e') else {
        return write!(line, "{:>width$}", if number.is_nan() { "nan" } else { plain });
    };
    let exponent: i32 = exponent.parse().unwrap_or_default();
    let width = width - if exponent.abs() < 100 { 4 } else { 5 };
    write!(line, "{mantissa:>width$}e{exponent:+03}")
}

pub fn to_stdout(line: &str) {
    // A closed pipe is no reason to give up the run.
    let _ = std::io::stdout().write_all(line.as_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_is_what_printf_would_give() {
        let report = Report {
            iterations: 3,
            value: -24.2,
            gradient_norm: 1e-170,
            radius: f64::INFINITY,
            ratio: f64::NAN,
            hessian_products: 12,
            ..Report::default()
        };
        let mut printed = String::new();
        print_row(&report, true, &mut |line| printed += line);
        let expected =
            "     3  -2.4200000000e+01  1.000e-170         inf         nan        12       0\n";
        assert_eq!(printed, expected);
    }
}
