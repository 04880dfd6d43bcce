"""A model written with SymPy expressions, as a Model."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, product
from typing import Any, TypeVar

import sympy

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model import model as data
from symq.model.network import with_network

from .sympy_ranges import all_limits
from .sympy_statements import Balance, Each, Jump, Members, Node, Selection, e
from .sympy_symbols import Expression, declared_condition, exact, items, spelling, split, within
from .sympy_terms import Translator
from .sympy_vocabulary import Vocabulary

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Description:
    """The arguments of `symq.Model`."""

    state: Any
    transitions: Any
    guess: Any
    proportional: bool
    parameters: Any
    let: Any
    assume: Any
    where: Any
    reversed: Any
    balances: Any
    outputs: Any
    title: Any
    text: Any
    find: Any
    formulas: Any
    nodes: Any
    arrivals: Any
    routes: Any
    population: Any


def read_description(description: Description) -> tuple[data.Model, Mapping[str, Expression]]:
    """The model, and the user's symbol for each name in it."""
    reader = _Reader(description)
    # The first reading finds out which symbols are parameters, and which of those are integers.
    reader.model()
    return reader.model(), reader.words.names.owners


class _Reader:
    def __init__(self, description: Description) -> None:
        self.given = description
        self.words = Vocabulary()
        self.terms = Translator(self.words)
        self.jumps = _listed(description.transitions)
        self.state = _pairs("state", description.state)
        self.lets = _pairs("let", description.let)
        self.nodes = _named("nodes", description.nodes)
        self.finds = _named("find", description.find)
        _read("state", self.state, lambda x: self.words.add_variable(_item(x[0]), x[1]))
        _read("nodes", self.nodes, lambda x: self.words.add_variable(x[0], (0, sympy.oo)))
        _read("let", self.lets, lambda x: self.words.add_definition(*x))
        _read("find", self.finds, lambda x: self.words.add_definition(*x))

    def model(self) -> data.Model:
        given, words = self.given, self.words
        declared = list(_entries(given.parameters, lambda head: (head, None)))
        parts: dict[str, Any] = {
            "variables": _read("state", self.state, lambda x: words.variable(*_each(x[0]), x[1])),
            "definitions": _read("let", self.lets, lambda x: words.definition(x[0])),
            "assumptions": self._conditions("assume", given.assume) + self._declared_of_lets(),
            "constraints": self._conditions("where", given.where),
            "transitions": self._transitions("transitions", self.jumps),
            "reversed": self._transitions("reversed", _listed(given.reversed)),
            "balances": _read("balances", list(enumerate(_listed(given.balances))), self._balance),
            "outputs": _read("outputs", _listed(given.outputs), self._output),
            "text": _read("text", _listed(given.text), self._prose),
            "measures": _read("find", self.finds, self._measure),
            "measure_guesses": _read("formulas", _named("formulas", given.formulas), self._measure),
        }
        network = self._network()
        with within("guess"):
            if given.guess is not None:
                parts["guess"] = data.Guess(self.terms.number(given.guess), not given.proportional)
        with within("title"):
            parts["title"] = self._prose(given.title)
        explicit = _read("parameters", declared, lambda x: words.parameter(*_each(x[0]), x[1]))
        implicit = words.implicit_parameters(split(_item(head))[0] for head, _ in declared)
        numbers = [x for x in implicit if not x.ranges]
        families = [x for x in implicit if x.ranges]
        model = data.Model(parameters=(*numbers, *explicit, *families), **parts)
        return with_network(model, network) if network else model

    def _measure(self, pair: tuple[Expression, Expression]) -> data.Measure:
        return data.Measure(spelling(pair[0].name), self.terms.number(pair[1]))

    def _network(self) -> data.Network | None:
        given = self.given
        arrivals = _read("arrivals", _named("arrivals", given.arrivals), self._arrival)
        routes = _read("routes", self._routes(), self._route)
        with within("population"):
            population = None if given.population is None else self.terms.index(given.population)
        if not (self.nodes or arrivals or routes) and population is None:
            return None
        return data.Network(_read("nodes", self.nodes, self._node), arrivals, routes, population)

    def _node(self, pair: tuple[Expression, Any]) -> data.Station:
        node = pair[1] if isinstance(pair[1], Node) else Node(pair[1])
        rate, servers = self.terms.number(node.rate), self.terms.index(node.servers)
        return data.Station(spelling(pair[0].name), rate, str(node.discipline).lower(), servers)

    def _arrival(self, pair: tuple[Expression, Expression]) -> data.Arrival:
        return data.Arrival(spelling(pair[0].name), self.terms.number(pair[1]))

    def _routes(self) -> list[tuple[Any, Expression]]:
        """From a dict, or from a matrix with a row and a column for each node."""
        given, names = self.given.routes, [name for name, _ in self.nodes]
        if given is None or isinstance(given, Mapping):
            return _pairs("routes", given)
        with within("routes"):
            rows = list(map(items, items(given)))
            if {len(rows), *map(len, rows)} != {len(names)}:
                raise ModelError("a routing matrix has one row and one column for each node")
            ends, shares = product(names, names), map(exact, chain(*rows))
            return [pair for pair in zip(ends, shares, strict=True) if pair[1] != 0]

    def _route(self, pair: tuple[Any, Expression]) -> data.Route:
        if not isinstance(pair[0], tuple) or len(pair[0]) != 2:
            raise ModelError(f"expected two nodes, as in (cpu, disk), not {pair[0]!r}")
        source, target = (spelling(_symbol(node).name) for node in pair[0])
        return data.Route(source, target, self.terms.number(pair[1]))

    def _conditions(self, keyword: str, given: Any) -> tuple[data.Condition, ...]:
        labelled = list(_entries(given, lambda condition: ("", condition)))
        conditions = _read(keyword, labelled, lambda x: self._condition(*x))
        return tuple(x for x in conditions if x.condition is not t.TRUE)

    def _condition(self, label: str, statement: Any) -> data.Condition:
        item, over = _each(statement)
        with self.terms.binding(all_limits(over, item)) as ranges:
            condition = self.terms.condition(item)
        if condition is t.FALSE:
            raise ModelError(
                "SymPy has found that this never holds",
                hint="check it against the assumptions that its symbols were created with",
            )
        whole = condition if condition is t.TRUE else t.over(t.ForAll, condition, ranges)
        return data.Condition(whole, _name(label))

    def _declared_of_lets(self) -> tuple[data.Condition, ...]:
        """SymPy has relied on the assumptions of an abbreviation, so they are hypotheses."""
        conditions = []
        for head, body in self.lets:
            if not isinstance(head, sympy.Symbol) or _follows(head, exact(body)):
                continue
            condition = declared_condition(head, self.terms.number(head), whole=False)
            conditions += [] if condition is t.TRUE else [data.Condition(condition)]
        return tuple(conditions)

    def _transitions(self, keyword: str, jumps: list[Any]) -> tuple[data.Transition, ...]:
        return _read(keyword, list(enumerate(jumps)), lambda x: self._transition(*x))

    def _transition(self, position: int, jump: Jump) -> data.Transition:
        if not isinstance(jump, Jump) or not isinstance(jump.changes, Mapping) or not jump.changes:
            raise ModelError(f"expected a jump such as symq.Jump({{n: n + 1}}, rate), not {jump!r}")
        label, subscripts = _label(jump.label, f"jump{position + 1}")
        used = [subscripts or (), list(jump.changes.items()), jump.rate, jump.when]
        with self.terms.binding(all_limits(jump.over, used)) as ranges:
            return data.Transition(
                label,
                self._updates(jump.changes),
                self.terms.number(jump.rate),
                t.TRUE if jump.when is True else self.terms.condition(jump.when),
                self._subscripts(subscripts, ranges),
                ranges,
            )

    def _subscripts(self, given: Any, ranges: Sequence[t.Range]) -> tuple[Term, ...]:
        if given is None:
            return tuple(limits.index for limits in ranges)
        return self.terms.indices(given).args

    def _updates(self, changes: Mapping[Expression, Expression]) -> tuple[tuple[Term, Term], ...]:
        values: dict[Expression, Expression] = {}
        for target, value in changes.items():
            if isinstance(target, sympy.Indexed) and self.words.array(target.base) is not None:
                step = (exact(value) - target) * e[target.indices]
                values[target.base] = values.get(target.base, target.base) + step
            elif target in self.words.spans:
                values[target] = value
            else:
                raise ModelError(f"{target!r} is not a state variable", hint="add it to state")
        updates = [(t.integer(self.words.names.of(x)), self._value(v)) for x, v in values.items()]
        return tuple(updates)

    def _value(self, value: Expression) -> Term:
        term = self.terms.argument(value)
        self.words.needs_integer(term)
        return term

    def _balance(self, numbered: tuple[int, Balance]) -> data.Balance:
        position, balance = numbered
        if not isinstance(balance, Balance):
            raise ModelError(f"expected symq.Balance(leaving, entering), not {balance!r}")
        label, subscripts = _label(balance.label, f"balance{position + 1}")
        used = [subscripts or (), _chosen(balance.leaving), _chosen(balance.entering)]
        with self.terms.binding(all_limits(balance.over, used)) as ranges:
            leaving, entering = self._events(balance.leaving), self._events(balance.entering)
            indices = self._subscripts(subscripts, ranges)
        return data.Balance(label, leaving, entering, indices, ranges)

    def _output(self, statement: Any) -> data.Output:
        selection, over = _each(statement)
        with self.terms.binding(all_limits(over, _chosen(selection))) as ranges:
            return data.Output(self._events(selection), ranges)

    def _events(self, selection: Selection) -> tuple[data.Events, ...]:
        return tuple(map(self._event, _listed(selection)))

    def _event(self, item: Jump | Members | str) -> data.Events:
        if isinstance(item, str):
            return data.Events(_name(item))
        jump, given = (item.jump, item.indices) if isinstance(item, Members) else (item, ())
        if jump not in self.jumps:
            raise ModelError(f"{jump!r} is not one of the transitions")
        label, subscripts = _label(jump.label, f"jump{self.jumps.index(jump) + 1}")
        if not given and subscripts and all(exact(x).is_Integer for x in subscripts):
            given = subscripts
        indices = (None if x == slice(None) else self.terms.index(x) for x in given)
        return data.Events(label, tuple(indices))

    def _prose(self, given: Any) -> data.Prose:
        return tuple(x if isinstance(x, str) else self._mathematics(x) for x in _listed(given))

    def _mathematics(self, value: Expression) -> Term:
        value = exact(value)
        with self.terms.binding(all_limits((), value)):
            read = self.terms.argument if isinstance(value, sympy.Expr) else self.terms.condition
            return read(value)


