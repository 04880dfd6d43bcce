"""The names in a formula.

The kernel reads the body of a name, and a person reads its head. So a name is printed only if it
is defined to be that body, and is written out otherwise.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.kernel.terms import ZERO, Term
from symq.model.model import Model, Transition
from symq.model.spelling import text
from symq.theory.statements import Formula, Holds


def is_own(name: t.Named, model: Model) -> bool:
    """Whether `name` means in a formula what it means in `model`."""
    head, body = name.args
    if any(
        body == t.number(x.names.index(str(head)) + 1)
        for x in model.variables
        if x.names and str(head) in x.names
    ):
        return True
    for line in model.definitions:
        if isinstance(head, t.Ref) and isinstance(line.head, t.Ref) and line.head.name == head.name:
            slots = ([y for part in x.args[1:] for y in part.args] for x in (line.head, head))
            if unnamed(substitute(line.body, dict(zip(*slots, strict=False)))) == unnamed(body):
                return True
        elif str(line.head) == str(head) and unnamed(line.body) == unnamed(body):
            return True
    return isinstance(body, Symbol) and body.name == text(head).replace(" ", "")


def unnamed(term: Term, kept: Callable[[t.Named], bool] = lambda name: False) -> Term:
    """`term` with its names written out, but for those that are `kept`."""
    if not _has_name(term):
        return term
    if isinstance(term, t.Named):
        return term if kept(term) else unnamed(term.body, kept)
    parts = [unnamed(part, kept) for part in term.args]
    if tuple(parts) == term.args:
        return term
    if isinstance(term, t.Add | t.Mul) and ZERO not in parts:
        return t.add(*parts) if isinstance(term, t.Add) else t.mul(*parts)
    return type(term)(*parts)


@lru_cache(maxsize=1 << 16)
def _has_name(term: Term) -> bool:
    return isinstance(term, t.Named) or any(map(_has_name, term.args))


def with_true_names(found: Holds, model: Model) -> Holds:
    """A name may be the model's own, or the left side of one of the formulas."""
    defined = {(x.left, unnamed(x.right)) for x in found.formulas}

    def spelt(term: Term) -> Term:
        return unnamed(term, lambda x: (x.head, unnamed(x.body)) in defined or is_own(x, model))

    def jump(x: Transition) -> Transition:
        ranges = tuple(t.Range(*map(spelt, limits)) for limits in x.ranges)
        updates = tuple((variable, spelt(new)) for variable, new in x.updates)
        return replace(x, updates=updates, rate=spelt(x.rate), guard=spelt(x.guard), ranges=ranges)

    return replace(
        found,
        formulas=tuple(
            Formula(*map(spelt, (x.left, x.right, x.condition))) for x in found.formulas
        ),
        reversed=tuple(map(jump, found.reversed)),
        rates=tuple((stream, spelt(rate)) for stream, rate in found.rates),
    )
