"""A loop on which Kolmogorov's criterion fails."""

from __future__ import annotations

from collections.abc import Sequence

from symq.model import exact
from symq.model.instance import Instance
from symq.model.model import Model
from symq.model.point import Point
from symq.model.states import State, describe, recognise
from symq.theory.chain.process import Process
from symq.theory.counterexamples.refutation import confirmed
from symq.theory.statements import Counterexample, Fails
from symq.theory.theorem import inference


@inference()
def by_loop(process: Process, found: Counterexample) -> Fails:
    def test(_: Process, point: Point) -> Counterexample | None:
        loop = [recognise(process.model, state, point.values) for state in found.loop]
        return confirm_loop(process.model, loop, point) if loop else None

    return confirmed(process, "kolmogorov", found.point, test)


def confirm_loop(model: Model, loop: Sequence[State], point: Point) -> Counterexample | None:
    """The two products round `loop`, if they differ."""
    point = point.extended({})
    chain, steps = Instance(model, point.values), list(zip(loop, (*loop[1:], loop[0]), strict=True))
    if not all(state in chain for state in loop):
        return None
    forwards = exact.product(chain.q(n, m) for n, m in steps)
    backwards = exact.product(chain.q(m, n) for n, m in steps)
    if not exact.compare(forwards, backwards):
        return None
    return Counterexample(
        "the product of the rates round a loop depends on the direction",
        point.parameters,
        describe(model, loop[0]),
        exact.constant(forwards),
        exact.constant(backwards),
        ("product forwards", "product backwards"),
        loop=tuple(describe(model, state) for state in loop),
        products=tuple(
            (tuple(exact.constant(chain.q(*step[::way])) for step in steps[::way]),)
            for way in (1, -1)
        ),
        point=point,
    )
