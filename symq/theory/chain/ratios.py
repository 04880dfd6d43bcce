"""pi(m) / pi(n), from only those factors that a jump changes."""

from __future__ import annotations

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, plain, substitute
from symq.kernel.terms import ONE, Term
from symq.theory.chain.jumps import Jump, after, equals, steps
from symq.theory.chain.vectors import is_formula


def quotient(factor: Term, jump: Jump) -> Term:
    """`factor` after `jump`, divided by `factor`. Of a product over queues, few parts change."""
    product, changed = plain(factor), [x for x in jump.updates if x[0] in free(factor)]
    shifted = len(changed) == 1 and isinstance(plain(changed[0][1]), t.Shift)
    if not (shifted and not is_formula(changed[0][1]) and is_over_queues(product, changed[0][0])):
        return t.div(after(factor, jump), factor)
    queues = [step.indices.args[0] for step in steps(*changed[0])]
    moved, parts = plain(after(product, jump)), []
    for place, queue in enumerate(queues):
        new, old = (substitute(x.body, {x.index: queue}) for x in (moved, product))
        is_new = (t.negate(equals(queue, earlier)) for earlier in queues[:place])
        counts = t.all_of(t.between(product.lo, queue, product.hi), *is_new)
        parts.append(t.If(counts, t.div(new, old), ONE))
    return t.mul(*parts)


def is_over_queues(term: Term, vector: Symbol) -> bool:
    """Whether `term` is a product over k whose k-th factor looks only at vector[k, ...]."""
    if not isinstance(term, t.Prod) or vector in free(term.lo) | free(term.hi):
        return False
    return _looks_only_at(term.body, vector, term.index)


def _looks_only_at(term: Term, vector: Symbol, index: Symbol) -> bool:
    match term:
        case _ if vector not in free(term):
            return True
        case t.At(array, indices) if array == vector:
            return indices.args[0] == index and vector not in free(indices)
        case t.Binder() if term.index == index:
            return False
        case t.Named(_, body):
            return _looks_only_at(body, vector, index)
    return bool(term.args) and all(_looks_only_at(part, vector, index) for part in term.args)
