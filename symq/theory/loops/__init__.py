"""The arguments for Kolmogorov's criterion."""
