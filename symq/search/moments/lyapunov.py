"""A linear function, with a constant for each phase, that has the same drift in all far regions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.field import Field
from symq.kernel.poly import Poly, constant, total
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.evaluate import holds
from symq.search.moments.elimination import Echelon
from symq.search.moments.functions import UNIT, Functions, Moment
from symq.search.moments.regions import Region
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.theory.moments.drift import Lyapunov
from symq.theory.theorem import Unsupported

# Stands for the drift among the unknown coefficients.
_DRIFT = Moment((), Symbol("#drift"))


def lyapunov(functions: Functions, scope: Scope, large: Sequence[Symbol]) -> tuple[Lyapunov, Term]:
    """The function, and its drift wherever one of the levels in `large` is."""
    partition = functions.partition
    far = [x for x in partition.regions if any(x.pieces[y].hi is INFINITY for y in large)]
    blocks = (tuple(y for y in functions.blocks[x] if y.variable in partition.phases) for x in far)
    phases = [Moment(x, ONE) for x in dict.fromkeys(blocks) if x]
    slopes, first = [Moment((), x) for x in partition.levels], Moment((), large[0])
    offsets = [Moment((), x) for x in partition.counts if x not in partition.levels] + phases
    rows = [row for region in far for row in _equations(functions, [*slopes, *offsets], region)]
    rows.append({first: constant(1), UNIT: constant(-1)})
    field = Field(a.term() for row in rows for a in row.values())
    order = {x: place for place, x in enumerate([UNIT, *offsets, *slopes, _DRIFT])}
    equations = ({x: field.of(a.term()) for x, a in row.items()} for row in rows)
    echelon = Echelon(field, equations, order.__getitem__)

    def solved(unknown: Moment) -> Term:
        return tidy(
            field.term(echelon.remainder({unknown: field.one}).get(UNIT, field.zero)), scope
        )

    if not echelon.remainder({UNIT: field.one}):
        raise Unsupported("no linear Lyapunov function was found")
    offset = t.add(
        *(functions.term(x._replace(monomial=t.mul(solved(x), x.monomial))) for x in offsets)
    )
    found = Lyapunov(tuple(map(solved, slopes)), offset, _edge(functions, 1))
    lower = replace(found, edge=_edge(functions, 0))
    edge = (x for x in partition.regions if holds(lower.far(partition.process), x.values))
    is_same = lower.edge.is_Integer and all(
        row in rows for x in edge for row in _equations(functions, [*slopes, *offsets], x)
    )
    return lower if is_same else found, solved(_DRIFT)


def _edge(functions: Functions, margin: int) -> Term:
    """The highest mark, and a `margin`."""
    partition = functions.partition
    marks = [y for x in partition.levels for y in partition.points(x, 0).values()]
    numbers = [max(x for x in (ZERO, *marks) if x.is_Integer)]
    tops = [
        t.plus(x, margin) for x in dict.fromkeys(numbers + [x for x in marks if not x.is_Integer])
    ]
    top, scope = max(tops, key=partition.value), Scope.of(partition.process)
    others = [x for x in tops if not scope.holds(t.Le(x, top))]
    return t.Max(top, *others) if others else top


def _equations(
    functions: Functions, basis: list[Moment], region: Region
) -> Iterator[dict[Moment, Poly]]:
    """Where rates grow with the level, only their leading terms count."""
    drifts = {x: functions.by_monomial(functions.generated(x, region)) for x in basis}
    rates = functions.by_monomial(total(x.rate for x in functions.moves[region]))
    leading = next((x for x in functions.partition.levels if x in rates), ONE)
    row = {x: parts[leading] for x, parts in drifts.items() if leading in parts}
    yield {**row, _DRIFT: constant(-1)}
