"""Sites on a ring: for the size L of a ring, a mod L is an atom, and makes no cases.

So the neighbour i mod L + 1 is treated alike for every i, the last included.
"""

from __future__ import annotations

from sympy import Symbol

from . import terms as t
from .context import Context
from .poly import Poly, constant, read, total
from .syntax import free, is_integer, kinds, mapped, subterms
from .terms import ONE, ZERO, Term
from .values import leaf, value


def site(term: Term, lo: Term, size: Term) -> Term:
    """The one of lo, ..., lo + size - 1 that differs from `term` by a multiple of `size`."""
    return t.add(t.Mod(t.sub(term, lo), size), lo)


def remainder(term: t.Mod, context: Context) -> Poly | None:
    """The value of `term`, if it is taken round a ring."""
    if not (context.rings and is_integer(term)):
        return None
    size = value(term.right, context).expanded()
    b = size.term()
    sizes = _before_contents(context)
    if all(value(x, context) != size for x in context.rings) or not sizes.proves(t.Ge(b, ONE)):
        return None
    a = total(_residue(Poly([x]), size) for x in value(term.left, context).expanded())
    for turns in (0, 1, -1):
        reduced = a - size.scaled(turns)
        if sizes.proves(t.And(t.Ge(reduced.term(), ZERO), t.Lt(reduced.term(), b))):
            return reduced
    return leaf(t.Mod(a.term(), b), context)


def _before_contents(context: Context) -> Context:
    """Without the last cases, if they are on what the sites hold and not on where they are."""
    while context.parent and all(t.At in kinds(x) for x in context.facts):
        context = context.parent
    return context


def _residue(summand: Poly, size: Poly) -> Poly:
    """`summand`, give or take a multiple of `size`."""
    [(monomial, times)] = summand
    match Poly([(monomial, 1)]).term():
        case _ if times % 1:
            return summand
        case t.Mod(a, b) if b == size.term():
            return read(a).scaled(times)
        case factor if factor == size.term():
            return Poly()
    return constant(times % size.offset) if size.is_constant and not monomial else summand


def offset(term: Term, index: Symbol) -> int | None:
    """c, if `term` is (index + c) mod something that is free of the index."""
    if isinstance(term, t.Mod) and index not in free(term.right):
        gap = read(term.left) - read(index)
        return int(gap.offset) if gap.is_constant and gap.offset % 1 == 0 else None
    return None


def turn(term: Term, index: Symbol, lo: Term, size: Term) -> Term | None:
    """How far beyond `index` the first site lies that `term` mentions, if that is not the index."""
    mods = [x for x in subterms(term) if isinstance(x, t.Mod) and x.right == size]
    gaps = {x: read(x.left) - read(index) + read(lo) for x in mods if index in free(x)}

    def without(part: Term) -> Term:
        return ZERO if part in gaps else mapped(part, without)

    found = {*gaps.values(), *([Poly()] if index in free(without(term)) else [])}
    is_level = len({x - constant(x.offset) for x in found}) == 1
    first = min(found, key=lambda x: x.offset).term() if is_level else ZERO
    return first if first is not ZERO and is_integer(first) and index not in free(first) else None
