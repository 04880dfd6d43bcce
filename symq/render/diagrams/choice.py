"""Choosing a model's picture by its structure."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from symq.kernel import clock
from symq.kernel import terms as t
from symq.model.folding import closed
from symq.model.model import Model, Transition
from symq.model.specialise import specialise
from symq.model.states import recognise
from symq.model.unroll import unroll
from symq.render.notation import Notation
from symq.theory.statements import Counterexample

from .graphs import finite, loop
from .lattice import lattice
from .layout import Sketch, arrange
from .levels import levels
from .network import classes, network, routing, series
from .ordered import ordered
from .picture import Picture
from .scene import Marks, Subject, Undrawable

Kind = Callable[[Subject], Iterator[Sketch]]

_MOST_TRANSITIONS, _STEPS = 100, 45_000


def diagram(
    model: Model,
    reversed: Sequence[Transition] = (),
    counterexample: Counterexample | None = None,
    symbols: Mapping[str, str] | None = None,
) -> Picture | None:
    """A picture of the model's transitions, or None if no true and legible one is found.

    With `reversed` transitions, the reversed process is drawn beside it, or nothing is. With a
    `counterexample`, the picture is at its integer parameters and marks its states.
    """
    try:
        with clock.allowance(_STEPS):
            notation = Notation(model, symbols)
            bare = replace(model, reversed=tuple(reversed), guess=None, balances=(), outputs=())
            if counterexample:
                return _refutation(replace(bare, reversed=()), notation, counterexample)
            return _overview(bare, notation)
    except Exception:  # A proof is never lost for want of its picture.
        logging.getLogger(__name__).debug("no diagram", exc_info=True)
    return None


def _overview(model: Model, notation: Notation) -> Picture | None:
    """Every queue by itself if there are few, else as the model's ranges have them."""
    if model.multiclass:
        return _drawn((classes,), [Subject(model, notation)])
    ordinary = not any(v.sequence for v in model.variables)
    for form in dict.fromkeys((unroll(model) if ordinary and _is_small(model) else model, model)):
        directions = [form, replace(form, transitions=form.reversed)][: 1 + bool(model.reversed)]
        if picture := _first(_kinds(form), [Subject(x, notation) for x in directions]):
            return picture
    return None


def _is_small(model: Model) -> bool:
    def length(limits: t.Range) -> int:
        return k + 1 if isinstance(k := closed(t.sub(limits.hi, limits.lo)), int) else 1

    return sum(math.prod(map(length, x.ranges)) for x in model.transitions) <= _MOST_TRANSITIONS


def _kinds(model: Model) -> Sequence[Kind]:
    """The kinds of picture to try, best first."""
    if any(v.sequence for v in model.variables):
        return (ordered,)
    if any(v.ranges for v in model.variables):
        return network, series
    routed = any(len(x.updates) > 1 for x in model.transitions)
    if model.network or (routed and all(v.hi is t.INFINITY for v in model.variables)):
        return routing, network, levels, lattice
    return levels, lattice, network, finite


def _first(kinds: Sequence[Kind], subjects: Sequence[Subject]) -> Picture | None:
    if not all(0 < len(x.model.transitions) <= _MOST_TRANSITIONS for x in subjects):
        return None
    return _drawn(kinds, subjects)


def _drawn(kinds: Sequence[Kind], subjects: Sequence[Subject]) -> Picture | None:
    for kind in kinds:
        with suppress(Undrawable):
            if picture := arrange(list(zip(*map(kind, subjects), strict=False))):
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
    if not states or not _is_small(model := specialise(model, sizes)):
        return None
    model = unroll(model)
    if any(v.sequence or v.ranges for v in model.variables):
        return None
    points = tuple(dict.fromkeys(recognise(model, state, {}) for state in states))
    steps = {(a, b) for a, b in zip(points, points[1:] + points[:1], strict=True) if a != b}
    marks = Marks(points, frozenset(steps | {(b, a) for a, b in steps}))
    picture = _first((levels, lattice, finite, loop), [Subject(model, notation, marks)])
    if picture is None:
        return None
    what = "round the loop" if example.loop else "between the states" if steps else "at the state"
    values = ", ".join(f"${notation.tex(t.Eq(*x), inline=True)}$" for x in sizes.items())
    note = f" Here {values}." * bool(values) + f" The claim fails {what} in red."
    return replace(picture, caption=picture.caption + note)
