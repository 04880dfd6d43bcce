"""Whether averages from the start of a model are those of its one stationary distribution."""

from __future__ import annotations

from symq.theory.chain import state_space
from symq.theory.chain.process import Process


def forgets_start(process: Process) -> bool:
    """An infinite chain may escape from the states that its guess gives no weight."""
    if not process.model.starts or process.model.guess is None or process.model.multiclass:
        return True
    return state_space.is_finite(process) or process.is_positive
