"""What the prover answers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from symq.kernel.terms import TRUE, Term
from symq.model.model import Transition

Verdict = Literal["proved", "refuted", "unknown"]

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


@dataclass(frozen=True)
class Formula:
    """left = right, where `condition` holds."""

    left: Term
    right: Term
    condition: Term = TRUE


@dataclass(frozen=True)
class Result:
    """The verdict on one claim."""

    claim: str
    verdict: Verdict
    counterexample: Counterexample | None = None
    # Why the verdict is "unknown".
    reason: str = ""
    # For `kelly`: the reversed process, guessed or derived.
    reversed: tuple[Transition, ...] = ()
    # For `poisson`: each stream, such as "departure[i]", with its rate.
    rates: tuple[tuple[str, Term], ...] = ()
    # For `stationary`: "balanced", "summable", "non-explosive" and "irreducible", each True,
    # False, or None where neither was shown.
    properties: Mapping[str, bool | None] = field(default_factory=dict)
    # The theorems from the literature that a verdict about a network rests on.
    cited: tuple[str, ...] = ()
    # For a further claim: what it worked out, and the proved claims that it includes.
    formulas: tuple[Formula, ...] = ()
    premises: tuple[Result, ...] = field(default=(), repr=False, compare=False)
    # The argument, from which `symq.derivation` writes the worked solution.
    evidence: object = field(default=None, repr=False, compare=False)
