"""The quantities on the way to one measure, each with a name and a value that was checked."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.field import Field, Quotient
from symq.kernel.syntax import free
from symq.kernel.terms import INFINITY, Term
from symq.model.exact import is_rational
from symq.model.folding import closed
from symq.model.intervals import enclosed
from symq.model.model import Model
from symq.model.naming import unused
from symq.theory.chain.obligations import equivalent
from symq.theory.chain.process import Process
from symq.theory.conclusion import Findings
from symq.theory.equilibrium.long_run import forgets_start
from symq.theory.laws.identities import same
from symq.theory.laws.law import Equilibria, Law
from symq.theory.names import is_own, unnamed
from symq.theory.quantity import Quantity, known, may_be_infinite
from symq.theory.theorem import Theorem, Unsupported, premise

Equation = tuple[Mapping[int, Quotient], Quotient]


class Advice(Protocol):
    """Each answer is a theorem or a proposal, and is checked."""

    def value(self, term: Term) -> Theorem[Quantity]:
        """On an average over the stationary distribution."""

    @property
    def solved(self) -> Theorem[Equilibria] | None: ...

    def solve(self, model: Model) -> Findings: ...

    def tidy(self, term: Term, context: Context) -> Term: ...

    def condition(self, condition: Term, context: Context) -> Term: ...

    def fractions(self, term: Term, s: Symbol) -> Sequence[tuple[Term, ...]] | None:
        """The partial fractions of a quotient of polynomials in `s`, as `inverted` takes them."""

    def linear(self, field: Field, equations: Iterable[Equation]) -> Mapping[int, Quotient]: ...


@dataclass(frozen=True)
class Step:
    """The `sides` are equal, for the reason called `kind`. A remark has none."""

    kind: str
    sides: tuple[Term, ...] = ()
    about: Mapping[str, Any] = field(default_factory=dict, compare=False)


class Worksheet:
    def __init__(self, process: Process, advice: Advice) -> None:
        self.process, self.advice, self.context = process, advice, process.parameters
        self.steps: list[Step] = []
        # The letter in which tails are written.
        self.clock: Term = self.letter("t" if self.letter("t").name == "t" else "x")
        self.conditions: dict[Term, None] = {}
        self._named: dict[tuple[Term, Term], Term] = {}
        # Numbers that are known only to lie between two fractions.
        self._bounds: dict[Symbol, tuple[Term, Term]] = {}

    @property
    def law(self) -> Law:
        if (solved := self.advice.solved) is None:
            raise Unsupported("no stationary distribution was found")
        law, *others = premise(self.process, solved, Equilibria).laws
        if others or not forgets_start(self.process):
            raise Unsupported("what a customer meets depends on where the chain starts")
        return law

    def letter(self, name: str, *marks: str) -> Symbol:
        mark = ",".join(filter(None, marks))
        model = replace(self.process.model, measures=())
        if "," in mark:
            return Symbol(f"{unused(name, model)}[{mark}]")
        return unused(f"{name}_{mark}" if mark else name, model)

    @property
    def argument(self) -> Symbol:
        """A letter for that of a transform, which is positive."""
        return self.letter("s" if self.letter("s").name == "s" else "u")

    def holds(self, condition: Term) -> bool:
        truth = closed(condition := unnamed(condition))
        return holds(condition, self.context) if truth is None else bool(truth)

    def require(self, condition: Term, what: str) -> None:
        if not self.holds(condition):
            raise Unsupported(f"it was not shown that {what}")

    def assume(self, conditions: Iterable[Term]) -> None:
        """The answer will hold only under these."""
        if new := [x for x in conditions if x not in self.conditions]:
            self.conditions.update(dict.fromkeys(new))
            self.context = assuming(new, self.context)

    def tidy(self, term: Term, *facts: Term) -> Term:
        """Of a term that is known to be defined where the `facts` hold."""
        term = unnamed(term, lambda x: is_own(x, self.process.model))
        if is_rational(number := closed(term)):
            return t.number(number)
        context = assuming(facts, self.context) if facts else self.context
        new = self.advice.tidy(term, context)
        is_proper = free(new) <= free(term) | self.process.names
        is_proper = is_proper and not self.process.mentions_state(new)
        is_same = is_proper and same(term, new, context, tuple(_divisors(term)))
        return unnamed(new, lambda x: is_own(x, self.process.model)) if is_same else term

    def plainer(self, condition: Term) -> Term:
        new = self.advice.condition(condition, self.context)
        is_same = free(new) <= free(condition) and equivalent(condition, new, self.context)
        return new if is_same else condition

    def say(self, kind: str, *sides: Term, **about: Any) -> None:
        self.steps.append(Step(kind, sides, about))

    def let(self, kind: str, head: Term, working: Term, *facts: Term, **about: Any) -> Term:
        """Define `head`. It is worked out once for each `working`, since letters may recur."""
        if (head, working) not in self._named:
            self.keep(kind, head, working, self.tidy(working, *facts), **about)
        return self._named[head, working]

    def keep(self, kind: str, head: Term, *forms: Term, **about: Any) -> Term:
        """The same, for forms that are to stay as they are. The last is the value."""
        if (key := (head, forms[0])) not in self._named:
            self._named[key] = t.Named(head, forms[-1])
            self.say(kind, head, *forms, **about)
        return self._named[key]

    def average(self, measure: Term) -> Term:
        """Its value, under its own name."""
        found = known(self.process, self.advice.value(measure), measure)
        self.assume(found.conditions)
        if found.bounds is not None:
            return t.Named(measure, self.between(found.bounds))
        if found.value is None or may_be_infinite(found.value):
            lack = "is infinite" if found.value is INFINITY else "has no formula"
            raise Unsupported(f"an average that it needs {lack}")
        return t.Named(measure, found.value)

    def between(self, bounds: tuple[Term, Term]) -> Term:
        self._bounds[box := Symbol(f"#between{len(self._bounds)}")] = bounds
        self.context = assuming([t.between(bounds[0], box, bounds[1])], self.context)
        return box

    def _legible(self, step: Step) -> Step:
        """Without a value that is only enclosed, and so has no way to be written."""
        is_boxed = step.sides and not free(step.sides[-1]).isdisjoint(self._bounds)
        if not is_boxed:
            return step
        return replace(step, sides=step.sides[:2]) if len(step.sides) == 3 else Step("put")

    def quantity(self, measure: Term, working: Term, method: str) -> Quantity:
        """That `measure` is `working`. The evidence is the steps."""
        value = unnamed(working, lambda x: is_own(x, self.process.model))
        steps = (*map(self._legible, self.steps), Step("answer", (measure, working)))
        found = Quantity(measure, conditions=tuple(self.conditions), method=method, evidence=steps)
        if free(value).isdisjoint(self._bounds):
            return replace(found, value=value)
        if (bounds := enclosed(value, self._bounds)) is None:
            raise Unsupported("a part of it is only enclosed, so every parameter needs a number")
        return replace(found, bounds=bounds)


def _divisors(term: Term) -> Iterator[Term]:
    """What `term` divides by in every case, and so is not 0 if it is defined."""
    if isinstance(term, t.Pow) and term.exponent.is_negative:
        yield from (term.base, *t.operands(t.Mul, term.base))
    if isinstance(term, t.Add | t.Mul | t.Pow):
        yield from (x for part in term.args for x in _divisors(part))
