//! A step, and what came of it.

/// A step s, and what its model says of it.
#[derive(Clone, Copy)]
pub struct Step {
    /// The predicted decrease.
    pub decrease: f64,
    /// ⟨g,s⟩.
    pub slope: f64,
    /// ‖s‖ in the norm of its model, before the box bent it.
    pub length: f64,
    /// Its Euclidean length.
    pub distance: f64,
    /// Whether the radius, or a rejection, has kept it short of the model's minimum.
    pub is_held_back: bool,
}

#[derive(Clone, Copy)]
pub struct Verdict {
    pub step: Step,
    /// The actual decrease over the predicted one, or NaN.
    pub ratio: f64,
    pub is_accepted: bool,
    /// Whether f is level over the step, up to its noise.
    pub is_level: bool,
    /// What is not finite at the trial point.
    pub obstacle: Option<&'static str>,
}

impl Verdict {
    /// The rejection of a step that has no ratio.
    pub fn refusal(step: Step, obstacle: Option<&'static str>) -> Self {
        Self { step, ratio: f64::NAN, is_accepted: false, is_level: false, obstacle }
    }

    /// The share of the step that minimises the parabola with f's slope at x and f's values at both
    /// ends.
    pub fn parabola_minimum(&self) -> f64 {
        0.5 * self.step.slope / (self.step.slope + self.ratio * self.step.decrease)
    }
}
