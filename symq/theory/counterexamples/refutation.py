"""A refutation by exact evaluation. A search may propose the point, and nothing else."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TypeAlias

from symq.model.exact import Undefined
from symq.model.instance import Instance
from symq.model.point import Point
from symq.theory.chain.process import Process
from symq.theory.statements import Counterexample, Fails
from symq.theory.theorem import Unsupported

# What fails at a point, worked out from the model alone. None shows nothing.
Test: TypeAlias = Callable[[Process, Point], Counterexample | None]


def confirmed(process: Process, claim: str, point: Point | None, test: Test) -> Fails:
    """For an inference, which answers for `test` being a test of `claim`."""
    if point is not None:
        point = point.afresh(process.model)
        with suppress(Undefined):
            if (found := test(process, point)) is not None and point.is_admissible():
                return Fails(claim, replace(found, point=None))
    raise Unsupported("a counterexample that was proposed could not be confirmed")


def has_state(point: Point) -> bool:
    """Whether the state variables hold a state."""
    chain = Instance(point.model, point.values)
    state = tuple(point.values.get(symbol) for symbol in chain.symbols)
    return None not in state and state in chain
