"""Where a formula fails at a special value, as when two geometric ratios meet, solve again."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.model.model import Model
from symq.model.space import assumed
from symq.model.specialise import specialise
from symq.simplify.formal import formal, solutions
from symq.simplify.scope import Scope
from symq.theory.chain.process import process_of
from symq.theory.conclusion import Findings


def with_special_value(
    model: Model, found: Findings, solve: Callable[[Model], Findings]
) -> Findings:
    """With the findings for the one equation that the conditions exclude, if there is one."""
    added = (
        found.model.assumptions[len(model.assumptions) :] if found.model and found.sheets else ()
    )
    conditions = [found.plainer.get(x.condition, x.condition) for x in added]
    excluded = [x for x in conditions if isinstance(x, t.Ne)]
    if len(excluded) != 1 or found.sheets[0].cases or any(x.label for x in added):
        return found
    [test], stable = excluded, assumed(model, (x for x in conditions if x not in excluded))
    scope = Scope.of(process_of(stable)).given(t.negate(test))
    for values in reversed(list(solutions(formal(t.sub(*test.args))))):
        if all(scope.equal(*pair) for pair in values.items()):
            with suppress(ModelError):
                return replace(found, special=(values, solve(specialise(stable, values))))
            break
    return found
