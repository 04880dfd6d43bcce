"""The section on the sojourn time."""

from symq.derivation.claims.averages import Averaged


class SojournTime(Averaged):
    """The transforms, the means, and the laws that were recognised."""


section = SojournTime.of
