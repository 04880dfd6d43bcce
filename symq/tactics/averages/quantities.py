"""Named averages over a stationary distribution, each with the sum that it comes from."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.normal import is_defined
from symq.kernel.syntax import free, subterms
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Definition, Model, Parameter
from symq.model.naming import subscripted
from symq.model.spelling import text
from symq.simplify import constants
from symq.simplify.formal import one_fraction
from symq.simplify.readable import Reader
from symq.simplify.scope import Scope
from symq.simplify.tidy import cased, opened, size, tidy
from symq.tactics.premises import Theorem, chance, continuous, expected, resting_on, unused
from symq.theory.chain.process import Process, process_of
from symq.theory.equilibrium import stationary
from symq.theory.laws.product import ProductLaw as Law
from symq.theory.laws.product import part_of
from symq.theory.statements import Formula
from symq.theory.sums.iterated import iterated
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result

_STEPS, _LONGEST = 30_000, 30


@dataclass(frozen=True)
class Quantity:
    """head = meaning = working = value, where `condition` holds.

    The meaning is made of E(...) and P(...). The working is a sum, or is made of earlier heads.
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
        ways = (
            f"take up {'exactly' if self.fills else 'at most'} {text(self.head.arguments.args[0])}"
        )
        return f"{text(self.head)} is the total weight of the others where they {ways} places"


@dataclass(frozen=True)
class Sheet:
    """What every document about averages needs: their `model`, and the `totals` that have names."""

    model: Model
    totals: tuple[Formula, ...]
    rests: tuple[Rest, ...] = ()

    @staticmethod
    def of(sources: Sequence[Averages], quantities: Iterable[Quantity]) -> Sheet:
        """One for all of them, with the totals that `quantities` mention."""
        shown = t.Vector(*(y for x in quantities for y in (x.working, x.value)))
        sheets = [x.sheet for x in dict.fromkeys(sources)]
        heads = {x.head for x in shown.atoms(t.Named)}
        totals = (y for x in sheets for y in x.totals if y.left in heads)
        rests = (y for x in sheets for y in x.rests)
        extra = (y for x in sheets for y in x.model.parameters if isinstance(y.head, t.Ref))
        parameters = tuple(dict.fromkeys((*sheets[0].model.parameters, *extra)))
        return Sheet(replace(sheets[0].model, parameters=parameters), tuple(totals), tuple(rests))

    def result(self, claim: str, quantities: Iterable[Quantity], evidence: object) -> Result:
        formulas = (*self.totals, *(x.formula for x in quantities))
        why = "; ".join(x.meaning for x in self.rests)
        return Result(claim, "proved", reason=why, formulas=formulas, evidence=evidence)


def in_equilibrium(
    process: Process, claim: str, argue: Callable[[Process], Result], premise: Theorem = stationary
) -> Result:
    continuous(process, claim)
    if process.model.multiclass:
        hint = "`symq solve` gives the measures of each class and each route"
        raise ModelError(f"`{claim}` is about a chain with its transitions given", hint=hint)
    return resting_on(process, claim, [premise], argue)


