"""SymPy expressions as terms.

SymPy has lost the author's order of arguments, so they get a textbook's: n - c, 1 + rho,
(1 - rho) rho^n, n <= c. What the model language lacks (ceiling, Heaviside, rising factorials)
is spelled out.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Protocol

import sympy
from sympy.core.function import AppliedUndef

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.syntax import free, is_integer
from symq.kernel.terms import Range, Term

from . import sympy_statements as said
from .sympy_lists import Quantifier, counts, part, vector
from .sympy_questions import flow_term
from .sympy_ranges import Limits, Spans, extreme, limits_of
from .sympy_symbols import Expression, Names, check_range, exact

FUNCTIONS: Mapping[type, type[t.Node]] = {
    sympy.Min: t.Min,
    sympy.Max: t.Max,
    sympy.exp: t.Exp,
    sympy.Abs: t.Abs,
    sympy.floor: t.Floor,
    sympy.Mod: t.Mod,
    sympy.factorial: t.Factorial,
    sympy.binomial: t.Binomial,
    sympy.log: t.Log,
    sympy.sin: t.Sin,
    sympy.cos: t.Cos,
    sympy.atan: t.Atan,
}
RELATIONS: Mapping[type, type[t.Compare]] = {
    sympy.Eq: t.Eq,
    sympy.Ne: t.Ne,
    sympy.Lt: t.Lt,
    sympy.Le: t.Le,
    sympy.Gt: t.Gt,
    sympy.Ge: t.Ge,
}
BINDERS: Mapping[type, type[t.Binder]] = {sympy.Sum: t.Sum, sympy.Product: t.Prod}
EDITS: Mapping[type, type[t.Node]] = {
    said.insert: t.Insert,
    said.remove: t.Remove,
    said.replace: t.Replace,
}

UNDEFINED = t.Pow(t.ZERO, t.MINUS_ONE)


class Meanings(Protocol):
    """What the names of a model stand for."""

    names: Names
    # The range of each state variable.
    spans: dict[Expression, tuple[Expression, Expression]]

    def lookup(self, head: Expression, reader: Translator) -> Term:
        """The term for a symbol, a member of a family or a value of a function."""

    def array(self, expression: Expression) -> Term | None:
        """The state vector or sequence that `expression` is, if it is one."""

    def is_taken(self, name: str) -> bool:
        """Whether a parameter, a state variable or an abbreviation has this name."""

    def needs_integer(self, term: Term) -> None:
        """Note that `term` is an index or the end of a range."""


class Translator:
    """Translates expressions, keeping track of the indices that are bound around them."""

    def __init__(self, meanings: Meanings, spare: Collection[str] = ()) -> None:
        """An index may take a name in `spare`, though the model gives it another meaning."""
        self.meanings, self.spare = meanings, spare
        self.scope: dict[Expression, Term] = {}
        self.spans: Spans = {}
        # The symbols that stand for any argument of a function.
        self.anything: dict[Expression, Term] = {}

    @contextmanager
    def binding(self, limits: Iterable[Limits]) -> Iterator[tuple[Range, ...]]:
        """Bind each (index, lo, hi) in turn, so that later ranges may use earlier indices."""
        outer, ranges = (self.scope, self.spans), []
        try:
            for index, lo, hi in limits:
                check_range(index, lo, hi)
                ranges.append(Range(self._symbol_for(index), self.bound(lo), self.bound(hi)))
                self.spans = {**self.spans, index: (self.span(lo)[0], self.span(hi)[1])}
                self.scope = {**self.scope, index: ranges[-1].index}
            yield tuple(ranges)
        finally:
            self.scope, self.spans = outer

    def _symbol_for(self, index: Expression) -> Term:
        """A symbol that captures nothing, not even from inside an abbreviation."""
        if not isinstance(index, sympy.Symbol | sympy.Idx):
            raise ModelError(f"an index is a Symbol or an Idx, not {index!r}")
        return t.integer(self.unused(self.meanings.names.of(index)))

    def unused(self, name: str) -> str:
        in_use = {symbol.name for term in self.scope.values() for symbol in free(term)}
        while name in in_use or (self.meanings.is_taken(name) and name not in self.spare):
            name += "_"
        return name

    def span(self, value: Expression) -> tuple[Expression, Expression]:
        """Bounds on `value`, whatever the state and the indices."""
        spans = {**self.meanings.spans, **self.spans}
        return extreme(exact(value), spans, -1), extreme(exact(value), spans, 1)

    def bound(self, value: Expression) -> Term:
        """An end of a range of integers."""
        value = exact(value)
        return value if value in (t.INFINITY, t.MINUS_INFINITY) else self.index(value)

    def index(self, value: Expression) -> Term:
        term = self.number(value)
        self.meanings.needs_integer(term)
        return term

    def indices(self, values: Iterable[Expression]) -> t.Vector:
        return t.Vector(*map(self.index, values))

    def argument(self, value: Expression) -> Term:
        """A number, an edited sequence, or a state vector plus multiples of unit vectors."""
        value = exact(value)
        if type(value) in EDITS:
            return EDITS[type(value)](
                self.sequence(value.args[0]), *map(self.index, value.args[1:])
            )
        summands = sympy.Add.make_args(value) if isinstance(value, sympy.Expr) else ()
        if any(_is_built(x) for x in summands):
            units = sympy.Add(*(x for x in summands if x.has(said.e) and not _is_built(x)))
            return self._shift(t.add(*map(self._scaled, sympy.Add.make_args(value - units))), units)
        for summand in summands:
            if (array := self._whole(summand)) is not None and (
                summand not in self.anything or value.has(said.e)
            ):
                return self._shift(array, sympy.expand_mul(value - summand))
        return self.number(value)

    def _whole(self, value: Expression) -> Term | None:
        return self.anything[value] if value in self.anything else self.meanings.array(value)

    def _scaled(self, value: Expression) -> Term:
        """A multiple of a vector."""
        factors = ((x, self._whole(x)) for x in sympy.Mul.make_args(value))
        return t.mul(*(self.number(x) if whole is None else whole for x, whole in factors))

    def sequence(self, value: Expression) -> Term:
        is_member = isinstance(value, sympy.Indexed) and self.meanings.array(value.base) is not None
        if (
            type(value) not in (*EDITS, part)
            and self.meanings.array(value) is None
            and not is_member
        ):
            raise ModelError(
                f"{value} is not a sequence", hint="put it in the state, with symq.Sequences"
            )
        return self.argument(value)

    def _shift(self, array: Term, change: Expression) -> Term:
        units = [x for x in change.atoms(sympy.Indexed) if x.base.name == said.e.name]
        amounts = {unit: change.coeff(unit) for unit in sorted(units, key=sympy.default_sort_key)}
        if sympy.expand_mul(change - sum(unit * x for unit, x in amounts.items())) != 0:
            raise ModelError(
                f"cannot add {change} to the vector {array}",
                hint=f"add unit vectors, as in {array} - symq.e[i] + symq.e[j]",
            )
        return self.shift(array, [(x, unit.indices) for unit, x in amounts.items()])

    def shift(self, array: Term, steps: list[tuple[Expression, Iterable[Expression]]]) -> Term:
        """`array` with each (amount, indices) added to it, what is taken away first."""
        steps = sorted(steps, key=lambda step: not step[0].could_extract_minus_sign())
        moves = [t.Step(self.index(amount), self.indices(where)) for amount, where in steps]
        return t.Shift(array, t.Vector(*moves)) if moves else array

    def number(self, value: Expression) -> Term:
        value = exact(value)
        if value in self.scope:
            return self.scope[value]
        if value in self.anything or value is t.INFINITY:
            return self.anything.get(value, value)
        if type(value) in FUNCTIONS:
            if isinstance(value, sympy.log) and len(value.args) == 2:
                return t.div(*(t.Log(self.number(x)) for x in value.args))
            read = self.index if isinstance(value, sympy.factorial) else self.number
            unordered = isinstance(value, sympy.Min | sympy.Max)
            parts = sorted(value.args, key=self._is_constant) if unordered else value.args
            return FUNCTIONS[type(value)](*map(read, parts))
        match value:
            case sympy.Rational():
                return value
            case sympy.Symbol() | sympy.Indexed() | AppliedUndef():
                return self.meanings.lookup(value, self)
            case said.length():
                return t.Len(self.sequence(value.args[0]))
            case said.Flow():
                return flow_term(value, self)
            case said.Written():
                return value.term(self)
            case sympy.Add():
                return self._sum(value)
            case sympy.Mul():
                return self._product(value)
            case sympy.Pow():
                return self._power(value)
            case sympy.Piecewise():
                return self._piecewise(value)
            case sympy.Sum() | sympy.Product():
                with self.binding(map(limits_of, reversed(value.limits))) as ranges:
                    return t.over(BINDERS[type(value)], self.number(value.function), ranges)
        return self._spelled_out(value)

    def _sum(self, value: Expression) -> Term:
        terms = {x: self.number(x) for x in value.as_ordered_terms()}
        parts = sorted(terms, key=self._is_constant)
        if (
            parts[-1].is_Number
            and self._is_constant(value)
            and not all(map(is_integer, terms.values()))
        ):
            parts.reverse()
        parts.sort(key=lambda x: x.could_extract_minus_sign())
        return t.add(*map(terms.__getitem__, parts))

    def _is_constant(self, value: Expression) -> bool:
        """Whether `value` is the same in every state."""
        return not value.has(*self.meanings.spans)

    def _product(self, value: Expression) -> Term:
        factors = value.as_ordered_factors()
        if value.args[0].is_Number:  # as_ordered_factors splits -2 into -1 and 2
            factors = [value.args[0], *(x for x in factors if x in value.args[1:])]
        factors = sorted(factors, key=lambda factor: not self._is_constant(factor))
        above = [self.number(x) for x in factors if not _is_reciprocal(x)]
        below = [self._denominator(x) for x in factors if _is_reciprocal(x)]
        return t.div(t.mul(*above), t.mul(*below))

    def _power(self, value: Expression) -> Term:
        if _is_reciprocal(value):
            return t.div(t.ONE, self._denominator(value))
        return t.Pow(self.number(value.base), self.number(value.exp))

    def _denominator(self, power: Expression) -> Term:
        base = self.number(power.base)
        return base if power.exp == -1 else t.Pow(base, -power.exp)

    def _piecewise(self, value: Expression) -> Term:
        term: Term = UNDEFINED
        for branch, test in reversed(value.args):
            then, condition = self.number(branch), self.condition(test)
            term = then if condition is t.TRUE else t.If(condition, then, term)
        return term

    def _spelled_out(self, value: Expression) -> Term:
        match value:
            case sympy.S.Exp1:
                return t.Exp(t.ONE)
            case sympy.UnevaluatedExpr():
                return self.number(value.args[0])
            case sympy.ceiling():
                return t.neg(t.Floor(self.number(-value.args[0])))
            case sympy.KroneckerDelta():
                return t.when(t.Eq(*map(self.number, value.args[:2])), t.ONE)
            case sympy.Heaviside():
                return self._by_sign(value.args[0], t.ZERO, self.number(value.args[1]))
            case sympy.sign():
                return self._by_sign(value.args[0], t.MINUS_ONE, t.ZERO)
            case sympy.RisingFactorial():
                return self._rising(*value.args, step=1)
            case sympy.FallingFactorial():
                return self._rising(*value.args, step=-1)
            case sympy.gamma():
                return self._gamma(value.args[0])
        raise _unreadable(value)

    def _by_sign(self, argument: Expression, below: Term, at_zero: Term) -> Term:
        x = self.number(argument)
        if at_zero is t.ONE:
            return t.If(t.Ge(x, t.ZERO), t.ONE, below)
        rest = below if at_zero is below else t.If(t.Eq(x, t.ZERO), at_zero, below)
        return t.If(t.Gt(x, t.ZERO), t.ONE, rest)

    def _rising(self, start: Expression, length: Expression, *, step: int) -> Term:
        """x (x + step) ... to `length` factors, continued to negative lengths as SymPy does."""
        x, count = self.number(start), self.index(length)
        k = t.integer(self.unused("k"))
        factor = t.add(x, t.mul(t.number(step), k))
        product = t.Prod(factor, k, t.ZERO, self.number(length - 1))
        if self.span(length)[0].is_extended_nonnegative:
            return product
        reciprocal = t.div(t.ONE, t.Prod(factor, k, count, t.MINUS_ONE))
        return t.If(t.Ge(count, t.ZERO), product, reciprocal)

    def _gamma(self, argument: Expression) -> Term:
        if not is_integer(term := self.number(argument - 1)):
            raise ModelError(
                f"gamma({argument}) needs an integer argument",
                hint="write gamma(a + n)/gamma(a) as rf(a, n)",
            )
        return t.Factorial(term)

    def condition(self, value: Expression) -> Term:
        value = exact(value)
        if type(value) in RELATIONS:
            if self._is_constant(value.lhs) and not self._is_constant(value.rhs):
                value = value.reversed
            read = self.argument if value.has(vector, counts) else self.number
            return RELATIONS[type(value)](*map(read, value.args))
        match value:
            case Quantifier():
                return value.term(self)
            case sympy.true | sympy.false:
                return value
            case sympy.And():
                return t.all_of(*map(self.condition, value.args))
            case sympy.Or():
                return t.any_of(*map(self.condition, value.args))
            case sympy.Not():
                return t.Not(self.condition(value.args[0]))
            case sympy.Implies() | sympy.Xor() | sympy.Equivalent() | sympy.ITE():
                return self.condition(value.to_nnf(simplify=False))
            case sympy.Contains() if isinstance(value.args[1], sympy.Interval):
                return self.inside(self.number(value.args[0]), value.args[1])
            case sympy.Contains() if isinstance(value.args[1], sympy.FiniteSet):
                member = self.number(value.args[0])
                return t.any_of(*(t.Eq(member, self.number(x)) for x in value.args[1]))
        raise ModelError(f"expected a condition such as n > 0 or Eq(n, 0), not {value}")

    def inside(self, term: Term, interval: Expression) -> Term:
        ends = (
            (t.Gt if interval.left_open else t.Ge, interval.start),
            (t.Lt if interval.right_open else t.Le, interval.end),
        )
        return t.all_of(*(op(term, self.number(end)) for op, end in ends if not end.is_infinite))


def _is_built(summand: Expression) -> bool:
    """Whether it is a multiple of a vector that is given by a formula."""
    return any(isinstance(x, vector | counts) for x in sympy.Mul.make_args(summand))


def _is_reciprocal(factor: Expression) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp < 0)


def _unreadable(value: Expression) -> ModelError:
    if isinstance(value, sympy.Idx):
        return ModelError(f"nothing binds the index {value}", hint="put it under a Sum or Product")
    if isinstance(value, sympy.IndexedBase):
        return ModelError(f"{value} is not a number", hint=f"write a member of it, {value}[i]")
    if isinstance(value, sympy.logic.boolalg.Boolean):
        hint = f"write Piecewise((1, {value}), (0, True))"
        return ModelError(f"{value} is a condition, not a number", hint=hint)
    if value.is_number:
        return ModelError(f"{value} is not a real number that symq can work with exactly")
    return ModelError(f"symq does not know {type(value).__name__}, in {value}")
