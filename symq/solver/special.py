"""Where a formula fails at a special value, as when two geometric ratios meet, solve again."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.model.space import assumed
from symq.model.specialise import specialise
from symq.simplify.formal import formal
from symq.simplify.scope import Scope
from symq.simplify.tidy import solutions
from symq.theory.chain.process import process_of
from symq.theory.solution import Case, Solution, Value


def with_special_value(
    model: Model, general: Solution, solve: Callable[[Model], Solution]
) -> Solution:
    """`general`, extended to the one equation that its conditions exclude, if that can be done."""
    excluded = [x for x in general.conditions if isinstance(x, t.Ne)]
    if len(excluded) != 1 or general.cases or general.roots or general.nodes or general.classes:
        return general
    [test], others = excluded, tuple(x for x in general.conditions if x not in excluded)
    stable = assumed(model, others)
    scope = Scope.of(process_of(stable)).given(t.negate(test))
    for values in reversed(list(solutions(formal(t.sub(*test.args))))):
        if all(scope.equal(*pair) for pair in values.items()):
            with suppress(ModelError):
                special = solve(specialise(stable, values))
                if special.pi is not None and not (special.conditions or special.cases):
                    return _joined(general, special, test, others)
            break
    return general


def _joined(general: Solution, special: Solution, test: Term, others: tuple[Term, ...]) -> Solution:
    def value(usual: Value) -> Value:
        rare = next((x for x in special.values if x.name == usual.name), None)
        if usual.exact is None or rare is None or rare.exact is None:
            return Value(usual.name, usual.asked, reason=usual.reason or "it has a special case")
        exact, shown = (_choice(test, x, rare.exact) for x in (usual.exact, usual.shown))
        return replace(
            usual, exact=exact, shown=shown, decimal=usual.decimal if exact == usual.exact else None
        )

    plain = tuple(replace(x, shown=x.exact) for x in special.values)
    return replace(
        general,
        pi=_choice(test, general.pi, special.pi),
        shown=_choice(test, general.shown, special.pi),
        conditions=others,
        values=tuple(map(value, general.values)),
        cases=(
            Case(test, general.pi, general.shown, general.values),
            Case(t.negate(test), special.pi, special.pi, plain),
        ),
        unique=general.unique and special.unique,
    )


def _choice(test: Term, usual: Term, rare: Term) -> Term:
    return usual if usual == rare else t.If(test, usual, rare)
