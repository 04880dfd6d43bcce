"""The chain makes infinitely many jumps in a finite time.

With birth rates b(n) > 0 and death rates d(n), the mean time m(n) to go from n to n + 1 solves
b(n) m(n) = 1 + d(n) m(n - 1). If the sum of the m(n) is finite, so is the time to pass every
state. Reuter's theorem gives the converse.

Another chain is compared with such a one. Let its level V fall by at most 1 in a jump, rise at a
rate of at least b(V) and fall at one of at most d(V). Then f = m(V) + m(V + 1) + ... has Qf <= -1,
so by Dynkin's formula the mean time to explode is at most f.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.convergence import convergence
from symq.kernel.equality import equal, holds
from symq.kernel.normal import is_defined
from symq.kernel.syntax import free, is_integer, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.model import Model, Transition, Variable
from symq.model.point import Point
from symq.theory.chain import state_space
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.obligations import Obligation, Tidier, defined, discharge, restated
from symq.theory.chain.process import Process
from symq.theory.chain.truncated import specialised
from symq.theory.claim import Claim, continuous_chain
from symq.theory.counterexamples.refutation import confirmed, has_state
from symq.theory.equilibrium.explosion import regular
from symq.theory.generator.rows import changing
from symq.theory.notation import expected, function, unused
from symq.theory.recurrence.regularity import by_rates, rates_are_proper
from symq.theory.statements import Counterexample, Fails, Formula, Holds
from symq.theory.theorem import Unsupported, inference, remembered, succeeds

# Why each criterion of `regular` rules explosion out.
_REGULAR = {
    "finite": "it has finitely many states",
    "bounded": "its total rate is bounded",
    "linear": "its upward rates grow at most linearly",
    "flow": "it has a balanced law with a finite total flow",
    "Reuter": "Reuter's series diverges",
}


@dataclass(frozen=True)
class Level:
    """The sum of the `counts` is at least `lowest`, and rises and falls at these rates."""

    counts: tuple[Symbol, ...]
    lowest: Term
    up: Term
    down: Term
    # Whether the chain is a birth-death chain, and its state is the level.
    is_state: bool
    # The name of the level in a birth-death chain.
    n: Symbol


@dataclass(frozen=True)
class Passage:
    """In the birth-death `chain`, `mean` is the mean time from `n` to `n` + 1."""

    chain: Process
    n: Symbol
    lowest: Term
    birth: Term
    death: Term
    mean: Term
    # If that is not the model's own chain: what `n` stands for, and its rates up and down.
    level: Term | None = None
    rates: tuple[Term, Term] = (ZERO, ZERO)

    @property
    def series(self) -> t.Sum:
        return self.total(self.mean)

    def total(self, term: Term) -> t.Sum:
        return t.Sum(term, self.n, self.lowest, INFINITY)

    @property
    def setback(self) -> Term:
        """d(n + 1)/b(n). If it tends to 0, then b(n) m(n) is bounded."""
        return t.div(substitute(self.death, {self.n: t.plus(self.n, 1)}), self.birth)

    @property
    def is_summed(self) -> bool:
        """Whether the kernel can see for itself that the series converges."""
        return is_defined(self.series, self.chain.parameters)


@remembered
def level_of(process: Process) -> Level:
    rates_are_proper(process)
    box = state_space.box(process)
    counts = tuple(x.index for x in box.values() if x.hi is INFINITY and is_integer(x.lo))
    if not counts or not all(map(process.is_scalar, process.variables)):
        raise Unsupported("explosion is decided only for a state of numbers, some on a half-line")
    level, up, down = t.add(*counts), ZERO, ZERO
    is_state = len(process.variables) == 1 and not process.model.constraints
    for jump in changing(process, process.jumps):
        step, context = t.sub(after(level, jump), level), process.during(jump)
        if equal(step, t.MINUS_ONE, context):
            down = t.add(down, summed(jump, jump.rate))
            continue
        is_state &= equal(step, ONE, context)
        if holds(t.Ge(step, ONE), context):
            up = t.add(up, summed(jump, jump.rate))
        elif not holds(t.Ge(step, ZERO), context):
            raise Unsupported(f"`{jump.label}` may lower the state by more than 1")
    n = counts[0] if is_state else t.integer(unused(process, "vwz").name)
    return Level(counts, t.add(*(box[x].lo for x in counts)), up, down, is_state, n)


@remembered
def birth_death(process: Process, lowest: Term, birth: Term, death: Term) -> Process:
    """The chain with these rates, if that is the model's own or is slower than its level."""
    found, model = level_of(process), process.model
    n, level = found.n, t.add(*found.counts)
    allowed = process.names - set(process.variables)
    if not (free(lowest) <= allowed and free(t.Vector(birth, death)) <= allowed | {n}):
        raise Unsupported("the rates of a birth-death chain depend on its level alone")
    at_least, at_most = (t.Eq, t.Eq) if found.is_state else (t.Ge, t.Le)
    b, d = (substitute(x, {n: level}) for x in (birth, death))
    obligations = (
        Obligation("this is the lowest level", t.Eq(lowest, found.lowest)),
        Obligation("the level rises this fast", at_least(found.up, b)),
        Obligation("it falls no faster", at_most(found.down, d), (t.Gt(level, lowest),)),
    )
    discharge(obligations, process.states)
    chain = process
    if not found.is_state:
        steps = ("birth", 1, birth), ("death", -1, death)
        jumps = tuple(Transition(label, ((n, t.plus(n, k)),), rate) for label, k, rate in steps)
        names = tuple(x for x in model.definitions if not process.mentions_state(x.body))
        line = (Variable(n, lowest, INFINITY),), jumps
        rates_are_proper(chain := Process(Model(*line, model.parameters, names, model.assumptions)))
    discharge([Obligation("the birth rate is positive", t.Gt(birth, ZERO))], chain.states)
    return chain


