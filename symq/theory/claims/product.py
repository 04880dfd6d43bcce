"""Before any truncation, the chain is made of independent ones, each in detailed balance."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.model.model import Guess, Model
from symq.model.space import membership
from symq.theory.balance.detailed import detailed_balance
from symq.theory.chain.jumps import symbols
from symq.theory.chain.process import Process, factors
from symq.theory.chain.truncated import before_truncation
from symq.theory.claim import Claim, continuous_chain
from symq.theory.notation import proportional
from symq.theory.statements import Holds
from symq.theory.theorem import Unsupported, inference


@dataclass(frozen=True)
class Factors:
    """The chains that run side by side, each with its share of the guess."""

    chains: tuple[Model, ...]


@inference()
def product(process: Process) -> Holds:
    continuous_chain(process.model, "product")
    detailed_balance(whole := before_truncation(process))
    if len(chains := tuple(_chains(whole))) < 2:
        raise Unsupported("the transitions or the guess tie all the variables together")
    laws = []
    for k, chain in enumerate(map(Process, chains), 1):
        detailed_balance(chain)
        laws.append(proportional(f"pi_{k}", chain.variables, chain.guess))
    return Holds("product", Factors(chains), tuple(laws))


def _chains(process: Process) -> Iterator[Model]:
    """A constant factor of the guess goes with the chain whose rates have most of its symbols."""
    model, parts = process.model, factors(process.guess)
    ties = [*map(symbols, model.transitions), *map(free, parts)]
    ties += map(free, membership(model))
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


CLAIM = Claim(product, includes=("detailed",), subject=before_truncation, require=continuous_chain)
