//! Real roots of a monic quadratic.

use super::scale::Scale;

/// The roots t₁ ≤ t₂ of t² + linear·t + constant, if they are real.
pub fn roots(constant: f64, linear: f64) -> Option<(f64, f64)> {
    let half = -0.5 * linear;
    let scale = Scale::to_unit(half.abs().max(constant.abs().sqrt()));
    let (p, q) = (scale.apply(half), scale.apply(scale.apply(constant)));
    // The fused product keeps the discriminant's sign exact near a double root.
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
