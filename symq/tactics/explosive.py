"""The chain makes infinitely many jumps in a finite time.

With birth rates b(n) > 0 and death rates d(n), the mean time m(n) to go from n to n + 1 solves
b(n) m(n) = 1 + d(n) m(n - 1). If the sum of the m(n) is finite, so is the time to pass every
state. Reuter's theorem gives the converse.

Another chain is compared with such a one. Let its level V fall by at most 1 in a jump, rise at a
rate of at least b(V) and fall at one of at most d(V). Then f = m(V) + m(V + 1) + ... has Qf <= -1,
so by Dynkin's formula the mean time to explode is at most f.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, product

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.convergence import convergence
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import Split, Stuck, is_defined, value
from symq.kernel.syntax import is_integer, kinds, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.model import Model, Transition, Variable
from symq.model.specialise import specialise
from symq.model.unroll import unroll
from symq.refute.search import points
from symq.simplify.readable import Reader
from symq.tactics.generator.regions import changing
from symq.tactics.premises import continuous, expected, function, resting_on, simplest, unused
from symq.theory.balance.detailed import detailed_balance
from symq.theory.chain import state_space
from symq.theory.chain.jumps import after, summed
from symq.theory.chain.obligations import OBSTACLES, Obligation, Unproved, defined, discharge
from symq.theory.chain.process import Process
from symq.theory.equilibrium.explosion import regular
from symq.theory.recurrence.regularity import by_rates, rates_are_proper
from symq.theory.statements import Counterexample, Formula
from symq.theory.theorem import Unsupported, succeeds
from symq.theory.verdicts import Result

_MOST_POINTS, _MOST_PHASES = 8, 8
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


def examine(process: Process) -> Result:
    continuous(process, "explosive")
    return resting_on(process, "explosive", (), _argue, partial(_search, process))


def _argue(process: Process) -> Result:
    obstacle: Exception = Unsupported("no slower birth-death chain was found that explodes")
    for passage in _passages(process):
        try:
            total = _total(passage)
        except Unproved as error:
            obstacle = error if passage.level is None else obstacle
            continue
        is_own, time = passage.level is None, expected(unused(process, ["T", "tau"]))
        formulas = (
            Formula(function(unused(process, "hH"), passage.n), passage.mean),
            Formula(time if is_own else unused(process, ["bound"]), total),
        )
        cited = () if is_own else ("Dynkin's formula",)
        return Result("explosive", "proved", formulas=formulas, cited=cited, evidence=passage)
    raise obstacle


def _total(passage: Passage) -> Term:
    """The sum of the mean times, once it is shown to be finite."""
    chain, powers = passage.chain, (t.Pow(passage.setback, t.number(k)) for k in (1, 2))
    # The terms of a convergent series tend to 0.
    vanishes = (is_defined(passage.total(x), chain.parameters) for x in powers)
    if passage.death is not ZERO and not passage.is_summed and any(vanishes):
        waits = passage.total(t.div(ONE, passage.birth))
        discharge([defined("the sum of the waits for a birth", waits)], chain.parameters)
        return passage.series
    discharge([defined("the mean time to explode", passage.series)], chain.parameters)
    return simplest(chain, passage.series, chain.parameters)


def _passages(process: Process) -> Iterator[Passage]:
    """The chain's own, if it is a birth-death chain, or else those of slower ones."""
    rates_are_proper(process)
    box, variables = state_space.box(process), process.model.variables
    counts = [x.symbol for x in variables if box[x.symbol].hi is INFINITY and is_integer(x.lo)]
    if not counts or not all(map(process.is_scalar, process.variables)):
        raise Unsupported("explosion is decided only for a state of numbers, some on a half-line")
    level = t.add(*counts)
    lowest = Reader(process).tidy(t.add(*(box[x].lo for x in counts)), process.parameters)
    up, down, is_stepwise = _rates(process, level)
    if is_stepwise and len(variables) == 1 and not process.model.constraints:
        above = process.states.given(t.Gt(level, lowest))
        yield _passage(process, up, Reader(process).tidy(down, above))
        return
    n, model = t.integer(unused(process, "vwz").name), process.model
    names = tuple(x for x in model.definitions if not process.mentions_state(x.body))
    for birth, death in _bounds(process, counts, n, lowest, (up, down)):
        jumps = (
            Transition(label, ((n, t.plus(n, step)),), rate)
            for label, step, rate in (("birth", 1, birth), ("death", -1, death))
        )
        line = (Variable(n, lowest, INFINITY),), tuple(jumps)
        chain = Process(Model(*line, model.parameters, names, model.assumptions))
        with suppress(Unsupported):
            rates_are_proper(chain)
            yield replace(_passage(chain, birth, death), level=level, rates=(up, down))


