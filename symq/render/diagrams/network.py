"""Networks: a box for each queue, and an arrow for each way that a customer can move."""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations, product

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import FALSE, INFINITY, ONE, ZERO, Term
from symq.model.model import Transition, Variable

from .graphs import MOST_NODES, placements
from .layout import Edge, Sketch
from .picture import Node
from .scene import LARGE, Scene, Subject, Undrawable, is_zero, offset, samples, total

_STUB = 58.0  # the length of an arrow from or to the outside


@dataclass(frozen=True)
class _Flow:
    """A customer leaves `source` and joins `target`, or if `cancels`, takes one away from it.

    Queues are given by their lengths, and None is the outside.
    """

    source: Term | None
    target: Term | None
    rate: Term
    cancels: bool = False


def network(subject: Subject) -> Iterator[Sketch]:
    variables = subject.model.variables
    if any(v.names or v.sequence or v.lo is not ZERO for v in variables):
        raise Undrawable
    if not any(v.ranges for v in variables):
        if not 1 < len(variables) <= MOST_NODES:
            raise Undrawable
        flows = [x for event in subject.model.transitions for x in _among_scalars(subject, event)]
        yield from _sketches(subject, subject.variables, flows, "The queues")
    elif len(variables) > 1:
        raise Undrawable
    elif all(_is_generic(x, variables[0]) for x in subject.model.transitions):
        yield from _schematic(subject, variables[0])
    else:
        yield from _series(subject, variables[0])


def without_nonempty(guard: Term, length: Term | None) -> Term:
    """A guard without the part that goes without saying: that there is someone to leave."""
    return t.all_of(*(x for x in t.operands(t.And, guard) if _nonempty(x) != (length,)))


def _nonempty(condition: Term) -> tuple[Term, ...]:
    """The quantity that `condition` says is positive, if that is all it says."""
    for kind, bound in ((t.Gt, ZERO), (t.Ge, ONE), (t.Ne, ZERO)):
        if isinstance(condition, kind) and condition.right is bound:
            left = condition.left
            return (left.body if isinstance(left, t.Named) else left,)
    return ()


def _flow(changes: Sequence[tuple[Term, int | None]], rate: Term, guard: Term) -> Iterator[_Flow]:
    match sorted(changes, key=lambda change: change[1] or 0):
        case [(target, 1)]:
            flow = _Flow(None, target, rate)
        case [(source, -1)]:
            flow = _Flow(source, None, rate)
        case [(source, -1), (target, 1 | -1 as change)]:
            flow = _Flow(source, target, rate, cancels=change < 0)
        case _:
            raise Undrawable
    guard = without_nonempty(guard, flow.source)
    guard = without_nonempty(guard, flow.target) if flow.cancels else guard
    if guard is not FALSE and not is_zero(rate):
        yield replace(flow, rate=t.when(guard, rate))


def _among_scalars(subject: Subject, event: Transition) -> Iterator[_Flow]:
    changes = [(x, step) for x, new in event.updates if (step := offset(new, x)) != 0]
    if event.ranges:
        raise Undrawable
    if not changes:
        # Feedback changes nothing, so only its guard or its label tells where it happens.
        busy = [x for part in t.operands(t.And, event.guard) for x in _nonempty(part)]
        queues = [x for x in subject.variables if x in busy or x.name == event.label]
        if len(queues) != 1:
            return
        changes = [(queues[0], -1), (queues[0], 1)]
    yield from _flow(changes, event.rate, event.guard)


def _steps(event: Transition, vector: Variable) -> tuple[t.Step, ...]:
    match event.updates:
        case [(_, t.Shift(array, steps))] if array == vector.symbol:
            return tuple(steps.args)
    raise Undrawable


def _instance(
    scene: Scene, event: Transition, vector: Variable, at: Mapping[Symbol, Term], guard: Term
) -> Iterator[_Flow]:
    """The flow of a transition at some of its indices, summed over the others."""
    steps = [scene.term(step, at) for step in _steps(event, vector)]
    changes = [(t.At(vector.symbol, x.indices), offset(x.amount, ZERO)) for x in steps]
    rest = [r for r in event.ranges if r.index not in at]
    rate = t.over(t.Sum, t.when(guard, event.rate), rest) if rest else event.rate
    yield from _flow(changes, scene.term(rate, at), t.TRUE if rest else scene.term(guard, at))


def _is_generic(event: Transition, vector: Variable) -> bool:
    """Whether a transition has one formula for all the queues."""
    limits = {r.index: (r.lo, r.hi) for r in event.ranges}
    return all(
        limits.get(index) == (r.lo, r.hi)
        for step in _steps(event, vector)
        for index, r in zip(step.indices.args, vector.ranges, strict=True)
    )


