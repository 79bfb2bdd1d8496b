"""The time and memory of `trlib.minimize` beside those of SciPy's L-BFGS-B."""
