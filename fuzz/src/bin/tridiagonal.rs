//! Any matrix, through every tridiagonal export.
//!
//! Input that is not finite must be refused. Input in a range where no square overflows must be
//! solved, which the optimality conditions certify.

#![no_main]

use trlib_fuzz::{Guarded, Input, Int, NULL, OFF, call, norm};

const ACCURACY: f64 = 1e-13;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = &mut Input(bytes);
    let case = Case::new(input);
    if std::env::var_os("TRLIB_SHOW_CASE").is_some() {
        eprintln!("{case:?}");
    }
    case.minimise(input);
    case.eigenpair(input);
    case.regularize(input);
});

#[derive(Debug)]
struct Case {
    diag: Vec<f64>,
    off: Vec<f64>,
    b: Vec<f64>,
}

fn moderate(x: &f64) -> bool {
    *x == 0.0 || (1e-70..1e70).contains(&x.abs())
}

fn array(len: usize) -> Guarded<f64> {
    Guarded::new(len, -7.7e77)
}

impl Case {
    fn new(input: &mut Input) -> Self {
        let n = 1 + input.below(12);
        let [diag, off, b] = [n, n - 1, n].map(|len| (0..len).map(|_| input.number()).collect());
        Self { diag, off, b }
    }

    fn all(&self, test: fn(&f64) -> bool) -> bool {
        self.diag.iter().chain(&self.off).chain(&self.b).all(test)
    }

    fn size(&self) -> f64 {
        norm(&self.diag) + 2.0 * norm(&self.off)
    }

    /// ‖(T+λI)h − weight·b‖.
    fn residual(&self, lambda: f64, h: &[f64], weight: f64) -> f64 {
        let mut r: Vec<_> =
            (0..h.len()).map(|j| (self.diag[j] + lambda) * h[j] - weight * self.b[j]).collect();
        for (j, gamma) in self.off.iter().enumerate() {
            (r[j], r[j + 1]) = (r[j] + gamma * h[j + 1], r[j + 1] + gamma * h[j]);
        }
        norm(&r)
    }

    fn is_solved(&self, lambda: f64, h: &[f64]) -> bool {
        let force = (self.size() + lambda.abs()) * norm(h) + norm(&self.b);
        self.residual(lambda, h, 1.0) <= ACCURACY * force && self.is_semidefinite(lambda)
    }

    fn is_definite(&self, lambda: f64) -> bool {
        let mut pivot = 1.0;
        self.diag.iter().zip([&0.0].into_iter().chain(&self.off)).all(|(delta, gamma)| {
            pivot = delta + lambda - gamma * (gamma / pivot);
            pivot > 0.0
        })
    }

    fn is_semidefinite(&self, lambda: f64) -> bool {
        self.is_definite(lambda + ACCURACY * (self.size() + lambda.abs()) + f64::MIN_POSITIVE)
    }

    fn minimise(&self, input: &mut Input) {
        let (n, radius, equality) = (self.diag.len(), input.number(), input.below(2) as Int);
        let seams = (1..n).filter(|&j| self.off[j - 1] == 0.0 && input.byte() < 200);
        let mut blocks: Vec<_> =
            [0].into_iter().chain(seams).chain([n]).map(|j| j as Int).collect();
        let (n0, count, disordered) = (blocks[1] as usize, blocks.len() - 1, input.byte() == 255);
        if disordered {
            blocks.swap(count - 1, count);
        }
        let (mut warm, mut dummy) = (input.below(2) as Int, OFF);
        let (mut lam0, mut lambda, mut objective) = (input.number(), 0f64, 0f64);
        let mut arrays = [count, n0, n0 - 1, n, n - 1, n0, n, 6 * n].map(array);
        let [leftmost, d0, l0, d, l, h0, h, work] = arrays.each_mut().map(Guarded::pointer);
        let dummy = &raw mut dummy;
        let status = call!(trlib_tri_factor_min;
            count as Int, blocks.as_ptr(), self.diag.as_ptr(), self.off.as_ptr(), self.b.as_ptr(),
            radius, 100 as Int, 0f64, 0f64, warm, equality, &raw mut warm, &raw mut lam0, dummy,
            &raw mut lambda, dummy, dummy, leftmost, dummy, d0, l0, dummy, d, l, h0, h, NULL, work,
            OFF, OFF, OFF, NULL, NULL, NULL, &raw mut objective, dummy, dummy,
        );
        if disordered || !self.all(|x| x.is_finite()) || radius.is_nan() || radius < 0.0 {
            return assert_eq!(status, -2);
        }
        let h = arrays[6].values();
        assert!(status >= 0 || radius == f64::INFINITY, "{:?}", (status, radius, equality));
        assert!(
            status < 0 || norm(h) <= radius * (1.0 + ACCURACY) + 1e-300,
            "{:?}",
            (status, radius, equality, &h)
        );
        if self.all(moderate) && moderate(&radius) && radius > 0.0 {
            let tight = norm(h) >= radius * (1.0 - ACCURACY) && (equality != 0 || lambda >= 0.0);
            assert!(
                if status == 1 { lambda == 0.0 && equality == 0 } else { tight },
                "{:?}",
                (status, radius, equality, lambda, &h)
            );
            assert!(self.is_solved(lambda, h), "{:?}", (status, radius, equality, lambda, &h));
        }
    }

