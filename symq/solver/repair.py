"""A condition on the parameters under which a refuted claim is proved.

What the kernel is left with when an argument fails suggests one: a factor that would have to
vanish, or a case that would have to be ruled out.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, islice, pairwise

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.equality import Gap
from symq.kernel.normal import Split
from symq.kernel.poly import Monomial, Number, Poly
from symq.kernel.syntax import free, is_discrete, substitute
from symq.kernel.terms import ONE, ZERO, Range, Term
from symq.model.model import Model
from symq.model.states import recognise
from symq.prover.detailed import detailed_balance
from symq.prover.global_balance import balance
from symq.prover.normalised import normalised
from symq.prover.obligations import Unproved
from symq.prover.process import Process, process_of
from symq.prover.prove import prove
from symq.prover.refute.search import witness
from symq.prover.results import Counterexample
from symq.prover.verdicts import OBSTACLES
from symq.solver import stability
from symq.solver.candidate import assumed
from symq.solver.formal import factors, formal
from symq.solver.paths import rate
from symq.solver.scope import Scope, briefly
from symq.solver.tidy import comparison, size

_MOST_PARTS, _MOST_TRIED, _LONGEST = 3, 6, 40

# The arguments that a claim rests on, in order.
_ARGUMENTS = {
    "global": (balance,),
    "detailed": (detailed_balance,),
    "kelly": (balance,),
    "partial": (balance,),
    "poisson": (balance,),
    "normalised": (normalised,),
    "stationary": (balance, normalised),
}


def holds_if(model: Model, claim: str, seconds: float = 10) -> Term | None:
    """A condition that some admissible parameters meet, and under which `claim` is proved."""
    if not model.parameters or model.multiclass or claim not in (*_ARGUMENTS, "kolmogorov"):
        return None
    found = None
    with suppress(*OBSTACLES), clock.limit(seconds):
        found = next(_repairs(model, claim, ()), None)
        for part in found[:-1] if found else ():
            others = tuple(x for x in found or () if x != part)
            found = others if _is_proved(assumed(model, others), claim) else found
    return t.all_of(*found) if found else None


def _is_proved(model: Model, claim: str) -> bool:
    return prove(model, (claim,), 0.5 * clock.remaining())[0].verdict == "proved"


def _repairs(model: Model, claim: str, chosen: tuple[Term, ...]) -> Iterator[tuple[Term, ...]]:
    trial = assumed(model, chosen)
    process = process_of(trial)
    suggested = briefly(3, lambda: _suggestions(process, claim))
    if not suggested:
        try:
            [result] = prove(trial, (claim,), 0.5 * clock.remaining())
        except ModelError:
            return
        if result.verdict == "proved":
            yield chosen
        if result.counterexample is None:
            return
        suggested = list(_round_loop(process, result.counterexample))
        suggested = suggested or list(islice(_coincidences(process), 0 if chosen else None))
    scope = Scope.of(process)
    fresh = (x for x in dict.fromkeys(suggested) if size(x) <= _LONGEST and x not in chosen)
    for condition in islice(fresh, _MOST_TRIED if len(chosen) < _MOST_PARTS else 0):
        if not scope.holds(condition) and witness(trial, [condition], seconds=1) is not None:
            yield from _repairs(model, claim, (*chosen, condition))


def _suggestions(process: Process, claim: str) -> list[Term]:
    """From the first argument that fails. Empty if none does."""
    scope = Scope.of(process)
    for argument in _ARGUMENTS.get(claim, ()):
        try:
            argument(process)
        except Unproved as unproved:
            found: list[Term] = []
            if argument is normalised:
                found += filter(
                    free, [t.all_of(*stability.conditions(process, process.guess, scope) or ())]
                )
            if unproved.gap is not None:
                found += _closing(unproved.gap, process, scope)
            return [*found, *_coincidences(process)]
        except (*OBSTACLES, Split):
            clock.remaining()
    return []


def _closing(gap: Gap, process: Process, scope: Scope) -> list[Term]:
    """Equations between rates come first, and conditions on sizes last."""
    ranges = {x.index: x for jump in process.jumps for x in jump.ranges}
    found = [] if gap.problem else list(_vanishing(gap.term, scope))
    # That a size is not some number only says which values the kernel had tried.
    cases = (x for x in gap.conditions[::-1] if not (isinstance(x, t.Ne) and is_discrete(x)))
    found += [comparison(t.negate(x), scope) for x in cases if scope.is_fixed(x)]
    general = (_for_all(x, ranges) for x in found)
    return sorted(filter(scope.is_fixed, general), key=lambda x: (is_discrete(x), _is_zero(x)))


def _for_all(condition: Term, ranges: dict[Symbol, Range]) -> Term:
    return t.over(
        t.ForAll, condition, [x for index, x in ranges.items() if index in free(condition)]
    )


def _is_zero(condition: Term) -> bool:
    return ZERO in condition.args


def _vanishing(term: Term, scope: Scope) -> Iterator[Term]:
    """Each factor gives a condition: that its coefficients, as a function of the state, vanish."""
    with suppress(ZeroDivisionError):
        for factor, times in factors(formal(term))[1].items():
            rows: dict[Monomial, list[tuple[Monomial, Number]]] = {}
            for monomial, coefficient in formal(factor).expanded() if times > 0 else ():
                varying = frozenset(x for x in monomial if not scope.is_constant(x[0]))
                rows.setdefault(varying, []).append((monomial - varying, coefficient))
            parts = [comparison(t.Eq(Poly(row).term(), ZERO), scope) for row in rows.values()]
            if parts and all(map(free, parts)):
                yield t.all_of(*parts)


def _round_loop(process: Process, found: Counterexample) -> Iterator[Term]:
    """The products of the rates round the loop that failed, as an equation."""
    model, scope = process.model, Scope.of(process)
    if not found.loop or not all(map(process.is_scalar, process.variables)):
        return
    states = (recognise(model, state, {}) for state in found.loop)
    points = [dict(zip(process.variables, map(t.number, x), strict=True)) for x in states]
    points += points[:1] * (points[0] != points[-1])
    inside = [substitute(t.all_of(*process.states.facts), point) for point in points]
    sizes = (x.head for x in model.parameters if x.head.is_Symbol and x.head.is_integer)
    inner = scope.given(*inside, *(t.Eq(x, found.parameters[x.name]) for x in sizes))
    there, back = (
        t.mul(*(rate(process, a, b, inner) for a, b in pairwise(way)))
        for way in (points, points[::-1])
    )
    yield from sorted(_vanishing(t.sub(there, back), scope), key=_is_zero)


def _coincidences(process: Process) -> Iterator[Term]:
    """Two rates are equal, all members of a family are, or a size is 1."""
    parameters = process.model.parameters
    rates: Sequence[Term] = [
        x.head for x in parameters if x.head.is_Symbol and not x.head.is_integer
    ]
    pairs = sorted(combinations(rates, 2), key=lambda pair: pair[0].name[0] != pair[1].name[0])
    for family in (x for x in parameters if len(x.ranges) == 1 and x.ranges[0].lo.is_Integer):
        [(index, lo, _)] = family.ranges
        same = t.Eq(family.head, substitute(family.head, {index: lo}))
        yield t.over(t.ForAll, same, family.ranges)
    yield from (t.Eq(*pair) for pair in pairs)
    yield from (t.Eq(x.head, ONE) for x in parameters if x.head.is_integer)
