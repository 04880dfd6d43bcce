"""A finite chain in the language of the model checkers PRISM and Storm, a command for each state.

Parameters that have no value become constants, to be given one there. PRISM's integers have 32
bits and no negative powers, so arithmetic is done in its doubles, which Storm can read exactly.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.syntax import free, key
from symq.kernel.terms import Term
from symq.model.folding import fold
from symq.model.model import Model
from symq.model.spelling import text
from symq.theory.chain.listing import Listing, State
from symq.theory.chain.process import process_of
from symq.theory.theorem import Unsupported

_RESERVED = """
A C E F G I P R S U W X LRA Pmax Pmin Rmax Rmin bool ceil chain clock const ctmc ctmdp deadlock
double dtmc endinit endinvariant endmodule endobservables endplayer endrewards endsystem false
filter floor formula func global init int invariant label log ma max mdp min mod module
nondeterministic observable observables of player pomdp popta pow prob probabilistic pta rate
rewards round smg stochastic system true
"""

_FUNCTIONS: dict[type, str] = {t.Min: "min", t.Max: "max", t.Floor: "floor"}
_LARGEST_INT = 2**31 - 1
_DIGITS_OF_A_DOUBLE = 308

Rows = Mapping[State, Mapping[State, Term]]


@dataclass(frozen=True)
class _Variable:
    """`codes` has the integer that stands for each value, and `legend` says what those mean."""

    name: str
    codes: Mapping[int, int]
    legend: str

    def declaration(self, start: int | None) -> str:
        low, high = min(self.codes.values()), max(self.codes.values())
        init = "" if start is None else f" init {self.codes[start]}"
        line = f"  {self.name} : [{low}..{max(high, low + 1)}]{init};"  # A range needs two values.
        return f"{line} // {self.legend}" if self.legend else line


def prism(model: Model) -> str:
    try:
        listing = Listing(process_of(model))
        rows = {n: _row(listing, n) for n in listing.states}
    except Unsupported as reason:
        hint = "PRISM needs finitely many states: give sizes with --set, and bound each variable"
        raise ModelError(f"cannot list the chain: {reason}", hint=hint) from None
    if not rows:
        raise ModelError("the state space is empty", hint="check the bounds and `where` lines")
    constants = sorted({x for row in rows.values() for q in row.values() for x in free(q)}, key=key)
    names = _identifiers((*listing.symbols, *constants))
    columns = zip(listing.model.variables, zip(*rows, strict=True), strict=True)
    variables = [_variable(names[x.symbol], x.names, values) for x, values in columns]
    starts = _starts(rows)
    lines = ["dtmc" if model.discrete else "ctmc", ""]
    lines += [f"const {'int' if x.is_integer else 'double'} {names[x]};" for x in constants]
    lines += [""] * bool(constants)
    if starts != [min(rows)]:
        lines += ["// Some states are unreachable from the least one, and would be dropped."]
        lines += ["// So the initial states are chosen to reach them all."]
    lines += ["module chain", *_declarations(variables, starts), ""]
    for n, row in rows.items():
        choices = (f"{_number(q, names)} : {_update(variables, n, m)}" for m, q in row.items())
        lines += [f"  [] {_guard(variables, n)} -> {' + '.join(choices)};"] * bool(row)
    lines += ["endmodule"]
    if len(starts) > 1:
        lines += ["", f"init {' | '.join(f'({_guard(variables, n)})' for n in starts)} endinit"]
    return "\n".join((*lines, ""))


def _row(listing: Listing, n: State) -> dict[State, Term]:
    """In discrete time, the chain stays where it is with the probability that is left."""
    row = {m: rate for m, rate in listing.jumps(n).items() if m != n}
    if listing.model.discrete:
        row[n] = fold(t.Add, [t.ONE, *map(t.neg, row.values())])
    return {m: rate for m, rate in row.items() if rate != t.ZERO}


def _starts(rows: Rows) -> list[State]:
    """The least state of each class that no other leads to. Together they reach every state."""
    import networkx

    classes = networkx.condensation(networkx.DiGraph({n: list(row) for n, row in rows.items()}))
    return sorted(min(classes.nodes[x]["members"]) for x in classes if not classes.in_degree(x))


def _variable(name: str, labels: Sequence[str], values: Sequence[int]) -> _Variable:
    """Values that are too large for an integer are numbered from 0."""
    if 2 * max(map(abs, values)) < _LARGEST_INT:
        legend = ", ".join(f"{k} = {x!a}" for k, x in enumerate(labels, 1))
        return _Variable(name, {x: x for x in values}, legend)
    codes = {x: k for k, x in enumerate(sorted(set(values)))}
    return _Variable(name, codes, ", ".join(f"{k} = {x}" for x, k in codes.items()))


def _declarations(variables: Sequence[_Variable], starts: Sequence[State]) -> list[str]:
    start = starts[0] if len(starts) == 1 else [None] * len(variables)
    return [x.declaration(value) for x, value in zip(variables, start, strict=True)]


def _guard(variables: Sequence[_Variable], n: State) -> str:
    return " & ".join(f"{x.name}={x.codes[value]}" for x, value in zip(variables, n, strict=True))


def _update(variables: Sequence[_Variable], n: State, m: State) -> str:
    pairs = zip(variables, n, m, strict=True)
    changes = (f"({x.name}'={x.codes[new]})" for x, old, new in pairs if old != new)
    return " & ".join(changes) or "true"


def _identifiers(symbols: Iterable[Symbol]) -> dict[Symbol, str]:
    """Distinct names in letters, digits and underscores, none of them a keyword."""
    taken, names = set(_RESERVED.split()), {}
    for symbol in symbols:
        name = re.sub(r"[^A-Za-z0-9]+", "_", symbol.name).strip("_")
        name = name if name[:1].isalpha() else f"x{name}"
        while name in taken:
            name += "_"
        taken.add(name)
        names[symbol] = name
    return names


def _number(term: Term, names: Mapping[Symbol, str]) -> str:
    def spelt(part: Term) -> str:
        return _number(part, names)

    def double(part: Term) -> str:
        if not _is_int(part):
            return spelt(part)
        return _literal(part.p, ".0") if part.is_Integer else f"1.0*{spelt(part)}"

    def operands(first: Term, *rest: Term) -> list[str]:
        """One double among the first two makes every partial result a double."""
        return [double(first) if all(map(_is_int, rest[:1])) else spelt(first), *map(spelt, rest)]

    match term:
        case Symbol():
            return names[term]
        case t.Named(_, body):
            return spelt(body)
        case t.Add():
            return f"({' + '.join(operands(*term.args))})"
        case t.Mul():
            return "*".join(operands(*term.args))
        case t.Pow(base, power) if power.is_Integer and power < 0:
            return f"(1/({spelt(base if power == -1 else t.Pow(base, -power))}))"
        case t.Pow(base, power):
            return f"pow({double(base)}, {spelt(power)})"
        case t.Min() | t.Max() | t.Floor():
            return f"{_FUNCTIONS[type(term)]}({', '.join(map(spelt, term.args))})"
    if not term.is_Rational:
        hint = "give its parameters values with --set"
        raise ModelError(f"PRISM has no way to write {text(term)}", hint=hint)
    return _literal(term.p) if term.is_Integer else _fraction(term.p, term.q)


def _is_int(term: Term) -> bool:
    """Whether PRISM takes what `_number` writes for an integer."""
    match term:
        case t.Named(_, body):
            return _is_int(body)
        case t.Min() | t.Max():
            return all(map(_is_int, term.args))
        case Symbol():
            return bool(term.is_integer)
    return isinstance(term, t.Floor) or bool(term.is_Integer)


def _literal(number: int, ending: str = "") -> str:
    digits = f"{number}{ending or '.0' * (abs(number) > _LARGEST_INT)}"
    return f"({digits})" if number < 0 else digits


def _fraction(top: int, bottom: int) -> str:
    """Parts that a double cannot hold are both scaled down, which leaves the value exact."""
    digits = len(str(max(abs(top), bottom)))
    ending = f"e-{len(str(bottom))}" if digits > _DIGITS_OF_A_DOUBLE else ""
    return f"({_literal(top, ending)}/{_literal(bottom, ending)})"
