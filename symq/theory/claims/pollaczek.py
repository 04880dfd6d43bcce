"""The means of the M/G/1 queue are those of the Pollaczek-Khinchine formula."""

from __future__ import annotations

from symq.theory.claim import Claim
from symq.theory.networks.pollaczek import by_overload, is_queue, pollaczek

CLAIM = Claim(pollaczek, by_overload, require=is_queue, needs_guess=False)
