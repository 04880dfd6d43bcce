"""How far the state space reaches: bounds that its constraints imply, and some states in it."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import combinations, islice, product
from typing import TypeAlias

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import assuming, holds
from symq.kernel.syntax import free, fresh, is_integer, substitute, subterms
from symq.kernel.terms import INFINITY, MINUS_INFINITY, ZERO, Term
from symq.model.model import Variable
from symq.model.space import membership
from symq.prover.process import Process
from symq.prover.verdicts import remembered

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
    parts = [replaced(part, array, rule, protected) for part in term.args]
    return type(term)(*parts) if parts else term


def size(variable: Variable) -> Term:
    """The variable itself, its typical component, or its length."""
    if variable.sequence:
        return t.Len(variable.symbol)
    place = t.Vector(*(limits.index for limits in variable.ranges))
    return t.At(variable.symbol, place) if variable.ranges else variable.symbol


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
    context, item = assuming([t.within(variable.ranges)], process.states), size(variable)
    lo, hi = (ZERO, INFINITY) if variable.sequence else (variable.lo, variable.hi)

    def reach(end: Term, infinite: Term, order: type[t.Compare]) -> Term:
        if end is not infinite:
            return end
        ends = (x if infinite is INFINITY else t.neg(x) for x in _ceilings(variable, process))
        return next((x for x in ends if holds(order(item, x), context)), infinite)

    return t.Range(variable.symbol, reach(lo, MINUS_INFINITY, t.Ge), reach(hi, INFINITY, t.Le))


def _ceilings(variable: Variable, process: Process) -> Iterator[Term]:
    """Guesses at a bound, made of the constants in the conditions on the state."""
    model, indices = process.model, {limits.index for limits in variable.ranges}
    parts = list(subterms(t.Vector(*(x.condition for x in model.constraints))))
    if not any(x == variable.symbol for x in parts):
        return

    def constants(kind: type[t.Node], *more: Term) -> list[Term]:
        found = dict.fromkeys((*(y for x in parts if isinstance(x, kind) for y in x.args), *more))
        fixed = (x for x in found if not process.mentions_state(x) and not x.is_infinite)
        return [x for x in fixed if free(x) <= process.names | indices and x is not ZERO]

    sides = constants(t.Compare)
    slack = t.add(*(t.neg(x) if x.is_negative else x for x in constants(t.Add, *sides)))
    shares = (t.div(side, x) for side in sides for x in constants(t.Mul) if not x.is_negative)
    for guess in dict.fromkeys((*sides, slack, *shares)):
        yield guess if is_integer(guess) else t.Floor(guess)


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
    for state in islice(_candidates(process), _MOST_TRIED):
        whole = all(map(is_integer, state.values()))
        facts = (at(x, state, process) for x in (*membership(process.model), condition))
        if whole and all(
            not process.mentions_state(x) and holds(x, process.parameters) for x in facts
        ):
            yield state


def _candidates(process: Process) -> Iterator[Formula]:
    """Each variable at its first choice, then with one, two or three of them changed."""
    choices = {x: _choices(limits, process.variables[x]) for x, limits in box(process).items()}
    first = {x: values[0] for x, values in choices.items()}
    for count in range(4):
        for changed in combinations(choices, count):
            for values in product(*(choices[x][1:] for x in changed)):
                yield first | dict(zip(changed, values, strict=True))


def _choices(limits: t.Range, variable: Variable) -> list[Term]:
    if variable.sequence:
        items = [x for x in (variable.lo, variable.hi, ZERO) if not x.is_infinite]
        return [t.Vector(), t.Vector(items[0])]
    base, *others = (x for x in (limits.lo, limits.hi, ZERO) if not x.is_infinite)
    values = list(dict.fromkeys((base, *others[:1], t.plus(base, 1))))
    if variable.ranges and others:
        first = t.all_of(*(t.Eq(index, lo) for index, lo, _ in variable.ranges))
        values.insert(1, t.If(first, others[0], base))
    return values
