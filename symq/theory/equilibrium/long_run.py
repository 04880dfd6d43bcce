"""What the start of a model has to do with its stationary distribution."""

from __future__ import annotations

from symq.kernel.syntax import kinds
from symq.model.measures import ABSENT, PASSAGES, Query, outermost_measures
from symq.model.model import Model
from symq.theory.chain import state_space
from symq.theory.chain.process import Process


def forgets_start(process: Process) -> bool:
    """Whether its averages are those of its one law.

    An infinite chain may escape from the states that its guess gives no weight.
    """
    if not process.model.starts or process.model.guess is None or process.model.multiclass:
        return True
    return state_space.is_finite(process) or process.is_positive


def is_from_start(model: Model) -> bool:
    """Whether all that is asked is about given times or passages, and none of it equilibrium."""
    asked = [y for x in model.measures for y in outermost_measures(x.term)]
    return bool(asked) and all(
        isinstance(x, Query) and (x.time != ABSENT or kinds(x) & PASSAGES) for x in asked
    )
