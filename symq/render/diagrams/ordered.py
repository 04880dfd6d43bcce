"""An ordered queue: its positions in a row, with arrows where jobs join, change and leave."""

from __future__ import annotations

from collections.abc import Iterator

from symq.kernel import terms as t
from symq.kernel.terms import ONE, Term

from .layout import Edge, Sketch
from .network import without_nonempty
from .picture import Node
from .scene import Subject, Undrawable, is_zero, offset

_REACH = 44.0


def ordered(subject: Subject) -> Iterator[Sketch]:
    variable, *others = subject.model.variables
    if others or not variable.sequence:
        raise Undrawable
    x, events = variable.symbol, []
    for event in subject.model.transitions:
        match event.updates:
            case [(_, t.Insert(array) | t.Remove(array) | t.Replace(array) as change)] if (
                array == x
            ):
                inserts = isinstance(change, t.Insert)
                guard = event.guard if inserts else without_nonempty(event.guard, t.Len(x))
                events += [(change, t.when(guard, event.rate))] * (not is_zero(event.rate))
            case _:
                raise Undrawable
    names = (d.head for d in subject.model.definitions if d.body == t.Len(x))
    last = t.Named(next(names, t.Len(x)), t.Len(x))
    inner = [change.position for change, _ in events if _end(change, last) is None]
    positions: list[Term | None] = [ONE, None]
    for position in dict.fromkeys(inner):
        positions += [position, None]
    positions.append(last)
    cells = _cells(subject, x, positions)
    nodes, edges, used = [*cells], [], dict[complex, int]()
    for change, rate in events:
        end = _end(change, last)
        k = positions.index(change.position) if end is None else end % len(cells)
        start, way = _site(change, cells[k], end)
        used[start + way] = turn = used.get(start + way, -1) + 1
        way *= (1, 1 + 1.2j, 1 - 1.2j, 1 + 3j, 1 - 3j)[turn % 5] * _REACH
        item = "" if isinstance(change, t.Remove) else subject.tex(change.item)
        far = start + way * (1.5 if way.imag == 0 else 1)
        nodes += [Node(start), Node(far, item, "state" if item else "text")]
        pair = (len(nodes) - 2, len(nodes) - 1)
        source, target = reversed(pair) if isinstance(change, t.Insert) else pair
        edges.append(Edge(source, target, subject.tex(rate), dashed=isinstance(change, t.Replace)))
    caption = "The queue, with its front on the left, and the rates at which jobs join and leave."
    caption += " A circle holds the class of the new job."
    if any(edge.dashed for edge in edges):
        caption += " A dashed arrow changes the class of a job, which keeps its place."
    yield Sketch(tuple(nodes), tuple(edges), caption, elastic=False)


def _end(change: Term, last: Term) -> int | None:
    """0 for a change at the front, -1 for one at the back."""
    if offset(change.position, ONE) == 0:
        return 0
    return -1 if offset(change.position, last) == isinstance(change, t.Insert) else None


def _cells(subject: Subject, x: Term, positions: list[Term | None]) -> list[Node]:
    cells, edge = [], 0.0
    for position in positions:
        tex = (
            r"\quad \cdots \quad" if position is None else subject.tex(t.At(x, t.Vector(position)))
        )
        size = Node(0, tex, "box").box.size.real
        cells.append(Node(edge + size / 2, tex, "box"))
        edge += size
    return cells


def _site(change: Term, cell: Node, end: int | None) -> tuple[complex, complex]:
    """Where on the row an arrow touches, and the direction away from it."""
    half = cell.box.size / 2
    if isinstance(change, t.Insert):
        if end == -1:
            return cell.at + half.real, 1
        return cell.at - half.conjugate(), 1j  # the gap before the cell
    if isinstance(change, t.Remove) and end == 0:
        return cell.at - half.real, -1
    return cell.at - 1j * half.imag, -1j
