"""Chains in two variables: the state space, and the jumps from one state of each kind."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, product

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.model.space import membership

from .layout import Edge, Sketch
from .picture import Box, Node
from .scene import SMALL, Point, Scene, Subject, Undrawable, samples

_STEP, _SHOWN, _MOST = 36, 6, 9  # points between states; states along an axis
_CLOSE_STEP = 58  # round a counterexample
_SIDES = ((1, 0), (0, 1), (-1, 0), (0, -1))

Moves = Mapping[Point, Term]  # rates by the change of state


def lattice(subject: Subject) -> Iterator[Sketch]:
    model = subject.model
    if len(model.variables) != 2 or any(v.names for v in model.variables):
        raise Undrawable
    terms = [*membership(model)]
    terms += [x for e in model.transitions for x in (e.guard, e.rate, *dict(e.updates).values())]
    sample = next(samples(model, SMALL, frozenset().union(*map(free, terms))), None)
    if sample is None or any(x.ranges for x in model.transitions):
        raise Undrawable
    plane = _Plane(subject, sample)
    chosen = [] if subject.marks.states else plane.representatives()
    for count in dict.fromkeys((len(chosen), min(1, len(chosen)))):
        yield plane.sketch(chosen[:count])


class _Plane:
    def __init__(self, subject: Subject, sample: Mapping[Term, int]) -> None:
        self.subject, self.sample = subject, sample
        self.scene = Scene(subject.model, sample)
        marked = list(zip(*subject.marks.states, strict=True))
        self.step = _CLOSE_STEP if marked and all(max(x) - min(x) < 3 for x in marked) else _STEP
        wide = [self.axis(0), self.axis(1)]
        reached = [p for p in product(*wide) if self.contains(p)]
        # An axis is cut short unless the whole of it fits.
        self.axes = [
            axis[:_SHOWN] if not marked and any(p[k] == axis[-1] for p in reached) else axis
            for k, axis in enumerate(wide)
        ]
        self.points: list[Point] = [p for p in product(*self.axes) if self.contains(p)]
        if len({x for x, _ in self.points}) < 2 or not {*subject.marks.states} <= {*self.points}:
            raise Undrawable

    def axis(self, k: int) -> range:
        """The values round the marked states, else one more than could be shown."""
        variable = self.subject.model.variables[k]
        lo, hi = self.scene.value(variable.lo), self.scene.value(variable.hi)
        first = lo if lo is not None else -_SHOWN // 2 if hi is None else hi - _SHOWN + 1
        if marked := [state[k] for state in self.subject.marks.states]:
            first = min(marked) - 1 if lo is None else max(lo, min(marked) - 1)
            return range(first, max(*marked, first + 1) + 2)
        return range(first, first + _MOST + 1)

    def at(self, point: Sequence[float]) -> complex:
        return complex(*point) * self.step

    def contains(self, point: Point) -> bool:
        return self.scene.contains(tuple(map(t.number, point)))

    def moves(self, point: Point, general: bool) -> Moves:
        """The rates at a point: as formulas in the variables if `general`, else their values."""
        variables = self.subject.variables
        scene = Scene(self.scene.model, {**self.sample, **dict(zip(variables, point, strict=True))})
        moves = scene.moves(variables if general else tuple(map(t.number, point)))
        targets = ((scene.point(target), rate) for target, rate in moves.items())
        return {(x - point[0], y - point[1]): rate for (x, y), rate in targets}

    def representatives(self) -> list[Point]:
        """A state for each boundary and set of jumps, while there is room; the interior first."""
        kinds: dict[tuple[frozenset[tuple[Point, Term]], tuple[bool, ...]], list[Point]] = {}
        for x, y in self.points:
            sides = tuple(self.contains((x + dx, y + dy)) for dx, dy in _SIDES)
            jumps = frozenset(self.moves((x, y), general=True).items())
            kinds.setdefault((jumps, sides), []).append((x, y))
        chosen: list[Point] = []
        for (kind, _), points in sorted(kinds.items(), key=lambda x: (-sum(x[0][1]), -len(x[1]))):
            middle = sum(map(self.at, points)) / len(points)
            room = {
                (x, y): min((max(abs(x - a), abs(y - b)) for a, b in chosen), default=3)
                for x, y in points
                if all((x + dx, y + dy) in self.points for (dx, dy), _ in kind)
            }
            if free_points := [p for p in room if room[p] >= 2 and kind]:
                chosen.append(
                    min(free_points, key=lambda p: (room[p] < 3, abs(self.at(p) - middle)))
                )
        return chosen

    def jumps(self, chosen: Sequence[Point]) -> Iterator[tuple[Point, Point, Term]]:
        """The jumps out of the chosen states, or those that a counterexample is about."""
        marks = self.subject.marks
        border = product(*(range(axis.start - 1, axis.stop + 1) for axis in self.axes))
        for x, y in chosen or filter(self.contains, border):
            for (dx, dy), rate in self.moves((x, y), general=bool(chosen)).items():
                pair = (x, y), (x + dx, y + dy)
                touches = not marks.jumps and not {*pair}.isdisjoint(marks.states)
                if chosen or touches or pair in marks.jumps:
                    if not {*pair} <= {*self.points}:
                        raise Undrawable
                    yield *pair, rate

    def sketch(self, chosen: Sequence[Point]) -> Sketch:
        marks, tex, rate = self.subject.marks, self.subject.tex, self.subject.rate
        dark = {*chosen, *marks.states}
        nodes = [
            Node(self.at(p), "", "spot" if p in dark else "dot", p in marks.states)
            for p in self.points
        ]
        edges = tuple(
            Edge(self.points.index(a), self.points.index(b), rate(x), (a, b) in marks.jumps)
            for a, b, x in self.jumps(chosen)
        )
        if not edges:
            raise Undrawable
        caption = f"The states ${tex(t.Vector(*self.subject.variables))}$"
        which = "out of a few of them" if chosen else "near the failure"
        caption += f", with the {self.subject.rates} {which}."
        if self.sample:
            values = ", ".join(f"${tex(x)} = {value}$" for x, value in self.sample.items())
            caption += f" Drawn for {values}."
        return Sketch((*nodes, *self.frame()), edges, caption, tuple(self.regions()))

    def regions(self) -> Iterator[Box]:
        """The state space shaded, as a strip for each run of states in a column."""
        for _, run in groupby(enumerate(self.points), lambda x: (x[1][0], x[1][1] - x[0])):
            points = [self.at(point) for _, point in run]
            yield Box((points[0] + points[-1]) / 2, points[-1] - points[0] + self.at((1, 1)))

    def frame(self) -> Iterator[Node]:
        """The numbers and names of the axes, and dots where the space goes on."""
        for k, (variable, dots) in enumerate(zip(self.subject.model.variables, "cv", strict=True)):
            along, across = (1, 1j) if k == 0 else (1j, 1)
            for point, step in product(self.points, (1, -1)):
                beyond = tuple(x + step * (i == k) for i, x in enumerate(point))
                if beyond[k] not in self.axes[k] and self.contains(beyond):
                    yield Node(
                        self.at(point) + step * along * (self.step / 2 + 11), rf"\{dots}dots"
                    )
            edge = self.axes[1 - k].start
            goes_on = edge != self.scene.value(self.subject.model.variables[1 - k].lo)
            ticks = {x: t.number(x) for x in sorted({point[k] for point in self.points})}
            if (top := self.scene.value(variable.hi)) in ticks:
                ticks[top] = variable.hi
            for x, label in (*ticks.items(), (max(ticks) + 0.5 + 16 / self.step, variable.symbol)):
                size = Node(0, tex := self.subject.tex(label)).box.size
                gap = 4 + 20 * goes_on + (size.real if k else size.imag) / 2
                overhang = size.real / 2 - 4 if x not in ticks and k == 0 else 0
                at = (x * along + (edge - 0.5) * across) * self.step
                yield Node(at - gap * across + overhang, tex)
