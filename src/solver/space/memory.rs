//! Where the entries of a vector live: on the heap, or in a block of huge pages.
//!
//! A first solve pays for every page that it touches. A huge page costs a sixth as much a byte, so
//! a large basis grows in blocks of them. A block is resident only as far as it is in use.

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod block;

use std::fmt;
use std::ops::{Deref, DerefMut};

/// The bytes in a cache line.
const LINE: usize = 64;
const SMALLEST_PAGE: usize = 4096;
/// The vectors that a basis has even with a budget of 0.
#[cfg(target_os = "linux")]
const NEEDED: usize = 4;

/// A vector of [`crate::Dense`]. It starts on a cache line, so no wide load straddles two.
pub struct Buffer(Storage);

enum Storage {
    Heap {
        values: Vec<f64>,
        start: usize,
    },
    #[cfg(target_os = "linux")]
    Block(block::Share),
}

impl Buffer {
    /// `len` zeros in memory of their own, or `None` if memory is short.
    pub(super) fn alone(len: usize) -> Option<Self> {
        #[cfg(target_os = "linux")]
        if let Some(share) = block::Share::alone(len) {
            return Some(Self(Storage::Block(share)));
        }
        let mut values = Vec::<f64>::new();
        let slack = LINE / size_of::<f64>();
        values.try_reserve_exact(len.checked_add(slack)?).ok()?;
        let start = values.as_ptr().align_offset(LINE).min(slack);
        values.resize(start + len, 0.0);
        Some(Self(Storage::Heap { values, start }))
    }

    /// The same for a basis of `count` vectors that ends in `last`, and may grow to `most`.
    #[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
    pub(crate) fn after(
        last: Option<&Self>,
        len: usize,
        count: usize,
        most: usize,
    ) -> Option<Self> {
        #[cfg(target_os = "linux")]
        {
            let beside = match last {
                Some(Self(Storage::Block(last))) => last.another(len),
                _ => None,
            };
            if let Some(share) = beside {
                return Some(Self(Storage::Block(share)));
            }
            if let Some(size) = block::Share::size_for_basis(len, count, most) {
                // The solver can do without these vectors, so they must not take the host's last
                // memory. The first few are those of the recurrence itself.
                let spare = if count < NEEDED { 0 } else { size };
                return block::Share::first(len, size, spare)
                    .map(|share| Self(Storage::Block(share)));
            }
        }
        Self::alone(len)
    }

    /// Another vector of this length, the first of up to `wanted`. Short ones share one allocation.
    /// The C library keeps that for the next run, while it returns many small ones to the system,
    /// whose page faults then take a third of a run with 1,000 variables.
    #[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
    pub(crate) fn beside(&self, wanted: usize) -> Option<Self> {
        #[cfg(target_os = "linux")]
        {
            let next = match &self.0 {
                Storage::Block(share) => share.another(self.len()),
                Storage::Heap { .. } => None,
            };
            if let Some(share) = next.or_else(|| block::Share::on_heap(self.len(), wanted)) {
                return Some(Self(Storage::Block(share)));
            }
        }
        Self::alone(self.len())
    }

    /// Has the system supply the pages now, so that their cost shows as the allocation's. With
    /// threads each should fault in its own part instead.
    pub(crate) fn touched(mut self, threaded: bool) -> Self {
        if !threaded {
            self.iter_mut()
                .step_by(SMALLEST_PAGE / size_of::<f64>())
                .for_each(|entry| *entry = 0.0);
        }
        self
    }
}

impl Deref for Buffer {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        match &self.0 {
            Storage::Heap { values, start } => &values[*start..],
            #[cfg(target_os = "linux")]
            Storage::Block(share) => share.entries(),
        }
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        match &mut self.0 {
            Storage::Heap { values, start } => &mut values[*start..],
            #[cfg(target_os = "linux")]
            Storage::Block(share) => share.entries_mut(),
        }
    }
}

