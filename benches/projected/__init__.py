"""Equality-constrained subproblems with inexact projections, solved by trlib and its peers."""
