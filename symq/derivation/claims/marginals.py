"""The section on the marginal laws."""

from symq.derivation.claims.averages import Averaged


class MarginalLaws(Averaged):
    """Each queue by itself, and all together."""


section = MarginalLaws.of