def passage(process: Process, lowest: Term, birth: Term, death: Term, mean: Term) -> Passage:
    chain, n = birth_death(process, lowest, birth, death), level_of(process).n
    before = t.when(t.Gt(n, lowest), t.mul(death, substitute(mean, {n: t.plus(n, -1)})))
    if not equal(t.mul(birth, mean), t.add(ONE, before), chain.states):
        raise Unsupported("no formula was found for the mean time from one state to the next")
    return Passage(chain, n, lowest, birth, death, mean)


@inference(uses="the mean passage times of a birth-death chain")
def explodes(process: Process, proposed: Passage, tidy: Tidier) -> Holds:
    continuous_chain(process.model, "explosive")
    found = passage(process, proposed.lowest, proposed.birth, proposed.death, proposed.mean)
    total, name = _total(found, tidy), expected(unused(process, ["T", "tau"]))
    if not level_of(process).is_state:
        found, name = by_comparison(process, proposed).statement, unused(process, ["bound"])
    mean = Formula(function(unused(process, "hH"), found.n), found.mean)
    return Holds("explosive", found, (mean, Formula(name, total)))


@inference(cites="Dynkin's formula")
def by_comparison(process: Process, proposed: Passage) -> Passage:
    """The mean times of a slower chain bound those in which the level rises."""
    found = passage(process, proposed.lowest, proposed.birth, proposed.death, proposed.mean)
    level = level_of(process)
    up = restated(level.up, proposed.rates[0], process.states)
    down = restated(level.down, proposed.rates[1], process.states)
    return replace(found, level=t.add(*level.counts), rates=(up, down))


def _total(found: Passage, tidy: Tidier) -> Term:
    """The sum of the mean times, once it is shown to be finite."""
    context, series = found.chain.parameters, found.series
    # The terms of a convergent series tend to 0.
    powers = (t.Pow(found.setback, t.number(k)) for k in (1, 2))
    vanishes = (is_defined(found.total(x), context) for x in powers)
    if found.death is not ZERO and not found.is_summed and any(vanishes):
        waits = found.total(t.div(ONE, found.birth))
        discharge([defined("the sum of the waits for a birth", waits)], context)
        return series
    discharge([defined("the mean time to explode", series)], context)
    return restated(series, tidy(series, context), context)


def why_regular(process: Process) -> str:
    """Why the chain does not explode, if one of the criteria for `stationary` says so."""
    argument = regular if process.model.guess else by_rates
    return _REGULAR[argument(process).statement.criterion] if succeeds(argument, process) else ""


def takes_for_ever(process: Process, mean: Term) -> bool:
    """Whether this is a birth-death chain with this `mean`, and the sum of that is infinite."""
    level = level_of(process)
    if not level.is_state:
        return False
    found = passage(process, level.lowest, level.up, level.down, mean)
    return convergence(found.series, process.parameters) is False


def _regular_at(mean: Term | None, process: Process, point: Point) -> Counterexample | None:
    if not has_state(point):
        return None
    chain = specialised(process, point.parameters)
    why = why_regular(chain)
    if not why and mean is not None and takes_for_ever(chain, mean):
        why = "the mean times from each state to the next have an infinite sum"
    return (
        Counterexample(f"the chain does not explode, as {why}", point.parameters) if why else None
    )


@inference(uses="Reuter's criterion")
def does_not_explode(process: Process, found: Counterexample) -> Fails:
    """The first of its `workings` may propose the mean time from one state to the next."""
    return confirmed(process, "explosive", found.point, partial(_regular_at, found.workings[0]))


CLAIM = Claim(explodes, does_not_explode, require=continuous_chain, needs_guess=False)
