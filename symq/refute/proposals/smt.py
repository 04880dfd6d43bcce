"""Z3, spoken to in SMT-LIB text, which is much quicker to build than its Python objects."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeAlias

import sympy
import z3

from symq.kernel import clock
from symq.kernel.smt import limited
from symq.model import exact
from symq.model.exact import Number, Undecided

Formula: TypeAlias = str | bool
# Z3's steps in one of ours, and our steps in a question that it answers.
_A_STEP, _A_CHECK = 200, 4


@dataclass(frozen=True)
class Smt:
    """A number that depends on the unknowns called `names`."""

    text: str
    integer: bool
    names: frozenset[str] = frozenset()


def is_known(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(is_known, value))
    return isinstance(value, int | Fraction | float | sympy.Expr)


def text(value: object) -> str:
    if isinstance(value, Smt):
        return value.text
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    if not isinstance(value, int | Fraction):
        raise Undecided("not a rational number")
    if max(abs(value.numerator), value.denominator).bit_length() > 10_000:
        raise Undecided("a number is too long")
    if value < 0:
        return f"(- {text(-value)})"
    return (
        str(value) if value.denominator == 1 else f"(/ {value.numerator}.0 {value.denominator}.0)"
    )


def apply(operator: str, parts: Sequence[Any]) -> Smt:
    return Smt(
        f"({operator} {' '.join(map(text, parts))})",
        all(x.integer if isinstance(x, Smt) else type(x) is int for x in parts),
        frozenset().union(*(x.names for x in parts if isinstance(x, Smt))),
    )


def _join(word: str, parts: Iterable[Formula], decisive: bool) -> Formula:
    kept = []
    for part in parts:
        if part is decisive:
            return decisive
        if isinstance(part, str):
            kept.append(part)
    return f"({word} {' '.join(kept)})" if len(kept) > 1 else kept[0] if kept else not decisive


def conjoin(parts: Iterable[Formula]) -> Formula:
    return _join("and", parts, False)


def disjoin(parts: Iterable[Formula]) -> Formula:
    return _join("or", parts, True)


def equal(unknown: Smt, value: Number) -> str:
    return f"(= {unknown.text} {text(value)})"


class Solver:
    """Facts about `unknowns`, and the last solution of them that was found."""

    def __init__(
        self,
        unknowns: Iterable[Smt],
        facts: Iterable[Formula],
        effort: float,
        given: Mapping[Smt, Number] | None = None,
    ) -> None:
        self.solver, self.effort = limited(int(effort * _A_STEP)), effort
        self.given, self.model = given or {}, None
        lines = []
        for x in unknowns:
            sort = "Int" if x.integer else "Real"
            if x in self.given:
                value = text(self.given[x]) if x.integer else f"(+ 0.0 {text(self.given[x])})"
                lines.append(f"(define-fun {x.text} () {sort} {value})")
            else:
                lines.append(f"(declare-const {x.text} {sort})")
        self.solver.from_string("\n".join((*lines, f"(assert {text(conjoin(facts))})")))

    def add(self, fact: Formula) -> None:
        self.solver.from_string(f"(assert {text(fact)})")

    def check(self, fact: Formula = True) -> bool | None:
        """Whether there is a solution in which `fact` holds too. None if Z3 cannot tell."""
        self.solver.set("timeout", int(min(1000 * clock.remaining() + 1, 2**32 - 1)))
        self.solver.push()
        self.add(fact)
        answer = self.solver.check()
        if answer == z3.sat:
            self.model = self.solver.model()
        self.solver.pop()
        clock.tick(int(self.effort) if answer == z3.unknown else _A_CHECK)
        return None if answer == z3.unknown else bool(answer == z3.sat)

    def accept(self, fact: Formula) -> bool:
        """Add `fact` if there is a solution with it."""
        if possible := self.check(fact) is True:
            self.add(fact)
        return possible

    def value(self, unknown: Smt) -> Number:
        if unknown in self.given:
            return self.given[unknown]
        symbol = (z3.Int if unknown.integer else z3.Real)(unknown.text)
        found = self.model.eval(symbol, model_completion=True)  # type: ignore[attr-defined]
        if not z3.is_algebraic_value(found):
            return exact.tidy(Fraction(found.as_string()))
        coefficients = [sympy.Rational(c.as_fraction()) for c in found.poly()]
        if len(coefficients) != 3:
            return sympy.CRootOf(sympy.Poly(coefficients[::-1], sympy.Dummy()), found.index() - 1)
        c, b, a = coefficients
        root = sympy.sqrt(b**2 - 4 * a * c) / (2 * abs(a))
        return -b / (2 * a) + (root if found.index() == 2 else -root)

    def smallest_first(self, unknowns: Sequence[Smt]) -> Iterator[None]:
        """Solve for each choice of these integers in turn, by the sum of their magnitudes."""
        size = "(+ 0 " + " ".join(f"(abs {x.text})" for x in unknowns) + ")"
        least = 0
        while True:
            if not self.check(f"(<= {size} {least})"):
                if not self.check():
                    return
                most = sum(abs(self.value(x)) for x in unknowns)
                least += 1
                while least < most:
                    middle = min((least + most) // 2, 2 * least)
                    if self.check(f"(<= {size} {middle})"):
                        most = sum(abs(self.value(x)) for x in unknowns)
                    else:
                        least = middle + 1
                least = most
            self.add(disjoin(f"(not {equal(x, self.value(x))})" for x in unknowns))
            yield
