"""A stationary law, and the measures that are taken from it."""
