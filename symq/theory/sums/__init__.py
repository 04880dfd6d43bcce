"""Sums over the state space."""
