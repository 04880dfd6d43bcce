"""Guesses at a stationary law, and the conditions that they need."""
