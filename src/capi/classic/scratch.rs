//! Scratch arrays for the tridiagonal solver, within the part of `fwork` that trlib 0.4 touches.
//!
//! That part is as small as n entries, so the outputs serve as scratch before they are written.
//! An output that shares memory with another argument does not: more of `fwork` stands in for it.

use crate::tridiagonal::Work;
use std::slice;

/// An array argument, which may be NULL.
#[derive(Clone, Copy)]
pub struct Span(pub *mut f64, pub usize);

impl Span {
    fn overlaps(self, other: Self) -> bool {
        let end = |Self(start, len)| start.wrapping_add(len);
        !other.0.is_null() && self.0 < end(other) && other.0 < end(self)
    }

    /// Writes one entry, unless the array is NULL.
    ///
    /// # Safety
    /// As [`Self::fill`].
    pub unsafe fn put(self, index: usize, value: f64) {
        if !self.0.is_null() {
            // SAFETY: by this function's contract.
            unsafe { self.0.add(index).write(value) }
        }
    }

    /// Copies `values` to the start of the array, unless it is NULL or they are there already.
    ///
    /// # Safety
    /// The array must have room for them, and no reference to it may be used afterwards.
    pub unsafe fn fill(self, values: &[f64]) {
        if !self.0.is_null() && self.0.cast_const() != values.as_ptr() {
            // SAFETY: by this function's contract.
            unsafe { self.0.copy_from(values.as_ptr(), values.len()) }
        }
    }
}

/// Hands out disjoint arrays of one length.
pub struct Scratch<'a> {
    fwork: *mut f64,
    len: usize,
    outputs: slice::Iter<'a, Span>,
    arguments: &'a [Span],
}

impl<'a> Scratch<'a> {
    /// `arguments` lists all arrays of the call, the `outputs` among them.
    ///
    /// # Safety
    /// Those arrays must be valid, `fwork` must be apart from them with room for all that is taken
    /// of it, and nothing else may touch what is handed out while it is in use.
    pub unsafe fn new(
        fwork: *mut f64,
        len: usize,
        outputs: &'a [Span],
        arguments: &'a [Span],
    ) -> Self {
        Self { fwork, len, outputs: outputs.iter(), arguments }
    }

    /// An array that outlasts the writing of the outputs.
    pub fn lasting<'b>(&mut self) -> &'b mut [f64] {
        let start = self.fwork;
        self.fwork = start.wrapping_add(self.len);
        // SAFETY: by the contract of `new`.
        unsafe { slice::from_raw_parts_mut(start, self.len) }
    }

    /// An array that may be an output.
    pub fn passing<'b>(&mut self) -> &'b mut [f64] {
        let mut outputs = self.outputs.clone();
        let found = outputs.find(|&&span| span.1 >= self.len && self.is_alone(span));
        self.outputs = outputs;
        match found {
            // SAFETY: by the contract of `new`; it overlaps only itself, and is handed out once.
            Some(span) => unsafe { slice::from_raw_parts_mut(span.0, self.len) },
            None => self.lasting(),
        }
    }

    pub fn is_alone(&self, span: Span) -> bool {
        !span.0.is_null()
            && self.arguments.iter().filter(|&&other| span.overlaps(other)).count() == 1
    }

    pub fn work<'b>(&mut self) -> Work<'b> {
        Work { first: self.passing(), second: self.passing(), x: self.passing() }
    }
}
