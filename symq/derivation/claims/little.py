"""The section on Little's law."""

from symq.derivation.claims.averages import Averaged


class LittlesLaw(Averaged):
    """Each queue, and the whole network."""


section = LittlesLaw.of
