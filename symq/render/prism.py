"""A finite chain in the language of the model checkers PRISM and Storm, a command for each state.

Parameters that have no value become constants, to be given one there.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping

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
    variables = [names[x] for x in listing.symbols]
    lines = ["dtmc" if model.discrete else "ctmc", ""]
    lines += [f"const {'int' if x.is_integer else 'double'} {names[x]};" for x in constants]
    lines += [""] * bool(constants) + ["module chain", *_declarations(listing, variables), ""]
    for n, row in rows.items():
        guard = " & ".join(f"{x}={value}" for x, value in zip(variables, n, strict=True))
        choices = (f"{_number(q, names)} : {_update(variables, n, m)}" for m, q in row.items())
        lines += [f"  [] {guard} -> {' + '.join(choices)};"] * bool(row)
    return "\n".join((*lines, "endmodule", ""))


def _row(listing: Listing, n: State) -> dict[State, Term]:
    """In discrete time, the chain stays where it is with the probability that is left."""
    row = {m: rate for m, rate in listing.jumps(n).items() if m != n}
    if listing.model.discrete:
        row[n] = fold(t.Add, [t.ONE, *map(t.neg, row.values())])
    return {m: rate for m, rate in row.items() if rate != t.ZERO}


def _declarations(listing: Listing, names: list[str]) -> Iterator[str]:
    """The chain starts in its first state."""
    columns = zip(*listing.states, strict=True)
    for variable, name, values in zip(listing.model.variables, names, columns, strict=True):
        legend = ", ".join(f"{k} = {x!a}" for k, x in enumerate(variable.names, 1))
        line = f"  {name} : [{min(values)}..{max(values)}] init {values[0]};"
        yield f"{line} // {legend}" if legend else line


def _update(names: list[str], n: State, m: State) -> str:
    changes = (f"({x}'={new})" for x, old, new in zip(names, n, m, strict=True) if old != new)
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

    match term:
        case Symbol():
            return names[term]
        case t.Named(_, body):
            return spelt(body)
        case t.Add():
            return f"({' + '.join(map(spelt, term.args))})"
        case t.Mul():
            return "*".join(map(spelt, term.args))
        case t.Pow(base, power) if power.is_Integer and power < 0:
            return f"(1/({spelt(base if power == -1 else t.Pow(base, -power))}))"
        case t.Pow(base, power):
            return f"pow({spelt(base)}, {spelt(power)})"
        case t.Min() | t.Max() | t.Floor():
            return f"{_FUNCTIONS[type(term)]}({', '.join(map(spelt, term.args))})"
    if not term.is_Rational:
        hint = "give its parameters values with --set"
        raise ModelError(f"PRISM has no way to write {text(term)}", hint=hint)
    return str(term) if term.is_Integer and term >= 0 else f"({term})"
