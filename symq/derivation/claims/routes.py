"""The section that compares routes."""

from symq.derivation.claims.averages import Averaged


class RouteTimes(Averaged):
    """Each visit, and each route."""


section = RouteTimes.of
