"""Formulas for the functions that a hypothesis `for any v`, or a power series, ties down.

With those put in, the model is an ordinary one, whose points are then lifted back.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.normal import Split, Stuck, normal
from symq.kernel.syntax import free, is_discrete, kinds, mapped, plain, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Range, Term
from symq.kernel.vectors import undone
from symq.model.anywhere import arbitrary
from symq.model.exact import Undecided, Undefined
from symq.model.family import Family, formal, is_open
from symq.model.model import Condition, Model, Parameter
from symq.model.point import Point
from symq.theory.chain.process import Process

_TWO = t.number(2)


class _Fact(NamedTuple):
    body: Term
    ranges: tuple[Range, ...]


@dataclass(frozen=True)
class Formulas:
    """A formula for some functions of `model`, in the indices of their declarations."""

    model: Model
    chosen: Mapping[Parameter, Term]

    def put_in(self, term: Term) -> Term:
        if free(term).isdisjoint(x.name for x in self.chosen):
            return term
        term = (
            mapped(plain(term), self.put_in) if not isinstance(plain(term), t.Ref) else plain(term)
        )
        for parameter, formula in self.chosen.items():
            if isinstance(term, t.Ref) and term.name == parameter.name:
                actual = map(self.put_in, term.indices.args + term.arguments.args)
                return substitute(formula, dict(zip(formal(parameter), actual, strict=True)))
        return term

    @property
    def rest(self) -> Model:
        """Without the functions. What is assumed of any v is asked of one, to guide the others."""
        kept = tuple(x for x in self.model.parameters if x not in self.chosen)
        usual = [x.condition for x in self.model.assumptions if not arbitrary(x.condition)]
        reals = {x.name for x in kept if not x.name.is_integer}
        facts = _facts(self.model)
        places = _places(facts)
        example = t.Components(ONE, *places) if places else ONE
        for body, ranges in (x for x in facts if free(x.body) & reals):
            at = {x.index: example for x in ranges if not x.index.is_integer}
            limits = (x for x in ranges if x.index.is_integer)
            usual.append(t.over(t.ForAll, substitute(body, at), limits))
        declared = replace(self.model, parameters=kept, assumptions=())
        context = Process(declared).parameters
        lines = tuple(Condition(_summed(self.put_in(x), context)) for x in usual)
        return replace(declared, assumptions=lines)

    def lifted(self, point: Point) -> Point | None:
        values = dict(point.values)
        for parameter, formula in self.chosen.items():
            values[parameter.name] = Family(parameter, values, {}, None, formula, -1)
        with suppress(Undecided, Undefined):
            if (whole := Point(self.model, values)).is_admissible():
                return whole.extended({})
        return None


def formulas(model: Model) -> list[Formulas]:
    """A few choices. A function that an equation gives in terms of the others is solved for."""
    facts = _facts(model)
    if not facts:
        choices = zip(*map(_batches, tied := distributions(model)), strict=True)
        return [Formulas(model, dict(zip(tied, x, strict=True))) for x in choices]
    names = free(t.Vector(*(x.body for x in facts)))
    tied = [
        x for x in model.parameters if x.name in names and not all(y.is_integer for y in _formal(x))
    ]
    solved: dict[Parameter, Term] = {}
    for parameter in sorted(tied, key=lambda x: not x.head.indices.args):
        others = (x for x in facts if free(x.body).isdisjoint(y.name for y in solved))
        if (solution := _solution(parameter, list(others))) is not None:
            solved[parameter] = solution
    found = []
    for shapes in zip(*(_shapes(x, facts) for x in tied), strict=True):
        chosen = dict(zip(tied, shapes, strict=True))
        for parameter, solution in reversed(solved.items()):
            chosen[parameter] = Formulas(model, chosen).put_in(solution)
        found.append(Formulas(model, chosen))
    return found


def distributions(model: Model) -> list[Parameter]:
    """The functions whose generating function an assumption takes at another parameter."""
    parts = (x for line in model.assumptions for x in subterms(line.condition))
    bodies = [x.body for x in parts if isinstance(x, t.Sum) and x.hi is t.INFINITY]
    factors = ((x, body) for body in bodies for x in t.operands(t.Mul, body) if type(x) is t.Ref)
    names = {x.name for x, body in factors if not is_discrete(body.xreplace({x: ONE}))}
    return [x for x in model.parameters if x.name in names and is_open(x) and x.ranges]


def _batches(parameter: Parameter) -> list[Term]:
    """Uniform on the first two or three values of the last argument, and geometric."""
    k, lo, _ = parameter.ranges[-1]
    uniform = (t.when(t.Lt(k, t.plus(lo, x)), t.number(Fraction(1, x))) for x in (2, 3))
    return [*uniform, t.Pow(t.number(Fraction(1, 2)), t.plus(t.sub(k, lo), 1))]


def _summed(term: Term, context: Context) -> Term:
    """With a closed form for each series that has one."""
    if isinstance(term, t.ForAll):
        inner = context.given(t.between(term.lo, term.index, term.hi))
        return t.ForAll(_summed(term.body, inner), *term.args[1:])
    if isinstance(term, t.Sum) and term.hi is t.INFINITY:
        with suppress(Split, Stuck):
            return normal(term, context)
    return mapped(term, lambda x: _summed(x, context)) if t.Sum in kinds(term) else term


def _formal(parameter: Parameter) -> tuple[Symbol, ...]:
    return formal(parameter) if isinstance(parameter.head, t.Ref) else ()


def _facts(model: Model) -> list[_Fact]:
    def parts(term: Term, ranges: tuple[Range, ...]) -> Iterator[_Fact]:
        match term := plain(term):
            case t.And():
                yield from (x for part in term.args for x in parts(part, ranges))
            case t.ForAll(body, index, lo, hi):
                yield from parts(body, (*ranges, Range(index, lo, hi)))
            case _:
                yield _Fact(term, ranges)

    lines = (x.condition for x in model.assumptions if arbitrary(x.condition))
    return [x for line in lines for x in parts(line, ())]


def _places(facts: list[_Fact]) -> Range | None:
    """The components that the facts speak of, if their arguments are vectors."""
    k, numbers = t.integer("k"), list[Term]()
    for body, ranges in facts:
        parts = list(subterms(body))
        limits = [*ranges, *(Range(*x.args[1:]) for x in parts if isinstance(x, t.Binder))]
        for place in (x.indices.args[0] for x in parts if isinstance(x, t.Step | t.At)):
            numbers += [place] * bool(place.is_Integer)
            for _, lo, hi in (x for x in limits if x.index == place):
                return Range(k, lo, hi)
    return Range(k, ONE, max(numbers)) if numbers else None


def _shapes(parameter: Parameter, facts: list[_Fact]) -> list[Term]:
    """Rising, falling, bounded, geometric and constant."""
    v = next(x for x in formal(parameter) if not x.is_integer)
    sums = (x for fact in facts for x in subterms(fact.body) if isinstance(x, t.Add))
    load = size = ZERO
    if places := _places(facts):
        k = t.integer("j") if places.index in formal(parameter) else places.index
        item = t.At(v, t.Vector(k))
        load, size = (t.Sum(x, k, *places[1:]) for x in (t.mul(k, t.Max(item, ZERO)), item))
    elif any(y.is_Symbol and not y.is_integer for x in sums for y in x.args):
        load, size = t.Max(v, ZERO), t.Floor(v)
    rising = t.add(ONE, load)
    return [rising, t.div(ONE, rising), t.Min(rising, _TWO), t.Pow(_TWO, size), ONE, ZERO]


def _solution(parameter: Parameter, facts: list[_Fact]) -> Term | None:
    """The function as the equations give it, in each of which it stands once."""
    result = None
    for body, ranges in facts:
        equation = t.operands(t.Or, body)[-1]
        own = [x for x in subterms(equation) if isinstance(x, t.Ref) and x.name == parameter.name]
        if not isinstance(equation, t.Eq) or len(own) != 1 or t.Named in kinds(own[0]):
            continue
        at_one, at_zero = (t.sub(*equation.args).xreplace({own[0]: x}) for x in (ONE, ZERO))
        names, tests, indices = dict[Symbol, Term](), [], {x.index for x in ranges}
        for new, old in zip(
            formal(parameter), own[0].indices.args + own[0].arguments.args, strict=True
        ):
            if isinstance(old, t.Shift):
                names[old.array] = undone(new, substitute(old.steps, names).args)
            elif old in indices:
                names[old] = new
            else:
                tests.append(t.Eq(new, old))
        if indices & free(equation) <= names.keys() and indices.isdisjoint(free(t.Vector(*tests))):
            root = substitute(t.div(at_zero, t.sub(at_zero, at_one)), names)
            result = (
                t.If(t.all_of(*tests), root, ONE if result is None else result) if tests else root
            )
    return result
