"""Kolmogorov's criterion: round every loop, the product of the rates is the same both ways.

Each argument in `loops` is sufficient and none is necessary, so they are tried in turn.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.theory.chain.jumps import after
from symq.theory.chain.obligations import Obligation, Unproved, discharge
from symq.theory.chain.process import Process
from symq.theory.loops.cycles import Cycles, by_cycles, is_small
from symq.theory.loops.potentials import Potential, Proposals, by_guess, by_product
from symq.theory.loops.squares import Squares, by_squares
from symq.theory.loops.trees import Tree, by_height, heights, never_falls
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem, Unsupported, inference, remembered


@dataclass(frozen=True)
class Levels:
    """No jump lowers `height`, so a loop keeps to one level. `rest` is about the jumps that do."""

    height: Term
    rest: Argument


Argument: TypeAlias = Tree | Cycles | Potential | Squares | Levels


@remembered
@inference()
def criterion(process: Process, proposals: Proposals = lambda _: ()) -> Holds:
    for jump in process.jumps:
        what, given = f"the rate of `{jump.label}` is defined", (t.within(jump.ranges), jump.guard)
        discharge([Obligation(what, t.Eq(jump.rate, jump.rate), given)], process.states)
    by_weights, by_levels = (partial(x, proposals=proposals) for x in (by_product, _by_levels))
    routes: list[Callable[[Process], Theorem[Argument]]] = [by_cycles] if is_small(process) else []
    if all(map(process.is_scalar, process.variables)):
        routes += [by_height, by_guess, by_squares, by_weights]
    else:  # Here trees and squares take longest to fail.
        routes += [by_guess, by_weights, by_squares, by_height]
    routes += [by_levels, by_cycles]
    obstacles: dict[object, Exception] = {}
    for route in routes:
        try:
            return Holds("kolmogorov", route(process).statement)
        except Unsupported as obstacle:
            obstacles[route] = obstacle
    # A loop that was not shown to balance says most about where a counterexample may be.
    telling = (obstacles[route] for route in (by_cycles, by_squares, by_weights))
    unbalanced = (x for x in telling if isinstance(x, Unproved))
    raise next(unbalanced, Unsupported("no way was found to account for every loop"))


@remembered
@inference()
def _by_levels(process: Process, proposals: Proposals) -> Levels:
    for height in heights(process):
        if never_falls(process, height):
            level = (
                process.plainer(replace(x, guard=t.all_of(x.guard, t.Eq(after(height, x), height))))
                for x in process.jumps
            )
            kept = tuple(jump for jump in level if jump.guard is not t.FALSE)
            if len(kept) < len(process.jumps):
                rest = Process(replace(process.model, transitions=kept, declared=None))
                return Levels(height, criterion(rest, proposals).statement.evidence)
    raise Unsupported("every jump may lie on a loop")
