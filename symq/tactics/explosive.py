"""Looking for a birth-death chain that explodes, and for values at which the chain does not."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice, product

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import Split, Stuck, value
from symq.kernel.syntax import is_integer, kinds, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.point import Point
from symq.model.space import membership
from symq.refute.search import points
from symq.simplify.readable import Reader
from symq.simplify.tidy import linear
from symq.tactics.tidying import simplest
from symq.theory.balance.detailed import detailed_balance
from symq.theory.chain import state_space
from symq.theory.chain.obligations import OBSTACLES, Unproved
from symq.theory.chain.process import Process
from symq.theory.chain.truncated import specialised
from symq.theory.claims.explosive import (
    Passage,
    birth_death,
    explodes,
    level_of,
    passage,
    takes_for_ever,
    why_regular,
)
from symq.theory.notation import unused
from symq.theory.statements import Counterexample, Holds
from symq.theory.theorem import Theorem, Unsupported, succeeds

_MOST_POINTS, _MOST_VALUES, _MOST_PHASES = 60, 8, 8


def argue(process: Process) -> Theorem[Holds]:
    obstacle = Unsupported("no slower birth-death chain was found that explodes")
    for proposed in _passages(process):
        try:
            return explodes(process, proposed, partial(simplest, proposed.chain))
        except Unproved as error:
            obstacle = error if proposed.chain is process else obstacle
    raise obstacle


def _passages(process: Process) -> Iterator[Passage]:
    """The chain's own, if it is a birth-death chain, or else those of slower ones."""
    level, tidy = level_of(process), Reader(process).tidy
    lowest = tidy(level.lowest, process.parameters)
    up, down = tidy(level.up, process.states), tidy(level.down, process.states)
    if level.is_state:
        yield _passage(process, lowest, up, tidy(down, process.states.given(t.Gt(level.n, lowest))))
        return
    for birth, death in _bounds(process, list(level.counts), level.n, lowest, (up, down)):
        with suppress(Unsupported):
            yield replace(_passage(process, lowest, birth, death), rates=(up, down))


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


def _passage(process: Process, lowest: Term, birth: Term, death: Term) -> Passage:
    chain = birth_death(process, lowest, birth, death)
    *closed, general = _means(chain, level_of(process).n, lowest, birth, death)
    for mean in closed:
        with suppress(Unsupported):
            return passage(process, lowest, birth, death, mean)
    return passage(process, lowest, birth, death, general)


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
        closed = linear(value(mean, process.states).term(), reader.scope(process.states))
        if t.Sum not in kinds(closed):
            yield closed
    yield mean


def search(process: Process, *, hint: Term, steps: float) -> Counterexample | None:
    """Parameter values at which the chain is shown not to explode."""
    with suppress(*OBSTACLES), clock.allowance(steps):
        for point in islice(_varied(process), _MOST_VALUES):
            found = Counterexample("", point.parameters, point=point)
            if why_regular(chain := specialised(process, point.parameters)):
                return found
            with suppress(Unsupported):
                if level_of(chain).is_state and takes_for_ever(chain, mean := _own_mean(chain)):
                    return replace(found, workings=(mean, None))
    return None


def _own_mean(process: Process) -> Term:
    return next(_passages(process)).mean


def _varied(process: Process) -> Iterator[Point]:
    """Points that have a state, and differ in their numbers."""
    numbers = [x.head for x in process.model.parameters if isinstance(x.head, Symbol)]
    seen = set()
    inside = (*membership(process.model), *(t.Eq(x, x) for x in process.variables))
    for point in islice(points(process.model, inside), _MOST_POINTS if numbers else 1):
        if (key := tuple(point.values[x] for x in numbers)) not in seen:
            seen.add(key)
            yield point
