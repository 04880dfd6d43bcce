"""A model written with SymPy expressions, as a Model."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model import model as data
from symq.model.classes import expanded
from symq.model.vectors import with_vectors

from .sympy_arguments import as_list, named, pairs, read_each
from .sympy_network import NetworkReader
from .sympy_questions import packed, start_term
from .sympy_ranges import all_limits
from .sympy_statements import Balance, Each, Jump, Lemma, Members, Selection, e
from .sympy_symbols import Expression, declared_condition, exact, spelling, split, within
from .sympy_terms import Translator
from .sympy_vocabulary import Vocabulary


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
    classes: Any
    services: Any
    discrete: bool
    start: Any
    unknown: Any
    lemmas: Any
    meanings: Any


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
        self.jumps = as_list(description.transitions)
        self.state = pairs("state", description.state)
        self.lets = pairs("let", description.let)
        self.finds = named("find", description.find)
        read_each("state", self.state, lambda x: self.words.add_variable(_item(x[0]), x[1]))
        self.network = NetworkReader(description, self.words, self.terms)
        read_each("let", self.lets, lambda x: self.words.add_definition(*x))
        read_each("find", self.finds, lambda x: self.words.add_definition(*x))

    def model(self) -> data.Model:
        given, words = self.given, self.words
        declared = list(_entries(given.parameters, lambda head: (head, None)))
        passages = [x for x in as_list(given.classes) if isinstance(x, Balance)]
        parts: dict[str, Any] = {
            "variables": read_each(
                "state", self.state, lambda x: words.variable(*_each(x[0]), x[1])
            ),
            "definitions": read_each("let", self.lets, lambda x: words.definition(x[0])),
            "assumptions": self._conditions("assume", given.assume) + self._declared_of_lets(),
            "constraints": self._conditions("where", given.where),
            "transitions": self._transitions("transitions", self.jumps),
            "reversed": self._transitions("reversed", as_list(given.reversed)),
            "balances": read_each(
                "balances", list(enumerate(as_list(given.balances))), self._balance
            ),
            "classes": read_each("classes", list(enumerate(passages)), self._balance),
            "outputs": read_each("outputs", as_list(given.outputs), self._output),
            "text": read_each("text", as_list(given.text), self._prose),
            "measures": read_each("find", self.finds, self._measure),
            "measure_guesses": read_each(
                "formulas", named("formulas", given.formulas), self._measure
            ),
        }
        parts |= {
            "discrete": bool(given.discrete),
            "starts": read_each("start", as_list(given.start), self._start),
            "lemmas": read_each("lemmas", named("lemmas", given.lemmas), self._lemma),
            "meanings": read_each("meanings", named("meanings", given.meanings), self._meaning),
        }
        network = self.network.read()
        with within("guess"):
            if given.guess is not None:
                parts["guess"] = data.Guess(self.terms.number(given.guess), not given.proportional)
        with within("title"):
            parts["title"] = self._prose(given.title)
        explicit = read_each("parameters", declared, lambda x: words.parameter(*_each(x[0]), x[1]))
        implicit = words.implicit_parameters(split(_item(head))[0] for head, _ in declared)
        numbers = [x for x in implicit if not x.ranges]
        families = [x for x in implicit if x.ranges]
        model = data.Model(parameters=(*numbers, *explicit, *families), **parts)
        model = _with_unknowns(model, read_each("unknown", as_list(given.unknown), self._owner))
        return with_vectors(expanded(model, network) if network else model)

    def _owner(self, head: Expression) -> str:
        return self.words.names.of(split(head)[0])

    def _start(self, given: Any) -> data.Start:
        """A dict, or a dict and its probability."""
        state, chance = given if isinstance(given, tuple) and len(given) == 2 else (given, 1)
        return data.Start(start_term(packed(state), self.terms), self.terms.number(chance))

    def _meaning(self, pair: tuple[Expression, Any]) -> tuple[str, data.Prose]:
        return spelling(pair[0].name), self._prose(pair[1])

    def _lemma(self, pair: tuple[Expression, Any]) -> data.Lemma:
        lemma = pair[1] if isinstance(pair[1], Lemma) else Lemma(pair[1])
        sides = list(map(exact, lemma.sides))
        is_chain = len(sides) > 1 and all(isinstance(x, sympy.Expr) for x in sides)
        if not sides:
            raise ModelError("a lemma needs a statement", hint="symq.Lemma(a, b, c) is a = b = c")
        with self.terms.binding(all_limits(lemma.over, sides, lemma.when)) as ranges:
            terms = list(map(self.terms.number if is_chain else self.terms.condition, sides))
            links = tuple(map(t.Eq, terms, terms[1:]) if is_chain else terms)
            index = None if lemma.induction is None else self.terms.number(lemma.induction)
            condition = self.terms.condition(lemma.when)
        return data.Lemma(spelling(pair[0].name), links, condition, ranges, index)

    def _measure(self, pair: tuple[Expression, Expression]) -> data.Measure:
        return data.Measure(spelling(pair[0].name), self.terms.number(pair[1]))

    def _conditions(self, keyword: str, given: Any) -> tuple[data.Condition, ...]:
        labelled = list(_entries(given, lambda condition: ("", condition)))
        conditions = read_each(keyword, labelled, lambda x: self._condition(*x))
        return tuple(x for x in conditions if x.condition is not t.TRUE)

    def _condition(self, label: str, statement: Any) -> data.Condition:
        item, over = _each(statement)
        free = {x: sympy.Symbol(spelling(x.name)) for x in over if isinstance(x, sympy.Symbol)}
        self.terms.anything = free
        with self.terms.binding(
            all_limits([x for x in as_list(over) if x not in list(free)], item)
        ) as ranges:
            condition = self.terms.condition(item)
        self.terms.anything = {}
        ranges = (*(t.Range(x, t.MINUS_INFINITY, t.INFINITY) for x in free.values()), *ranges)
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
        return read_each(keyword, list(enumerate(jumps)), lambda x: self._transition(*x))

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
        members: dict[Term, list[tuple[Term, Term]]] = {}
        for target, value in changes.items():
            if isinstance(target, sympy.Indexed) and target.base in self.words.families:
                place, item = self.terms.indices(target.indices), self.terms.sequence(value)
                members.setdefault(self.words.array(target.base), []).append((place, item))
            elif isinstance(target, sympy.Indexed) and self.words.array(target.base) is not None:
                step = (exact(value) - target) * e[target.indices]
                values[target.base] = values.get(target.base, target.base) + step
            elif target in self.words.spans:
                values[target] = value
            else:
                raise ModelError(f"{target!r} is not a state variable", hint="add it to state")
        updates = [(t.integer(self.words.names.of(x)), self._value(v)) for x, v in values.items()]
        for family, changed in members.items():
            places, items = zip(*changed, strict=True)
            updates.append((family, t.Put(family, t.Vector(*places), t.Vector(*items))))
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
        return tuple(map(self._event, as_list(selection)))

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
        return tuple(x if isinstance(x, str) else self._mathematics(x) for x in as_list(given))

    def _mathematics(self, value: Expression) -> Term:
        value = exact(value)
        with self.terms.binding(all_limits((), value)):
            read = self.terms.argument if isinstance(value, sympy.Expr) else self.terms.condition
            return read(value)


def _with_unknowns(model: data.Model, names: Sequence[str]) -> data.Model:
    unknowns = tuple(x for x in model.parameters if x.name.name in names)
    if len(unknowns) < len(set(names)):
        raise ModelError("an unknown is not in the guess", hint="leave it out of `unknown`")
    known = tuple(x for x in model.parameters if x not in unknowns)
    new = replace(model, parameters=known, unknowns=unknowns, ansatz=model.guess, guess=None)
    return new if unknowns else model


def _entries(given: Any, bare: Callable[[Any], tuple[Any, Any]]) -> Iterator[tuple[Any, Any]]:
    """The pairs of a dict, or of a list of dicts and bare items."""
    for item in as_list(given):
        yield from item.items() if isinstance(item, Mapping) else [bare(item)]


def _each(statement: Any) -> tuple[Any, Sequence[Expression]]:
    return (statement.item, statement.over) if isinstance(statement, Each) else (statement, ())


def _item(statement: Any) -> Any:
    return _each(statement)[0]


def _chosen(selection: Selection) -> list[Expression]:
    return [x.indices for x in as_list(selection) if isinstance(x, Members)]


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
