//! The one place that knows where things are in `iwork` and `fwork`.
//!
//! Slots that callers read keep the place and meaning that trlib 0.4 gave them. The others are
//! private, and none is read before this solve has written it.

use super::protocol::{Invalid, Method, Status};
use crate::tridiagonal::{Work, ladder};
use std::ffi::c_long;
use std::ops::{Index, IndexMut};

const WORDS: usize = 16;
const SCALARS: usize = 15;
const DAMAGED: Invalid = Invalid("iwork", "is corrupted");

/// The slots of `iwork`. The block boundaries follow them.
#[derive(Clone, Copy)]
pub enum Word {
    EngineState = 0,
    Step = 1,
    /// Every CG curvature so far was positive.
    Definite = 2,
    /// The caller's s is the CG iterate, and needs no rebuilding.
    CgIterate = 3,
    /// A set of [`Flag`].
    Flags = 4,
    /// Tells a started workspace from garbage, and from one laid out for another `itmax`.
    Seal = 5,
    /// The last step at which the residual is known to have risen.
    LastRise = 6,
    /// The status that keeps the iteration from resuming, or 0.
    Blocked = 7,
    /// The step at which Lanczos took over, or −1.
    Switch = 8,
    SubproblemStatus = 9,
    /// The state in which a re-entry interrupted the loop, until the loop resumes; else 0.
    Interrupted = 10,
    NewtonSteps = 11,
    HeadingStep = 12,
    HeadingKind = 13,
    /// The status of the solve, once it has ended or only s remains to be rebuilt or measured.
    FinalStatus = 14,
    Blocks = 15,
}

#[derive(Clone, Copy)]
pub enum Flag {
    /// A re-entry has happened.
    Reentered = 1,
    /// The linear term is not the one that the space grew from.
    OtherGradient = 2,
    /// g is zero, so row 0 is a placeholder.
    ZeroGradient = 4,
    /// Lanczos took over though the curvature was above `zero`, so its step limit does not apply.
    UnaskedSwitch = 8,
    /// Rounding in T could outweigh the decrease of the stored h.
    AtRisk = 16,
}

/// The scalar slots of `fwork`.
#[derive(Clone, Copy)]
pub enum Scalar {
    InteriorToleranceSquared = 0,
    BoundaryTolerance = 1,
    Vg = 2,
    /// The `g_dot_g` before a Lanczos update, to tell when a caller leaves it stale.
    LastGg = 3,
    /// The signed norm that takes the caller's v to qᵢ.
    Norm = 4,
    PreviousNorm = 5,
    /// The radius that the ladder was built for, negated under equality; NaN without a ladder.
    LadderKey = 6,
    Lambda = 7,
    Objective = 8,
    SMp = 9,
    PMp = 10,
    SMs = 11,
    /// See [`Extra::LambdaIntercept`].
    LambdaSlope = 12,
    RayleighMax = 13,
    RayleighMin = 14,
}

impl Scalar {
    /// The least |⟨p,Hp⟩|/⟨p,Mp⟩ in CG. It shares a slot that only Lanczos needs.
    pub const FLATTEST: Self = Self::LastGg;
    /// The signed root of the newest column's [taint](super::projection). This and the next share
    /// slots that only CG needs.
    pub const TAINT_ROOT: Self = Self::SMp;
    /// The same of the column before, times the coupling of the two.
    pub const TAINT_ABOVE: Self = Self::PMp;
}

/// The arrays of `fwork`, by position; those not named here are handed out as [`TriArrays`]. Each has
/// `itmax`+1 entries, but the three from `Gamma` on have `itmax`, and `Scratch` six times as many.
#[derive(Clone, Copy)]
pub enum Array {
    Alpha,
    Beta,
    NegativeGradient,
    /// A second h, for solves that must not disturb the first.
    SpareH,
    H,
    Delta,
    /// Entry i is γᵢ₊₁.
    Gamma = 8,
    /// ⟨g,g⟩ at the start of each CG step. trlib 0.4 keeps ones here.
    Gg = 11,
    /// Upper bounds on the scaled residual of each step.
    HistoryHigh = 12,
    /// Lower bounds on the same.
    HistoryLow = 14,
    Scratch = 15,
}

