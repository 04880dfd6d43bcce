"""Rules for members of families, components of vectors and items of sequences."""

from __future__ import annotations

from collections.abc import Iterable

from sympy import Symbol

from . import terms as t
from .context import Context
from .normal import is_defined
from .poly import Poly
from .spans import Span, by_cases, closed, exceptional, opened
from .syntax import is_integer, substitute
from .terms import ONE, Range, Term
from .values import Stuck, decide, leaf, normal, require, rule, value
from .vectors import shifted


@rule.register
def _member(term: t.Ref, context: Context) -> Poly:
    indices = [_argument(x, context) for x in term.indices.args]
    arguments = [_argument(x, context) for x in term.arguments.args]
    _check_domain(term.name, indices + arguments, term, context)
    return leaf(t.Ref(term.name, t.Vector(*indices), t.Vector(*arguments)), context)


def _check_domain(name: Symbol, items: list[Term], term: Term, context: Context) -> None:
    if name in context.domains:
        variables, condition = context.domains[name]
        chosen = dict(zip(variables, items, strict=True))
        if not all(is_integer(item) for x, item in chosen.items() if x.is_integer):
            raise Stuck("has an index that is not an integer", term)
        require(substitute(condition, chosen), context, "has an index out of range", term)


def _argument(term: Term, context: Context) -> Term:
    """An argument of a function may be a whole vector or sequence."""
    match term:
        case t.Named(_, body):
            return _argument(body, context)
        case t.If(condition, then, otherwise):
            return _argument(then if decide(condition, context) else otherwise, context)
        case t.Shift():
            _check_steps(term, context)
            return _shifted(_argument(term.array, context), term.steps.args, context)
        case t.Components():
            return _components(term, context)
        case t.Vector() | t.Insert() | t.Remove() | t.Replace():
            if not isinstance(term, t.Vector):
                _check_position(term, context)
            return type(term)(*(_argument(part, context) for part in term.args))
    return value(term, context).expanded().term()


def _shifted(array: Term, steps: Iterable[Term], context: Context) -> Term:
    moves = [t.Step(*(_argument(x, context) for x in step.args)) for step in steps]
    for move in moves if isinstance(array, t.Vector) else ():
        for place in range(len(array.args)):  # A list is changed at a known place.
            decide(t.Eq(move.indices.args[0], t.number(place + 1)), context)
    return shifted(array, moves)


def _components(term: t.Components, context: Context) -> Term:
    """Components that are out of the ordinary become steps: counts(x) + e[k]."""
    span, body = opened(term, context)
    if not span.is_finite:
        raise Stuck("is an infinite vector", term)
    if span.lo is ONE and (points := span.points()) is not None:
        return t.Vector(*(_argument(span.at(body, x), context) for x in points))
    holes, regions = exceptional(body, span)
    usual = by_cases(regions) if len(regions) > 1 else regions[0].value.expanded().term()
    steps = (t.Step(span.at(t.sub(body, usual), x), t.Vector(x)) for x in holes)
    return _shifted(_whole(usual, span), steps, context)


def _whole(component: Term, span: Span) -> Term:
    """The vector of all n[k] is n."""
    k, domains = span.index, span.outer.domains
    match component:
        case t.At(array, t.Vector(args=(place,))) if place == k and array in domains:
            (index,), condition = domains[array]
            anywhere = span.outer.enter(t.MINUS_INFINITY, t.INFINITY)
            if anywhere.given(substitute(condition, {index: k})).proves(span.contains(k)):
                return array
    return closed(t.Components, component, [Range(k, span.lo, span.hi)])


@rule.register
def _item(term: t.At, context: Context) -> Poly:
    if isinstance(term.array, Symbol):
        indices = [_argument(x, context) for x in term.indices.args]
        _check_domain(term.array, indices, term, context)
        return leaf(t.At(term.array, t.Vector(*indices)), context)
    return value(_looked_up(term, context), context)


def _looked_up(term: t.At, context: Context) -> Term:
    array, indices = term.array, term.indices
    i, *others = indices.args

    def at(source: Term, step: int = 0) -> Term:
        return t.At(source, t.Vector(t.plus(i, step), *others))

    match array:
        case t.Named(_, body):
            return at(body)
        case t.If(condition, then, otherwise):
            return t.If(condition, at(then), at(otherwise))
        case t.Components(body, index, lo, hi) if not others and is_integer(i):
            _components(array, context)
            if decide(t.between(lo, i, hi), context):
                return substitute(body, {index: i})
        case t.Vector():
            position = normal(i, context)
            for place, item in enumerate(array.args, 1):
                if decide(t.Eq(position, t.number(place)), context):
                    return t.At(item, t.Vector(*others)) if others else item
        case t.Shift(source, steps):
            _check_steps(array, context)
            hits = [(t.all_of(*map(t.Eq, indices.args, s.indices.args)), s) for s in steps.args]
            return t.add(at(source), *(t.when(hit, step.amount) for hit, step in hits))
        case t.Insert(source, place, item):
            _check_position(array, context)
            return t.If(t.Lt(i, place), at(source), t.If(t.Gt(i, place), at(source, -1), item))
        case t.Remove(source, place):
            _check_position(array, context)
            return t.If(t.Lt(i, place), at(source), at(source, 1))
        case t.Replace(source, place, item):
            _check_position(array, context)
            return t.If(t.Eq(i, place), item, at(source))
    raise Stuck("has an index out of range", term)


def _check_steps(shift: Term, context: Context) -> None:
    moves: list[t.Step] = []
    while isinstance(shift, t.Shift):
        shift, moves = shift.array, [*moves, *shift.steps.args]
    for step in moves:
        _check_whole(step.amount, context)
        value(t.At(shift, step.indices), context)


def _check_whole(term: Term, context: Context) -> None:
    if not (is_integer(term) and is_defined(term, context)):
        raise Stuck("is not known to be an integer", term)


def _check_position(change: t.Insert | t.Remove | t.Replace, context: Context) -> None:
    for part in change.args[1:]:
        _check_whole(part, context)
    last = t.plus(t.Len(change.array), isinstance(change, t.Insert))
    require(t.between(ONE, change.position, last), context, "has no such position", change)


@rule.register
def _length(term: t.Len, context: Context) -> Poly:
    match sequence := term.argument:
        case Symbol():
            return leaf(term, context)
        case t.Named(_, body):
            return value(t.Len(body), context)
        case t.If(condition, then, otherwise):
            return value(t.If(condition, t.Len(then), t.Len(otherwise)), context)
        case t.Vector():
            return value(t.number(len(sequence.args)), context)
        case t.Insert() | t.Remove() | t.Replace():
            _check_position(sequence, context)
            growth = {t.Insert: 1, t.Remove: -1}.get(type(sequence), 0)
            return value(t.plus(t.Len(sequence.array), growth), context)
    raise Stuck("is no sequence", sequence)
