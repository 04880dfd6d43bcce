"""The balance equation of a counterexample's state, with the parameters left as symbols."""

from __future__ import annotations

from contextlib import suppress

from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import assuming, holds
from symq.kernel.syntax import substitute
from symq.kernel.terms import Term
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import checked
from symq.theory.chain.guards import resolved
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.verdicts import Result

_STEPS, _LONGEST = 10_000, 40


def in_symbols(
    writer: Writer, result: Result, condition: Term | None
) -> tuple[tuple[Term, ...], bool]:
    """The flows out and in, if they are short, and whether their equality forces `condition`."""
    process, example = writer.process, result.counterexample
    if result.claim != "global" or condition is None or example is None:
        return (), False
    if not all(map(process.is_scalar, process.variables)) or process.model.discrete:
        return (), False
    values = {x: example.state.get(x.name) for x in process.variables}
    state = {x: t.number(value) for x, value in values.items() if isinstance(value, int)}
    if len(state) < len(values):
        return (), False
    with suppress(*OBSTACLES), clock.attempt(_STEPS):
        inside = substitute(t.all_of(*process.states.facts), state)
        if not holds(inside, process.parameters):
            return (), False
        out = t.add(*(summed(x, x.rate) for x in process.jumps))
        arriving = t.add(
            *(summed(x, t.mul(after(process.guess, x), x.rate)) for x in process.sources)
        )
        flows = (substitute(x, state) for x in (t.mul(process.guess, out), arriving))
        sides = tuple(checked(resolved(x, process.parameters), Scope.of(process)) for x in flows)
        if all(size(x) <= _LONGEST for x in sides):
            return sides, holds(condition, assuming([t.Eq(*sides)], process.parameters))
    return (), False
