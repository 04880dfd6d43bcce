"""Why every loop has the same product of rates in both directions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from symq.derivation import pairs
from symq.derivation.detail import most
from symq.derivation.scope import Scope
from symq.derivation.steps import Chain, Section
from symq.derivation.writer import Writer, applied
from symq.kernel import terms as t
from symq.kernel.terms import Range, Term
from symq.model.model import Guess
from symq.model.states import describe
from symq.theory.chain.jumps import Jump
from symq.theory.chain.process import Process
from symq.theory.loops.cycles import Cycle, Cycles
from symq.theory.loops.kolmogorov import Argument, Levels
from symq.theory.loops.potentials import Potential
from symq.theory.loops.squares import Polygon, Squares, corners
from symq.theory.loops.trees import Tree

_MOST_LOOPS = 4


@dataclass(frozen=True)
class Loop:
    """Round `states`, for every value in `ranges`, `chain` turns one product into the other."""

    states: tuple[object, ...]
    forwards: tuple[Term, ...]
    backwards: tuple[Term, ...]
    chain: Chain
    ranges: tuple[Range, ...] = ()


@dataclass(frozen=True)
class Loops:
    shown: tuple[Loop, ...]
    count: int


@dataclass(frozen=True)
class ByTree(Section):
    """A jump that lowers `height` leads to one of the states `below`."""

    height: Term
    below: tuple[Term, ...]


@dataclass(frozen=True)
class ByCycles(Section):
    loops: Loops
    is_basis: bool


@dataclass(frozen=True)
class ByWeights(Section):
    """`weight` defines the weights, unless they are the guess. `moves` is None if shown before."""

    name: Term
    weight: Term | None
    moves: pairs.Moves | None


@dataclass(frozen=True)
class BySquares(Section):
    steps: tuple[tuple[Term, tuple[Range, ...]], ...]
    squares: Loops
    detours: Loops


@dataclass(frozen=True)
class Kolmogorov(Section):
    """No jump lowers any of `levels`, and `argument` is about the jumps that keep them."""

    levels: tuple[Term, ...]
    argument: Section


def kolmogorov(writer: Writer, evidence: Argument) -> Kolmogorov:
    match evidence:
        case Levels(height, rest):
            inner = kolmogorov(writer, rest)
            return replace(inner, levels=(height, *inner.levels))
        case Tree():
            return Kolmogorov((), _tree(writer, evidence))
        case Cycles():
            return Kolmogorov((), _cycles(writer, evidence))
        case Potential(process):
            return Kolmogorov((), _weights(writer, process))
        case Squares():
            return Kolmogorov((), _squares(writer, evidence))


def _tree(writer: Writer, tree: Tree) -> ByTree:
    below = (writer.target(writer.reader.jump(jump)) for jump in tree.exits)
    return ByTree(Scope(writer).tidy(tree.height), tuple(dict.fromkeys(below)))


def _cycles(writer: Writer, found: Cycles) -> ByCycles:
    shown = (
        _loop(Scope(writer), [describe(writer.process.model, n) for n in cycle.states], cycle)
        for cycle in found.cycles[: most(_MOST_LOOPS)]
    )
    return ByCycles(Loops(tuple(shown), len(found.cycles)), found.basis)


def _loop(scope: Scope, states: Iterable[object], loop: Cycle | Polygon) -> Loop:
    forwards, backwards = (tuple(map(scope.simplest, x)) for x in (loop.forwards, loop.backwards))
    left, right = t.Mul(*forwards), t.Mul(*backwards)
    return Loop(tuple(states), forwards, backwards, scope.chain(left, scope.bridge(left, right)))


def _squares(writer: Writer, found: Squares) -> BySquares:
    def loops(polygons: Sequence[Polygon]) -> Loops:
        shown = polygons[: most(_MOST_LOOPS)]
        return Loops(tuple(_polygon(writer, x) for x in shown), len(polygons))

    steps = ((writer.target(x.jump), x.jump.ranges) for x in found.steps)
    return BySquares(tuple(steps), loops(found.squares), loops(found.detours))


def _polygon(writer: Writer, polygon: Polygon) -> Loop:
    scope = Scope(writer).given(*polygon.given)
    path = (*corners(polygon.first), *corners(polygon.second)[-2:0:-1])
    states = (writer.target(writer.reader.jump(x, scope.context)) for x in path)
    return replace(_loop(scope, states, polygon), ranges=polygon.ranges)


class _Weighted(Writer):
    """A writer for whom the guess is the weight of `process`, under a name of its own."""

    def __init__(self, writer: Writer, process: Process) -> None:
        guess = Guess(Scope(writer).simplest(process.weight), exact=False)
        super().__init__(replace(writer.model, guess=guess, transitions=process.model.transitions))
        self.name, self.rates = self.unused("wvhf"), writer.rates
        self.state, self.uses_unit_vectors = writer.state, writer.uses_unit_vectors
        self.guess_label = "weights"

    def pi(self, jump: Jump | None = None) -> Term:
        named = super().pi(jump)
        return applied(self.name, named.head.arguments.args, named.body)


def _weights(writer: Writer, process: Process) -> ByWeights:
    if process.model != writer.process.model:
        own = _Weighted(writer, process)
        return ByWeights(own.name, own.process.guess, pairs.detailed_balance(own).moves)
    moves = None if "detailed" in writer.lemmas else pairs.detailed_balance(writer).moves
    return ByWeights(writer.pi().head.name, None, moves)
