"""A search over a real parameter, by the one zero of a strictly monotone function.

For a target that function is the gap between its two sides, and for an optimum the derivative.
The zero is proposed as a formula, or as two rationals on either side of it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import MINUS_ONE, ONE, ZERO, Term
from symq.model import intervals
from symq.model.folding import closed, fold
from symq.model.space import hypotheses
from symq.theory.chain.obligations import Obligation, defined, discharge
from symq.theory.chain.process import Process, domains
from symq.theory.design.problem import Problem
from symq.theory.quantity import Quantity
from symq.theory.theorem import Unsupported, inference


@dataclass(frozen=True)
class Monotone:
    """On the interval `domain`, `function` has the derivative `slope`, and is zero at `zero`."""

    formula: Term
    domain: Term
    function: Term
    slope: Term
    is_rising: bool
    zero: tuple[Term, Term]


def derivative(term: Term, x: Symbol) -> Term:
    """It is right wherever both it and `term` are defined."""
    if x not in free(term) or term == x:
        return ONE if term == x else ZERO
    parts = term.args
    match term:
        case t.Add():
            return t.add(*(derivative(y, x) for y in parts))
        case t.Mul():
            places = enumerate(parts)
            return t.add(*(t.mul(*parts[:i], derivative(y, x), *parts[i + 1 :]) for i, y in places))
        case t.Pow(base, power) if power.is_Rational:
            return t.mul(power, fold(t.Pow, (base, power - 1)), derivative(base, x))
        case t.Pow(base, power):
            return t.mul(term, derivative(t.mul(power, t.Log(base)), x))
        case t.Exp(argument):
            return t.mul(term, derivative(argument, x))
        case t.Log(argument):
            return t.div(derivative(argument, x), argument)
    raise Unsupported(f"its formula was not differentiated with respect to {x}")


def vanishing(problem: Problem) -> Term:
    """The function that is zero at the answer. A target is met where it is not positive."""
    match body := problem.whole_formula():
        case t.Le(small, large) | t.Ge(large, small):
            return t.sub(small, large)
        case _ if not problem.is_threshold:
            return derivative(body, problem.search.parameter)
    raise Unsupported("with symbols or exponentials, the target must be one comparison, <= or >=")


@inference(uses="a function is monotone on an interval in which its derivative has one sign")
def by_calculus(process: Process, problem: Problem, zero: tuple[Term, Term]) -> Quantity:
    problem = problem.afresh(process, False)
    x, body, function = problem.search.parameter, problem.whole_formula(), vanishing(problem)
    if not free(t.Vector(*zero)) <= process.names - {x, *process.variables}:
        raise Unsupported("the answer is not in terms of the other parameters")
    domain = t.all_of(*problem.admissible, *problem.conditions)
    context, slope = assuming(problem.conditions, process.parameters), derivative(function, x)
    is_rising = problem.search.kind in ("greatest", "argmin", "minimum")
    sign = ONE if is_rising else MINUS_ONE
    monotone = Obligation("it has just one zero", t.Gt(t.mul(sign, slope), ZERO))
    smooth = (
        defined("the formula", y) for y in (function, *([] if problem.is_threshold else [body]))
    )
    discharge([*smooth, monotone, _is_interval(domain, x)], context)
    needs = _at_zero(problem, domain, t.mul(sign, function), *zero)
    found = Monotone(body, domain, function, slope, is_rising, zero)
    result = Quantity(problem.search, conditions=needs, method="real_search", evidence=found)
    answer = x if problem.asks_place else body
    if zero[0] == zero[1]:
        return replace(result, value=substitute(answer, {x: zero[0]}))
    if (bounds := intervals.enclosed(answer, {x: zero})) is None:
        raise Unsupported("its value was not enclosed")
    return replace(result, bounds=bounds)


def _is_interval(domain: Term, x: Symbol) -> Obligation:
    y, other = Symbol("#between"), Symbol("#other")
    given = substitute(domain, {x: other}), t.Le(x, y), t.Le(y, other)
    return Obligation(f"the values of {x} form an interval", substitute(domain, {x: y}), given)


def _at_zero(problem: Problem, domain: Term, rising: Term, lo: Term, hi: Term) -> tuple[Term, ...]:
    """What the other parameters must meet for the zero to lie in the domain."""
    x, process = problem.search.parameter, problem.process
    if lo != hi:
        ends = (
            (t.all_of(domain, t.Lt(rising, ZERO)), lo),
            (t.all_of(domain, t.Gt(rising, ZERO)), hi),
        )
        if not all(y.is_Rational and closed(substitute(test, {x: y})) is True for test, y in ends):
            raise Unsupported("no zero was enclosed")
        return ()
    facts = (y for z in hypotheses(process.model) for y in t.operands(t.And, z))
    # The hypotheses on x are about its own value, which the answer must not depend on.
    others = assuming([y for y in facts if x not in free(y)], Context(dict(domains(process.model))))
    discharge([defined("the answer", lo)], others)
    there = (substitute(y, {x: lo}) for y in t.operands(t.And, domain))
    needs = tuple(y for y in there if not holds(y, others))
    is_zero = Obligation("the answer is a zero", t.Eq(substitute(rising, {x: lo}), ZERO), needs)
    discharge([is_zero], others)
    return needs
