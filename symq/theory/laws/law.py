"""A stationary distribution, however it was found, and the one way to a measure from it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import surely
from symq.kernel.syntax import free, kinds, plain, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model import evaluate as evaluation
from symq.model import exact
from symq.model.exact import Undefined
from symq.model.measures import MEASURES, Flow, Mean, Prob
from symq.model.model import Measure
from symq.theory.chain.jumps import matches, summed
from symq.theory.chain.obligations import equivalent
from symq.theory.chain.process import Process, factors
from symq.theory.laws.identities import same
from symq.theory.names import unnamed
from symq.theory.queues.usual import usual
from symq.theory.statements import State
from symq.theory.theorem import Theorem, Unsupported, inference, premise

# The probability of the state, as a measure. No name in a model is equal to it.
PI = Symbol("pi", measure=True)
_STEPS = 15_000  # to show that a divisor is not zero


class Law(ABC):
    """Its formulas hold in the contexts of `process`, once the `radicals` are put into them."""

    process: Process

    @abstractmethod
    def mean(self, term: Term) -> Term:
        """Of a function of the state. Raises Unsupported unless it is shown to be finite."""

    def average(self, measure: Mean | Prob | Flow) -> Term:
        return self.mean(averaged(measure, self.process))

    def is_positive(self, measure: Mean | Prob | Flow) -> bool:
        """Whether that is plain without its formula."""
        return False

    def has_value(self, formula: Term) -> bool:
        """Whether this is one of its own formulas, which are known to be defined."""
        return False

    @property
    def pi(self) -> Term | None:
        """None if only some means are known."""
        return None

    @property
    def plain_pi(self) -> Term | None:
        """The same, in a form that the prover takes as a guess."""
        return self.pi

    @property
    def nonzero(self) -> tuple[Term, ...]:
        """The totals that its formulas so far divide by."""
        return ()

    @property
    def names(self) -> tuple[t.Named, ...]:
        """The abbreviations that its formulas so far have brought in."""
        return ()

    @property
    def radicals(self) -> Mapping[Symbol, Term]:
        """Parameters of `process` that stand for a formula in the model's own."""
        return {}

    def usual(self) -> tuple[Sequence[Measure], Mapping[str, Sequence[Measure]]]:
        """The measures to report: those of the whole, and those of each node."""
        model = self.process.model
        return (model.measures, {}) if model.measures else usual(self.process)


@dataclass(frozen=True)
class ClosedClass:
    """States of a finite chain that communicate and are never left, with their stationary law."""

    states: tuple[State, ...]
    probabilities: tuple[Term, ...]
    # In discrete time only.
    period: int | None = None
    # The measures of a chain that starts here, when there are several classes.
    values: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Transient:
    """A state that is left for good, and the probability of ending in each closed class."""

    state: State
    absorption: tuple[Term, ...]


@dataclass(frozen=True)
class Equilibria:
    """Each of `laws` is stationary. There are several only for the closed `classes` of a chain."""

    laws: tuple[Law, ...]
    # Whether no other distribution is. None if that was not settled.
    unique: bool | None
    classes: tuple[ClosedClass, ...] = ()
    transient: tuple[Transient, ...] = ()
    remark: str = ""

    def __getstate__(self) -> dict[str, Any]:
        """The laws stay with the proof, in the process that found it."""
        return vars(Equilibria((), self.unique))


@dataclass(frozen=True)
class Evaluation:
    """Under `law`, and where `condition` holds, `measure` is `value`.

    It has a value only where `defined` holds. There the terms in `nonzero` are not zero.
    """

    law: Law
    measure: Term
    value: Term
    condition: Term = t.TRUE
    defined: Term = t.TRUE
    nonzero: tuple[Term, ...] = ()
    # Whether the radicals have been put in.
    is_explicit: bool = False

    @property
    def formula(self) -> Term:
        """`value`, left undefined where the measure is, even if the cause has cancelled."""
        divisors = {unnamed(x.base) for x in factors(self.value) if _is_reciprocal(x)}
        parts = t.operands(t.And, self.defined)
        if all(
            isinstance(x, t.Ne) and x.right is ZERO and unnamed(x.left) in divisors for x in parts
        ):
            return self.value
        return t.If(self.defined, self.value, t.Mul(ZERO, t.Pow(ZERO, t.MINUS_ONE)))


def _is_reciprocal(term: Term) -> bool:
    return isinstance(term, t.Pow) and bool(term.exponent.is_negative)


def averaged(measure: Term, process: Process) -> Term:
    """What `measure` is the mean of. For a flow, that is the total rate of its events."""
    if not isinstance(measure, Flow):
        return t.when(measure.args[0], ONE) if isinstance(measure, Prob) else measure.args[0]
    rates = []
    for jump in process.jumps:
        if (chosen := matches(jump, [measure.events])) is not t.FALSE:
            rates.append(summed(jump, jump.rate, chosen))
    return t.add(*rates)


