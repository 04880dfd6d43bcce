"""The rings of a model: sizes by which it takes remainders, to find the neighbour of a site."""

from __future__ import annotations

from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds, subterms
from symq.kernel.terms import Term
from symq.model.model import Model


def ring_sizes(model: Model) -> frozenset[Term]:
    """They choose how the kernel treats `mod`, and not what it means."""
    lengths = {x for v in model.variables for limits in v.ranges for x in free(limits.hi)}
    if not lengths:
        return frozenset()
    terms = [x.condition for x in model.constraints] + ([model.guess.term] if model.guess else [])
    for jump in model.transitions:
        terms += [jump.rate, jump.guard, *(new for _, new in jump.updates)]
    parts = (x for term in terms if t.Mod in kinds(term) for x in subterms(term))
    return frozenset(x.right for x in parts if isinstance(x, t.Mod) and free(x.right) & lengths)
