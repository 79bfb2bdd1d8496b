//! A caller of `trlib_krylov_min` on dense problems. It does not reorthogonalise.

use super::dense::{dot, plus, scaled};
use super::library::{Int, Library, NO_PREFIX, NULL, OFF, call};
use super::problem::Problem;
use super::random::Random;

pub const START: Int = 1;
pub const HOTSTART: Int = 2;
pub const NEW_GRADIENT: Int = 3;
pub const CONVEXIFIED: Int = 4;
pub const SHIFTED: Int = 5;
pub const FIND_SHIFT: Int = 6;

#[derive(Clone, Copy)]
pub struct Settings {
    pub radius: f64,
    pub equality: bool,
    pub itmax: usize,
    pub itmax_lanczos: Int,
    /// Interior and boundary.
    pub relative: [f64; 2],
    pub absolute: f64,
    pub zero: f64,
    pub obj_lo: f64,
    pub ctl_invariant: Int,
    pub convexify: bool,
    pub earlyterm: bool,
}

impl Settings {
    pub fn tight(n: usize, radius: f64) -> Self {
        Self {
            radius,
            equality: false,
            itmax: 4 * n + 10,
            itmax_lanczos: 1000,
            relative: [1e-9; 2],
            absolute: 0.0,
            zero: f64::EPSILON * f64::EPSILON,
            obj_lo: f64::MIN,
            ctl_invariant: 0,
            convexify: false,
            earlyterm: false,
        }
    }

    pub fn sleqp(n: usize, radius: f64) -> Self {
        let (relative, absolute, zero, obj_lo) = ([1e-8; 2], 1e-20, 1e-20, -1e100);
        Self { itmax: n.min(100), relative, absolute, zero, obj_lo, ..Self::scipy(n, radius) }
    }

    pub fn scipy(n: usize, radius: f64) -> Self {
        let (itmax, relative, zero, obj_lo) = (2 * n, [-2.0, -3.0], 2e-16, -1e20);
        let limits = Self { itmax, itmax_lanczos: 100, ..Self::tight(n, radius) };
        Self { relative, zero, obj_lo, convexify: true, earlyterm: true, ..limits }
    }
}

/// What one call returned.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Reply {
    pub status: Int,
    pub action: Int,
    pub iter: Int,
    pub ityp: Int,
    pub flt: [f64; 3],
}

#[derive(Clone)]
pub struct Caller<'a> {
    library: &'a Library,
    pub problem: &'a Problem,
    pub settings: Settings,
    pub iwork: Vec<Int>,
    pub fwork: Vec<f64>,
    pub s: Vec<f64>,
    pub q: Vec<Vec<f64>>,
    /// The replies since the last start or re-entry.
    pub replies: Vec<Reply>,
    /// Whether a request named a column at or beyond `itmax`.
    pub overran: bool,
    /// A `FILE*` for a verbose log.
    pub log: Option<usize>,
    vectors: [Vec<f64>; 5],
    /// ⟨g,g⟩, ⟨v,g⟩ and ⟨p,Hp⟩ for the next call.
    pub dots: [f64; 3],
    random: Random,
}

impl<'a> Caller<'a> {
    /// With zeroed and prepared workspaces, padded because the original overruns them.
    pub fn new(library: &'a Library, problem: &'a Problem, settings: Settings) -> Self {
        let (n, m) = (problem.gradient.len(), settings.itmax);
        let mut fwork = vec![0.0; 33 + 21 * m + 64];
        call!(library.export(c"trlib_krylov_prepare_memory"); m as Int, fwork.as_mut_ptr());
        Self {
            library,
            problem,
            settings,
            iwork: vec![0; 17 + m + 64],
            fwork,
            s: vec![0.0; n],
            q: vec![vec![f64::NAN; n]; m + 64],
            replies: Vec::new(),
            overran: false,
            log: None,
            vectors: Default::default(),
            dots: [f64::NAN; 3],
            random: Random(7),
        }
    }

    pub fn with_garbage(mut self, random: &mut Random) -> Self {
        self.iwork.fill_with(|| random.bits() as Int);
        self.fwork
            .fill_with(|| if random.coin() { f64::NAN } else { f64::from_bits(random.bits()) });
        self
    }

    pub fn lambda(&self) -> f64 {
        self.fwork[7]
    }

    pub fn last(&self) -> Reply {
        self.replies.last().copied().unwrap_or_default()
    }

    fn array(&self, start: usize, stride: usize, len: usize) -> &[f64] {
        &self.fwork[start + stride * self.settings.itmax..][..len]
    }

