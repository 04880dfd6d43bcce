"""A solution in brief: as lines for a person, and as JSON for a program."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from symq.kernel.terms import Term
from symq.model.model import Model
from symq.model.wording import counted
from symq.theory.laws.law import ClosedClass
from symq.theory.queues.stability import Overload
from symq.theory.solution import Node, Solution, Value

from .columns import table
from .summary import cut, formula, optional_text, provisos, rounded, state_text, text, title

# The longest fraction that is shown beside its decimal value.
_FRACTION = 32
_UNIQUE = {True: ", and unique", False: ", but not unique", None: ""}


def headline(solution: Solution) -> tuple[str, str, str]:
    """The verdict, with the words before and after it."""
    remarks = {"proved": _UNIQUE[solution.unique], "refuted": ": there is none", "unknown": ""}
    return "stationary distribution  ", solution.verdict, remarks[solution.verdict]


def shows_law(solution: Solution) -> bool:
    """Whoever asks only about times from a start need not hear that there is no equilibrium."""
    return solution.needs_law or solution.is_proved


def details(solution: Solution) -> Iterator[str]:
    """The lines that go under the verdict, in paragraphs."""
    paragraphs: list[Iterable[str]] = [
        *(_class(solution, k, x) for k, x in enumerate(solution.classes, 1)),
        _transient(solution),
        _nodes(solution.nodes),
    ]
    for case in solution.cases:
        lines = (f"pi = {formula(case.shown)}", *_values(case.values))
        paragraphs.append((f"Where {text(case.condition)}:", *_indented(lines)))
    by_cases = {x.name for case in solution.cases for x in case.values}
    paragraphs.append(_values([x for x in solution.values if x.name not in by_cases]))
    paragraphs.append(f"cited: {theorem}" for theorem in solution.cited)
    yield from _indented(_law(solution) if shows_law(solution) else ())
    for paragraph in filter(None, map(list, paragraphs)):
        yield from ("", *paragraph)


def _indented(lines: Iterable[str]) -> Iterator[str]:
    return (f"    {line}" for line in lines)


def _law(solution: Solution) -> Iterator[str]:
    if solution.reason:
        yield solution.reason
    yield from map(_overload, solution.overloads)
    if len(solution.classes) > 1:
        classes = counted(len(solution.classes), "closed set")
        yield f"there are {classes} of states, and every mixture of their laws is stationary"
    if solution.pi is not None and not (solution.cases or solution.classes):
        yield f"pi = {formula(solution.pi if solution.shown is None else solution.shown)}"
    yield from provisos(solution.definitions, solution.conditions)


def _overload(overload: Overload) -> str:
    needs = "" if overload.servers is None else f", and needs {text(overload.servers)} servers"
    return f"{overload.node} is overloaded: it has load {_number(overload.load)}{needs}"


def _class(solution: Solution, number: int, closed: ClosedClass) -> Iterator[str]:
    if len(solution.classes) > 1:
        yield f"Closed set {number}:"
    law = zip(closed.states, closed.probabilities, strict=True)
    names = {x.body: x.head for x in solution.definitions if x.body.args}
    rows = ((state_text(state), _number(p.xreplace(names))) for state, p in law)
    yield from cut(list(table([("state", "probability"), *rows])))
    if closed.period:
        yield "aperiodic" if closed.period == 1 else f"period {closed.period}"
    yield from _values(closed.values)


def _transient(solution: Solution) -> Iterator[str]:
    if solution.transient:
        heading = ("transient state", *(f"to set {k + 1}" for k in range(len(solution.classes))))
        rows = ((state_text(x.state), *map(_number, x.absorption)) for x in solution.transient)
        yield from cut(list(table([heading, *rows])))


def _nodes(nodes: Sequence[Node]) -> Iterator[str]:
    """A table of numbers, or a list for each node while there are formulas."""
    values = [x for node in nodes for x in node.values]
    if any(x.decimal is None and x.exact is not None for x in values):
        for node in nodes:
            yield from (f"{node.name}:", *_indented(_values(node.values)))
    elif nodes:
        names = list(dict.fromkeys(x.name for x in values))
        rows = [["node", *names]]
        for node in nodes:
            cells = {x.name: "?" if x.decimal is None else f"{x.decimal:.6g}" for x in node.values}
            rows.append([node.name, *(cells.get(name, "") for name in names)])
        yield from table(rows)


def _values(values: Sequence[Value]) -> Iterator[str]:
    width = max((len(x.name) for x in values), default=0)
    for x in values:
        if x.is_undefined or not x.is_answered:
            state = "has no value" if x.is_undefined else "is unknown"
            yield f"{x.name:{width}} {state}: {x.reason}"
        else:
            yield f"{x.name:{width}} = {value_text(x)}"
        yield from (f"    provided {formula(condition)}" for condition in x.conditions)


def value_text(value: Value) -> str:
    if value.exact is not None:
        is_plain = value.shown is None or value.exact.is_Rational
        return _number(value.exact if is_plain else value.shown, value.decimal)
    if value.decimal is not None:
        return f"about {value.decimal:.6g}"
    if value.bounds is None:
        return "undefined" if value.is_undefined else "unknown"
    lo, hi = map(_outwards, value.bounds, (ROUND_FLOOR, ROUND_CEILING))
    return f"between {lo} and {hi}"


def _outwards(bound: Term, rounding: str) -> str:
    return (
        f"{Context(6, rounding).divide(bound.p, bound.q):g}" if bound.is_Rational else text(bound)
    )


def _number(term: Term, decimal: float | None = None) -> str:
    """3, 1/4 (0.25), 1/3 (about 0.333333), or the decimal alone if the exact form is long."""
    if decimal is None and not term.is_Rational:
        return formula(term)
    whole = text(term)
    if not term.is_Rational:
        return (
            f"about {decimal:.6g}"
            if len(whole) > 3 * _FRACTION
            else f"{whole} (about {decimal:.6g})"
        )
    if len(whole) > _FRACTION:
        return rounded(term)
    return whole if term.is_Integer else f"{whole} ({rounded(term)})"


def record(model: Model, solution: Solution) -> dict[str, Any]:
    extras = {
        "reason": solution.reason,
        "cited": list(solution.cited),
        "roots": [text(x.head) for x in solution.roots],
        "cases": [
            {"condition": text(x.condition), "pi": text(x.pi), "values": _values_record(x.values)}
            for x in solution.cases
        ],
        "nodes": {x.name: _values_record(x.values) for x in solution.nodes},
        "overloaded": {
            x.node: {"load": text(x.load), "servers": optional_text(x.servers)}
            for x in solution.overloads
        },
        "classes": list(map(_class_record, solution.classes)),
        "transient": [
            {"state": dict(x.state), "absorption": list(map(text, x.absorption))}
            for x in solution.transient
        ],
    }
    return {
        "title": title(model),
        "verdict": solution.verdict,
        "pi": optional_text(solution.pi),
        "conditions": list(map(text, solution.conditions)),
        "values": _values_record(solution.values),
        "unique": solution.unique,
        "time": "discrete" if model.discrete else "continuous",
        **{key: value for key, value in extras.items() if value},
    }


def _class_record(closed: ClosedClass) -> dict[str, Any]:
    return {
        "states": list(map(dict, closed.states)),
        "probabilities": list(map(text, closed.probabilities)),
        **({"period": closed.period} if closed.period else {}),
        **({"values": _values_record(closed.values)} if closed.values else {}),
    }


def _values_record(values: Sequence[Value]) -> dict[str, Any]:
    return {
        x.name: {
            "exact": optional_text(x.exact),
            "decimal": x.decimal,
            **({"bounds": list(map(text, x.bounds))} if x.bounds else {}),
            **({"reason": x.reason} if x.reason else {}),
            **({"undefined": True} if x.is_undefined else {}),
            **({"conditions": list(map(text, x.conditions))} if x.conditions else {}),
        }
        for x in values
    }
