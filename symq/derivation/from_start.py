"""What the sections on a start share: how states, cases and small linear systems are written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from sympy import Symbol

from symq.derivation.exercises.finite import CONSTANT, Elimination, System
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.field import Field
from symq.kernel.syntax import free, kinds, substitute
from symq.kernel.terms import INFINITY, ONE, Term
from symq.simplify.constants import simplest
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import checked
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import Process
from symq.theory.evolution.laws import clock_of
from symq.theory.evolution.moment import moment
from symq.theory.laws.tables import shown_state
from symq.theory.quantity import Quantity, may_be_infinite
from symq.theory.start.cases import Case
from symq.theory.start.equations import Equation
from symq.theory.start.initial import Point
from symq.theory.start.reach import Reach

MOST_STATES, MOST_CASES = 12, 3
_STEPS = 60_000


@dataclass(frozen=True)
class Solved:
    """Linear equations and their solution. Of many, `work` is None and there are no `values`."""

    count: int
    work: Elimination | None
    values: tuple[Term, ...]


def applied(name: Term, *arguments: Term) -> Term:
    return t.Ref(name, t.Vector(), t.Vector(*arguments))


def state(reach: Reach, place: int) -> Term:
    parts = shown_state(reach.process.model.variables, reach.states[place])
    return parts[0] if len(parts) == 1 else t.Vector(*parts)


def parts_of(term: Term) -> tuple[Term, ...]:
    return term.args if isinstance(term, t.Vector) else (term,)


def point(values: Point, process: Process) -> tuple[Term, ...]:
    scope = Scope.of(process)
    return tuple(scope.as_value_of(x, y) for x, y in values.items())


def tidied(term: Term, process: Process, context: Context) -> Term:
    if term is INFINITY or may_be_infinite(term) or term.is_Number:
        return term
    term = substitute(
        term, {x: y for x, y in context.pins.items() if x.is_Symbol and not x.is_integer}
    )
    if not free(term) and t.Sum not in kinds(term) and (number := simplest(term)).is_Rational:
        return number
    return min(checked(term, Scope.of(process).within(context)), term, key=size)


def clock_for(quantity: Quantity, process: Process) -> Term:
    """The time that was asked about, if that is a letter which means nothing else."""
    time, lines = moment(process, quantity.measure, True).time, process.model.transitions
    is_own = time.is_Symbol and all(time not in free(t.Vector(x.rate, x.guard)) for x in lines)
    return time if is_own and time not in free(quantity.measure.start) else clock_of(process)


def cases(quantity: Quantity) -> Sequence[Case]:
    """Of many, the first few."""
    found: Sequence[Case] = quantity.evidence
    return found if len(found) <= MOST_CASES else found[:1]


def solved(
    name: Symbol, reach: Reach, equations: Mapping[int, Equation], values: Mapping[int, Term]
) -> Solved:
    """Each state's unknown is written name(state)."""
    if len(equations) > MOST_STATES:
        return Solved(len(equations), None, ())
    order = sorted(equations, key=lambda i: reach.states[i])
    names = {i: t.Vector(*parts_of(state(reach, i))) for i in order}
    heads = {i: applied(name, *x.args) for i, x in names.items()}
    work = None
    with suppress(*OBSTACLES), clock.allowance(_STEPS):
        work = _eliminated(reach, names, heads, {i: equations[i] for i in order}, values)
    shown = (t.Eq(heads[i], tidied(values[i], reach.process, reach.context)) for i in order)
    return Solved(len(equations), work, tuple(shown))


def _eliminated(
    reach: Reach,
    names: Mapping[int, Term],
    heads: Mapping[int, Term],
    equations: Mapping[int, Equation],
    values: Mapping[int, Term],
) -> Elimination:
    terms = (y for x in equations.values() for y in (x.own, x.constant, *(a for _, a in x.others)))
    field, rows = Field((*terms, *(values[i] for i in equations))), {}
    for i, (own, others, constant) in equations.items():
        row = {CONSTANT: field.of(constant)}
        for j, x in others:
            row[j] = row.get(j, field.zero) + field.of(x)
        rows[i] = field.of(own), {j: x for j, x in row.items() if x}
    known = {i: field.of(values[i]) for i in equations} | {CONSTANT: field.one}
    return System(reach.listing.process, names, field, {**heads, CONSTANT: ONE}, known).eliminated(
        rows, CONSTANT
    )
