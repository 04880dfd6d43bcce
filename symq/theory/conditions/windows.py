"""The balance equations of a few states, for a product of unknown positive factors.

A factor is fixed by the ratios of its successive values, and those are the unknowns.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from flint import fmpz_mat
from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import Split, Stuck, value
from symq.kernel.poly import Poly, monomial_term, total
from symq.kernel.syntax import key, substitute, subterms
from symq.kernel.terms import ZERO, Term
from symq.model.naming import unused
from symq.model.space import membership
from symq.theory.chain.graphs import reached
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.laws.finite import listed_chain
from symq.theory.recurrence.irreducible import connected
from symq.theory.theorem import Unsupported

Numbers = tuple[int, ...]


@dataclass(frozen=True)
class Window:
    """In each of `states`, flow out equals flow in: `equations` in the factors f(k).

    `zeros` follow. Their `unknowns` are positive in `context`, and each stands for a quotient.
    """

    states: tuple[Numbers, ...]
    factors: tuple[Term, ...]
    equations: tuple[Term, ...]
    zeros: tuple[Term, ...]
    unknowns: Mapping[Symbol, Term]
    context: Context


def window(process: Process, states: Sequence[Numbers]) -> Window:
    """In an irreducible chain, a solution that is not negative and not 0 is positive everywhere.

    A state whose equation cannot be written out is passed over.
    """
    if not all(map(process.is_scalar, process.variables)):
        raise Unsupported("the state has no fixed number of components")
    if not _is_irreducible(process):
        raise Unsupported("it was not shown that every state leads to every other")
    model = process.model
    count = len(process.variables)
    letters = "fgh"[:count] if count <= 3 else [f"f_{k + 1}" for k in range(count)]
    names = [unused(x, model) for x in letters]
    factors = tuple(map(_member, names, process.variables))
    found = {x: y for x in states if (y := _equation(process, t.mul(*factors), x, names))}
    weights = [t.mul(*map(_member, names, map(t.number, x))) for x in found]
    unknowns, ratios = _by_ratios(t.Vector(*found.values(), *weights), names)
    context = assuming((t.Gt(x, ZERO) for x in unknowns), process.parameters)
    relative = (t.div(t.sub(*x.args), w) for x, w in zip(found.values(), weights, strict=True))
    zeros = _shortened([value(x.xreplace(ratios), context).expanded() for x in relative])
    return Window(tuple(found), factors, tuple(found.values()), zeros, unknowns, context)


def _is_irreducible(process: Process) -> bool:
    rates_are_nonnegative(process)
    if connected(process, False) is not None:
        return True
    chain = listed_chain(process)
    ways = chain.sure, [(j, i) for i, j in chain.sure]
    return all(len(reached([0], arrows)) == len(chain.rates) for arrows in ways)


def _member(name: Symbol, argument: Term) -> Term:
    return t.Ref(name, t.Vector(), t.Vector(argument))


def _equation(process: Process, weight: Term, state: Numbers, names: list[Symbol]) -> Term | None:
    values, context = (
        dict(zip(process.variables, map(t.number, state), strict=True)),
        process.parameters,
    )
    leaving = (summed(x, t.mul(weight, x.rate)) for x in process.jumps)
    entering = (summed(x, t.mul(after(weight, x), x.rate)) for x in process.sources)
    with suppress(Split, Stuck):
        if holds(substitute(t.all_of(*membership(process.model)), values), context):
            sides = (substitute(t.add(*x), values) for x in (leaving, entering))
            found = t.Eq(*(value(x, context).term() for x in sides))
            members = (x for x in subterms(found) if isinstance(x, t.Ref) and x.name in names)
            return found if all(x.arguments.args[0].is_Integer for x in members) else None
    return None


def _by_ratios(term: Term, names: Sequence[Symbol]) -> tuple[dict[Symbol, Term], dict[Term, Term]]:
    """The unknowns, and each f(k) as a product of them. Only ratios matter, so the first is 1."""
    unknowns: dict[Symbol, Term] = {}
    values: dict[Term, Term] = {}
    for name in names:
        found = (x for x in subterms(term) if isinstance(x, t.Ref) and x.name == name)
        members = sorted(found, key=lambda x: int(x.arguments.args[0]))
        values |= dict.fromkeys(members[:1], t.ONE)
        for place, (below, member) in enumerate(pairwise(members)):
            unknowns[ratio := Symbol(f"#{name}:{place:03}")] = t.div(member, below)
            values[member] = t.mul(values[below], ratio)
    return unknowns, values


def _shortened(zeros: Sequence[Poly]) -> tuple[Term, ...]:
    """Combinations in which much cancels, such as the difference of two neighbours' equations."""
    monomials = sorted({m for x in zeros for m, _ in x}, key=lambda m: key(monomial_term(m)))
    if not monomials:
        return ()
    scale = math.lcm(*(c.denominator for x in zeros for _, c in x))
    rows = [[int(row.get(m, 0) * scale) for m in monomials] for row in map(dict, zeros)]
    multiples = fmpz_mat(rows).lll(transform=True)[1].tolist()
    sums = (total(x.scaled(int(k)) for x, k in zip(zeros, row, strict=True)) for row in multiples)
    return tuple(x.term() for x in sums if x)
