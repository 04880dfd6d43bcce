"""What the generator says, region by region: Kolmogorov's equations, and the jump chain.

forward    p'(n) = sum of p(m) q(m, n), less q(n) p(n)
backward   u'(n) = sum of q(n, m) u(m), less q(n) u(n)
balance    the forward equations with p' = 0
embedded   the chain waits a time of rate q(n), and goes to m with probability q(n, m) / q(n)
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import assuming, holds
from symq.kernel.syntax import kinds
from symq.kernel.terms import ZERO, Term
from symq.simplify.readable import size
from symq.tactics.generator.regions import Region, changing, merged, regions, united
from symq.tactics.premises import continuous, function, resting_on, simplest, unused
from symq.theory.balance import global_balance
from symq.theory.chain.jumps import Jump, summed
from symq.theory.chain.obligations import defined, discharge
from symq.theory.chain.pairs import translation
from symq.theory.chain.process import Process
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.statements import Formula
from symq.theory.verdicts import Result

_LONGEST_RATE = 16


@dataclass(frozen=True)
class Equations:
    """The unknowns are `law` in the forward equations and `chance` in the backward ones."""

    law: Symbol
    chance: Symbol
    forward: tuple[Formula, ...]
    backward: tuple[Formula, ...]
    balance: tuple[Formula, ...]


@dataclass(frozen=True)
class Embedded:
    """The holding `rates`, and the `chances` of the next state. Some may `overlap`, and add up."""

    chance: Symbol
    rates: tuple[Formula, ...]
    chances: tuple[Formula, ...]
    overlap: bool
    # With a guess, and rates that are no sums: the measure that is invariant for the jump chain.
    invariant: tuple[Formula, ...]


def equations(process: Process) -> Result:
    jumps, sources = _proper(process, "equations"), changing(process, process.sources)
    p, u, time = (unused(process, letters) for letters in ("pPf", "uvh", "tsz"))
    forward, balance = [], []
    for region in regions(process, [*jumps, *sources]):
        leaving, entering = (merged([*region.visible(x)]) for x in (jumps, sources))
        forward.append(derivative(region, p, time, entering, leaving))
        flows = _flows(region, Symbol("pi"), (), entering, leaving)
        balance.append(Formula(*flows, region.condition))
    backward = []
    for region in regions(process, jumps):
        leaving = merged([*region.visible(jumps)])
        backward.append(derivative(region, u, time, leaving, leaving))
    found = Equations(p, u, *(united(process, x) for x in (forward, backward, balance)))
    formulas = (*found.forward, *found.backward, *found.balance)
    cited = ("Kolmogorov's differential equations",)
    return Result("equations", "proved", formulas=formulas, cited=cited, evidence=found)


def _proper(process: Process, claim: str) -> list[Jump]:
    """The jumps to other states, once they are shown to make a generator."""
    continuous(process, claim)
    rates_are_nonnegative(process)
    discharge((defined("the total rate", summed(x, x.rate)) for x in process.jumps), process.states)
    return changing(process, process.jumps)


def _holding(region: Region, leaving: Sequence[Jump]) -> Term:
    total = t.add(*(summed(x, x.rate) for x in leaving))
    if not any(x.ranges and x.guard is not t.TRUE for x in leaving):
        total = simplest(region.process, region.written(total), region.context)
    return region.written(total)


def _flows(
    region: Region, name: Symbol, more: tuple[Term, ...], ways: list[Jump], leaving: list[Jump]
) -> tuple[Term, Term]:
    """q(n) f(n), and the sum of each rate times f at the other end of its way."""

    def at(jump: Jump | None) -> Term:
        return function(name, *region.state(jump), *more)

    gains = (summed(x, t.mul(x.rate if x.ranges else region.written(x.rate), at(x))) for x in ways)
    return t.mul(_holding(region, leaving), at(None)), t.add(*gains)


def derivative(
    region: Region, name: Symbol, time: Symbol, ways: list[Jump], leaving: list[Jump]
) -> Formula:
    loss, gain = _flows(region, name, (time,), ways, leaving)
    change = function(Symbol(f"{name}'"), *region.state(), time)
    return Formula(change, t.sub(gain, loss), region.condition)


def embedded(process: Process) -> Result:
    """With a guess in global balance, pi(n) q(n) is invariant for the jump chain."""
    jumps, p = _proper(process, "embedded"), unused(process, "pPf")

    def argue(_: Process) -> Result:
        rows = [list(_row(region, jumps, p)) for region in regions(process, jumps)]
        rates = united(process, (row[0] for row in rows))
        chances = united(process, (x for row in rows for x in row[1:]))
        is_plain = process.model.guess and not any(t.Sum in kinds(x.right) for x in rates)
        invariant = tuple(_visits(process, x) for x in rates if is_plain)
        found = Embedded(p, rates, chances, None in map(translation, jumps), invariant)
        return Result("embedded", "proved", formulas=rates + chances, evidence=found)

    return resting_on(process, "embedded", [global_balance] * bool(process.model.guess), argue)


def _visits(process: Process, rate: Formula) -> Formula:
    region, state = Region(process, rate.condition), rate.left.arguments.args
    name = function(unused(process, ["nu", "eta", "xi"]), *state)
    form = region.written(t.mul(rate.right, process.guess))
    return Formula(
        name, min(form, simplest(process, form, region.context), key=size), rate.condition
    )


def _row(region: Region, jumps: list[Jump], p: Symbol) -> Iterator[Formula]:
    """The holding rate, and then the chances where it is positive. A long one keeps its name."""
    process, leaving, here = region.process, merged([*region.visible(jumps)]), region.state()
    name, rate = function(Symbol("q"), *here), _holding(region, leaving)
    yield Formula(name, rate, region.condition)
    is_short = t.Sum not in kinds(rate) and size(rate) <= _LONGEST_RATE
    is_positive = t.If not in kinds(rate) and holds(t.Gt(rate, ZERO), region.context)
    can_leave = t.TRUE if is_positive else t.Gt(t.Named(name, rate), ZERO)
    for jump in leaving:
        speed = jump.rate if jump.ranges else region.written(jump.rate)
        chance = t.div(speed, rate if is_short else t.Named(name, rate))
        if is_short and not jump.ranges:
            shorter = simplest(process, chance, assuming([can_leave], region.context))
            chance = min(region.written(shorter), chance, key=lambda x: (size(x), x != chance))
        pair = (x[0] if len(x) == 1 else t.Vector(*x) for x in (here, region.state(jump)))
        condition = t.all_of(region.condition, can_leave, t.within(jump.ranges))
        yield Formula(function(p, *pair), t.when(jump.guard, chance), condition)
