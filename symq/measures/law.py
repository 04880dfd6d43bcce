"""A proved weight as a distribution: its independent parts, their totals, and averages."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds, plain, subterms
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.folding import closed
from symq.model.model import Model
from symq.model.naming import subscripted, unused
from symq.model.space import membership
from symq.simplify.formal import one_fraction
from symq.simplify.scope import Scope
from symq.simplify.sums import Total, best_form, ratio, summed, written_out
from symq.simplify.tidy import cased, checked, size
from symq.theory.chain.process import Process, factors
from symq.theory.laws.finite_sums import Convolution, Weights
from symq.theory.theorem import Unsupported

# With parameters left, a longer range is kept as a sum, and a longer total gets a name.
_LONGEST_RANGE, _LONGEST_TOTAL = 12, 14


def groups(process: Process, terms: Iterable[Term]) -> list[frozenset[Symbol]]:
    """The variables, in groups that neither `terms` nor the state space tie together."""
    found = [frozenset({x}) for x in process.variables]
    for term in (*terms, *membership(process.model)):
        tied = [group for group in found if group & free(term)]
        if len(tied) > 1:
            found = [
                frozenset().union(*tied) if x is tied[0] else x for x in found if x not in tied[1:]
            ]
    return found


def part_of(process: Process, weight: Term, group: frozenset[Symbol]) -> tuple[Process, Term]:
    """The states of some variables, with their factors. The first takes the constant ones."""
    model: Model = process.model
    has_first = model.variables[0].symbol in group

    def belongs(term: Term) -> bool:
        return bool(group & free(term)) if process.mentions_state(term) else has_first

    part = replace(
        model,
        variables=tuple(x for x in model.variables if x.symbol in group),
        constraints=tuple(x for x in model.constraints if belongs(x.condition)),
        transitions=(),
        declared=None,
    )
    return Process(part), t.mul(*filter(belongs, factors(weight)))


@dataclass(frozen=True)
class Part:
    """Variables that are independent of the others."""

    process: Process
    weight: Term
    outer: Scope
    name: Symbol
    means: dict[Term, Term] = field(default_factory=dict, compare=False)

    @cached_property
    def counter(self) -> Weights | Convolution | None:
        """Plain arithmetic, where the states are finitely many and known."""
        variables = self.process.model.variables
        if len(variables) == 1 and free(self.weight) - set(self.process.variables):
            width = closed(t.sub(variables[0].hi, variables[0].lo))
            if width is None or width > _LONGEST_RANGE:
                return None
        for kind in (Convolution, Weights.of):
            with suppress(Unsupported, ArithmeticError):
                return kind(self.process, self.weight)
        return None

    @cached_property
    def sum(self) -> Total:
        if (found := summed(self.process, self.weight)) is None:
            raise Unsupported("no formula was found for the total of the weights")
        return found

    @cached_property
    def total(self) -> Term:
        """Under its name, unless it is short."""
        if self.counter is not None:
            form = checked(self.counter.field.term(self.counter.total), self.outer)
            is_long = size(form) > _LONGEST_TOTAL or (form.is_Rational and form.p.bit_length() > 24)
        else:
            form = best_form(self.sum, self.outer)
            is_long = t.Sum in kinds(form) or _longest_case(form) > _LONGEST_TOTAL
        return t.Named(self.name, form) if is_long else form

    @cached_property
    def scope(self) -> Scope:
        """The prover has shown that the total is not zero."""
        scope = self.outer.hiding(self.total) if self.is_named else self.outer
        is_closed = free(self.total) and not {t.Sum, t.If} & kinds(self.total)
        return scope.given(t.Ne(self.total, ZERO)) if is_closed else scope

    @property
    def is_named(self) -> bool:
        return isinstance(self.total, t.Named) and self.total.head == self.name

    @cached_property
    def pi(self) -> Term:
        if self.is_named:
            return one_fraction(t.div(self.weight, self.total))
        if t.If in kinds(self.weight):
            return t.mul(cased(t.div(ONE, self.total), self.scope), self.weight)
        return cased(t.div(self.weight, self.total), self.scope.within(self.process.states))

    @property
    def plain_pi(self) -> Term:
        """With a total whose sign the kernel can read, so that it proves this as a guess."""
        if (
            self.is_named
            and self.counter is None
            and not self.outer.context.proves(t.Gt(self.total, ZERO))
        ):
            written = written_out(self.process, self.weight)
            return self.pi if written is None else t.div(self.weight, written)
        return self.pi

    @property
    def _is_tangled(self) -> bool:
        """Whether the total has a constraint that no limit of a sum took up."""
        sums = (x for x in subterms(self.total) if isinstance(x, t.Sum))
        return len(self.process.variables) > 1 and any(t.If in kinds(x) for x in sums)

    def mean(self, term: Term) -> Term:
        if term not in self.means:
            self.means[term] = self._mean(term)
        return self.means[term]

    def _mean(self, term: Term) -> Term:
        if self.counter is not None:
            return checked(self.counter.mean(term), self.outer)
        term = t.mul(term, self.weight)
        if self._is_tangled and (written := written_out(self.process, term)) is not None:
            return t.div(written, self.total)
        if (top := summed(self.process, term)) is None:
            raise Unsupported("its series was not shown to converge")
        return ratio(top, self.total, self.scope)


class Law:
    """The distribution that is proportional to `weight`."""

    def __init__(self, process: Process, weight: Term, scope: Scope) -> None:
        self.process, self.weight, self.scope = process, weight, scope
        self.groups = groups(process, factors(weight))
        self._parts: dict[frozenset[Symbol], Part] = {}
        self.parts = list(map(self._part, self.groups))

    def _part(self, group: frozenset[Symbol]) -> Part:
        if group not in self._parts:
            model, (process, weight) = self.process.model, part_of(self.process, self.weight, group)
            names = (subscripted("G", x, model)[2:] for x in process.variables)
            name = "G" if len(group) == len(model.variables) else f"G_{''.join(names)}"
            self._parts[group] = Part(process, weight, self.scope, unused(name, model))
        return self._parts[group]

    @property
    def totals(self) -> list[t.Named]:
        """Those that have been worked out and have a name."""
        parts = self._parts.values()
        return [x.total for x in parts if "total" in vars(x) and x.is_named]

    def mean(self, term: Term) -> Term:
        """Linear, and multiplicative over independent parts."""
        if not self.process.mentions_state(term):
            return term
        if sum(map(self.process.mentions_state, summands := t.operands(t.Add, plain(term)))) > 1:
            return t.add(*map(self.mean, summands))
        pieces = list(_factors(term))
        ties = [*(t.Vector(*group) for group in self.groups), *pieces]
        means = [x for x in pieces if not self.process.mentions_state(x)]
        for group in groups(self.process, ties):
            if own := [x for x in pieces if group & free(x)]:
                means.append(self._part(group).mean(_product(own)))
        return one_fraction(*means)


def _longest_case(term: Term) -> float:
    return max(map(_longest_case, term.args[1:])) if isinstance(term, t.If) else size(term)


def _factors(term: Term) -> Iterator[Term]:
    """An indicator is a product too, provided that what it guards is defined without it."""
    for factor in factors(term):
        match plain(factor):
            case t.If(condition, then, otherwise) if otherwise is ZERO and not free(then):
                yield from (then, *(t.when(x, ONE) for x in t.operands(t.And, condition)))
            case _:
                yield factor


def _product(pieces: Sequence[Term]) -> Term:
    """With the indicators as one."""
    tests = [x for x in pieces if isinstance(x, t.If) and x.args[1:] == (ONE, ZERO)]
    others = (x for x in pieces if x not in tests)
    return t.mul(t.when(t.all_of(*(x.condition for x in tests)), ONE), *others)