    fn eigenpair(&self, input: &mut Input) {
        let (n, diag, off) = (self.diag.len(), self.diag.as_ptr(), self.off.as_ptr());
        let (mut theta, mut steps, mut dummy) = (0f64, OFF, 0f64);
        let status = call!(trlib_leftmost_irreducible;
            n as Int, diag, off, input.below(5) as Int, input.number(), 500 as Int, 0f64,
            OFF, OFF, NULL, NULL, NULL, &raw mut theta, &raw mut steps,
        );
        assert_eq!(status == 0, self.diag.iter().chain(&self.off).all(|x| x.is_finite()));
        let mut arrays = [n, n - 1, n].map(array);
        let [d, l, v] = arrays.each_mut().map(Guarded::pointer);
        let status = call!(trlib_eigen_inverse;
            n as Int, diag, off, theta, 10 as Int, 0f64, NULL, d, l, v,
            OFF, OFF, NULL, NULL, NULL, &raw mut dummy, &raw mut dummy, &raw mut steps,
        );
        if self.all(moderate) {
            let v = arrays[2].values();
            assert!(status == 0 && (norm(v) - 1.0).abs() <= ACCURACY, "status {status}, v {v:?}");
            assert!(
                self.residual(-theta, v, 0.0) <= ACCURACY * self.size(),
                "θ {theta:e}, v {v:?}"
            );
            assert!(self.is_semidefinite(-theta), "θ {theta:e} is not the smallest");
        }
    }

    fn regularize(&self, input: &mut Input) {
        let (n, diag, off, b) =
            (self.diag.len(), self.diag.as_ptr(), self.off.as_ptr(), self.b.as_ptr());
        let (mut h, mut work, mut length) = (array(n), array(6 * n), 0f64);
        let (mut lambda, low, high) = (input.number(), input.number(), input.number());
        let checkable = self.all(moderate) && [lambda, low, high].iter().all(moderate);
        let status = call!(trlib_tri_factor_regularized_umin;
            n as Int, diag, off, b, lambda, h.pointer(), NULL, work.pointer(),
            OFF, OFF, OFF, NULL, NULL, NULL, &raw mut length, NULL,
        );
        assert!(status == -2 || status == 1 && (!checkable || self.is_solved(lambda, h.values())));
        let status = call!(trlib_tri_factor_get_regularization;
            n as Int, diag, off, b, &raw mut lambda, 0.5 * (low + high), low, high, h.pointer(), NULL,
            work.pointer(), OFF, OFF, OFF, NULL, NULL, NULL, &raw mut length, NULL,
        );
        if checkable && 0.0 < low && 1.001 * low < high && norm(&self.b) > 0.0 {
            assert!(
                status == 1 && (low..=high).contains(&(lambda / length)),
                "{:?}",
                (status, lambda, low, high, length)
            );
            assert!(
                self.is_solved(lambda, h.values())
                    && (norm(h.values()) / length - 1.0).abs() <= ACCURACY,
                "{:?}",
                (lambda, low, high, length, h.values())
            );
        }
        let status = call!(trlib_tri_factor_regularize_posdef; n as Int, diag, off, 1e-12f64, 10f64, h.pointer());
        if self.all(moderate) {
            let diag =
                self.diag.iter().zip(h.values()).map(|(delta, shift)| delta + *shift).collect();
            let shifted = Self { diag, off: self.off.clone(), b: Vec::new() };
            assert!(status == 0 && shifted.is_definite(0.0), "{:?}", shifted.diag);
        }
    }
}
