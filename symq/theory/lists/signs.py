"""A divisor is not zero. A sum over classes is positive since one of its terms is."""

from __future__ import annotations

from collections.abc import Iterator

from symq.kernel import terms as t
from symq.kernel.syntax import free, is_integer, key, plain, substitute, subterms
from symq.kernel.terms import ZERO, Term
from symq.theory.lists.reading import Reader

_WITNESS = t.integer("#witness")


def is_nonzero(term: Term, reader: Reader) -> bool:
    """`term` has been read."""
    if (name := ("nonzero", term)) not in (memo := reader.context.memo):
        if isinstance(term, t.Mul):
            memo[name] = all(is_nonzero(x, reader) for x in term.args)
        else:
            memo[name] = has_sign(t.Gt, term, reader) or reader.proves(t.Ne(term, ZERO))
    return bool(memo[name])


def has_sign(order: type[t.Compare], term: Term, reader: Reader) -> bool:
    sums = [x for x in _outermost(term) if isinstance(x, t.Sum)]
    signs = t.all_of(*(_sign(x, reader) for x in sums))
    return reader.given(signs).proves(order(term, ZERO))


def _sign(total: t.Sum, reader: Reader) -> Term:
    body, index, lo, hi = total.args
    inner = reader.context.enter(lo, hi)
    if not reader.pieces.proves(t.Ge(substitute(body, {index: inner.indices[-1]}), ZERO), inner):
        return t.TRUE
    letters = _letters(total, reader)
    candidates = (*_choices(letters, reader), *((x, t.TRUE) for x in (*letters, lo, hi)))
    is_positive = any(
        all(map(reader.given(fact).proves, t.operands(t.And, _is_witness(total, point))))
        for point, fact in candidates
    )
    return (t.Gt if is_positive else t.Ge)(total, ZERO)


def _letters(term: Term, reader: Reader) -> list[Term]:
    """The items that `term` singles out, and its free indices."""
    pieces = reader.pieces
    items = (x for x in subterms(term) if pieces.is_item(x) and free(x) <= free(term))
    indices = (x for x in free(term) if is_integer(x) and not pieces.is_fixed(x))
    return sorted({*items, *(x for x in indices if x not in reader.places)}, key=key)


def _choices(letters: list[Term], reader: Reader) -> Iterator[tuple[Term, Term]]:
    """Where a hypothesis on a letter says that some index exists: a new name for it, and a fact."""
    for line in reader.pieces.process.model.assumptions:
        fact = plain(line.condition)
        instances = [fact]
        if isinstance(fact, t.ForAll) and fact.index.is_integer:
            general = t.implies(t.between(fact.lo, fact.index, fact.hi), fact.body)
            instances = [substitute(general, {fact.index: x}) for x in letters]
        for instance in instances:
            for binder in (x for x in _outermost(instance) if x.index.is_integer):
                some = t.Gt(binder, ZERO) if isinstance(binder, t.Sum) else t.Not(binder)
                if isinstance(binder, t.Sum) or some in subterms(instance):
                    choice = t.implies(some, _is_witness(binder, _WITNESS))
                    yield _WITNESS, t.all_of(instance, choice)


def _is_witness(binder: t.Binder, point: Term) -> Term:
    """That a sum has a positive term at `point`, or that "for all" fails there."""
    body = substitute(binder.body, {binder.index: point})
    there = t.Gt(body, ZERO) if isinstance(binder, t.Sum) else t.negate(body)
    if isinstance(binder, t.Sum) and isinstance(body, t.If) and body.otherwise is ZERO:
        there = t.all_of(body.condition, t.Gt(body.then, ZERO))
    return t.all_of(t.between(binder.lo, point, binder.hi), there)


def _outermost(term: Term) -> Iterator[t.Binder]:
    if isinstance(term := plain(term), t.Binder):
        yield term
    else:
        yield from (x for part in term.args for x in _outermost(part))
