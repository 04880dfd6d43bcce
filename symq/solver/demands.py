"""The equations between the parameters that a claim demands, in a few simple states."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.normal import Split, Stuck, value
from symq.kernel.syntax import free, key, substitute
from symq.kernel.terms import ZERO, Range, Term
from symq.model.model import Model
from symq.model.specialise import specialise
from symq.refute.search import witness
from symq.search.discovery.probes import generic, probes, samples
from symq.simplify.formal import formal
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import comparison, linear
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import Process, process_of
from symq.theory.conditions.consequences import (
    BALANCED,
    Consequence,
    consequences,
    may_vanish,
)
from symq.theory.conditions.elimination import System, systems
from symq.theory.conditions.necessity import Necessary, assumed_zeros, by_equations, by_window
from symq.theory.conditions.products import corners
from symq.theory.conditions.windows import window
from symq.theory.theorem import Theorem, Unsupported, succeeds

_MOST_SYSTEMS, _MOST_DEMANDS, _LONGEST = 60, 4, 120
_STEPS, _TO_COMPARE = 30_000, 2_000


@dataclass(frozen=True)
class Demand:
    """One way to meet the `equations` without indices. Those with some are `indexed`."""

    equations: tuple[Term, ...]
    indexed: tuple[Term, ...] = ()


def demands(model: Model, claim: str) -> list[Demand]:
    """Those that some admissible parameters meet."""
    with suppress(ModelError, *OBSTACLES):
        if claim == "productform":
            return [Demand(x) for x in _for_a_product(model) if x]
        if claim in (*BALANCED, "kolmogorov"):
            return _for_balance(model, process_of(model), claim)
    return []


def _for_balance(model: Model, process: Process, claim: str) -> list[Demand]:
    found = list(generic(process, claim))
    plain = [x.zero for x in found if free(x.zero) <= process.names]
    scope = Scope.of(process)
    others = (_for_all(_shorter(x, plain, scope), scope) for x in found if x.zero not in plain)
    indexed = tuple(x for x in dict.fromkeys(others) if size(x) <= _LONGEST)
    solved = systems([*dict.fromkeys(plain), *assumed_zeros(process)], (), process.parameters)
    options = _weakest(model, solved, ())
    if len(options) == 1 and len(options[0]) > 1:
        options = [min(options[0], _as_met(plain, scope), key=lambda x: sum(map(size, x)))]
    return [Demand(x, indexed) for x in options if x or indexed]


def _as_met(zeros: Iterable[Term], scope: Scope) -> tuple[Term, ...]:
    """Before elimination, which may have made them longer. Those that others imply are left out."""
    kept: list[Term] = []
    for zero in sorted(dict.fromkeys(zeros), key=size):
        if not clock.briefly(_TO_COMPARE, partial(scope.given(*kept).equal, zero, ZERO)):
            kept.append(comparison(t.Eq(zero, ZERO), scope))
    return tuple(kept)


def _for_a_product(model: Model) -> list[tuple[Term, ...]]:
    """Sizes that shape the states are set to small numbers."""
    sizes = [x.head for x in model.parameters if x.head.is_Symbol and x.head.is_integer]
    point = witness(model, (t.Ge(x, t.number(3)) for x in sizes)) or witness(model)
    small = specialise(model, {x: point.parameters[x.name] for x in sizes}) if point else model
    process, found = process_of(small), []
    for states in islice(corners(process), 2):
        with suppress(*OBSTACLES), clock.allowance(_STEPS // 2):
            seen = window(process, states)
            solved = systems([*seen.zeros, *assumed_zeros(process)], seen.unknowns, seen.context)
            found = _weakest(model, solved, seen.unknowns)
    return found


def _weakest(
    model: Model, solved: Iterable[System], unknowns: Collection[Term]
) -> list[tuple[Term, ...]]:
    """The equations between parameters in each system, unless another system asks for less."""
    scope, options = Scope.of(process_of(model)), []
    for system in islice(solved, _MOST_SYSTEMS):
        rows = (t.Eq(x, ZERO) for atom, x in system.rows if atom not in unknowns)
        options.append(tuple(comparison(x, scope) for x in rows if not scope.holds(x)))
    kept: list[tuple[Term, ...]] = []
    for option in sorted(dict.fromkeys(options), key=lambda x: (len(x), sum(map(size, x)))):
        inner = scope.given(*option)
        if any(all(inner.equal(*x.args) for x in other) for other in kept):
            continue
        if len(kept) < _MOST_DEMANDS and witness(model, option, steps=_TO_COMPARE):
            kept.append(option)
    return kept


def _shorter(found: Consequence, zeros: Sequence[Term], scope: Scope) -> Consequence:
    """With sums put in from other equations, such as that the routes from a node add up to 1."""
    context, zero = scope.given(t.within(found.probe.ranges), *found.given).context, found.zero
    known = list(zeros)
    for body, ranges in (t.unbind(t.ForAll, x.condition) for x in scope.process.model.assumptions):
        for chosen in (
            product(found.probe.ranges, repeat=len(ranges)) if isinstance(body, t.Eq) else ()
        ):
            values = {old.index: new.index for old, new in zip(ranges, chosen, strict=True)}
            known.append(substitute(t.sub(*body.args), values))
    for other in known * 2:
        with suppress(Split, Stuck, ZeroDivisionError):
            poly = value(other, context).numerator()
            for atom in sorted(poly.atoms & formal(zero).expanded().atoms, key=key):
                if (parts := poly.by_power(atom)).keys() == {0, 1} and isinstance(atom, t.Sum):
                    new = formal(
                        zero.xreplace({atom: t.div(t.neg(parts[0].term()), parts[1].term())})
                    )
                    zero = (
                        min(zero, may_vanish(new, context), key=size) if new.numerator() else zero
                    )
    return replace(found, zero=zero)


def _for_all(found: Consequence, scope: Scope) -> Term:
    """With the bounds on an index in its range. A case that holds anyway is not left out."""
    ranges = [x for x in found.probe.ranges if x.index in free(found.zero)]
    indices = {x.index for x in ranges}
    equation = comparison(t.Eq(found.zero, ZERO), scope.given(t.within(ranges)))
    tests = []
    for test in (comparison(x, scope) for x in found.given if free(x) & indices):
        inner = scope.given(t.within(ranges))
        if free(test) - scope.order.keys() <= indices and not inner.holds(test):
            narrower = [_narrowed(x, test, scope, indices) for x in ranges]
            if narrower == ranges and not inner.given(t.negate(test)).holds(equation):
                tests.append(t.negate(test))
            ranges = narrower
    return t.over(t.ForAll, t.any_of(*tests, equation), ranges)


def _narrowed(limits: Range, test: Term, scope: Scope, indices: set[Term]) -> Range:
    """`limits` without an end that `test` rules out."""
    if free(test) & indices == {limits.index}:
        for steps in ((0, 0), (1, 0), (0, -1), (2, 0), (0, -2)):
            ends = (
                linear(t.plus(x, k), scope) if k else x
                for x, k in zip(limits[1:], steps, strict=True)
            )
            if scope.given(t.within([inner := Range(limits.index, *ends)])).holds(test):
                return inner
    return limits


def is_implied(model: Model, condition: Term) -> bool:
    body, ranges = t.unbind(t.ForAll, condition)
    *tests, equation = t.operands(t.Or, body)
    scope = Scope.of(process_of(model)).given(t.within(ranges), *map(t.negate, tests))
    return bool(clock.briefly(_TO_COMPARE, lambda: scope.equal(*equation.args)))


def necessity(model: Model, claim: str, conditions: tuple[Term, ...]) -> Theorem[Necessary] | None:
    """That `claim` holds only under `conditions`."""
    process = process_of(model)
    with suppress(*OBSTACLES), clock.allowance(_STEPS):
        for states in corners(process) if claim == "productform" else ():
            with suppress(Unsupported):
                return by_window(process, model, conditions, states)
        for depth in range(1, 4) if claim != "productform" else ():
            chosen = list(probes(process, claim, depth)) if claim != "normalised" else []
            if not all(isinstance(x, t.ForAll) for x in conditions):
                chosen = [y for x in chosen for y in samples(x)]
            with suppress(Unsupported):
                usable = [x for x in chosen if succeeds(consequences, process, claim, x)]
                return by_equations(process, model, claim, conditions, usable)
    return None
