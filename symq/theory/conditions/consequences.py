"""The equation of a claim in one chosen state, as an equation between the parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import holds
from symq.kernel.normal import Stuck, branches, cases, supposing
from symq.kernel.poly import Poly
from symq.kernel.syntax import free, is_integer, plain, substitute
from symq.kernel.terms import ZERO, Range, Term
from symq.model.space import membership
from symq.theory.chain.jumps import added, summed
from symq.theory.chain.pairs import Rates, mirrored
from symq.theory.chain.process import Process
from symq.theory.chain.state_space import replaced
from symq.theory.theorem import Unsupported, remembered

# A value for each variable, in order. That of a vector is a formula in `place(0)`, `place(1)`, ...
State = tuple[Term, ...]

# The claims that imply global balance.
BALANCED = ("global", "detailed", "kelly", "quasireversible", "stationary")


def place(axis: int) -> Symbol:
    return t.integer(f"#place{axis}")


@dataclass(frozen=True)
class Probe:
    """Global balance in one state, detailed balance along a `jump` from it, or a loop of states.

    The states may mention the indices in `ranges`.
    """

    states: tuple[State, ...]
    ranges: tuple[Range, ...] = ()
    jump: int | None = None


@dataclass(frozen=True)
class Consequence:
    """For all values of the indices: where `given` holds, the two `sides` agree, so `zero` is 0."""

    probe: Probe
    given: tuple[Term, ...]
    sides: tuple[Term, Term]
    zero: Term


@remembered
def consequences(process: Process, claim: str, probe: Probe) -> tuple[Consequence, ...]:
    """What is true wherever `claim` is."""
    given, left, right = _equation(process, claim, probe)
    inside = (at(x, process, state) for state in probe.states for x in membership(process.model))
    needed, found = t.all_of(t.within(probe.ranges), *inside, *given), []
    with suppress(Stuck):
        for case in cases(needed, process.parameters):
            context = supposing(case, process.parameters)
            for guard, poly in branches(t.sub(left, right), context):
                if poly.numerator():
                    zero = may_vanish(poly, supposing(guard, context))
                    found.append(Consequence(probe, (*case, *guard), (left, right), zero))
    return tuple(found)


def may_vanish(poly: Poly, context: Context) -> Term:
    """The product of the factors that may be zero."""
    [(monomial, _)] = poly.factored()
    above = sorted((x for x, power in monomial if power > 0), key=str)
    return t.mul(*(x for x in above if _is_doubtful(x, context)))


def _is_doubtful(term: Term, context: Context) -> bool:
    shows = context.plainly if isinstance(term, t.Add) else context.proves
    return not shows(t.Ne(term, ZERO))


def _equation(process: Process, claim: str, probe: Probe) -> tuple[Sequence[Term], Term, Term]:
    if claim == "kolmogorov":
        loop = (*probe.states, probe.states[0])
        there, back = ([_rate(process, *x) for x in pairwise(way)] for way in (loop, loop[::-1]))
        return (), t.mul(*there), t.mul(*back)
    if claim not in BALANCED or not holds(t.Ne(process.constant, ZERO), process.parameters):
        raise Unsupported(f"`{claim}` gives no equation in one state")
    given: Sequence[Term] = ()
    if probe.jump is None:
        left = t.add(*map(process.outflow, process.jumps))
        right = t.add(*map(process.inflow, process.sources))
    elif claim == "detailed" and not any(x.sequence for x in process.model.variables):
        rates = Rates(process, process.jumps)
        pair = list(mirrored(process, rates, rates))[probe.jump]
        given, (left, right) = pair.given, pair.statement.args
    else:
        raise Unsupported(f"`{claim}` gives no equation along one jump")
    left, right, *given = (at(x, process, probe.states[0]) for x in (left, right, *given))
    return given, left, right


def _rate(process: Process, source: State, target: State) -> Term:
    is_plain = all(map(process.is_scalar, process.variables))
    if source == target or not (is_plain and all(x.is_Integer for x in (*source, *target))):
        raise Unsupported("a loop is made of different states of a few numbers")
    rates = []
    for jump in process.jumps:
        new = (dict(jump.updates).get(x, x) for x in process.variables)
        rates.append(summed(jump, jump.rate, t.all_of(*map(t.Eq, new, target))))
    return at(t.add(*rates), process, source)


def at(term: Term, process: Process, state: State) -> Term:
    """`term` in `state`, wherever it is defined there."""
    values = dict(zip(process.variables, state, strict=True))
    for symbol, variable in process.variables.items():
        is_list = isinstance(values[symbol], t.Vector)
        if is_list != variable.sequence or not is_integer(values[symbol]):
            raise Unsupported("that is no state")
    vectors = {x: values.pop(x) for x, y in process.variables.items() if y.ranges}
    for symbol, formula in vectors.items():
        term = _at_components(term, symbol, formula)
    if process.mentions_state(t.Vector(term := substitute(term, values), *state)):
        raise Unsupported("a vector is used as a whole")
    return term


def _at_components(term: Term, vector: Symbol, formula: Term) -> Term:
    def rule(part: Term) -> Term | None:
        if not isinstance(part, t.At):
            return None
        array, more = plain(part.array), list[Term]()
        while isinstance(array, t.Shift):
            more.append(added(array.steps.args, part.indices))
            array = plain(array.array)
        if array != vector:
            return None
        places: Mapping[Symbol, Term] = {place(k): x for k, x in enumerate(part.indices.args)}
        return _at_components(t.add(substitute(formula, places), *more), vector, formula)

    return replaced(term, vector, rule, free(formula))
