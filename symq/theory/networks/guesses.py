"""A guess about a network with classes is wrong where it differs from the one stationary law.

It may be meant for the counts by class or, if it mentions only those, for the totals at the nodes.
It is refuted only if it fails on both readings.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain as joined
from itertools import combinations_with_replacement, islice, product
from typing import NamedTuple

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.kernel.terms import Term
from symq.model import exact
from symq.model.classes import site
from symq.model.evaluate import evaluate
from symq.model.exact import Number
from symq.model.model import NETWORK_CLAIMS
from symq.model.point import Point, as_term
from symq.theory.chain.process import Process
from symq.theory.counterexamples.refutation import confirmed
from symq.theory.networks.equilibrium import composition, insensitivity, is_unique
from symq.theory.networks.law import Factors
from symq.theory.networks.product import ProductForm
from symq.theory.statements import Counterexample, Fails
from symq.theory.theorem import Theorem, Unsupported, inference, premise

Site = tuple[str, str]
Counts = Mapping[Site, int]

_MOST_STATES, _MOST_OPEN = 400, 4
_OTHER = "the guess is not a multiple of the stationary law, which is the product form"
_RATIOS = "guessed ratio of the second to the first", "stationary ratio"
_SCALED = "the guess is not the stationary law, which is the product form"


@inference()
def by_other_law(
    process: Process, network: Theorem[ProductForm], claim: str, point: Point | None
) -> Fails:
    form = premise(process, network, ProductForm)
    composition(process, network)
    if form.is_general:
        insensitivity(process, network)
    if claim not in NETWORK_CLAIMS or not is_unique(process, form):
        raise Unsupported("the network may have other stationary laws than its product form")
    return confirmed(process, claim, point, partial(mismatch, form, claim))


def mismatch(
    form: ProductForm, claim: str, process: Process, point: Point
) -> Counterexample | None:
    """At a point where every node is stable. Only `stationary` is about the guess's constant."""
    if not all(point.value(x) is t.TRUE for _, x in form.stability):
        return None
    states, guess = _states(form, point), process.model.guess
    is_exact = claim == "stationary" and guess is not None and guess.exact
    total = evaluate(_total(process, form), point.values) if is_exact else None

    def row(shown: Mapping[str, int], group: Sequence[Counts]) -> _Row:
        values = [{**point.values, **_values(x, process)} for x in group]
        law = exact.total(evaluate(form.weight, x) for x in values)
        return _Row(shown, evaluate(process.guess, values[0]), law)

    found = _failure((row({site(*k): n for k, n in x.items()}, [x]) for x in states), total, point)
    nodes = [x.name for x in form.network.nodes]
    if found is None or any(
        x.name not in nodes for x in free(process.guess) & {*process.variables}
    ):
        return found
    groups: dict[tuple[int, ...], list[Counts]] = {}
    for state in states:
        values = _values(state, process)
        groups.setdefault(tuple(values[t.integer(x)] for x in nodes), []).append(state)
    rows = (row(dict(zip(nodes, x, strict=True)), group) for x, group in groups.items())
    return _failure(rows, total, point) if len(states) < _MOST_STATES else None


class _Row(NamedTuple):
    state: Mapping[str, int]
    guess: Number
    weight: Number


def _failure(rows: Iterable[_Row], total: Number | None, point: Point) -> Counterexample | None:
    first = None
    for row in rows:
        if total is not None:
            sides = row.guess, exact.quotient(row.weight, total)
            found = Counterexample(_SCALED, {}, row.state, sides=("guessed", "stationary"))
        elif first is None:
            first = row if exact.sign(row.guess) and exact.sign(row.weight) else None
            continue
        else:
            sides = exact.quotient(row.guess, first.guess), exact.quotient(row.weight, first.weight)
            found = Counterexample(_OTHER, {}, first.state, sides=_RATIOS, target=row.state)
        if exact.compare(*sides):
            lhs, rhs = map(as_term, sides)
            return replace(found, parameters=point.parameters, lhs=lhs, rhs=rhs, point=point)
    return None


def _states(form: ProductForm, point: Point) -> list[Counts]:
    """Those with few open customers: all of them, unless the list has the greatest length."""
    own = [[x for x, r in form.sites.items() if r == k] for k in (None, *range(len(form.closed)))]
    sizes = [exact.whole(evaluate(x.population, point.values)) for x in form.closed]

    def placed(most: int) -> Iterator[tuple[Site, ...]]:
        closed = (
            islice(combinations_with_replacement(*x), _MOST_STATES)
            for x in zip(own[1:], sizes, strict=True)
        )
        ways = product(islice(combinations_with_replacement(own[0], most), _MOST_STATES), *closed)
        return (tuple(joined(*way)) for way in islice(ways, _MOST_STATES))

    found = list(placed(0))
    for count in range(1, _MOST_OPEN + 1):
        if len(found) + len(more := list(placed(count))) >= _MOST_STATES:
            break
        found += more
    return [{x: way.count(x) for x in form.sites} for way in found]


def _values(state: Counts, process: Process) -> dict[Symbol, int]:
    """The count at each node, in each class, and in both."""
    found = dict.fromkeys(process.variables, 0)
    for (node, kind), n in state.items():
        for name in filter(None, {node, kind, site(node, kind)}):
            found[t.integer(name)] += n
    return found


def _total(process: Process, form: ProductForm) -> Term:
    factors = Factors(process, form)
    alone = (factors.sums(x)[0] for x in factors.queues if x not in factors.coupled)
    return t.mul(*alone, *[factors.constant] if factors.coupled else [])
