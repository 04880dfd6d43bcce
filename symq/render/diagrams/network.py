"""Networks: a box for each queue, and an arrow for each way that a customer can move."""

from __future__ import annotations

import cmath
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, permutations, product

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, subterms
from symq.kernel.terms import FALSE, INFINITY, ONE, ZERO, Term
from symq.model.classes import Chain, Stop, chains, kinds
from symq.model.model import Network, Station, Transition
from symq.model.network import check_network
from symq.render.escape import escape

from .graphs import MOST_NODES, placements
from .layout import Edge, Sketch
from .picture import Node
from .scene import LARGE, Scene, Subject, Undrawable, differences, is_zero, offset, samples, total

_STUB = 58.0  # the length of an arrow from or to the outside
_SHORT = {"fifo": "FIFO", "lifo": "LIFO", "ps": "PS", "infinite": "IS"}
_MEANINGS = {"ps": "PS is processor sharing", "infinite": "IS has a server for everyone"}


@dataclass(frozen=True)
class _Flow:
    """A customer leaves `source` and joins `target`, or if `cancels`, takes one away from it.

    Queues are given by their lengths, and None is the outside.
    """

    source: Term | None
    target: Term | None
    rate: Term
    cancels: bool = False
    # What is written on its arrow, if that is not the rate.
    label: str = ""


def network(subject: Subject) -> Iterator[Sketch]:
    """Each queue that has a name, and of a vector two queues i and j, which stand for any two."""
    variables, events = subject.model.variables, subject.model.transitions
    vectors = [v for v in variables if v.ranges]
    limits = {tuple((r.lo, r.hi) for r in v.ranges) for v in vectors}
    if any(v.names or v.lo is not ZERO for v in variables) or len(limits) > 1:
        raise Undrawable
    scene = Scene(subject.model, {})
    patterns = {x: _pattern(x, next(iter(limits), ())) for x in events}
    places = max(patterns.values(), key=len)
    flows = [flow for x in events for flow in _generic(scene, x, patterns[x], places)]
    queues = [v.symbol for v in variables if not v.ranges]
    queues += [t.At(v.symbol, place) for v in vectors for place in places]
    if not 1 < len(queues) <= MOST_NODES:
        raise Undrawable
    is_joined = any(x.source is not None and x.target is not None for x in flows)
    if places and not is_joined and all(v.hi is ONE for v in variables):
        raise Undrawable  # Spins that flip are no queues.
    which = "Any two different queues" if places else "The queues"
    if places and len(variables) > 1:
        which = "The queues, for any $" + r" \ne ".join(map(subject.tex, places)) + "$"
    boxes = {x: subject.tex(x) for x in queues}
    yield from _sketches(subject, boxes, flows, _caption(subject, which, flows))


def routing(subject: Subject) -> Iterator[Sketch]:
    """A network as it was described: nodes with service rates, and routing probabilities."""
    plan, queue = subject.model.network, t.integer
    if plan is None or subject.model.reversed or not 1 < len(plan.nodes) <= MOST_NODES:
        raise Undrawable
    leaving = check_network(plan, subject.model.assumptions)
    flows = [_Flow(None, queue(x.node), x.rate) for x in plan.arrivals]
    flows += [_Flow(queue(x.source), queue(x.target), x.probability) for x in plan.routes]
    flows += [_Flow(queue(name), None, share) for name, share in leaving.items()]
    servers = {x: INFINITY if x.discipline == "infinite" else x.servers for x in plan.nodes}
    boxes = {
        queue(x.name): subject.notation.place(x.name)
        + (r"\text{: rate }" if count is ONE else r"\text{: }")
        + f"{subject.tex(count)} \\times " * (count is not ONE)
        + subject.tex(t.Mul(x.rate) if isinstance(x.rate, t.Add) and count is not ONE else x.rate)
        for x, count in servers.items()
    }
    caption = "Each box gives a node and its service rate"
    caption += r" (servers $\times$ the rate of one)" * ({*servers.values()} != {ONE})
    caption += ". Arrows from a node carry routing probabilities"
    caption += ", and those from outside carry arrival rates." if plan.arrivals else "."
    yield from _sketches(subject, boxes, [x for x in flows if not is_zero(x.rate)], caption)


