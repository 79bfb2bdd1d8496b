//! What the ranks of a distributed solve must agree on, so that their sums match.
//!
//! The first sum of a call has a fixed length, and also carries each rank's *terms*.

use super::Operators;
use crate::solver::arithmetic::{self, SUM_LEN};
use crate::solver::{Error, Progress, Space};

const DIFFERENT: Error =
    Error::InvalidInput("the ranks differ in the call, its radius, its options or its operators");

/// 1, a digest of all that steers the method, and whether there is a progress callback.
pub type Terms = [f64; 3];

/// 32 bits, so that a sum over two million ranks is exact.
fn digest(numbers: impl IntoIterator<Item = f64>) -> f64 {
    let mix = |state: u64, number: f64| {
        // Adding zero makes −0 positive.
        let product = (state ^ (number + 0.0).to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        product ^ (product >> 29)
    };
    (mix(numbers.into_iter().fold(1, mix), 1.0) >> 32) as f64
}

impl<S: Space> Operators<'_, S> {
    /// Has the next sum fail on all ranks unless they have the same `numbers` and kinds of operators.
    pub(in crate::solver) fn offer_terms(&mut self, numbers: impl IntoIterator<Item = f64>) {
        let operators = [&self.preconditioner, &self.projection, &self.metric].map(Option::is_some);
        let digest = digest(numbers.into_iter().chain(operators.map(f64::from)));
        self.terms = Some([1.0, digest, self.observer.is_some().into()]);
    }

    #[cold]
    pub(super) fn sum_with_terms(&mut self, values: &mut [f64], own: Terms) -> Result<(), Error> {
        if values.len() > SUM_LEN + 1 {
            // Too long to carry the terms, so they go first.
            let mut failures = [0.0];
            let agreed = self.sum_in_place(&mut failures, "");
            values[values.len() - 1] = failures[0];
            agreed?;
            return arithmetic::sum_in_place(self.space, values, &mut self.fault);
        }
        self.terms = None;
        let (failures, shares) = values.split_last_mut().ok_or(Error::NoSolve)?;
        let mut all = [0.0; SUM_LEN + 4];
        all[..shares.len()].copy_from_slice(shares);
        all[SUM_LEN..][..own.len()].copy_from_slice(&own);
        let summed = arithmetic::sum_in_place(self.space, &mut all, &mut self.fault);
        shares.copy_from_slice(&all[..shares.len()]);
        let [.., ranks, digests, observers, count] = all;
        *failures = count;
        self.is_observed_elsewhere = observers > 0.0;
        // A lack of memory would make the ranks try again.
        let differ =
            digests != ranks * own[1] && (summed.is_ok() || arithmetic::is_shortage(count));
        if differ { Err(DIFFERENT) } else { summed }
    }

    /// Fails with this error, and makes the other ranks fail too.
    pub(in crate::solver) fn refuse(&mut self, error: Error) -> Error {
        let refused = self.fail(error).and_then(|()| self.agree());
        refused.err().unwrap_or(Error::OtherRank)
    }

    /// Whether any rank has a progress callback.
    #[inline]
    pub(in crate::solver) fn is_observed(&self) -> bool {
        self.observer.is_some() || self.is_observed_elsewhere
    }

    /// Calls the progress callback, and says whether that of any rank wants to stop.
    pub(in crate::solver) fn observe(&mut self, progress: &Progress) -> Result<bool, Error> {
        let stops = self.observer.as_mut().is_some_and(|observer| observer(progress).is_break());
        if !self.is_observed_elsewhere {
            return Ok(stops);
        }
        Ok(self.sum([stops.into()], "")?[0] > 0.0)
    }
}
