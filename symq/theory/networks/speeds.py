"""Nodes whose rates of service depend on the number of customers there."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from symq.kernel import terms as t
from symq.kernel.equality import equal, holds
from symq.kernel.syntax import free, subterms
from symq.kernel.terms import ONE, ZERO, Term
from symq.model import model as m
from symq.model.exact import is_rational
from symq.model.folding import Folder, closed, fold
from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported

Services = Mapping[str, tuple[m.Service, ...]]

_LONGEST = 500


def at(term: Term, node: m.Station, size: int) -> Term:
    found = Folder().term(term, {t.integer(node.name): t.number(size)})
    return t.number(value) if is_rational(value := closed(found)) else found


def apart(process: Process, node: m.Station, services: Services) -> tuple[Services, Term]:
    """The services of a lone customer, and the factor by which all go faster in a crowd."""
    n, rates = t.integer(node.name), [x.rate for law in services.values() for x in law]
    if not (varying := [x for x in rates if x is not None and process.mentions_state(x)]):
        return services, ONE
    start = f"no product form: the rates of service at `{n}`"
    if any(free(x) & process.variables.keys() != {n} for x in varying):
        raise Unsupported(f"{start} depend on more than the number there")
    scale = fold(t.Pow, (at(varying[0], node, 1), t.MINUS_ONE))
    pace = fold(t.Mul, (Folder().term(varying[0], {}), scale))
    busy = process.parameters.given(t.Ge(n, ONE))
    if not all(x is not None and equal(x, t.mul(at(x, node, 1), pace), busy) for x in rates):
        raise Unsupported(f"{start} do not all depend on the number there by one factor")
    if not holds(t.Gt(pace, ZERO), busy):
        raise Unsupported(f"{start} were not shown to be positive")
    alone = {
        kind: tuple(replace(x, rate=at(x.rate, node, 1)) for x in law)
        for kind, law in services.items()
    }
    return alone, pace


def table(process: Process, node: m.Station, speed: Term, most: int | None) -> tuple[Term, ...]:
    """The speeds with 1, 2, ... customers, until they stay the same or there are no more."""
    n, numbers = t.integer(node.name), (x for x in subterms(speed) if x.is_Integer)
    edges = sorted({y for x in numbers for y in (abs(x.p), abs(x.p) + 1) if 0 < y <= _LONGEST})
    settled = (
        x
        for x in edges
        if (most is None or x < most)
        and equal(speed, at(speed, node, x), process.parameters.given(t.Ge(n, t.number(x))))
    )
    if (last := next(settled, most)) is None or last > _LONGEST:
        problem = f"the rate at `{n}` must settle to a constant, or its customers be a fixed number"
        raise Unsupported(problem)
    return tuple(at(speed, node, k) for k in range(1, max(last, 1) + 1))
