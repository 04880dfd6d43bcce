"""A birth-death chain makes infinitely many jumps in a finite time.

With birth rates b(n) > 0 and death rates d(n), the mean time m(n) to go from n to n + 1 solves
b(n) m(n) = 1 + d(n) m(n - 1). If the sum of the m(n) is finite, so is the time to pass every
state. Reuter's theorem gives the converse.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.convergence import convergence
from symq.kernel.equality import equal
from symq.kernel.normal import Split, Stuck, value
from symq.kernel.syntax import is_integer, kinds, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.specialise import specialise, unroll
from symq.prover.admissible import rates_are_nonnegative
from symq.prover.detailed import detailed_balance
from symq.prover.explosion import regular
from symq.prover.further.premises import (
    continuous,
    expected,
    function,
    resting_on,
    simplest,
    unused,
)
from symq.prover.further.regions import changing
from symq.prover.holding import by_rates
from symq.prover.jumps import Unsupported, summed
from symq.prover.obligations import Obligation, Unproved, defined, discharge
from symq.prover.process import Process
from symq.prover.readable import Reader
from symq.prover.refute.search import points
from symq.prover.results import Counterexample, Formula, Result
from symq.prover.verdicts import OBSTACLES, succeeds

_MOST_POINTS = 8
# Why each criterion of `symq.prover.explosion` rules explosion out.
_REGULAR = {
    "finite": "it has finitely many states",
    "bounded": "its total rate is bounded",
    "linear": "its upward rates grow at most linearly",
    "flow": "it has a balanced law with a finite total flow",
    "Reuter": "Reuter's series diverges",
}


@dataclass(frozen=True)
class Passage:
    """`mean` is the mean time from `n` to `n` + 1, and `series` their sum."""

    n: Symbol
    lowest: Term
    birth: Term
    death: Term
    mean: Term

    @property
    def series(self) -> t.Sum:
        return t.Sum(self.mean, self.n, self.lowest, INFINITY)


def examine(process: Process) -> Result:
    continuous(process, "explosive")
    return resting_on(process, "explosive", (), _argue, partial(_search, process))


def _argue(process: Process) -> Result:
    passage = _passage(process)
    discharge([defined("the mean time to explode", passage.series)], process.parameters)
    total = simplest(process, passage.series, process.parameters)
    formulas = (
        Formula(function(unused(process, "hH"), passage.n), passage.mean),
        Formula(expected(unused(process, ["T", "tau"])), total),
    )
    return Result("explosive", "proved", formulas=formulas, evidence=passage)


def _passage(process: Process) -> Passage:
    variable, *others = process.model.variables
    n, lo = variable.symbol, variable.lo
    half_line = process.is_scalar(n) and is_integer(lo) and variable.hi is INFINITY
    if others or process.model.constraints or not half_line:
        raise Unsupported("explosion is decided only for a chain on a half-line")
    rates_are_nonnegative(process)
    birth, death = _rates(process, n)
    discharge([Obligation("the birth rate is positive", t.Gt(birth, ZERO))], process.states)
    for mean in _means(process, n, lo, birth, death):
        before = t.when(t.Gt(n, lo), t.mul(death, substitute(mean, {n: t.plus(n, -1)})))
        if equal(t.mul(birth, mean), t.add(ONE, before), process.states):
            return Passage(n, lo, birth, death, mean)
    raise Unsupported("no formula was found for the mean time from one state to the next")


def _rates(process: Process, n: Symbol) -> tuple[Term, Term]:
    """Of births, and of deaths in the states that have them."""
    sides: tuple[list[Term], list[Term]] = [], []
    for jump in changing(process, process.jumps):
        step, context = t.sub(dict(jump.updates)[n], n), process.during(jump)
        is_death = equal(step, t.MINUS_ONE, context)
        if not (is_death or equal(step, ONE, context)):
            raise Unsupported(f"`{jump.label}` is neither a birth nor a death")
        sides[is_death].append(summed(jump, jump.rate))
    above, reader = process.states.given(t.Gt(n, process.variables[n].lo)), Reader(process)
    return reader.tidy(t.add(*sides[0]), process.states), reader.tidy(t.add(*sides[1]), above)


def _means(process: Process, n: Symbol, lo: Term, birth: Term, death: Term) -> Iterator[Term]:
    """Proposals. With w in detailed balance, m(n) is (w(lo) + ... + w(n)) / (w(n) b(n))."""
    if death is ZERO:
        yield t.div(ONE, birth)
        return
    k, reader = t.integer(unused(process, "kjl").name), Reader(process)
    if process.model.guess and succeeds(detailed_balance, process):
        weight = process.weight
    else:
        ratio = t.div(substitute(birth, {n: t.plus(k, -1)}), substitute(death, {n: k}))
        weight = reader.simplest(t.Prod(ratio, k, t.plus(lo, 1), n), process.states)
    mean = t.div(t.Sum(substitute(weight, {n: k}), k, lo, n), t.mul(weight, birth))
    with suppress(Split, Stuck):
        closed = reader.textbook.sum(value(mean, process.states).expanded(), process.states)
        if t.Sum not in kinds(closed):
            yield closed
    yield mean


def _search(process: Process, *, hint: Term, seconds: float) -> Counterexample | None:
    """Parameter values at which the chain is shown not to explode."""
    model = process.model
    numbers = [x.head for x in model.parameters if isinstance(x.head, Symbol)]
    with suppress(*OBSTACLES), clock.limit(seconds):
        for point in islice(points(model), _MOST_POINTS if numbers else 1):
            chosen = specialise(model, {x: point.parameters[x.name] for x in numbers})
            if why := _why_regular(Process(unroll(chosen))):
                return Counterexample(f"the chain does not explode, as {why}", point.parameters)
    return None


def _why_regular(process: Process) -> str:
    if succeeds(argument := regular if process.model.guess else by_rates, process):
        return _REGULAR[argument(process).criterion]
    with suppress(Unproved, Unsupported):
        if convergence(_passage(process).series, process.parameters) is False:
            return "the mean times from each state to the next have an infinite sum"
    return ""