impl fmt::Debug for Buffer {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_tuple("Buffer").field(&&self[..]).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn grow(basis: &mut Vec<Buffer>, len: usize, count: usize, most: usize) {
        while basis.len() < count {
            let mut new = Buffer::after(basis.last(), len, basis.len(), most).unwrap();
            assert_eq!((new.len(), new.as_ptr().addr() % LINE), (len, 0));
            assert!(new.iter().all(|&x| x == 0.0));
            new.fill(1.0 + basis.len() as f64);
            basis.push(new);
        }
    }

    #[test]
    fn vectors_start_as_zeros_and_outlive_their_neighbours() {
        for (len, count) in [(0, 9), (3, 9), (1001, 700), (100_003, 20), (262_144, 6)] {
            for most in [0, count / 2, count, usize::MAX] {
                let mut basis = Vec::new();
                grow(&mut basis, len, count, most);
                basis.truncate(count * 2 / 3);
                grow(&mut basis, len, count, most);
                basis.drain(count / 3..).rev().for_each(drop);
                grow(&mut basis, len, count, most);
                // Each is read after those before it have gone, the last on another thread.
                let last = basis.pop().unwrap();
                for (k, vector) in basis.into_iter().enumerate() {
                    assert!(vector.iter().all(|&x| x == 1.0 + k as f64));
                }
                let read = move || last.iter().all(|&x| x == count as f64);
                assert!(std::thread::spawn(read).join().unwrap());
            }
        }
    }

    #[test]
    fn neighbours_start_as_zeros_and_outlive_each_other() {
        // The second round gets the dirty memory of the first.
        for (len, wanted) in [(0, 5), (3, 1), (13, 9), (13, 9), (1001, 80), (100_003, 4)] {
            let mut all = vec![Buffer::alone(len).unwrap()];
            for k in 0..2 * wanted {
                let mut new = all[k].beside(wanted - k % wanted).unwrap();
                assert_eq!((new.len(), new.as_ptr().addr() % LINE), (len, 0));
                assert!(new.iter().all(|&x| x == 0.0));
                new.fill(1.0 + k as f64);
                all.push(new);
            }
            if cfg!(target_os = "linux") && len == 13 {
                assert_eq!(all[9].as_ptr().addr() - all[1].as_ptr().addr(), 8 * 2 * LINE);
            }
            for (k, vector) in all.into_iter().enumerate() {
                assert!(vector.iter().all(|&x| x == k as f64));
            }
        }
    }

    #[test]
    fn a_vector_that_no_address_space_holds_is_refused() {
        for len in [usize::MAX, usize::MAX / 8, usize::MAX / 8 - 1000, usize::MAX / 16 + 1] {
            assert!(Buffer::alone(len).is_none());
            assert!(Buffer::after(None, len, 5, usize::MAX).is_none());
        }
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_basis_that_is_cut_and_grown_again_takes_the_same_places() {
        let mut basis = Vec::new();
        grow(&mut basis, 16_000, 200, usize::MAX);
        let follows = |k: usize| basis[k - 1].as_ptr_range().end == basis[k].as_ptr();
        let cut = (150..200).find(|&k| follows(k)).unwrap();
        let place = basis[cut].as_ptr();
        basis.drain(cut..).rev().for_each(drop);
        grow(&mut basis, 16_000, 200, usize::MAX);
        assert_eq!(basis[cut].as_ptr(), place);
    }

    /// Vectors without entries would be owners without limit, and their count could wrap.
    #[cfg(target_os = "linux")]
    #[test]
    fn a_block_has_no_more_owners_than_lines() {
        let first = block::Share::first(1, 2 << 20, 0).unwrap();
        assert!(first.another(0).is_none());
        let others: Vec<_> = std::iter::from_fn(|| first.another(1)).take(1 << 20).collect();
        assert_eq!(others.len(), (2 << 20) / LINE - 2);
    }

    #[cfg(target_os = "linux")]
    #[test]
    fn a_large_basis_lies_in_few_blocks() {
        let mut basis = Vec::new();
        grow(&mut basis, 16_000, 256, usize::MAX);
        let gaps = basis.windows(2).filter(|pair| pair[0].as_ptr_range().end != pair[1].as_ptr());
        // Three vectors are on the heap, and 1.5⁹ exceeds the 16 huge pages of the rest.
        assert!(gaps.count() <= 3 + 9);
    }
}
