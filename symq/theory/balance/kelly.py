"""Kelly's lemma: pi is balanced if some non-negative rates q~ have, for all states n and m,

    pi(n) q(n, m) = pi(m) q~(m, n)    and    sum of q~(n, .) = sum of q(n, .).

Without a guess at q~, the first equation defines it, and the second is global balance.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.terms import ZERO, Term
from symq.theory.balance.global_balance import balance
from symq.theory.chain.jumps import Jump, summed
from symq.theory.chain.obligations import Obligation, discharge, guess_is_defined
from symq.theory.chain.pairs import Rates, is_same_jump, mirrored, moves
from symq.theory.chain.process import Process
from symq.theory.chain.rates import nonnegative, rates_are_nonnegative
from symq.theory.statements import Holds
from symq.theory.theorem import inference


@inference(uses="Kelly's lemma")
def kelly(process: Process, plainer: Callable[[Jump], Jump] = lambda jump: jump) -> Holds:
    """`plainer` proposes how to write each reversed jump that is derived."""
    return _guessed(process) if process.model.reversed else _derived(process, plainer)


def _guessed(process: Process) -> Holds:
    guess_is_defined(process)
    jumps = process.as_jumps(process.model.reversed)
    forward, backward = Rates(process, process.jumps), Rates(process, jumps)
    discharge(nonnegative(jumps), process.states)
    discharge(mirrored(process, forward, backward), process.states)
    discharge(mirrored(process, backward, forward), process.states)
    totals = t.Eq(total_rate(process, process.jumps), total_rate(process, jumps))
    discharge([Obligation("both processes leave at the same total rate", totals)], process.states)
    return Holds("kelly", reversed=_writable(process, process.model.reversed))


def _writable(process: Process, jumps: Iterable[Jump]) -> tuple[Jump, ...]:
    """The language has no empty update, so a jump that stays put names a variable."""
    stay = tuple((x, x) for x in process.variables)[:1]
    return tuple(replace(x, updates=x.updates or stay) for x in jumps)


def total_rate(process: Process, jumps: Iterable[Jump]) -> Term:
    return t.add(*(summed(jump, jump.rate, moves(process, jump)) for jump in jumps))


def _derived(process: Process, plainer: Callable[[Jump], Jump]) -> Holds:
    """Where pi is 0, no flow comes in, and any reversed rates with the right total will do."""
    evidence = balance(process).statement.evidence
    rates_are_nonnegative(process)
    if not (process.is_positive or holds(t.Le(process.weight, ZERO), process.states)):
        sign = Obligation("the guess is not negative", t.Ge(process.weight, ZERO))
        discharge([sign], process.states)
    jumps = (_restated(process, x, plainer(x)) for x in reversal(process))
    return Holds("kelly", evidence, reversed=_writable(process, jumps))


def reversal(process: Process) -> Iterator[Jump]:
    """q~(n, m) = pi(m) q(m, n) / pi(n), each under the label of the jump that it undoes."""
    for source in (x for x in process.sources if x.guard is not t.FALSE):
        yield replace(source, rate=t.mul(process.quotient(source), source.rate))


def _restated(process: Process, old: Jump, new: Jump) -> Jump:
    return new if is_same_jump(process, old, new) else old
