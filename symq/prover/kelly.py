"""Kelly's lemma: pi is balanced if some non-negative rates q~ have, for all states n and m,

    pi(n) q(n, m) = pi(m) q~(m, n)    and    sum of q~(n, .) = sum of q(n, .).

Without a guess at q~, the first equation defines it, and the second is global balance.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.terms import ZERO, Term
from symq.prover.admissible import nonnegative, rates_are_nonnegative
from symq.prover.global_balance import balance
from symq.prover.jumps import Jump, summed
from symq.prover.obligations import Obligation, discharge, guess_is_defined
from symq.prover.pairs import Rates, mirrored, moves
from symq.prover.process import Process
from symq.prover.readable import Reader
from symq.prover.results import Result
from symq.prover.verdicts import judge


def examine(process: Process) -> Result:
    return judge(process, "kelly", _guessed if process.model.reversed else _derived)


def _guessed(process: Process) -> Result:
    guess_is_defined(process)
    jumps = process.as_jumps(process.model.reversed)
    forward, backward = Rates(process, process.jumps), Rates(process, jumps)
    discharge(nonnegative(jumps), process.states)
    discharge(mirrored(process, forward, backward), process.states)
    discharge(mirrored(process, backward, forward), process.states)
    totals = t.Eq(total_rate(process, process.jumps), total_rate(process, jumps))
    discharge([Obligation("both processes leave at the same total rate", totals)], process.states)
    return Result("kelly", "proved", reversed=process.model.reversed)


def total_rate(process: Process, jumps: Iterable[Jump]) -> Term:
    return t.add(*(summed(jump, jump.rate, moves(process, jump)) for jump in jumps))


def _derived(process: Process) -> Result:
    """Where pi is 0, no flow comes in, and any reversed rates with the right total will do."""
    evidence = balance(process)
    rates_are_nonnegative(process)
    if not (process.is_positive or holds(t.Le(process.weight, ZERO), process.states)):
        sign = Obligation("the guess is not negative", t.Ge(process.weight, ZERO))
        discharge([sign], process.states)
    return Result("kelly", "proved", reversed=reversal(process), evidence=evidence)


def reversal(process: Process) -> tuple[Jump, ...]:
    """q~(n, m) = pi(m) q(m, n) / pi(n), each under the label of the jump that it undoes."""
    reader = Reader(process)

    def reverse(source: Jump) -> Jump:
        rate = t.mul(process.quotient(source), source.rate)
        source = reader.jump(source)
        return replace(source, rate=reader.simplest(rate, process.during(source)))

    return tuple(reverse(source) for source in process.sources if source.guard is not t.FALSE)
