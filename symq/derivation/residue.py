"""What an argument that stopped has left to show, as a person would write it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

from symq.derivation.detail import is_full
from symq.derivation.scope import Scope
from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.indices import with_own_indices
from symq.simplify.size import size
from symq.simplify.tidy import arranged
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.verdicts import Left

_STEPS, _LONGEST = 30_000, 400


@dataclass(frozen=True)
class Residue:
    statement: Term
    condition: Term


def residue(writer: Writer, left: Left | None) -> Residue | None:
    if left is None or left.gap.problem not in ("", "fails"):
        return None
    if size(left.gap.term) > _LONGEST * (4 if is_full() else 1):
        return None
    statement = left.gap.term if left.gap.problem else t.Eq(left.gap.term, t.ZERO)
    named = with_own_indices(t.Vector(statement, t.all_of(*left.gap.conditions)), writer.model)
    statement, condition = named.args
    with suppress(*OBSTACLES), clock.attempt(_STEPS):
        condition = Scope(writer).condition(condition)
        if not left.gap.problem:
            statement = _two_sides(Scope(writer).bare.given(condition), statement.left)
    return Residue(statement, condition)


def _two_sides(scope: Scope, difference: Term) -> Term:
    """The terms with a minus sign go to the right, so that neither side has one."""
    style, model = scope.writer.reader.scope(scope.context), scope.writer.model
    sides: tuple[list[Term], list[Term]] = [], []
    for term in t.operands(t.Add, difference):
        form = arranged(term, style)
        is_negative = bool(t.operands(t.Mul, form)[0].is_negative)
        sides[is_negative].append(arranged(t.neg(term), style) if is_negative else form)
    left, right = (with_own_indices(t.add(*x), model) for x in sides)
    is_same = scope.equal(t.sub(left, right), difference)
    return t.Eq(left, right) if is_same else t.Eq(difference, t.ZERO)
