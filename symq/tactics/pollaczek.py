"""The means of M/G/1 at their simplest, and the search for values that overload it."""

from __future__ import annotations

from symq.kernel.terms import Term
from symq.refute.search import counterexample
from symq.simplify.constants import simplest
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked
from symq.theory.chain.obligations import Tidier
from symq.theory.chain.process import Process
from symq.theory.networks.pollaczek import Traffic, overload, pollaczek, traffic
from symq.theory.statements import Counterexample, Holds
from symq.theory.theorem import Theorem, remembered


def tidier(process: Process) -> Tidier:
    scope = Scope.of(process)
    return lambda term, _: simplest(checked(term, scope))


@remembered
def offered(process: Process) -> Theorem[Traffic]:
    return traffic(process, tidier(process))


def argue(process: Process) -> Theorem[Holds]:
    return pollaczek(process, offered(process), tidier(process))


def search(process: Process, *, hint: Term, steps: float) -> Counterexample | None:
    point = counterexample(process.model, offered(process).statement.stability, steps=steps)
    return overload(process, point) if point else None