def classes(subject: Subject) -> Iterator[Sketch]:
    """A network with classes: each node with its discipline, and who takes each route."""
    plan, queue = subject.model.multiclass, t.integer
    if plan is None or len(plan.nodes) > MOST_NODES or len(plan.nodes) + len(kinds(plan)) < 3:
        raise Undrawable
    found = chains(plan, subject.model.assumptions)
    flows = [
        _Flow(a and queue(a.node), b and queue(b.node), x, label=_who(subject, plan, a, b, x))
        for chain in found
        for a, b, x in _moves(chain)
    ]
    boxes = {
        queue(x.name): subject.notation.place(x.name) + _discipline(subject, x) for x in plan.nodes
    }
    caption = "Each box gives a node and its discipline"
    used = dict.fromkeys(x.discipline for x in plan.nodes if x.discipline in _MEANINGS)
    caption += f" ({'; '.join(_MEANINGS[x] for x in used)})." if used else "."
    if plan.classes or not plan.paths:
        caption += " Arrows from a node carry " + "a class and its " * bool(plan.classes)
        caption += "routing probability." if plan.classes else "routing probabilities."
    caption += " The legs of a fixed route are numbered in order." * bool(plan.paths)
    caption += " Arrows from outside carry arrival rates." * bool(plan.arrivals)
    yield from _sketches(subject, boxes, flows, caption)


def _moves(chain: Chain) -> Iterator[tuple[Stop | None, Stop | None, Term]]:
    yield from ((None, stop, rate) for stop, rate in chain.arrivals.items())
    for stop in chain.stops:
        yield from ((stop, target, chance) for target, chance in chain.moves[stop].items())
        if not is_zero(chain.leaving[stop]):
            yield stop, None, chain.leaving[stop]


def _who(subject: Subject, plan: Network, a: Stop | None, b: Stop | None, amount: Term) -> str:
    """The class that moves from `a` to `b`, with the class that it becomes, and how often."""
    names = dict.fromkeys(x.kind for x in (a, b) if x and x.kind)
    who = r" \to ".join(map(subject.notation.place, names))
    for path in (x for x in plan.paths if a and x.name == a.kind):
        legs = [k for k, node in enumerate(path.nodes, 1) if a and node == a.node]
        return who + rf"\,({legs[max(a.visit if a else 0, 1) - 1]})"
    return who + r"\text{: }" * bool(who) + subject.rate(amount)


def _discipline(subject: Subject, node: Station) -> str:
    name = _SHORT.get(node.discipline) or escape(node.discipline.replace("_", " "))
    servers = "" if node.servers is ONE else subject.tex(t.Mul(node.servers)) + r" \times "
    return rf"\text{{: }}{servers}\text{{{name}}}"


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


def _changes(event: Transition) -> list[tuple[Term, int | None]]:
    """The queues that an event changes, each with the amount."""
    changes: list[tuple[Term, int | None]] = []
    for symbol, new in event.updates:
        if isinstance(new, t.Shift) and new.array == symbol:
            changes += [(t.At(symbol, x.indices), offset(x.amount, ZERO)) for x in new.steps.args]
        elif (amount := offset(new, symbol)) != 0:
            changes.append((symbol, amount))
    return changes


def _feedback(scene: Scene, event: Transition) -> list[tuple[Term, int | None]]:
    """Feedback changes nothing, so only its guard or its label tells where it happens."""
    busy = [x for part in t.operands(t.And, event.guard) for x in _nonempty(part)]
    queues = [x for x in scene.variables if x in busy or x.name == event.label]
    return [(queues[0], -1), (queues[0], 1)] if len(queues) == 1 else []


