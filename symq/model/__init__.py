"""The frozen model, and its meaning at given values.

Trusted for exact evaluation, for enclosures, and for writing out numeric ranges.
"""
