"""Conditional measures, random times and searches as LaTeX."""

from __future__ import annotations

from typing import Protocol

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model import measures as ms

from .brackets import is_loose
from .symbols import script


class Printer(Protocol):
    """What prints the parts of a question."""

    @property
    def flat(self) -> Printer: ...

    @property
    def is_discrete(self) -> bool: ...

    def at(self, moment: str) -> Printer: ...

    def tex(self, term: Term) -> str: ...

    def enclosed(self, term: Term, needed: bool) -> str: ...

    def conjunction(self, term: Term, joint: str) -> str: ...

    def fence(self, tex: str, left: str = "(", right: str = ")") -> str: ...

    def place(self, term: Term) -> str: ...

    def stream(self, flow: ms.Flow) -> str: ...

    def unused(self, *letters: str) -> str: ...


_STATISTICS = {
    "mean": (r"\mathbb{E}", "[", "]"),
    "prob": (r"\mathbb{P}", "(", ")"),
    "var": (r"\operatorname{Var}", "(", ")"),
}
_GOALS = {
    **dict.fromkeys(("least", "minimum"), r"\min"),
    **dict.fromkeys(("greatest", "maximum"), r"\max"),
    "argmin": r"\operatorname{argmin}",
    "argmax": r"\operatorname{argmax}",
}


def question(printer: Printer, term: Term) -> str:
    match term:
        case ms.Query():
            return _query(printer, term)
        case ms.Search(_, body, parameter) if term.kind in ms.THRESHOLDS:
            members = f"{printer.tex(parameter)} : {printer.tex(body)}"
            return _GOALS[term.kind] + printer.fence(members, r"\{", r"\}")
        case ms.Search(_, body, parameter):
            below = script("_", printer.tex(parameter))
            return f"{_GOALS[term.kind]}{below} {printer.enclosed(body, is_loose(body))}"
        case ms.Hit(condition) | ms.Return(condition):
            mark = "^+" * isinstance(term, ms.Return)
            return printer.unused("T", r"\tau", "H") + mark + _below(printer, condition)
        case ms.Total():
            return _total(printer, term)
        case ms.Count(events, condition):
            number = rf"\operatorname{{count}}_{{{_events(printer, events)}}}"
            return number + printer.fence(printer.tex(ms.Hit(condition)))
    site = ", ".join(printer.place(Symbol(name)) for name in term.site if name)
    return rf"\operatorname{{{type(term).__name__.lower()}}}({site})"


def _query(printer: Printer, query: ms.Query) -> str:
    name, left, right = _STATISTICS[query.kind]
    if query.start != ms.ABSENT:
        name += _below(printer, query.start)
    if query.time is t.INFINITY:
        printer = printer.at(clock := _clock(printer))
        name = rf"\lim_{{{clock} \to \infty}} {name}"
    elif query.time != ms.ABSENT:
        printer = printer.at(printer.flat.tex(query.time))
    given = [printer.tex(query.given)] * (query.given is not t.TRUE)
    if query.seen.args:
        given.append(_events(printer, query.seen).replace(r"\text{", r"\text{seen by ", 1))
    inside = r" \mid ".join(filter(None, (printer.tex(query.argument), ", ".join(given))))
    return name + printer.fence(inside, left, right)


def _total(printer: Printer, total: ms.Total) -> str:
    clock, end = _clock(printer), printer.tex(ms.Hit(total.condition))
    reward = printer.at(clock).enclosed(total.reward, is_loose(total.reward))
    if printer.is_discrete:
        return rf"\sum_{{{clock} < {end}}} {reward}"
    return rf"\int_0^{{{end}}} {reward}\,d{clock if len(clock) == 1 else ' ' + clock}"


def _clock(printer: Printer) -> str:
    return printer.unused(*("kmlr" if printer.is_discrete else "tusv"))


def _below(printer: Printer, condition: Term) -> str:
    return script("_", printer.flat.conjunction(condition, r",\,"))


def _events(printer: Printer, flows: t.Vector) -> str:
    return ", ".join(map(printer.stream, flows.args))
