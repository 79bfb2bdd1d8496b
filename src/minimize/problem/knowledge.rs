//! What a run finds out about its problem, and keeps from call to call.

use super::agreement;
use super::bounds::{Bounds, Region};
use super::calls::Calls;
use super::diagonal::{Entries, Jacobi};
use super::differences::Spacings;
use super::noise::Noise;
use super::point::Point;
use super::reach::Reach;
use crate::minimize::options::{Norm, Options};
use crate::minimize::vectors::{norm, read};
use crate::solver::arithmetic::{agree, dimension_from, dimension_shares, sum};
use crate::solver::{Error, Space};

/// What the caller gives besides the objective and the start.
pub struct Extras<'a, V: ?Sized> {
    pub bounds: Option<Bounds<'a>>,
    pub diagonal: Option<Entries<V>>,
    pub has_gradient: bool,
}

/// The matrix M that preconditions steps and measures their length.
pub(super) enum Metric<S: Space> {
    Identity,
    /// The objective's preconditioner.
    Given,
    Diagonal(Jacobi<S>),
}

pub struct Knowledge<S: Space> {
    /// The number of variables on all ranks, and the bytes of a vector on a typical one.
    pub(super) n: f64,
    pub(super) bytes: f64,
    pub(super) shows_entries: bool,
    pub(super) region: Option<Region<S>>,
    pub(super) calls: Calls,
    pub(super) noise: Noise,
    pub(super) reach: Reach,
    /// Only a problem without a gradient has them.
    pub(super) spacings: Option<Spacings>,
    pub(super) metric: Metric<S>,
    pub(super) has_hessian: bool,
    /// Whether the objective has been told of the iterate.
    pub(super) is_renewed: bool,
    /// This rank's share of the last value.
    pub(super) last_share: f64,
}

impl<S: Space> Knowledge<S> {
    /// Checks the input on all ranks together. Also returns the start, which is x moved into the box.
    pub fn new(
        space: &mut S,
        options: &Options,
        extras: Extras<S::Vector>,
        x: &S::Vector,
    ) -> Result<(Self, Point<S>), Error> {
        let fits =
            space.contains(x).then_some(()).ok_or(Error::InvalidInput("x has the wrong size"));
        agree(space, options.check().and(fits))?;
        let mut start = Point::new(space)?;
        space.combine(&mut start.x, 1.0, x, 0.0);
        let shows_entries = space.entries(x).is_some() && space.entries_mut(&mut start.x).is_some();
        check(space, &extras, shows_entries)?;
        // A space that shows its entries need not state their number too.
        let counted = space.entries(x).map(|entries| [entries.len() as f64, 0.0]);
        let [count, unknown] = counted.unwrap_or(dimension_shares(space));
        let [count, unknown, bytes, ranks] =
            sum(space, Ok([count, unknown, space.bytes() as f64, 1.0]))?;
        let n = dimension_from([count, unknown]);
        let region = extras.bounds.map_or(Ok(None), |bounds| Region::new(space, bounds, x))?;
        start.x_norm = norm(space, x)?;
        if !start.x_norm.is_finite() {
            return Err(Error::InvalidInput("x is not finite"));
        }
        if let Some(region) = &region {
            region.clip(space, &mut start.x);
            start.x_norm = norm(space, &start.x)?;
        }
        let diagonal = extras.diagonal.map(|entries| Jacobi::new(space, entries)).transpose()?;
        let spacings = (!extras.has_gradient).then(|| Spacings::new(read(space, x).len()));
        let knowledge = Self {
            n,
            bytes: bytes / ranks,
            shows_entries,
            region,
            calls: Calls::default(),
            noise: Noise::new(),
            reach: Reach::new(options, n, start.x_norm),
            spacings: spacings.transpose()?,
            metric: diagonal.map_or(Metric::Identity, Metric::Diagonal),
            has_hessian: false,
            is_renewed: false,
            last_share: f64::NAN,
        };
        Ok((knowledge, start))
    }

    /// Takes the options for one call, which starts the run or resumes it.
    pub fn adopt(&mut self, space: &mut S, options: &Options) -> Result<(), Error> {
        agree(space, options.check())?;
        agreement::require(space, &options.steering())?;
        if options.norm == Norm::Largest && !self.shows_entries {
            return Err(Error::InvalidInput(
                "the largest entry needs a vector space that shows its entries",
            ));
        }
        self.calls.allow(options.max_evaluations);
        self.noise.state(options.noise, options.precision);
        let extent = self.region.as_ref().map_or(0.0, Region::extent);
        self.reach.limit(options.max_radius, extent, self.spacings.is_some());
        Ok(())
    }
}

fn check<S: Space>(
    space: &mut S,
    extras: &Extras<S::Vector>,
    shows_entries: bool,
) -> Result<(), Error> {
    let settings = [
        (shows_entries.into(), "the ranks differ in whether they show their entries"),
        (extras.bounds.is_some().into(), "the ranks differ in whether they are given bounds"),
        (extras.diagonal.is_some().into(), "the ranks differ in whether they have a diagonal"),
        (extras.has_gradient.into(), "the ranks differ in whether they have a gradient"),
    ];
    agreement::require(space, &settings)?;
    Err(Error::InvalidInput(if extras.bounds.is_some() && !shows_entries {
        "bounds need a vector space that shows its entries, to read and to write"
    } else if !extras.has_gradient && !shows_entries {
        "without a gradient, the vector space must show its entries"
    } else if !extras.has_gradient && space.is_distributed() {
        "without a gradient, the variables cannot be spread over ranks"
    } else {
        return Ok(());
    }))
}
