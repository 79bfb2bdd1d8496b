"""Counts the PDE solves that minimisers need for control problems and an inversion."""
