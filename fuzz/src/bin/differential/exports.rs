//! One call of each export below `trlib_krylov_min`, with any scalars and any pointer NULL.

use crate::{ACCURACY, Answer, show};
use trlib_fuzz::matrix::{Case, moderate};
use trlib_fuzz::original::Library;
use trlib_fuzz::{Input, Int, NULL, OFF, call, norm};

pub const ALL: [fn(Library, &mut Input) -> Answer; 7] =
    [minimum, shifted, find_shift, convexify, leftmost, eigenvector, quadratic];

const PREFIX: *const std::ffi::c_char = c"".as_ptr();

/// Outputs and scratch with room to spare, of which at most one is NULL.
struct Arrays<const N: usize>([[f64; 96]; N]);

impl<const N: usize> Arrays<N> {
    /// They start as zeros, which clears the flags among them, and the last as `ones`.
    fn new() -> Self {
        Self(std::array::from_fn(|k| [f64::from(k + 1 == N); 96]))
    }

    fn pointers(&mut self, input: &mut Input) -> [*mut f64; N] {
        let mut pointers = self.0.each_mut().map(|array| array.as_mut_ptr());
        let missing = 255 - usize::from(input.byte());
        show(format_args!("NULL for array {missing} of {N}"));
        if missing < N {
            pointers[missing] = NULL.cast();
        }
        pointers
    }
}

/// A matrix with entries whose squares fit, and some scalars that are anything at all.
fn pose<const N: usize>(name: &str, input: &mut Input) -> (Case, [f64; N], Int) {
    let mut case = Case::new(input);
    let entries = case.diag.iter_mut().chain(&mut case.off).chain(&mut case.b);
    entries.filter(|x| x.is_finite() && !moderate(x)).for_each(|x| *x = 1.0);
    let (scalars, itmax) = ([(); N].map(|()| input.number()), [100, 1, 0, -1][input.below(4)]);
    show(format_args!("{name}: {case:?}, {scalars:?}, itmax {itmax}"));
    (case, scalars, itmax)
}

fn is_finite(case: &Case) -> bool {
    case.all(|x| x.is_finite())
}

fn minimum(library: Library, input: &mut Input) -> Answer {
    let (case, [radius, tol_rel, tol_tiny], itmax) = pose("tri_factor_min", input);
    let (n, mut arrays) = (case.diag.len(), Arrays::<20>::new());
    let (blocks, equality) = ([0, 1 + input.below(n) as Int, n as Int], input.below(2) as Int);
    let count =
        if (blocks[1] as usize) < n && case.off[blocks[1] as usize - 1] == 0.0 { 2 } else { 1 };
    let blocks = if count == 2 { blocks } else { [0, n as Int, 0] };
    let [sol, lam, p @ .., ones] = arrays.pointers(input);
    let status = call!(library => trlib_tri_factor_min;
        count as Int, blocks.as_ptr(), case.diag.as_ptr(), case.off.as_ptr(), case.b.as_ptr(), radius,
        itmax, tol_rel, tol_tiny, OFF, equality, p[0], p[1], p[2], lam, p[3], p[4], p[5], p[6], p[7],
        p[8], p[9], p[10], p[11], p[12], sol, ones, p[13], input.below(2) as Int, OFF, OFF, PREFIX,
        NULL, NULL, p[14], p[15], p[16],
    );
    let (h, lambda) = (&arrays.0[0][..n], arrays.0[1][0]);
    Answer::of(status < 0, is_finite(&case) && radius >= 0.0, || {
        let tight = (norm(h) / radius - 1.0).abs() <= ACCURACY && (equality != 0 || lambda >= 0.0);
        let inside = lambda == 0.0 && norm(h) <= radius && equality == 0;
        (tight || inside) && solves(&case, lambda, h)
    })
}

/// Whether h solves the system, and is not just long enough to hide b in its rounding.
fn solves(case: &Case, lambda: f64, h: &[f64]) -> bool {
    case.is_solved_to(ACCURACY, lambda, h)
        && case.residual(lambda, h, 1.0) <= ACCURACY * norm(&case.b)
        && case.is_definite(lambda - ACCURACY * case.size())
}

fn shifted(library: Library, input: &mut Input) -> Answer {
    let (case, [lambda], _) = pose("regularized_umin", input);
    let (n, mut arrays) = (case.diag.len(), Arrays::<5>::new());
    let [sol, length, fwork, sub_fail, ones] = arrays.pointers(input);
    let status = call!(library => trlib_tri_factor_regularized_umin;
        n as Int, case.diag.as_ptr(), case.off.as_ptr(), case.b.as_ptr(), lambda, sol, ones, fwork,
        input.below(2) as Int, OFF, OFF, PREFIX, NULL, NULL, length, sub_fail,
    );
    Answer::of(status < 0, is_finite(&case) && case.is_definite(lambda), || {
        solves(&case, lambda, &arrays.0[0][..n])
    })
}

fn find_shift(library: Library, input: &mut Input) -> Answer {
    let (case, [guess, aim, low, high], _) = pose("get_regularization", input);
    let (n, mut arrays) = (case.diag.len(), Arrays::<6>::new());
    arrays.0[1][0] = guess;
    let [sol, lam, length, fwork, sub_fail, ones] = arrays.pointers(input);
    let status = call!(library => trlib_tri_factor_get_regularization;
        n as Int, case.diag.as_ptr(), case.off.as_ptr(), case.b.as_ptr(), lam, aim, low, high, sol,
        ones, fwork, input.below(2) as Int, OFF, OFF, PREFIX, NULL, NULL, length, sub_fail,
    );
    let (h, lambda) = (&arrays.0[0][..n], arrays.0[1][0]);
    show(format_args!("status {status}, shift {lambda:e}, h {h:?}"));
    Answer::of(status < 0, is_finite(&case) && low <= high, || {
        let ratio = lambda / norm(h);
        status == 1
            && ratio.is_finite()
            && (low..=high).contains(&ratio)
            && solves(&case, lambda, h)
    })
}

