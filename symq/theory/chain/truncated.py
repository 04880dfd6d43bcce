"""The chain before truncation, which may have states where the truncated one has none."""

from __future__ import annotations

from collections.abc import Mapping

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel.terms import Term
from symq.model.operations import untruncated
from symq.model.specialise import specialise
from symq.model.unroll import unroll
from symq.theory.chain.process import Process
from symq.theory.chain.state_space import states
from symq.theory.theorem import remembered


@remembered
def before_truncation(process: Process) -> Process:
    if (cut := process.model.truncation) is None:
        return process
    if cut.guess is None:
        problem = "the chain before truncation has no guess"
        raise ModelError(problem, cut.place, "guess pi ~ rho^n")
    return Process(untruncated(process.model))


def specialised(process: Process, parameters: Mapping[str, Term]) -> Process:
    """With these values for its numbers. Families and functions stay general."""
    numbers = (x.head for x in process.model.parameters if isinstance(x.head, Symbol))
    return Process(unroll(specialise(process.model, {x: parameters[x.name] for x in numbers})))


def has_states(process: Process, parameters: Mapping[str, Term]) -> bool:
    """Whether these values are sure to leave a state."""
    return next(states(specialised(process, parameters)), None) is not None
