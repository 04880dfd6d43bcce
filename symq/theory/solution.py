"""What the solver answers, as frozen data.

`Solution.pi`, `Solution.conditions` and every `Value.exact` use only the model's own names, so
their text can be pasted back into its file. The fields meant for a document (`shown`, `steps`
and `model`) may also use the abbreviations in `Solution.definitions`.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from symq.kernel.terms import TRUE, Term
from symq.model.model import Definition, Model, Parameter
from symq.theory.queues.stability import Overload
from symq.theory.statements import State
from symq.theory.verdicts import Result, Verdict


@dataclass(frozen=True)
class Value:
    """A measure. `exact` is None, with a `reason`, unless the kernel checked it."""

    name: str
    # What was asked, such as mean(n).
    asked: Term
    exact: Term | None = None
    # None while symbols remain.
    decimal: float | None = None
    shown: Term | None = None
    reason: str = ""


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
class ClosedClass:
    """States of a finite chain that communicate and are never left, with their stationary law."""

    states: tuple[State, ...]
    probabilities: tuple[Term, ...]
    # In discrete time only.
    period: int | None = None
    # The measures of a chain that starts here, when there are several classes.
    values: tuple[Value, ...] = ()


@dataclass(frozen=True)
class Transient:
    """A state that is left for good, and the probability of ending in each closed class."""

    state: State
    absorption: tuple[Term, ...]


@dataclass(frozen=True)
class Line:
    """sides[0] = sides[1] = ..., where `condition` holds. One side alone is a statement."""

    sides: tuple[Term, ...]
    condition: Term = TRUE


StepKind = Literal[
    "given",  # the file's own guess is used
    "detailed",  # the flow along each step of a path equals the flow back
    "renewal",  # each state is entered from one neighbour only
    "batches",  # the flows across a cut, when arrivals come in geometric batches
    "phases",  # the balance equations of the states that are entered from their own level only
    "cut",  # the flow from a level to the next equals the flow back
    "traffic",  # the traffic equations of an open network
    "visits",  # those of a closed network
    "throughputs",  # their solution
    "nodes",  # each node is then treated as a birth-death chain
    "typical",  # the ratio for the typical one of any number of queues
    "places",  # the factor for one place of an ordered queue
    "ansatz",  # a product of powers is tried
    "corner",  # the balance equations of a few states, for that product
    "equations",  # balance equations, state by state
    "interior",  # the balance equations far from the boundary
    "characteristic",  # the polynomial that a geometric ratio must satisfy
    "roots",  # the ratios that were chosen
    "boundary",  # the balance equations that fix the constants
    "weight",  # pi, up to a constant
    "total",  # the sum of the weights
    "convolution",  # the same by Buzen's recursion: `table` has a row for each population
]


@dataclass(frozen=True)
class Step:
    """One paragraph of how the answer was found. Its words are in the templates."""

    kind: StepKind
    lines: tuple[Line, ...] = ()
    # For "weight", pairs of a probability and its weight. For "convolution", under a heading.
    table: tuple[tuple[Term, ...], ...] = ()


@dataclass(frozen=True)
class Solution:
    """The stationary distribution of a model, and its measures.

    "proved": `pi` is stationary wherever `conditions` hold. A finite chain with several closed
    classes is "proved" with no `pi`: every mixture of the laws in `classes` is stationary.
    "refuted": there is no stationary distribution. `reason` says why, as it does for "unknown".
    """

    verdict: Verdict
    reason: str = ""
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
    steps: tuple[Step, ...] = ()
    # The theorems from the literature that the answer for a network with classes rests on.
    cited: tuple[str, ...] = ()
