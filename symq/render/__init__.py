"""A derivation as a document, with its diagrams.

Trusted for setting a formula in type.
"""
