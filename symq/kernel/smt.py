"""Questions to Z3. What Z3 has no theory for becomes an unknown function or constant.

That only adds models, so "unsatisfiable" can be trusted. Nothing else that Z3 says is.
"""

from __future__ import annotations

import threading
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from typing import Any

import z3
from sympy import Rational, Symbol

from . import clock
from . import terms as t
from .syntax import is_integer, key
from .terms import Term

_OPERATORS = {
    t.Add: "+", t.Mul: "*", t.Eq: "=", t.Ne: "distinct", t.Lt: "<", t.Le: "<=", t.Gt: ">",
    t.Ge: ">=", t.And: "and", t.Or: "or", t.Not: "not", t.If: "ite", t.Abs: "abs",
}  # fmt: skip

# Effort is counted in Z3's own steps, so that a verdict does not depend on the machine's load.
# With products of unknowns its steps get ever longer, so it is given fewer.
_STEPS, _NONLINEAR_STEPS, _A_STEP, _NO_TIMER = 200_000, 50_000, 100, 2**32 - 1
# The numbers that a solver keeps from one question grow in the next. So a long one, in characters,
# gets a new solver, and none is kept after so many steps.
_LONG, _WORN = 600, 5_000
_lock = threading.Lock()
_REMAINDER = t.integer("#mod")

# An expression in SMT-LIB, and the declarations that it needs.
Encoded = tuple[str, frozenset[str]]


@lru_cache(maxsize=1 << 16)
def unsatisfiable(facts: frozenset[Term]) -> bool:
    return bool(_ask(facts, ())[0] == z3.unsat)


def sample(facts: Collection[Term], wanted: Sequence[Term]) -> list[int] | None:
    """Values that the `wanted` integers may take. A hint, never evidence."""
    answer, values = _ask(facts, wanted)
    return values if answer == z3.sat and len(values) == len(wanted) else None


