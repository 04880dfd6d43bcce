"""The closed classes of a network, by Buzen's convolution or by mean value analysis."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product

from symq.derivation.detail import most
from symq.derivation.exercises.mean_sums import whole
from symq.derivation.steps import Section
from symq.kernel import terms as t
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.exact import is_rational
from symq.model.folding import closed
from symq.model.naming import unused
from symq.search.working import Line
from symq.theory.laws.convolution import Level
from symq.theory.networks.law import Factors
from symq.theory.networks.measures import NetworkLaw
from symq.theory.theorem import Unsupported

_MOST_LINES, _MOST_ROUNDS = 16, 5_000
_MOST_STATES, _MOST_SITES = 9, 4

Numbers = dict[tuple[str, int], Fraction]  # for each node and population


@dataclass(frozen=True)
class Column:
    """With the closed `loads` of a node, by population, and its open load.

    If it is taken `again`, the column follows the last of the others.
    """

    node: str
    servers: Term
    loads: tuple[Term, ...]
    open_load: Term
    entries: tuple[Term, ...]
    again: bool = False


@dataclass(frozen=True)
class ClassTable(Section):
    """`levels` are the populations that are shown, and `example` adds up to the last entry."""

    populations: tuple[str, ...]
    levels: tuple[Level, ...]
    columns: tuple[Column, ...]
    is_whole: bool
    example: Term | None


@dataclass(frozen=True)
class Round:
    """With the populations `level`. A population with no customers has no entries."""

    level: Level
    stays: Numbers
    throughputs: dict[int, Fraction]
    means: dict[str, Fraction]


@dataclass(frozen=True)
class ClassRounds(Section):
    populations: tuple[str, ...]
    columns: tuple[Column, ...]
    rounds: tuple[Round, ...]
    is_whole: bool


@dataclass(frozen=True)
class ClassStates(Section):
    """Each state has its number at each of `sites`, the weights of its nodes, and their product."""

    sites: tuple[tuple[str, str], ...]
    states: tuple[tuple[tuple[int, ...], tuple[Term, ...], Term], ...]
    total: Line
    # The weight of a single server in the last state: the node, the factors and their product.
    example: tuple[str, tuple[Term, ...], Term] | None


def listed(law: Factors) -> ClassStates | None:
    """Several populations with few states, which are easier to list than to convolve."""
    form, sites = law.form, tuple(law.form.sites)
    delayed = {r for x, r in form.sites.items() if law.queues[x[0]].servers is INFINITY}
    if delayed != set(range(len(form.chains))) or not 1 < len(form.closed) == len(form.chains):
        return None
    sizes = law.convolution.ring.limits
    if len(sites) > _MOST_SITES or max(sizes) >= _MOST_STATES or law.process.model.parameters:
        return None

    def is_state(counts: Sequence[int]) -> bool:
        placed = list(zip(counts, form.sites.values(), strict=True))
        return all(sum(n for n, x in placed if x == r) == size for r, size in enumerate(sizes))

    def weighed(counts: tuple[int, ...]) -> tuple[tuple[int, ...], tuple[Term, ...], Term]:
        at = dict(zip(sites, map(t.number, counts), strict=True))
        factors = tuple(law.neat(law.factor(x, lambda *site: at[site])) for x in law.coupled)
        return counts, factors, law.neat(t.mul(*factors))

    found = list(filter(is_state, product(*(range(sizes[form.sites[x] or 0] + 1) for x in sites))))
    if len(found) > _MOST_STATES:
        return None
    states, total = tuple(map(weighed, reversed(found))), law.neat(law.constant)
    added = t.Add(*(x for *_, x in states))
    if closed(added) != closed(total):
        raise Unsupported("a step of the worked solution could not be checked")
    name = t.Named(unused("G", law.process.model), total)
    last = dict(zip(sites, states[-1][0], strict=True))
    return ClassStates(sites, states, Line((name, added, total)), _example(law, last))


def _example(
    law: Factors, counts: Mapping[tuple[str, str], int]
) -> tuple[str, tuple[Term, ...], Term] | None:
    for node in (x for x in law.coupled if law.queues[x].servers is ONE):
        present = {site: t.number(n) for site, n in counts.items() if site[0] == node and n}
        loads = (whole(law.neat(law.load(*site))) for site in present)
        shares = (
            t.div(t.Pow(x, n), t.Factorial(n)) for x, n in zip(loads, present.values(), strict=True)
        )
        parts = t.Factorial(t.number(sum(map(int, present.values())))), *shares
        weight = law.neat(law.factor(node, lambda *site: t.number(counts[site])))
        if present and closed(t.mul(*parts)) == closed(weight):
            return node, parts, weight
    return None


def population_name(law: Factors, chain: int) -> str:
    """The class in which it starts. The only population needs no name."""
    return law.form.closed[chain].stops[0].kind if len(law.form.closed) > 1 else ""


def _populations(law: Factors) -> tuple[str, ...]:
    return tuple(population_name(law, r) for r in range(len(law.form.closed)))


def _column(law: Factors, node: str, entries: Sequence[Term] = (), again: bool = False) -> Column:
    queue, chains = law.queues[node], range(len(law.form.closed))
    loads = tuple(law.neat(law.form.offered(queue, r)) for r in chains)
    open_load = law.neat(law.form.offered(queue))
    return Column(node, queue.servers, loads, open_load, tuple(entries), again)


def _shown(count: int) -> list[int]:
    """Of a long table, the first lines and the last."""
    lines = range(count)
    return [*lines] if count <= most(_MOST_LINES) else [*lines[: _MOST_LINES // 2], *lines[-3:]]


def convolution(law: Factors, repeated: Sequence[str]) -> ClassTable:
    """Nodes with one server come last, since each of their entries takes a single step."""
    ring, products = law.convolution.ring, law.convolution.products
    order = sorted(law.coupled, key=lambda x: law.queues[x].servers is ONE)
    lines = _shown(len(ring.levels))

    def entries(nodes: Sequence[str]) -> list[Term]:
        return list(map(ring.term, products.of(map(law.coupled.index, nodes))))

    def column(nodes: Sequence[str], again: bool) -> Column:
        found = entries(nodes)
        return _column(law, nodes[-1], [law.neat(found[k]) for k in lines], again)

    columns = [column(order[: m + 1], False) for m in range(len(order))]
    last, example = columns[-1], None
    if last.servers is ONE and last.open_load is ZERO and len(order) > 1:
        steps = zip(last.loads, ring.strides, ring.limits, strict=True)
        above = [t.Mul(x, entries(order)[-1 - back]) for x, back, size in steps if size and x]
        example = t.Add(columns[-2].entries[-1], *above)
        is_checked = is_rational(value := closed(example)) and value == closed(last.entries[-1])
        example = example if is_checked and above else None
    columns += [column([*order, x], True) for x in order if x in repeated]
    levels = tuple(ring.levels[k] for k in lines)
    is_whole = len(lines) == len(ring.levels)
    return ClassTable(_populations(law), levels, tuple(columns), is_whole, example)


def mean_values(whole: NetworkLaw) -> ClassRounds:
    """The last round is compared with the proved law."""
    law = whole.factors
    columns = tuple(_column(law, x) for x in law.coupled)
    levels = law.convolution.ring.levels
    is_plain = all(x.servers in (ONE, INFINITY) and x.open_load is ZERO for x in columns)
    is_plain &= not any(x.is_varying for x in law.queues.values())
    is_numeric = all(load.is_Rational for x in columns for load in x.loads)
    if not (is_plain and is_numeric and 1 < len(levels) <= _MOST_ROUNDS):
        raise Unsupported("mean value analysis needs numbers, and closed classes by themselves")
    rounds = list(_rounds(columns, levels))
    pairs = [(x, whole.length(node, "")) for node, x in rounds[-1].means.items()]
    pairs += [(x, law.convolution.throughput(r)) for r, x in rounds[-1].throughputs.items()]
    if any(ours != closed(proved) for ours, proved in pairs):
        raise Unsupported("a step of the worked solution could not be checked")
    shown = tuple(rounds[k] for k in _shown(len(rounds)))
    return ClassRounds(_populations(law), columns, shown, len(shown) == len(rounds))


def _rounds(columns: Sequence[Column], levels: Sequence[Level]) -> Iterator[Round]:
    nodes = [x.node for x in columns]
    means = {levels[0]: dict.fromkeys(nodes, Fraction(0))}
    for level in levels[1:]:
        stays, throughputs = Numbers(), dict[int, Fraction]()
        for r in (r for r, size in enumerate(level) if size):
            found = means[(*level[:r], level[r] - 1, *level[r + 1 :])]
            for x in columns:
                stays[x.node, r] = t.fraction(x.loads[r]) * (1 + found[x.node] * (x.servers is ONE))
            throughputs[r] = level[r] / sum((stays[x, r] for x in nodes), Fraction(0))
        means[level] = {
            node: sum((x * stays[node, r] for r, x in throughputs.items()), Fraction(0))
            for node in nodes
        }
        yield Round(level, stays, throughputs, means[level])
