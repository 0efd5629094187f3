"""Solvers for the convex problem."""
