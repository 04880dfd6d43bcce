"""The worked solution of a list whose weights are added up by the set of classes in it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from symq.derivation.detail import most
from symq.derivation.outline import Derivation, arguments
from symq.derivation.setting import setting
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.field import Field, Quotient
from symq.kernel.terms import ONE, Term
from symq.model.model import Model
from symq.theory.lists.support import SupportLaw, classes, load
from symq.theory.solution import Solution

_MOST_ROWS = 14


@dataclass(frozen=True)
class Row:
    """So many sets of classes, such as `example`, have this load and this total weight."""

    example: tuple[int, ...]
    count: int
    load: Term
    weight: Term


@dataclass(frozen=True)
class ListTotals(Section):
    rows: tuple[Row, ...]
    omitted: int
    total: Term
    # The sum over all lists of the weight times the length.
    moment: Term
    solution: Solution


def derive_support(model: Model, solution: Solution) -> Derivation:
    assert solution.model is not None
    writer = Writer(solution.model)
    law = SupportLaw(writer.process)
    proof = arguments(writer, {x.claim: x for x in solution.results}, {})
    sections = (setting(writer), *proof, list_totals(law, solution))
    shown = replace(solution.model, parameters=model.parameters)
    return Derivation(shown, writer.state, writer.other, sections)


def list_totals(law: SupportLaw, solution: Solution) -> ListTotals:
    field = Field(law.factors.values())
    weights = law.weights(field, dict.fromkeys(classes(law.process), ONE))
    alike: dict[tuple[Term, Term], list[tuple[int, ...]]] = {}
    for present, (weight, _) in weights.items():
        key = _factored(field, field.of(load(law.process, present))), _factored(field, weight)
        alike.setdefault(key, []).append(tuple(sorted(present)))
    rows = [Row(x[0], len(x), *key) for key, x in alike.items()]
    total, moment = (_factored(field, field.total(x)) for x in zip(*weights.values(), strict=True))
    kept = tuple(rows[: most(_MOST_ROWS)])
    return ListTotals(kept, len(rows) - len(kept), total, moment, solution)


def _factored(field: Field, value: Quotient) -> Term:
    """With more terms added than taken away in each factor, as in 3 mu - 2 lambda."""
    scale = ONE

    def factors(polynomial: object, side: int) -> Iterator[Term]:
        nonlocal scale
        constant, parts = polynomial.factor()  # type: ignore[attr-defined]
        scale *= (t.number(int(constant.p)) / int(constant.q)) ** side
        for part, power in parts:
            sign = 1 if part.coeffs()[-1] > 0 else -1
            scale *= sign ** int(power)
            summands = t.operands(t.Add, field.written(part * sign))
            base = t.add(
                *sorted(summands, key=lambda x: x.args[0].is_negative if x.args else False)
            )
            yield base if power == 1 else t.Pow(base, t.number(int(power)))

    top, bottom = list(factors(value.top, 1)), list(factors(value.bottom, -1))
    return t.div(t.mul(t.number(scale.p), *top), t.mul(t.number(scale.q), *bottom))
