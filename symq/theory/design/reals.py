"""A search over a real parameter, where all is a quotient of polynomials in it with numbers.

Between two neighbouring zeros of the polynomials concerned, every condition is true throughout or
false throughout, and the objective is monotone. So finitely many points decide the matter.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from flint import arb, ctx
from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import kinds, mapped, subterms
from symq.kernel.terms import Term
from symq.model.tails import SIGNS
from symq.theory.chain.process import Process
from symq.theory.design.line import Cell, Number, Rational, bounds, cells, rational, written
from symq.theory.design.problem import Problem
from symq.theory.quantity import Quantity
from symq.theory.theorem import Unsupported, inference

_PRECISION = 512


class Real(NamedTuple):
    """A number: exactly if it can be written, and between two rationals."""

    exact: Term | None
    bounds: tuple[Term, Term]


@dataclass(frozen=True)
class Cut:
    """The values that count are those in `domain`. Among them `equation` holds at the answer."""

    formula: Term
    domain: Term
    equation: Term | None = None
    # For an optimum: the points at which the objective can turn or ends, with its value there.
    candidates: tuple[tuple[Real, Real], ...] = ()
    # For an optimum with one formula: a polynomial with the sign of the derivative.
    slope: Term | None = None


@dataclass(frozen=True)
class _Line:
    x: Symbol

    def resolved(self, term: Term, at: Number) -> Term:
        """With each choice made."""
        match term:
            case t.If(condition, then, otherwise):
                return self.resolved(then if self.truth(condition, at) else otherwise, at)
        return mapped(term, lambda y: self.resolved(y, at)) if t.If in kinds(term) else term

    def function(self, term: Term, at: Number) -> Rational:
        """Raises ZeroDivisionError where the term is undefined."""
        term = self.resolved(term, at)
        if not all(at.sign(rational(y, self.x).top) for y in _divisors(term)):
            raise ZeroDivisionError
        return rational(term, self.x)

    def truth(self, condition: Term, at: Number) -> bool:
        match condition:
            case t.Compare(left, right):
                top, bottom = self.function(t.sub(left, right), at)
                return at.sign(top) * at.sign(bottom) in SIGNS[type(condition)]
            case t.Not(inner):
                return not self.truth(inner, at)
            case t.And() | t.Or():
                parts = (self.truth(y, at) for y in condition.args)
                return all(parts) if isinstance(condition, t.And) else any(parts)
        if condition not in (t.TRUE, t.FALSE):
            raise Unsupported("a condition is not of a known form")
        return condition is t.TRUE

    def polynomials(self, term: Term) -> Iterator[Any]:
        """Of the comparisons and divisors that hold no choice."""
        gaps = (t.sub(*y.args) for y in subterms(term) if isinstance(y, t.Compare))
        for part in dict.fromkeys((*gaps, *_divisors(term))):
            if t.If not in kinds(part):
                yield from rational(part, self.x)

    def cut(self, domain: Term, body: Term, is_number: bool) -> list[Cell]:
        """The cells in the `domain`."""
        choices = (y for y in subterms(t.Vector(domain, body)) if isinstance(y, t.If))
        if t.If in kinds(t.Vector(domain, *(y.condition for y in choices))):
            raise Unsupported("a choice depends on another")
        known = list(self.polynomials(t.Vector(domain, body)))
        inside = (y.sample for y in cells(known) if self.truth(domain, y.sample))
        for form in dict.fromkeys(self.resolved(body, y) for y in inside):
            known += [
                *self.polynomials(form),
                *([rational(form, self.x).slope] if is_number else []),
            ]
        return [y for y in cells(known) if self.truth(domain, y.sample)]


def _divisors(term: Term) -> Iterator[Term]:
    return (x.base for x in subterms(term) if isinstance(x, t.Pow) and x.exponent.is_negative)


def _real(at: Number, *polynomial: Any) -> Real:
    return Real(at.exactly(*polynomial), bounds(at.enclosure(*polynomial)))


@inference(uses="a function is monotone on an interval in which its derivative has no zero")
def by_cells(process: Process, problem: Problem) -> Quantity:
    problem = problem.afresh(process, False)
    x, body = problem.search.parameter, problem.whole_formula()
    found = Cut(body, t.all_of(*problem.admissible, *problem.conditions))
    with ctx.workprec(_PRECISION):
        line = _Line(x)
        inside = line.cut(found.domain, body, not problem.is_threshold)
        answer, found = (_threshold if problem.is_threshold else _optimum)(problem, found, inside)
    result = Quantity(problem.search, method="real_search", evidence=found)
    if isinstance(answer, str):
        return replace(result, undefined=answer)
    return replace(
        result, value=answer.exact, bounds=answer.bounds if answer.exact is None else None
    )


def _threshold(problem: Problem, found: Cut, inside: Sequence[Cell]) -> tuple[Real | str, Cut]:
    x, kind = problem.search.parameter, problem.search.kind
    meeting = [y for y in inside if _Line(x).truth(found.formula, y.sample)]
    if not meeting:
        return f"no value of {x} meets the condition", found
    if (cell := meeting[0 if kind == "least" else -1]).ends:
        return f"the values of {x} that meet the condition have no {kind} one", found
    equation = t.Eq(written(cell.sample.irreducible, x), t.ZERO)
    return _real(cell.sample), replace(found, equation=equation)


def _optimum(problem: Problem, found: Cut, inside: Sequence[Cell]) -> tuple[Real | str, Cut]:
    line = _Line(x := problem.search.parameter)
    cost = t.neg(found.formula) if problem.is_maximum else found.formula
    points = [y.sample for y in inside if not y.ends]
    values = {y: y.reduced(line.function(cost, y)) for y in points}
    limits = [_infimum(line.function(cost, y.sample), y, values) for y in inside if y.ends]
    balls = {y: y.enclosure(values[y]) for y in points}
    sign = -1 if problem.is_maximum else 1
    found = replace(found, candidates=tuple((_real(y), _real(y, sign * values[y])) for y in points))
    if t.If not in kinds(cost):
        found = replace(found, slope=written(rational(found.formula, x).slope, x))
    if not inside or any(all(y < z for z in balls.values()) for y in limits if y is not None):
        return f"no value of {x} is best" if inside else f"no value of {x} is left", found
    for place, best in enumerate(points):
        ties = [y for y in points[place:] if values[y].degree() < 1 and values[y] == values[best]]
        rivals = [*(balls[y] for y in points if y is not best and y not in ties), *limits]
        if all(y is None or balls[best] < y for y in rivals):
            answer = found.candidates[place][not problem.asks_place]
            return answer, replace(found, equation=t.Eq(written(best.irreducible, x), t.ZERO))
    raise Unsupported("two values are too close to be compared")


def _infimum(f: Rational, cell: Cell, values: dict[Number, Any]) -> Any:
    """Over an open interval. None if it is the value at an end, which is a candidate itself."""
    if not (direction := cell.sample.sign(f.slope)) or not cell.ends:
        raise Unsupported("it is constant on an interval")
    if (end := cell.ends[direction < 0]) is None:
        excess = f.top.degree() - f.bottom.degree()
        lead = arb(f.top.leading_coefficient() / f.bottom.leading_coefficient())
        return arb.neg_inf() if excess > 0 else arb(0) if excess else lead
    if not end.sign(f.bottom):
        return arb.neg_inf()
    limit = end.reduced(f)
    return None if end in values and values[end] == limit else end.enclosure(limit)
