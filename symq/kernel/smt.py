"""Questions to Z3. What Z3 has no theory for becomes an unknown function or constant.

That only adds models, so "unsatisfiable" can be trusted. Nothing else that Z3 says is.
"""

from __future__ import annotations

import re
import threading
from collections.abc import Collection, Iterable, Sequence
from functools import cache, lru_cache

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
# Only with products of unknowns can one step take long, and Z3's timer doubles the cost of a
# small question, so only those have a time limit too.
_STEPS, _MILLISECONDS, _NO_TIMER = 200_000, 2_000, 2**32 - 1
_lock = threading.Lock()

# An expression in SMT-LIB, and the declarations that it needs.
Encoded = tuple[str, frozenset[str]]


@lru_cache(maxsize=1 << 16)
def unsatisfiable(facts: frozenset[Term]) -> bool:
    return _ask(facts, ()).strip() == "unsat"


def sample(facts: Collection[Term], wanted: Sequence[Term]) -> list[int] | None:
    """Values that the `wanted` integers may take. A hint, never evidence."""
    found = re.findall(r"\(\(want\d+ (\(- )?(\d+)\)", _ask(facts, wanted))
    values = [-int(digits) if minus else int(digits) for minus, digits in found]
    return values if len(values) == len(wanted) else None


def _ask(facts: Collection[Term], wanted: Sequence[Term]) -> str:
    clock.remaining(steps=len(facts))
    given, asked = [_encode(x) for x in sorted(facts, key=key)], [_encode(x) for x in wanted]
    script = [
        f"(set-option :timeout {_NO_TIMER if all(map(_is_linear, facts)) else _MILLISECONDS})",
        *sorted(frozenset().union(*(needs for _, needs in given + asked))),
        *(f"(define-const want{i} Int {text})" for i, (text, _) in enumerate(asked)),
        *(f"(assert {text})" for text, _ in given),
        "(check-sat)",
    ]
    with _lock:
        _run("(push)")
        try:
            answer = _run("".join(script))
            if answer.strip() == "sat":
                answer += _run("".join(f"(get-value (want{i}))" for i in range(len(asked))))
            return answer
        except z3.Z3Exception:
            return "unknown"
        finally:
            _run("(pop)")


def _run(script: str) -> str:
    return str(z3.Z3_eval_smtlib2_string(_solver().ref(), script))


@cache
def _solver() -> z3.Context:
    context = z3.Context()
    z3.Z3_eval_smtlib2_string(context.ref(), f"(set-option :rlimit {_STEPS})")
    return context


@lru_cache(maxsize=1 << 18)
def _is_linear(term: Term) -> bool:
    if isinstance(term, t.Mul) and sum(not x.is_Rational for x in term.args) > 1:
        return False
    return not isinstance(term, (t.Pow, t.Mod)) and all(map(_is_linear, term.args))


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
