"""How the quantities that a claim works out are written."""

from __future__ import annotations

from collections.abc import Iterable

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.theory.chain.process import Process
from symq.theory.statements import Formula

# No name in a model is equal to one of these.
EXPECTED, CHANCE = (Symbol(name, measure=True) for name in "EP")


def unused(process: Process, names: Iterable[str]) -> Symbol:
    """The first of `names` that the model leaves free, or else the last with a subscript."""
    model, wanted = process.model, list(names)
    taken = {x.name.partition("[")[0] for x in process.names}
    taken |= {x.index.name for jump in model.transitions for x in jump.ranges}
    taken |= {x.index.name for variable in model.variables for x in variable.ranges}
    taken |= {name for x in model.variables for name in x.names}
    spare = (f"{wanted[-1]}_{k}" for k in range(len(taken) + 1))
    return Symbol(next(name for name in (*wanted, *spare) if name not in taken))


def function(name: Symbol, *arguments: Term) -> Term:
    return t.Ref(name, t.Vector(), t.Vector(*arguments))


def proportional(name: str, state: Iterable[Term], weight: Term, where: Term = t.TRUE) -> Formula:
    return Formula(function(Symbol(name), *state), t.mul(Symbol("const"), weight), where)


def expected(variable: Term) -> Term:
    return function(EXPECTED, variable)


def chance(event: Term) -> Term:
    return function(CHANCE, event)
