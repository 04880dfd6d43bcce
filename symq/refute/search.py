"""Looking for admissible points, and for points at which a statement fails.

Whatever is returned has been evaluated exactly. Finding nothing shows nothing, except where
`contradictory` or `empty_for` say so.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice, product
from typing import TypeVar

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free, is_discrete
from symq.kernel.terms import Term
from symq.model.evaluate import holds
from symq.model.exact import Undecided
from symq.model.folding import closed
from symq.model.model import Model
from symq.model.point import Point
from symq.model.space import membership
from symq.refute import hints
from symq.refute.sampling import Sampler
from symq.theory.chain.process import Process
from symq.theory.counterexamples.equations import confirm
from symq.theory.counterexamples.totals import Inspector
from symq.theory.equilibrium.explosion import explosion_at, reuter
from symq.theory.statements import Counterexample
from symq.theory.theorem import Unsupported

T = TypeVar("T")

# How many points to try, round by round: for the hint and for no hint, then for each edge.
ROUNDS = ((40, 4), (160, 12), (600, 24))
MAX_EDGES, STEPS = 90, 100_000
_SIMPLEST = 6
_DRAWS = 60


def counterexample(
    model: Model,
    statement: Term,
    *,
    given: Iterable[Term] = (),
    hint: Iterable[Term] = (),
    steps: float = STEPS,
) -> Point | None:
    """A point where the hypotheses and `given` hold, and `statement` is false or undefined.

    Points that satisfy `hint` are tried first. It may mention symbols of its own.
    """

    def test(point: Point) -> Point | None:
        return None if holds(statement, point.values) else point

    with clock.attempt(steps):
        leads = [(t.negate(statement),), *hints.edges([statement])]
        return first(Sampler(model, given, [statement]), test, tuple(hint), leads)
    return None


def search_claim(
    model: Model, claim: str, *, hint: Term = t.TRUE, steps: float = STEPS
) -> Counterexample | None:
    """A small counterexample to a claim that `confirm` knows, at `hint` if there is one there."""
    transitions = model.transitions + (model.reversed if claim == "kelly" else ())
    leads = hints.of_model(model, transitions, *([model.guess.term] if model.guess else []))
    found = None
    with clock.attempt(steps):
        sampler, test = Sampler.of_states(model), partial(confirm, model, claim)
        if found := first(sampler, test, hints.parts(hint), leads):
            found = _first_among(_smaller(sampler, found), test) or found
            found = _first_among(_nearer(sampler, found), test) or found
    return found


def glance(model: Model, claim: str, steps: float) -> Counterexample | None:
    """A counterexample among a few instances in general position."""
    from symq.refute.scattered import scattered  # Few models need it.

    with clock.attempt(steps):
        return _first_among(islice(scattered(model), _DRAWS), partial(confirm, model, claim))
    return None


def search_total(process: Process, *, hint: Term, steps: float) -> Counterexample | None:
    """Parameter values at which the guess is no distribution."""
    model = process.model
    with clock.attempt(steps):
        leads = [(t.Le(process.guess, t.ZERO),), *hints.of_model(model, (), process.guess)]
        return first(Sampler.of_states(model), Inspector(process).test, hints.parts(hint), leads)
    return None


def search_explosion(process: Process, *, hint: Term, steps: float) -> Counterexample | None:
    with suppress(Unsupported), clock.attempt(steps):
        leads, test = hints.edges([reuter(process).body]), partial(explosion_at, process)
        return first(Sampler(process.model, ()), test, hints.parts(hint), leads, ((24, 2),))
    return None


def _smaller(sampler: Sampler, found: Counterexample) -> Iterator[Point | None]:
    """Points with the rates 1, 2 and 3, if a few rates were given larger numbers than that."""
    heads = [parameter.head for parameter in sampler.model.parameters]
    is_large = any(x.is_Rational and abs(x.p) > _SIMPLEST for x in found.parameters.values())
    if is_large and len(heads) <= 3 and all(x.is_Symbol and not x.is_integer for x in heads):
        for values in sorted(product((1, 2, 3), repeat=len(heads)), key=sum):
            yield from islice(sampler.points(list(map(t.Eq, heads, map(t.number, values)))), 2)


def _nearer(sampler: Sampler, found: Counterexample) -> Iterator[Point | None]:
    """The simplest states at the same parameter values, which may have been met only far out."""
    heads = [parameter.head for parameter in sampler.model.parameters]
    is_far = any(isinstance(x, int) and abs(x) > _SIMPLEST for x in (found.state or {}).values())
    if is_far and all(str(head) in found.parameters for head in heads):
        same = [
            t.Eq(head, value)
            for head in heads
            if (value := found.parameters[str(head)]).is_Rational
        ]
        yield from islice(sampler.points(same), _SIMPLEST)


def first(
    sampler: Sampler,
    test: Callable[[Point], T | None],
    hint: hints.Hint,
    leads: Sequence[hints.Hint],
    rounds: Sequence[tuple[int, int]] = ROUNDS,
) -> T | None:
    """What `test` finds at some point: by the hint, then among the simplest, then by the leads."""
    whole = tuple(c for c in hint if all(symbol.is_integer for symbol in free(c)))
    main = [sampler.points(x) for x in dict.fromkeys((hint, whole, ()))]
    leads = [hints.interior(sampler.model), *leads[:MAX_EDGES], *((c,) for c in hint)]
    side = [sampler.points(lead) for lead in dict.fromkeys(leads)]
    # A reader is best served by the smallest state that fails, wherever the proof got stuck.
    if hint and (found := _first_among(islice(main[-1], _SIMPLEST), test)) is not None:
        return found
    for counts in rounds:
        for streams, count in zip((main, side), counts, strict=True):
            for stream in streams:
                if (found := _first_among(islice(stream, count), test)) is not None:
                    return found
    return None


def _first_among(points: Iterable[Point | None], test: Callable[[Point], T | None]) -> T | None:
    for point in filter(None, points):
        with suppress(Undecided):
            if (found := test(point)) is not None:
                return found
    return None


def points(model: Model, given: Iterable[Term] = ()) -> Iterator[Point]:
    """Varied admissible points at which `given` holds, the simplest first."""
    seen = set()
    for point in filter(None, Sampler(model, given).points()):
        if (key := repr(point)) not in seen:
            seen.add(key)
            yield point


def witness(model: Model, given: Iterable[Term] = (), *, steps: float = STEPS) -> Point | None:
    """Any admissible point at which `given` holds. If none is found, ask `contradictory`."""
    with clock.attempt(steps):
        return next(filter(None, Sampler(model, given).points(quick=True)), None)
    return None


def contradictory(model: Model, given: Iterable[Term] = (), *, steps: float = STEPS) -> bool:
    """Whether it is certain that the hypotheses and `given` cannot all hold."""
    with clock.attempt(steps):
        return Sampler(model, given).is_contradictory()
    return False


def empty_for(model: Model, *, steps: float = STEPS // 5) -> Point | None:
    """Admissible parameters at which the model certainly has no state."""
    with clock.attempt(steps):
        # Rates are slow to choose, and are needed only for the message.
        if (shape := _without_rates(model)) == model or _empty_for(shape):
            return _empty_for(model)
    return None


def _without_rates(model: Model) -> Model:
    """With the integer parameters alone, if the states depend on no others."""
    sizes = tuple(x for x in model.parameters if x.name.is_integer)
    limits = (t.all_of(x.condition, t.within(x.ranges)) for x in sizes)
    if not all(map(is_discrete, (*membership(model), *limits))):
        return model
    facts = tuple(x for x in model.assumptions if is_discrete(x.condition))
    return replace(model, parameters=sizes, assumptions=facts)


def _empty_for(model: Model) -> Point | None:
    inside, sampler = membership(model), Sampler(model, ())
    names = {symbol.name.partition("[")[0] for condition in inside for symbol in free(condition)}
    tried: set[object] = set()

    def test(point: Point) -> Point | None:
        relevant = (x for x in point.parameters.items() if x[0].partition("[")[0] in names)
        if (key := tuple(relevant)) in tried:
            return None
        tried.add(key)
        return point if Sampler(model, inside).is_contradictory_at(point.values) else None

    crossed = [hint for hint in _crossed_bounds(model) if not contradictory(model, hint)]
    for hint, count in (*((x, 4) for x in crossed), ((), 40 if model.constraints else 0)):
        if found := _first_among(islice(sampler.points(hint, quick=True), count), test):
            return found
    return None


def _crossed_bounds(model: Model) -> Iterator[hints.Hint]:
    """The ways in which a variable may have no value. A sequence can always be empty."""
    for v in model.variables:
        endless = v.sequence or v.lo is t.MINUS_INFINITY or v.hi is t.INFINITY
        if not endless and closed(crossed := t.Gt(v.lo, v.hi)) is not False:
            yield t.within(v.ranges), crossed
