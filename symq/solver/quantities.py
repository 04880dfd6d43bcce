"""Each measure by itself: from the stationary distribution if it can be, and else by a method."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType
from typing import Any

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.normal import Split
from symq.kernel.syntax import kinds, plain
from symq.kernel.terms import Term
from symq.measures.values import Measurer
from symq.model.folding import fold
from symq.model.measures import MEASURES, QUESTIONS, outermost_measures
from symq.model.model import Measure, Model
from symq.model.space import hypotheses
from symq.simplify import constants
from symq.simplify.cases import cased
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.theory.chain.obligations import OBSTACLES, equivalent, reason
from symq.theory.chain.process import Process, process_of
from symq.theory.conclusion import Findings, Worked
from symq.theory.equilibrium.long_run import forgets_start
from symq.theory.guessed_measures import DIFFERENCE
from symq.theory.laws.law import Equilibria
from symq.theory.quantity import Quantity, by_law, combine, known, may_be_infinite, restate
from symq.theory.theorem import Theorem, Unsupported

_STEPS, _ONE_WAY, _TO_TIDY = 600_000, 100_000, 40_000
_RANK, _SHORTER, _IN_MODES = 50, 0.8, ("at_time", "evolving")
_DEAD_ENDS = (*OBSTACLES, Split, ArithmeticError)


@cache
def _methods() -> list[ModuleType]:
    package = import_module(f"{__package__}.methods")
    found = (import_module(f"{package.__name__}.{x.name}") for x in iter_modules(package.__path__))
    return sorted(found, key=lambda x: getattr(x, "RANK", _RANK))


@dataclass
class Work:
    """What the methods share. `solve` gives the findings on another model."""

    model: Model
    found: Findings
    solve: Callable[[Model], Findings]
    memo: dict[Any, Any] = field(default_factory=dict)
    _values: dict[Term, Theorem[Quantity] | str] = field(default_factory=dict)

    @cached_property
    def process(self) -> Process:
        return process_of(self.model)

    @cached_property
    def solved(self) -> Theorem[Equilibria] | None:
        """If just one stationary distribution was found."""
        proof: Any = self.found.proof
        return proof if proof and len(getattr(proof.statement, "laws", ())) == 1 else None

    @cached_property
    def stable(self) -> Process:
        """What `solved` is about."""
        return process_of(self.found.model or self.model) if self.solved else self.process

    def value(self, term: Term) -> Theorem[Quantity]:
        """For a measure, or for arithmetic on measures."""
        if (term := plain(term)) not in self._values:
            self._values[term] = "it was not worked out"  # A method may come back to it.
            try:
                found = self._single(term) if type(term) in MEASURES else self._compound(term)
                self._values[term] = self._tidied(found)
            except _DEAD_ENDS as obstacle:
                self._values[term] = reason(obstacle, self.model) or "it was not worked out"
        if isinstance(answer := self._values[term], str):
            raise Unsupported(answer)
        return answer

    @staticmethod
    def first(*ways: Callable[[], Theorem[Quantity]]) -> Theorem[Quantity]:
        """The first that succeeds. The last gives the reason if none does."""
        for way in ways[:-1]:
            with suppress(*_DEAD_ENDS), clock.allowance(_ONE_WAY):
                return way()
        return ways[-1]()

    def _compound(self, term: Term) -> Theorem[Quantity]:
        parts = [self.value(x) for x in dict.fromkeys(outermost_measures(term))]
        return combine(self.process, term, parts)

    def _single(self, measure: Term) -> Theorem[Quantity]:
        obstacles: list[Exception] = []
        ranked = [(getattr(x, "RANK", _RANK), x.answer) for x in _methods() if hasattr(x, "answer")]
        for _, answer in sorted([(0, Work._by_law), *ranked], key=lambda x: x[0]):
            try:
                with clock.allowance(_STEPS):
                    found: Theorem[Quantity] | None = answer(self, measure)
                if found is not None:
                    return found
            except _DEAD_ENDS as obstacle:
                obstacles.append(obstacle)
        # Where a method has tried, its reason says more than the law's.
        raise obstacles[-1] if obstacles else Unsupported(self._lack(measure))

    def _lack(self, measure: Term) -> str:
        if self.solved or type(measure) in QUESTIONS:
            return "no method that symq knows applies to it"
        if self.found.proof is None:
            return "no stationary distribution was found"
        if self.found.sheets:
            return "it depends on the start, which a `start` line would give"
        return "there is no stationary distribution"

    def _by_law(self, measure: Term) -> Theorem[Quantity] | None:
        if self.solved is None or kinds(measure) & QUESTIONS:
            return None
        listed = self.found.sheets[0].measures if self.found.sheets else {}
        worked = listed.get(measure) or self._measure(measure)
        if worked.plain is None:
            raise Unsupported(worked.reason)
        return by_law(self.stable, self.solved, worked.plain)

    @cached_property
    def _measure(self) -> Callable[[Term], Worked]:
        assert self.solved is not None
        scope = Scope.of(self.stable)
        return self.found.measure or Measurer(self.stable, self.solved, scope, scope).worked

    def _tidied(self, found: Theorem[Quantity]) -> Theorem[Quantity]:
        value = found.statement.value
        if value is None or not value.args:
            return found
        needs = known(self.process, found, found.statement.measure).conditions
        is_stable = needs and {*hypotheses(self.process.model), *needs} >= {
            *hypotheses(self.stable.model)
        }
        process = self.stable if is_stable or found.model == self.stable.model else self.process
        with suppress(*_DEAD_ENDS), clock.allowance(_TO_TIDY):
            if Measure(DIFFERENCE, found.statement.measure) in process.model.measures:
                return restate(process, found, t.ZERO)
            scope = Scope.of(process).given(*found.statement.conditions)
            new = tidier(value, scope)
            # A sum of exponentials or powers says more than its factors do.
            is_fading = t.Exp in kinds(value) or found.statement.method in _IN_MODES
            is_own = found.statement.method == "first_step"
            if size(new) <= (_SHORTER if is_fading else 1 if is_own else math.inf) * size(value):
                return restate(process, found, new)
            if is_fading and size(flat := _flattened(value)) < size(value):
                return restate(process, found, flat)
        return found


def tidier(value: Term, scope: Scope) -> Term:
    """A proposal, for a value that may be infinite."""
    if not isinstance(value, t.If) or not (may_be_infinite(value) or isinstance(value.then, t.If)):
        return value if value is t.INFINITY else constants.simplest(cased(value, scope))
    sides = ((value.condition, value.then), (t.negate(value.condition), value.otherwise))
    then, otherwise = (tidier(x, scope.in_case(test)) for test, x in sides)
    if not (isinstance(then, t.If) and otherwise in then.args[1:]):
        return t.If(value.condition, then, otherwise)
    # Two of three cases have one answer.
    inner, odd = (
        (then.condition, then.then)
        if then.otherwise == otherwise
        else (t.negate(then.condition), then.otherwise)
    )
    both = t.all_of(value.condition, inner)
    tests = (x for x in _strictly(inner) if equivalent(x, both, scope.context))
    return t.If(next(tests, both), odd, otherwise)


def _flattened(term: Term) -> Term:
    """With what is subtracted taken out of its brackets, and the numbers added up."""
    if isinstance(term, t.If):
        return t.If(term.condition, *map(_flattened, term.args[1:]))
    parts: list[Term] = []
    for part in t.operands(t.Add, term):
        inner = t.neg(part)
        parts += map(t.neg, inner.args) if isinstance(inner, t.Add) else [part]
    return fold(t.Add, parts)


def _strictly(test: Term) -> list[Term]:
    strict = {t.Ge: t.Gt, t.Le: t.Lt}.get(type(test))
    return [test, strict(*test.args)] if strict else [test]


def with_law(model: Model, found: Findings) -> Findings:
    """With a stationary distribution from one of the methods, if the searches found none."""
    for find in (x.law for x in _methods() if hasattr(x, "law")):
        with suppress(*_DEAD_ENDS), clock.allowance(_STEPS):
            better: Findings | None = find(model)
            if better is not None and better.proof is not None:
                return better
    return found


def with_quantities(model: Model, found: Findings, solve: Callable[[Model], Findings]) -> Findings:
    """With a theorem or a reason for each measure that the law has left."""
    work, listed = Work(model, found, solve), found.sheets[0].measures if found.sheets else {}
    is_usable = found.needs_law and work.solved is not None and forgets_start(work.stable)
    answers: dict[Term, Theorem[Quantity] | str] = {}
    for term in (x.term for x in work.process.model.measures):
        worked = listed.get(term, Worked()) if is_usable else Worked()
        if worked.plain is None and worked.reason != "it is undefined":
            try:
                answers[term] = work.value(term)
            except Unsupported as obstacle:
                answers[term] = str(obstacle)
    is_news = (isinstance(y, Theorem) or kinds(x) & QUESTIONS for x, y in answers.items())
    if not (any(is_news) or model.starts):
        return found
    steps = (y for x in answers.values() if isinstance(x, Theorem) for y in x.tree())
    needs_law = found.needs_law or any(x is work.solved for x in steps)
    return replace(found, quantities=answers, needs_law=needs_law)
