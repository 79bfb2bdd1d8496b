//! Any matrix, through every tridiagonal export.
//!
//! Input that is not finite must be refused. Input in a range where no square overflows must be
//! solved, which the optimality conditions certify.

#![no_main]

use trlib_fuzz::matrix::{ACCURACY, Case, moderate};
use trlib_fuzz::{Guarded, Input, Int, NULL, OFF, call, norm};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = &mut Input(bytes);
    let case = Case::new(input);
    if std::env::var_os("TRLIB_SHOW_CASE").is_some() {
        eprintln!("{case:?}");
    }
    minimise(&case, input);
    eigenpair(&case, input);
    regularize(&case, input);
});

fn array(len: usize) -> Guarded<f64> {
    Guarded::new(len, -7.7e77)
}

fn minimise(case: &Case, input: &mut Input) {
    let (n, radius, equality) = (case.diag.len(), input.number(), input.below(2) as Int);
    let seams = (1..n).filter(|&j| case.off[j - 1] == 0.0 && input.byte() < 200);
    let mut blocks: Vec<_> = [0].into_iter().chain(seams).chain([n]).map(|j| j as Int).collect();
    let (n0, count, disordered) = (blocks[1] as usize, blocks.len() - 1, input.byte() == 255);
    if disordered {
        blocks.swap(count - 1, count);
    }
    let (mut warm, mut dummy) = (input.below(2) as Int, OFF);
    let (mut lam0, mut lambda, mut objective) = (input.number(), 0f64, 0f64);
    let mut arrays = [count, n0, n0 - 1, n, n - 1, n0, n, 4 * n].map(array);
    let [leftmost, d0, l0, d, l, h0, h, work] = arrays.each_mut().map(Guarded::pointer);
    let dummy = &raw mut dummy;
    let status = call!(trlib_tri_factor_min;
        count as Int, blocks.as_ptr(), case.diag.as_ptr(), case.off.as_ptr(), case.b.as_ptr(),
        radius, 100 as Int, 0f64, 0f64, warm, equality, &raw mut warm, &raw mut lam0, dummy,
        &raw mut lambda, dummy, dummy, leftmost, dummy, d0, l0, dummy, d, l, h0, h, NULL, work,
        input.below(2) as Int, OFF, OFF, NULL, NULL, NULL, &raw mut objective, dummy, dummy,
    );
    if disordered || !case.all(|x| x.is_finite()) || radius.is_nan() || radius < 0.0 {
        return assert_eq!(status, -2);
    }
    let h = arrays[6].values();
    assert!(status >= 0 || radius == f64::INFINITY, "{:?}", (status, radius, equality));
    assert!(
        status < 0 || norm(h) <= radius * (1.0 + ACCURACY) + 1e-300,
        "{:?}",
        (status, radius, equality, &h)
    );
    if case.all(moderate) && moderate(&radius) && radius > 0.0 {
        let tight = norm(h) >= radius * (1.0 - ACCURACY) && (equality != 0 || lambda >= 0.0);
        assert!(
            if status == 1 { lambda == 0.0 && equality == 0 } else { tight },
            "{:?}",
            (status, radius, equality, lambda, &h)
        );
        assert!(case.is_solved(lambda, h), "{:?}", (status, radius, equality, lambda, &h));
    }
}

fn eigenpair(case: &Case, input: &mut Input) {
    let (n, diag, off) = (case.diag.len(), case.diag.as_ptr(), case.off.as_ptr());
    let (mut theta, mut steps, mut dummy) = (0f64, OFF, 0f64);
    let status = call!(trlib_leftmost_irreducible;
        n as Int, diag, off, input.below(5) as Int, input.number(), 500 as Int, 0f64,
        OFF, OFF, NULL, NULL, NULL, &raw mut theta, &raw mut steps,
    );
    assert_eq!(status == 0, case.diag.iter().chain(&case.off).all(|x| x.is_finite()));
    let mut arrays = [n, n - 1, n].map(array);
    let [d, l, v] = arrays.each_mut().map(Guarded::pointer);
    let status = call!(trlib_eigen_inverse;
        n as Int, diag, off, theta, 10 as Int, 0f64, NULL, d, l, v,
        OFF, OFF, NULL, NULL, NULL, &raw mut dummy, &raw mut dummy, &raw mut steps,
    );
    if case.all(moderate) {
        let v = arrays[2].values();
        assert!(status == 0 && (norm(v) - 1.0).abs() <= ACCURACY, "status {status}, v {v:?}");
        assert!(case.residual(-theta, v, 0.0) <= ACCURACY * case.size(), "θ {theta:e}, v {v:?}");
        assert!(case.is_semidefinite(-theta), "θ {theta:e} is not the smallest");
    }
}

fn regularize(case: &Case, input: &mut Input) {
    let (n, diag, off, b) =
        (case.diag.len(), case.diag.as_ptr(), case.off.as_ptr(), case.b.as_ptr());
    let (mut h, mut work, mut length) = (array(n), array(6 * n), 0f64);
    let (mut lambda, low, high) = (input.number(), input.number(), input.number());
    let checkable = case.all(moderate) && [lambda, low, high].iter().all(moderate);
    let status = call!(trlib_tri_factor_regularized_umin;
        n as Int, diag, off, b, lambda, h.pointer(), NULL, work.pointer(),
        OFF, OFF, OFF, NULL, NULL, NULL, &raw mut length, NULL,
    );
    assert!(status == -2 || status == 1 && (!checkable || case.is_solved(lambda, h.values())));
    let status = call!(trlib_tri_factor_get_regularization;
        n as Int, diag, off, b, &raw mut lambda, 0.5 * (low + high), low, high, h.pointer(), NULL,
        work.pointer(), OFF, OFF, OFF, NULL, NULL, NULL, &raw mut length, NULL,
    );
    if checkable && 0.0 < low && 1.001 * low < high && norm(&case.b) > 0.0 {
        assert!(
            status == 1 && (low..=high).contains(&(lambda / length)),
            "{:?}",
            (status, lambda, low, high, length)
        );
        assert!(
            case.is_solved(lambda, h.values())
                && (norm(h.values()) / length - 1.0).abs() <= ACCURACY,
            "{:?}",
            (lambda, low, high, length, h.values())
        );
    }
    let status = call!(trlib_tri_factor_regularize_posdef; n as Int, diag, off, 1e-12f64, 10f64, h.pointer());
    if case.all(moderate) {
        let diag = case.diag.iter().zip(h.values()).map(|(delta, shift)| delta + *shift).collect();
        let shifted = Case { diag, off: case.off.clone(), b: Vec::new() };
        assert!(status == 0 && shifted.is_definite(0.0), "{:?}", shifted.diag);
    }
}
