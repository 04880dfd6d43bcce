"""Chains that move along one variable, the level: 0, 1, ..., c - 1, c, c + 1, ...

The levels shown are those round the landmarks, where a rate or the state space changes its
formula. Dots stand for the rest. Any other variables, the phase, make a row for each value.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import count, islice, pairwise, product

from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds, subterms
from symq.kernel.terms import ONE, Term
from symq.model.folding import Folder
from symq.model.model import Transition, Variable
from symq.model.space import membership
from symq.render.widths import width

from .graphs import few_values
from .layout import WIDEST_LABEL, Edge, Sketch
from .picture import Node
from .scene import (
    LARGE,
    Scene,
    State,
    Subject,
    Undrawable,
    affine,
    differences,
    offset,
    samples,
    written,
)

_MOST_ROWS, _MOST_COLUMNS, _MOST_IN_RING, _ROW_HEIGHT = 4, 13, 4, 70
_DOTS = r"\cdots"
_LONGEST = 3  # step that may end in the dots
_INDEX = 9  # the sample of a jump's size

Column = Term | None  # a level, or dots


def levels(subject: Subject) -> Iterator[Sketch]:
    """Sketches of the chain: the fullest first, unless it has more long arrows at the dots."""
    chain, sketches = _Chain(subject), []
    for typical, radius in product((True, False), (1, 0)):
        if typical or not (chain.far or chain.irregular):
            with suppress(Undrawable):
                sketches.append(chain.sketch(chain.columns(radius, typical)))
    yield from sorted(dict.fromkeys(sketches), key=_clutter)


def _clutter(sketch: Sketch) -> int:
    columns = sorted({node.at.real for node in sketch.nodes})
    ends = ((sketch.nodes[e.source], sketch.nodes[e.target]) for e in sketch.edges)
    return sum(
        abs(columns.index(a.at.real) - columns.index(b.at.real)) > 1
        for a, b in ends
        if _DOTS in (a.tex, b.tex)
    )


def _size(variable: Variable) -> float:
    return len(values) if (values := few_values(variable)) else float("inf")


class _Chain:
    def __init__(self, subject: Subject) -> None:
        self.subject, model = subject, subject.model
        level = max(model.variables, key=lambda v: (not v.names, _size(v)))
        others = [few_values(v) for v in model.variables if v is not level]
        if level.names or not all(others) or len(others) > 3:
            raise Undrawable
        self.level, self.axis = level, model.variables.index(level)
        self.phases = list(product(*others))
        if len(self.phases) > 2 * _MOST_ROWS:
            raise Undrawable
        self.far = [x for x in model.transitions if self.is_far(x)]
        self.near = [x for x in model.transitions if x not in self.far]
        self.space = t.all_of(*membership(model))
        self.irregular = False  # whether the first levels fail to show the pattern
        self.check_remainders()
        landmarks = list(self.solved(self.tests()))
        landmarks += [t.number(state[self.axis]) for state in subject.marks.states]
        self.scene = self.fullest(landmarks)
        self.landmarks = {self.value(x): x for x in landmarks}
        self.fringe = {self.value(x): x for x in self.solved(self.tests_after_jumps())}

    def fullest(self, landmarks: Collection[Term]) -> Scene:
        """An ordering of the parameters that has the most landmarks inside the state space."""
        model, distinct = self.subject.model, {*landmarks}
        indices = {r.index: _INDEX for x in self.far for r in x.ranges}
        choices = islice(samples(model, LARGE, frozenset().union(*map(free, self.tests()))), 60)
        if not (scenes := [Scene(model, x | indices, undisclosed=x) for x in choices]):
            raise Undrawable
        states = [self.state(*x) for x in product(distinct, self.phases)]
        return max(scenes, key=lambda scene: sum(map(scene.contains, states)))

    def check_remainders(self) -> None:
        """A remainder may wrap the levels into a ring, or vary a rate with a numeric period."""
        n, size = self.level.symbol, t.sub(self.level.hi, self.level.lo)
        for part in (x for test in self.tests() for x in subterms(test)):
            if isinstance(part, t.Mod | t.Floor) and n in free(part):
                if part in subterms(self.space):
                    raise Undrawable
                if not (isinstance(part, t.Mod) and offset(part.right, size) == 1):
                    self.irregular = True
                    if isinstance(part, t.Mod) and free(part.right):
                        raise Undrawable

    def is_far(self, transition: Transition) -> bool:
        """Whether a jump is of no fixed size and to no fixed level, as n -> n + k is."""
        n = self.level.symbol
        form = affine(dict(transition.updates).get(n, n)) or {}
        return bool(transition.ranges) or (n in form and offset(written(form), n) is None)

    def value(self, level: Term) -> int:
        return self.scene.point((level,))[0]

    def state(self, level: Term, phase: State) -> State:
        return (*phase[: self.axis], level, *phase[self.axis :])

    def tests(self) -> Iterator[Term]:
        n = self.level.symbol
        yield self.space
        for x in self.subject.model.transitions:
            new = dict(x.updates).get(n, n)
            yield from (x.guard, x.rate, new, *(t.Eq(n, new),) * (n not in free(new)))

    def tests_after_jumps(self) -> Iterator[Term]:
        for x in self.near:
            steps = {v: new for v, new in x.updates if affine(new) is not None}
            yield Folder().term(self.space, steps)

    def solved(self, tests: Iterable[Term]) -> Iterator[Term]:
        """The levels at which the two sides of a comparison in `tests` are equal."""
        n, parameters = self.level.symbol, [p.head for p in self.subject.model.parameters]
        for test, phase in product(tests, self.phases):
            at = dict(zip(self.subject.variables, self.state(n, phase), strict=True))
            for difference in differences(Folder().term(test, at), n):
                form = affine(difference)
                if form is None and not kinds(difference).isdisjoint((t.Min, t.Max, t.If, t.Abs)):
                    raise Undrawable
                self.irregular |= form is None
                if form and n in form and form.keys() <= {n, ONE, *parameters}:
                    slope = form.pop(n)
                    if any(k % slope for x, k in form.items() if x is not ONE):
                        raise Undrawable
                    yield written({x: -k // slope for x, k in form.items()})

    def exists(self, level: Term) -> bool:
        return any(self.scene.contains(self.state(level, phase)) for phase in self.phases)

    def around(self, level: Term, radius: int) -> dict[int, Term]:
        near = (self.scene.tidy(t.plus(level, k)) for k in range(-radius, radius + 1))
        return {self.value(x): x for x in near if self.exists(x)}

    def columns(self, radius: int, typical: bool) -> list[Column]:
        shown: dict[int, Term] = {}
        for marks, reach in ((self.fringe, radius), (self.landmarks, 1)):
            for level in marks.values():
                shown |= self.around(level, reach)
        values = sorted(shown)
        gaps = [(a, b) for a, b in pairwise(values) if b - a > 4 + 2 * radius]
        for a, b in pairwise(values):
            if (a, b) not in gaps and offset(shown[b], shown[a]) is not None:
                shown |= {k: self.scene.tidy(t.plus(shown[a], k - a)) for k in range(a, b)}
        if not values or self.exists(t.plus(shown[values[-1]], 1)):
            last = values[-1] if values else 0
            gaps.append((last, last + 10 * max(LARGE)))
        elif self.exists(t.plus(shown[values[0]], -1)) and not gaps:
            gaps.append((values[0] - 10 * max(LARGE), values[0]))
        needed = self.far or self.irregular
        if typical and gaps and (needed or (len(gaps) == 1 and not self.subject.marks.states)):
            shown |= self.typical(*gaps[-1])
        columns: list[Column] = []
        for value in sorted(shown):
            hidden = value - 1 not in shown and self.exists(t.plus(shown[value], -1))
            columns += [None] * (hidden and columns[-1:] != [None]) + [shown[value]]
            columns += [None] * (value + 1 not in shown and self.exists(t.plus(shown[value], 1)))
        return columns

    def typical(self, low: int, high: int) -> dict[int, Term]:
        """The levels round a general one, and those that it reaches by far jumps."""
        n = self.level.symbol
        if high - low < 8:
            return {}
        self.scene.sample[n] = (low + high) // 2
        states = [x for p in self.phases if self.scene.contains(x := self.state(n, p))]
        reached = [x for state in states for x in self.scene.moves(state, self.far)]
        if not all(any(self.scene.moves(state, [x]) for state in states) for x in self.far):
            raise Undrawable  # A jump would not be drawn at all.
        return self.around(n, 1) | {self.value(x[self.axis]): x[self.axis] for x in reached}

    def sketch(self, columns: Sequence[Column]) -> Sketch:
        if len(columns) > _MOST_COLUMNS:
            raise Undrawable
        cells = {
            (i, phase): self.state(level, phase)
            for i, level in enumerate(columns)
            for phase in self.phases
            if level is not None and self.scene.contains(self.state(level, phase))
        }
        jumps = list(self.jumps(columns, cells))
        skips = any(abs(a[0] - b[0]) > 1 for a, b, _ in jumps)
        small = len(self.phases) == 1 and len(columns) <= _MOST_IN_RING and None not in columns
        if not jumps or not self.near or (self.far and self.level.symbol not in columns):
            raise Undrawable
        if small and skips:
            raise Undrawable  # A ring of states reads better.
        dots = [
            (i + step, phase)
            for (i, phase), step in product(cells, (1, -1))
            if 0 <= i + step < len(columns) and columns[i + step] is None
            if self.scene.contains(self.state(t.plus(columns[i], step), phase))
        ]
        places = list(dict.fromkeys([*cells, *dots, *(x for jump in jumps for x in jump[:2])]))
        points = {place: self.scene.point(state) for place, state in cells.items()}
        names = {x: self.subject.name(cells[x]) if x in cells else _DOTS for x in places}
        marks = self.subject.marks
        where = _positions(names, jumps)
        nodes = (
            Node(
                where[x], names[x], "state" if x in cells else "text", points.get(x) in marks.states
            )
            for x in places
        )
        edges = (
            Edge(
                places.index(a), places.index(b), tex, (points.get(a), points.get(b)) in marks.jumps
            )
            for a, b, tex in jumps
        )
        return Sketch(tuple(nodes), tuple(edges), self.caption(columns))

    def jumps(self, columns: Sequence[Column], cells: dict[Place, State]) -> Iterator[Jump]:
        """Every jump from a state that is shown, and every step to one from under the dots."""
        n, axis, scene = self.level.symbol, self.axis, self.scene
        places = {scene.point(state): place for place, state in cells.items()}
        values = {i: self.value(level) for i, level in enumerate(columns) if level is not None}

        def place(state: State) -> Place:
            point = scene.point(state)
            below = max((i for i, value in values.items() if value < point[axis]), default=-1)
            return places.get(point, (below + 1, state[:axis] + state[axis + 1 :]))

        steps = {1, -1}
        for (i, _), state in cells.items():
            for target, rate in scene.moves(state, None if columns[i] == n else self.near).items():
                step = offset(target[axis], state[axis])
                if (step is None or abs(step) > _LONGEST) and scene.point(target) not in places:
                    raise Undrawable  # The dots would hide how far it goes.
                steps.add(step if step and abs(step) <= _LONGEST else 1)
                yield place(state), place(target), self.subject.rate(rate)
        sources = (
            self.state(scene.tidy(t.plus(columns[i], -step)), phase)
            for i, step, phase in product(values, sorted(steps), self.phases)
        )
        for state in {scene.point(x): x for x in sources if scene.contains(x)}.values():
            if scene.point(state) not in places:
                for target, rate in scene.moves(state, self.near).items():
                    is_step = self.value(target[axis]) - self.value(state[axis]) in steps
                    if is_step and scene.point(target) in places:
                        yield place(state), place(target), self.subject.rate(rate)

    def caption(self, columns: Sequence[Column]) -> str:
        tex, n, text = self.subject.tex, self.level.symbol, self.subject.caption()
        shown = [x for x in self.landmarks.values() if x in columns]
        beyond = [x for x in self.landmarks.values() if all(offset(x, y) is None for y in shown)]
        order = sorted(shown + beyond, key=self.value)
        if len(order) > 2 - bool(beyond) and any(map(free, order)):
            text += f" Drawn for ${' < '.join(map(tex, order))}$."
        if self.far:
            text += f" Jumps of a general size are drawn from level ${tex(n)}$ only."
        return text


Place = tuple[int, State]  # a column and a phase
Jump = tuple[Place, Place, str]


def _positions(names: dict[Place, str], jumps: Sequence[Jump]) -> dict[Place, complex]:
    """A row for each phase, and columns as far apart as their names and rates need."""
    grid = _grid(list(names), jumps)
    least = 40 if len({row for _, row in grid.values()}) > 1 else 24
    pairs = {(p, q) for p, q, _ in jumps}
    half: dict[int, float] = {}
    for place, (column, _) in grid.items():
        node = Node(0, names[place], "text" if names[place] == _DOTS else "state")
        half[column] = max(half.get(column, 0), node.box.size.real / 2)
    x = {min(half): 0.0}
    for a, b in pairwise(sorted(half)):
        # The label of a bent arrow may reach over the states at its ends.
        needs = (
            wide + 9 + half[a] + half[b] - 2 * min(half[a], half[b]) * ((q, p) in pairs)
            for p, q, tex in jumps
            if {grid[p][0], grid[q][0]} == {a, b} and (wide := width(tex, False)) <= WIDEST_LABEL
        )
        x[b] = x[a] + max([half[a] + half[b] + least, *needs])
    return {place: complex(x[column], _ROW_HEIGHT * row) for place, (column, row) in grid.items()}


def _grid(places: Sequence[Place], jumps: Sequence[Jump]) -> dict[Place, tuple[int, float]]:
    """Phases that occur only at the first level go before it, by their distance from the rest."""
    rows = list(dict.fromkeys(phase for column, phase in places if column > 0))
    if not 0 < len(rows) <= _MOST_ROWS:
        raise Undrawable
    rows.sort(key=lambda phase: [x.p for x in phase])
    grid = {x: (x[0], rows.index(x[1]) - (len(rows) - 1) / 2) for x in places if x[1] in rows}
    for column in count(-1, -1):
        if not (rest := [x for x in places if x not in grid]):
            break
        linked = {x for a, b, _ in jumps if a in grid or b in grid for x in (a, b)}
        layer = [x for x in rest if x in linked] or rest
        grid |= {x: (column, k - (len(layer) - 1) / 2) for k, x in enumerate(layer)}
    return grid
