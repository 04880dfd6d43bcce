"""Concrete states: a tuple with the value of each state variable, and how it is shown."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any, TypeAlias

from symq.model.evaluate import Array, Value, Values, keys
from symq.model.model import Model, Variable

State: TypeAlias = tuple[Value, ...]

_COMPONENT = re.compile(r"(.+)\[(-?\d+(?:,-?\d+)*)\]")


def positions(variable: Variable, values: Values) -> dict[tuple[int, ...], int]:
    """Where each component of a vector is kept."""
    return {key: place for place, key in enumerate(keys(variable.ranges, values))}


def describe(model: Model, state: State) -> dict[str, object]:
    """By name: a number, a named value, or a list. Unrolled components are a list again."""
    items: dict[str, list[tuple[tuple[int, ...], object]]] = {}
    for variable, value in zip(model.variables, state, strict=True):
        name, key = _split(variable.symbol.name)
        if isinstance(value, Array):
            items[name] = [(k, _shown(variable, value[i])) for k, i in value.positions.items()]
        else:
            items.setdefault(name, []).append((key, _shown(variable, value)))
    return {name: _nested(entries) for name, entries in items.items()}


def recognise(model: Model, described: Mapping[str, object], values: Values) -> State:
    """The inverse of `describe`."""
    items = {name: _flat(value) for name, value in described.items()}
    rows: dict[str, Iterator[Value]] = {}
    state: list[Value] = []
    for variable in model.variables:
        name, key = _split(variable.symbol.name)
        source = items[name]
        if variable.sequence and (key or variable.ranges):
            lists = rows.setdefault(name, _lists(described[name], len(key or variable.ranges)))
            state.append(next(lists) if key else Array(lists, positions(variable, values)))
            continue
        numbers = (variable.names.index(x) + 1 if isinstance(x, str) else x for x in source)
        if variable.ranges:
            state.append(Array(numbers, positions(variable, values)))
        else:
            state.append(tuple(numbers) if variable.sequence else next(numbers))
    return tuple(state)


def _split(name: str) -> tuple[str, tuple[int, ...]]:
    found = _COMPONENT.fullmatch(name)
    return (found[1], tuple(map(int, found[2].split(",")))) if found else (name, ())


def _shown(variable: Variable, value: Value) -> object:
    if isinstance(value, tuple):
        return [_shown(variable, item) for item in value]
    return variable.names[value - 1] if 1 <= value <= len(variable.names) else value


def _nested(entries: list[tuple[tuple[int, ...], object]]) -> object:
    if entries and not entries[0][0]:
        return entries[0][1]
    rows = groupby(entries, lambda entry: entry[0][0])
    return [_nested([(key[1:], value) for key, value in row]) for _, row in rows]


def _lists(family: Any, depth: int) -> Iterator[Value]:
    for member in family:
        yield from _lists(member, depth - 1) if depth > 1 else [tuple(member)]


def _flat(value: object) -> Iterator[Any]:
    if isinstance(value, list | tuple):
        for item in value:
            yield from _flat(item)
    else:
        yield value
