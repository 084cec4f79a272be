"""Nonnegative matrix factorisation as a problem for the loop."""
