"""An ordered queue: its positions in a row, with arrows where jobs join, change and leave."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import ONE, Term
from symq.model.folding import Folder
from symq.model.model import Transition, Variable

from .layout import Edge, Sketch
from .network import without_nonempty
from .picture import Node
from .scene import Subject, Undrawable, is_zero, offset

_REACH = 40.0


def ordered(subject: Subject) -> Iterator[Sketch]:
    model = subject.model
    variable, *others = model.variables
    if others:
        raise Undrawable
    x = variable.symbol
    events = [_event(event, variable) for event in model.transitions if not is_zero(event.rate)]
    names = (d.head for d in model.definitions if d.body == t.Len(x))
    last = t.Named(next(names, t.Len(x)), t.Len(x))
    inner = [change.position for change, _ in events if _end(change, last) is None]
    if len(set(inner)) > 1 or not all(position.is_Symbol for position in inner):
        raise Undrawable  # Only one general position can stand between the dots.
    positions = [ONE, None, *([inner[0], None] if inner else []), last]
    cells = _cells(subject, x, positions)
    nodes, edges, used = [*cells], [], Counter[tuple[complex, complex]]()
    ends = [_end(change, last) for change, _ in events]
    for (change, rate), end in zip(events, ends, strict=True):
        site = _site(change, cells[2 if end is None else end], end, alone=ends.count(end) == 1)
        item = "" if isinstance(change, t.Remove) else subject.tex(change.item)
        start, way = site
        tex = subject.rate(rate)
        reach = max(_REACH, abs(way.real) * (Node(0, tex).box.size.real + 16)) + 12 * bool(item)
        if used[site]:  # A second arrow at one place fans out.
            way *= 1 + 1.6j * (-1) ** used[site]
        used[site] += 1
        nodes += [Node(start), Node(start + reach * way, item, "state" if item else "text")]
        pair = (len(nodes) - 2, len(nodes) - 1)
        source, target = pair[::-1] if isinstance(change, t.Insert) else pair
        edges.append(Edge(source, target, tex, dashed=isinstance(change, t.Replace)))
    caption = f"The queue, with position 1 on the left, and the {subject.rates} at which jobs join"
    caption += " and leave. A circle holds the class of the job that joins."
    if any(edge.dashed for edge in edges):
        caption += " A dashed arrow gives a job a new class, in the same position."
    if model.constraints:
        caption += " No move leads out of the state space."
    yield Sketch(tuple(nodes), tuple(edges), caption, elastic=False)


def _event(event: Transition, variable: Variable) -> tuple[Term, Term]:
    """What happens to the queue, and its rate with every condition that the picture hides."""
    x, change = variable.symbol, event.updates[0][1] if event.updates else ONE
    if not isinstance(change, t.Insert | t.Remove | t.Replace) or change.array != x:
        raise Undrawable
    inserts = isinstance(change, t.Insert)
    guard = event.guard if inserts else without_nonempty(event.guard, t.Len(x))
    conditions, rate = [*t.operands(t.And, guard)], event.rate
    for index, lo, hi in event.ranges:
        every_class = (lo, hi) == (variable.lo, variable.hi)
        every_position = lo is ONE and offset(hi, t.Len(x)) == inserts
        if index in free(change):
            if not (every_position if index == change.position else every_class):
                conditions.append(t.between(lo, index, hi))
            continue
        # An index that only names the class of the job, as in x[1] = k.
        job = t.At(x, t.Vector(change.position))
        naming = {t.Eq(job, index), t.Eq(index, job)}
        if not every_class or naming.isdisjoint(conditions):
            raise Undrawable
        conditions = [Folder().term(c, {index: job}) for c in conditions if c not in naming]
        rate = Folder().term(rate, {index: job})
    return change, t.when(t.all_of(*conditions), rate)


def _end(change: Term, last: Term) -> int | None:
    """0 for a change at the front, -1 for one at the back."""
    if offset(change.position, ONE) == 0:
        return 0
    return -1 if offset(change.position, last) == isinstance(change, t.Insert) else None


def _cells(subject: Subject, x: Term, positions: Sequence[Term | None]) -> list[Node]:
    cells, edge = [], 0.0
    for position in positions:
        job = (
            r"\quad \cdots \quad" if position is None else subject.tex(t.At(x, t.Vector(position)))
        )
        size = Node(0, job, "box").box.size.real
        cells.append(Node(edge + size / 2, job, "box"))
        edge += size
    return cells


def _site(change: Term, cell: Node, end: int | None, alone: bool) -> tuple[complex, complex]:
    """Where on the row an arrow touches, and the direction away from it."""
    half = cell.box.size / 2
    if end is not None and not isinstance(change, t.Replace):
        way = 1 if end else -1
        if alone or isinstance(change, t.Insert if end else t.Remove):
            return cell.at + way * half.real, way
    if isinstance(change, t.Insert):
        return cell.at - half.conjugate(), 1j  # the gap before the cell
    return cell.at - 1j * half.imag, -1j
