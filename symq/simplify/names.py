"""The names that a model gives: taking them for symbols, and putting them back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import permutations

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, is_discrete, is_integer, mapped, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Model
from symq.simplify.size import skeleton


def outermost_names(term: Term) -> Iterator[t.Named]:
    if isinstance(term, t.Named):
        yield term
    else:
        yield from (name for part in term.args for name in outermost_names(part))


def replaced(term: Term, table: Mapping[Term, Term], is_kept: Callable[[Term], bool]) -> Term:
    """`term` with the parts in `table` replaced, but not inside the names that are kept."""
    if term in table or not table:
        return table.get(term, term)
    if isinstance(term, t.Named):
        return term if is_kept(term) else t.Named(term.head, replaced(term.body, table, is_kept))
    return mapped(term, lambda x: replaced(x, table, is_kept))


def is_fraction(head: Term) -> Term:
    """That `head`, or each member of its family, is between 0 and 1."""
    slots = [t.integer(f"#any{i}") for i in range(len(_slots(head)))]
    if isinstance(head, t.Ref):
        count = len(head.indices.args)
        head = t.Ref(head.name, t.Vector(*slots[:count]), t.Vector(*slots[count:]))
    everywhere = [t.Range(x, t.MINUS_INFINITY, t.INFINITY) for x in slots]
    return t.over(t.ForAll, t.all_of(t.Gt(head, ZERO), t.Lt(head, ONE)), everywhere)


def with_bodies(form: Term, names: Iterable[t.Named], model: Model) -> Term:
    """`form`, in which the heads of `names` are symbols, with a body behind each again."""
    known, families = {}, {}
    for name in names:
        if any(map(free, _slots(name.head))):
            families[name.head.name] = name
        else:
            known[name.head] = name
    for part in subterms(form):
        if isinstance(part, t.Ref) and part.name in families and part not in known:
            known[part] = _member(part, families[part.name], model)
    return replaced(form, known, is_discrete)


def _member(head: t.Ref, example: t.Named, model: Model) -> Term:
    defined = (x for x in model.definitions if isinstance(x.head, t.Ref))
    source = next((x for x in defined if x.head.name == head.name), example)
    pairs = zip(_slots(source.head), _slots(head), strict=True)
    return t.Named(head, substitute(source.body, {x: y for x, y in pairs if isinstance(x, Symbol)}))


def with_counts(term: Term, model: Model) -> Term:
    """With the names for integers, such as n for len(x) and N[i] for the number at queue i."""
    names = [t.Named(x.head, x.body) for x in model.definitions if _is_count(x.body)]
    table = {
        count: member
        for name in names
        for count in filter(_is_count, subterms(term))
        for member in _members(name, free(count))
        if isinstance(member, t.Named) and skeleton(member.body) == skeleton(count)
    }
    return replaced(term, table, is_discrete)


def _is_count(term: Term) -> bool:
    return isinstance(term, t.Len | t.Sum) and is_integer(term)


def _members(name: t.Named, symbols: Iterable[Symbol]) -> Iterator[Term]:
    slots = _slots(name.head)
    for indices in permutations(symbols, len(slots)):
        yield substitute(name, dict(zip(slots, indices, strict=True)))


def _slots(head: Term) -> tuple[Term, ...]:
    return (*head.indices.args, *head.arguments.args) if isinstance(head, t.Ref) else ()
