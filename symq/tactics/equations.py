"""Kolmogorov's equations, with one for each region of the state space."""

from __future__ import annotations

from sympy import Symbol

from symq.tactics.generator.regions import regions, united
from symq.tactics.generator.rows import derivative, derivatives, flows
from symq.theory.chain.process import Process
from symq.theory.claims.equations import Equations, kolmogorov_equations, unknowns
from symq.theory.generator.rows import changing, generator
from symq.theory.statements import Formula, Holds
from symq.theory.theorem import Theorem


def argue(process: Process) -> Theorem[Holds]:
    jumps, sources = generator(process).statement, changing(process, process.sources)
    p, u, time = unknowns(process)
    forward, balance = [], []
    for region in regions(process, [*jumps, *sources]):
        leaving, entering = region.visible(jumps), region.visible(sources)
        forward.append(derivative(region, p, time, entering, leaving))
        sides = flows(region, Symbol("pi"), (), entering, leaving)
        balance.append(Formula(*sides, region.condition))
    backward = derivatives(process, u, time, jumps, jumps)
    proposed = Equations(p, u, united(process, forward), backward, united(process, balance))
    return kolmogorov_equations(process, proposed)
