"""What each SymPy symbol of a model stands for. A symbol that is nothing else is a parameter."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import sympy

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.terms import Range, Term
from symq.model.classes import count, site
from symq.model.model import Definition, Parameter, Variable

from .sympy_ranges import Limits, all_limits
from .sympy_statements import Sequences, at
from .sympy_symbols import (
    Expression,
    Names,
    check_range,
    declared_condition,
    exact,
    is_declared,
    split,
)
from .sympy_terms import Translator

_ANYTHING = (t.MINUS_INFINITY, t.INFINITY)


class Vocabulary:
    """The names of one model. It learns how each parameter is used while terms are read."""

    def __init__(self) -> None:
        self.names = Names()
        self.spans: dict[Expression, tuple[Expression, Expression]] = {}
        # Scalar state variables and named values.
        self._fixed: dict[Expression, Term] = {}
        # State vectors and sequences, with the number of their subscripts.
        self._arrays: dict[Expression, int] = {}
        self.families: set[Expression] = set()  # of sequences
        self._lets: dict[Expression, tuple[tuple[Expression, ...], Any]] = {}
        self._expanding: list[Expression] = []
        self._integers: set[str] = set()
        # For each parameter, the spans that each of its subscripts or arguments was seen with.
        self._uses: dict[Expression, list[set[tuple[Expression, Expression]]]] = {}
        self._taken: set[str] = set()

    def is_taken(self, name: str) -> bool:
        return name in self._taken

    def _claim(self, owner: Expression) -> str:
        if self.is_taken(name := self.names.of(owner)):
            raise ModelError(f"{owner} is given two meanings", hint="use another symbol for one")
        self._taken.add(name)
        return name

    def add_variable(self, head: Expression, values: Expression) -> None:
        """Make the state variable known, before any expression is read."""
        owner, indices = _state_owner(head)
        symbol = t.integer(self._claim(owner))
        if isinstance(owner, sympy.IndexedBase):
            self._arrays[owner] = len(indices) or 1
            if indices and isinstance(values, Sequences):
                self.families.add(owner)
        else:
            self._fixed[owner] = symbol
        if isinstance(values, list):
            self._add_names(owner, values)
        else:
            lo, hi = _ends(head, values)
            check_range(owner, lo, hi)
            varies = bool(indices) and sympy.Tuple(lo, hi).has(*indices)
            self.spans[owner] = _ANYTHING if varies else (lo, hi)

    def add_count(self, node: Expression, kind: Expression) -> None:
        """Make the number of customers of a class at a node known."""
        names = self.names.of(node), self.names.of(kind)
        self._fixed[at(node, kind)] = count(*names)
        self.names.owners[site(*names)] = at(node, kind)

    def _add_names(self, owner: Expression, values: list[Expression]) -> None:
        if not values or not all(isinstance(value, sympy.Symbol) for value in values):
            raise ModelError(
                f"the named values of {owner} must be symbols, not {values}",
                hint="write a range as a tuple, (0, K), and named values as a list, [up, down]",
            )
        for position, value in enumerate(values, 1):
            term = t.Named(sympy.Symbol(self.names.of(value)), t.number(position))
            if self._fixed.get(value) != term:
                self._claim(value)
            self._fixed[value] = term
        self.spans[owner] = (t.ONE, t.number(len(values)))

    def add_definition(self, head: Expression, body: Any) -> None:
        owner, formals = split(head)
        letters = all(isinstance(x, sympy.Symbol | sympy.Idx) for x in formals)
        if not letters or len(set(formals)) < len(formals):
            raise ModelError(f"cannot define {head}", hint="use different letters, as in f(i, j)")
        if _is_table(body) != (isinstance(owner, sympy.IndexedBase) and not formals):
            raise ModelError("an IndexedBase stands for a list, and a list needs an IndexedBase")
        self._claim(owner)
        self._lets[owner] = formals, body

    def array(self, expression: Expression) -> Term | None:
        return t.integer(self.names.of(expression)) if expression in self._arrays else None

    def needs_integer(self, term: Term) -> None:
        match term:
            case sympy.Symbol() | t.Ref():
                self._integers.add(str(term.name))
            case t.Named(_, body):
                self.needs_integer(body)
            case t.Add() | t.Mul() | t.Min() | t.Max() if not _is_quotient(term):
                for part in term.args:
                    self.needs_integer(part)

    def lookup(self, head: Expression, reader: Translator) -> Term:
        if head in self._fixed:
            return self._fixed[head]
        owner, parts = split(head)
        if (array := self.array(owner)) is not None:
            is_item = owner in self.families and len(parts) > self._arrays[owner]
            _check_count(head, parts, self._arrays[owner] + is_item)
            return t.At(array, reader.indices(parts))
        if owner in self._lets:
            return self._abbreviation(head, reader)
        uses = self._uses.setdefault(owner, [set() for _ in parts])
        _check_count(head, parts, len(uses))
        self._taken.add(self.names.of(owner))
        if isinstance(head, sympy.Indexed):
            for seen, part in zip(uses, parts, strict=True):
                # The bare definition of an abbreviation says nothing of where it is used.
                if not part.has(*(reader.scope.keys() - reader.spans.keys())):
                    seen.add(reader.span(part))
        return _head(self._parameter_symbol(owner), head, reader)

    def _parameter_symbol(self, owner: Expression) -> Term:
        name = self.names.of(owner)
        whole = name in self._integers or is_declared(owner, "integer")
        return t.integer(name) if whole else sympy.Symbol(name)

    def _abbreviation(self, head: Expression, reader: Translator) -> Term:
        owner, parts = split(head)
        formals, body = self._lets[owner]
        name = _head(sympy.Symbol(self.names.of(owner)), head, reader)
        inner = Translator(self)
        if _is_table(body):
            _check_count(head, parts, len(_table(body).shape))
            return t.Named(name, t.At(self._body(owner, inner), name.indices))
        _check_count(head, parts, len(formals))
        if formals:
            inner.scope = dict(zip(formals, name.indices.args + name.arguments.args, strict=True))
            inner.spans = dict(zip(formals, map(reader.span, parts), strict=True))
        return t.Named(name, self._body(owner, inner))

    def _body(self, owner: Expression, reader: Translator) -> Term:
        if owner in self._expanding:
            raise ModelError(f"{owner} is defined in terms of itself")
        self._expanding.append(owner)
        body = self._lets[owner][1]
        term = _entries(_table(body).tolist(), reader) if _is_table(body) else reader.number(body)
        self._expanding.pop()
        return term

    def definition(self, head: Expression) -> Definition:
        owner, formals = split(head)
        reader = Translator(self)
        with reader.binding((sympy.Idx(self.names.of(x)), *_ANYTHING) for x in formals) as ranges:
            symbols = [limits.index for limits in ranges]
        reader.scope = dict(zip(formals, symbols, strict=True))
        name = _head(sympy.Symbol(self.names.of(owner)), head, reader)
        return Definition(name, self._body(owner, reader))

    def variable(self, head: Expression, over: Sequence[Expression], values: Any) -> Variable:
        owner, indices = _state_owner(head)
        symbol, reader = t.integer(self.names.of(owner)), Translator(self)
        with reader.binding(_limits_for(head, indices, over)) as ranges:
            if isinstance(values, list):
                names = tuple(map(self.names.of, values))
                return Variable(symbol, t.ONE, t.number(len(names)), ranges, names)
            lo, hi = map(reader.bound, _ends(head, values))
        return Variable(symbol, lo, hi, ranges, sequence=isinstance(values, Sequences))

    def parameter(self, head: Expression, over: Sequence[Expression], values: Any) -> Parameter:
        """The declaration of `head`, with `values` as an Interval, (lo, hi) or None."""
        owner, parts = split(head)
        if owner in self._lets or owner in self._fixed or owner in self._arrays:
            raise ModelError(f"{owner} is given two meanings", hint="use another symbol for one")
        reader = Translator(self, spare=list(map(self.names.of, self.spans)))
        with reader.binding(_limits_for(head, parts, over)) as ranges:
            term, extra = reader.number(head), t.TRUE
            if isinstance(values, sympy.Interval):
                extra = reader.inside(term, values)
            elif values is not None:
                self.needs_integer(term)
                lo, hi = map(reader.bound, _ends(head, values))
                extra = t.between(lo, term, hi)
        return Parameter(term, t.all_of(self._condition(owner, term), extra), ranges)

    def _condition(self, owner: Expression, head: Term) -> Term:
        return declared_condition(owner, head, whole=bool(self._parameter_symbol(owner).is_integer))

    def implicit_parameters(self, declared: Iterable[Expression]) -> list[Parameter]:
        """Every other parameter. A family has the members that are used, a function all values."""
        owners = sorted(self._uses.keys() - set(declared), key=self.names.of)
        return list(map(self._implicit, owners))

    def _implicit(self, owner: Expression) -> Parameter:
        symbol, uses = self._parameter_symbol(owner), self._uses[owner]
        reader, family = Translator(self), isinstance(owner, sympy.IndexedBase)
        ranges: list[Range] = []
        for position, seen in enumerate(uses):
            name = reader.unused(("ijkl" if family else "xyzw")[position % 4])
            los, his = zip(*(seen or [_ANYTHING]), strict=True)
            lo, hi = reader.bound(sympy.Min(*los)), reader.bound(sympy.Max(*his))
            ranges.append(Range(t.integer(name) if family else sympy.Symbol(name), lo, hi))
            reader.scope[sympy.Dummy()] = ranges[-1].index
        parts, none = t.Vector(*(limits.index for limits in ranges)), t.Vector()
        head = t.Ref(symbol, *((parts, none) if family else (none, parts))) if uses else symbol
        return Parameter(head, self._condition(owner, head), tuple(ranges))


def _head(symbol: Term, head: Expression, reader: Translator) -> Term:
    """`symbol` with the subscripts or arguments of `head`."""
    parts = split(head)[1]
    if isinstance(head, sympy.Indexed):
        return t.Ref(symbol, reader.indices(parts), t.Vector())
    return t.Ref(symbol, t.Vector(), t.Vector(*map(reader.argument, parts))) if parts else symbol


def _state_owner(head: Expression) -> tuple[Expression, tuple[Expression, ...]]:
    """n[i] is a vector, but n[1] is a variable of its own."""
    owner, indices = split(head)
    if not isinstance(owner, sympy.Symbol | sympy.IndexedBase):
        raise ModelError(f"a state variable is a symbol such as n or n[i], not {head}")
    return (head, ()) if indices and all(x.is_Integer for x in indices) else (owner, indices)


def _limits_for(head: Expression, parts: Sequence[Expression], over: Any) -> list[Limits]:
    limits = all_limits(over, parts)
    if len(parts) != len(limits) or set(parts) != {index for index, _, _ in limits}:
        raise ModelError(
            f"each index of {head} needs one range",
            hint=f'write symq.each({head}, (i, 1, J)), or create the index as Idx("i", (1, J))',
        )
    return limits


def _ends(head: Expression, values: Any) -> tuple[Expression, Expression]:
    is_family = isinstance(values, Sequences) and isinstance(head, sympy.Indexed)
    if isinstance(values, Sequences) != isinstance(head, sympy.IndexedBase) and not is_family:
        raise ModelError(
            f"{head} cannot take the values {values}",
            hint="write a vector as n[i]: (0, oo), and a sequence as x: symq.Sequences(1, K) "
            'with x = IndexedBase("x")',
        )
    ends = (values.lo, values.hi) if isinstance(values, Sequences) else values
    if not isinstance(ends, tuple) or len(ends) != 2:
        raise ModelError(f"expected the range of {head} as (lo, hi), not {values!r}")
    return exact(ends[0]), exact(ends[1])


def _check_count(head: Expression, parts: Sequence[Expression], expected: int) -> None:
    if len(parts) != expected:
        raise ModelError(
            f"{head} has {len(parts)} subscripts or arguments, but elsewhere it has {expected}"
        )


def _is_quotient(term: Term) -> bool:
    return isinstance(term, t.Mul) and any(
        isinstance(x, t.Pow) or (x.is_Rational and not x.is_Integer) for x in term.args
    )


def _is_table(body: Any) -> bool:
    return isinstance(body, list | tuple) or bool(getattr(body, "ndim", 0)) or _is_matrix(body)


def _is_matrix(body: Any) -> bool:
    return isinstance(body, sympy.MatrixBase)


def _table(body: Any) -> Expression:
    """Nested lists, a NumPy array or a Matrix, as an Array. A single column is a plain list."""
    if _is_matrix(body):
        body = list(body) if body.cols == 1 else body.tolist()
    try:
        return sympy.Array(_exact_entries(body))
    except ModelError:
        raise
    except ValueError:
        raise ModelError("the rows of a list must have the same length") from None


def _exact_entries(body: Any) -> Any:
    return [_exact_entries(x) for x in body] if _is_table(body) else exact(body)


def _entries(rows: Any, reader: Translator) -> Term:
    if isinstance(rows, list):
        return t.Vector(*(_entries(row, reader) for row in rows))
    return reader.number(rows)
