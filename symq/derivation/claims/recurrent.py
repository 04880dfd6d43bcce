"""The section on the claim `recurrent`, whether it holds or fails."""

from symq.derivation.classification import section

refutation = section

__all__ = ["refutation", "section"]
