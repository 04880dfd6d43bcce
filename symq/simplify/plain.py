"""Formulas in the model's own names, as short as a brief search makes them."""

from __future__ import annotations

from functools import partial

from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.model.folding import Bindings, Folder, fold
from symq.simplify.constants import simplest
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked, size

_STEPS, _LONGEST = 7_500, 400


class _Opener(Folder):
    def term(self, term: Term, values: Bindings) -> Term:
        if isinstance(term, t.Named):
            is_count = isinstance(term.head, t.Ref) and term.head.name.is_integer
            return term if is_count and term.body.is_Symbol else self.term(term.body, values)
        if not term.args or isinstance(term, t.Binder | t.Ref):
            return super().term(term, values)
        return fold(type(term), [self.term(part, values) for part in term.args])


def plain(term: Term) -> Term:
    """With the arithmetic done, and no names but those of counts, such as cpu[web]."""
    return number if (number := simplest(term)).is_Rational else _Opener().term(term, {})


def neat(term: Term, scope: Scope) -> Term:
    """An equal term, by the kernel's word."""
    if not free(term) or size(term) > _LONGEST:
        return term
    found = briefly(_STEPS, partial(checked, term, scope))
    return term if found is None else found
