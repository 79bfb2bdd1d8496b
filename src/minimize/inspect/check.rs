//! Compares the gradient with differences of f, and the Hessian with differences of the gradient.
//!
//! A few variables are moved one at a time. Many are moved in blocks, and the worst block is split
//! until one variable is left, so the cost grows as log n.

use super::filled;
use super::formula::{self, STENCIL, Stencil};
use super::ladder::{Derivation, Inquiry, Judgement};
use super::site::{Coordinate, Quantity, Site, is_finite};
use crate::solver::arithmetic::{allocate, sum};
use crate::solver::{Error, Space};
use std::fmt;
use std::ops::Range;

/// Up to this many variables are each checked alone.
const FEW: usize = 100;
/// The parts into which a larger block is split.
const PARTS: usize = 8;

/// An entry of a derivative that differences contradict.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Mismatch {
    /// The entry of the gradient, or the row of the Hessian, from 0 in the whole vector.
    pub entry: usize,
    /// The column of the Hessian. `None` for the gradient.
    pub column: Option<usize>,
    /// What the objective gives.
    pub given: f64,
    /// What differences give.
    pub expected: f64,
}

/// The result of a check of the derivatives. It prints as a sentence.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Check {
    /// Differences confirm the gradient, and the Hessian if there is one.
    Agrees,
    /// The entry with the largest relative error. The Hessian is checked only if the gradient is
    /// not wrong.
    Wrong(Mismatch),
    /// Nothing is wrong, but noise hides how f or its gradient depends on this variable, or on the
    /// block of variables that begins with it.
    Unclear(usize),
    /// The named quantity is not finite at x.
    NotFinite(&'static str),
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Agrees => f.write_str("the derivatives agree with differences"),
            Self::Wrong(Mismatch { entry, column, given, expected }) => {
                match column {
                    None => write!(f, "entry {entry} of the gradient"),
                    Some(column) => write!(f, "entry ({entry}, {column}) of the Hessian"),
                }?;
                write!(f, " (from 0) is {given:.6e}, but differences give {expected:.6e}")
            }
            Self::Unclear(entry) => {
                write!(f, "differences are too noisy to check variable {entry} (from 0)")
            }
            Self::NotFinite(what) => Error::NotFinite(what).fmt(f),
        }
    }
}

pub fn check<S: Space>(mut site: Site<S>) -> Result<Check, Error> {
    if !site.has_gradient()? {
        return Err(Error::InvalidInput("there is no gradient to check"));
    }
    let count = site.count.ok_or(Error::InvalidInput(
        "the check needs the entries of a vector, and with ranks the offset of each slice",
    ))?;
    if let Some(what) = site.settle()? {
        return Ok(Check::NotFinite(what));
    }
    let rows = filled(site.space, 1, Derivation::new(0.0, 0.0, 0.0))?;
    let mut checker = Checker { site, rows, hessian: None, level: None, unclear: None };
    let mut wrong = None;
    if count > FEW {
        checker.level = Some(checker.typical_term()?);
        wrong = checker.search(0..count)?;
        (checker.level, checker.unclear) = (None, None);
    }
    if wrong.is_none() {
        wrong = checker.search(0..count)?;
    }
    if wrong.is_none() && checker.site.renew()? {
        if !checker.turn_to_hessian()? {
            return Ok(Check::NotFinite("a product with the Hessian"));
        }
        wrong = checker.search(0..count)?;
    }
    Ok(wrong.map(Check::Wrong).or(checker.unclear.map(Check::Unclear)).unwrap_or(Check::Agrees))
}

struct Checker<'a, S: Space> {
    site: Site<'a, S>,
    rows: Vec<Derivation>,
    /// While the Hessian is checked: a product, and one whose entries have the size of its rows.
    hessian: Option<[S::Buffer; 2]>,
    /// If set, variables move so that each changes f by about this, and none is lost in the sum.
    /// Otherwise they move by their size, which shows those whose entry is far too small.
    level: Option<f64>,
    unclear: Option<usize>,
}

/// A contradiction along one line.
#[derive(Clone, Copy)]
struct Contradiction {
    badness: f64,
    /// Its numbers are those of an entry if one variable was moved.
    mismatch: Mismatch,
}

