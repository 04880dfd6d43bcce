"""The generator applied to a function of the state, and how fast such a function can grow."""

from __future__ import annotations

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import holds
from symq.kernel.syntax import free
from symq.kernel.terms import INFINITY, MINUS_INFINITY, MINUS_ONE, ONE, ZERO, Term
from symq.model.spelling import text
from symq.theory.chain import state_space
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported, remembered


@remembered
def levels(process: Process) -> tuple[Symbol, ...]:
    """The variables with no upper bound. Each variable must have a lower one."""
    if process.model.multiclass or not all(map(process.is_scalar, process.variables)):
        raise Unsupported("the state has no fixed number of components")
    box = state_space.box(process)
    if any(x.lo is MINUS_INFINITY for x in box.values()):
        raise Unsupported("a variable has no least value")
    return tuple(symbol for symbol, x in box.items() if x.hi is INFINITY)


def generator(process: Process, f: Term) -> Term:
    """Qf: the rate of each jump, times the change that it makes to `f`."""
    jumps = (process.apart(x, free(f)) for x in process.jumps)
    changes = ((x, after(f, x)) for x in jumps)
    return t.add(*(summed(x, t.mul(x.rate, t.sub(new, f))) for x, new in changes if new != f))


def degree(term: Term, unbounded: tuple[Symbol, ...], context: Context) -> int:
    """A d such that |term| <= C (1 + |x|)^d wherever it is defined, x being the `unbounded`."""

    def of(part: Term) -> int:
        if free(part).isdisjoint(unbounded):
            return 0
        match part:
            case Symbol():
                return 1
            case t.Named(_, body):
                return of(body)
            case t.Add() | t.Min() | t.Max() | t.Abs() | t.Floor():
                return max(map(of, part.args))
            case t.Mul():
                return sum(map(of, part.args))
            case t.If(_, then, otherwise):
                return max(of(then), of(otherwise))
            case t.Pow(base, exponent) if exponent.is_Integer and exponent.p >= 0:
                return of(base) * int(exponent)
            case t.Pow(base, exponent):
                if holds(t.all_of(t.between(MINUS_ONE, base, ONE), t.Ge(exponent, ZERO)), context):
                    return 0
            case t.Exp(argument) if holds(t.Le(argument, ZERO), context):
                return 0
        raise Unsupported(f"{text(part)} was not shown to grow no faster than a polynomial")

    return of(term)
