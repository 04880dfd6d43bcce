"""From what a reader has made of a term, back to the language of the model."""

from __future__ import annotations

from collections.abc import Mapping

from symq.kernel import terms as t
from symq.kernel.syntax import free, fresh, mapped, plain, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.theory.lists.pieces import PLACE, Pieces


def spelt(term: Term, pieces: Pieces, names: Mapping[Term, Term]) -> Term:
    """`names` has a better way to write some parts."""

    def visit(part: Term) -> Term:
        match part := plain(part):
            case _ if part in names:
                return names[part]
            case t.Ref(name, _, t.Vector(args=member)) if name in pieces.lengths:
                return t.Len(sequence(pieces.lengths[name], member))
            case t.Ref(name, _, t.Vector(args=(*member, place))) if name in pieces.items:
                return t.At(sequence(pieces.items[name], member), t.Vector(visit(place)))
            case t.Ref(name, _, t.Vector(args=(lo, hi, *values))) if name in pieces.named:
                piece = pieces.named[name]
                body = piece.filled(tuple(values))
                body = t.If(body, ONE, ZERO) if piece.kind == "count" else body
                binder = {"product": t.Prod, "first": t.First}.get(piece.kind, t.Sum)
                return visit(binder(body, PLACE, lo, hi))
            case t.Binder(body, index, lo, hi):
                new = _letter(
                    free(part) | pieces.process.names, "jlmh" if index == PLACE else "klmh"
                )
                return type(part)(visit(substitute(body, {index: new})), new, visit(lo), visit(hi))
            case t.Add():
                parts = sorted(
                    map(visit, part.args), key=lambda x: (_is_negative(x), x.is_Rational)
                )
                return t.Add(*parts)
        return mapped(part, visit)

    def sequence(symbol: Term, member: tuple[Term, ...] | list[Term]) -> Term:
        return t.At(symbol, t.Vector(*map(visit, member))) if member else symbol

    return visit(term)


def _letter(taken: frozenset[Term], liked: str) -> Term:
    names = {x.name for x in taken}
    return fresh(t.integer(next((x for x in liked if x not in names), liked[0])), taken)


def _is_negative(term: Term) -> bool:
    first = term.args[0] if isinstance(term, t.Mul) else term
    return bool(first.is_Rational and first < 0)
