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
from symq.prover.jumps import Unsupported, after
from symq.prover.loops.cycles import Cycles, by_cycles, is_small
from symq.prover.loops.potentials import Potential, by_guess, by_product
from symq.prover.loops.squares import Squares, by_squares
from symq.prover.loops.trees import Tree, by_height, heights, never_falls
from symq.prover.obligations import Obligation, Unproved, discharge
from symq.prover.process import Process
from symq.prover.refute.loops import unbalanced_loop
from symq.prover.results import Result
from symq.prover.verdicts import judge, remembered


@dataclass(frozen=True)
class Levels:
    """No jump lowers `height`, so a loop keeps to one level. `rest` is about the jumps that do."""

    height: Term
    rest: Argument


Argument: TypeAlias = Tree | Cycles | Potential | Squares | Levels


def examine(process: Process) -> Result:
    def argue(_: Process) -> Result:
        return Result("kolmogorov", "proved", evidence=criterion(process))

    return judge(process, "kolmogorov", argue, partial(unbalanced_loop, process.model))


@remembered
def criterion(process: Process) -> Argument:
    for jump in process.jumps:
        what, given = f"the rate of `{jump.label}` is defined", (t.within(jump.ranges), jump.guard)
        discharge([Obligation(what, t.Eq(jump.rate, jump.rate), given)], process.states)
    routes: list[Callable[[Process], Argument]] = [by_cycles] if is_small(process) else []
    if all(map(process.is_scalar, process.variables)):
        routes += [by_height, by_guess, by_squares, by_product]
    else:  # Here trees and squares take longest to fail.
        routes += [by_guess, by_product, by_squares, by_height]
    routes += [_by_levels, by_cycles]
    obstacles: dict[object, Exception] = {}
    for route in routes:
        try:
            return route(process)
        except (Unproved, Unsupported) as obstacle:
            obstacles[route] = obstacle
    # A loop that was not shown to balance says most about where a counterexample may be.
    telling = (obstacles[route] for route in (by_cycles, by_squares, by_product))
    unbalanced = (x for x in telling if isinstance(x, Unproved))
    raise next(unbalanced, Unsupported("no way was found to account for every loop"))


@remembered
def _by_levels(process: Process) -> Levels:
    for height in heights(process):
        if never_falls(process, height):
            level = (
                process.plainer(replace(x, guard=t.all_of(x.guard, t.Eq(after(height, x), height))))
                for x in process.jumps
            )
            kept = tuple(jump for jump in level if jump.guard is not t.FALSE)
            if len(kept) < len(process.jumps):
                rest = Process(replace(process.model, transitions=kept, network=None))
                return Levels(height, criterion(rest))
    raise Unsupported("every jump may lie on a loop")
