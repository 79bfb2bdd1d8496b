"""SLEQP, as the casadi wheel ships it, on this library and on trlib 0.4."""
