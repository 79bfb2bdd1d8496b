//! The box l ≤ x ≤ u.

/// This rank's entries of l and u. `None` stands for infinite ones.
#[derive(Clone, Copy)]
pub struct Bounds<'a> {
    lower: Option<&'a [f64]>,
    upper: Option<&'a [f64]>,
}

impl<'a> Bounds<'a> {
    /// A run checks them, so that all ranks fail together.
    pub fn new(lower: Option<&'a [f64]>, upper: Option<&'a [f64]>) -> Self {
        Self { lower, upper }
    }
}
