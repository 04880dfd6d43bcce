"""Finding the stationary law and the measures, as theorems for the core to read."""
