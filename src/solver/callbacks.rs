//! The caller's closures, under their own types.

use super::{CallbackError, Progress};
use std::fmt;
use std::ops::ControlFlow;

/// H, and optionally M⁻¹, M, a projection and a progress callback. It is `Send` if they are.
///
/// H and M⁻¹ must be symmetric and write all of their output. They may be inexact.
pub struct Callbacks<H, P, W, N = P, M = P> {
    pub(super) hessian: H,
    pub(super) preconditioner: Option<P>,
    pub(super) observer: Option<W>,
    pub(super) projection: Option<N>,
    pub(super) metric: Option<M>,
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
        Self { hessian, preconditioner: None, observer: None, projection: None, metric: None }
    }
}

impl<H, P, W> Callbacks<H, P, W> {
    /// `inverse(x, y)` sets y = M⁻¹x, which defines the norm. Call this before
    /// [`Self::with_projection`] and [`Self::with_metric`].
    pub fn with_preconditioner<V: ?Sized, Q>(self, inverse: Q) -> Callbacks<H, Q, W>
    where
        H: FnMut(&V, &mut V) -> Result<(), CallbackError>,
        Q: FnMut(&V, &mut V) -> Result<(), CallbackError>,
    {
        let Self { hessian, observer, .. } = self;
        Callbacks {
            hessian,
            preconditioner: Some(inverse),
            observer,
            projection: None,
            metric: None,
        }
    }
}

// An alias cannot name the opaque types that these methods return.
#[allow(clippy::type_complexity)]
impl<H, P, W, N, M> Callbacks<H, P, W, N, M> {
    /// `project(x, y)` sets y to the orthogonal projection of x onto the null space of a matrix A. The
    /// step then satisfies As = 0. See [`Solver::with_projection`](crate::Solver::with_projection).
    // The opaque type differs from P, so a later `with_preconditioner` cannot drop the projection.
    pub fn with_projection<V: ?Sized>(
        self,
        project: impl FnMut(&V, &mut V) -> Result<(), CallbackError>,
    ) -> Callbacks<H, P, W, impl FnMut(&V, &mut V) -> Result<(), CallbackError>, M>
    where
        H: FnMut(&V, &mut V) -> Result<(), CallbackError>,
    {
        let Self { hessian, preconditioner, observer, metric, .. } = self;
        Callbacks { hessian, preconditioner, observer, projection: Some(project), metric }
    }

    /// `metric(x, y)` sets y = Mx. See [`Solver::with_metric`](crate::Solver::with_metric).
    pub fn with_metric<V: ?Sized>(
        self,
        metric: impl FnMut(&V, &mut V) -> Result<(), CallbackError>,
    ) -> Callbacks<H, P, W, N, impl FnMut(&V, &mut V) -> Result<(), CallbackError>>
    where
        H: FnMut(&V, &mut V) -> Result<(), CallbackError>,
    {
        let Self { hessian, preconditioner, observer, projection, .. } = self;
        Callbacks { hessian, preconditioner, observer, projection, metric: Some(metric) }
    }

    /// `observer` is called between iterations, and may stop the solve. One rank stops all.
    pub fn with_progress<X: FnMut(&Progress) -> ControlFlow<()>>(
        self,
        observer: X,
    ) -> Callbacks<H, P, X, N, M> {
        let Self { hessian, preconditioner, projection, metric, .. } = self;
        Callbacks { hessian, preconditioner, observer: Some(observer), projection, metric }
    }

    pub(super) fn by_ref(&mut self) -> Callbacks<&mut H, &mut P, &mut W, &mut N, &mut M> {
        Callbacks {
            hessian: &mut self.hessian,
            preconditioner: self.preconditioner.as_mut(),
            observer: self.observer.as_mut(),
            projection: self.projection.as_mut(),
            metric: self.metric.as_mut(),
        }
    }
}

impl<H, P, W, N, M> fmt::Debug for Callbacks<H, P, W, N, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Callbacks")
            .field("preconditioner", &self.preconditioner.is_some())
            .field("projection", &self.projection.is_some())
            .field("metric", &self.metric.is_some())
            .field("progress", &self.observer.is_some())
            .finish_non_exhaustive()
    }
}
