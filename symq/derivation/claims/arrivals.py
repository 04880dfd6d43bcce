"""The section on what arrivals see."""

from __future__ import annotations

from dataclasses import dataclass, replace

from sympy import Symbol

from symq.derivation import flows
from symq.derivation.pairs import representatives
from symq.derivation.scope import Scope
from symq.derivation.steps import Case, Link, Section
from symq.derivation.writer import Writer, applied
from symq.kernel import terms as t
from symq.kernel.terms import ONE, Term
from symq.model.model import Transition
from symq.theory.chain.jumps import after, summed
from symq.theory.queues.arrivals import View
from symq.theory.verdicts import Result

_SMALLER = Symbol("π'")


@dataclass(frozen=True)
class Sight:
    """Customers who see this state come from `source`, and go to `target`."""

    view: View
    source: Term
    target: Term
    cases: tuple[Case, ...]


@dataclass(frozen=True)
class WhatArrivalsSee(Section):
    """Each smaller system comes with its weight, and with the conditions on its states."""

    sights: tuple[Sight, ...]
    omitted: int


def section(writer: Writer, result: Result) -> WhatArrivalsSee:
    views = {x.joining.jumps[0]: x for x in result.evidence}
    chosen = representatives(list(views))
    shown = sorted((views[x] for x in chosen), key=lambda x: bool(x.joining.back))
    return WhatArrivalsSee(tuple(_sight(writer, x) for x in shown), len(views) - len(shown))


def _sight(writer: Writer, view: View) -> Sight:
    joining, system, process = view.joining, view.system, writer.process
    back, jump = Transition("", joining.back, ONE), joining.jumps[0]
    own = Writer(system.process.model) if system.sizes else writer
    scope = Scope(own).given(t.within(joining.ranges), system.where)
    events = (replace(x, ranges=x.ranges[len(joining.ranges) :]) for x in joining.jumps)
    rate = after(t.add(*(summed(x, x.rate) for x in events)), back)
    law, constant = writer.pi(), view.rate
    if system.sizes:
        law = applied(_SMALLER, [writer.state], system.process.weight)
        constant = t.mul(process.constant, constant)
    ratio = t.div(after(process.guess, back), law.body) if system.sizes or joining.back else ONE

    def case(region: Term) -> Case:
        inner = scope.given(region)
        speed = inner.tidy(rate)
        worked = t.mul(inner.simplest(ratio), speed)
        links = [Link(worked, ("guess",)), inner.step(worked, inner.simplest(constant))]
        return Case(inner.chain(t.mul(writer.pi(back), speed), flows.times(law, links)), region)

    cases = tuple(map(case, flows.regions(scope, [ratio, rate]) or [t.TRUE]))
    return Sight(view, writer.target(back), writer.target(jump), cases)
