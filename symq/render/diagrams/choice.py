"""Choosing a model's picture by its structure."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import INFINITY
from symq.model.exact import Undecided
from symq.model.model import Model, Transition
from symq.model.specialise import specialise, unroll
from symq.prover.results import Counterexample, State
from symq.render.notation import Notation

from .graphs import finite, loop
from .lattice import lattice
from .layout import Sketch, arrange
from .levels import levels
from .network import network
from .ordered import ordered
from .picture import Picture
from .scene import Marks, Point, Subject, Undrawable

Kind = Callable[[Subject], Iterator[Sketch]]

_TITLES = (r"\text{forward}", r"\text{reversed}")
_MOST_TRANSITIONS = 200


def diagram(
    model: Model,
    reversed: Sequence[Transition] = (),
    counterexample: Counterexample | None = None,
) -> Picture | None:
    """A picture of the model's transitions, or None if no true and legible one is found.

    With `reversed` transitions, the reversed process is drawn beside it. With a
    `counterexample`, the picture is at its integer parameters and marks its states.
    """
    notation = Notation(model)
    model = replace(model, reversed=tuple(reversed), guess=None, balances=(), outputs=())
    if counterexample:
        return _refutation(model, notation, counterexample)
    model = unroll(model)
    subjects = [Subject(model, notation)]
    if reversed:
        subjects.append(Subject(replace(model, transitions=model.reversed), notation))
    return _first(_kinds(model), subjects)


def _kinds(model: Model) -> Sequence[Kind]:
    """The kinds of picture to try, best first."""
    if any(v.sequence for v in model.variables):
        return (ordered,)
    if any(v.ranges for v in model.variables):
        return (network,)
    routed = any(len(x.updates) > 1 for x in model.transitions)
    if routed and all(v.hi is INFINITY for v in model.variables):
        return network, lattice
    return levels, lattice, network, finite


def _first(kinds: Sequence[Kind], subjects: Sequence[Subject]) -> Picture | None:
    if not all(0 < len(x.model.transitions) <= _MOST_TRANSITIONS for x in subjects):
        return None
    for kind in kinds:
        with suppress(Undrawable, Undecided):
            for sketches in zip(*map(kind, subjects), strict=False):
                if picture := arrange(sketches, _TITLES if len(sketches) > 1 else ()):
                    return picture
    return None


def _refutation(model: Model, notation: Notation, example: Counterexample) -> Picture | None:
    given = example.parameters
    sizes = {
        p.head: given[p.name.name]
        for p in model.parameters
        if p.name.is_integer and p.name.name in given
    }
    states = example.loop or tuple(x for x in (example.state, example.target) if x is not None)
    if not states or any(v.sequence for v in model.variables):
        return None
    try:
        model = unroll(specialise(model, sizes))
        points = tuple(dict.fromkeys(_point(model, state) for state in states))
    except (ModelError, Undrawable):
        return None
    steps = {(a, b) for a, b in zip(points, points[1:] + points[:1], strict=True) if a != b}
    marks = Marks(points, frozenset(steps | {(b, a) for a, b in steps}))
    picture = _first((levels, lattice, finite, loop), [Subject(model, notation, marks)])
    if picture is None:
        return None
    what = "loop" if example.loop else "pair of states" if steps else "state"
    values = ", ".join(
        f"${notation.tex(t.Eq(x, value), inline=True)}$" for x, value in sizes.items()
    )
    note = f" The claim fails at the {what} in red" + (f", where {values}." if values else ".")
    return replace(picture, caption=picture.caption + note)


def _point(model: Model, state: State) -> Point:
    """A counterexample's state as the values of the unrolled variables."""
    values = [item for value in state.values() for item in _flattened(value)]
    order = list(state)
    variables = sorted(model.variables, key=lambda v: order.index(v.symbol.name.split("[")[0]))
    if len(values) != len(variables):
        raise Undrawable
    numbers = {
        v: v.names.index(str(x)) + 1 if v.names else int(str(x))
        for v, x in zip(variables, values, strict=True)
    }
    return tuple(numbers[v] for v in model.variables)


def _flattened(value: object) -> list[object]:
    if isinstance(value, list | tuple):
        return [item for part in value for item in _flattened(part)]
    return [value]
