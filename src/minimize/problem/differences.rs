//! The gradient from values of f alone, by differences of second order that stay within the bounds.
//!
//! Each variable keeps a spacing h of its own, since its units are unknown. If f bends by b over h,
//! the slope's error hides a fall of noise²/b by rounding, and of about b²/(36·range) by truncation.
//! So h is corrected until b lies between the noise and the range. That needs no units.

use super::halt::Fallible;
use super::noise::Noise;
use super::scatter::Ruler;
use crate::solver::Error;
use crate::solver::arithmetic::power_of_two;

/// The least bend in units of the noise is a tenth of ∛(range/noise), within these limits.
const CLEARANCE: [f64; 2] = [10.0, 1e3];
/// No spacing is less than so many ulps.
const ULPS: f64 = 64.0;
/// A correction aims at so many times the least bend.
const AIM: f64 = 10.0;
/// It changes the spacing by at most this factor, and a difference gets so many of them.
const LARGEST_CORRECTION: f64 = 1024.0;
const MOST_CORRECTIONS: usize = 8;
/// A variable is seen to matter if f changes by its own size over so many of the variable's.
const LARGEST_UNIT: f64 = 1e12;
/// Noise is measured with this share of a spacing that it seems to have spoilt.
const FINER: f64 = 1.0 / 16.0;

/// One variable, at the point where the gradient is wanted.
pub struct Variable<'a> {
    pub x: f64,
    pub range: [f64; 2],
    /// How far it may move.
    pub farthest: f64,
    /// f, with this variable at another place.
    pub value_at: &'a mut dyn FnMut(f64) -> Fallible<f64>,
}

/// What three values of f along one variable show.
#[derive(Clone, Copy)]
struct Parabola {
    spacing: f64,
    slope: f64,
    /// The size of the second difference.
    bend: f64,
    /// The larger of the two changes in f.
    change: f64,
}

pub struct Spacings {
    /// 0 for a variable that has none yet.
    spacings: Vec<f64>,
    first_value: Option<f64>,
}

impl Spacings {
    pub fn new(n: usize) -> Result<Self, Error> {
        let mut spacings = Vec::new();
        spacings.try_reserve_exact(n).map_err(|_| Error::OutOfMemory)?;
        spacings.resize(n, 0.0);
        Ok(Self { spacings, first_value: None })
    }

    /// The derivative by the variable with this index, at a point where f has this value.
    pub fn derivative(
        &mut self,
        index: usize,
        mut variable: Variable,
        value: f64,
        noise: &mut Noise,
    ) -> Fallible<f64> {
        let Variable { x, range: [lower, upper], farthest, .. } = variable;
        let (size, epsilon) = (x.abs().max(1.0), noise.epsilon());
        let longest = 0.5 * (upper - x).max(x - lower).min(farthest);
        let shortest = (ULPS * epsilon * x.abs()).max(f64::MIN_POSITIVE).min(longest);
        let fall = *self.first_value.get_or_insert(value) - value;
        let range = if fall == 0.0 { value.abs() } else { fall.min(value.abs()) };
        let kept = &mut self.spacings[index];
        let mut wish = if *kept > 0.0 { *kept } else { epsilon.cbrt() * size };
        let (mut last, mut has_shrunk): (Option<Parabola>, _) = (None, false);
        for _ in 0..=MOST_CORRECTIONS {
            // A power of two moves x exactly, even if the caller rounds it to single precision.
            let spacing = power_of_two(wish.max(shortest)).min(longest);
            if last.is_some_and(|last| last.spacing == spacing) {
                break;
            }
            let found = variable.parabola(value, spacing)?;
            let is_spoilt = last.is_some_and(|wider| found.is_spoilt(&wider, noise.guess(value)));
            if is_spoilt && !noise.is_measured(value) {
                variable.measure_noise(
                    value,
                    [epsilon * x.abs(), FINER * spacing, longest.min(size.max(spacing))],
                    noise,
                )?;
                has_shrunk = false;
            }
            let noise = noise.guess(value).max(noise.presumed(found.change));
            let mut factor = found.correction(noise, range);
            if found.change == 0.0 {
                // The variable may have no effect at all, so the search must not go arbitrarily far.
                let visible = LARGEST_UNIT * (noise / value.abs()).min(f32::EPSILON.into());
                factor = factor.min(size * visible.max(1.0) / spacing).max(1.0);
            } else if found.slope.is_finite() {
                *kept = spacing;
            }
            if found.slope.is_finite() || last.is_none_or(|last| last.spacing > spacing) {
                last = Some(found);
            }
            if factor == 1.0 || (factor > 1.0 && has_shrunk && !is_spoilt) {
                break;
            }
            has_shrunk |= factor < 1.0;
            wish = factor * spacing;
        }
        Ok(last.map_or(f64::NAN, |last| last.slope))
    }
}