/// Scalars without a slot of their own. Each is the last entry of the array at this position, which
/// has one entry more than there are steps.
#[derive(Clone, Copy)]
pub enum Extra {
    /// Near the last solution, λ is about this plus `LambdaSlope` over the radius.
    LambdaIntercept = 0,
    /// γ₀, as the caller may overwrite its copy in the linear term.
    GradientNorm = 1,
    /// The dot products that came with an interruption.
    SavedGg = 3,
    SavedVg = 6,
    SavedPhp = 7,
    /// The `g_dot_g` before a request for the objective, to tell when a caller does not answer.
    GgBeforeObjective = 12,
    /// The position of the last re-entry in [`super::Reentry`]; that of a new radius if none.
    LastReentry = 14,
}

/// What the last reply asked for, and so where the next call goes on. The stored values are far
/// from the small numbers that a stray write would leave.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum EngineState {
    // The current step's row is not complete yet.
    Initialised = 0x5354_0000,
    /// This and the next, and `CgUndecided`, last only until the same call goes on with them.
    CgStep,
    CgWidened,
    CgMoved,
    LanczosDirection,
    // It is complete.
    CgGradient,
    CgUndecided,
    CgDirection,
    LanczosGradient,
    LanczosRebuilt,
    LanczosMeasured,
    LanczosResumed,
    GradientCleared,
    BreakdownRebuilt,
    BreakdownMeasured,
    NewBlock,
    // The solve has ended.
    Rebuilt,
    Evaluated,
    Done,
}

impl EngineState {
    const ALL: [Self; 19] = [
        Self::Initialised,
        Self::CgStep,
        Self::CgWidened,
        Self::CgMoved,
        Self::LanczosDirection,
        Self::CgGradient,
        Self::CgUndecided,
        Self::CgDirection,
        Self::LanczosGradient,
        Self::LanczosRebuilt,
        Self::LanczosMeasured,
        Self::LanczosResumed,
        Self::GradientCleared,
        Self::BreakdownRebuilt,
        Self::BreakdownMeasured,
        Self::NewBlock,
        Self::Rebuilt,
        Self::Evaluated,
        Self::Done,
    ];

    /// Whether the current step's row of T is complete.
    pub fn has_row(self) -> bool {
        self >= Self::CgGradient
    }

    pub fn has_ended(self) -> bool {
        self >= Self::Rebuilt
    }
}

/// Sizes and offsets for a given `itmax`.
#[derive(Clone, Copy)]
pub struct Layout {
    columns: usize,
}

impl Layout {
    /// Fails if `fwork` could not be indexed by a C `long`, or held in memory.
    #[inline(always)]
    pub fn new(columns: usize) -> Option<Self> {
        let longest = (isize::MAX as usize / size_of::<f64>()).min(c_long::MAX as usize);
        (columns <= (longest - 33) / 21).then_some(Self { columns })
    }

    pub fn iwork_len(self) -> usize {
        WORDS + 1 + self.columns
    }

    pub fn fwork_len(self) -> usize {
        self.start(Array::Scratch) + 6 * (self.columns + 1)
    }

    pub fn h(self) -> usize {
        self.start(Array::H)
    }

    pub fn negative_gradient(self) -> usize {
        self.start(Array::NegativeGradient)
    }

    /// Sets the two arrays that trlib 0.4 expects to be set. The engine needs neither to be.
    pub fn prepare(self, fwork: &mut [f64]) {
        let (len, ones_end) = (self.columns + 1, self.start(Array::HistoryHigh));
        fwork[self.negative_gradient()..][..len].fill(0.0);
        fwork[ones_end - len..ones_end].fill(1.0);
    }

    #[inline(always)]
    fn start(self, array: Array) -> usize {
        self.start_of(array as usize)
    }

    #[inline(always)]
    fn start_of(self, index: usize) -> usize {
        let short = index.saturating_sub(Array::Gamma as usize).min(3);
        SCALARS + index * (self.columns + 1) - short
    }

    fn seal(self) -> c_long {
        0x5452_4c42 ^ self.columns as c_long
    }
}

/// The arrays that a solve on T reads and writes.
pub struct TriArrays<'a> {
    pub b: &'a [f64],
    pub spare_h: &'a mut [f64],
    pub h: &'a mut [f64],
    pub delta: &'a [f64],
    pub gamma: &'a [f64],
    pub spare_delta: &'a mut [f64],
    pub spare_gamma: &'a mut [f64],
    pub work: Work<'a>,
}

