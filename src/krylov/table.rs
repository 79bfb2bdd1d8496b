//! The iteration table, in trlib 0.4's columns. Printing never changes what a solve does.

use super::Engine;
use super::subproblem::Target;
use super::workspace::{Array, Scalar, Word};
use crate::log::Part::{Count, Number, Text};
use crate::tridiagonal::leftmost::{Hint, leftmost};

/// The heading is repeated after this many rows, as in trlib 0.4.
const PAGE: usize = 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum LogRow {
    CgInterior,
    CgBoundary,
    Lanczos,
    NewRadius,
    NewGradient,
    Breakdown,
}

impl LogRow {
    fn label(self) -> &'static str {
        ["  cg_i", "  cg_b", "   lcz", "   hot", " hot_g", "  cg_h"][self as usize]
    }

    /// The number of numeric columns.
    fn width(self) -> usize {
        [8, 8, 6, 6, 6, 4][self as usize]
    }

    fn heading(self, unicode: bool) -> [&'static str; 5] {
        let pick = |ascii, wide| if unicode && self != Self::Breakdown { wide } else { ascii };
        let residual = match self {
            Self::CgInterior => pick("  ||g+||_M^-1 ", "   ‖g₊‖_M⁻¹   "),
            Self::Breakdown => " ||g(lam)||_iM",
            _ => pick("gam(i+1)|h(i)|", "   γᵢ₊₁|hᵢ|   "),
        };
        let wide = |width, text| if self.width() >= width { text } else { "" };
        [
            " iter inewton type    objective  ",
            residual,
            pick("   leftmost        lam      ", "   leftmost         λ       "),
            wide(6, pick("    gamma         delta     ", "      γ             δ       ")),
            wide(8, pick("    alpha          beta     ", "      α             β       ")),
        ]
    }
}

impl Engine<'_> {
    #[cold]
    pub(super) fn print_interior_row(&mut self, residual: f64) {
        self.print_row(LogRow::CgInterior, 0, [self.ws[Scalar::Objective], residual, 0.0]);
    }

    /// Solves on the side, as the step itself may not need to.
    #[cold]
    pub(super) fn print_solved_row(&mut self, row: LogRow) {
        if let Some((solution, residual)) = self.solve_aside() {
            self.print_row(row, solution.steps, [solution.objective, residual, solution.lambda]);
        }
    }

    #[inline]
    pub(super) fn print_stored_row(&mut self, row: LogRow, residual: f64) {
        if self.log.is_on() {
            let values = [self.ws[Scalar::Objective], residual, self.ws[Scalar::Lambda]];
            self.print_row(row, self.ws[Word::NewtonSteps] as usize, values);
        }
    }

    #[cold]
    fn print_row(&mut self, row: LogRow, steps: usize, [objective, residual, lambda]: [f64; 3]) {
        let i = self.ws.step();
        self.print_heading(row);
        let is_cg = row.width() == 8;
        let gamma = match i.checked_sub(1) {
            Some(above) => self.ws[(Array::Gamma, above)],
            None if is_cg => -self.ws[(Array::NegativeGradient, 0)],
            None => self.ws[(Array::NegativeGradient, 0)],
        };
        let [alpha, beta] =
            [Array::Alpha, Array::Beta].map(|a| if is_cg { self.ws[(a, i)] } else { 0.0 });
        let theta = if lambda == 0.0 { 0.0 } else { self.negative_leftmost() };
        let numbers =
            [objective, residual, theta, lambda, gamma, self.ws[(Array::Delta, i)], alpha, beta];
        let mut parts = [Count(i); 11];
        (parts[1], parts[2]) = (Count(steps), Text(row.label()));
        parts[3..].copy_from_slice(&numbers.map(Number));
        self.log.line(&parts[..3 + row.width()]);
    }

    /// T's smallest eigenvalue if it is negative, else 0.
    fn negative_leftmost(&mut self) -> f64 {
        let matrix = self.pose(self.ws.order(), Target::Spare).matrix;
        leftmost(matrix, Hint::None).value.min(0.0)
    }

    fn print_heading(&mut self, row: LogRow) {
        let i = self.ws.step();
        let since = i.wrapping_sub(self.ws[Word::HeadingStep] as usize);
        let same_kind = self.ws[Word::HeadingKind] == row as _;
        if !(same_kind && (1..PAGE).contains(&since)) {
            self.log.line(&row.heading(self.log.unicode()).map(Text));
            self.ws.set_count(Word::HeadingStep, i);
            self.ws[Word::HeadingKind] = row as _;
        }
    }
}