def _instance(
    scene: Scene, event: Transition, at: Mapping[Symbol, Term], guard: Term
) -> Iterator[_Flow]:
    """The flow of a transition at some of its indices, summed over the others."""
    changes = [(scene.term(x, at), k) for x, k in _changes(event) or _feedback(scene, event)]
    rest = [r for r in event.ranges if r.index not in at]
    rate = t.over(t.Sum, t.when(guard, event.rate), rest) if rest else event.rate
    if changes:
        yield from _flow(changes, scene.term(rate, at), t.TRUE if rest else scene.term(guard, at))


def _pattern(event: Transition, limits: Sequence[tuple[Term, Term]]) -> list[Term]:
    """The indices of the queues that an event changes, if it has one formula for all queues."""
    ranges = {r.index: (r.lo, r.hi) for r in event.ranges}
    places = list(dict.fromkeys(x.indices for x, _ in _changes(event) if isinstance(x, t.At)))
    if len(places) > 2 or any([ranges.get(i) for i in x.args] != [*limits] for x in places):
        raise Undrawable
    return places


def _generic(
    scene: Scene, event: Transition, pattern: Sequence[Term], places: Sequence[Term]
) -> Iterator[_Flow]:
    """The flows of an event, with its `pattern` at each choice of the `places`."""
    differing = {(a, b) for x in places for y in places for a, b in _paired([x], [y]) if a != b}
    distinct = {t.Ne(*pair) for pair in differing} if len(differing) == 2 else set()
    for images in permutations(places, len(pattern)):
        at = dict(pairs := _paired(pattern, images))
        summed = {r.index for r in event.ranges} - at.keys()
        if len(set(pairs)) > len(at) or not summed.isdisjoint(at.values()):
            raise Undrawable
        parts = t.operands(t.And, event.guard)
        guard = t.all_of(*(x for x in parts if scene.term(x, at) not in distinct))
        yield from _instance(scene, event, at, guard)


def _paired(left: Sequence[Term], right: Sequence[Term]) -> list[tuple[Term, Term]]:
    return [x for a, b in zip(left, right, strict=True) for x in zip(a.args, b.args, strict=True)]


def series(subject: Subject) -> Iterator[Sketch]:
    """The first two queues and the last, with dots for those between."""
    model = subject.model
    vector, *others = model.variables
    if others or vector.names or vector.lo is not ZERO or len(vector.ranges) > 1:
        raise Undrawable
    _, lo, hi = vector.ranges[0]
    if (sample := next(samples(model, LARGE, free(lo) | free(hi)), None)) is None:
        raise Undrawable
    scene, dots = Scene(model, sample, undisclosed=sample), Symbol("dots")
    first, last = scene.point((lo, hi))
    if last - first < 4:
        raise Undrawable
    near = dict.fromkeys(scene.tidy(t.plus(end, k)) for end in (lo, hi) for k in range(-3, 4))
    shown = [t.At(vector.symbol, t.Vector(scene.tidy(x))) for x in (lo, t.plus(lo, 1), hi)]
    flows = []
    for event in model.transitions:
        _check_uniform(scene, event, lo, hi)
        for values in product(near, repeat=len(event.ranges)):
            at = {r.index: x for r, x in zip(event.ranges, values, strict=True)}
            if not scene.holds(t.within(event.ranges), at):
                continue
            for flow in _instance(scene, event, at, event.guard):
                ends = [x for x in (flow.source, flow.target) if x is not None]
                if not all(first <= scene.point(x.indices.args)[0] <= last for x in ends):
                    continue
                if all(x in shown for x in ends):
                    flows.append(flow)
                elif any(x in shown for x in ends):
                    if not _adjacent(*ends):
                        raise Undrawable
                    source, target = (x if x in shown else dots for x in ends)
                    flows.append(replace(flow, source=source, target=target))
                elif not event.ranges:
                    raise Undrawable
    boxes = {x: "" if x is dots else subject.tex(x) for x in (*shown[:2], dots, shown[2])}
    caption = _caption(subject, "The first queues and the last", flows)
    yield from _sketches(subject, boxes, flows, caption)


