"""How far the state space reaches: bounds that its constraints imply, and some states in it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import combinations, islice, product
from typing import TypeAlias

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import assuming, holds
from symq.kernel.syntax import free, fresh, is_integer, mapped, substitute, subterms
from symq.kernel.terms import INFINITY, MINUS_INFINITY, ONE, ZERO, Term
from symq.model.model import Variable
from symq.model.space import membership
from symq.theory.chain.process import Process
from symq.theory.theorem import remembered

# A value for each variable. For a vector it is a formula in the indices of its ranges.
Formula: TypeAlias = Mapping[Symbol, Term]

_MOST_TRIED = 80


def replaced(
    term: Term, array: Symbol, rule: Callable[[Term], Term | None], protected: Collection[Symbol]
) -> Term:
    """Apply `rule` to the parts that mention `array`. No `protected` symbol is bound round them."""
    if array not in free(term):
        return term
    if (new := rule(term)) is not None:
        return new
    if isinstance(term, t.Named):
        return replaced(term.body, array, rule, protected)
    if isinstance(term, t.Binder) and term.index in protected:
        index = fresh(term.index, {*protected, *free(term)})
        term = type(term)(substitute(term.body, {term.index: index}), index, term.lo, term.hi)
    return mapped(term, lambda x: replaced(x, array, rule, protected))


def size(variable: Variable) -> Term:
    """The variable itself, its typical component, or its length."""
    place = t.Vector(*(limits.index for limits in variable.ranges))
    typical = t.At(variable.symbol, place) if variable.ranges else variable.symbol
    return t.Len(typical) if variable.sequence else typical


def is_bounded(limits: Variable | t.Range) -> bool:
    return limits.lo is not MINUS_INFINITY and limits.hi is not INFINITY


def has_finite_levels(variable: Variable) -> bool:
    """Whether a bound on its `size` leaves the variable finitely many values."""
    return not variable.sequence or is_bounded(variable)


@remembered
def box(process: Process) -> Mapping[Symbol, t.Range]:
    """For each variable, limits on its `size` that are the same in every state, or infinite."""
    return {symbol: _limits(variable, process) for symbol, variable in process.variables.items()}


def is_finite(process: Process) -> bool:
    levels = all(map(has_finite_levels, process.variables.values()))
    return levels and all(map(is_bounded, box(process).values()))


def _limits(variable: Variable, process: Process) -> t.Range:
    """A guess at a bound is made of the constants in the constraints, and then proved."""
    context, item = assuming([t.within(variable.ranges)], process.states), size(variable)
    constraints = (x.condition for x in process.model.constraints)
    stated = [y for x in constraints for y in t.operands(t.And, x)]
    parts = list(subterms(t.Vector(*stated))) if variable.symbol in free(t.Vector(*stated)) else []
    known = (process.names - set(process.variables)) | {x.index for x in variable.ranges}

    def constants(kind: type[t.Node], *more: Term) -> list[Term]:
        found = dict.fromkeys((*(y for x in parts if isinstance(x, kind) for y in x.args), *more))
        return [x for x in found if free(x) <= known and not x.is_infinite and x is not ZERO]

    def bounds(term: Term) -> Iterator[Term]:
        sides = constants(t.Compare)
        slack = t.add(*(t.neg(x) if x.is_negative else x for x in constants(t.Add, *sides)))
        yield from (x for x in (*sides, slack) if parts and holds(t.Le(term, x), context))
        for load, room in (x.args for x in stated if isinstance(x, t.Le | t.Lt | t.Eq)):
            for share in (ONE, *constants(t.Mul)) if room in sides else ():
                if holds(t.all_of(t.Gt(share, ZERO), t.Le(t.mul(share, term), load)), context):
                    yield t.div(room, share)

    def ceiling(term: Term) -> Term:
        return next((x if is_integer(x) else t.Floor(x) for x in bounds(term)), INFINITY)

    lo, hi = (ZERO, INFINITY) if variable.sequence else (variable.lo, variable.hi)
    lo = t.neg(ceiling(t.neg(item))) if lo is MINUS_INFINITY else lo
    return t.Range(variable.symbol, lo, ceiling(item) if hi is INFINITY else hi)


def at(term: Term, state: Formula, process: Process) -> Term:
    """`term` in `state`. A vector that is used as a whole is left as it is."""
    vectors = [x for x in process.variables.values() if x.ranges]
    for vector in vectors:
        term = _at_components(term, vector, state[vector.symbol])
    return substitute(term, {x: new for x, new in state.items() if not process.variables[x].ranges})


def _at_components(term: Term, vector: Variable, formula: Term) -> Term:
    names = [limits.index for limits in vector.ranges]

    def rule(part: Term) -> Term | None:
        if not isinstance(part, t.At) or part.array != vector.symbol:
            return None
        return substitute(formula, dict(zip(names, part.indices.args, strict=True)))

    return replaced(term, vector.symbol, rule, free(formula))


def states(process: Process, condition: Term = t.TRUE) -> Iterator[Formula]:
    """Simple states, in which `condition` holds, that exist whatever the parameters are."""
    has_family = any(x.sequence and x.ranges for x in process.variables.values())
    for state in () if has_family else islice(_candidates(process), _MOST_TRIED):
        whole = all(map(is_integer, state.values()))
        facts = (at(x, state, process) for x in (*membership(process.model), condition))
        if whole and all(
            not process.mentions_state(x) and holds(x, process.parameters) for x in facts
        ):
            yield state


def _candidates(process: Process) -> Iterator[Formula]:
    """Each variable at its first choice, then with more and more of them changed."""
    choices = {x: _choices(limits, process.variables[x]) for x, limits in box(process).items()}
    first = {x: values[0] for x, values in choices.items()}
    for count in range(4):
        for changed in combinations(choices, count):
            for values in product(*(choices[x][1:] for x in changed)):
                yield first | dict(zip(changed, values, strict=True))
        if not count:
            yield from ({**first, **filled} for filled in _filled(process))


def _choices(limits: t.Range, variable: Variable) -> list[Term]:
    if variable.sequence:
        items = [x for x in (variable.lo, variable.hi, ZERO) if not x.is_infinite]
        return [t.Vector(), t.Vector(items[0])]
    base, *others = (x for x in (limits.lo, limits.hi, ZERO) if not x.is_infinite)
    firsts = [t.Eq(index, lo) for index, lo, _ in variable.ranges] if others else []
    peaks = (t.If(x, others[0], base) for x in (t.all_of(*firsts), *firsts) if firsts)
    return list(dict.fromkeys((base, *peaks, *others[:1], t.plus(base, 1))))


def _filled(process: Process) -> Iterator[Formula]:
    """For a fixed population, places with limited room are filled one after another."""
    rooms = [x for x in process.variables.values() if x.lo is ZERO and is_bounded(x)]
    equations = (x.condition for x in process.model.constraints if isinstance(x.condition, t.Eq))
    for load, population in (x.args for x in equations):
        state, before = {}, ZERO
        for x in (x for x in rooms if x.symbol in free(load) and not x.sequence):
            earlier = t.add(before, *(t.mul(t.sub(i, lo), x.hi) for i, lo, _ in x.ranges))
            left = t.sub(population, earlier)
            state[x.symbol] = t.If(
                t.Le(left, ZERO), ZERO, ONE if x.hi is ONE else t.Min(left, x.hi)
            )
            before = t.plus(before, int(x.hi)) if x.hi.is_Integer else t.add(before, x.hi)
        if state and not process.mentions_state(population):
            yield state
