"""Read the measures that have clauses, the random times, and the searches over a parameter."""

from __future__ import annotations

from typing import Protocol

from lark import Token
from sympy import Symbol
from sympy.core.symbol import Str

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model import measures as ms
from symq.readers.grammar import Syntax


class Expressions(Protocol):
    """What reads the parts of a question."""

    def __call__(self, tree: Syntax) -> Term: ...

    def each(self, tree: Syntax | None) -> tuple[Term, ...]: ...

    def end(self, tree: Syntax) -> Term: ...

    def flow(self, tree: Syntax, word: str) -> ms.Flow: ...

    def ranges(self, tree: Syntax) -> tuple[tuple[t.Range, ...], Expressions]: ...

    def error(self, at: Syntax | Token, problem: str, hint: str) -> ModelError: ...


# The clause that each of these words needs, and how it is written.
PATTERNS = {
    "total": ("until", "total(n until n = 0)"),
    "count": ("until", "count(service until n = 0)"),
    **{x: ("such", f"{x}(c such that blocked <= 1/100)") for x in ms.THRESHOLDS},
    **{x: ("over", f"{x}(cost over mu)") for x in ms.OPTIMA},
}
_ORDER = ("given", "seen", "at", "from")
_SPELLING = {"seen": "seen by", "such": "such that"}


def read_question(read: Expressions, name: Token, parts: Syntax, *clauses: Syntax) -> Term:
    """`name(parts clauses)`."""
    word, found = name.lower(), {x.data.removesuffix("_clause"): x for x in clauses}
    allowed = _ORDER if word in ms.STATISTICS else PATTERNS.get(word, ())[:1]
    for clause in clauses:
        key = clause.data.removesuffix("_clause")
        if key not in allowed or found[key] is not clause:
            amount = "only one" if key in allowed else "no"
            hint = PATTERNS.get(word, ("", "mean(n given n > 0 at t from n = 1)"))[1]
            raise read.error(clause, f"`{name}` takes {amount} `{_SPELLING.get(key, key)}`", hint)
    if word in PATTERNS and not found:
        key, pattern = PATTERNS[word]
        raise read.error(name, f"`{name}` needs `{_SPELLING.get(key, key)}`", pattern)
    if word == "count":
        events = t.Vector(*(read.flow(x, "count") for x in parts.children))
        return ms.Count(events, read(found["until"].children[0]))
    first, *others = parts.children
    if others:
        hint = "separate arguments with commas, and write decimals with a point"
        raise read.error(name, f"`{name}` takes 1 argument, not {len(parts.children)}", hint)
    if word in ms.STATISTICS:
        return _statistic(read, word, first, found)
    if word in ("wait", "stay"):
        return _visit(read, word, first)
    second = clauses[0].children[0]
    if word == "total":
        return ms.Total(read(first), read(second))
    body, parameter = (second, first) if word in ms.THRESHOLDS else (first, second)
    if not isinstance(symbol := read(parameter), Symbol):
        raise read.error(parameter, f"`{name}` ranges over one parameter", PATTERNS[word][1])
    return ms.Search(Str(word), read(body), symbol)


def _statistic(read: Expressions, word: str, argument: Syntax, found: dict[str, Syntax]) -> Term:
    given, seen, at, start = (found[x].children if x in found else None for x in _ORDER)
    return ms.query(
        word,
        read(argument),
        read(given[0]) if given else t.TRUE,
        [read.flow(x, "seen by") for x in seen[0].children] if seen else (),
        read.end(at[0]) if at else ms.ABSENT,
        read_start(read, *start) if start else ms.ABSENT,
    )


def _visit(read: Expressions, word: str, tree: Syntax) -> Term:
    names = [tree.children[0], *tree.children[1].children] if tree.data == "element" else [tree]
    if len(names) > 2 or any(x.data != "name" for x in names):
        raise read.error(tree, f"`{word}` takes a node", f"{word}(desk), or {word}(cpu[web])")
    node, kind, *_ = (*(str(x.children[0]) for x in names), "")
    return (ms.Wait if word == "wait" else ms.Stay)(Str(node), Str(kind))


def read_start(read: Expressions, equations: Syntax, clause: Syntax) -> Term:
    """`n = 0, s = up`. A `for` covers the equations that mention its indices."""
    ranges, inner = read.ranges(clause)
    found = []
    for equation in inner.each(equations):
        own = [x for x in ranges if x.index in equation.atoms(Symbol)]
        found.append(t.over(t.ForAll, equation, own))
    return t.all_of(*found)
