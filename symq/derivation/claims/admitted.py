"""Those who are let in get the same section as all arrivals."""

from symq.derivation.claims.arrivals import section

__all__ = ["section"]
