"""Named averages over a stationary distribution, for the claims that report them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Protocol

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import is_defined
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.measures import Mean
from symq.model.model import Definition, Model, Parameter
from symq.model.naming import subscripted, unused
from symq.model.spelling import text
from symq.theory.chain.obligations import equivalent
from symq.theory.chain.process import Process, process_of
from symq.theory.claim import continuous
from symq.theory.laws.identities import same
from symq.theory.laws.product import Part, ProductLaw, Style
from symq.theory.names import is_own, unnamed
from symq.theory.notation import chance, expected
from symq.theory.statements import Formula
from symq.theory.theorem import Unsupported

_STEPS = 45_000  # for a comparison that the verdict does not rest on


@dataclass(frozen=True)
class Quantity:
    """head = meaning = value, where `condition` holds.

    The meaning is made of E(...) and P(...). The working is a step between, which a document
    shows only if the kernel agrees with it.
    """

    head: Term
    working: Term
    value: Term
    condition: Term = t.TRUE
    meaning: Term | None = None

    @property
    def named(self) -> Term:
        return t.Named(self.head, self.value)

    @property
    def is_worked(self) -> bool:
        return has_sum(self.working) and self.working != self.value

    @property
    def formula(self) -> Formula:
        return Formula(self.head, self.value, self.condition)


@dataclass(frozen=True)
class Rest:
    """`head` is H[i](m): the weight of the other components, which fit in m places or fill them."""

    head: Term
    fills: bool

    @property
    def meaning(self) -> str:
        how, room = "exactly" if self.fills else "at most", text(self.head.arguments.args[0])
        ways = f"where they take up {how} {room} places"
        return f"{text(self.head)} is the total weight of the others {ways}"


@dataclass(frozen=True)
class Sheet:
    """The `model` of some averages, their `totals` that have names, and what is not zero."""

    model: Model
    totals: tuple[Formula, ...]
    rests: tuple[Rest, ...] = ()
    nonzero: tuple[Term, ...] = ()

    @staticmethod
    def of(sources: Iterable[Averages], quantities: Iterable[Quantity]) -> Sheet:
        """One for all of them, with the totals that `quantities` mention."""
        shown = t.Vector(*(y for x in quantities for y in (x.working, x.value)))
        sheets = [x.sheet for x in dict.fromkeys(sources)]
        heads = {x.head for x in shown.atoms(t.Named)}
        totals = tuple(y for x in sheets for y in x.totals if y.left in heads)
        if len({x.left for x in totals}) < len(totals):
            raise Unsupported("two totals have one name")
        extra = (y for x in sheets for y in x.model.parameters if isinstance(y.head, t.Ref))
        parameters = tuple(dict.fromkeys((*sheets[0].model.parameters, *extra)))
        return Sheet(
            replace(sheets[0].model, parameters=parameters),
            totals,
            tuple(y for x in sheets for y in x.rests),
            tuple(y for x in sheets for y in x.nonzero),
        )

    def formulas(self, quantities: Iterable[Quantity]) -> tuple[Formula, ...]:
        return (*self.totals, *(x.formula for x in quantities))

    def remark(self, *others: str) -> str:
        return "; ".join((*(x.meaning for x in self.rests), *others))


class Advice(Protocol):
    """How a person would write these. Each is a proposal, which is used only if it is right."""

    def style(self, process: Process) -> Style: ...

    def value(self, averages: Averages, term: Term, context: Context) -> Term:
        """A formula in the parameters."""

    def derived(self, averages: Averages, term: Term, context: Context) -> Term:
        """A formula in the earlier quantities."""

    def working(self, averages: Averages, term: Term, per: Term) -> Term | None:
        """The mean of `term` over `per`, as a sum."""

    def rate(self, process: Process, term: Term, context: Context) -> Term:
        """A function of the state."""

    def event(self, process: Process, condition: Term) -> Term: ...


def has_chain(model: Model, claim: str) -> None:
    continuous(model, claim)
    if model.multiclass:
        hint = "`symq solve` gives the measures of each class and each route"
        raise ModelError(f"`{claim}` is about a chain with its transitions given", hint=hint)


class Averages:
    """Under the guess, whose total must have been shown to be finite and not zero.

    They may mention `extra` parameters, such as the argument of a transform.
    """

    def __init__(
        self, process: Process, advice: Advice, *extra: Parameter, whole: Process | None = None
    ) -> None:
        model = process.model
        if (whole or process).constant is not ONE:  # A document calls the total of the guess G.
            reserved = Definition(unused("G", model), ONE)
            model = replace(model, definitions=(*model.definitions, reserved))
        self.model = replace(model, parameters=(*model.parameters, *extra))
        self.process, self.advice = process_of(self.model), advice
        weight = process.guess if whole else process.weight
        self.law = ProductLaw(self.process, weight, advice.style(self.process))
        # The quantities so far under their names, and those of them that are positive.
        self.known: list[Term] = []
        self._positive: list[Term] = []
        self.context = self.process.parameters

    @property
    def nonzero(self) -> tuple[Term, ...]:
        return (*self.law.nonzero, *self._positive)

    @property
    def sheet(self) -> Sheet:
        bodies = ((x.head, self._honest(x.body)) for x in self.law.totals)
        totals = (self.shown(Quantity(head, body, body)).formula for head, body in bodies)
        return Sheet(self.model, tuple(totals), nonzero=self.nonzero)

    def shown(self, quantity: Quantity) -> Quantity:
        return quantity

    def name(self, letter: str, queue: Symbol | None = None) -> Term:
        return unused(subscripted(letter, queue, self.model) if queue else letter, self.model)

    def parts(self, term: Term) -> list[Part]:
        """The independent parts of the state that `term` depends on."""
        return [x for x in self.law.parts if free(term) & x.process.variables.keys()]

    def holds(self, condition: Term) -> bool:
        return bool(briefly(_STEPS, lambda: holds(condition, self.context)))

    def equal(self, a: Term, b: Term) -> bool:
        return same(a, b, self.context, self.nonzero)

    def given(self, condition: Term) -> Context:
        return self.context if condition is t.TRUE else assuming([condition], self.context)

    def restated(self, term: Term, proposal: Term, context: Context) -> Term:
        """`proposal` if it is a formula in the parameters that equals `term`, and else `term`."""
        is_proper = free(proposal) <= free(term) | self.process.names
        is_proper = is_proper and not self.process.mentions_state(proposal)
        is_right = is_proper and same(term, proposal, context, self.nonzero)
        return self._honest(proposal if is_right else term)

    def _honest(self, term: Term) -> Term:
        """With no name that a reader would take for something else."""
        listed = {*self.known, *self.law.totals}
        return unnamed(term, lambda x: x in listed or is_own(x, self.model))

    def tidy(self, term: Term) -> Term:
        return self.restated(term, self.advice.value(self, term, self.context), self.context)

    def _noted(self, quantity: Quantity) -> Quantity:
        self.known.append(quantity.named)
        return quantity

    def derived(self, head: Term, working: Term, condition: Term = t.TRUE) -> Quantity:
        """From earlier quantities. It must be defined where `condition` holds."""
        context = self.given(condition)
        value = self.restated(working, self.advice.derived(self, working, context), context)
        return self._noted(Quantity(head, working, value, condition))

    def mean(self, head: Term, term: Term, per: Term = ONE) -> Quantity:
        """The mean of `term`, divided by `per`, which must be positive."""
        value = self.tidy(t.div(self.law.mean(term), per))
        if not self.process.mentions_state(term):
            return self._noted(Quantity(head, value, value))
        if (working := self.advice.working(self, term, per)) is not None:
            return self._noted(Quantity(head, working, value))
        meaning = t.div(t.Named(expected(term), t.mul(value, per)), per)
        return self._noted(Quantity(head, value, value, meaning=meaning))

    def count(self, head: Term, term: Term) -> Quantity:
        found = self.mean(head, term)
        return replace(found, meaning=t.Named(expected(term), found.value))

    def rate(self, head: Term, term: Term) -> Quantity:
        """The mean of a sum of rates. One that is constant or 0 is that constant times a chance."""
        parts = [self._factored(x) for x in t.operands(t.Add, term)]
        meaning = t.add(*(t.mul(*x) for x in parts))
        working = t.add(*(t.mul(x, y if y is ONE else y.body) for x, y in parts))
        return self._noted(Quantity(head, working, self.tidy(working), meaning=meaning))

    def _factored(self, rate: Term) -> tuple[Term, Term]:
        """A constant, and a chance or a mean under its name."""
        process, test = self.process, t.TRUE
        while isinstance(rate, t.If) and rate.otherwise is ZERO:
            test, rate = t.all_of(test, rate.condition), rate.then
        if equivalent(test, plainer := self.advice.event(process, test), process.states):
            test = plainer
        parts = t.operands(t.Mul, rate)
        fixed = [x for x in parts if not process.mentions_state(x)]
        fixed = [x for x in fixed if is_defined(x, process.parameters)]
        rest = t.mul(*(x for x in parts if x not in fixed))
        if not process.mentions_state(term := t.when(test, rest)):
            return t.mul(*fixed, term), ONE
        is_idle = test is not t.TRUE and equal(term, rest, process.states)
        head = chance(test) if rest is ONE else expected(rest if is_idle else term)
        return t.mul(*fixed), t.Named(head, self.tidy(self.law.mean(term)))

    def is_positive(self, found: Quantity, term: Term) -> bool:
        """Whether `found`, the mean of `term`, is. It may then be divided by."""
        sign = t.Gt(found.value, ZERO)
        if is_shown := self.law.is_positive(Mean(term)) or self.holds(sign):
            self._positive += (found.named, found.value)
            self.context = assuming([sign], self.context)
        return is_shown


def has_sum(term: Term) -> bool:
    """Whether it shows one."""
    parts = () if isinstance(term, t.Named) else term.args
    return isinstance(term, t.Sum) or any(map(has_sum, parts))
