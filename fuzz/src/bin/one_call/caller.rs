//! One rank's side of a call: it counts the callbacks, makes one thing go wrong, and judges whether
//! the error names that.

use crate::memory;
use crate::ranks::Rank;
use std::cell::{Cell, RefCell};
use trlib::{CallbackError, Error};
use trlib_fuzz::Input;

/// No call may take more callbacks of one kind, or ten times as many sums.
const MOST_CALLS: usize = 100_000;

/// A callback, by the name that errors give it.
pub type Name = &'static str;
pub const SUM: Name = "vector space";

/// What a failing callback returns. It has no size, and so needs no memory.
#[derive(Debug)]
pub struct Failure;

impl std::fmt::Display for Failure {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("as planned")
    }
}

impl std::error::Error for Failure {}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Harm {
    Fails(Name),
    /// The callback's result holds a NaN or an infinity.
    Spoils(Name, f64),
    /// So many allocations in a row are refused.
    Shortage(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Fault {
    pub harm: Harm,
    /// The calls or allocations that succeed first.
    after: usize,
    /// A sum fails on all ranks, as nothing else could tell the others.
    rank: Option<usize>,
}

impl Fault {
    /// Mostly none. Otherwise it strikes the memory, the sum or one of these callbacks.
    pub fn draw(input: &mut Input, names: &[Name], ranks: usize) -> Option<Self> {
        let name = names[input.below(names.len())];
        let harm = match input.below(24) {
            1 | 2 => Harm::Fails(name),
            3 => Harm::Fails(SUM),
            4 => Harm::Spoils(name, f64::NAN),
            5 => Harm::Spoils(name, f64::INFINITY),
            6 | 7 => Harm::Shortage(1),
            8 => Harm::Shortage(2 + input.below(3)),
            9 => Harm::Shortage(usize::MAX),
            _ => return None,
        };
        let after = usize::from(input.byte()) >> input.below(7);
        Some(Self { harm, after, rank: (harm != Harm::Fails(SUM)).then(|| input.below(ranks)) })
    }
}

pub struct Caller<'a> {
    pub rank: &'a Rank<'a>,
    calls: RefCell<Vec<(Name, usize)>>,
    fault: Cell<Option<Fault>>,
    has_struck: Cell<bool>,
    most_calls: Cell<usize>,
}

impl<'a> Caller<'a> {
    pub fn new(rank: &'a Rank<'a>) -> Self {
        Self {
            rank,
            calls: RefCell::default(),
            fault: Cell::new(None),
            has_struck: false.into(),
            most_calls: MOST_CALLS.into(),
        }
    }

    /// Allows this many times the usual number of callbacks.
    pub fn allow(&self, factor: usize) {
        self.most_calls.set(factor * MOST_CALLS);
    }

    /// Makes a call into the library. Also returns the harm that it has met on any rank.
    pub fn call<T>(&self, fault: Option<Fault>, body: impl FnOnce() -> T) -> (T, Option<Harm>) {
        self.calls.borrow_mut().clear();
        self.fault.set(fault.filter(|fault| fault.rank.is_none_or(|rank| rank == self.rank.index)));
        if let Some(Fault { harm: Harm::Shortage(refused), after, .. }) = self.fault.get() {
            memory::ration(after, refused);
        }
        self.has_struck.set(false);
        let result = memory::in_library(body);
        self.has_struck.set(memory::end_rationing() || self.has_struck.get());
        let has_struck = self.rank.any("the end of a call", self.has_struck.get());
        (result, fault.filter(|_| has_struck).map(|fault| fault.harm))
    }

    /// How often the last call has used this callback.
    pub fn count(&self, name: Name) -> usize {
        self.calls.borrow().iter().find(|entry| entry.0 == name).map_or(0, |entry| entry.1)
    }

    /// Counts a callback that has computed `result`, and harms it if its time has come.
    pub fn finish(&self, name: Name, result: &mut [f64]) -> Result<(), CallbackError> {
        let earlier = self.count(name);
        let most = self.most_calls.get() * if name == SUM { 10 } else { 1 };
        assert!(earlier < most, "the calls of the {name} do not end");
        let mut calls = self.calls.borrow_mut();
        calls.retain(|entry| entry.0 != name);
        calls.push((name, earlier + 1));
        match self.fault.get().filter(|fault| fault.after == earlier).map(|fault| fault.harm) {
            Some(Harm::Fails(victim)) if victim == name => {
                self.has_struck.set(true);
                result.fill(f64::NAN);
                return Err(Box::new(Failure));
            }
            Some(Harm::Spoils(victim, value)) if victim == name && !result.is_empty() => {
                self.has_struck.set(true);
                result[earlier % result.len()] = value;
            }
            _ => {}
        }
        Ok(())
    }

    /// The callback that sets y to this rank's part of `map(x)`, which sees whole vectors.
    pub fn apply(
        &self,
        name: Name,
        x: &[f64],
        y: &mut [f64],
        map: impl FnOnce(&[f64]) -> Vec<f64>,
    ) -> Result<(), CallbackError> {
        memory::in_callback(|| {
            y.copy_from_slice(&map(&self.rank.gather(name, x))[self.rank.part()]);
            self.finish(name, y)
        })
    }

    /// Whether the error is the one that a failed callback or allocation should give on this rank.
    pub fn is_named(&self, harm: Option<Harm>, error: &Error) -> bool {
        match (harm, error) {
            (Some(Harm::Fails(_) | Harm::Shortage(_)), Error::OtherRank) => !self.has_struck.get(),
            (Some(Harm::Fails(victim)), Error::Callback { name, source }) => {
                self.has_struck.get() && victim == *name && source.is::<Failure>()
            }
            (Some(Harm::Shortage(_)), Error::OutOfMemory) => self.has_struck.get(),
            _ => false,
        }
    }
}
