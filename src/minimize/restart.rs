//! Why the strategy starts anew. After the first three, an examination has left it a new matrix.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Restart {
    /// The steps have stopped where f may still be lowered.
    StoppedShort,
    /// The steps gain nothing, nor has an examination found a lower point.
    Stuck,
    /// The second half of the run has lowered f by only this much.
    Slow(f64),
    /// A survey has found other units, which are now the matrix.
    Units,
    /// f is quadratic, and the vectors are long.
    Quadratic,
    /// The iterate may be a saddle point.
    Saddle,
    /// The reason for a change of course has passed.
    Resumption,
}
