"""A concrete family or function: the value that the name in r[i, j] or phi(n) is given."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model import exact
from symq.model.evaluate import Value, Values, evaluate, member_name
from symq.model.exact import Number, Undecided, Undefined
from symq.model.model import Parameter


def formal(parameter: Parameter) -> tuple[Symbol, ...]:
    """The indices and arguments in the declaration of a family."""
    return tuple(symbol for part in parameter.head.args[1:] for symbol in part.args)


def is_open(parameter: Parameter) -> bool:
    """Whether this is a function, or a family with infinitely many members."""
    return isinstance(parameter.head, t.Ref) and (
        bool(parameter.head.arguments.args) or any(map(is_infinite, parameter.ranges))
    )


def is_infinite(limits: t.Range | t.Binder) -> bool:
    return limits.lo is t.MINUS_INFINITY or limits.hi is t.INFINITY


def magnitudes(value: Value) -> Iterator[Number]:
    if isinstance(value, tuple):
        for item in value:
            yield from magnitudes(item)
    else:
        yield abs(value)


def _order(name: str) -> tuple[bool, list[int]]:
    is_default = bool(re.search(r"[\[(,][^-\d\[\]]", name))
    return is_default, [int(digits) for digits in re.findall(r"-?\d+", name)]


@dataclass(frozen=True, eq=False)
class Family:
    """Every member is fixed from the start, though it is only worked out when asked for.

    With a `default`, a formula in the formal indices, that formula gives each member that has
    an index or argument beyond `reach`. The others are in `table`, or else `choose` gives them.
    """

    parameter: Parameter
    # The other parameters, which the ranges may mention.
    values: Values
    table: Mapping[str, Number]
    choose: Callable[[str, Values], Number] | None = None
    default: Term | None = None
    reach: int = 0
    # The members that were asked for, by name, and the default if all of it was relied on.
    used: dict[str, Number] = field(default_factory=dict)
    _known: dict[Value, tuple[str, Number]] = field(default_factory=dict)

    @property
    def formal(self) -> tuple[Symbol, ...]:
        return formal(self.parameter)

    def __call__(self, indices: tuple[Value, ...], arguments: tuple[Value, ...]) -> Number:
        if (indices, arguments) not in self._known:
            self._known[indices, arguments] = self._member(indices, arguments)
        name, value = self._known[indices, arguments]
        self.used[name] = value
        return value

    def listed(self) -> dict[str, Number]:
        """The members that were used, in order."""
        return dict(sorted(self.used.items(), key=lambda item: _order(item[0])))

    def members(self) -> Iterator[tuple[Values, Number]]:
        """Each one that was worked out, with the values at which to read its declaration."""
        for (indices, arguments), (_, value) in list(self._known.items()):
            yield {**self.values, **dict(zip(self.formal, indices + arguments, strict=True))}, value

    def far_out(self) -> Term:
        head = self.parameter.head
        self.used[member_name(head.name.name, head.indices.args, head.arguments.args)] = (
            self.default
        )
        return self.default

    def _member(self, indices: tuple[Value, ...], arguments: tuple[Value, ...]) -> Value:
        name, actual = (
            member_name(self.parameter.name.name, indices, arguments),
            indices + arguments,
        )
        if not all(map(exact.is_rational, magnitudes(actual))):
            raise Undecided(f"{name} has an irrational argument")
        at = {**self.values, **dict(zip(self.formal, actual, strict=True))}
        fits = all(type(at[x]) is int for x in self.formal if x.is_integer)
        if not fits or not evaluate(t.within(self.parameter.ranges), at):
            raise Undefined(f"there is no {name}")
        if self.default is not None and max(magnitudes(actual), default=0) > self.reach:
            try:
                return name, evaluate(self.default, at)
            except Undefined as error:  # The member exists, though the formula does not reach it.
                raise Undecided(f"the formula for {name} has no value") from error
        if name in self.table:
            return name, self.table[name]
        if self.choose is None:
            raise Undecided(f"{name} has no value")
        return name, self.choose(name, at)
