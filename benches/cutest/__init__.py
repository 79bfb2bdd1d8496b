"""The CUTEst benchmark: subproblem solvers compared inside one trust-region method."""
