"""Guesses with unknown constants: the user's, and those that are tried unasked."""

from __future__ import annotations

from collections.abc import Iterator

from symq.kernel import terms as t
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Model, Parameter, Variable
from symq.model.naming import subscripted, unused
from symq.search.ansatz import service
from symq.search.candidate import Candidate
from symq.search.discovery.constants import constants
from symq.search.paths import along
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.theory.chain.process import Process, process_of
from symq.theory.laws.tables import chosen, named_values

_MOST_UNKNOWNS, _LONGEST_TABLE = 12, 6


def filled_in(model: Model) -> Iterator[Candidate]:
    if model.ansatz is not None:
        yield from constants(model, model.unknowns, model.ansatz.term, conditional=True)


def powers_and_tables(model: Model) -> Iterator[Candidate]:
    for unknowns, weight in forms(process_of(model)):
        yield from constants(model, unknowns, weight, conditional=False)


def forms(process: Process) -> Iterator[tuple[list[Parameter], Term]]:
    """A power for each count, and a free table for each variable with few values.

    Then the same with a free weight for the least value of each count.
    """
    model, scope = process.model, Scope.of(process)
    if any(x.ranges for x in model.parameters) or not all(
        map(process.is_scalar, process.variables)
    ):
        return
    for has_edge in (False, True):
        names: list[Term] = []
        parts = [_factor(process, x, scope, names, has_edge) for x in model.variables]
        if len(names) <= _MOST_UNKNOWNS:
            yield [Parameter(x, t.Gt(x, ZERO)) for x in names], t.mul(*parts)


def _factor(
    process: Process, variable: Variable, scope: Scope, names: list[Term], has_edge: bool
) -> Term:
    x, model = variable.symbol, process.model

    def new(letter: str, mark: str = "") -> Term:
        stem = subscripted(letter, x, model)
        names.append(unused(f"{stem}{'' if '_' in stem or not mark else '_'}{mark}", model, names))
        return names[-1]

    lo, hi = variable.lo, variable.hi
    if lo.is_Integer and hi.is_Integer and hi - lo < _LONGEST_TABLE:
        values = named_values(variable) or [t.number(k) for k in range(int(lo), int(hi) + 1)]
        weights = [ONE, *(new("w", str(k)) for k in range(1, len(values)))]
        return chosen([(t.Eq(x, value), w) for value, w in zip(values, weights, strict=True)])
    inner = scope.given(t.Gt(z := new("z"), ZERO))
    power = tidy(along(variable, t.div(z, service(process, variable, scope)), inner), inner)
    return t.mul(t.If(t.Eq(x, lo), new("c"), ONE), power) if has_edge and lo.is_finite else power
