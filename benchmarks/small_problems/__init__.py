"""Small ill-conditioned fits, none of which should take seconds."""
