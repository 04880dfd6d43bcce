"""The formula for a constant that was proved about as the root of a quadratic.

If a x^2 + b x + c rises from below 0 to above it, its one zero in between is simple, and there
2 a x + b is the positive root of the discriminant. So no sign has to be read off a radical.
"""

from __future__ import annotations

from dataclasses import replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import equal, holds
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.theory.chain.process import Process
from symq.theory.laws.law import Equilibria
from symq.theory.laws.product import ProductLaw, Style, product_law
from symq.theory.theorem import Unsupported, inference

_TWO = t.number(2)


@inference(uses="the formula for the roots of a quadratic")
def with_quadratic(
    process: Process,
    style: Style,
    x: Symbol,
    parts: tuple[Term, Term, Term],
    ends: tuple[Term, Term],
) -> Equilibria:
    """The parameter `x` solves a x^2 = b x + c between the `ends`. The `parts` are a, b, c."""
    (a, b, c), (lo, hi), context = parts, ends, process.parameters
    gap = t.sub(t.mul(a, x, x), t.add(t.mul(b, x), c))
    low, high = (substitute(gap, {x: end}) for end in ends)
    facts = t.Lt(lo, x), t.Lt(x, hi), t.Lt(low, ZERO), t.Gt(high, ZERO)
    is_plain = free(t.Vector(*parts, *ends)) <= process.names - {x, *process.variables}
    if not (is_plain and all(holds(y, context) for y in facts) and equal(gap, ZERO, context)):
        raise Unsupported(f"{x} was not shown to be the rising root of a quadratic")
    root = t.Pow(t.add(t.Pow(b, _TWO), t.mul(t.number(4), a, c)), ONE / 2)
    if holds(t.Ne(a, ZERO), context):
        formula = t.div(t.add(b, root), t.mul(_TWO, a))
    elif holds(t.Ne(c, ZERO), context):
        formula = t.div(t.mul(_TWO, c), t.sub(root, b))
    else:
        raise Unsupported(f"the formula for {x} may divide by zero")
    found = product_law(process, style).statement
    new = [t.Named(y.head, y.body) for y in process.model.definitions]
    law = ProductLaw(process, process.guess, style, [t.Named(x, formula)], new)
    return replace(found, laws=(law,))