def _check_uniform(scene: Scene, event: Transition, lo: Term, hi: Term) -> None:
    """The dots must not hide a queue that follows another formula than its neighbours."""
    if len(event.ranges) > 1:
        raise Undrawable
    for j, _, _ in event.ranges:
        tests = t.Vector(t.within(event.ranges), event.guard, event.rate)
        inner = [{j: scene.tidy(x)} for x in (t.plus(lo, 1), t.plus(hi, -1))]
        periodic = (x for x in subterms(tests) if isinstance(x, t.Mod | t.Floor))
        if any(j in free(x) for x in periodic):
            raise Undrawable
        for difference in differences(tests, j):
            if free(difference).isdisjoint(scene.variables):
                first, last = scene.point(tuple(scene.term(difference, at) for at in inner))
                if first * last < 0:
                    raise Undrawable


def _adjacent(a: t.At, b: t.At) -> bool:
    return offset(a.indices.args[0], b.indices.args[0]) in (1, -1)


def _sketches(
    subject: Subject, boxes: Mapping[Term, str], flows: Sequence[_Flow], caption: str
) -> Iterator[Sketch]:
    """`boxes` has the writing for each queue. Dots take the place of one that has none."""
    queues = list(boxes)
    merged: dict[tuple[int | None, int | None, bool], list[_Flow]] = {}
    for flow in flows:
        source, target = (
            None if x is None else queues.index(x) for x in (flow.source, flow.target)
        )
        merged.setdefault((source, target, flow.cancels), []).append(flow)
    inner = {(a, b) for a, b, _ in merged if a is not None and b is not None}
    if "" in boxes.values():
        inner |= set(pairwise(range(len(queues))))
    widest = max(Node(0, tex, "box").box.size.real for tex in boxes.values())
    for places in placements(len(queues), inner):
        where = [at + at.real * max(0, widest - 40) / 92 for at in places]
        nodes = [
            Node(at, tex, "box") if tex else Node(at, r"\cdots")
            for at, tex in zip(where, boxes.values(), strict=True)
        ]
        edges = []
        for (source, target, cancels), along in merged.items():
            tex = r"\text{; }".join(x.label for x in along if x.label)
            tex = tex or subject.rate(total([x.rate for x in along]))
            if source is None or target is None:
                queue = (target if source is None else source) or 0
                both = (None, queue, False) in merged and (queue, None, False) in merged
                way = _outward(where, queue, source is None, both, (queue, queue) in inner)
                wide = nodes[queue].box.size.real / 2 + max(Node(0, tex).box.size.real + 16, 42)
                nodes.append(Node(where[queue] + way * max(_STUB, (wide - 8) * abs(way.real) + 8)))
            ends = [len(nodes) - 1 if x is None else x for x in (source, target)]
            edges.append(Edge(ends[0], ends[1], tex, dashed=cancels))
        yield Sketch(tuple(nodes), tuple(edges), caption)


def _outward(
    where: Sequence[complex], queue: int, arriving: bool, both: bool, loop: bool
) -> complex:
    """The direction of the outside from a queue, which may have `both` arrows, and a `loop`."""
    at, middle = where[queue], sum(where) / len(where)
    if any(x.imag for x in where):
        turn = 1.25 if loop else 0.6 * both
        return cmath.rect(1, cmath.phase(at - middle) + (turn if arriving else -turn))
    is_end = at.real in (min(x.real for x in where), max(x.real for x in where))
    if is_end and (not both or (loop and arriving)):
        return 1 if at.real > middle.real else -1
    return 0.85j if arriving else -0.85j


def _caption(subject: Subject, which: str, flows: Sequence[_Flow]) -> str:
    model = subject.model
    text = (
        f"{which}, with the {subject.rates} at which customers move. Nobody leaves an empty queue."
    )
    if model.constraints or any(v.hi is not INFINITY for v in model.variables):
        text = text[:-1] + ", and no move leads out of the state space."
    if any(flow.cancels for flow in flows):
        text += " A dashed arrow removes a customer from both of its ends."
    return text
