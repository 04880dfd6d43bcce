"""Looking for the smaller system that arrivals see, and for states that they see unequally."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import combinations, islice

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.syntax import free, plain, substitute, subterms
from symq.kernel.terms import Term
from symq.refute.search import counterexample
from symq.simplify.readable import Reader
from symq.tactics.tidying import simplest
from symq.theory.chain.process import Process, factors
from symq.theory.queues.arrivals import Contrast, Proposals, arrival_theorem, contrasts
from symq.theory.queues.joinings import Joining, joinings
from symq.theory.queues.smaller import Lowering, lowered, smaller
from symq.theory.statements import Counterexample, Holds
from symq.theory.theorem import Theorem, Unsupported

_MOST_CHOICES, _STEPS = 16, 3_000


def argue(process: Process, claim: str = "arrivals") -> Theorem[Holds]:
    tidiers = partial(simplest, process), Reader(process).condition
    return arrival_theorem(process, Proposals(partial(_lowerings, process), *tidiers), claim=claim)


def _lowerings(process: Process, joining: Joining) -> Iterator[Lowering]:
    labels = (x.label for y in joinings(process) for x in y.jumps)
    places = frozenset[str](), frozenset([joining.jumps[0].label]), frozenset(labels)
    for sizes in islice(_choices(process, joining), _MOST_CHOICES):
        values = {x: t.plus(x, -1) for x in sizes if isinstance(x, Symbol)}
        weight, seen = substitute(process.weight, values), set()
        for place in places:
            with suppress(Unsupported):
                system = smaller(process, lowering := Lowering(sizes, place, weight))
                if system.model not in seen:
                    seen.add(system.model)
                    yield lowering
                    laws = _other_laws(process, joining, lowering)
                    yield from (replace(lowering, weight=x) for x in laws if x != weight)


def _other_laws(process: Process, joining: Joining, lowering: Lowering) -> Iterator[Term]:
    """The guess with its numbers lowered too, or else the flow that is to see the law."""
    sizes, parts = lowering.sizes, list(subterms(lowering.weight))
    tops = (x for x in parts if isinstance(x, t.Binomial) and x.args[0].is_Integer)
    fewer = {x: t.Binomial(x.args[0] - 1, x.args[1]) for x in tops if x.args[0] in sizes}
    if fewer or lowering.labels:
        yield lowered(process, lowering.weight.xreplace(fewer), sizes)
        if not joining.ranges:
            flow = simplest(process, joining.flow(process), smaller(process, lowering).states)
            yield t.mul(*filter(process.mentions_state, factors(flow)))
    elif joining.leave:
        yield lowered(process, lowering.weight, sizes)


def _choices(process: Process, joining: Joining) -> Iterator[tuple[Term, ...]]:
    """Sets of capacities and populations, the small ones first."""
    model, label = process.model, joining.jumps[0].label
    limits = [x.condition for x in model.constraints]
    limits += [t.Le(x.symbol, x.hi) for x in model.variables if not x.names and not x.sequence]
    own = (y for x in model.transitions if x.label == label for y in (x.rate, x.guard))
    # A test such as n = 2 in a transition picks out a state, and is seldom a limit.
    limits += [y for x in own for y in t.operands(t.And, x) if not isinstance(y, t.Eq)]
    sizes = list(dict.fromkeys(x for limit in limits for x in _sizes(process, limit)))
    return (x for count in range(len(sizes)) for x in combinations(sizes, count + 1))


def _sizes(process: Process, term: Term) -> Iterable[Term]:
    """The whole parameters, and the numbers that stand beside the state."""
    whole = [x.head for x in process.model.parameters if x.head.is_integer and x.head in free(term)]
    tests = {x for x in subterms(term) if isinstance(x, t.Eq)} - set(t.operands(t.And, term))
    parts = (x for x in subterms(term) if isinstance(x, t.Compare | t.Add) and x not in tests)
    beside = (plain(y) for x in parts if process.mentions_state(x) for y in x.args)
    return whole + [abs(x) for x in beside if x.is_Integer and x != 0]


def search(
    process: Process, *, hint: Term, steps: float, claim: str = "arrivals"
) -> Counterexample | None:
    cases = []
    with suppress(Unsupported):
        cases = [x for x in contrasts(process, claim) if not _is_equal(process, x)]
    for x in cases:
        share = min(steps, _STEPS) / len(cases)
        if point := counterexample(process.model, t.Eq(*x.sides), given=x.given, steps=share):
            return Counterexample("", point.parameters, point=point)
    return None


def _is_equal(process: Process, contrast: Contrast) -> bool:
    """The kernel can often spare the search."""
    return holds(t.implies(t.all_of(*contrast.given), t.Eq(*contrast.sides)), process.parameters)
