"""A chain with one unbounded variable, the level, whose rates stop changing above some level."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from symq.kernel import terms as t
from symq.kernel.syntax import subterms
from symq.kernel.terms import ZERO, Term
from symq.model.folding import closed, fold
from symq.model.model import Model
from symq.theory.chain.listing import Listing, State

# The other variables.
Phase = tuple[int, ...]
# From a phase, to a phase, with a level or a change of level.
Move = tuple[Phase, Phase, int]


@dataclass(frozen=True)
class Levels:
    """From the level `start` on, the jumps are the `steps` and the `resets` to a fixed level."""

    listing: Listing
    place: int
    lowest: int
    # Levels up to here were looked at.
    top: int

    @staticmethod
    def of(listing: Listing) -> Levels | None:
        endless = [place for place, (_, hi) in enumerate(listing.box) if hi is None]
        if len(endless) != 1 or any(lo is None for lo, _ in listing.box):
            return None
        lowest = listing.box[endless[0]][0] or 0
        found = Levels(listing, endless[0], lowest, max(lowest, 0) + 3 * _reach(listing.model) + 6)
        return found if found.phases and found.start < found.top - 2 else None

    def state(self, level: int, phase: Phase) -> State:
        return (*phase[: self.place], level, *phase[self.place :])

    def split(self, state: State) -> tuple[int, Phase]:
        return state[self.place], (*state[: self.place], *state[self.place + 1 :])

    def states(self, lo: int, hi: int) -> list[State]:
        box = [*self.listing.box]
        box[self.place] = lo, hi
        return sorted(self.listing.within(box), key=self.split)

    def _jumps(self, level: int) -> dict[Move, Term]:
        return {
            (self.split(state)[1], phase, there): rate
            for state in self.states(level, level)
            for target, rate in self.listing.jumps(state).items()
            for there, phase in [self.split(target)]
        }

    @cached_property
    def phases(self) -> list[Phase]:
        return [self.split(state)[1] for state in self.states(self.top, self.top)]

    @cached_property
    def resets(self) -> Mapping[Move, Term]:
        return {move: q for move, q in self._jumps(self.top).items() if 2 * move[2] < self.top}

    @cached_property
    def steps(self) -> Mapping[Move, Term]:
        jumps = self._jumps(self.top).items()
        return {(*x[:2], x[2] - self.top): q for x, q in jumps if x not in self.resets}

    @cached_property
    def span(self) -> int:
        """The longest step."""
        return max((abs(change) for _, _, change in self.steps), default=1)

    @cached_property
    def start(self) -> int:
        for level in range(self.top - 1, self.lowest - 1, -1):
            usual = dict(self.resets)
            for (a, b, change), rate in self.steps.items():
                move = a, b, level + change
                usual[move] = fold(t.Add, (usual.get(move, ZERO), rate))
            if usual != self._jumps(level):
                return level + 1
        return self.lowest

    def regular_from(self, last: int) -> int:
        """The level from which the balance equations look alike, as they do above `last`."""

        jumps = {x: self._jumps(x) for x in range(self.lowest, last + self.span + 2)}

        def terms(level: int) -> dict[Move, Term]:
            found: dict[Move, Term] = {}
            for source, row in jumps.items():
                for (a, b, target), rate in row.items():
                    into = [(a, b, source - level)] * (target == level)
                    for move in (
                        into + [(a, a, 0)] * (source == level) if (a, source) != (b, target) else ()
                    ):
                        found[move] = fold(t.Add, (found.get(move, ZERO), rate))
            return found

        usual = terms(last + 1)
        return next(
            (x + 1 for x in range(last, self.lowest - 1, -1) if terms(x) != usual), self.lowest
        )


def _reach(model: Model) -> int:
    """The largest integer that shapes the jumps."""
    return max((abs(x) for x in map(closed, _shaping(model)) if isinstance(x, int)), default=1)


def _shaping(model: Model) -> Iterator[Term]:
    terms = [x.condition for x in model.constraints]
    for transition in model.transitions:
        terms += [transition.guard, *(new for _, new in transition.updates)]
        terms += [x for x in subterms(transition.rate) if isinstance(x, t.Compare | t.Min | t.Max)]
    return (part for term in terms for part in subterms(term))
