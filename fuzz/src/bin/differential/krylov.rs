//! A caller of `trlib_krylov_min` that answers truthfully, but passes any arguments in any order.

use crate::{ACCURACY, Answer, show};
use trlib_fuzz::original::Library;
use trlib_fuzz::{Input, Int, NULL, OFF, call, norm};

const N: usize = 5;
const ITMAX: usize = 8;
type Vector = [f64; N];

fn dot(x: &Vector, y: &Vector) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

fn combine(a: f64, x: &Vector, b: f64, y: &Vector) -> Vector {
    std::array::from_fn(|i| a * x[i] + b * y[i])
}

/// Yields the answer to each run of calls.
pub struct Script<'a> {
    library: Library,
    input: Input<'a>,
    /// H's diagonal, and g₀.
    problem: [Vector; 2],
    /// radius, the four tolerances, zero, obj_lo.
    reals: [f64; 7],
    /// equality, itmax_lanczos, ctl_invariant, convexify, earlyterm, and the `init` that goes on.
    flags: [Int; 6],
    /// What to pass for the answers that T does not need, if not the truth.
    careless: Option<f64>,
    has_flt3: bool,
    has_started: bool,
    last_init: Int,
    iwork: Vec<Int>,
    fwork: Vec<f64>,
    /// s, g, g₋, p and Hp.
    vectors: [Vector; 5],
    /// With room for the columns that trlib 0.4 names beyond `itmax`.
    columns: [Vector; 2 * ITMAX],
    dots: [f64; 3],
    iter: Int,
    flt: [f64; 3],
}

impl<'a> Script<'a> {
    pub fn new(library: Library, bytes: &'a [u8]) -> Self {
        let mut input = Input(bytes);
        let problem = [(); 2].map(|()| [(); N].map(|()| f64::from(input.byte() as i8) / 8.0));
        let mut fwork = vec![0.0; 64 * ITMAX];
        call!(library => trlib_krylov_prepare_memory; ITMAX as Int, fwork.as_mut_ptr());
        Self {
            library,
            input,
            problem,
            reals: [1.0, 1e-9, 0.0, 1e-9, 0.0, 1e-20, -1e20],
            flags: [OFF, 100, OFF, OFF, OFF, OFF],
            careless: None,
            has_flt3: true,
            has_started: false,
            last_init: 0,
            iwork: vec![0; 8 * ITMAX],
            fwork,
            vectors: Default::default(),
            columns: [[f64::NAN; N]; 2 * ITMAX],
            dots: [0.0; 3],
            iter: 0,
            flt: [0.0; 3],
        }
    }

    fn step(&mut self, init: Int) -> Int {
        let (r, f, [gg, vg, php]) = (self.reals, self.flags, self.dots);
        let (mut action, mut ityp) = (OFF, OFF);
        let [flt1, flt2, flt3] = self.flt.each_mut().map(|x| x as *mut f64);
        let status = call!(self.library => trlib_krylov_min;
            init, r[0], f[0], ITMAX as Int, f[1], r[1], r[2], r[3], r[4], r[5], r[6], f[2], f[3], f[4],
            self.careless.unwrap_or(gg), vg, php, self.iwork.as_mut_ptr(), self.fwork.as_mut_ptr(),
            1 as Int, OFF, OFF, c"".as_ptr(), NULL, NULL, &raw mut action, &raw mut self.iter,
            &raw mut ityp, flt1, flt2, if self.has_flt3 { flt3 } else { NULL.cast() },
        );
        show(format_args!(
            "init {init} {r:?} {f:?} {:?} -> {:?}",
            self.dots,
            (status, action, self.iter)
        ));
        self.act(action, ityp == 1);
        status
    }

    fn hessian(&self, x: &Vector) -> Vector {
        std::array::from_fn(|i| self.problem[0][i] * x[i])
    }

    fn stored(&self) -> &[Vector] {
        &self.columns[..=self.iter as usize]
    }

    fn rebuilt(&self) -> Vector {
        let terms = self.stored().iter().zip(&self.fwork[19 + 4 * ITMAX..]);
        terms.fold([0.0; N], |s, (q, h)| combine(1.0, &s, *h, q))
    }

    fn residual(&self, s: &Vector, lambda: f64) -> Vector {
        combine(1.0, &combine(1.0, &self.hessian(s), 1.0, &self.problem[1]), lambda, s)
    }

    fn objective(&self, s: &Vector) -> f64 {
        dot(s, &combine(0.5, &self.hessian(s), 1.0, &self.problem[1]))
    }

