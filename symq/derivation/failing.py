"""The balance equation of a counterexample's state, with the parameters left as symbols."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress

from sympy import Symbol

from symq.derivation.writer import PI, Writer, applied
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import assuming, holds
from symq.kernel.hypotheses import solved
from symq.kernel.syntax import free, mapped, substitute, subterms
from symq.kernel.terms import Term
from symq.kernel.values import Split, normal
from symq.model.exact import is_rational
from symq.model.folding import closed
from symq.model.space import assumed
from symq.search.working import Line
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import checked
from symq.tactics.prove import prove
from symq.theory.chain.guards import resolved
from symq.theory.chain.jumps import summed
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.verdicts import Result

_STEPS, _LONGEST = 10_000, 40

State = Mapping[Symbol, Term]


def in_symbols(
    writer: Writer, result: Result, condition: Term | None
) -> tuple[tuple[Line, ...], bool]:
    """The flows out and in, if they are short, and whether their equality forces `condition`."""
    process, example = writer.process, result.counterexample
    if result.claim != "global" or condition is None or example is None or process.model.discrete:
        return (), False
    values = {
        x: (example.state or {}).get(x.name) for x in process.variables if process.is_scalar(x)
    }
    state = {x: t.number(value) for x, value in values.items() if isinstance(value, int)}
    if len(state) < len(process.variables) or any(x.ranges for x in process.sources):
        return (), False
    with suppress(*OBSTACLES), clock.attempt(_STEPS):
        if holds(substitute(t.all_of(*process.states.facts), state), process.parameters):
            out = t.add(*(summed(x, x.rate) for x in process.jumps))
            entering = [(dict(x.updates), summed(x, x.rate)) for x in process.sources]
            sides = _flow(writer, state, [({}, out)]), _flow(writer, state, entering)
            if all(size(x.sides[-1]) <= _LONGEST for x in sides):
                agree = assuming([t.Eq(*(x.sides[-1] for x in sides))], process.parameters)
                return sides, holds(condition, agree)
    return (), False


def special(writer: Writer, condition: Term | None) -> tuple[Term, ...]:
    """The numbers that `condition` gives to the names in the guess, and then the guess.

    Nothing, unless that is proved to be the one stationary law.
    """
    process = writer.process
    with suppress(*OBSTACLES, Split), clock.attempt(3 * _STEPS):
        context = solved(assuming([condition or t.TRUE], process.parameters))
        names = (x for x in subterms(process.guess) if isinstance(x, t.Named))
        numbers = {x: y for x in names if (y := normal(x, context)).is_Rational}
        found = _with_numbers(process.guess, numbers)
        if numbers and free(found) <= process.variables.keys():
            [there] = prove(assumed(writer.model, [condition or t.TRUE]), ["stationary"])
            if there.is_proved and there.properties.get("irreducible"):
                return *(t.Eq(*x) for x in numbers.items()), found
    return ()


def _with_numbers(term: Term, numbers: Mapping[Term, Term]) -> Term:
    found = numbers.get(term) or mapped(term, lambda x: _with_numbers(x, numbers))
    return t.number(value) if is_rational(value := closed(found)) else found


def _flow(writer: Writer, state: State, parts: Iterable[tuple[State, Term]]) -> Line:
    """The sum of pi at some neighbours of `state`, each times a rate."""
    process = writer.process
    scope, named, written = Scope.of(process), list[Term](), list[Term]()

    def here(term: Term) -> Term:
        return checked(resolved(substitute(term, state), process.parameters), scope)

    for updates, rate in parts:
        if (rate := here(rate)) is not t.ZERO:
            source = {x: here(updates.get(x, x)) for x in process.variables}
            weight = writer.reader.tidy(substitute(process.guess, source), process.parameters)
            named.append(t.mul(applied(PI, list(source.values()), weight), rate))
            written.append(t.mul(weight, rate))
    return Line((t.add(*named), t.add(*written), here(t.add(*written))))
