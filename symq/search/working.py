"""How an answer was found, for a document. None of it is a part of the proof."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from symq.kernel.terms import TRUE, Term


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
    "batch services",  # the same when customers leave in such batches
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
    "unknowns",  # a guess with constants that are still to be found
    "eliminated",  # their values follow by elimination; a root without a formula has a line
    "quadratic",  # the formula for that root
    "fitted",  # the factors whose powers were fitted to small instances
    "equations",  # balance equations, state by state
    "interior",  # the balance equations far from the boundary
    "characteristic",  # the polynomial that a geometric ratio must satisfy
    "roots",  # the ratios that were chosen
    "boundary",  # the balance equations that fix the constants
    "drift",  # means, from a drift that is zero in equilibrium
    "support",  # a list is added up by the set of classes in it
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
