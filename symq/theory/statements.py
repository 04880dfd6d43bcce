"""What a theorem says about a claim: that it holds, or that it fails."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from symq.kernel.terms import TRUE, Term
from symq.model.model import Transition
from symq.model.point import Point

# Values of the state variables by name: an integer, a named value, or a list for a vector
# or a sequence.
State = Mapping[str, object]


@dataclass(frozen=True)
class Counterexample:
    """Admissible parameter values at which a claim fails, in exact numbers.

    `parameters` is keyed as in "mu", "r[1,2]" and "phi(2)". `equation` says what fails, in
    words, and `sides` what `lhs` and `rhs` are. A pair of states adds `target`; a failure of
    Kolmogorov's criterion gives the `loop`, with the products of its rates as the two sides.
    A side is None where it is undefined, and infinite where a series diverges.
    """

    equation: str
    parameters: Mapping[str, Term]
    state: State | None = None
    lhs: Term | None = None
    rhs: Term | None = None
    sides: tuple[str, str] = ("left side", "right side")
    target: State | None = None
    loop: tuple[State, ...] = ()
    # For a reader: each side as a series, or as a sum of products of numbers.
    workings: tuple[Term | None, Term | None] = (None, None)
    products: tuple[tuple[tuple[Term, ...], ...], ...] = ((), ())
    # Where a search came upon it, so that the core can look there for itself.
    point: Point | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Formula:
    """left = right, where `condition` holds."""

    left: Term
    right: Term
    condition: Term = TRUE


@dataclass(frozen=True)
class Holds:
    """`claim` is true, and so is all that was worked out on the way."""

    claim: str
    # The argument, from which the worked solution is written.
    evidence: Any = field(default=None, repr=False, compare=False)
    formulas: tuple[Formula, ...] = ()
    # For `kelly`: the reversed process, guessed or derived.
    reversed: tuple[Transition, ...] = ()
    # For `poisson`: each stream, such as "departure[i]", with its rate.
    rates: tuple[tuple[str, Term], ...] = ()
    # What a reader must be told of its meaning.
    remark: str = ""

    def __getstate__(self) -> dict[str, Any]:
        """The argument stays with the proof, in the process that found it."""
        return vars(replace(self, evidence=None))


@dataclass(frozen=True)
class Fails:
    """`claim` is false at the parameter values of `counterexample`."""

    claim: str
    counterexample: Counterexample
