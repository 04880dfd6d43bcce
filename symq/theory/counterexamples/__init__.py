"""Confirming a counterexample by exact evaluation."""
