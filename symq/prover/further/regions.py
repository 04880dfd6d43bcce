"""The state space cut into regions, in each of which the jumps have one formula."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, permutations

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import Branch, Stuck, branches, supposing
from symq.kernel.syntax import free, plain, substitute
from symq.kernel.terms import Term
from symq.model.model import Variable
from symq.prover.jumps import Jump, after, restricted, substituted
from symq.prover.obligations import Obligation, discharge
from symq.prover.pairs import moves
from symq.prover.preimages import solved
from symq.prover.process import Process
from symq.prover.readable import Reader

_MOST_REGIONS, _SECONDS = 30, 4


@dataclass(frozen=True)
class Region:
    """The states that meet `condition`."""

    process: Process
    condition: Term

    @property
    def context(self) -> Context:
        if (name := ("region", self.condition)) not in self.process.memo:
            self.process.memo[name] = assuming([self.condition], self.process.states)
        found: Context = self.process.memo[name]
        return found

    def visible(self, jumps: Sequence[Jump]) -> Iterator[Jump]:
        """Those of `jumps` that can happen here, each with a rate that the kernel has compared."""
        reader = Reader(self.process)
        for jump in jumps:
            here = self.process.plainer(jump, self.context)
            if here.guard is not t.FALSE:
                here = reader.jump(here, self.context)
            same = t.Eq(t.when(jump.guard, jump.rate), t.when(here.guard, here.rate))
            what = f"`{jump.label}` has this rate here"
            discharge([Obligation(what, same, (t.within(jump.ranges),))], self.context)
            if here.guard is not t.FALSE:
                yield here

    def written(self, term: Term) -> Term:
        """`term` with the value of each variable that has only one here."""
        pairs = (x.args for x in t.operands(t.And, self.condition) if isinstance(x, t.Eq))
        known = {x: value for x, value in pairs if x in self.process.variables}
        return Reader(self.process).tidy(substitute(term, known), self.context)

    def state(self, jump: Jump | None = None) -> tuple[Term, ...]:
        """The variables, here or at the target of `jump`."""
        process = self.process
        values = ((x, after(x, jump) if jump else x) for x in process.variables)
        return tuple(
            _named(process.variables[x], self.written(new)) if process.is_scalar(x) else new
            for x, new in values
        )


def changing(process: Process, jumps: Sequence[Jump]) -> list[Jump]:
    """The events of `jumps` that lead to another state."""
    real = restricted((x, moves(process, x)) for x in jumps)
    return [event for x in real for event in _listed(solved(x, process.states))]


def _listed(jump: Jump) -> Iterator[Jump]:
    """One jump for each value of an index that has only a few."""
    for index, lo, hi in jump.ranges[:1]:
        if lo.is_Integer and hi.is_Integer and hi - lo < _MOST_REGIONS:
            rest = replace(jump, ranges=jump.ranges[1:])
            for k in range(lo, hi + 1):
                yield from _listed(substituted(rest, {index: t.number(k)}))
            return
    yield jump


def regions(process: Process, jumps: Sequence[Jump]) -> list[Region]:
    """They cover the states. If they would be many, there is one, and the indicators stay."""
    rates = t.add(*(_marked(x, Symbol(f"#jump{i}")) for i, x in enumerate(jumps)))
    conditions = [t.TRUE]
    with suppress(Stuck, clock.OutOfTime), clock.limit(_SECONDS):
        if len(found := branches(rates, process.states)) <= _MOST_REGIONS:
            conditions = [_described(process, x.guard) for x in _joined(process, found, rates)]
    cover = Obligation("every state is in a region", t.any_of(*conditions))
    discharge([cover], process.states)
    return [Region(process, x) for x in sorted(conditions, key=partial(_position, process))]


def _marked(jump: Jump, mark: Symbol) -> Term:
    """An unknown keeps the jumps apart, and a rate of 0 apart from a jump that cannot happen."""
    indices = {x.index for x in jump.ranges}
    guard = t.all_of(*(x for x in t.operands(t.And, jump.guard) if indices.isdisjoint(free(x))))
    return t.when(guard, mark if indices else t.mul(mark, t.add(jump.rate, mark)))


def _joined(process: Process, found: list[Branch], rates: Term) -> list[Branch]:
    """A region takes in its neighbour, if its formula is right there too."""
    for a, b in permutations(found, 2):
        contexts = [supposing(x.guard, process.states) for x in (a, b)]
        shared = [x for x in a.guard + b.guard if all(c.proves(x) for c in contexts)]
        either = t.any_of(t.all_of(*a.guard), t.all_of(*b.guard))
        if process.states.given(*shared).proves(either) and equal(
            rates, a.value.term(), contexts[1]
        ):
            others = [x for x in found if x not in (a, b)]
            return _joined(process, [*others, Branch(tuple(shared), a.value)], rates)
    return found


def _described(process: Process, literals: tuple[Term, ...]) -> Term:
    """As equations for the variables that have one value, and what those leave to be said."""
    reader = Reader(process)
    parts = [reader.condition(x, process.states) for x in literals]
    parts = list(dict.fromkeys((*_equations(process, parts), *parts)))
    for part in parts[::-1]:
        if holds(part, assuming([x for x in parts if x != part], process.states)):
            parts.remove(part)
    parts.sort(key=lambda x: (min((process.order[y] for y in free(x)), default=0), _is_upper(x)))
    capped = {x.left for x in parts if _is_upper(x)}
    flips = {t.Ge: t.Le, t.Gt: t.Lt}
    return t.all_of(
        *(
            flips[type(x)](x.right, x.left) if type(x) in flips and x.left in capped else x
            for x in parts
        )
    )


def _is_upper(condition: Term) -> bool:
    return isinstance(condition, t.Le | t.Lt)


def _equations(process: Process, conditions: list[Term]) -> Iterator[Term]:
    context = assuming(conditions, process.states)
    for x in filter(process.is_scalar, process.variables):
        variable = process.variables[x]
        limits = (c.right for c in conditions if isinstance(c, t.Compare) and c.left == x)
        values = (*map(t.number, context.sample([x]) or ()), variable.lo, variable.hi, *limits)
        fixed = (y for y in values if not y.is_infinite and context.proves(t.Eq(x, y)))
        yield from (t.Eq(x, _named(variable, y)) for y in islice(fixed, 1))


def _named(variable: Variable, value: Term) -> Term:
    if value.is_Integer and 1 <= value <= len(variable.names):
        return t.Named(t.integer(variable.names[value - 1]), value)
    return value


def _position(process: Process, condition: Term) -> list[float]:
    """Roughly how high each variable is, the last one first."""

    def height(x: Symbol) -> float:
        tests = [c for c in t.operands(t.And, condition) if x in c.args]
        if numbers := [c for c in tests if isinstance(c, t.Eq) and plain(c.right).is_Integer]:
            return float(plain(numbers[0].right))
        return 1e9 * (3 - any(_is_upper(c) and c.left == x for c in tests)) + len(tests)

    return [height(x) for x in reversed(list(process.variables))]


def merged(jumps: Sequence[Jump]) -> list[Jump]:
    """One jump for all those with the same target and guard."""
    found: dict[object, Jump] = {}
    for jump in jumps:
        key = (frozenset(jump.updates), jump.guard, jump.ranges)
        found[key] = replace(jump, rate=t.add(found[key].rate, jump.rate)) if key in found else jump
    return list(found.values())