def _schematic(subject: Subject, vector: Variable) -> Iterator[Sketch]:
    """Two queues i and j, which stand for any two."""
    events, scene = subject.model.transitions, Scene(subject.model, {})
    patterns = {x: list(dict.fromkeys(s.indices for s in _steps(x, vector))) for x in events}
    places = max(patterns.values(), key=len)
    distinct = {t.Ne(*pair) for pair in permutations(x.args[0] for x in places[:2]) if pair[1:]}
    flows: list[_Flow] = []
    for event in events:
        for images in permutations(places, len(patterns[event])):
            pairs = [
                pair
                for pattern, image in zip(patterns[event], images, strict=True)
                for pair in zip(pattern.args, image.args, strict=True)
            ]
            at = dict(pairs)
            summed = {r.index for r in event.ranges} - at.keys()
            if len(set(pairs)) > len(at) or not summed.isdisjoint(at.values()):
                raise Undrawable
            parts = t.operands(t.And, event.guard)
            guard = t.all_of(*(x for x in parts if scene.term(x, at) not in distinct))
            flows += _instance(scene, event, vector, at, guard)
    queues = [t.At(vector.symbol, place) for place in places]
    which = "Any two different queues" if len(places) > 1 else "Any one of the queues"
    yield from _sketches(subject, queues, flows, which)


def _series(subject: Subject, vector: Variable) -> Iterator[Sketch]:
    """The first two queues and the last, with dots for those between."""
    model, (_, lo, hi) = subject.model, vector.ranges[0]
    sample = next(samples(model, LARGE, free(lo) | free(hi)), None)
    if (
        sample is None
        or len(vector.ranges) > 1
        or any(len(x.ranges) > 1 for x in model.transitions)
    ):
        raise Undrawable
    scene = Scene(model, sample)
    near = [scene.tidy(t.plus(end, k)) for end in (lo, hi) for k in range(-3, 4)]
    shown = [t.At(vector.symbol, t.Vector(scene.tidy(x))) for x in (lo, t.plus(lo, 1), hi)]
    beside = [t.At(vector.symbol, t.Vector(scene.tidy(x))) for x in (t.plus(lo, 2), t.plus(hi, -1))]
    flows, dots = [], Symbol("dots")
    for event in model.transitions:
        for values in product(near, repeat=len(event.ranges)):
            at = {r.index: x for r, x in zip(event.ranges, values, strict=True)}
            if not scene.holds(t.within(event.ranges), at):
                continue
            for flow in _instance(scene, event, vector, at, event.guard):
                ends = [x for x in (flow.source, flow.target) if x is not None]
                if not all(scene.holds(t.between(lo, x.indices.args[0], hi), {}) for x in ends):
                    continue
                if all(x in shown for x in ends):
                    flows.append(flow)
                elif any(x in shown for x in ends) and any(x in beside for x in ends):
                    if not _adjacent(*ends):
                        raise Undrawable
                    source, target = (x if x in shown else dots for x in ends)
                    flows.append(replace(flow, source=source, target=target))
    queues = [*shown[:2], dots, shown[2]]
    yield from _sketches(subject, queues, flows, "The first queues and the last", dots)


def _adjacent(a: t.At, b: t.At) -> bool:
    return offset(a.indices.args[0], b.indices.args[0]) in (1, -1)


def _sketches(
    subject: Subject,
    queues: Sequence[Term],
    flows: Sequence[_Flow],
    which: str,
    dots: Term | None = None,
) -> Iterator[Sketch]:
    merged: dict[tuple[int | None, int | None, bool], list[Term]] = {}
    for flow in flows:
        source, target = (
            None if x is None else queues.index(x) for x in (flow.source, flow.target)
        )
        merged.setdefault((source, target, flow.cancels), []).append(flow.rate)
    inner = {(a, b) for a, b, _ in merged if a is not None and b is not None}
    if dots is not None:
        inner |= {(1, 2), (2, 3)}
    for where in placements(len(queues), inner):
        nodes = [
            Node(at, r"\cdots") if x == dots else Node(at, subject.tex(x), "box")
            for at, x in zip(where, queues, strict=True)
        ]
        edges = []
        for (source, target, cancels), rates in merged.items():
            if source is None or target is None:
                queue = (target if source is None else source) or 0
                both = (None, queue, False) in merged and (queue, None, False) in merged
                nodes.append(Node(_outside(where, queue, source is None, both)))
            ends = [len(nodes) - 1 if x is None else x for x in (source, target)]
            edges.append(Edge(ends[0], ends[1], subject.tex(total(rates)), dashed=cancels))
        yield Sketch(tuple(nodes), tuple(edges), _caption(subject, which, flows))


def _outside(where: Sequence[complex], queue: int, arriving: bool, both: bool) -> complex:
    """The far end of an arrow between a queue and the outside."""
    at, middle = where[queue], sum(where) / len(where)
    if any(x.imag for x in where):
        way = cmath.rect(1, cmath.phase(at - middle) + both * (0.6 if arriving else -0.6))
    elif len(where) == 1:
        way = -1 if arriving else 1
    elif not both and at.real in (min(x.real for x in where), max(x.real for x in where)):
        way = 1 if at.real > middle.real else -1
    else:
        way = 0.85j if arriving else -0.85j
    return at + _STUB * way


def _caption(subject: Subject, which: str, flows: Sequence[_Flow]) -> str:
    model = subject.model
    text = f"{which}, with the rates at which customers move. Nobody leaves an empty queue."
    if model.constraints or any(v.hi is not INFINITY for v in model.variables):
        text = text[:-1] + ", and no move leads out of the state space."
    if any(flow.cancels for flow in flows):
        text += " A dashed arrow removes a customer from both of its ends."
    return text