    fn act(&mut self, action: Int, is_cg: bool) {
        let ([flt1, flt2, flt3], i, zero) = (self.flt, self.iter as usize, [0.0; N]);
        let [mut s, mut g, mut before, mut p, hp] = self.vectors;
        let times = |a: f64, x: &Vector| x.map(|x| a * x);
        match (action, is_cg) {
            (1, _) => {
                (s, g, before) = (zero, self.problem[1], zero);
                (p, self.columns[0]) = (times(-1.0, &g), times(1.0 / norm(&g), &g));
            }
            (2, _) => s = self.rebuilt(),
            (3, true) => s = combine(1.0, &s, flt1, &p),
            (4, true) => {
                (self.columns[i], before, g) = (times(flt2, &g), g, combine(1.0, &g, flt1, &hp))
            }
            (4, false) => {
                s = combine(1.0, &hp, 1.0, &combine(flt1, &g, flt2, &before));
                (before, g) = (times(flt3, &g), s);
            }
            (5, _) => p = combine(flt1, &g, flt2, &p),
            (6, _) => {
                let (start, q) = ([0.3, -0.9, 0.7, 0.2, -0.5], self.stored());
                g = q.iter().chain(q).fold(start, |g, q| combine(1.0, &g, -dot(&g, q), q));
                (before, p) = (zero, times(1.0 / norm(&g), &g));
            }
            _ => {}
        }
        if action == 6 || action == 5 && !is_cg {
            self.columns[i + usize::from(action == 6)] = p;
        }
        self.vectors = [s, g, before, p, self.hessian(&p)];
        self.dots = [dot(&g, &g), dot(&g, &g), dot(&p, &self.vectors[4])];
        match action {
            7 => self.dots[1] = self.careless.unwrap_or(norm(&self.residual(&s, flt1)).powi(2)),
            8 => self.dots[0] = self.objective(&s),
            _ => {}
        }
    }

    /// Whether s minimises over the stored columns, or solves the TRACE problem on them.
    fn is_right(&self, init: Int) -> bool {
        let ([radius, low, _, high, ..], claim) = (self.reals, self.fwork[8]);
        let (s, lambda) = match init {
            5 => (self.rebuilt(), radius),
            6 => (self.rebuilt(), self.flt[0]),
            _ => (self.vectors[0], self.fwork[7]),
        };
        let (residual, length, slope) =
            (self.residual(&s, lambda), norm(&s), norm(&self.problem[1]));
        let near = |x: f64, y: f64| (x - y).abs() <= ACCURACY * x.abs().min(y.abs());
        let stationary = self.stored().iter().all(|q| dot(q, &residual).abs() <= ACCURACY * slope);
        let tight = near(length, radius) && (self.flags[0] != 0 || lambda >= 0.0);
        let inside = lambda == 0.0 && length <= radius && self.flags[0] == 0;
        let fits = match init {
            5 | 6 => {
                near(claim, length) && (init == 5 || (low..=high).contains(&(lambda / length)))
            }
            _ => near(claim, self.objective(&s)) && (tight || inside),
        };
        stationary && fits && self.iter < ITMAX as Int && self.is_definite(lambda)
    }

    /// Whether Qᵀ(H+λI)Q is, by its pivots.
    fn is_definite(&self, lambda: f64) -> bool {
        let (mut pivot, mut above) = (1.0, [0.0; N]);
        self.stored().iter().all(|q| {
            let image = self.hessian(q);
            (pivot, above) = (dot(q, &image) + lambda - dot(&above, &image).powi(2) / pivot, *q);
            pivot > 0.0
        })
    }
}

impl Iterator for Script<'_> {
    type Item = Answer;

    /// Changes some arguments, and calls until the end or for a few calls.
    fn next(&mut self) -> Option<Answer> {
        let input = &mut self.input;
        while let byte @ 128.. = input.byte() {
            match byte {
                ..200 => self.reals[input.below(7)] = input.number(),
                200..244 => self.flags[input.below(5)] = input.below(5) as Int - 1,
                244..248 => self.flags[5] = [0, -1, 7, 20][input.below(4)],
                248..252 => self.careless = Some(input.number()).filter(|x| !x.is_finite()),
                252.. => self.has_flt3 ^= true,
            }
        }
        let (init, calls) = ((1 + input.below(8) as Int) % 8, input.below(32));
        let is_last = input.0.is_empty();
        let (mut status, mut made) = (self.step(init), 1);
        while status == 10 && made != calls && made < 8 * ITMAX {
            (status, made) = (self.step(self.flags[5]), made + 1);
        }
        // Going on after the end repeats the last kind of call.
        self.last_init = if (1..=6).contains(&init) { init } else { self.last_init };
        self.has_started |= init == 1;
        // trlib 0.4 enters with a radius of NaN too, and from there on holds another solve than ours.
        let has_parted = (1..=6).contains(&init) && self.reals[0].is_nan() && status == -5;
        let (init, [radius, _, _, high, ..]) = (self.last_init, self.reals);
        // A shift that leaves our columns indefinite has no minimiser, whatever it has on fewer.
        let is_definite = |shift| self.is_definite(shift - ACCURACY * norm(&self.problem[0]));
        let has_answer = self.has_started
            && match init {
                5 => status != -3 || is_definite(radius),
                6 => status != -3 || high > 0.0 || is_definite(0.0),
                _ => radius >= 0.0,
            };
        let answer = Answer::of(status < -1, has_answer, || status < 10 && self.is_right(init));
        self.has_started &= !has_parted;
        // -8 and -9 are not refusals but endings, which trlib 0.4 has too.
        let answer = if status < -7 { Answer::Other } else { answer };
        (!is_last).then_some(answer)
    }
}
