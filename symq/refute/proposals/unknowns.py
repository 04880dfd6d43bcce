"""The parameters and the state of a model as unknowns for the solver."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement, islice

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.model.evaluate import Array, Value, Values, evaluate, keys, member_name
from symq.model.exact import Number, Undecided, Undefined
from symq.model.family import Family, formal, magnitudes
from symq.model.model import Model, Parameter, Variable
from symq.model.states import positions
from symq.refute.proposals.encoding import Encoder, Unlisted
from symq.refute.proposals.smt import Formula, is_known

# The most members to choose between, when an index is unknown.
MAX_CHOICES = 400
# How many cases of a ForAll to state where only defaults are left.
OVERLAP = 3


@dataclass(frozen=True)
class Completion:
    """Beyond `reach`, each of these functions is level + slope * shape, for two unknowns."""

    shapes: Mapping[Symbol, Term]
    reach: int


def level(name: Symbol) -> str:
    return f"level of {name}"


def slope(name: Symbol) -> str:
    return f"slope of {name}"


def length(variable: Variable) -> str:
    return f"length of {variable.symbol}"


def _lengths(count: int, rank: int) -> list[int]:
    """The "length" of a family of lists is a rank among their lengths, the least total first."""
    totals = range(rank + 1)
    picks = (x for total in totals for x in combinations_with_replacement(range(count), total))
    chosen = next(islice(picks, rank, None), ())
    return [chosen.count(place) for place in range(count)]


def owners(name: str) -> tuple[str, str]:
    """The names of the symbols that an unknown may be, or be a part of."""
    return name, name.removeprefix("length of ").partition("[")[0]


def symbol_values(
    model: Model, symbols: Iterable[Symbol], known: Values, unknown: Callable[[str, bool], Value]
) -> Values:
    """State variables and indices, put together from what `unknown` gives for their parts."""
    variables = {v.symbol: v for v in model.variables if v.sequence or v.ranges}

    def array(variable: Variable) -> Value:
        def item(key: tuple[int, ...]) -> Value:
            return unknown(member_name(variable.symbol.name, key), True)

        def sequence(key: tuple[int, ...], size: int) -> Value:
            return tuple(item((*key, k + 1)) for k in range(size))

        size = unknown(length(variable), True) if variable.sequence else 0
        if variable.sequence and not is_known(size):
            return Unlisted(size)
        if not variable.ranges:
            return sequence((), size)
        try:
            places = positions(variable, known)
        except Undecided:
            return Unlisted()
        if variable.sequence:
            return Array(map(sequence, places, _lengths(len(places), size)), places)
        return Array(map(item, places), places)

    return {
        s: array(variables[s]) if s in variables else unknown(s.name, bool(s.is_integer))
        for s in symbols
    }


class Unknowns(Encoder):
    """Unknowns are named as in "mu", "r[1,2]" and "n[3]". Each obeys its declaration."""

    def __init__(
        self,
        model: Model,
        fixed: Mapping[str, Number],
        symbols: Iterable[Symbol],
        completion: Completion | None = None,
    ) -> None:
        super().__init__(fixed, linear=completion is None)
        self.completion = completion
        self.parameters = {p.name: p for p in model.parameters}
        self.values: dict[Symbol, Value] = {}
        self.declared: set[str] = set()
        # For each weak bound in a declaration, that it is not attained.
        self.slack: list[Formula] = []
        for name, p in self.parameters.items():
            if isinstance(p.head, t.Ref):
                self.values[name] = partial(self.member, p)
            else:
                self.values[name] = self.unknown(name.name, bool(name.is_integer))
        for name, p in self.parameters.items():
            if not isinstance(p.head, t.Ref):
                self.declare(name.name, p, self.values)
        self.values |= symbol_values(model, symbols, self.known(), self.unknown)
        for value in self.values.values():
            if isinstance(value, Unlisted) and value.length is not None:
                self.facts.append(f"(>= {value.length.text} 0)")

    def known(self) -> Values:
        """The values that `evaluate` can use."""

        def strict(family: Value) -> Value:
            def member(*key: Value) -> Value:
                if not is_known(value := family(*key)):
                    raise Undecided("a member is not fixed")
                return value

            return member

        usable = ((s, x) for s, x in self.values.items() if callable(x) or is_known(x))
        return {symbol: strict(x) if callable(x) else x for symbol, x in usable}

    def declare(self, name: str, parameter: Parameter, at: Values) -> None:
        if name in self.declared:
            return
        self.declared.add(name)
        self.require((parameter.condition,), at)
        for part in t.operands(t.And, parameter.condition):
            if self.completion and isinstance(part, t.Le | t.Ge) and name not in self.fixed:
                self.slack.append(self.condition(t.Ne(*part.args), at))

    def member(self, parameter: Parameter, indices: Value, arguments: Value) -> Value:
        name, actual = parameter.name, indices + arguments
        if not is_known(actual):
            if arguments or len(listed := keys(parameter.ranges, self.known())) > MAX_CHOICES:
                raise Undecided("too many members")
            order = [[r.index for r in parameter.ranges].index(x) for x in formal(parameter)]
            listed = [tuple(key[place] for place in order) for key in listed]
            return self.select({key: self.member(parameter, key, ()) for key in listed}, actual)
        at = {**self.values, **dict(zip(formal(parameter), actual, strict=True))}
        exists = self.condition(t.within(parameter.ranges), at)
        if exists is False:
            raise Undefined("there is no such member")
        if exists is not True:
            raise Undecided("a member may not exist")
        spelling, integer = member_name(name.name, indices, arguments), bool(name.is_integer)
        shape = self.completion.shapes.get(name) if self.completion else None
        if (
            self.completion
            and shape is not None
            and max(magnitudes(actual)) > self.completion.reach
        ):
            rise = self.operate(t.Mul, [self.unknown(slope(name), integer), self.value(shape, at)])
            value = self.operate(t.Add, [self.unknown(level(name), integer), rise])
        else:
            value = self.unknown(spelling, integer)
        self.declare(spelling, parameter, at)
        return value

    def samples(self, term: t.Binder, values: Values) -> Iterator[Value]:
        lo, hi = self.value(term.lo, values), self.value(term.hi, values)
        if self.completion is None or not is_known((lo, hi)):
            return super().samples(term, values)
        far = self.completion.reach + OVERLAP
        first, last = max(lo, min(-far, hi - OVERLAP)), min(hi, max(far, lo + OVERLAP))
        return iter(range(int(first), int(last) + 1))

    def series(self, term: t.Binder, values: Values) -> Value:
        """Proposes that a series is linear in a function whose level is 0."""
        shapes = self.completion.shapes if self.completion else {}
        names = [name for name in shapes if name in free(term)]
        if not (self.completion and len(names) == 1 and term.hi is t.INFINITY):
            return super().series(term, values)
        [name], cut = names, self.completion.reach + OVERLAP
        known = {symbol: x for symbol, x in values.items() if is_known(x)}
        known[name] = Family(self.parameters[name], known, {}, default=shapes[name], reach=-1)
        tail = evaluate(type(term)(term.body, term.index, t.number(cut + 1), term.hi), known)
        head = self.value(type(term)(term.body, term.index, term.lo, t.number(cut)), values)
        height, rise = (self.unknown(f(name), bool(name.is_integer)) for f in (level, slope))
        self.facts.append(f"(= {height.text} 0)")
        return self.operate(t.Add, [head, self.operate(t.Mul, [rise, tail])])
