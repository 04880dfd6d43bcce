"""The law that is proportional to a weight: its independent parts, their totals, and means."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.context import Context
from symq.kernel.convergence import convergence
from symq.kernel.equality import assuming, holds
from symq.kernel.syntax import free, kinds, plain, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.folding import closed
from symq.model.measures import Flow, Mean, Prob
from symq.model.model import Model
from symq.model.space import hypotheses, membership
from symq.theory.chain import state_space
from symq.theory.chain.process import Process, factors
from symq.theory.equilibrium.nonexistence import is_connected
from symq.theory.equilibrium.normalised import is_positive
from symq.theory.equilibrium.stationary import stationary
from symq.theory.laws.finite_sums import Convolution, Weights
from symq.theory.laws.identities import same
from symq.theory.laws.law import Equilibria, Evaluation, Law, averaged
from symq.theory.laws.sums import Total, summed, written_out
from symq.theory.queues.stability import gathers
from symq.theory.recurrence.descent import has_root
from symq.theory.theorem import Theorem, Unsupported, inference, premise

# With parameters left, a longer range is kept as a sum.
_LONGEST_RANGE, _STEPS = 12, 60_000


class Style(Protocol):
    """How a person would write these. Each is a proposal, which is used only if it is right."""

    def total(self, part: Part) -> Term:
        """The total weight of `part`, perhaps under a name."""

    def mean(self, part: Part, top: Total) -> Term:
        """`top` over that total."""

    def pi(self, part: Part) -> Term:
        """The weight over that total."""

    def quotient(self, term: Term) -> Term:
        """A quotient of polynomials."""

    def product(self, term: Term) -> Term:
        """A product of such formulas."""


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
    """Variables that are independent of the others. Their total weight is finite, and not 0."""

    process: Process
    weight: Term
    context: Context
    style: Style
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
        if self.counter is not None:
            return Total(*[self.counter.field.term(self.counter.total)] * 2)
        if (found := summed(self.process, self.weight)) is None:
            raise Unsupported("no formula was found for the total of the weights")
        return found

    @cached_property
    def total(self) -> Term:
        return self._restated(self.sum.value, self.style.total(self), self.context)

    @property
    def is_named(self) -> bool:
        """Whether the total has a name that the model does not."""
        return isinstance(self.total, t.Named) and self.total.head not in self.process.names

    def _restated(self, term: Term, proposal: Term, context: Context, *nonzero: Term) -> Term:
        is_proper = free(proposal) <= free(term) | self.process.names
        is_proper &= self.process.mentions_state(term) or not self.process.mentions_state(proposal)
        return proposal if is_proper and same(term, proposal, context, nonzero) else term

    @cached_property
    def states(self) -> Context:
        return assuming(membership(self.process.model), self.context)

    @cached_property
    def pi(self) -> Term:
        return self._restated(
            t.div(self.weight, self.total), self.style.pi(self), self.states, self.total
        )

    @property
    def plain_pi(self) -> Term:
        """With a total whose sign the kernel can read, so that it proves this as a guess."""
        if (
            self.is_named
            and self.counter is None
            and not self.context.proves(t.Gt(self.total, ZERO))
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
            found = self.counter.mean(term)
            return self._restated(found, self.style.quotient(found), self.context, self.sum.value)
        term = t.mul(term, self.weight)
        written = written_out(self.process, term) if self._is_tangled else None
        if written is not None:
            return t.div(written, self.total)
        if (top := summed(self.process, term)) is None:
            raise Unsupported("its series was not shown to converge")
        found = t.div(top.value, self.total)
        return self._restated(found, self.style.mean(self, top), self.context, self.total)


class ProductLaw(Law):
    """The law that is proportional to `weight`, in the states of `process`."""

    def __init__(
        self,
        process: Process,
        weight: Term,
        style: Style,
        radicals: Sequence[t.Named] = (),
        new: Sequence[t.Named] = (),
        is_irreducible: bool = False,
    ) -> None:
        self.process, self.weight, self.style = process, weight, style
        self._radicals, self._new, self._is_irreducible = radicals, new, is_irreducible
        self.groups = groups(process, factors(weight))
        self._parts: dict[frozenset[Symbol], Part] = {}
        self.parts = list(map(self._part, self.groups))

    def _part(self, group: frozenset[Symbol]) -> Part:
        if group not in self._parts:
            process, weight = part_of(self.process, self.weight, group)
            self._parts[group] = Part(process, weight, self.process.parameters, self.style)
        return self._parts[group]

    @property
    def totals(self) -> list[t.Named]:
        """Those that have been worked out and have a name."""
        return [x.total for x in self._parts.values() if "total" in vars(x) and x.is_named]

    @property
    def nonzero(self) -> tuple[Term, ...]:
        return tuple(x.total for x in self._parts.values() if "total" in vars(x))

    @property
    def names(self) -> tuple[t.Named, ...]:
        return (*self._radicals, *self._new, *self.totals)

    @property
    def radicals(self) -> Mapping[Symbol, Term]:
        return {x.head: x.body for x in self._radicals}

    @property
    def pi(self) -> Term:
        return t.mul(*(part.pi for part in self.parts))

    @property
    def plain_pi(self) -> Term:
        return t.mul(*(part.plain_pi for part in self.parts))

    def is_positive(self, measure: Mean | Prob | Flow) -> bool:
        """It is enough that no state has weight 0, and that the term is positive in one."""
        process, term = self.process, averaged(measure, self.process)
        return (
            (self._is_irreducible or is_positive(process))
            and holds(t.Ge(term, ZERO), process.states)
            and next(state_space.states(process, t.Gt(term, ZERO)), None) is not None
        )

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
        whole = t.Mul(*means) if ZERO in means else t.mul(*means)
        short = self.style.product(whole)
        return short if same(whole, short, self.process.parameters, self.nonzero) else whole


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


@inference(uses="means multiply over independent parts")
def product_law(process: Process, style: Style, general: Process | None = None) -> Equilibria:
    """The guess, normalised.

    The formulas may be worked out for a `general` process, in which some of this one's
    abbreviations are parameters. That keeps square roots out of the sums.
    """
    is_irreducible = stationary(process).statement.evidence.connected is not None
    general = general or process
    radicals = _radicals(general, process)
    new = [t.Named(x.head, x.body) for x in general.model.definitions]
    law = ProductLaw(general, general.guess, style, radicals, new, is_irreducible)
    return Equilibria((law,), is_irreducible or _has_one_closed_class(process) or None)


def _has_one_closed_class(process: Process) -> bool:
    return gathers(process) or bool(
        briefly(_STEPS, lambda: has_root(process) or is_connected(process))
    )


def _radicals(general: Process, process: Process) -> list[t.Named]:
    """The abbreviations that make `general` into `process`, if its hypotheses then hold."""
    if general is process:
        return []
    ours, theirs = process.model, general.model
    heads = {x.head for x in theirs.parameters}
    found = [t.Named(x.head, x.body) for x in ours.definitions if x.head in heads]
    values = {x.head: x for x in found}
    chains = {
        replace(x, parameters=(), definitions=(), assumptions=(), guess=None)
        for x in (ours, theirs)
    }
    stated = set(hypotheses(ours))
    needed = (substitute(x, values) for x in hypotheses(theirs) if x not in stated)
    if not (
        len(chains) == 1
        and heads <= values.keys() | {x.head for x in ours.parameters}
        and not any(x.is_integer for x in values)
        and substitute(general.guess, values) == process.guess
        and all(holds(x, process.parameters) for x in needed)
    ):
        raise Unsupported("the formulas would be about another chain")
    return found


@inference(uses="the tests of d'Alembert and Gauss")
def infinite_mean(process: Process, solved: Theorem[Equilibria], measure: Term) -> Evaluation:
    """On a half-line, where the terms are never negative and their series diverges."""
    law, [variable, *others] = premise(process, solved, Equilibria).laws[0], process.model.variables
    if (
        isinstance(law, ProductLaw)
        and isinstance(measure, Mean)
        and not others
        and process.is_scalar(variable.symbol)
    ):
        term = t.when(t.all_of(*membership(process.model)), t.mul(measure.argument, process.guess))
        series = t.Sum(term, variable.symbol, variable.lo, variable.hi)
        if (
            holds(t.Ge(measure.argument, ZERO), process.states)
            and convergence(series, process.parameters) is False
        ):
            return Evaluation(law, measure, t.INFINITY)
    raise Unsupported("its series was not shown to converge")
