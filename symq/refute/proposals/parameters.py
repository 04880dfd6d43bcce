"""Admissible values for all the parameters, arbitrary functions included.

A function is a finite table together with a default formula for everything further out. The
hypotheses are then checked exactly for all arguments, so the members that a counterexample
lists do extend to an admissible function.
"""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import islice, product

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, subterms
from symq.kernel.terms import Term
from symq.model import exact
from symq.model.evaluate import Value, Values, evaluate, holds
from symq.model.exact import Number, Undecided, Undefined
from symq.model.family import Family, formal, is_infinite, is_open, magnitudes
from symq.model.model import Model, Parameter
from symq.model.point import allows, is_declared, serves
from symq.refute.proposals.reals import PARTS, WHOLE
from symq.refute.proposals.unknowns import Completion, level, slope

MAX_SHAPES = 24


def shapes(model: Model) -> list[dict[Symbol, Term]]:
    """Forms to try for the functions of which infinitely many members are tied by assumptions."""
    parts = (part for a in model.assumptions for part in subterms(a.condition))
    tied = {s for x in parts if isinstance(x, t.Binder) and is_infinite(x) for s in free(x)}
    forms = {p.name: _forms(p) for p in model.parameters if is_open(p) and p.name in tied}
    choices = islice(product(*(range(len(x)) for x in forms.values())), 10_000)
    alike_first = sorted(choices, key=lambda choice: (len(set(choice)), sum(choice)))
    return [
        {name: forms[name][k] for name, k in zip(forms, choice, strict=True)}
        for choice in alike_first[:MAX_SHAPES]
    ]


def _forms(parameter: Parameter) -> list[Term]:
    forms: list[Term] = []
    for x in reversed([x for x in formal(parameter) if x.is_integer]):
        falling = (t.div(t.ONE, x), t.div(t.ONE, t.plus(x, 1)), t.Pow(t.number(PARTS[0]), x))
        forms += [x] if parameter.name.is_integer else [*falling, x]
    return forms or [t.ZERO]


def valuation(
    model: Model, numbers: Mapping[str, Number], completion: Completion, reach: int, seed: int
) -> Values | None:
    """Values for every parameter that agree with `numbers`, if they satisfy every hypothesis.

    Members that `numbers` leaves out vary up to `reach`, in a way that depends on `seed`.
    """
    values: dict[Symbol, Value] = {}
    try:
        for p in model.parameters:
            if not isinstance(p.head, t.Ref):
                values[p.name] = numbers[p.name.name]
        for ordinal, p in enumerate(model.parameters):
            if isinstance(p.head, t.Ref):
                draw = partial(_draw, p, 2 * ordinal, seed)
                values[p.name] = _family(p, values, numbers, completion, reach, draw)
        declared = all(is_declared(p, values) for p in model.parameters)
        if declared and all(holds(a.condition, values) for a in model.assumptions):
            return values
    except (Undecided, Undefined):
        pass
    return None


def _family(
    p: Parameter,
    values: Values,
    numbers: Mapping[str, Number],
    completion: Completion,
    reach: int,
    draw: Value,
) -> Family:
    starts = (f"{p.name}[", f"{p.name}(")
    table = {name: x for name, x in numbers.items() if name.startswith(starts)}
    if not is_open(p):
        return Family(p, values, table, draw)
    if p.name in completion.shapes and level(p.name) in numbers:
        height, rise = (exact.constant(numbers[f(p.name)]) for f in (level, slope))
        default = t.add(height, t.mul(rise, completion.shapes[p.name]))
        return Family(p, values, table, draw, default, completion.reach)
    written = (int(digits) for name in table for digits in re.findall(r"\d+", name))
    for default in (*map(t.number, (1, PARTS[0], 0, 2, -1)), *_by_bounds(p)):
        with suppress(Undecided):
            if serves(p, default, values):
                return Family(p, values, table, draw, default, max(reach, 0, *written))
    raise Undecided(f"no default for {p.name}")


def _by_bounds(parameter: Parameter) -> Iterator[Term]:
    """Terms near or between the bounds in a declaration."""
    parts = (x for x in t.operands(t.And, parameter.condition) if isinstance(x, t.Compare))
    bounds = [side for x in parts for side in x.args if parameter.name not in free(side)]
    for bound in bounds:
        yield from (t.plus(bound, 1), t.plus(bound, -1))
    if len(bounds) == 2:
        yield t.mul(t.number(Fraction(1, 2)), t.add(*bounds))
    yield from bounds


def _draw(parameter: Parameter, offset: int, seed: int, name: str, at: Values) -> Number:
    """A simple admissible value for one member, the same each time it is asked for."""
    actual = magnitudes(tuple(at[x] for x in formal(parameter)))
    steady = offset + sum(int(weight * k) for weight, k in enumerate(actual, 1))
    turn = zlib.crc32(f"{seed} {name}".encode()) >> 8 if seed else steady
    for value in (*_turned(WHOLE[: 7 if seed else 5], turn), *_turned(PARTS, turn)):
        if allows(parameter, value, at):
            return value
    for term in _by_bounds(parameter):
        if allows(parameter, value := evaluate(term, at), at):
            return value
    raise Undecided(f"no value for {name}")


def _turned(numbers: Sequence[Number], turn: int) -> Sequence[Number]:
    return (*numbers[turn % len(numbers) :], *numbers[: turn % len(numbers)])
