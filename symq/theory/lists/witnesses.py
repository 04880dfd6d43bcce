"""What counts say of one another: a positive one has a place to show, which others must count."""

from __future__ import annotations

from collections.abc import Iterator

from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute, subterms
from symq.kernel.terms import ONE, Term
from symq.theory.lists.pieces import PLACE, Pieces

_MOST_COUNTS, _ROUNDS = 12, 2


def instances(pieces: Pieces, term: Term) -> list[Term]:
    """Facts about the counts in `term`. Each new name stands for a place, if there is one."""
    counts = list(_counts(pieces, term))[:_MOST_COUNTS]
    places = {t.integer(f"#shown{i}"): x for i, x in enumerate(counts)}
    found = [t.implies(t.Ge(x, ONE), _counted(pieces, x, place)) for place, x in places.items()]
    for _ in range(_ROUNDS):
        for count in list(_counts(pieces, t.Vector(term, *found)))[: 3 * _MOST_COUNTS]:
            near = (x for x, y in places.items() if _is_same_piece(pieces, y, count))
            found += [t.implies(_counted(pieces, count, x), t.Ge(count, ONE)) for x in near]
    return list(dict.fromkeys(found))


def _counts(pieces: Pieces, term: Term) -> Iterator[t.Ref]:
    for part in subterms(term):
        is_piece = isinstance(part, t.Ref) and part.name in pieces.named
        if is_piece and pieces.named[part.name].kind == "count" and free(part) <= free(term):
            yield part


def _counted(pieces: Pieces, count: t.Ref, place: Term) -> Term:
    lo, hi, *values = count.arguments.args
    condition = substitute(pieces.named[count.name].filled(tuple(values)), {PLACE: place})
    return t.all_of(t.between(lo, place, hi), condition)


def _is_same_piece(pieces: Pieces, a: t.Ref, b: t.Ref) -> bool:
    lists = (free(pieces.named[x.name].body) & pieces.items.keys() for x in (a, b))
    return a.arguments.args[:2] == b.arguments.args[:2] and bool(next(lists) & next(lists))