def _read(keyword: str, items: Sequence[Any], read: Callable[[Any], T]) -> tuple[T, ...]:
    results = []
    for position, item in enumerate(items, 1):
        with within(f"{keyword}, item {position}"):
            results.append(read(item))
    return tuple(results)


def _listed(given: Any) -> list[Any]:
    """A list of things, or one thing by itself."""
    if isinstance(given, list | tuple):
        return list(given)
    return [] if given is None or given == "" else [given]


def _pairs(keyword: str, given: Any) -> list[tuple[Any, Any]]:
    if given is not None and not isinstance(given, Mapping):
        raise ModelError(f"{keyword} must be a dict, not {given!r}")
    return list((given or {}).items())


def _named(keyword: str, given: Any) -> list[tuple[Expression, Any]]:
    return list(_read(keyword, _pairs(keyword, given), lambda x: (_symbol(x[0]), x[1])))


def _symbol(name: Any) -> Expression:
    if not isinstance(name, str | sympy.Symbol):
        raise ModelError(f"expected a name or a symbol, not {name!r}")
    return sympy.Symbol(name) if isinstance(name, str) else name


def _entries(given: Any, bare: Callable[[Any], tuple[Any, Any]]) -> Iterator[tuple[Any, Any]]:
    """The pairs of a dict, or of a list of dicts and bare items."""
    for item in _listed(given):
        yield from item.items() if isinstance(item, Mapping) else [bare(item)]


def _each(statement: Any) -> tuple[Any, Sequence[Expression]]:
    return (statement.item, statement.over) if isinstance(statement, Each) else (statement, ())


def _item(statement: Any) -> Any:
    return _each(statement)[0]


def _chosen(selection: Selection) -> list[Expression]:
    return [x.indices for x in _listed(selection) if isinstance(x, Members)]


def _label(label: Any, default: str) -> tuple[str, tuple[Expression, ...] | None]:
    if isinstance(label, tuple) and label:
        return _name(label[0]), label[1:]
    return _name(label) or default, None


def _name(label: Any) -> str:
    if not isinstance(label, str):
        raise ModelError(f'expected a label such as "arrival" or ("move", i, j), not {label!r}')
    return spelling(label) if re.search(r"\S", label) else ""


def _follows(symbol: Expression, body: Expression) -> bool:
    """Whether SymPy can see that `body` has the sign that `symbol` is declared with."""
    signs = ("positive", "negative", "nonnegative", "nonpositive", "nonzero")
    return all(getattr(body, f"is_{x}") for x in signs if getattr(symbol, f"is_{x}"))
