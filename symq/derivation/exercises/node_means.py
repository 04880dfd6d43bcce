"""The textbook formulas for one node of a network. Each is compared with the proved value."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from sympy import Symbol

from symq.derivation.detail import most
from symq.derivation.exercises.mean_sums import MOST_TERMS, ProductSums, is_legible, whole
from symq.derivation.writer import abridged
from symq.kernel import terms as t
from symq.kernel.equality import equal
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.measures import Prob
from symq.model.model import Model
from symq.model.naming import names_in, unused
from symq.simplify.tidy import checked
from symq.theory.chain.listing import evaluated
from symq.theory.laws.finite_sums import Convolution
from symq.theory.queues.migration import Queue

Sides = tuple[Term, ...]


@dataclass(frozen=True)
class Formulas:
    """A `formula` for some measures, whose names the `lines` before them work out.

    The `kind` is "open" for the law of an M/M/c queue. In a closed network it is "closed", or
    "marginal" if the lines give the probability of each number, or "given" for `from_means`.
    """

    kind: str = ""
    lines: tuple[Sides, ...] = ()
    formula: Mapping[str, Term] = field(default_factory=dict)
    # The letters that the text introduces, by what they stand for.
    letters: Mapping[str, Term] = field(default_factory=dict)


def formulas(sums: ProductSums, queue: Queue, values: Mapping[str, Term], model: Model) -> Formulas:
    [part] = (x for x in sums.law.parts if queue.symbol in x.process.variables)
    if isinstance(part.counter, Convolution) and part.counter.is_closed:
        return _closed(sums, part.counter, queue, unused("G", model))
    if "throughput" in values and is_open(sums, queue, values["throughput"]):
        return _open(sums, queue, values)
    return Formulas()


def from_means(queue: Queue, values: Mapping[str, Term]) -> Formulas:
    """For a node whose throughput and mean number the document has given."""
    if not {"throughput", "L"} <= values.keys() or queue.rate is None or queue.servers is None:
        return Formulas()
    capacity = t.mul(queue.servers, queue.rate)
    busy = t.div(t.Named(Symbol("throughput"), values["throughput"]), capacity)
    return Formulas(
        "given", (), {x: values[x] for x in ("throughput", "L")} | {"utilisation": busy}
    )


def _letter(sums: ProductSums, value: Term, *liked: str) -> Term:
    """A name for `value` that means nothing else in the document."""
    if isinstance(value, t.Named) and isinstance(value.head, Symbol):
        return t.Named(value.head, value)
    taken = names_in(sums.model) | {str(x.head) for x in sums.law.names}
    name = next((x for x in liked if x not in taken), None)
    return t.Named(Symbol(name) if name else unused(liked[0], sums.model), value)


def _tidied(sums: ProductSums, term: Term) -> Term:
    return checked(term, sums.scope) if free(term) else evaluated(term, {})


def is_open(sums: ProductSums, queue: Queue, throughput: Term) -> bool:
    """Whether its number is independent of the rest, and has the law of an M/M/c queue."""
    n, following = queue.symbol, t.plus(queue.symbol, 1)
    [part] = (x for x in sums.law.parts if n in x.process.variables)
    ranges = [(x.lo, x.hi) for x in part.process.variables.values()]
    if ranges != [(ZERO, INFINITY)] or part.process.model.constraints:
        return False
    if not queue.is_plain or queue.servers is None or queue.rate is None:
        return False
    busy = following if queue.servers is INFINITY else t.Min(following, queue.servers)
    down = t.mul(substitute(part.weight, {n: following}), busy, queue.rate)
    return equal(down, t.mul(throughput, part.weight), part.states)


def _open(sums: ProductSums, queue: Queue, values: Mapping[str, Term]) -> Formulas:
    n, servers = queue.symbol, queue.servers
    assert servers is not None and queue.rate is not None
    quotient = t.div(whole(values["throughput"]), whole(queue.rate))
    load = _tidied(sums, quotient)
    if servers is INFINITY:
        return Formulas(
            "open",
            (),
            {"L": t.div(t.Named(Symbol("throughput"), values["throughput"]), whole(queue.rate))},
        )
    rho = _letter(sums, _tidied(sums, t.div(load, servers)), "rho", "u")
    gap = t.Add(ONE, t.Mul(t.MINUS_ONE, rho))
    if servers is ONE:
        found = {"L": t.div(rho, gap), "Lq": t.div(t.Pow(rho, t.number(2)), gap)}
        return Formulas("open", ((rho, quotient, rho.body),), found, {"load": rho})
    a = _letter(sums, load, "a", "b", "r")
    top, count = t.Pow(a, servers), t.Factorial(servers)
    k = sums.scope.index_for(t.Sum(a, t.integer("k"), ZERO, servers))
    first = t.Sum(t.div(t.Pow(a, k), t.Factorial(k)), k, ZERO, t.plus(servers, -1))
    if servers.is_Integer and servers.p <= 4:
        later = (
            t.div(t.Pow(a, t.number(j)), t.Factorial(t.number(j))) for j in range(2, servers.p)
        )
        first = t.Add(ONE, a, *later)
    total = t.add(first, t.div(top, t.mul(count, gap)))
    if (idle := sums.value(t.when(t.Eq(n, ZERO), ONE))) is None or not sums.agree(
        t.mul(idle, total), ONE
    ):
        return Formulas()
    empty = _letter(sums, idle, "p0", "P0")
    put = {x: whole(x.body) for x in (a, rho)}
    lines = (
        (a, quotient, load),
        (rho, t.div(a, servers), rho.body),
        (t.div(ONE, empty), total, total.xreplace(put), _tidied(sums, t.div(ONE, idle))),
    )
    waiting = t.mul(t.div(t.mul(top, rho), t.mul(count, t.Pow(gap, t.number(2)))), empty)
    found = {"Lq": waiting}
    if "Lq" in values:
        found["L"] = t.Add(t.Named(Symbol("Lq"), values["Lq"]), a)
    return Formulas("open", lines, found, {"offered": a, "load": rho, "empty": empty})


def _closed(sums: ProductSums, counter: Convolution, queue: Queue, name: Symbol) -> Formulas:
    """By the normalising constants G(0), ..., G(N), of the network and of its other nodes."""
    size, place, ring = counter.limit, counter.symbols.index(queue.symbol), counter.ring
    weights = counter.factors[place]
    if set(counter.slopes) != {1} or len(weights) != size + 1 or size < 1 or not weights[0]:
        return Formulas()

    def constant(letter: Symbol, series: list[Term], level: int) -> Term:
        head = t.Ref(letter, t.Vector(), t.Vector(t.number(level)))
        return t.Named(head, _tidied(sums, ring.term(series[level])))

    every, ratio = counter.products.of(range(len(counter.symbols))), weights[1] / weights[0]
    total = constant(name, every, size)
    x = _letter(sums, _tidied(sums, ring.field.term(ratio)), "x", "y")
    once = t.div(t.mul(x, constant(name, every, size - 1)), total)

    def is_like(divisor: Callable[[int], int]) -> bool:
        steps = (
            weights[k] * ring.field.of(t.number(divisor(k))) - weights[k - 1] * ratio
            for k in range(1, size + 1)
        )
        return not any(steps)

    letters = {"relative": x, "constant": name, "population": t.number(size)}
    if queue.servers is INFINITY and is_like(lambda k: k):
        return Formulas("closed", (), {"L": once}, letters)
    if queue.servers is ONE and is_like(lambda k: 1):
        powers = (x if k == 1 else t.Pow(x, t.number(k)) for k in range(1, size + 1))
        tails = [t.mul(y, constant(name, every, size - k)) for k, y in enumerate(powers, 1)]
        found = {"utilisation": once, "L": t.div(abridged(tails), total)}
        return Formulas("closed", (), found, letters)
    if size > most(MOST_TERMS):
        return Formulas()
    rest, lines = counter.products.without(place), []
    for k in range(size + 1):
        own, others = (
            whole(_tidied(sums, y))
            for y in (ring.field.term(weights[k]), ring.term(rest[size - k]))
        )
        numbers, event = (
            t.div(t.Mul(own, others), whole(total.body)),
            t.Eq(queue.symbol, t.number(k)),
        )
        chance = sums.value(t.when(event, ONE))
        if chance is None or not (is_legible(numbers) and sums.agree(numbers, chance, total.body)):
            return Formulas()
        lines.append((Prob(event), numbers, chance))
    return Formulas("marginal", tuple(lines), {}, letters)