def _ask(facts: Collection[Term], wanted: Sequence[Term]) -> tuple[Any, list[int]]:
    clock.tick(len(facts))
    given, asked = [_encode(x) for x in sorted(facts, key=key)], [_encode(x) for x in wanted]
    needs = frozenset().union(*(needs for _, needs in given + asked))
    needs |= {f"(declare-const want{i} Int)" for i in range(len(asked))}
    assertions = [f"(assert {text})" for text, _ in given]
    assertions += [f"(assert (= want{i} {text}))" for i, (text, _) in enumerate(asked)]
    with _lock:
        solver = _solver(all(map(_is_linear, facts)))
        answer, values, steps = solver.check(needs, "".join(assertions), len(asked))
    clock.tick(steps // _A_STEP)
    return answer, values


def limited(steps: int, context: Any = None) -> Any:
    """A solver with limits of its own, which leave any other use of Z3 in this process alone."""
    solver = z3.SimpleSolver(ctx=context)
    solver.set("rlimit", steps, *(x for name in _uncounted() for x in (name, False)))
    return solver


@cache
def _uncounted() -> list[str]:
    """Heuristics whose numbers can grow until one step takes minutes. Old versions lack some."""
    known = z3.SimpleSolver(ctx=_context()).param_descrs()
    names = map(known.get_name, range(known.size()))
    return [x for x in names if x in ("arith.nl.grobner", "arith.nl.optimize_bounds")]


class _Solver:
    """One for many questions, since most take less time than a new solver does."""

    def __init__(self, is_linear: bool) -> None:
        self.is_linear, self.declared = is_linear, set[str]()

    @cached_property
    def solver(self) -> Any:
        return limited(_STEPS if self.is_linear else _NONLINEAR_STEPS, _context())

    def _renew(self) -> None:
        vars(self).pop("solver", None)
        self.declared.clear()

    def check(self, needs: frozenset[str], script: str, wanted: int) -> tuple[Any, list[int], int]:
        """The answer, the values of the `wanted` integers, and the steps that it took."""
        if is_long := not self.is_linear and len(script) > _LONG:
            self._renew()
        solver, new = self.solver, sorted(needs - self.declared)
        self.declared.update(new)
        if not self.is_linear:  # The user's time limit. A timer would slow the small questions.
            solver.set("timeout", int(min(1000 * clock.remaining() + 1, _NO_TIMER)))
        answer, values, before = z3.unknown, [], self._count()
        with suppress(z3.Z3Exception):
            solver.push()
            solver.from_string("".join(new) + script)
            if (answer := solver.check()) == z3.sat:
                names = (z3.Int(f"want{i}", solver.ctx) for i in range(wanted))
                values = [solver.model().eval(x, True).as_long() for x in names]
            solver.pop()
        if (steps := self._count() - before) > _WORN or is_long or answer == z3.unknown:
            self._renew()
        return answer, values, steps

    def _count(self) -> int:
        if not self.is_linear:
            with suppress(z3.Z3Exception):  # A new context has no count yet.
                return int(self.solver.statistics().get_key_value("rlimit count"))
        return 0


_context, _solver = cache(z3.Context), cache(_Solver)


@lru_cache(maxsize=1 << 18)
def _is_linear(term: Term) -> bool:
    if isinstance(term, t.Mul) and sum(not x.is_Rational for x in term.args) > 1:
        return False
    is_curved = isinstance(term, t.Pow) or (isinstance(term, t.Mod) and not is_opaque(term))
    return not is_curved and all(map(_is_linear, term.args))


def is_opaque(term: Term) -> bool:
    """Whether `term` is a power or a remainder of which Z3 is not told the whole meaning."""
    if isinstance(term, t.Mod):
        return is_integer(term) and not term.right.is_Number
    is_power = isinstance(term, t.Pow)
    return is_power and not (term.exponent.is_Integer and 0 < abs(term.exponent) <= 12)


@lru_cache(maxsize=1 << 18)
def _encode(term: Term) -> Encoded:
    match term:
        case Rational():
            text = str(abs(term.p)) if term.q == 1 else f"(/ {abs(term.p)}.0 {term.q}.0)"
            return (f"(- {text})" if term.p < 0 else text), frozenset()
        case t.Named(_, body):
            return _encode(body)
        case t.Pow(base, power) if power.is_Integer and 0 < abs(power.p) <= 12:
            text, needs = _apply("*", [base] * abs(power.p))
            return (text if power.p > 0 else f"(/ 1.0 {text})"), needs
        case t.Min() | t.Max():
            first, *others = term.args
            rest = type(term)(*others) if len(others) > 1 else others[0] if others else first
            order = t.Le if isinstance(term, t.Min) else t.Ge
            return _encode(t.If(order(first, rest), first, rest))
        case t.Floor(argument):
            return _encode(argument) if is_integer(argument) else _apply("to_int", [argument])
        case t.Mod(a, b) if is_opaque(term):
            return _unknown(_REMAINDER, (a, b), term)
        case t.Mod(a, b):
            return _encode(t.sub(a, t.mul(b, t.Floor(t.div(a, b)))))
        case t.Ref(name, indices, arguments) if all(map(is_integer, indices.args + arguments.args)):
            if not any(isinstance(x, (t.Vector, t.Shift)) for x in arguments.args):
                return _unknown(name, indices.args + arguments.args, term)
        case t.At(Symbol() as array, indices):
            return _unknown(array, indices.args, term)
    if term in (t.TRUE, t.FALSE):
        return str(term).lower(), frozenset()
    if type(term) in _OPERATORS:
        return _apply(_OPERATORS[type(term)], term.args)
    return _unknown(term, (), term)


def _apply(operator: str, arguments: Iterable[Term]) -> Encoded:
    parts = [_encode(argument) for argument in arguments]
    text = f"({operator} {' '.join(text for text, _ in parts)})" if parts else operator
    return text, frozenset().union(*(needs for _, needs in parts))


def _unknown(head: Term, arguments: Sequence[Term], term: Term) -> Encoded:
    """Names are serial numbers, so no text of the user's reaches Z3."""
    sort = "Bool" if isinstance(term, t.ForAll) else "Int" if is_integer(term) else "Real"
    name = f"x{_names.setdefault((head, len(arguments)), len(_names))}"
    text, needs = _apply(name, arguments)
    return text, needs | {f"(declare-fun {name} ({' Int' * len(arguments)}) {sort})"}


_names: dict[tuple[Term, int], int] = {}
