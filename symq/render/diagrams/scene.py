"""A model seen at symbolic states such as c - 1, where min(n, c) is known to be c - 1.

A picture shows one ordering of the integers in a model, so comparisons between them are settled
by a sample of their values, while the labels keep the symbols. Other conditions stay, as
indicators.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, islice, product

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, subterms
from symq.kernel.terms import FALSE, ONE, TRUE, ZERO, Term
from symq.model.evaluate import holds
from symq.model.folding import Bindings, Folder, closed, fold
from symq.model.model import Model, Transition
from symq.model.space import hypotheses, membership
from symq.render.notation import Notation

State = tuple[Term, ...]
Point = tuple[int, ...]
Affine = dict[Term, int]  # coefficients, with the constant under the key 1

LARGE = (2300, 1010, 370, 130, 50)  # far enough apart that no two landmarks meet by chance
SMALL = (5, 4, 6, 3, 2, 1, 0)


class Undrawable(Exception):
    """This kind of picture would not be true of the model."""


@dataclass(frozen=True)
class Marks:
    """The states, and the jumps between them, at which a claim fails."""

    states: tuple[Point, ...] = ()
    jumps: frozenset[tuple[Point, Point]] = frozenset()


@dataclass(frozen=True)
class Subject:
    """What is to be drawn: an unrolled model with the transitions of one direction of time."""

    model: Model
    notation: Notation
    marks: Marks = Marks()

    def tex(self, term: Term) -> str:
        return self.notation.tex(term, inline=True)

    def rate(self, term: Term) -> str:
        """A rate, with its numbers combined."""
        return self.tex(fold(type(term), term.args) if isinstance(term, t.Add | t.Mul) else term)

    @property
    def rates(self) -> str:
        return "one-step probabilities" if self.model.discrete else "rates"

    def caption(self, which: str = "The") -> str:
        """For a picture of states."""
        variables = self.tex(t.Vector(*self.variables))
        text = f"{which} values of ${variables}$, with the {self.rates} between them."
        return text + " Otherwise the chain stays where it is." * self.model.discrete

    def name(self, state: State) -> str:
        """A state as it is written in its node."""
        values = (
            _word(v.names[x.p - 1]) if v.names else x
            for v, x in zip(self.model.variables, state, strict=True)
        )
        return self.tex(t.Vector(*values))

    @property
    def variables(self) -> tuple[Symbol, ...]:
        return tuple(v.symbol for v in self.model.variables)


def _word(name: str) -> Term:
    return t.number(int(name)) if name.isascii() and name.isdigit() else Symbol(name)


def affine(term: Term) -> Affine | None:
    """`term` as an integer combination of integer symbols and lengths, if it is one."""
    match term:
        case t.Named(_, body):
            return affine(body)
        case t.Add() | t.Mul():
            parts = [part for x in term.args if (part := affine(x)) is not None]
            if len(parts) < len(term.args):
                return None
            return _sum(parts) if isinstance(term, t.Add) else _product(parts)
        case Symbol() | t.Len():
            return {term: 1} if isinstance(term, t.Len) or term.is_integer else None
    return _sum([{ONE: term.p}]) if term.is_Integer else None


def _sum(parts: Iterable[Affine]) -> Affine:
    total: Affine = {}
    for part in parts:
        total.update({x: total.get(x, 0) + k for x, k in part.items()})
    return {x: k for x, k in total.items() if k}


def _product(parts: Sequence[Affine]) -> Affine | None:
    *constants, last = sorted(parts, key=lambda part: bool(part.keys() - {ONE}))
    for constant in constants:
        if constant.keys() - {ONE}:
            return None
        last = {x: k * constant.get(ONE, 0) for x, k in last.items()}
    return _sum([last])


def written(form: Affine) -> Term:
    """An affine form as people write it: c - g + 1."""
    order = sorted(form, key=lambda x: (form[x] < 0, x is ONE))
    order.sort(key=lambda x: x is ONE and any(form[y] > 0 for y in form if y is not ONE))
    return t.add(*(t.mul(t.number(form[x]), x) for x in order))


def offset(term: Term, origin: Term) -> int | None:
    """term - origin, if that is a constant."""
    form = affine(t.sub(term, origin))
    return None if form is None or form.keys() - {ONE} else form.get(ONE, 0)


def differences(test: Term, n: Symbol) -> Iterator[Term]:
    """The quantities whose signs decide which formula `test` follows, as `n` varies."""
    for part in subterms(test):
        if isinstance(part, t.Compare | t.Min | t.Max | t.Abs) and n in free(part):
            sides = (*part.args, ZERO) if isinstance(part, t.Abs) else part.args
            yield from (t.sub(a, b) for a, b in combinations(sides, 2))


def samples(
    model: Model, values: Sequence[int], among: Collection[Term]
) -> Iterator[dict[Term, int]]:
    """Admissible values for the integer parameters in `among`, different ones first."""
    names = [p.head for p in model.parameters if p.head in among and p.name.is_integer]
    conditions = [x for h in hypotheses(model) for x in t.operands(t.And, h) if free(x) <= {*names}]
    choices = islice(product(values, repeat=len(names)), 5000)
    for choice in sorted(choices, key=lambda choice: -len(set(choice))):
        sample = dict(zip(names, choice, strict=True))
        if all(holds(condition, sample) for condition in conditions):
            yield sample


def is_zero(rate: Term) -> bool:
    return closed(rate) == 0 or ZERO in t.operands(t.Mul, rate)


def total(rates: Sequence[Term]) -> Term:
    """Whole multiples of one rate are collected: mu + (n - 1) mu is n mu."""
    if len(rates) == 1:
        return rates[0]
    factors = [t.operands(t.Mul, rate) for rate in rates]
    units = {t.mul(*(x for x in row if affine(x) is None)) for row in factors}
    counts = affine(t.add(*(t.mul(*(x for x in row if affine(x) is not None)) for row in factors)))
    return t.mul(written(counts), *units) if counts and len(units) == 1 else fold(t.Add, rates)


class Scene(Folder):
    """Folds terms as they are at the `sample`, without putting its values in.

    A comparison of `undisclosed` parameters alone stays open: the picture would not show which
    way it went.
    """

    def __init__(
        self, model: Model, sample: Mapping[Term, int], undisclosed: Collection[Term] = ()
    ) -> None:
        self.model, self.sample, self.undisclosed = model, {**sample, ONE: 1}, {*undisclosed}
        self.variables = [v.symbol for v in model.variables]
        self.space = t.all_of(*membership(model))

    def value(self, term: Term) -> int | None:
        form = affine(term)
        if form is None or not form.keys() <= self.sample.keys():
            return None
        return sum(k * self.sample[x] for x, k in form.items())

    def point(self, state: State) -> Point:
        values = [value for x in state if (value := self.value(x)) is not None]
        if len(values) < len(state):
            raise Undrawable
        return tuple(values)

    def term(self, term: Term, values: Bindings) -> Term:
        new = super().term(term, values)
        if isinstance(new, t.Add) and new != term:
            form = _sum(part for x in new.args if (part := affine(x)) is not None)
            rest = [x for x in new.args if affine(x) is None]
            return (
                t.add(*rest, written(form)) if new.args[0] in rest else t.add(written(form), *rest)
            )
        if isinstance(new, t.Pow) and new.exponent is ZERO:
            return ONE
        if not isinstance(new, t.Compare | t.Min | t.Max | t.Abs | t.Mod):
            return new
        if free(term) and free(term) <= self.undisclosed:
            return new
        numbers = [value for x in new.args if (value := self.value(x)) is not None]
        if len(numbers) < len(new.args):
            return new
        match new:
            case t.Min() | t.Max():
                return new.args[numbers.index((min if isinstance(new, t.Min) else max)(numbers))]
            case t.Abs(x):
                return x if numbers[0] >= 0 else self.tidy(t.neg(x))
            case t.Mod(x, modulus):
                if not free(modulus) or not numbers[1]:
                    return new
                return self.tidy(t.sub(x, t.mul(t.number(numbers[0] // numbers[1]), modulus)))
        return fold(type(new), [t.number(number) for number in numbers])

    def named(self, term: t.Named, values: Bindings) -> Term:
        """A name that hides the state would read the same in every state."""
        hidden = free(term.body) - free(term.head)
        if hidden.isdisjoint(values):
            return super().named(term, values)
        return self.term(term.body, values)

    def tidy(self, term: Term) -> Term:
        return term if (form := affine(term)) is None else written(form)

    def holds(self, condition: Term, values: Bindings) -> bool:
        if (truth := self.term(condition, values)) not in (TRUE, FALSE):
            raise Undrawable
        return truth is TRUE

    def contains(self, state: State) -> bool:
        return self.holds(self.space, dict(zip(self.variables, state, strict=True)))

    def moves(
        self, state: State, transitions: Iterable[Transition] | None = None
    ) -> dict[State, Term]:
        """Where the chain can jump from `state`, and the total rate of each jump."""
        at = dict(zip(self.variables, state, strict=True))
        found: dict[Point, tuple[State, list[Term]]] = {}
        for transition in self.model.transitions if transitions is None else transitions:
            guard = self.term(t.all_of(t.within(transition.ranges), transition.guard), at)
            if guard is FALSE:
                continue
            after = at | {x: self.tidy(self.term(new, at)) for x, new in transition.updates}
            point = self.point(target := tuple(after.values()))
            if point != self.point(state) and self.contains(target):
                rate = self.term(transition.rate, at)
                if not is_zero(rate):
                    found.setdefault(point, (target, []))[1].append(t.when(guard, rate))
        return {target: total(rates) for target, rates in found.values()}
