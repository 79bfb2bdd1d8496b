//! How a solve is run, which depends on what its answer is for.

#[derive(Clone, Copy)]
pub struct Policy {
    /// Whether the solve may go on with the steps of conjugate gradients. They follow the pivots of
    /// H, which tell nothing about those of a shifted H.
    pub couples: bool,
    /// Whether somebody will see the objective, so that it must be accurate.
    pub reports_objective: bool,
    /// Whether the answer must have a small true residual. If not, only the recurrence for the
    /// residual matters, which shows that T is definite even after rounding has stopped the true one.
    pub needs_true_residual: bool,
    /// Whether a null vector of the shifted H will do as an answer.
    pub accepts_null_vector: bool,
}

impl Policy {
    /// For the step that the caller has asked for.
    pub const STEP: Self = Self {
        couples: true,
        reports_objective: true,
        needs_true_residual: true,
        accepts_null_vector: false,
    };

    /// For global mode's search, which only asks whether a shifted H is definite.
    pub const SEARCH: Self = Self {
        couples: false,
        reports_objective: false,
        needs_true_residual: false,
        accepts_null_vector: true,
    };
}
