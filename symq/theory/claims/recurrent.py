"""From every state, the chain is sure to come back."""

from symq.theory.claim import Claim
from symq.theory.classification.classes import has_kind, is_written_out

CLAIM = Claim(has_kind, require=is_written_out, needs_guess=False)
