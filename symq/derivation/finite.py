"""A finite chain that was solved state by state."""

from __future__ import annotations

from dataclasses import dataclass

from symq.derivation.steps import Section
from symq.theory.solution import Solution


@dataclass(frozen=True)
class SolutionStates(Section):
    """A finite chain that was solved state by state."""

    solution: Solution


def states(solution: Solution) -> SolutionStates:
    return SolutionStates(solution)
