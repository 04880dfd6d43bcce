"""The arguments of `symq.Model` that describe a network."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, product
from typing import Any

import sympy

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model import model as data

from .names import component
from .sympy_arguments import as_list, as_symbol, named, pairs, read_each
from .sympy_statements import Balance, Node, Service, at
from .sympy_symbols import Expression, exact, items, spelling, split, within
from .sympy_terms import Translator
from .sympy_vocabulary import Vocabulary


class NetworkReader:
    """Makes the nodes and classes known at once, and reads the rest when it is asked to."""

    def __init__(self, given: Any, words: Vocabulary, terms: Translator) -> None:
        self.given, self.terms = given, terms
        nodes = named("nodes", given.nodes)
        self.nodes = [(x, node if isinstance(node, Node) else Node(node)) for x, node in nodes]
        free = [x for x in as_list(given.classes) if not isinstance(x, Balance)]
        self.classes = read_each("classes", free, as_symbol)
        routes = self._routes()
        self.steps = [x for x in routes if not isinstance(x[1], list | tuple)]
        self.paths = named("routes", {x: way for x, way in routes if isinstance(way, list | tuple)})
        names, kinds = [x for x, _ in nodes], [*self.classes, *(x for x, _ in self.paths)]
        read_each("nodes", names, lambda x: words.add_variable(x, (0, sympy.oo)))
        read_each("classes", kinds, lambda x: words.add_variable(x, (0, sympy.oo)))
        for node, kind in product(names, kinds):
            words.add_count(node, kind)

    def read(self) -> data.Network | None:
        given, groups = self.given, isinstance(self.given.population, Mapping)
        with within("population"):
            size = None if groups or given.population is None else self._count(given.population)
        laws = [(x, node.rate) for x, node in self.nodes if _is_law(node.rate)]
        laws += pairs("services", given.services)
        sizes = pairs("population", given.population) if groups else []
        network = data.Network(
            arrivals=read_each("arrivals", pairs("arrivals", given.arrivals), self._arrival),
            routes=read_each("routes", self.steps, self._route),
            nodes=read_each("nodes", self.nodes, self._node),
            population=size,
            classes=tuple(spelling(x.name) for x in self.classes),
            services=tuple(chain(*read_each("services", laws, self._services))),
            paths=read_each("routes", self.paths, _path),
            populations=read_each("population", sizes, self._population),
            disciplines=tuple(chain(*read_each("nodes", self.nodes, _disciplines))),
        )
        return None if network == data.Network(()) else network

    def _count(self, value: Expression) -> Term:
        return self.terms.index(value)

    def _node(self, pair: tuple[Expression, Node]) -> data.Station:
        name, node = spelling(pair[0].name), pair[1]
        rate = None if node.rate is None or _is_law(node.rate) else self.terms.number(node.rate)
        values = tuple((_head(x), self.terms.number(v)) for x, v in pairs("values", node.values))
        is_own = hasattr(node.discipline, "_data")
        discipline = f"own_{name}" if is_own else str(node.discipline).lower()
        return data.Station(name, rate, discipline, self._count(node.servers), values)

    def _services(self, pair: tuple[Any, Any]) -> list[data.Service]:
        laws = (x if isinstance(x, Service) else Service(x) for x in as_list(pair[1]))
        return [self._service(*_site(pair[0]), law) for law in laws]

    def _service(self, node: str, kind: str, law: Service) -> data.Service:
        if law.lasting is not None and law == Service(
            lasting=law.lasting, probability=law.probability
        ):
            span = tuple(map(self.terms.number, as_list(law.lasting)[:2]))
            line = self._service(node, kind, Service(mean=1, probability=law.probability))
            return replace(line, mean=t.div(t.add(*span), t.number(len(span))), span=span)
        is_mixed = law.lasting is not None or (law.second is not None and law.mean is None)
        if (
            is_mixed
            or (law.rate is None) == (law.mean is None)
            or (law.rate is None and law.stages != 1)
        ):
            raise ModelError("a Service has a rate and perhaps stages, or else only a mean")
        rate, mean = (None if x is None else self.terms.number(x) for x in (law.rate, law.mean))
        stages, chance = self._count(law.stages), self.terms.number(law.probability)
        second = None if law.second is None else self.terms.number(law.second)
        return data.Service(node, kind, rate, stages, mean=mean, second=second, probability=chance)

    def _arrival(self, pair: tuple[Any, Expression]) -> data.Arrival:
        node, kind = _site(pair[0])
        return data.Arrival(node, self.terms.number(pair[1]), kind)

    def _population(self, pair: tuple[Any, Expression]) -> data.Population:
        node, kind = _site(pair[0])
        return data.Population(node, self._count(pair[1]), kind)

    def _routes(self) -> list[tuple[Any, Any]]:
        """From a dict, or from a matrix with a row and a column for each node."""
        given, names = self.given.routes, [name for name, _ in self.nodes]
        if given is None or isinstance(given, Mapping):
            return pairs("routes", given)
        with within("routes"):
            rows = list(map(items, items(given)))
            if {len(rows), *map(len, rows)} != {len(names)}:
                raise ModelError("a routing matrix has one row and one column for each node")
            ends, shares = product(names, names), map(exact, chain(*rows))
            return [pair for pair in zip(ends, shares, strict=True) if pair[1] != 0]

    def _route(self, pair: tuple[Any, Expression]) -> data.Route:
        if not isinstance(pair[0], tuple) or len(pair[0]) != 2:
            raise ModelError(f"expected two nodes, as in (cpu, disk), not {pair[0]!r}")
        (source, kind), (target, becomes) = map(_site, pair[0])
        return data.Route(source, target, self.terms.number(pair[1]), kind, becomes)


def _is_law(rate: Any) -> bool:
    return isinstance(rate, Service | list | tuple)


def _site(key: Any) -> tuple[str, str]:
    """A node and a class, from at(cpu, web) or from the node alone."""
    parts = key.args if getattr(key, "func", None) is at and len(key.args) == 2 else (key,)
    node, *kind = (spelling(as_symbol(x).name) for x in parts)
    return node, "".join(kind)


def _path(pair: tuple[Expression, Any]) -> data.Path:
    if not pair[1]:
        raise ModelError("a fixed route needs a node")
    return data.Path(spelling(pair[0].name), tuple(spelling(as_symbol(x).name) for x in pair[1]))


def _disciplines(pair: tuple[Expression, Node]) -> list[data.Discipline]:
    model = getattr(pair[1].discipline, "_data", None)
    return [data.Discipline(f"own_{spelling(pair[0].name)}", model)] if model else []


def _head(parameter: Any) -> str:
    """The name of mu or of m[1] in the model of a node."""
    owner, indices = split(as_symbol(parameter) if isinstance(parameter, str) else parameter)
    name = spelling(owner.name)
    return component(name, indices) if indices else name
