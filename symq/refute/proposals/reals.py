"""Choosing simple values, in general position, for unknowns that must satisfy equations.

The unknowns are fixed one at a time, those in the most products first: once the throughputs
of a network are numbers, its traffic equations are linear in the rest.
"""

from __future__ import annotations

import math
import random
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import cycle

from symq.model import exact
from symq.model.exact import Number
from symq.refute.proposals.smt import Formula, Smt, Solver, conjoin, equal
from symq.refute.proposals.unknowns import Unknowns

WHOLE = (1, 2, 3, 4, 5, 6, 7)
PARTS = tuple(Fraction(*x) for x in ((1, 2), (1, 3), (1, 4), (2, 3), (1, 5), (1, 6), (1, 8)))

# With more unknowns than FEW, the busy ones are tried all at once. Beyond MANY, the solver
# chooses.
FEW, MANY = 12, 100
STEPS = 2_500


def choose(problem: Unknowns, seed: int | None) -> dict[str, Number] | None:
    """A value for each unknown. Seed 0 gives the simplest, and None whatever comes quickest."""
    unknowns, picker = problem.unknowns, _Picker(seed or 0)
    solver = _with_hubs(problem, picker, seed is not None) if len(unknowns) > FEW else None
    if solver is None:
        solver = Solver(problem.everything(), problem.facts, STEPS)
        if solver.check() is False:
            return None
    if seed is not None or len(unknowns) <= FEW or solver.model is None:
        _prefer(solver, problem.slack)
        # Functions are simplest if they end up constant, but some faults need them not to.
        flat = [equal(x, 0) for name, x in unknowns.items() if name.startswith("slope of ")]
        _prefer(solver, [f"(not {x})" for x in flat] if seed else flat)
        if 2 * FEW < len(unknowns) <= MANY:
            entries = _entries(problem, picker).items()
            _prefer(solver, [equal(*entry) for entry in entries if entry[0] not in solver.given])
        order = sorted(unknowns, key=lambda name: -problem.degree[name])
        for name in [name for name in order if unknowns[name] not in solver.given][:MANY]:
            _fix(solver, unknowns[name], picker)
    if solver.model is None:
        return None
    chosen = {name: solver.value(x) for name, x in unknowns.items()}
    # A root of higher degree shows that there is a point, but cannot be written in a model.
    return chosen if seed is None or not any(map(exact.roots, chosen.values())) else None


class _Picker:
    """Offers simple numbers, those that were taken least often first."""

    def __init__(self, seed: int) -> None:
        self.seed, self.random, self.taken = seed, random.Random(seed), Counter[Number]()

    def ranked(self, numbers: Sequence[Number]) -> list[Number]:
        mixed = self.random.sample(numbers, len(numbers)) if self.seed else numbers
        return sorted(mixed, key=self.taken.__getitem__)

    def offers(self, integer: bool) -> list[Number]:
        whole, parts = self.ranked(WHOLE)[:2], [] if integer else self.ranked(PARTS)[:4]
        return parts + whole if self.seed and self.random.random() < 0.3 else whole + parts

    def spread(self, hubs: Mapping[str, Smt], small: Collection[str]) -> dict[Smt, Number]:
        """Values that differ where they can: fractions for the `small` families, else integers."""
        whole, parts = cycle(self.ranked(WHOLE)), cycle(self.ranked(PARTS))
        return {x: next(parts if _family(name) in small else whole) for name, x in hubs.items()}


def _entries(problem: Unknowns, picker: _Picker) -> dict[Smt, Number]:
    """Values for the matrix entries in products, so small that whole rows of them fit."""
    names = [name for name, x in problem.unknowns.items() if "," in name and not x.integer]
    scale = 10 ** len(str(20 * math.isqrt(len(names)) // 3))
    return {
        problem.unknowns[name]: Fraction(picker.random.randint(1, 5), scale)
        for name in names
        if problem.degree[name]
    }


def _family(name: str) -> str:
    return re.split(r"[\[(]", name)[0]


def _with_hubs(problem: Unknowns, picker: _Picker, general: bool) -> Solver | None:
    """A solver in which the unknowns that occur in several products are numbers already."""
    hubs = {name: x for name, x in problem.unknowns.items() if problem.degree[name] > 2}

    def first(guesses: Iterable[dict[Smt, Number]], wish: Formula = True) -> Solver | None:
        for given in guesses:
            if all(type(value) is int or not x.integer for x, value in given.items()):
                solver = Solver(problem.everything(), problem.facts, 4 * STEPS, given)
                if solver.check(wish):
                    return solver
        return None

    families = list(dict.fromkeys(map(_family, hubs)))
    small = dict.fromkeys(((), *((x,) for x in families[:3]), tuple(families)))
    spreads = [picker.spread(hubs, x) for x in small]
    if general and len(problem.unknowns) > MANY:
        entries = _entries(problem, picker)
        if solver := first((entries | x for x in spreads), conjoin(problem.slack)):
            return solver
    level = first(dict.fromkeys(hubs.values(), x) for x in (1, PARTS[0]))
    if level and not general:
        return level
    # Distinct numbers are no gain if they force rates to vanish that otherwise need not.
    wish = conjoin(_prefer(level, problem.slack)) if level else True
    solver = first(spreads, wish) or level
    picker.taken.update(solver.given.values() if solver else ())
    return solver


def _prefer(solver: Solver, wishes: Sequence[Formula]) -> list[Formula]:
    """Add as many of these as can be had, and say which."""
    if not wishes or solver.accept(conjoin(wishes)):
        return list(wishes)
    if not (half := len(wishes) // 2):
        return []
    return _prefer(solver, wishes[:half]) + _prefer(solver, wishes[half:])


def _fix(solver: Solver, unknown: Smt, picker: _Picker) -> None:
    offers = picker.offers(unknown.integer)
    if not solver.accept(equal(unknown, value := offers[0])):
        present = solver.value(unknown) if solver.model is not None else None
        if exact.is_rational(present):
            if solver.check(f"(not {equal(unknown, present)})") is False:
                return
            present = solver.value(unknown)
        for value in dict.fromkeys((*offers[1:], *_near(present))):
            if solver.accept(equal(unknown, value)):
                break
    picker.taken[value] += 1


def _near(value: Number) -> Iterator[Number]:
    if exact.is_rational(value):
        yield from (value // 1 + 1, value // 1)
        for denominator in (2, 12, 100):
            yield exact.tidy(Fraction(value).limit_denominator(denominator))
        yield value