    /// gt, h, δ and γ₁… for the rows up to the last reply's `iter`.
    pub fn tridiagonal(&self) -> [&[f64]; 4] {
        let len = self.last().iter as usize + 1;
        [
            self.array(17, 2, len),
            self.array(19, 4, len),
            self.array(20, 5, len),
            self.array(23, 8, len - 1),
        ]
    }

    /// Writes −Qᵀg into gt.
    pub fn project_gradient(&mut self, gradient: &[f64]) {
        for j in 0..=self.last().iter as usize {
            self.fwork[17 + 2 * self.settings.itmax + j] = -dot(&self.q[j], gradient);
        }
    }

    /// Calls until the end, and returns the status.
    pub fn run(&mut self, init: Int) -> Int {
        self.replies.clear();
        let mut status = self.step(init);
        while status == 10 && self.replies.len() < 6 * self.settings.itmax + 20 {
            status = self.step(0);
        }
        status
    }

    /// One call and its action.
    pub fn step(&mut self, init: Int) -> Int {
        let (o, [gg, vg, php], mut r) = (self.settings, self.dots, self.last());
        let [flt1, flt2, flt3] = r.flt.each_mut().map(|x| x as *mut f64);
        r.status = call!(self.library.krylov_min();
            init, o.radius, o.equality as Int, o.itmax as Int, o.itmax_lanczos,
            o.relative[0], o.absolute, o.relative[1], o.absolute, o.zero, o.obj_lo,
            o.ctl_invariant, o.convexify as Int, o.earlyterm as Int, gg, vg, php,
            self.iwork.as_mut_ptr(), self.fwork.as_mut_ptr(), 1 as Int,
            2 * self.log.is_some() as Int, OFF, NO_PREFIX, self.log.unwrap_or(0), NULL,
            &raw mut r.action, &raw mut r.iter, &raw mut r.ityp, flt1, flt2, flt3,
        );
        self.overran |= (r.iter + Int::from(r.action == 6)) as usize >= o.itmax;
        self.replies.push(r);
        self.act(r);
        r.status
    }

    pub fn rebuild(&mut self) {
        let terms = self.tridiagonal()[1].iter().zip(&self.q);
        self.s = terms.fold(vec![0.0; self.s.len()], |s, (h, q)| plus(&s, *h, q));
    }

    fn act(&mut self, reply: Reply) {
        let (problem, i, [flt1, flt2, flt3]) = (self.problem, reply.iter as usize, reply.flt);
        let [g, previous, v, p, hp] = &self.vectors;
        let zeros = vec![0.0; self.s.len()];
        match (reply.action, reply.ityp == 1) {
            (1, _) => {
                self.s = zeros.clone();
                self.set_gradient(problem.gradient.clone(), zeros);
                self.set_direction(scaled(-1.0, &self.vectors[2]));
                self.q[0] = self.normalised_v();
            }
            (2, _) => self.rebuild(),
            (3, true) => self.s = plus(&self.s, flt1, p),
            (4, true) => {
                self.q[i] = scaled(flt2, v);
                self.set_gradient(plus(g, flt1, hp), g.clone());
            }
            (4, false) => {
                self.s = plus(&plus(hp, flt1, g), flt2, previous);
                self.set_gradient(self.s.clone(), scaled(flt3, g));
            }
            (5, is_cg) => {
                self.set_direction(plus(&scaled(flt1, v), flt2, p));
                if !is_cg {
                    self.q[i] = self.vectors[3].clone();
                }
            }
            (6, _) => {
                let (start, q) = (self.random.vector(zeros.len(), -1.0, 1.0), &self.q[..=i]);
                let g = q.iter().chain(q).fold(start, |g, q| plus(&g, -dot(&g, q), &problem.m(q)));
                self.set_gradient(g, zeros);
                self.q[i + 1] = self.normalised_v();
                self.set_direction(self.normalised_v());
            }
            (7, _) => self.dots[1] = problem.residual(&self.s, flt1).powi(2),
            (8, _) => self.dots[0] = problem.objective(&self.s),
            _ => {}
        }
    }

    fn normalised_v(&self) -> Vec<f64> {
        scaled(1.0 / self.dots[1].sqrt(), &self.vectors[2])
    }

    fn set_gradient(&mut self, g: Vec<f64>, previous: Vec<f64>) {
        let v = self.problem.m_inverse(&g);
        (self.dots[0], self.dots[1]) = (dot(&g, &g), dot(&v, &g));
        (self.vectors[0], self.vectors[1], self.vectors[2]) = (g, previous, v);
    }

    fn set_direction(&mut self, p: Vec<f64>) {
        let hp = self.problem.hessian.apply(&p);
        self.dots[2] = dot(&p, &hp);
        (self.vectors[3], self.vectors[4]) = (p, hp);
    }
}