@inference()
def evaluate(
    process: Process,
    solved: Theorem[Equilibria],
    measure: Term,
    known: Iterable[Theorem[Evaluation]] = (),
    place: int = 0,
) -> Evaluation:
    """Under the law at `place`. The values of parts of `measure` may be `known` already.

    Raises Undefined if it has no value anywhere.
    """
    law = premise(process, solved, Equilibria).laws[place]
    if measure is PI:
        if law.pi is None:
            raise Unsupported("only means of the distribution are known")
        return Evaluation(law, PI, law.pi)
    given = (premise(process, x, Evaluation) for x in known)
    usable = (x for x in given if x.law is law and x.condition is t.TRUE and not x.is_explicit)
    if law.has_value(measure):
        return Evaluation(law, measure, measure)
    filling = _Filling(law, {x.measure: x for x in usable})
    value = filling.value(measure)
    if not free(value) and t.Sum not in kinds(value):
        exact.tidy(evaluation.evaluate(value, {}))
    return Evaluation(law, measure, value, t.TRUE, t.all_of(*filling.needs), tuple(filling.nonzero))


@dataclass
class _Filling:
    """Puts values for the measures in a term, and notes what it then divides by."""

    law: Law
    known: Mapping[Term, Evaluation]
    nonzero: dict[Term, None] = field(default_factory=dict)
    needs: list[Term] = field(default_factory=list)

    def value(self, term: Term, is_needed: bool = True) -> Term:
        """A part under a condition or a sum is not needed everywhere."""
        found = self.known.get(plain(term))
        if found is not None and (is_needed or found.defined is t.TRUE):
            self.nonzero.update(dict.fromkeys(found.nonzero))
            self.needs.append(found.defined)
            return found.value
        if isinstance(term, Mean | Prob | Flow):
            inner = term if isinstance(term, Flow) else type(term)(self.value(term.args[0], False))
            return self.law.average(inner)
        if type(term) in MEASURES:
            raise Unsupported("it is not an average over the stationary distribution")
        if isinstance(term, t.Named) and MEASURES & kinds(term):
            return self.value(term.body, is_needed)
        if not (MEASURES & kinds(term) or (is_needed and isinstance(term, t.Add | t.Mul | t.Pow))):
            return term
        is_strict = is_needed and isinstance(term, t.Add | t.Mul | t.Pow)
        new = type(term)(*(self.value(part, is_strict) for part in term.args))
        if is_strict and _is_reciprocal(term):
            self._divide(term.base, new.base)
        return new

    def _divide(self, divisor: Term, value: Term) -> None:
        context = assuming(self.needs, self.law.process.parameters)
        if value.is_Rational or (t.Sum not in kinds(value) and surely(t.Ne(value, ZERO), context)):
            if value is ZERO:
                raise Undefined("division by zero")
            return
        if not (
            self._is_positive(divisor)
            or briefly(_STEPS, partial(holds, t.Ne(value, ZERO), context))
        ):
            if briefly(_STEPS, partial(equal, value, ZERO, context)):
                raise Undefined("division by zero")
            self.needs.append(t.Ne(value, ZERO))
        self.nonzero[value] = None

    def _is_positive(self, term: Term) -> bool:
        if isinstance(term := plain(term), Mean | Prob | Flow):
            return not MEASURES & kinds(t.Vector(*term.args)) and self.law.is_positive(term)
        if not MEASURES & kinds(term):
            return holds(t.Gt(term, ZERO), self.law.process.parameters)
        parts = (
            term.args[:1] if isinstance(term, t.Pow) and term.exponent.is_Rational else term.args
        )
        return isinstance(term, t.Add | t.Mul | t.Pow) and all(map(self._is_positive, parts))


def _context(process: Process, found: Evaluation, *facts: Term) -> Context:
    own = process if found.is_explicit else found.law.process
    facts = (*t.operands(t.And, found.condition), *facts)
    context = own.states if found.measure is PI else own.parameters
    return assuming(facts, context) if t.all_of(*facts) is not t.TRUE else context


@inference()
def restate(
    process: Process, theorem: Theorem[Evaluation], proposal: Term, where: Term = t.TRUE
) -> Evaluation:
    """With `proposal` for the value, if they are the same `where` that holds."""
    found = premise(process, theorem, Evaluation)
    found = replace(found, condition=t.all_of(found.condition, where))
    totals = (_explicit(found.law, x) if found.is_explicit else x for x in found.law.nonzero)
    context = _context(process, found, found.defined)
    is_same = same(found.value, proposal, context, (*totals, *found.nonzero))
    is_proper = (
        free(proposal)
        <= free(found.value) | (process if found.is_explicit else found.law.process).names
    )
    is_proper = is_proper and (found.measure is PI or not process.mentions_state(proposal))
    return replace(found, value=proposal) if is_proper and is_same else found


@inference()
def restate_domain(process: Process, theorem: Theorem[Evaluation], proposal: Term) -> Evaluation:
    """With `proposal` for the condition under which the measure is defined, if that is the same."""
    found = premise(process, theorem, Evaluation)
    is_same = briefly(
        _STEPS, partial(equivalent, found.defined, proposal, _context(process, found))
    )
    return replace(found, defined=proposal) if is_same else found


@inference()
def with_radicals(process: Process, theorem: Theorem[Evaluation]) -> Evaluation:
    found = premise(process, theorem, Evaluation)
    value, condition, defined, *nonzero = (
        _explicit(found.law, x)
        for x in (found.value, found.condition, found.defined, *found.nonzero)
    )
    return Evaluation(found.law, found.measure, value, condition, defined, tuple(nonzero), True)


def _explicit(law: Law, term: Term) -> Term:
    return substitute(term, law.radicals)
