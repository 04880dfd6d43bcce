"""Mending a proposal that breaks an assumption which the solver cannot read, as z = exp(-a)."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.model import exact
from symq.model.evaluate import Values, evaluate, holds
from symq.model.exact import Number, Undecided, Undefined
from symq.model.model import Model

Numbers = Mapping[str, Number]

_FACTORS = [Fraction(base) ** sign for base in (2, 10, 100, 10_000) for sign in (-1, 1)]


def repaired(model: Model, numbers: Numbers, movable: Collection[str]) -> Iterator[Numbers]:
    """`numbers`, then other proposals that differ from it in some of the real parameters."""
    yield numbers
    values = {p.name: numbers[p.name.name] for p in model.parameters if p.head == p.name}
    reals = [s for s in values if s.name in movable and not s.is_integer]
    parts = (part for a in model.assumptions for part in t.operands(t.And, a.condition))
    for mended in _mended([x for x in parts if free(x) <= values.keys()], values, reals):
        if mended != values:
            yield {**numbers, **{symbol.name: x for symbol, x in mended.items()}}


def _mended(conditions: list[t.Term], values: Values, reals: list[Symbol]) -> Iterator[Values]:
    """Each condition that fails is met by moving one parameter, which then stays."""
    broken = next((x for x in conditions if not _is_met(x, values)), None)
    if broken is None:
        yield values
        return
    for symbol in (s for s in reals if s in free(broken)):
        moves = ({**values, symbol: x} for x in _candidates(broken, symbol, values))
        if moved := next((move for move in moves if _is_met(broken, move)), None):
            yield from _mended(conditions, moved, [s for s in reals if s != symbol])


def _is_met(condition: t.Term, values: Values) -> bool:
    with suppress(Undecided):
        return holds(condition, values)
    return False


def _candidates(condition: t.Term, symbol: Symbol, values: Values) -> Iterator[Number]:
    """Multiples of the present value, and the solution if the equation is linear in `symbol`."""
    now = values[symbol]
    yield from (exact.product((now, factor)) for factor in _FACTORS)
    if isinstance(condition, t.Eq):
        with suppress(Undecided, Undefined):
            gap = t.sub(*condition.args)
            here, there = (evaluate(gap, {**values, symbol: x}) for x in (now, now + 1))
            yield exact.total((now, exact.quotient(here, exact.total((here, -there)))))