class Averages:
    """They may mention `extra` parameters, such as the argument of a transform."""

    def __init__(self, process: Process, *extra: Parameter, whole: Process | None = None) -> None:
        model = process.model
        if (
            whole or process
        ).constant is not ONE:  # A document has used G for the sum of the whole guess.
            reserved = Definition(unused("G", model), ONE)
            model = replace(model, definitions=(*model.definitions, reserved))
        self.model = replace(model, parameters=(*model.parameters, *extra))
        self.process = process_of(self.model)
        weight = process.guess if whole else process.weight
        self.law = Law(self.process, weight, Scope.of(self.process))
        self._scope = self.law.scope
        self._values: dict[Term, Term] = {}

    @property
    def scope(self) -> Scope:
        return self._scope.hiding(*self.law.totals)

    @property
    def sheet(self) -> Sheet:
        totals = (self.shown(Quantity(x.head, x.body, x.body)) for x in self.law.totals)
        return Sheet(self.model, tuple(x.formula for x in totals))

    def shown(self, quantity: Quantity) -> Quantity:
        return quantity

    def name(self, letter: str, queue: Symbol | None = None) -> Term:
        return unused(subscripted(letter, queue, self.model) if queue else letter, self.model)

    def derived(self, head: Term, working: Term, condition: Term = t.TRUE) -> Quantity:
        """Sums that have to stay are not written out again."""
        filled = working.xreplace(self._values)
        is_long = filled != working and size(filled) > _LONGEST / 2 and has_sum(filled)
        is_long = is_long and has_sum(tidy(filled, self.scope))
        value = working if is_long else self.tidy(filled, condition)
        return self._noted(Quantity(head, working, value, condition))

    def _noted(self, quantity: Quantity) -> Quantity:
        self._values[quantity.named] = quantity.value
        return quantity

    def mean(self, head: Term, term: Term, per: Term = ONE) -> Quantity:
        """The mean of `term`, divided by `per`."""
        value = self.tidy(t.div(self.law.mean(term), per))
        if not self.process.mentions_state(term):
            return self._noted(Quantity(head, value, value))
        if self.is_counted(term):
            meaning = t.div(t.Named(expected(term), t.mul(value, per)), per)
            return self._noted(Quantity(head, value, value, meaning=meaning))
        process, weight, scale = self.share(term)
        way = next(iterated(process, t.mul(term, weight), process.parameters), None)
        return self._noted(
            Quantity(head, t.mul(t.div(scale, per), way.term) if way else value, value)
        )

    def count(self, head: Term, term: Term) -> Quantity:
        found = self.mean(head, term)
        return replace(found, meaning=t.Named(expected(term), found.value))

    def rate(self, head: Term, term: Term) -> Quantity:
        """The mean of a sum of rates. One that is constant or 0 is that constant times a chance."""
        parts = [self._factored(x) for x in t.operands(t.Add, term)]
        meaning = t.add(*(t.mul(*x) for x in parts))
        working = t.add(*(scaled(x, y.body if y is not ONE else y) for x, y in parts))
        is_long = has_sum(working) and size(working) > _LONGEST
        value = working if is_long else self.tidy(working)
        return self._noted(Quantity(head, working, value, meaning=meaning))

    def _factored(self, rate: Term) -> tuple[Term, Term]:
        """A constant, and a chance or a mean under its name."""
        process, test = self.process, t.TRUE
        while isinstance(rate, t.If) and rate.otherwise is ZERO:
            test, rate = t.all_of(test, rate.condition), rate.then
        test, parts = Reader(process).condition(test, process.states), t.operands(t.Mul, rate)
        fixed = [x for x in parts if not process.mentions_state(x)]
        fixed = [x for x in fixed if is_defined(x, process.parameters)]
        rest = t.mul(*(x for x in parts if x not in fixed))
        if not process.mentions_state(term := t.when(test, rest)):
            return t.mul(*fixed, term), ONE
        is_idle = test is not t.TRUE and self.scope.within(process.states).equal(term, rest)
        head = chance(test) if rest is ONE else expected(rest if is_idle else term)
        return t.mul(*fixed), t.Named(head, self.tidy(self.law.mean(term)))

    def positive(self, head: Term, term: Term) -> Quantity:
        """A mean that may be divided by."""
        found = self.rate(head, term)
        if not self.is_positive(found, term):
            raise Unsupported(f"it was not shown that {text(head)} is positive")
        return found

    def is_positive(self, found: Quantity, term: Term) -> bool:
        sign, is_plain = t.Gt(found.value, ZERO), has_positive_mean(term, self.process)
        if is_shown := is_plain or bool(briefly(_STEPS, lambda: self.scope.holds(sign))):
            self._scope = self._scope.given(sign)
        return is_shown

    def is_counted(self, term: Term) -> bool:
        """Whether its mean is arithmetic over several variables, with no series worth showing."""
        parts = [x for x in self.law.parts if free(term) & x.process.variables.keys()]
        return sum(len(x.process.variables) for x in parts) > 1 and all(x.counter for x in parts)

    def share(self, term: Term) -> tuple[Process, Term, Term]:
        """The part of the state that `term` depends on, its weight, and what normalises that."""
        parts = [x for x in self.law.parts if free(term) & x.process.variables.keys()]
        group = frozenset(symbol for x in parts for symbol in x.process.variables)
        scale = t.mul(*(self.tidy(t.div(ONE, x.total)) for x in parts))
        return *part_of(self.process, self.law.weight, group), scale

    def tidy(self, term: Term, condition: Term = t.TRUE) -> Term:
        """A total with a short formula is written out where that cancels."""
        scope = self.scope if condition is t.TRUE else self.scope.given(condition)
        forms = [cased(term, scope)]
        short = frozenset(x.head for x in self.law.totals if not _is_series(x.body))
        if (plain := opened(forms[0], short)) != forms[0] and short:
            form = cased(plain, scope)
            forms = [form] if size(form) <= size(forms[0]) + 2 else forms
        if any(isinstance(x, t.Named) and isinstance(x.head, t.Ref) for x in subterms(term)):
            forms.append(Reader(self.process).simplest(term, scope.context))
        return constants.simplest(min(forms, key=size))

    def formulas(self, quantities: Iterable[Quantity | None]) -> tuple[Formula, ...]:
        return (*self.sheet.totals, *(x.formula for x in quantities if x))


def scaled(factor: Term, term: Term) -> Term:
    """As one fraction, unless that would put a sum above its line."""
    return t.mul(factor, term) if has_sum(term) else one_fraction(factor, term)


def has_sum(term: Term) -> bool:
    """Whether it shows one."""
    parts = () if isinstance(term, t.Named) else term.args
    return isinstance(term, t.Sum) or any(map(has_sum, parts))


def _is_series(total: Term) -> bool:
    """Whether it is still a sum over the states, rather than one over classes or queues."""
    sums = (x for x in subterms(total) if isinstance(x, t.Sum))
    return size(total) > _LONGEST / 2 or any(x.lo is not ONE or x.hi.is_infinite for x in sums)
