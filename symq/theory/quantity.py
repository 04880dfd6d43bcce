"""What a theorem says about one measure, and the arithmetic of such theorems.

A measure may be known exactly, be infinite, lie between two fractions, or have no value. It need
not come from a stationary distribution.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.syntax import free, kinds, plain, substitute, subterms
from symq.kernel.terms import INFINITY, ZERO, Term
from symq.model import exact
from symq.model.evaluate import evaluate
from symq.model.folding import closed, fold
from symq.model.intervals import enclosed
from symq.model.measures import MEASURES
from symq.model.model import Model
from symq.model.space import hypotheses
from symq.theory.chain.process import Process
from symq.theory.equilibrium.long_run import forgets_start
from symq.theory.laws.identities import same
from symq.theory.laws.law import Equilibria, Evaluation
from symq.theory.names import is_own, unnamed
from symq.theory.theorem import Theorem, Unsupported, inference, premise


@dataclass(frozen=True)
class Quantity:
    """Where `conditions` hold, `measure` is `value`, lies within `bounds`, or is `undefined`.

    `value` may be INFINITY, or a choice with INFINITY among its branches.
    """

    measure: Term
    value: Term | None = None
    bounds: tuple[Term, Term] | None = None
    # Why it has no value.
    undefined: str = ""
    conditions: tuple[Term, ...] = ()
    # The name of the worked solution, and the argument from which that is written.
    method: str = ""
    evidence: Any = field(default=None, repr=False, compare=False)

    def __getstate__(self) -> dict[str, Any]:
        """The argument stays with the proof, in the process that found it."""
        return vars(replace(self, evidence=None))


def is_same_chain(a: Model, b: Model) -> bool:
    """Whether they differ only in what they assume, name and guess."""
    bare = (replace(x, parameters=(), definitions=(), assumptions=(), guess=None) for x in (a, b))
    return a is b or next(bare) == next(bare)


def known(process: Process, theorem: Theorem[Quantity], measure: Term) -> Quantity:
    """The statement of a theorem on `measure`. What it assumes beyond `process` is a condition."""
    if not (isinstance(theorem, Theorem) and is_same_chain(theorem.model, process.model)):
        raise Unsupported("a theorem was offered that is about something else")
    found = premise(Process(theorem.model), theorem, Quantity)
    if plain(found.measure) != plain(measure):
        raise Unsupported("what was proved is not what was asked")
    granted = set(hypotheses(process.model))
    needed = dict.fromkeys((*hypotheses(theorem.model), *found.conditions))
    return replace(found, conditions=tuple(x for x in needed if x not in granted))


@inference()
def by_law(process: Process, solved: Theorem[Equilibria], theorem: Theorem[Evaluation]) -> Quantity:
    """A measure in equilibrium, from the one stationary distribution that was found."""
    laws, found = premise(process, solved, Equilibria).laws, premise(process, theorem, Evaluation)
    if laws != (found.law,) or found.condition is not t.TRUE:
        raise Unsupported("the chain has more than one stationary distribution")
    if not forgets_start(process):
        raise Unsupported("from its start, the chain was not shown to reach equilibrium")
    value = substitute(
        unnamed(found.formula, lambda x: is_own(x, process.model)), found.law.radicals
    )
    return Quantity(found.measure, value, method="from_law")


@inference()
def restate(process: Process, theorem: Theorem[Quantity], proposal: Term) -> Quantity:
    """With `proposal` for the value, if they are the same."""
    found = known(process, theorem, theorem.statement.measure)
    if found.value is None or not free(proposal) <= free(found.value) | process.names:
        return found
    context = assuming(found.conditions, process.parameters)
    is_same = not process.mentions_state(proposal) and _same(found.value, proposal, context)
    new = unnamed(proposal, lambda x: is_own(x, process.model))
    return replace(found, value=new) if is_same else found


def _same(old: Term, new: Term, context: Context) -> bool:
    if old == new:
        return True
    if not (may_be_infinite(old) or may_be_infinite(new)):
        return same(old, new, context)
    old, new = (old, new) if isinstance(old, t.If) else (new, old)
    if not isinstance(old, t.If):
        return False
    sides = ((old.condition, old.then), (t.negate(old.condition), old.otherwise))
    return all(
        holds(t.negate(test), context) or _same(side, new, assuming([test], context))
        for test, side in sides
    )


def may_be_infinite(value: Term) -> bool:
    value = plain(value)
    return (
        any(map(may_be_infinite, value.args[1:])) if isinstance(value, t.If) else value is INFINITY
    )


@inference()
def combine(process: Process, term: Term, parts: Iterable[Theorem[Quantity]]) -> Quantity:
    """Arithmetic on measures. Of infinite ones, only what needs no limit to be taken."""
    found = {plain(x.statement.measure): known(process, x, x.statement.measure) for x in parts}
    conditions = tuple(dict.fromkeys(y for x in found.values() for y in x.conditions))
    whole = Quantity(term, conditions=conditions)
    if not all(free(x) <= process.names for x in found):
        raise Unsupported("a measure depends on the index of a sum")
    boxes = {x: Symbol(f"#part{k}") for k, x in enumerate(found) if found[x].value is None}
    filled = _filled(term, {x: boxes.get(x, y.value) for x, y in found.items()})
    value = extended(filled, assuming(conditions, process.parameters))
    # Infinity absorbs any number, but not a part that has no value.
    lost = free(filled) - free(value)
    if any(box in lost and found[x].bounds is None for x, box in boxes.items()):
        raise Unsupported("a part of it has no value")
    used = [found[x] for x, box in boxes.items() if box in free(value)]
    if lacking := next((x for x in used if x.bounds is None), None):
        if t.If in kinds(value) or not lacking.undefined:
            raise Unsupported("a part of it has no value")
        return replace(whole, undefined=lacking.undefined)
    if used:
        ranges = {boxes[x]: y.bounds for x, y in found.items() if y.bounds and x in boxes}
        if (bounds := enclosed(value, ranges)) is None:
            raise Unsupported("its parts are known only within bounds, which do not settle it")
        return replace(whole, bounds=bounds)
    if not (free(value) or may_be_infinite(value) or t.Sum in kinds(value)):
        try:
            exact.tidy(evaluate(value, {}))
        except exact.Undefined:
            return replace(whole, undefined="it is undefined")
        except exact.Undecided:
            pass
    return replace(whole, value=value)


def _filled(term: Term, values: Mapping[Term, Term]) -> Term:
    if plain(term) in values:
        return values[plain(term)]
    if type(term) in MEASURES:
        raise Unsupported("a part of it was not worked out")
    if MEASURES.isdisjoint(kinds(term)):
        return term
    if isinstance(term, t.Named):
        return _filled(term.body, values)
    return type(term)(*(_filled(x, values) for x in term.args))


def extended(term: Term, context: Context) -> Term:
    """`term`, with INFINITY nowhere but as the whole, or as a branch of its outermost choices."""
    if INFINITY not in subterms(term) or term is INFINITY or isinstance(term, t.Binder):
        if isinstance(term, t.Binder) and any(map(may_be_infinite, _outside_limits(term))):
            raise Unsupported("a term of a sum is infinite")
        return term
    if isinstance(term := plain(term), t.If):
        if INFINITY in _outside_limits(term.condition):
            raise Unsupported("an infinite measure is compared")
        return _choice(term.condition, term.then, term.otherwise, context)
    parts = [extended(x, context) for x in term.args]
    for place, part in enumerate(parts):
        if isinstance(part, t.If) and may_be_infinite(part):
            then, otherwise = (
                type(term)(*parts[:place], x, *parts[place + 1 :]) for x in part.args[1:]
            )
            return _choice(part.condition, then, otherwise, context)
    return _with_infinity(term, parts, context) if INFINITY in parts else type(term)(*parts)


def _outside_limits(term: Term) -> list[Term]:
    parts = (term.body,) if isinstance(term, t.Binder | t.Named) else term.args
    return [term, *(x for part in parts for x in _outside_limits(part))]


def _choice(test: Term, then: Term, otherwise: Term, context: Context) -> Term:
    sides = ((test, then), (t.negate(test), otherwise))
    for fact, side in sides:
        if closed(fact) is True or holds(fact, context):
            return extended(side, context)
    return fold(t.If, (test, *(extended(x, assuming([fact], context)) for fact, x in sides)))


def _with_infinity(term: Term, parts: list[Term], context: Context) -> Term:
    finite = [x for x in parts if x is not INFINITY]
    if isinstance(term, t.Add | t.Max) and all(holds(t.Eq(x, x), context) for x in finite):
        return INFINITY
    if isinstance(term, t.Mul) and holds(t.Gt(t.mul(*finite), ZERO), context):
        return INFINITY
    if isinstance(term, t.Pow) and parts[1].is_Rational and parts[1] is not ZERO:
        return INFINITY if parts[1] > 0 else ZERO
    raise Unsupported("a part of it is infinite")
