"""The section that shows the guess to be a distribution, or a multiple of one."""

from __future__ import annotations

from dataclasses import dataclass

from symq.derivation.scope import Scope
from symq.derivation.series import Addition, addition
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, ZERO, Term
from symq.simplify.size import size
from symq.theory.chain import state_space
from symq.theory.equilibrium.normalised import Finite, Normalised, is_positive
from symq.theory.sums.iterated import Series

# In `Writer.lemmas` once the section has been written.
WRITTEN = "normalisation"

_LONGEST, _MOST_BOUNDS = 160, 4


@dataclass(frozen=True)
class Total:
    """How `source` adds up. With `abridged`, the `addition` is of one series in it, if any."""

    source: Series
    addition: Addition | None
    abridged: bool


@dataclass(frozen=True)
class Normalisation(Section):
    """The sum is called `name`. With no `total`, the states are finitely many by the `bounds`."""

    name: Term
    guess: Term
    positive: bool
    total: Total | None
    bounds: tuple[Term, ...]
    more_bounds: bool
    # Values of the variables, or of their components, in a state where the guess is positive.
    state: tuple[Term, ...]


def normalisation(writer: Writer, evidence: Normalised) -> Normalisation:
    name, found = writer.unused(["G", "Z", "C", "W"]), evidence.total
    bounds = implied_bounds(writer) if isinstance(found, Finite) else ()
    end = ONE if writer.model.guess and writer.model.guess.exact else None
    section = Normalisation(
        name,
        writer.process.guess,
        is_positive(writer.process),
        None if isinstance(found, Finite) else total(writer, name, found, end),
        bounds[:_MOST_BOUNDS],
        len(bounds) > _MOST_BOUNDS,
        described(writer, evidence.state) if evidence.state else (),
    )
    writer.lemmas[WRITTEN] = WRITTEN
    return section


def total(writer: Writer, name: Term, source: Series, end: Term | None = None) -> Total:
    if size(source.way.term) <= _LONGEST:
        return Total(
            source, addition(writer, name, _as_guessed(writer, source.way.term), end), False
        )
    sums = [x for x in source.way.factors if isinstance(x, t.Sum) and size(x) <= _LONGEST]
    return Total(source, addition(writer, sums[-1], sums[-1]) if sums else None, True)


def _as_guessed(writer: Writer, term: Term) -> Term:
    """With the constant in front of the sums written as in the guess."""
    factors, varies = t.operands(t.Mul, term), writer.process.mentions_state
    sums = [x for x in factors if isinstance(x, t.Binder)]
    constant = t.mul(*(x for x in factors if x not in sums))
    guessed = t.mul(*(x for x in t.operands(t.Mul, writer.process.guess) if not varies(x)))
    is_same = sums and size(guessed) < size(constant) + 2 and guessed != constant
    return t.mul(guessed, *sums) if is_same and Scope(writer).equal(guessed, constant) else term


def implied_bounds(writer: Writer) -> tuple[Term, ...]:
    """The limits on the variables that their declarations do not state."""
    found: list[Term] = []
    for x, lo, hi in state_space.box(writer.process).values():
        variable = writer.process.variables[x]
        own = (ZERO, t.INFINITY) if variable.sequence else (variable.lo, variable.hi)
        for order, end, stated in zip((t.Ge, t.Le), (lo, hi), own, strict=True):
            found += [order(state_space.size(variable), end)] if end != stated else []
    return tuple(found)


def described(writer: Writer, state: state_space.Formula) -> tuple[Term, ...]:
    """Equations that pick out `state`."""

    def equation(symbol: Term, value: Term) -> Term:
        variable = writer.process.variables[symbol]
        if variable.names and not free(value):
            return t.Eq(symbol, t.Named(t.integer(variable.names[int(value) - 1]), value))
        if variable.sequence and not value.args:
            return t.Eq(t.Len(symbol), ZERO)
        return t.Eq(symbol if variable.sequence else state_space.size(variable), value)

    is_vector = len(state) > 1 or any(x.ranges for x in writer.process.variables.values())
    if is_vector and all(x is ZERO for x in state.values()):
        return (t.Eq(writer.state, ZERO),)
    return tuple(equation(*item) for item in state.items())
