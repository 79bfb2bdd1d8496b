//! What the fuzz targets share: numbers from bytes, guarded arrays, and calls into the library.

extern crate trlib;

pub mod matrix;
pub mod original;

use std::ffi::c_long;

pub type Int = c_long;
pub const NULL: *mut u8 = std::ptr::null_mut();
pub const OFF: Int = 0;

/// Calls an export: ours, or that of a [`original::Library`]. Each argument's Rust type must be its
/// C type.
#[macro_export]
macro_rules! call {
    (@type $argument:expr) => { _ };
    ($name:ident; $($rest:tt)*) => { $crate::call!($crate::original::Library::Ours => $name; $($rest)*) };
    ($library:expr => $name:ident; $($argument:expr),* $(,)?) => {{
        unsafe extern "C" {
            fn $name();
        }
        let address = $library.export(concat!(stringify!($name), "\0"), $name as *const ());
        // SAFETY: by this macro's contract; the targets pass arrays of the documented sizes.
        let function: extern "C" fn($($crate::call!(@type $argument)),*) -> $crate::Int =
            unsafe { std::mem::transmute::<*const (), _>(address) };
        function($($argument),*)
    }};
}

/// The fuzzer's bytes, followed by zeros.
pub struct Input<'a>(pub &'a [u8]);

impl Input<'_> {
    pub fn byte(&mut self) -> u8 {
        let (&first, rest) = self.0.split_first().unwrap_or((&0, &[]));
        self.0 = rest;
        first
    }

    pub fn below(&mut self, bound: usize) -> usize {
        usize::from(self.byte()) % bound
    }

    pub fn bits(&mut self) -> u64 {
        u64::from_le_bytes([(); 8].map(|()| self.byte()))
    }

    /// Mostly plain numbers, so that solves get far; sometimes any at all.
    pub fn number(&mut self) -> f64 {
        match self.byte() {
            byte @ 0..200 => f64::from(byte + 8) / 8.0 - if byte >= 160 { 26.0 } else { 0.0 },
            200..240 => f64::from(self.byte() as i8) * 10f64.powi(i32::from(self.byte() as i8) / 2),
            240..250 => f64::from_bits(self.bits()),
            byte => [f64::NAN, f64::INFINITY, -f64::INFINITY, f64::MAX, 5e-324, 0.0]
                [usize::from(byte - 250)],
        }
    }
}

/// An array between two canaries, which are checked when it is dropped.
pub struct Guarded<T: Copy + PartialEq>(Vec<T>, T);

const MARGIN: usize = 8;

impl<T: Copy + PartialEq> Guarded<T> {
    pub fn new(len: usize, canary: T) -> Self {
        Self(vec![canary; len + 2 * MARGIN], canary)
    }

    pub fn values(&mut self) -> &mut [T] {
        let end = self.0.len() - MARGIN;
        &mut self.0[MARGIN..end]
    }

    pub fn pointer(&mut self) -> *mut T {
        self.values().as_mut_ptr()
    }
}

impl<T: Copy + PartialEq> Drop for Guarded<T> {
    fn drop(&mut self) {
        let mut margins = self.0[..MARGIN].iter().chain(&self.0[self.0.len() - MARGIN..]);
        assert!(margins.all(|&x| x == self.1), "written out of bounds");
    }
}

pub fn norm(x: &[f64]) -> f64 {
    x.iter().fold(0.0, |norm, x| norm.hypot(*x))
}
