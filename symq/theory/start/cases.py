"""An argument whose answer depends on the parameters, made once for each case that it meets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import Split, Stuck, is_defined, suppose
from symq.kernel.syntax import free, is_discrete
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.space import membership
from symq.theory.chain.process import Process
from symq.theory.quantity import Quantity
from symq.theory.theorem import Unsupported

_MOST_SPLITS = 40


@dataclass(frozen=True)
class Case:
    """Where `conditions` hold, the answer is `value`, and `working` shows why."""

    conditions: tuple[Term, ...]
    context: Context
    value: Term
    working: Any


def states_in(process: Process, context: Context, *facts: Term) -> Context:
    """The state variables hold a state, of which `facts` are true."""
    if (name := ("states", *facts)) not in context.memo:
        context.memo[name] = assuming((*membership(process.model), *facts), context)
    found: Context = context.memo[name]
    return found


def _two_sided(test: Term, context: Context) -> Term:
    """The same condition there, with what is subtracted taken to the other side."""
    if not isinstance(test, t.Compare):
        return test
    kind, (left, right) = type(test), test.args
    if kind in (t.Ge, t.Le) and not is_discrete(test) and holds(t.Ne(left, right), context):
        kind = t.Gt if kind is t.Ge else t.Lt
    if right is not ZERO:
        return kind(left, right)
    parts = t.operands(t.Add, left)
    taken = [x for x in parts if t.operands(t.Mul, x)[0].is_negative]
    return kind(t.add(*(x for x in parts if x not in taken)), t.add(*map(t.neg, taken)))


def by_cases(
    process: Process, measure: Term, method: str, argue: Callable[[Context], tuple[Term, Any]]
) -> Quantity:
    """`argue` raises Split to ask about the parameters. A case that fails becomes a condition."""
    cases, splits = list[Case](), list[Term]()

    def within(context: Context, path: tuple[Term, ...]) -> tuple[Term, Term]:
        """The value, and the condition under which it was found."""
        try:
            cases.append(Case(path, context, *argue(context)))
            return cases[-1].value, t.TRUE
        except Split as split:
            splits.append(test := split.literal)
        is_fair = free(test) <= process.names - process.variables.keys()
        if not (is_fair and is_defined(t.when(test, ONE), context)) or context.states(test):
            raise Unsupported("a condition on the parameters could not be settled")
        if len(splits) > _MOST_SPLITS:
            raise Unsupported("there are too many cases of the parameters")
        test = t.negate(test) if isinstance(test, t.Eq) and not is_discrete(test) else test
        found, obstacles = {}, []
        for side in (x for x in (test, t.negate(test)) if not context.proves(t.negate(x))):
            try:
                shown = _two_sided(side, context)
                found[shown] = within(suppose(side, context), (*path, shown))
            except (Unsupported, Stuck) as obstacle:
                obstacles.append(obstacle)
        if not found:
            raise obstacles[0] if obstacles else Unsupported("no parameters are admissible")
        if len(found) == 1:
            [(side, (value, needs))] = found.items()
            return value, t.all_of(side, needs) if obstacles else needs
        (a, _), (b, _) = found.values()
        needs = t.all_of(*(t.implies(side, x) for side, (_, x) in found.items()))
        return (a if a == b else t.If(next(iter(found)), a, b)), needs

    value, needs = within(process.parameters, ())
    conditions = t.operands(t.And, needs)
    return Quantity(measure, value, conditions=conditions, method=method, evidence=tuple(cases))
