//! The first two calls: reset, fix the tolerances (the paper's section 4.8 and Table 1), and sort
//! out a zero gradient.

use super::workspace::{Array, EngineState, Extra, Flag, Scalar, Word};
use super::{Action, Engine, Explore, Reply, Status, Tolerance, all_finite};

/// The loosest relative tolerance that a rule gives. This and the next are from Table 1.
const RULE_CEILING: f64 = 0.5;
/// The tightest that the boundary rules −3 and −4 give.
const RULE_FLOOR: f64 = 1e-6;

impl Engine<'_> {
    pub(super) fn start(&mut self) -> Reply {
        self.ws.reset();
        self.ws[Word::Definite] = 1;
        self.ws[Word::CgIterate] = (!self.options.equality).into();
        self.ws[(Array::H, 0)] = 0.0;
        self.clear_cg_coefficients();
        self.request(EngineState::Initialised, Action::Initialise, [0.0; 3])
    }

    pub(super) fn first_products(&mut self) -> Reply {
        let (gg, vg) = (self.dots.gg, self.dots.vg);
        if let Err(invalid) = all_finite(&[("v_dot_g", vg)]) {
            return self.reject(invalid);
        }
        if vg < 0.0 || (vg == 0.0 && gg > 0.0) {
            return self.halt(Status::PreconditionerIndefinite);
        }
        let gamma = vg.sqrt();
        let ws = &mut self.ws;
        ws[Scalar::InteriorToleranceSquared] = self.options.interior.resolve(gamma).powi(2);
        ws[Scalar::BoundaryTolerance] = self.options.boundary.resolve_on_boundary(gamma);
        (ws[(Array::NegativeGradient, 0)], ws[(Array::Delta, 0)]) = (-gamma, 0.0);
        (ws[Scalar::Vg], ws[Scalar::PMp], ws[Scalar::Norm]) = (vg, vg, gamma);
        (ws[Extra::GradientNorm], ws[Scalar::FLATTEST]) = (gamma, f64::INFINITY);
        ws[(Array::Gg, 0)] = gg;

        if vg == 0.0 {
            return self.zero_gradient();
        }
        self.start_rayleigh(self.dots.php / vg);
        self.cg_any_step()
    }

    pub(super) fn start_rayleigh(&mut self, quotient: f64) {
        if quotient.is_finite() {
            (self.ws[Scalar::RayleighMax], self.ws[Scalar::RayleighMin]) = (quotient, quotient);
        }
    }

    /// The first Krylov space is empty, and s = 0 is stationary.
    #[cold]
    fn zero_gradient(&mut self) -> Reply {
        if self.options.radius < 0.0 {
            self.log.invalid("radius", "is negative");
            return self.halt(Status::SubproblemFailed);
        }
        let status = match self.options.explore {
            Explore::Never => Status::Exhausted,
            _ if self.options.radius == 0.0 => Status::Hard,
            Explore::UntilConverged if !self.options.equality => Status::Hard,
            _ if self.ws.columns() == 1 => Status::IterationLimit,
            _ => return self.clear_first_column(),
        };
        self.halt(status)
    }

    /// INIT has left 0/0 in q₀. A CG gradient update with zero coefficients overwrites it.
    fn clear_first_column(&mut self) -> Reply {
        self.ws.set_flag(Flag::ZeroGradient, true);
        self.ws[Word::CgIterate] = 1;
        self.ws.complete_row();
        self.close_block();
        self.request(EngineState::GradientCleared, Action::UpdateGradient, [0.0; 3])
    }
}

impl Tolerance {
    /// max(absolute, η·γ₀). Rule −1 makes η = √γ₀ and rule −2 makes η = γ₀.
    fn resolve(self, gamma: f64) -> f64 {
        let eta = match self.relative {
            -1.0 => gamma.sqrt().min(RULE_CEILING),
            -2.0 => gamma.min(RULE_CEILING),
            eta => eta.max(0.0),
        };
        self.absolute.max(eta * gamma)
    }

    /// Rules −3 and −4 are −1 and −2 with a floor.
    fn resolve_on_boundary(self, gamma: f64) -> f64 {
        if self.relative > -3.0 || self.relative.is_nan() {
            return self.resolve(gamma);
        }
        Self { relative: self.relative + 2.0, ..self }.resolve(gamma).max(RULE_FLOOR * gamma)
    }
}