pub struct EngineArrays<'a> {
    words: &'a mut [c_long; WORDS],
    /// Where each block starts, and then the order of T.
    boundaries: &'a mut [c_long],
    scalars: &'a mut [f64; SCALARS],
    arrays: &'a mut [f64],
    layout: Layout,
}

impl<'a> EngineArrays<'a> {
    #[inline(always)]
    pub(super) fn reborrow(&mut self) -> EngineArrays<'_> {
        let Self { words, boundaries, scalars, arrays, layout } = self;
        EngineArrays { words, boundaries, scalars, arrays, layout: *layout }
    }

    /// Fails if there are no columns or the arrays are too short.
    #[inline(always)]
    pub fn new(layout: Layout, iwork: &'a mut [c_long], fwork: &'a mut [f64]) -> Option<Self> {
        let (words, boundaries) = iwork.get_mut(..layout.iwork_len())?.split_first_chunk_mut()?;
        let (scalars, arrays) = fwork.get_mut(..layout.fwork_len())?.split_first_chunk_mut()?;
        (layout.columns > 0).then_some(Self { words, boundaries, scalars, arrays, layout })
    }

    pub(super) fn reset(&mut self) {
        (*self.words, *self.scalars) = ([0; WORDS], [0.0; SCALARS]);
        self.boundaries[..2].fill(0);
        self[Word::Seal] = self.layout.seal();
        (self[Word::Switch], self[Word::HeadingKind], self[Word::Blocks]) = (-1, -1, 1);
        (self[Scalar::LadderKey], self[Extra::LambdaIntercept]) = (f64::NAN, f64::NAN);
        (self[Extra::GradientNorm], self[Extra::LastReentry]) = (0.0, 0.0);
    }

    /// The stored state, once every word that becomes an index has been found in range.
    pub(super) fn state(&self) -> Result<EngineState, Invalid> {
        if self[Word::Seal] != self.layout.seal() {
            return Err(Invalid("iwork", "holds no solve for this itmax; start one with init 1"));
        }
        let state = self.state_in(Word::EngineState)?;
        let order = match (self[Word::Blocks], &*self.boundaries) {
            (1, &[_, order, ..]) => order,
            (2, &[_, start, order, ..]) if 0 < start && start <= order => order,
            _ => return Err(DAMAGED),
        } as usize;
        let (step, columns) = (self.step(), self.layout.columns);
        let in_range = if state.has_ended() {
            step <= columns && order <= columns
        } else if state.has_row() {
            step < columns && order == step + 1
        } else {
            order == step && step < columns + usize::from(state == EngineState::CgStep)
        };
        if in_range { Ok(state) } else { Err(DAMAGED) }
    }

    pub(super) fn state_in(&self, word: Word) -> Result<EngineState, Invalid> {
        let index = self[word].wrapping_sub(EngineState::Initialised as c_long);
        EngineState::ALL.get(index as usize).copied().ok_or(DAMAGED)
    }

    /// A quick form of [`Self::state`] for one state of the CG loop.
    #[inline(always)]
    pub(super) fn is_soundly_in(&self, state: EngineState) -> bool {
        let (step, complete) = (self.step(), usize::from(state.has_row()));
        self.is_in(state)
            && self[Word::Seal] == self.layout.seal()
            && self[Word::Blocks] == 1
            && step < self.layout.columns
            && self.boundaries[1] as usize == step + complete
    }

    pub(super) fn is_in(&self, state: EngineState) -> bool {
        self[Word::EngineState] == state as c_long
    }

    pub(super) fn set_state(&mut self, state: EngineState) {
        self[Word::EngineState] = state as c_long;
    }

    pub(super) fn status(&self, word: Word) -> Result<Status, Invalid> {
        Status::ENDINGS.into_iter().find(|&status| status as c_long == self[word]).ok_or(DAMAGED)
    }

    pub(super) fn set_status(&mut self, word: Word, status: Status) {
        self[word] = status as c_long;
    }

    pub(super) fn set_count(&mut self, word: Word, count: usize) {
        self[word] = count as c_long;
    }

    pub(super) fn is(&self, word: Word) -> bool {
        self[word] != 0
    }

    pub(super) fn has(&self, flag: Flag) -> bool {
        self[Word::Flags] & flag as c_long != 0
    }

    pub(super) fn set_flag(&mut self, flag: Flag, on: bool) {
        self[Word::Flags] =
            self[Word::Flags] & !(flag as c_long) | if on { flag as c_long } else { 0 };
    }

    pub(super) fn columns(&self) -> usize {
        self.layout.columns
    }

    pub(super) fn step(&self) -> usize {
        self[Word::Step] as usize
    }

    pub(super) fn method(&self) -> Method {
        if self[Word::Switch] < 0 { Method::Cg } else { Method::Lanczos }
    }

    /// The number of complete rows of T, each with its column stored by the caller.
    pub(super) fn order(&self) -> usize {
        self.boundaries[self[Word::Blocks] as usize] as usize
    }

    /// Counts the current step's row as complete.
    #[inline(always)]
    pub(super) fn complete_row(&mut self) {
        let step = self.step();
        self.boundaries[self[Word::Blocks] as usize] = step as c_long + 1;
        if step > 0 {
            self[(Array::NegativeGradient, step)] = 0.0;
        }
    }

    /// Counts only the rows before the current step as complete.
    pub(super) fn reopen_row(&mut self) {
        self.boundaries[self[Word::Blocks] as usize] = self[Word::Step];
    }

    /// The first row of the second block, if there is one.
    pub(super) fn second_block(&self) -> Option<usize> {
        (self[Word::Blocks] == 2).then(|| self.boundaries[1] as usize)
    }

    pub(super) fn open_second_block(&mut self) {
        self.boundaries[2] = self.boundaries[1];
        self[Word::Blocks] = 2;
    }

    /// The first `len` entries of an array.
    pub(super) fn array(&self, array: Array, len: usize) -> &[f64] {
        &self.arrays[self.layout.start(array) - SCALARS..][..len]
    }

    pub(super) fn array_mut(&mut self, array: Array, len: usize) -> &mut [f64] {
        &mut self.arrays[self.layout.start(array) - SCALARS..][..len]
    }

    /// Room for a ladder, which a very small `itmax` does not leave.
    #[inline(always)]
    pub(super) fn ladder(&mut self) -> Option<&mut [f64; ladder::SIZE]> {
        self.arrays[self.layout.start(Array::Scratch) - SCALARS..].first_chunk_mut()
    }

    /// The arrays of a solve on the first `order` rows.
    #[inline(always)]
    pub(super) fn arrays(&mut self, order: usize) -> TriArrays<'_> {
        let columns = self.layout.columns;
        let mut rest = &mut self.arrays[self.layout.start(Array::NegativeGradient) - SCALARS..];
        let mut next = |len: usize| {
            let (array, tail) = std::mem::take(&mut rest).split_at_mut(len);
            rest = tail;
            &mut array[..order]
        };
        let (long, short) = (columns + 1, columns);
        let [b, spare_h, h, delta] = [next(long), next(long), next(long), next(long)];
        let [first, second] = [next(long), next(long)];
        let [gamma, spare_gamma, x] = [next(short), next(short), next(short)];
        let [_gg, _history, spare_delta] = [next(long), next(long), next(long)];
        let work = Work { first, second, x };
        TriArrays { b, spare_h, h, delta, gamma, spare_delta, spare_gamma, work }
    }
}

/// Indexing by slot name, for reading and for writing.
macro_rules! index_by {
    ($key:pat => $kind:ty, $output:ty, |$ws:ident| $place:expr) => {
        impl Index<$kind> for EngineArrays<'_> {
            type Output = $output;
            #[inline(always)]
            fn index(&self, $key: $kind) -> &$output {
                let $ws = self;
                &$place
            }
        }
        impl IndexMut<$kind> for EngineArrays<'_> {
            #[inline(always)]
            fn index_mut(&mut self, $key: $kind) -> &mut $output {
                let $ws = self;
                &mut $place
            }
        }
    };
}

index_by!(word => Word, c_long, |ws| ws.words[word as usize]);
index_by!(scalar => Scalar, f64, |ws| ws.scalars[scalar as usize]);
index_by!(extra => Extra, f64, |ws| ws.arrays[ws.layout.start_of(extra as usize) - SCALARS + ws.layout.columns]);
index_by!((array, i) => (Array, usize), f64, |ws| ws.arrays[ws.layout.start(array) - SCALARS + i]);