impl<S: Space> Checker<'_, S> {
    /// The geometric mean of the changes in f if one variable moves by its size.
    fn typical_term(&mut self) -> Result<f64, Error> {
        let terms = self.site.variables().zip(self.site.read(&self.site.origin));
        let logs = terms.map(|(variable, g)| (variable.size() * g.abs()).ln());
        let shares =
            logs.filter(|log| log.is_finite()).fold([0.0; 2], |s, log| [s[0] + 1.0, s[1] + log]);
        let [count, total] = sum(self.site.space, Ok(shares))?;
        Ok((total / count.max(1.0)).exp())
    }

    /// Returns whether a product is finite.
    fn turn_to_hessian(&mut self) -> Result<bool, Error> {
        let site = &mut self.site;
        let [product, mut sizes] = allocate(site.space)?;
        site.point_along(|variable| variable.stride(variable.size()) * uneven(variable));
        site.multiply(&mut sizes)?;
        let finite = is_finite(site.space, &sizes)?;
        self.rows = filled(site.space, site.variables().count(), self.rows[0])?;
        self.hessian = Some([product, sizes]);
        Ok(finite)
    }

    /// The worst wrong entry in these variables, or in these columns.
    fn search(&mut self, mut block: Range<usize>) -> Result<Option<Mismatch>, Error> {
        let mut parts = if block.len() <= FEW { FEW } else { PARTS };
        while !block.is_empty() {
            let len = block.len().div_ceil(parts);
            let mut worst: Option<(Contradiction, Range<usize>)> = None;
            for start in block.clone().step_by(len) {
                let part = start..block.end.min(start + len);
                let found = self.examine(&part)?;
                let is_worse =
                    |new: &Contradiction| worst.as_ref().is_none_or(|w| new.badness > w.0.badness);
                worst = found.filter(is_worse).map(|found| (found, part)).or(worst);
            }
            match worst {
                Some((found, part)) if part.len() == 1 => return Ok(Some(found.mismatch)),
                Some((_, part)) => (block, parts) = (part, PARTS),
                None => break,
            }
        }
        Ok(None)
    }

    /// Moves the variables of a block together.
    fn examine(&mut self, block: &Range<usize>) -> Result<Option<Contradiction>, Error> {
        let Self { site, rows, level, .. } = self;
        let [mut moves] = allocate(site.space)?;
        site.space.combine(&mut moves, 1.0, &site.origin, 0.0);
        site.edit(&mut moves, |variable, g| {
            let most =
                variable.size() / if variable.shows_units() { 1.0 } else { f64::EPSILON.sqrt() };
            let even = level.filter(|_| g != 0.0).map(|level| most.min(level / g.abs()));
            let stride = variable.stride(even.unwrap_or(variable.size())) * uneven(variable);
            if block.contains(&variable.index) { stride } else { 0.0 }
        });
        site.direction = moves;
        let Some(line) = site.aim()? else { return Ok(None) };
        let pairs = site.read(&site.direction).iter().zip(site.read(&site.origin));
        let shares =
            pairs.fold([0.0; 3], |s, (d, g)| [s[0] + d, s[1] + d * g, s[2] + (d * g).abs()]);
        let [length, slope, terms] = sum(site.space, Ok(shares))?;
        // Five digits in double precision, which any correct formula has.
        let share = site.precision.cbrt();
        let typical = terms / block.len() as f64;
        let quantity = if let Some([product, sizes]) = &mut self.hessian {
            site.multiply(product)?;
            let entries = site.read(product).iter().zip(site.read(sizes));
            for ((row, &g), (&given, size)) in
                rows.iter_mut().zip(site.read(&site.origin)).zip(entries)
            {
                // A product may carry the rounding errors of its whole row.
                *row = Derivation::new(g, given, share * (given.abs() + share * size.abs()));
            }
            Quantity::Gradient
        } else {
            rows[0] = Derivation::new(site.value, slope, share * typical);
            Quantity::Value
        };
        let search = Inquiry { quantity, formula: Stencil::FORWARD, goal: share / 100.0 };
        let reach = search.run(site, line, rows)?;
        if quantity == Quantity::Value && self.is_too_far()? {
            self.unclear.get_or_insert(block.start);
            return Ok(None);
        }
        let scale = (quantity == Quantity::Value && block.len() > 1).then_some(typical);
        let Some(mut found) = self.judge(block.start, reach, scale)? else { return Ok(None) };
        found.mismatch.given /= length;
        found.mismatch.expected /= length;
        Ok(Some(found))
    }

    /// Whether the gradient at the steps of a contradiction fails to lead back to that at x. Then f
    /// has a feature that is too narrow for any step at which it shows through the noise.
    fn is_too_far(&mut self) -> Result<bool, Error> {
        let Some(best) = self.rows[0].contradiction() else { return Ok(false) };
        let steps = formula::steps::<STENCIL>(best.step);
        let mut changes = [0.0; STENCIL];
        for (&step, change) in steps.iter().zip(&mut changes) {
            *change = step * self.site.sample(step, Quantity::Slope)?[1];
        }
        let from_afar = Stencil::FORWARD.apply(&steps, &changes);
        let given = self.rows[0].given;
        Ok(4.0 * (from_afar - given).abs() > (best.value - given).abs())
    }

    /// The worst row over all ranks, by its error relative to `scale` or else to itself.
    fn judge(
        &mut self,
        start: usize,
        reach: f64,
        scale: Option<f64>,
    ) -> Result<Option<Contradiction>, Error> {
        let column = self.hessian.is_some().then_some(start);
        let noise = if column.is_some() { 0.0 } else { self.site.noise };
        let first = column.and(self.site.variables().next()).map_or(start, |first| first.index);
        let (mut confirmed, mut unclear, mut worst) = (false, false, None::<Contradiction>);
        for (entry, row) in (first..).zip(&self.rows) {
            match row.verdict(reach, noise) {
                Judgement::Confirmed => confirmed = true,
                Judgement::Unclear => unclear = true,
                Judgement::Constant => {}
                Judgement::Wrong { expected } => {
                    let given = row.given;
                    let size = scale.filter(|&scale| scale > 0.0);
                    let badness =
                        (given - expected).abs() / size.unwrap_or(given.abs().max(expected.abs()));
                    let found = Contradiction {
                        badness,
                        mismatch: Mismatch { entry, column, given, expected },
                    };
                    worst = worst.filter(|worst| worst.badness >= badness).or(Some(found));
                }
            }
        }
        let [confirmed, unclear] = sum(self.site.space, Ok([confirmed.into(), unclear.into()]))?;
        if confirmed == 0.0 && unclear > 0.0 {
            self.unclear.get_or_insert(start);
        }
        // All ranks know f, but each knows only its own rows.
        if column.is_none() { Ok(worst) } else { elect(self.site.space, worst, column) }
    }
}

