//! Truncated iterative solves, as callers use them for preconditioners. They are not linear.

use super::dense::{Matrix, dot, norm, plus, scaled};

/// MINRES of Paige and Saunders, until the residual is `tolerance` times ‖b‖.
pub fn minres(matrix: &Matrix, b: &[f64], tolerance: f64) -> Vec<f64> {
    let zero = vec![0.0; b.len()];
    let [mut x, mut last_v, mut p, mut last_p] = [(); 4].map(|()| zero.clone());
    let (mut next, mut beta, mut residual) = (b.to_vec(), norm(b), norm(b));
    let goal = tolerance * residual;
    // The last two rotations.
    let [(mut c, mut s), mut older] = [(1.0, 0.0); 2];
    for _ in 0..50 * b.len() {
        if residual.abs() <= goal {
            break;
        }
        let v = scaled(1.0 / beta, &next);
        next = plus(&matrix.apply(&v), -beta, &last_v);
        let alpha = dot(&v, &next);
        next = plus(&next, -alpha, &v);
        let [far, turned] = [older.1 * beta, older.0 * beta];
        let [near, diagonal] = [c * turned + s * alpha, c * alpha - s * turned];
        beta = norm(&next);
        let pivot = diagonal.hypot(beta);
        (older, c, s) = ((c, s), diagonal / pivot, beta / pivot);
        let direction = scaled(1.0 / pivot, &plus(&plus(&v, -near, &p), -far, &last_p));
        x = plus(&x, c * residual, &direction);
        residual *= -s;
        (last_v, last_p, p) = (v, p, direction);
    }
    x
}

/// Conjugate gradients, to the same kind of tolerance.
pub fn conjugate_gradients(matrix: &Matrix, b: &[f64], tolerance: f64) -> Vec<f64> {
    let (mut x, mut r, mut p) = (vec![0.0; b.len()], b.to_vec(), b.to_vec());
    for _ in 0..50 * b.len() {
        let square = dot(&r, &r);
        if square.sqrt() <= tolerance * norm(b) {
            break;
        }
        let image = matrix.apply(&p);
        let alpha = square / dot(&p, &image);
        x = plus(&x, alpha, &p);
        r = plus(&r, -alpha, &image);
        p = plus(&r, dot(&r, &r) / square, &p);
    }
    x
}
