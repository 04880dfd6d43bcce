"""The guess is not negative, and its total is 1, or for `guess pi ~` finite and positive."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.syntax import kinds
from symq.kernel.terms import ONE, ZERO, Range, Term
from symq.model.space import bounds
from symq.theory.chain import state_space
from symq.theory.chain.obligations import Obligation, Unproved, defined, discharge, guess_is_defined
from symq.theory.chain.process import Process, factors
from symq.theory.equilibrium.positivity import is_nonnegative_by_balance
from symq.theory.statements import Holds
from symq.theory.sums.iterated import Iterated, Series, iterated
from symq.theory.theorem import Unsupported, inference, remembered


@dataclass(frozen=True)
class Finite:
    """There are finitely many states, since the size of each variable is within these limits."""

    limits: Mapping[Symbol, Range]


@dataclass(frozen=True)
class Normalised:
    """For `guess pi ~`, the total is positive by its formula, or as the guess is in `state`."""

    total: Finite | Series
    state: state_space.Formula | None = None


@remembered
@inference(uses="Tonelli's theorem, the multinomial theorem and Vandermonde's identity")
def normalised(process: Process) -> Holds:
    return Holds("normalised", _total_is_right(process))


def _total_is_right(process: Process) -> Normalised:
    _guess_is_not_negative(process)
    if process.model.guess and process.model.guess.exact:
        return Normalised(_exactly(process, process.guess, is_one=True))
    total = summable(process).statement
    somewhere = t.TRUE if is_positive(process) else t.Gt(process.guess, ZERO)
    if (state := next(state_space.states(process, somewhere), None)) is not None:
        return Normalised(total, state)
    try:
        return Normalised(_positive(process, total))
    except Unsupported:
        if is_positive(process):  # A theorem is only about parameters that leave a state.
            return Normalised(total)
        raise


def _positive(process: Process, total: Finite | Series) -> Series:
    if isinstance(total, Finite) or total.compared:
        total = _exactly(process, process.guess)
    positive = Obligation("the total of the guess is positive", t.Gt(total.way.term, ZERO))
    discharge([positive], process.parameters)
    return total


@remembered
def is_positive(process: Process) -> bool:
    """Whether the guess has been shown to be positive in every state."""
    return holds(t.Gt(_doubtful(process, t.Gt), ZERO), process.states)


def _doubtful(process: Process, order: type[t.Compare]) -> Term:
    """The guess without the factors whose sign is plain."""
    guess_is_defined(process)  # So a sign may be read off a factor as it is written.
    states, parts = process.states, factors(process.guess)
    unread = (x for x in parts if t.Sum not in kinds(x) or not states.proves(order(x, ZERO)))
    return t.mul(*(x for x in unread if not holds(order(x, ZERO), states)))


@remembered
@inference()
def _guess_is_not_negative(process: Process) -> None:
    guess_is_defined(process)
    if is_nonnegative_by_balance(process):
        return
    if not holds(t.Ge(_doubtful(process, t.Ge), ZERO), process.states):
        sign = Obligation("the guess is not negative", t.Ge(process.guess, ZERO))
        discharge([sign], process.states)


@remembered
@inference()
def summable(process: Process) -> Finite | Series:
    _guess_is_not_negative(process)
    if state_space.is_finite(process):
        return Finite(state_space.box(process))
    return convergent(process, process.guess)


def convergent(process: Process, term: Term) -> Series:
    """Why `term`, which is not negative, has a finite sum over the states."""
    try:
        return _exactly(process, term)
    except Unsupported:
        for bound in _majorants(process, term):
            for way in iterated(process, bound, process.parameters, constrained=False):
                if all(holds(x.statement, process.parameters) for x in _convergence(way)):
                    return Series(bound, way, compared=True)
        raise


def _exactly(process: Process, term: Term, is_one: bool = False) -> Series:
    obstacles: list[Exception] = []
    for way in iterated(process, term, process.parameters):
        one = [Obligation("the guess adds up to 1", t.Eq(way.term, ONE))]
        try:
            if not (is_one and _is_one_with_states(process, way)):
                discharge(one if is_one else _convergence(way), process.parameters)
        except Unproved as unproved:
            obstacles.append(unproved)
        else:
            return Series(term, way)
    raise obstacles[0] if obstacles else Unsupported("no rule sums the guess over these states")


def _is_one_with_states(process: Process, way: Iterated) -> bool:
    """Where parameters may leave no state, the total need only be 1 for the others."""
    may_be_empty = next(state_space.states(process), None) is None
    return may_be_empty and equal(way.term, ONE, process.states)


def _convergence(way: Iterated) -> Iterator[Obligation]:
    return (defined("the total", x) for x in ((way.term,) if way.conditions else way.factors))


def _majorants(process: Process, term: Term) -> Iterator[Term]:
    """Terms that are at least `term` in each state, and not negative where constraints fail."""
    everywhere = assuming(map(bounds, process.model.variables), process.parameters)
    parts = factors(term)
    if all(holds(t.Ge(x, ZERO), everywhere) for x in parts):
        yield term
        small = [x for x in parts if holds(t.Le(x, ONE), process.states)]
        for dropped in (*([x] for x in small[:4]), small[: len(small) * (len(small) > 1)]):
            if dropped:
                yield t.mul(*(x for x in parts if x not in dropped))
