//! Real roots of a monic quadratic, as for the multiple of the eigenvector in the paper's section 3.5.

use super::EPS;
use super::scale::Scale;

/// Rounding both coefficients moves p² − q by up to 1.5εp². This leaves room for a second rounding.
const DOUBLE_ROOT: f64 = 4.0 * EPS;

/// The roots t₁ ≤ t₂ of t² + linear·t + constant, if they are real or within rounding of it.
pub fn roots(constant: f64, linear: f64) -> Option<(f64, f64)> {
    let half = -0.5 * linear;
    let scale = Scale::to_unit(half.abs().max(constant.abs().sqrt()));
    let (p, q) = (scale.apply(half), scale.apply(scale.apply(constant)));
    if (0.0..=DOUBLE_ROOT * q).contains(&(q - p * p)) {
        return Some((half, half));
    }
    // The fused product keeps the discriminant's digits near a double root.
    let discriminant = p.mul_add(p, -q);
    (discriminant >= 0.0).then(|| {
        let far = scale.undo(p + discriminant.sqrt().copysign(p));
        let near = if far == 0.0 { 0.0 } else { constant / far };
        (far.min(near), far.max(near))
    })
}

/// The t that brings x + t·v to unit length, for a unit v with ⟨x,v⟩ = `along` and
/// 1 − ‖x‖² = `room`. Of the two, the one of smaller magnitude: it has the lower objective.
pub fn to_boundary(along: f64, room: f64) -> f64 {
    let room = room.max(f64::MIN_POSITIVE);
    room / (along + (along * along + room).sqrt().copysign(along))
}
