"""The answer of `solve`, as frozen data. Only `conclusion` makes one that has a verdict.

`Solution.pi`, `Solution.conditions` and every `Value.exact` use only the model's own names, so
their text can be pasted back into its file. The fields meant for a document (`shown`, `steps`
and `model`) may also use the abbreviations in `Solution.definitions`.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from symq.kernel.terms import Term
from symq.model.model import Definition, Model, Parameter
from symq.theory.equilibrium.nonexistence import NoEquilibrium
from symq.theory.laws.law import ClosedClass, Equilibria, Transient
from symq.theory.quantity import Quantity
from symq.theory.queues.stability import Overload
from symq.theory.theorem import Theorem
from symq.theory.verdicts import Result, Verdict, verdict


@dataclass(frozen=True)
class Value:
    """A measure. Unless a theorem gives it, it has only a `reason`."""

    name: str
    # What was asked, such as mean(n).
    asked: Term
    exact: Term | None = None
    # None while symbols remain.
    decimal: float | None = None
    shown: Term | None = None
    reason: str = ""
    # Two rationals between which it lies, unless it is one.
    bounds: tuple[Term, Term] | None = None
    # What the parameters must satisfy, beyond the conditions of the solution.
    conditions: tuple[Term, ...] = ()
    # Whether it was proved to have no value.
    is_undefined: bool = False

    @classmethod
    def of(cls, name: str, quantity: Quantity) -> Value:
        """For a measure that was needed on the way, and has no `find` line."""
        return cls(name, quantity.measure, quantity.value)

    @property
    def is_answered(self) -> bool:
        return self.exact is not None or self.bounds is not None or self.is_undefined


@dataclass(frozen=True)
class Case:
    """The answer where `condition` holds, such as rho = 1."""

    condition: Term
    pi: Term
    shown: Term
    values: tuple[Value, ...] = ()


@dataclass(frozen=True)
class Node:
    """One queue's row of the usual table: utilisation, throughput, L, Lq, W, Wq and loss."""

    name: str
    values: tuple[Value, ...]


@dataclass(frozen=True)
class Solution:
    """The stationary distribution of a model, and its measures.

    "proved": `pi` is stationary wherever `conditions` hold. A finite chain with several closed
    classes is "proved" with no `pi`: every mixture of the laws in `classes` is stationary.
    "refuted": there is no stationary distribution. `reason` says why, as it does for "unknown".
    """

    reason: str = ""
    # The theorem from which the rest was read.
    proof: Theorem[Equilibria] | Theorem[NoEquilibrium] | None = field(default=None, repr=False)
    # Normalised, and right in every one of `cases`.
    pi: Term | None = None
    conditions: tuple[Term, ...] = ()
    # The `find` lines. With none, the usual measures of a queue or of a whole network.
    values: tuple[Value, ...] = ()
    # Empty unless the formulas change at special values. The general case comes first.
    cases: tuple[Case, ...] = ()
    nodes: tuple[Node, ...] = ()
    overloads: tuple[Overload, ...] = ()
    # A sum of variables that never falls and can always rise, if that is the `reason`.
    rising: Term | None = None
    # For a finite chain that was solved state by state.
    classes: tuple[ClosedClass, ...] = ()
    transient: tuple[Transient, ...] = ()
    # Whether no other distribution is stationary. None if that was not settled.
    unique: bool | None = None
    # A root that has no formula is a new parameter, which `conditions` define.
    roots: tuple[Parameter, ...] = ()
    # The model with the guess, the conditions and the new names put in, and the prover's
    # verdicts on it.
    model: Model | None = None
    results: tuple[Result, ...] = ()
    definitions: tuple[Definition, ...] = ()
    shown: Term | None = None
    steps: tuple[Any, ...] = ()
    cited: tuple[str, ...] = ()
    # By name, the theorems on those `values` that are not read off the law. None if it is unknown.
    quantities: Mapping[str, Theorem[Any] | None] = field(default_factory=dict, repr=False)
    # Whether anything that was asked is about equilibrium.
    needs_law: bool = True

    @property
    def is_complete(self) -> bool:
        """Whether all that was asked is answered."""
        return (self.is_proved or bool(self.values)) and all(x.is_answered for x in self.values)

    @property
    def is_proved(self) -> bool:
        return self.proof is not None and isinstance(self.proof.statement, Equilibria)

    @property
    def is_refuted(self) -> bool:
        return self.proof is not None and isinstance(self.proof.statement, NoEquilibrium)

    @property
    def verdict(self) -> Verdict:
        return verdict(self.is_proved, self.is_refuted)
