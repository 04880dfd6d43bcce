"""Chains whose variables count customers."""
