"""Solvers of a surrogate, behind one interface, and the table that chooses among them."""
