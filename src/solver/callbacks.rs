//! The caller's closures, under their own types.

use super::{CallbackError, Progress};
use std::fmt;
use std::ops::ControlFlow;

/// H, and optionally M⁻¹ and a progress callback. It is `Send` if they are.
///
/// H and M⁻¹ must be symmetric and write all of their output. They may be inexact.
pub struct Callbacks<H, P, W> {
    pub(super) hessian: H,
    pub(super) preconditioner: Option<P>,
    pub(super) observer: Option<W>,
}

/// The types of callbacks that are absent.
type NoOperator<V> = fn(&V, &mut V) -> Result<(), CallbackError>;
type NoObserver = fn(&Progress) -> ControlFlow<()>;

impl<H, V: ?Sized> Callbacks<H, NoOperator<V>, NoObserver> {
    /// `hessian(x, y)` sets y = Hx.
    pub fn new(hessian: H) -> Self
    where
        H: FnMut(&V, &mut V) -> Result<(), CallbackError>,
    {
        Self { hessian, preconditioner: None, observer: None }
    }
}

impl<H, P, W> Callbacks<H, P, W> {
    /// `inverse(x, y)` sets y = M⁻¹x, which defines the norm. It may be a singular projection.
    pub fn with_preconditioner<V: ?Sized, Q>(self, inverse: Q) -> Callbacks<H, Q, W>
    where
        H: FnMut(&V, &mut V) -> Result<(), CallbackError>,
        Q: FnMut(&V, &mut V) -> Result<(), CallbackError>,
    {
        Callbacks { hessian: self.hessian, preconditioner: Some(inverse), observer: self.observer }
    }

    /// `observer` is called between iterations, and may stop the solve. All ranks must agree on that.
    pub fn with_progress<X: FnMut(&Progress) -> ControlFlow<()>>(
        self,
        observer: X,
    ) -> Callbacks<H, P, X> {
        let Self { hessian, preconditioner, .. } = self;
        Callbacks { hessian, preconditioner, observer: Some(observer) }
    }

    pub(super) fn by_ref(&mut self) -> Callbacks<&mut H, &mut P, &mut W> {
        let (preconditioner, observer) = (self.preconditioner.as_mut(), self.observer.as_mut());
        Callbacks { hessian: &mut self.hessian, preconditioner, observer }
    }
}

impl<H, P, W> fmt::Debug for Callbacks<H, P, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Callbacks")
            .field("preconditioner", &self.preconditioner.is_some())
            .field("progress", &self.observer.is_some())
            .finish_non_exhaustive()
    }
}
