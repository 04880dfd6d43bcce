"""Kolmogorov's equations, region by region. If the chain explodes, they hold until it does.

forward    p'(n) = sum of p(m) q(m, n), less q(n) p(n)
backward   u'(n) = sum of q(n, m) u(m), less q(n) u(n)
balance    the forward equations with p' = 0
"""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Symbol

from symq.theory.chain.process import Process
from symq.theory.claim import Claim, continuous_chain
from symq.theory.generator.rows import by_regions, changing, derivative, flows, generator
from symq.theory.notation import function, unused
from symq.theory.statements import Formula, Holds
from symq.theory.theorem import inference


@dataclass(frozen=True)
class Equations:
    """The unknowns are `law` in the forward equations and `chance` in the backward ones."""

    law: Symbol
    chance: Symbol
    forward: tuple[Formula, ...]
    backward: tuple[Formula, ...]
    balance: tuple[Formula, ...]


def unknowns(process: Process) -> tuple[Symbol, Symbol, Symbol]:
    """The names of the two unknowns, and of the time."""
    return unused(process, "pPf"), unused(process, "uvh"), unused(process, "tsz")


@inference(cites="Kolmogorov's differential equations")
def kolmogorov_equations(process: Process, proposed: Equations) -> Holds:
    continuous_chain(process.model, "equations")
    jumps, sources = generator(process).statement, changing(process, process.sources)
    p, u, time = unknowns(process)
    law = function(Symbol("pi"), *process.variables)
    forward = by_regions(process, derivative(process, p, time, sources, jumps), proposed.forward)
    backward = by_regions(process, derivative(process, u, time, jumps, jumps), proposed.backward)
    balance = by_regions(process, Formula(*flows(law, sources, jumps)), proposed.balance)
    found = Equations(p, u, forward, backward, balance)
    return Holds("equations", found, forward + backward + balance)


CLAIM = Claim(kolmogorov_equations, require=continuous_chain, needs_guess=False)
