"""Writing standard SMT-LIB for any solver. This shares nothing with the kernel's use of Z3.

Every number is written as a real, and whatever SMT-LIB has no word for is left unknown.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable

from symq.kernel import terms as t
from symq.kernel.syntax import is_integer
from symq.kernel.terms import Term
from symq.model.spelling import text

HEADER = "; A certificate from symq. It is right if a solver answers unsat."

_OPERATORS: dict[type, str] = {
    t.Add: "+", t.Mul: "*", t.Eq: "=", t.Ne: "distinct", t.Lt: "<", t.Le: "<=", t.Gt: ">",
    t.Ge: ">=",
}  # fmt: skip
_CONNECTIVES: dict[type, str] = {t.And: "and", t.Or: "or", t.Not: "not"}
_HIGHEST = 40  # power that is multiplied out

# A numerator, and the factors of a denominator.
Quotient = tuple[str, Counter[str]]


def is_power(term: Term) -> bool:
    """Whether `term` is a power that can be multiplied out."""
    return isinstance(term, t.Pow) and term.exponent.is_Integer and abs(term.exponent.p) <= _HIGHEST


class Script:
    def __init__(self, purpose: str) -> None:
        self.purpose, self.lines = purpose, list[str]()
        self.unknowns: dict[Term, tuple[str, str]] = {}

    def remark(self, title: str, lines: Iterable[str] = ()) -> None:
        self.lines += ["", _comment(f"{title}:"), *(_comment(f"  {line}") for line in lines)]

    def assume(self, title: str, facts: Iterable[Term]) -> None:
        """An equation is given without its denominators, which solvers find much easier."""
        self.remark(title)
        for fact in facts:
            is_equation = isinstance(fact, t.Eq)
            said = self.identity(*fact.args) if is_equation else self.condition(fact)
            self.lines.append(f"(assert {said})")

    def deny(self, title: str, goals: Iterable[str]) -> str:
        """The whole script, which has no model just if all the `goals` follow."""
        self.remark(title)
        denial = "(assert (not (and true\n  " + "\n  ".join(goals) + ")))"
        declarations = (f"(declare-fun {name} {sort})" for name, sort in self.unknowns.values())
        start = (HEADER, _comment(self.purpose), "(set-logic ALL)", *declarations)
        return "\n".join((*start, *self.lines, denial, "(check-sat)", ""))

    def condition(self, term: Term) -> str:
        match term:
            case t.Named(_, body):
                return self.condition(body)
            case t.Compare():
                return _apply(_OPERATORS[type(term)], map(self._number, term.args))
            case t.And() | t.Or() | t.Not():
                return _apply(_CONNECTIVES[type(term)], map(self.condition, term.args))
        return str(term).lower() if term in (t.TRUE, t.FALSE) else self._unknown(term, "Bool")

    def identity(self, left: Term, right: Term) -> str:
        """left = right, where both are defined, multiplied through by the denominators."""
        return _apply("=", self._common((left, right))[0])

    def _common(self, terms: Iterable[Term]) -> tuple[list[str], Counter[str]]:
        parts, below = [self._quotient(term) for term in terms], Counter[str]()
        for _, own in parts:
            below |= own
        return [_product(top, *(below - own).elements()) for top, own in parts], below

    def _quotient(self, term: Term) -> Quotient:
        match term:
            case t.Named(_, body):
                return self._quotient(body)
            case t.Add():
                tops, below = self._common(term.args)
                return _apply("+", tops), below
            case t.Mul():
                parts = [self._quotient(x) for x in term.args]
                return _product(*(x for x, _ in parts)), sum((x for _, x in parts), Counter())
            case t.Pow(base, power) if is_power(term) and power.p >= 0:
                return self._quotient(t.Mul(*[base] * power.p))
            case t.Pow(base, power) if is_power(term):
                top, below = self._quotient(base)
                return _product(*[*below.elements()] * -power.p), Counter({top: -power.p})
        return self._number(term), Counter()

    def _number(self, term: Term) -> str:
        match term:
            case t.Named(_, body):
                return self._number(body)
            case t.Add() | t.Mul():
                return _apply(_OPERATORS[type(term)], map(self._number, term.args))
            case t.Pow(base, power) if is_power(term):
                product = _product(*[self._number(base)] * abs(power.p))
                return product if power.p >= 0 else f"(/ 1.0 {product})"
            case t.If(condition, then, otherwise):
                parts = (self.condition(condition), self._number(then), self._number(otherwise))
                return _apply("ite", parts)
            case t.Min(args=(a, b)):
                return self._number(t.If(t.Le(a, b), a, b))
            case t.Max(args=(a, b)):
                return self._number(t.If(t.Ge(a, b), a, b))
            case t.Abs(x):
                return self._number(t.Max(x, t.neg(x)))
            case t.Floor(x):
                return f"(to_real (to_int {self._number(x)}))"
            case t.Mod(a, b):
                return self._number(t.sub(a, t.mul(b, t.Floor(t.div(a, b)))))
        if term.is_Rational:
            size = f"{abs(term.p)}.0" if term.q == 1 else f"(/ {abs(term.p)}.0 {term.q}.0)"
            return size if term.p >= 0 else f"(- {size})"
        head, arguments = term, list[str]()
        if isinstance(term, t.Ref) and t.Vector not in map(type, term.arguments.args):
            head = term.name
            arguments = [self._number(x) for x in (*term.indices.args, *term.arguments.args)]
        name = self._unknown(head, "Int" if is_integer(term) else "Real", len(arguments))
        applied = f"({name} {' '.join(arguments)})" if arguments else name
        return f"(to_real {applied})" if is_integer(term) else applied

    def _unknown(self, term: Term, sort: str, arity: int = 0) -> str:
        """The serial number keeps names apart, from each other and from SMT-LIB's own."""
        if term not in self.unknowns:
            signature = f"({' '.join(['Real'] * arity)}) {sort}"
            spelt = re.sub(r"[|\\]", "?", _printable(text(term)))[:60]
            self.unknowns[term] = (f"|{spelt} #{len(self.unknowns)}|", signature)
        return self.unknowns[term][0]


def _apply(operator: str, arguments: Iterable[str]) -> str:
    first, *others = parts = list(arguments)
    return f"({operator} {' '.join(parts)})" if others or operator == "not" else first


def _product(*factors: str) -> str:
    return _apply("*", [x for x in factors if x != "1.0"] or ["1.0"])


def _printable(words: str) -> str:
    return re.sub(r"[^ -~]", "?", words)


def _comment(words: str) -> str:
    return f"; {_printable(words)}"
