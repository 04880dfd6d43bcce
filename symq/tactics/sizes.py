"""A claim that stays unknown in general, examined at the smallest sizes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import islice, product

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.folding import Folder, closed
from symq.model.model import CLAIMS, Model, Parameter
from symq.model.specialise import specialise
from symq.tactics.prove import prove
from symq.theory.chain.process import process_of
from symq.theory.counterexamples.sizes import by_special_case
from symq.theory.verdicts import Result

Sizes = Mapping[Term, Term]

_LEVELS, _STEPS, _TRIES = 3, 25_000, 60


def sizes(model: Model) -> list[Parameter]:
    return [x for x in model.parameters if x.head.is_Symbol and x.head.is_integer]


def small_cases(model: Model, claim: str, seconds: float = math.inf) -> list[tuple[Sizes, Result]]:
    """The result at each of a few sizes. One that is refuted comes last, and is about `model`."""
    found: list[tuple[Sizes, Result]] = []
    with suppress(clock.OutOfTime), clock.limit(seconds):
        for values, special in smallest(model):
            with suppress(ModelError), clock.allowance(_STEPS):
                [result] = prove(special, [claim])
                # Other claims may read the sizes, and mean something else once they are numbers.
                if result.is_refuted and claim in (*CLAIMS, *(x.name for x in model.lemmas)):
                    theorem = by_special_case(process_of(model), model, values, result.refutation)
                    return [*found, (values, Result(claim, theorem))]
                found.append((values, result.about(special, claim)))
                if not result.is_proved:
                    break
    return found


def smallest(model: Model) -> Iterator[tuple[Sizes, Model]]:
    """Every size at its least, then each one larger, as far as the assumptions let them be."""
    parameters, seen = sizes(model), list[Sizes]()
    for level in range(_LEVELS if parameters else 0):
        near = islice(product((0, 1, 2, -1), repeat=len(parameters)), _TRIES)
        for offsets in sorted(near, key=lambda x: sum(3 if k < 0 else k for k in x)):
            values = _values(parameters, [level + k for k in offsets])
            if values not in seen:
                with suppress(ModelError):
                    yield values, specialise(model, values)
                    seen.append(values)
                    break


def _values(parameters: Sequence[Parameter], offsets: Sequence[int]) -> Sizes:
    values: dict[Term, Term] = {}
    for parameter, offset in zip(parameters, offsets, strict=True):
        limits = (x for x in t.operands(t.And, parameter.condition) if isinstance(x, t.Ge))
        floors = (closed(Folder().term(x.right, values)) for x in limits)
        values[parameter.head] = t.number(next((x for x in floors if type(x) is int), 0) + offset)
    return values