def _rates(process: Process, level: Term) -> tuple[Term, Term, bool]:
    """The rates at which `level` rises and falls, and whether each jump moves it by exactly 1."""
    sides: tuple[list[Term], list[Term]] = [], []
    is_stepwise = True
    for jump in changing(process, process.jumps):
        step, context = t.sub(after(level, jump), level), process.during(jump)
        is_death = equal(step, t.MINUS_ONE, context)
        is_stepwise &= is_death or equal(step, ONE, context)
        if is_death or holds(t.Ge(step, ONE), context):
            sides[is_death].append(summed(jump, jump.rate))
        elif not holds(t.Ge(step, ZERO), context):
            raise Unsupported(f"`{jump.label}` may lower the state by more than 1")
    up, down = (Reader(process).tidy(t.add(*x), process.states) for x in sides)
    return up, down, is_stepwise


def _bounds(
    process: Process, counts: list[Symbol], n: Symbol, lowest: Term, rates: tuple[Term, Term]
) -> Iterator[tuple[Term, Term]]:
    """Rates b and d of the level `n` alone, between which the chain's own `rates` are safe."""
    level, line = t.add(*counts), assuming([t.Ge(n, lowest)], process.parameters)

    def candidates(rate: Term, order: type[t.Compare], context: Context) -> Iterator[Term]:
        forms = (substitute(rate, x) for x in _corners(process, counts, n))
        plain = (simplest(process, x, context) for x in forms if not process.mentions_state(x))
        for form in dict.fromkeys(plain):
            where = t.TRUE if order is t.Ge else t.Gt(level, lowest)
            if holds(t.implies(where, order(rate, substitute(form, {n: level}))), process.states):
                yield form

    births = list(candidates(rates[0], t.Ge, line))
    return product(births, candidates(rates[1], t.Le, line.given(t.Gt(n, lowest))))


def _corners(process: Process, counts: list[Symbol], n: Symbol) -> Iterator[dict[Symbol, Term]]:
    """States of level `n` in which one count has all that is to spare, in each of a few phases."""
    box = state_space.box(process)
    others = [x for x in box.values() if x.index not in counts]
    values = (
        map(t.number, range(x.lo, x.hi + 1)) if x.lo.is_Integer and x.hi.is_Integer else x[1:]
        for x in others
    )
    for phase in islice(product(*values), _MOST_PHASES):
        state = dict(zip((x.index for x in others), phase, strict=True))
        state |= {x: box[x].lo for x in counts}
        for x in counts if all(map(is_integer, phase)) else ():
            yield state | {x: t.add(n, *(t.neg(box[y].lo) for y in counts if y != x))}


def _passage(process: Process, birth: Term, death: Term) -> Passage:
    n, lo = process.model.variables[0].symbol, process.model.variables[0].lo
    discharge([Obligation("the birth rate is positive", t.Gt(birth, ZERO))], process.states)
    for mean in _means(process, n, lo, birth, death):
        before = t.when(t.Gt(n, lo), t.mul(death, substitute(mean, {n: t.plus(n, -1)})))
        if equal(t.mul(birth, mean), t.add(ONE, before), process.states):
            return Passage(process, n, lo, birth, death, mean)
    raise Unsupported("no formula was found for the mean time from one state to the next")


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
            yield _with_plain_powers(closed)
    yield mean


def _with_plain_powers(term: Term) -> Term:
    """4^n for 2^(2 n)."""
    match term:
        case t.Pow(base, t.Mul(args=(times, x))) if base.is_Integer and times.is_positive:
            return t.Pow(base**times, x) if times.is_Integer else term
    return type(term)(*map(_with_plain_powers, term.args)) if isinstance(term, t.Node) else term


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
    with suppress(Unsupported):
        own = (x for x in islice(_passages(process), 1) if x.level is None)
        if any(convergence(x.series, process.parameters) is False for x in own):
            return "the mean times from each state to the next have an infinite sum"
    return ""