/// A factor in [1/2, 1) for each variable, so that errors in a block do not cancel.
fn uneven(variable: Coordinate) -> f64 {
    let hash = (variable.index as u64).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let hash = (hash ^ (hash >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    0.5 + (hash >> 12) as f64 * f64::EPSILON / 2.0
}

/// The worst of the ranks' findings, by sums alone: the bits of its badness and then those of its
/// entry are settled one by one.
fn elect<S: Space>(
    space: &mut S,
    mut own: Option<Contradiction>,
    column: Option<usize>,
) -> Result<Option<Contradiction>, Error> {
    let key = |found: Contradiction| {
        u128::from(found.badness.to_bits()) << 64 | u128::from(!(found.mismatch.entry as u64))
    };
    let [mut left] = sum(space, Ok([own.is_some().into()]))?;
    if left == 0.0 {
        return Ok(None);
    }
    for bit in (0..u128::BITS).rev() {
        if left == 1.0 {
            break;
        }
        let ahead = own.filter(|&found| key(found) >> bit & 1 == 1);
        let [count] = sum(space, Ok([ahead.is_some().into()]))?;
        if count > 0.0 {
            (own, left) = (ahead, count);
        }
    }
    let shares = own.map_or([0.0; 4], |Contradiction { badness, mismatch }| {
        [badness, mismatch.entry as f64, mismatch.given, mismatch.expected]
    });
    let [badness, entry, given, expected] = sum(space, Ok(shares))?;
    Ok(Some(Contradiction {
        badness,
        mismatch: Mismatch { entry: entry as usize, column, given, expected },
    }))
}