fn convexify(library: Library, input: &mut Input) -> Answer {
    let (mut case, [tolerance, margin], _) = pose("regularize_posdef", input);
    let mut arrays = Arrays::<1>::new();
    let status = call!(library => trlib_tri_factor_regularize_posdef;
        case.diag.len() as Int, case.diag.as_ptr(), case.off.as_ptr(), tolerance, margin,
        arrays.pointers(input)[0],
    );
    case.diag.iter_mut().zip(arrays.0[0]).for_each(|(delta, shift)| *delta += shift);
    Answer::of(status < 0, case.size().is_finite(), || {
        case.size().is_finite() && case.is_definite(0.0)
    })
}

fn is_leftmost(case: &Case, theta: f64) -> bool {
    let slack = ACCURACY * case.size();
    slack.is_finite() && case.is_definite(slack - theta) && !case.is_definite(-slack - theta)
}

fn leftmost(library: Library, input: &mut Input) -> Answer {
    let (mut case, [minor, tolerance], itmax) = pose("leftmost", input);
    let (n, warm, mut arrays) = (case.diag.len(), input.below(7) as Int - 1, Arrays::<2>::new());
    let ([value, index], start) = (arrays.pointers(input), input.below(2 * n));
    let (diag, off) = (case.diag.as_ptr(), case.off.as_ptr());
    show(format_args!("warm {warm}, start {start}"));
    let status = if start < n {
        let blocks = [start as Int, n as Int];
        let status = call!(library => trlib_leftmost;
            1 as Int, blocks.as_ptr(), diag, off, warm, minor, itmax, tolerance,
            OFF, OFF, PREFIX, NULL, NULL, index, value,
        );
        (case.diag, case.off) = (case.diag.split_off(start), case.off.split_off(start));
        status
    } else {
        call!(library => trlib_leftmost_irreducible;
            n as Int, diag, off, warm, minor, itmax, tolerance,
            OFF, OFF, PREFIX, NULL, NULL, value, index,
        )
    };
    Answer::of(status < 0, case.size().is_finite(), || is_leftmost(&case, arrays.0[0][0]))
}

/// Within the caller's tolerance or rounding, by Sturm counts on both sides.
fn is_eigenvalue(case: &Case, theta: f64, tolerance: f64) -> bool {
    let below = |bound: f64| {
        let (mut pivot, rows) = (1.0, case.diag.iter().zip([&0.0].into_iter().chain(&case.off)));
        rows.filter(|&(delta, gamma)| {
            pivot = delta - bound - gamma * (gamma / pivot);
            pivot < 0.0
        })
        .count()
    };
    let slack = tolerance.max(f64::EPSILON * case.size()).min(ACCURACY * case.size());
    below(theta - slack) != below(theta + slack)
}

fn eigenvector(library: Library, input: &mut Input) -> Answer {
    let (case, [mut theta, tolerance], itmax) = pose("eigen_inverse", input);
    if input.byte() < 200 {
        // Near the smallest eigenvalue, as callers have it.
        let (mut value, mut steps) = (0f64, OFF);
        call!(trlib_leftmost_irreducible;
            case.diag.len() as Int, case.diag.as_ptr(), case.off.as_ptr(), OFF, 0f64, 100 as Int,
            0f64, OFF, OFF, NULL, NULL, NULL, &raw mut value, &raw mut steps,
        );
        theta = value + 1e-13 * (theta - 1.0);
    }
    let (n, mut arrays) = (case.diag.len(), Arrays::<7>::new());
    let [v, pivots, lower, lam_pert, pert, steps, ones] = arrays.pointers(input);
    let status = call!(library => trlib_eigen_inverse;
        n as Int, case.diag.as_ptr(), case.off.as_ptr(), theta, itmax, tolerance, ones, pivots, lower,
        v, OFF, OFF, PREFIX, NULL, NULL, lam_pert, pert, steps,
    );
    let v = &arrays.0[0][..n];
    Answer::of(status < 0, is_eigenvalue(&case, theta, tolerance), || {
        let is_unit = (norm(v) - 1.0).abs() <= ACCURACY && case.size().is_finite();
        is_unit && case.residual(-theta, v, 0.0) <= ACCURACY * case.size()
    })
}

fn quadratic(library: Library, input: &mut Input) -> Answer {
    let ([constant, linear, tolerance], mut arrays) =
        ([(); 3].map(|()| input.number()), Arrays::<2>::new());
    show(format_args!("quadratic_zero: {constant:e}, {linear:e}, {tolerance:e}"));
    let [t1, t2] = arrays.pointers(input);
    let count = call!(library => trlib_quadratic_zero;
        constant, linear, tolerance, OFF, OFF, PREFIX, NULL, t1, t2,
    );
    Answer::of(count <= 0, linear * linear >= 3.99 * constant, || {
        arrays.0.map(|t| t[0]).iter().all(|t| {
            let size = (t * t).max(constant.abs());
            size.is_normal() && (t * t + linear * t + constant).abs() <= 4.0 * f64::EPSILON * size
        })
    })
}
