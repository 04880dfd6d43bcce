"""Showing that a term is defined and zero.

Guards are kept as indicators and cancelled first, so that only those left in the residual are
split into cases.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from sympy import Symbol

from . import arrays, functions, products, sums  # noqa: F401  (they register their rules)
from . import terms as t
from .advice import advisor
from .context import Context
from .elimination import suppose, supposing
from .hypotheses import are_solved, assuming, equations, solved
from .integers import related
from .normal import cases, holds, is_defined, pieces
from .poly import Poly, read, total
from .relations import Equation, adds_up
from .symmetry import oriented
from .syntax import free, is_discrete, key, kinds
from .terms import ZERO, Term
from .values import Split, Stuck, value

__all__ = ["Gap", "assuming", "equal", "failures", "gaps", "holds", "recalls", "vanishes"]

Groups = Mapping[tuple[Term, ...], Poly]


class Gap(NamedTuple):
    """Where `conditions` hold, `term` is left over, or has the `problem` that is stated."""

    conditions: tuple[Term, ...]
    term: Term
    problem: str = ""


def equal(left: Term, right: Term, context: Context) -> bool:
    """A yes is remembered, so the core pays nothing to confirm what a search has asked."""
    if (name := ("equal", frozenset((left, right)))) not in context.memo:
        if next(gaps(t.sub(left, right), context), None) is not None:
            return False
        context.memo[name] = True
    return True


def recalls(left: Term, right: Term, context: Context) -> bool:
    """Whether `equal` has said yes already."""
    return any(("equal", frozenset((left, right))) in x.memo for x in context.chain())


def failures(statement: Term, given: Sequence[Term], context: Context) -> Iterator[Gap]:
    """The cases in which "`given` implies `statement`" was not shown."""
    try:
        if given:
            for case in cases(given[0], context):
                for gap in failures(statement, given[1:], supposing(case, context)):
                    yield gap._replace(conditions=case + gap.conditions)
        elif isinstance(statement, t.Eq):
            yield from gaps(t.sub(*statement.args), context)
        else:
            yield from (Gap(x, statement, "fails") for x in cases(t.Not(statement), context))
    except Stuck as stuck:
        yield Gap(stuck.conditions, stuck.term, stuck.problem)


def gaps(term: Term, context: Context, case: tuple[Term, ...] = ()) -> Iterator[Gap]:
    try:
        groups = _residual(term, context)
    except Stuck as stuck:
        yield Gap(case + stuck.conditions, stuck.term, stuck.problem)
        return
    parts = _components(groups)
    if len(parts) > 1:
        unsettled = (x for x in parts if () in x or not equal(_joined(x), ZERO, context))
        groups = {guard: poly for part in unsettled for guard, poly in part.items()}
    if not groups or (case and context.excludes(case)):
        return
    rest = _joined(groups)
    counts = Counter(literal for guard in groups for literal in guard[:1])
    literal = max(counts, key=counts.__getitem__) if counts else _advised_case(rest, context)
    if literal is None or literal in case or t.negate(literal) in case:
        yield Gap(case, rest)
        return
    for side in (literal, t.negate(literal)):
        if not context.proves(t.negate(side)):
            yield from gaps(rest, suppose(side, context), (*case, side))


def _advised_case(term: Term, context: Context) -> Term | None:
    """Any equation between integers makes two cases, provided that it has a meaning."""
    literal = advisor.hidden_case(term, context)
    if (
        isinstance(literal, t.Eq)
        and is_discrete(literal)
        and is_defined(t.add(*literal.args), context)
    ):
        return literal
    return None


def _residual(term: Term, context: Context) -> Groups:
    """The coefficient of each product of indicators, unless it vanishes."""
    found: dict[frozenset[Term], tuple[tuple[Term, ...], list[Poly]]] = {}
    for guard, poly in pieces(term, context):
        found.setdefault(frozenset(guard), (guard, []))[1].append(poly)
    groups = {guard: total(polys) for guard, polys in found.values()}
    return {g: x for g, x in groups.items() if x and not vanishes(x, supposing(g, context))}


def _joined(groups: Groups) -> Term:
    return t.add(*(t.when(t.all_of(*guard), poly.term()) for guard, poly in groups.items()))


def _components(groups: Groups) -> list[Groups]:
    """Guards that share no symbol can be split one component at a time."""
    parts: list[tuple[frozenset[Symbol], Groups]] = []
    for guard, poly in groups.items():
        symbols, members = free(t.Vector(*guard)), {guard: poly}
        for others, more in [part for part in parts if part[0] & symbols]:
            parts.remove((others, more))
            symbols, members = symbols | others, {**more, **members}
        parts.append((symbols, members))
    return [members for _, members in parts]


def vanishes(poly: Poly, context: Context) -> bool:
    """Whether `poly` is zero in the ring, or becomes so under the assumed equations."""
    rest = poly.numerator()
    for inner in dict.fromkeys((context, solved(context))):
        with suppress(Split, Stuck):
            rest = rest and value(rest.term(), inner).numerator()
    if not rest or ((fewer := related(rest, context)) is not rest and not fewer.numerator()):
        return True
    if _has_zero_factor(poly, context) or _is_multiple(rest, context):
        return True
    with suppress(Split, Stuck):
        turned = oriented(poly.term(), context)
        if turned != poly.term() and not value(turned, context).numerator():
            return True
    with suppress(Split, Stuck):
        poly = value(_primitive(poly).term(), context)
    known, summed = equations(context), t.Sum in kinds(poly.term())
    if known and are_solved(context) and _is_settled(rest, solved(context)):
        # Multiples of the equations would add nothing.
        if summed and _is_combination(rest, (), solved(context)):
            return True
    elif poly and (known or summed):
        goals = dict.fromkeys((poly, _cleared(poly)))
        if any(_is_combination(goal, known, context) for goal in goals):
            return True
    small = len(rest) < 60 and not summed
    return small and bool(known) and context.proves(t.Eq(poly.term(), ZERO))


def _is_combination(goal: Poly, known: Sequence[Equation], context: Context) -> bool:
    return adds_up(advisor.combination(goal, known, context) or {}, goal, known, context)


def _has_zero_factor(poly: Poly, context: Context) -> bool:
    """Whether `poly` is one product, with a factor that the equations make zero."""
    groups = [x for m, _ in poly for x, power in m if power > 0 and type(x) is t.Add]
    if len(poly) > 1 or not groups:
        return False
    tied = free(t.Vector(*(x.source for x in equations(context))))
    reals = ((x, {y for y in free(x) if not y.is_integer}) for x in sorted(groups, key=key))
    return any(vanishes(read(x), context) for x, names in reals if names and names <= tied)


def _is_settled(poly: Poly, context: Context) -> bool:
    """Whether `poly` has one formula here."""
    try:
        value(poly.term(), context)
    except (Split, Stuck):
        return False
    return True


def _is_multiple(rest: Poly, context: Context) -> bool:
    """Whether an equation that could not be solved for an atom divides `rest`."""
    for equation in equations(context):
        if not equation.ranges and equation.condition is t.TRUE:
            with suppress(Split, Stuck):
                if zero := value(equation.difference.term(), solved(context)).factored():
                    [(quotient, _)] = (rest.factored() * zero**-1).factored()
                    if all(power > 0 or context.plainly(t.Ne(x, ZERO)) for x, power in quotient):
                        return True
    return False


def _primitive(poly: Poly) -> Poly:
    """`poly` without the factors that all its terms have, other than sums."""
    shared = frozenset.intersection(*(monomial for monomial, _ in poly))
    return Poly((m - {x for x in shared if not isinstance(x[0], t.Sum)}, c) for m, c in poly)


def _cleared(poly: Poly) -> Poly:
    """`poly` without the groups and sums in its denominators."""
    common = poly.content()[0]
    divisors = frozenset((x, -p) for x, p in common if p < 0 and isinstance(x, (t.Add, t.Sum)))
    return poly * Poly([(divisors, 1)])
