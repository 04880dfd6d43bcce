"""Proposing an induction: the multiple of the equation before that cancels a growing sum."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import assuming
from symq.kernel.normal import Branch, Stuck, branches
from symq.kernel.poly import Poly
from symq.kernel.spans import by_cases
from symq.kernel.syntax import free, key, kinds
from symq.kernel.terms import Term
from symq.theory.balance.induction import Induction, by_induction, net_flow
from symq.theory.chain.process import Process
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem, Unsupported

_MARK = Symbol("#before")


def argue(process: Process) -> Theorem[Holds]:
    for induction in _inductions(process):
        with suppress(Unsupported):
            return by_induction(process, induction)
    raise Unsupported("no induction was found")


def _inductions(process: Process) -> Iterator[Induction]:
    summed = {x for source in process.sources if source.ranges for x, _ in source.updates}
    for variable in (
        v for x, v in process.variables.items() if x in summed and process.is_scalar(x)
    ):
        for step, end in ((-1, variable.lo), (1, variable.hi)):
            plan = Induction(variable.symbol, step)
            with suppress(Stuck):
                ratios = [] if end.is_infinite else _ratios(process, plan)
                yield from (replace(plan, ratio=x) for x in ratios)


def _ratios(process: Process, plan: Induction) -> list[Term]:
    """One for all states if it may do, and then one for each region."""
    net = net_flow(process)
    both = t.add(net, t.mul(_MARK, plan.before(net)))
    regions = branches(both, assuming([plan.has_before(process)], process.states))
    found = [Branch(guard, _ratio(poly, plan.variable)) for guard, poly in regions]
    usual = dict.fromkeys(x.value.term() for x in found if x.value)
    return [*(usual if len(usual) == 1 else ()), by_cases(found)] if usual else []


def _ratio(both: Poly, variable: Symbol) -> Poly:
    """The factor of a sum in this equation, over its factor in the one before."""
    both = both.expanded(lambda group: _MARK in free(group) or t.Sum in kinds(group))
    for total in sorted(
        filter(_is_sum, both.atoms), key=lambda x: (variable not in free(x), key(x))
    ):
        parts = both.by_power(total).get(1, Poly()).by_power(_MARK)
        if parts.keys() == {0, 1} and parts[1].factored():
            return parts[0].factored() * parts[1] ** -1
    return Poly()


def _is_sum(term: Term) -> bool:
    return isinstance(term, t.Sum)
