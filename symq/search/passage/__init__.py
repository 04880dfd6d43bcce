"""Proposals for first-step equations: where the chain stays, a formula, and a level."""
