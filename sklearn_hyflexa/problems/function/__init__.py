"""A smooth function of the caller's as a problem for the loop."""
