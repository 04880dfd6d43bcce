"""Read the lines that describe a network. Each yields fields of `Network`, with their items."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from lark import Token

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model import model as m
from symq.readers.expressions import Expressions
from symq.readers.grammar import Syntax
from symq.readers.names import component

Entries = Iterator[tuple[str, Any]]

_DISCIPLINES = {"fcfs": "fifo", "lcfs": "lifo", "is": "infinite", "delay": "infinite"}


def standard(name: str) -> str | None:
    """The built-in discipline that `name` stands for."""
    spelling = _DISCIPLINES.get(name.lower(), name.lower())
    return spelling if spelling in m.DISCIPLINES else None


def _site(tree: Syntax) -> tuple[str, str]:
    node, kind = tree.children
    return str(node), str(kind or "")


def _node(read: Expressions, name: Token, kind: Syntax, law: Syntax | None) -> Entries:
    word, indices, arguments = kind.children
    discipline, parts = standard(word) or str(word), arguments.children if arguments else []
    if word.lower() in m.PRIORITIES and word not in read.scope.disciplines:
        discipline = word.lower()
    named = not standard(word) and any(x.data == "comparison" for x in parts)
    servers = (() if named else read.each(arguments)) or (t.ONE,)
    if indices or len(servers) > 1:
        raise read.error(kind, "a node has one number of servers", "fifo(3)")
    settings = tuple(_setting(read, x) for x in parts if named)
    rate = read(law.children[0]) if law and law.data == "exponential" else None
    yield (
        "nodes",
        m.Station(str(name), rate, discipline, servers[0], settings, place=read.statement),
    )
    if law and rate is None:
        yield "services", _service(read, str(name), "", law, t.ONE)


def _setting(read: Expressions, tree: Syntax) -> tuple[str, Term]:
    """`mu = 3` or `m[1] = 3`, whose left side belongs to another model."""
    if tree.data == "comparison" and tree.children[1:-1] == ["="]:
        left, _, value = tree.children
        if left.data == "name":
            return str(left.children[0]), read(value)
        if left.data == "element" and left.children[0].data == "name":
            name, indices = left.children
            return component(name.children[0], read.each(indices)), read(value)
    raise read.error(tree, "expected a parameter of the discipline and its value", "mu = 3")


def _service(read: Expressions, node: str, kind: str, law: Syntax, chance: Term) -> m.Service:
    if law.data in ("moments", "lasting"):
        given = tuple(read(x) for x in law.children if x is not None)
        line = m.Service(node, kind, None, mean=given[0], probability=chance, place=read.statement)
        if law.data == "moments":
            return replace(line, second=given[1])
        return replace(line, mean=t.div(t.add(*given), t.number(len(given))), span=given)
    *stages, last = map(read, law.children)
    rate, mean = (None, last) if law.data == "general" else (last, None)
    return m.Service(node, kind, rate, *stages, mean=mean, probability=chance, place=read.statement)


def _serve(read: Expressions, site: Syntax, law: Syntax, chance: Syntax | None) -> Entries:
    yield "services", _service(read, *_site(site), law, read(chance) if chance else t.ONE)


def _arrive(read: Expressions, site: Syntax, rate: Syntax) -> Entries:
    node, kind = _site(site)
    yield "arrivals", m.Arrival(node, read(rate), kind, place=read.statement)


def _route(read: Expressions, a: Syntax, b: Syntax, chance: Syntax | None) -> Entries:
    (source, kind), (target, becomes) = _site(a), _site(b)
    probability = read(chance) if chance else t.ONE
    yield "routes", m.Route(source, target, probability, kind, becomes, place=read.statement)


def _path(read: Expressions, name: Token, *nodes: Token) -> Entries:
    yield "paths", m.Path(str(name), tuple(map(str, nodes)), place=read.statement)


def _population(read: Expressions, size: Syntax, start: Syntax | None) -> Entries:
    if start:
        node, kind = _site(start)
        yield "populations", m.Population(node, read(size), kind, place=read.statement)
    else:
        yield "population", read(size)
        yield "place", read.statement


def _classes(read: Expressions, heads: Syntax) -> Entries:
    for head in heads.children:
        if any(head.children[1:]):
            raise read.error(head, "a class of a network is a name alone", "class web, batch")
        yield "classes", str(head.children[0])


LINES: dict[str, Callable[..., Entries]] = {
    "node": _node,
    "serve": _serve,
    "arrive": _arrive,
    "route": _route,
    "path": _path,
    "population": _population,
    "classes": _classes,
}