impl Variable<'_> {
    /// The sign of the way in which there is more room.
    fn inwards(&self) -> f64 {
        if self.range[1] - self.x >= self.x - self.range[0] { 1.0 } else { -1.0 }
    }

    /// The step that an offset really makes, and the change in f.
    fn visit(&mut self, value: f64, offset: f64) -> Fallible<[f64; 2]> {
        let place = (self.x + offset).clamp(self.range[0], self.range[1]);
        Ok([place - self.x, if place == self.x { 0.0 } else { (self.value_at)(place)? - value }])
    }

    /// Takes a point on each side of x if both fit, and otherwise two on the roomier side.
    fn parabola(&mut self, value: f64, spacing: f64) -> Fallible<Parabola> {
        let fits = self.range[0] <= self.x - spacing && self.x + spacing <= self.range[1];
        let near = self.inwards() * spacing;
        let [a, change_a] = self.visit(value, near)?;
        let [b, change_b] = self.visit(value, if fits { -near } else { 2.0 * near })?;
        let change = change_a.abs().max(change_b.abs());
        if a == 0.0 || a == b {
            // A range of one ulp has room for one step only, and a fixed variable for none.
            let slope = if b == 0.0 { 0.0 } else { change_b / b };
            return Ok(Parabola { spacing, slope, bend: 0.0, change });
        }
        let half_bend = (change_b * (a / b) - change_a) * (a / (b - a));
        Ok(Parabola {
            spacing,
            slope: (change_a - half_bend) / a,
            bend: 2.0 * half_bend.abs(),
            change,
        })
    }

    fn measure_noise(
        &mut self,
        value: f64,
        [ulp, spacing, farthest]: [f64; 3],
        noise: &mut Noise,
    ) -> Fallible<()> {
        let inwards = self.inwards();
        let change = &mut |distance| Ok(self.visit(value, inwards * distance)?[1]);
        noise
            .measure(value, &mut Ruler { change, model: [f64::NAN; 2], ulp, spacing, farthest })
            .map(drop)
    }
}

impl Parabola {
    /// The factor by which the spacing should change, which is 1 if it is good.
    fn correction(&self, noise: f64, range: f64) -> f64 {
        let balanced = 0.1 * (range / noise).cbrt();
        let clearance =
            if balanced > CLEARANCE[0] { balanced.min(CLEARANCE[1]) } else { CLEARANCE[0] };
        let least = clearance * noise;
        let for_bend = (AIM * least / self.bend).sqrt();
        if !self.slope.is_finite() {
            1.0 / LARGEST_CORRECTION
        } else if self.change == 0.0 {
            LARGEST_CORRECTION
        } else if self.bend > least * (AIM * clearance).min(CLEARANCE[1]) {
            for_bend.max(1.0 / LARGEST_CORRECTION)
        } else if self.bend < least && self.change < AIM * clearance * least {
            // Along a variable that is nearly linear, it is enough that the slope is clear.
            for_bend.min(AIM * AIM * clearance * least / self.change).min(LARGEST_CORRECTION)
        } else {
            1.0
        }
    }

    /// Whether this bend is not the one that a wider parabola predicts, as when it is mere noise.
    fn is_spoilt(&self, wider: &Self, noise: f64) -> bool {
        let expected = wider.bend * (self.spacing / wider.spacing).powi(2);
        let is_lost = self.bend == 0.0 && expected > noise;
        self.spacing < wider.spacing && (is_lost || self.bend > 4.0 * (expected + noise))
    }
}
