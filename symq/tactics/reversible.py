"""Two ways to make a reversible chain from others: their product, and truncation.

The kernel checks detailed balance for the chains that go in, and again for the one that comes out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.model.model import Guess, Model
from symq.model.operations import untruncated
from symq.tactics.premises import continuous, proportional, resting_on
from symq.theory.balance import detailed
from symq.theory.chain.jumps import symbols
from symq.theory.chain.process import Process, factors
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result


@dataclass(frozen=True)
class Factors:
    """The chains that run side by side, each with its share of the guess."""

    chains: tuple[Model, ...]


def product(process: Process) -> Result:
    """Of a truncated chain, this is about the chain before truncation."""
    continuous(process, "product")
    whole = _before(process)

    def argue(_: Process) -> Result:
        chains = tuple(_chains(whole))
        if len(chains) < 2:
            raise Unsupported("the transitions or the guess tie all the variables together")
        for chain in chains:
            detailed.detailed_balance(Process(chain))
        laws = (
            proportional(f"pi_{k}", chain.variables, chain.guess)
            for k, chain in enumerate(map(Process, chains), 1)
        )
        return Result("product", "proved", formulas=tuple(laws), evidence=Factors(chains))

    return replace(resting_on(whole, "product", [detailed], argue), premises=())


def _before(process: Process) -> Process:
    if process.model.truncation is None:
        return process
    if process.model.truncation.guess is None:
        problem = "the chain before truncation has no guess"
        raise ModelError(problem, process.model.truncation.place, "guess pi ~ rho^n")
    found: Process = process.memo.setdefault(_before, Process(untruncated(process.model)))
    return found


def _chains(process: Process) -> Iterator[Model]:
    """A constant factor of the guess goes with the chain whose rates have most of its symbols."""
    model, parts = process.model, factors(process.guess)
    ties = [*map(symbols, model.transitions), *map(free, parts)]
    ties += [free(x.condition) for x in model.constraints]
    groups = [{x} for x in process.variables]
    for tie in ties:
        if tied := [group for group in groups if group & tie]:
            groups = [x for x in groups if x not in tied[1:]]
            tied[0].update(*tied[1:])
    jumps = [tuple(x for x in model.transitions if group & symbols(x)) for group in groups]
    known = [group.union(*map(symbols, own)) for group, own in zip(groups, jumps, strict=True)]

    def home(factor: Term) -> int:
        owners = groups if process.mentions_state(factor) else known
        return max(range(len(groups)), key=lambda k: len(owners[k] & free(factor)))

    for k, group in enumerate(groups):
        yield Model(
            tuple(x for x in model.variables if x.symbol in group),
            jumps[k],
            model.parameters,
            model.definitions,
            model.assumptions,
            tuple(x for x in model.constraints if group & free(x.condition)),
            Guess(t.mul(*(x for x in parts if home(x) == k)), exact=False),
        )


def truncation(process: Process) -> Result:
    if process.model.truncation is None:
        hint = "add a line such as `truncate n <= K`"
        raise ModelError("`truncation` needs a set of states", hint=hint)

    def argue(_: Process) -> Result:
        detailed.detailed_balance(process)
        law = proportional("pi", process.variables, process.guess)
        return Result("truncation", "proved", formulas=(law,))

    return replace(resting_on(_before(process), "truncation", [detailed], argue), premises=())
