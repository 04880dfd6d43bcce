"""Read a transition, whose updates have several short forms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.model import Transition
from symq.model.totals import total
from symq.readers.expressions import Expressions
from symq.readers.grammar import Syntax


def read_transition(
    read: Expressions,
    head: Syntax,
    updates: Syntax,
    rate: Syntax,
    guard: Syntax | None,
    clause: Syntax,
) -> Transition:
    ranges, read = read.ranges(clause)
    label, indices = read.label(head)
    changes: list[tuple[Symbol, Term]] = []
    components: dict[Symbol, list[tuple[t.At, Term]]] = {}
    guards = []
    for left, right in _pairs(read, updates):
        target = _target(read, left)
        if isinstance(target, t.Eq):
            guards.append(target)
            target = target.left
        value = replace(read, subject=target)(right)
        if isinstance(target, t.At):
            components.setdefault(target.array, []).append((target, value))
        else:
            changes.append((target, value))
    for array, parts in components.items():
        if array in read.scope.sequences:
            places, items = zip(*((x.indices, value) for x, value in parts), strict=True)
            changes.append((array, t.Put(array, t.Vector(*places), t.Vector(*items))))
        else:
            changes.append((array, _changed(read, updates, array, parts)))
    condition = t.all_of(*guards, read(guard) if guard else t.TRUE)
    return Transition(
        label, tuple(changes), read(rate), condition, indices, ranges, place=read.statement
    )


def _pairs(read: Expressions, updates: Syntax) -> Iterator[tuple[Syntax, Syntax]]:
    """`(m, n) -> (m - 1, n + 1)` is two updates."""
    for left, right in (update.children for update in updates.children):
        targets = left.children if left.data == "heads" else [left]
        grouped = len(targets) > 1 and right.data == "group"
        values = right.children[0].children if grouped else [right]
        if len(targets) != len(values):
            problem = "the two sides of `->` have different lengths"
            raise read.error(right, problem, "(m, n) -> (m - 1, n + 1)")
        yield from zip(targets, values, strict=True)


def _target(read: Expressions, head: Syntax) -> Term:
    """A variable or one of its components. For `up -> down`, the condition s = up."""
    name, indices = read.plain(head)
    if name in read.scope.values and not indices:
        (variable, value), *others = read.scope.values[name].items()
        if others:
            problem = f"`{name}` is a value of several state variables"
            raise read.error(name, problem, f"{variable} -> ... when {variable} = {name}")
        return read.note(t.Eq(variable, value), head)
    return read.note(read.reference(name, read.each(indices), ()), head)


def _changed(
    read: Expressions, tree: Syntax, array: Symbol, parts: Sequence[tuple[t.At, Term]]
) -> Term:
    """`n[i] -> n[i] + 1` is `n -> n + e[i]`."""
    are_distinct = all(_differ(a, b) for (a, _), (b, _) in combinations(parts, 2))
    steps = []
    for component, value in parts:
        terms = list(t.operands(t.Add, value))
        if component in terms:
            terms.remove(component)
        elif are_distinct:
            terms.append(t.neg(component))
        else:
            problem = "these updates could give one component two values"
            raise read.error(tree, problem, f"{array} -> {array} - {array}[i] * e[i] + e[j]")
        steps.append(t.Step(t.add(*terms), component.indices))
    return t.Shift(array, t.Vector(*steps))


def _differ(a: t.At, b: t.At) -> bool:
    """Whether some index is a fixed distance from its counterpart, as i is from i + 1."""
    return any(total(i, t.neg(j)) for i, j in zip(a.indices.args, b.indices.args, strict=False))
