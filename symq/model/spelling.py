"""A term as it is written in the model language. Reading the text gives the term back.

Only a quotient of whole numbers comes back as one number, and x / 1 as x.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import Range, Term
from symq.model import measures as ms
from symq.model.measures import Flow, Mean, Prob
from symq.model.model import Events

RELATIONS = {t.Eq: "=", t.Ne: "!=", t.Lt: "<", t.Le: "<=", t.Gt: ">", t.Ge: ">="}
FUNCTIONS: dict[type[t.Node], str] = {
    node: node.__name__.lower()
    for node in (
        *(t.Min, t.Max, t.Abs, t.Floor, t.Exp, t.Log, t.Binomial),
        *(t.Len, t.Insert, t.Remove, t.Replace, Mean, Prob),
        *(t.Sin, t.Cos, t.Atan, ms.Hit, ms.Return),
    )
}
BINDERS: dict[type[t.Binder], str] = {t.Sum: "sum", t.Prod: "prod", t.ForAll: "all"}
BINDERS[t.Components] = "vector"

# How tightly each form binds.
_IF, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _POWER, _POSTFIX, _ATOM = range(10)

_PLAIN = re.compile(r"[A-Za-z_À-ÖØ-öø-ı][0-9A-Za-z_À-ÖØ-öø-ı]*'*(\[-?\d+(,-?\d+)*\])?")


def text(term: Term) -> str:
    return _spell(term)[0]


def operand_text(term: Term) -> str:
    """`term` where only arithmetic can stand without brackets, as at the end of a range."""
    return _within(term, _SUM)


def name_text(name: str) -> str:
    """A name, in quotation marks if it would not be read as one."""
    plain = _PLAIN.fullmatch(name) and name.lower() not in ("not", "sequences")
    return name if plain else '"' + name.replace('"', '""') + '"'


def list_text(terms: Iterable[Term]) -> str:
    return ", ".join(map(text, terms))


def span_text(lo: Term, hi: Term) -> str:
    return "..".join(
        "" if end is open_end else operand_text(end)
        for end, open_end in ((lo, t.MINUS_INFINITY), (hi, t.INFINITY))
    )


def ranges_text(ranges: Iterable[Range]) -> str:
    """A `for` clause with a space before it, or nothing."""
    parts = ", ".join(map(_range, ranges))
    return parts and f" for {parts}"


def _range(limits: Range) -> str:
    index, lo, hi = limits
    if not index.is_integer and (lo, hi) == (t.MINUS_INFINITY, t.INFINITY):
        return f"any {text(index)}"
    return f"{text(index)} in {span_text(lo, hi)}"


def start_text(condition: Term) -> str:
    """`n = 0, s = up`, with one `for` at the end."""
    parts = [t.unbind(t.ForAll, x) for x in t.operands(t.And, condition)]
    ranges = dict.fromkeys(x for _, own in parts for x in own)
    if len({x.index for x in ranges}) < len(ranges):
        return list_text(t.operands(t.And, condition))
    return list_text(body for body, _ in parts) + ranges_text(ranges)


def as_any(term: Term) -> tuple[Term, tuple[Range, ...]] | None:
    """The condition and the ranges from which `exists` builds `term`."""
    if not isinstance(term, t.Not) or not isinstance(term.condition, t.ForAll):
        return None
    body, ranges = t.unbind(t.ForAll, term.condition)
    is_plain = len({r.index for r in ranges}) == len(ranges)
    return (t.negate(body), ranges) if is_plain and t.negate(t.negate(body)) == body else None


def events_text(events: Events) -> str:
    indices = ", ".join("*" if index is None else text(index) for index in events.indices)
    return name_text(events.label) + (indices and f"[{indices}]")


@lru_cache(maxsize=1 << 10)  # A long polynomial repeats a few powers.
def _within(term: Term, level: int) -> str:
    spelling, binding = _spell(term)
    return spelling if binding >= level else f"({spelling})"


def _spell(term: Term) -> tuple[str, int]:
    match term:
        case t.Named(head, _):
            return _spell(head)
        case t.Add():
            return _sum(term.args), _SUM
        case t.Shift(array, steps):
            return _sum((array, *steps.args)), _SUM
        case t.Mul():
            return _product(term.args), _PRODUCT
        case t.Step(amount, indices):
            unit = t.At(Symbol("e"), indices)
            return _spell(unit if amount is t.ONE else t.Mul(*t.operands(t.Mul, amount), unit))
        case t.Mod(left, right):
            return f"{_within(left, _PRODUCT)} mod {_within(right, _POWER)}", _SUM
        case t.Pow(base, exponent):
            if _divides(term):
                return _product((term,)), _PRODUCT
            if exponent.is_Rational and (exponent.p, exponent.q) == (1, 2):
                return f"sqrt({text(base)})", _ATOM
            return f"{_within(base, _ATOM)}^{_within(exponent, _ATOM)}", _POWER
        case t.Factorial(argument):
            return f"{_within(argument, _ATOM)}!", _POSTFIX
        case t.If(condition, then, otherwise):
            return f"{_within(then, _OR)} if {_within(condition, _OR)} else {text(otherwise)}", _IF
        case t.Compare(left, right):
            return f"{operand_text(left)} {RELATIONS[type(term)]} {operand_text(right)}", _COMPARE
        case t.And():
            return " and ".join(_within(part, _AND) for part in term.args), _AND
        case t.Or():
            return " or ".join(_within(part, _OR) for part in term.args), _OR
        case t.Not() if found := as_any(term):
            return f"any({text(found[0])}{ranges_text(found[1])})", _ATOM
        case t.Not(condition):
            return f"not {_within(condition, _SUM)}", _NOT
    if term.is_Number:
        spelling = str(term).replace("oo", "inf")
        return spelling, _ATOM if spelling.isalnum() else _PRODUCT
    return _atom(term), _ATOM


def _atom(term: Term) -> str:
    match term:
        case Symbol():
            return name_text(term.name)
        case t.Ref(name, indices, arguments):
            call = f"({list_text(arguments.args)})" if arguments.args else ""
            return text(name) + (text(indices) if indices.args else "") + call
        case t.Vector():
            return f"[{list_text(term.args)}]"
        case t.At(array, indices):
            return _within(array, _ATOM) + text(indices)
        case t.Slice(array, lo, hi):
            return f"{_within(array, _ATOM)}[{span_text(lo, hi)}]"
        case t.Put(array, places, items):
            pairs = zip(places.args, items.args, strict=True)
            return ", ".join(f"{text(t.At(array, x))} -> {text(y)}" for x, y in pairs)
        case t.OverStates(body, variables):
            return f"sum({text(body)} for {list_text(variables.args)} in states)"
        case t.First(body):
            return f"first({_range(Range(*term.args[1:]))} if {_within(body, _OR)})"
        case t.Binder():
            body, ranges = t.unbind(type(term), term)
            if len({r.index for r in ranges}) < len(ranges):
                body, ranges = term.body, ranges[:1]
            return f"{BINDERS[type(term)]}({text(body)}{ranges_text(ranges)})"
        case Flow():
            return f"flow({events_text(term.events)})"
        case ms.Query() | ms.Search():
            return f"{term.kind}({_question(term)})"
        case ms.Total(reward, condition):
            return f"total({text(reward)} until {text(condition)})"
        case ms.Count(events, condition):
            return f"count({_labels(events)} until {text(condition)})"
        case ms.Visit():
            node, kind = term.site
            site = name_text(node) + (kind and f"[{name_text(kind)}]")
            return f"{type(term).__name__.lower()}({site})"
        case t.Node():
            name = FUNCTIONS.get(type(term)) or type(term).__name__.lower()
            return f"{name}({list_text(term.args)})"
    return str(term).lower()


def _question(term: ms.Query | ms.Search) -> str:
    if isinstance(term, ms.Search):
        body, parameter = text(term.body), text(term.parameter)
        is_threshold = term.kind in ms.THRESHOLDS
        return f"{parameter} such that {body}" if is_threshold else f"{body} over {parameter}"
    return "".join(
        (
            text(term.argument),
            "" if term.given is t.TRUE else f" given {text(term.given)}",
            f" seen by {_labels(term.seen)}" if term.seen.args else "",
            "" if term.time == ms.ABSENT else f" at {text(term.time)}",
            "" if term.start == ms.ABSENT else f" from {start_text(term.start)}",
        )
    )


def _labels(flows: Term) -> str:
    return ", ".join(events_text(x.events) for x in flows.args)


def _sum(parts: tuple[Term, ...]) -> str:
    first, *rest = (_within(part, _SUM if isinstance(part, t.Mod) else _PRODUCT) for part in parts)
    signed = (
        f" - {spelling[1:]}" if spelling[0] == "-" and _leads(part) else f" + {spelling}"
        for part, spelling in zip(parts[1:], rest, strict=True)
    )
    return first + "".join(signed)


def _leads(part: Term) -> bool:
    """Whether a minus sign in front of `part` applies to all of it."""
    return not isinstance(part, t.Mod) and not (
        isinstance(part, t.Mul) and part.args[0] is t.MINUS_ONE and part.args[1].is_Number
    )


def _product(factors: tuple[Term, ...]) -> str:
    first = factors[0]
    if first is t.MINUS_ONE and not factors[1].is_Number and not _divides(factors[1]):
        return "-" + _product(factors[1:])
    if _divides(first):
        factors = (t.ONE, *factors)
    spelling = _within(factors[0], _PRODUCT if factors[0].is_Number else _POWER)
    for factor in factors[1:]:
        if _divides(factor):
            spelling += f" / {_within(factor.base, _POWER)}"
        else:
            spelling += f" * {_within(factor, _POWER)}"
    return spelling


def _divides(factor: Term) -> bool:
    return (
        isinstance(factor, t.Pow) and factor.exponent is t.MINUS_ONE and factor.base is not t.ZERO
    )
