"""The kernel numbers its indices. A reader is shown the letters that the model uses."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import chain, count

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, mapped, substitute, subterms
from symq.kernel.terms import Range, Term
from symq.model.model import Model


def with_own_indices(term: Term, model: Model) -> Term:
    """Each index of the kernel's gets a letter of the model's, if it can one with its range."""
    own = list(_ranges(model))
    reserved = {x.name.name for x in model.parameters} | {x.symbol.name for x in model.variables}
    reserved |= {str(getattr(x.head, "name", "")) for x in model.definitions}
    written = {x.name for x in subterms(term) if isinstance(x, Symbol)}

    def letter(ends: tuple[Term, ...], taken: Collection[str]) -> Symbol:
        liked = (x.index.name for x in sorted(own, key=lambda x: x[1:] != ends))
        names = chain(liked, "ijklab", (f"i{place}" for place in count(1)))
        return t.integer(next(x for x in names if x not in taken and x not in reserved))

    def visit(part: Term, taken: frozenset[str]) -> Term:
        if not isinstance(part, t.Binder):
            return mapped(part, lambda x: visit(x, taken))
        body, index, lo, hi = part.args
        new = letter((lo, hi), taken | written) if _is_numbered(index) else index
        body = visit(substitute(body, {index: new}), taken | {new.name})
        return type(part)(body, new, visit(lo, taken), visit(hi, taken))

    for index in sorted(filter(_is_numbered, free(term)), key=str):
        term = substitute(term, {index: (new := letter((), written))})
        written.add(new.name)
    return visit(term, frozenset())


def _is_numbered(index: Symbol) -> bool:
    return bool(index.is_integer) and index.name[0] in "$#"


def _ranges(model: Model) -> Iterator[Range]:
    declared = [x.ranges for x in model.variables] + [x.ranges for x in model.transitions]
    for ranges in declared + [x.ranges for x in model.parameters]:
        yield from (x for x in ranges if not _is_numbered(x.index))
    for part in subterms(model.guess.term) if model.guess else ():
        if isinstance(part, t.Binder) and not _is_numbered(part.index):
            yield Range(part.index, part.lo, part.hi)
