"""Giving parameters values from outside the model, as `--set` does."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.syntax import free, is_integer, subterms
from symq.kernel.terms import Term
from symq.model import exact
from symq.model.evaluate import Value, Values, evaluate, holds, member_name
from symq.model.folding import Folder, closed
from symq.model.measures import Search
from symq.model.model import Condition, Measure, Model, Parameter, Prose
from symq.model.network import describes, with_network, without_network
from symq.model.space import declaration
from symq.model.unroll import unroll

__all__ = ["specialise", "unroll"]


def specialise(model: Model, settings: Mapping[Term, Term]) -> Model:
    """The model with these values for parameters, or for members such as mu[1] and phi(2).

    A number is replaced wherever it occurs. A member becomes an assumption, mu[1] = 3/2, since
    mu[i] may or may not be that member; `unroll` then puts its value in.
    """
    if not settings:
        return model
    folder, values = Folder(), _resolved(settings)
    numbers = {head: value for head, value in values.items() if isinstance(head, Symbol)}
    added = [_condition(_parameter(model, h), h, value, numbers) for h, value in values.items()]
    _check(model, values)
    general = replace(
        model,
        parameters=tuple(p for p in model.parameters if p.head not in numbers),
        assumptions=(*added, *model.assumptions),
        settings=(),
    )
    general = _without_searches(general, numbers)
    special: Model = folder.record(general, numbers)
    if special.declared and describes(model):  # Its lines then still say what the chain is.
        special = with_network(without_network(special), special.declared)
    earlier = tuple((head, folder.term(value, numbers)) for head, value in model.settings)
    return replace(
        special,
        assumptions=tuple(a for a in special.assumptions if closed(a.condition) is not True),
        settings=(*earlier, *values.items()),
        title=_prose(model.title, numbers),
        text=tuple(_prose(paragraph, numbers) for paragraph in model.text),
        meanings=tuple((name, _prose(words, numbers)) for name, words in model.meanings),
    )


def _without_searches(model: Model, fixed: Mapping[Symbol, Term]) -> Model:
    """A parameter that has one value cannot be searched over."""

    def searches(measure: Measure) -> bool:
        return any(isinstance(x, Search) and x.parameter in fixed for x in subterms(measure.term))

    if not (gone := {x.name for x in model.measures + model.measure_guesses if searches(x)}):
        return model
    return replace(
        model,
        measures=tuple(x for x in model.measures if x.name not in gone),
        measure_guesses=tuple(x for x in model.measure_guesses if x.name not in gone),
        assertions=tuple(x for x in model.assertions if x.claim not in gone),
    )


def _prose(prose: Prose, values: Mapping[Symbol, Term]) -> Prose:
    """A condition in a sentence gets the values too, but does not become `true`."""

    def put(term: Term) -> Term:
        if isinstance(term, t.Compare | t.And | t.Or | t.Not):
            return type(term)(*map(put, term.args))
        return Folder().term(term, values)

    return tuple(part if isinstance(part, str) else put(part) for part in prose)


def _spelling(head: Term) -> str:
    if isinstance(head, t.Ref):
        return member_name(head.name.name, closed(head.indices), closed(head.arguments))
    return str(head)


def _resolved(settings: Mapping[Term, Term]) -> dict[Term, Term]:
    """The settings with numbers worked out, and none of them in terms of another."""
    values = dict(settings)
    for _ in settings:
        values = {head: Folder().term(value, values) for head, value in values.items()}
        for head, value in values.items():
            if head in free(value):
                raise ModelError(f"{head} is set in terms of itself")
    resolved = {}
    for head, value in values.items():
        if isinstance(head, t.Ref):
            head = Folder().term(head, values)
            if closed(head.indices) is None or closed(head.arguments) is None:
                raise ModelError(
                    f"only single members of {head.name} can be set", hint="use numbers as indices"
                )
        number = closed(value)
        if not free(value) and (number is None or isinstance(number, bool | float | tuple)):
            raise ModelError(f"the value for {_spelling(head)} is not a finite number")
        resolved[head] = t.number(number) if exact.is_rational(number) else value
    return resolved


def _parameter(model: Model, head: Term) -> Parameter:
    name = head.name if isinstance(head, t.Ref) else head
    for parameter in model.parameters:
        if parameter.name == name:
            if _shape(parameter.head) != _shape(head):
                problem = f"{_spelling(head)} does not match the declaration of {name}"
                raise ModelError(problem, parameter.place, "set one number or member at a time")
            return parameter
    names = ", ".join(p.name.name for p in model.parameters)
    raise ModelError(f"{name} is not a parameter", hint=names and f"one of {names}")


def _shape(head: Term) -> tuple[int, ...]:
    return tuple(len(part.args) for part in head.args[1:])


def _condition(
    parameter: Parameter, head: Term, value: Term, numbers: Mapping[Symbol, Term]
) -> Condition:
    """What is left of a declaration once `head` has its value."""
    if parameter.name.is_integer and not is_integer(value):
        raise ModelError(f"{_spelling(head)} must be an integer", parameter.place)
    if isinstance(head, Symbol):
        return Condition(parameter.condition, place=parameter.place)
    formal = (*parameter.head.indices.args, *parameter.head.arguments.args)
    actual = dict(zip(formal, (*head.indices.args, *head.arguments.args), strict=True))
    exists = Folder().term(t.within(parameter.ranges), {**numbers, **actual})
    if closed(exists) is False:
        problem = f"there is no {_spelling(head)}: it lies outside the declared range"
        raise ModelError(problem, parameter.place)
    return Condition(t.all_of(exists, t.Eq(head, value)), place=parameter.place)


def _check(model: Model, settings: Mapping[Term, Term]) -> None:
    """Refuse values that make a declaration or an assumption false, whatever the others are."""
    known = {h: x for h, v in (*model.settings, *settings.items()) if (x := closed(v)) is not None}
    values = _values(known)
    checks = [(declaration(p), f"the declaration of {p.name}", p.place) for p in model.parameters]
    checks += [
        (a.condition, f"the assumption {a.label}" if a.label else "an assumption", a.place)
        for a in model.assumptions
    ]
    for parameter in model.parameters:
        for head in known:
            if isinstance(head, t.Ref) and head.name == parameter.name:
                formal = (*parameter.head.indices.args, *parameter.head.arguments.args)
                actual = dict(zip(formal, head.indices.args + head.arguments.args, strict=True))
                condition = Folder().term(parameter.condition, actual)
                checks.append((condition, f"the declaration of {head.name}", parameter.place))
    for condition, what, place in checks:
        try:
            if holds(condition, values):
                continue
        except exact.Undecided:
            continue
        culprits = [h for h in known if not free(h).isdisjoint(free(condition))]
        given = ", ".join(f"{_spelling(head)} = {known[head]}" for head in culprits)
        if culprits:
            raise ModelError(f"{what} fails at {given}", place, "choose other values")


def _values(known: Mapping[Term, Value]) -> Values:
    members = {
        (head.name, evaluate(head.indices, {}), evaluate(head.arguments, {})): value
        for head, value in known.items()
        if isinstance(head, t.Ref)
    }

    def family(name: Symbol) -> Value:
        def member(indices: Value, arguments: Value) -> Value:
            if (name, indices, arguments) not in members:
                raise exact.Undecided(f"{name} has no value here")
            return members[name, indices, arguments]

        return member

    return {**known, **{name: family(name) for name, _, _ in members}}
