"""Simple states, whose equations say most about the parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations_with_replacement, islice, product

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import assuming
from symq.kernel.syntax import free, fresh, is_discrete, substitute
from symq.kernel.terms import ONE, Range, Term
from symq.model.model import Variable
from symq.search.paths import base, determined
from symq.theory.chain.jumps import Jump, steps
from symq.theory.chain.listing import Listing
from symq.theory.chain.process import Process
from symq.theory.conditions.consequences import Consequence, Probe, State, consequences, place
from symq.theory.theorem import Unsupported

_MOST = 48
# Sizes are taken to be at least this, so that a corner does not feel them.
_LARGE = t.number(6)


def probes(process: Process, claim: str, depth: int = 2) -> Iterator[Probe]:
    """States that are at most `depth` steps from a corner, the nearest first."""
    if claim == "kolmogorov":
        return islice(_loops(process), _MOST)
    if claim == "detailed" and not any(x.sequence for x in process.model.variables):
        return islice(dict.fromkeys(_pairs(process, depth)), 4 * _MOST)
    return islice(dict.fromkeys(_states(process, depth)), _MOST)


def samples(probe: Probe) -> Iterator[Probe]:
    """With each index at one of its first two values. Those of a jump cannot be fixed."""
    if probe.jump is not None:
        yield probe
        return
    for offsets in product((0, 1), repeat=len(probe.ranges)):
        values: dict[Symbol, Term] = {}
        for (index, lo, _), offset in zip(probe.ranges, offsets, strict=True):
            values[index] = t.plus(substitute(lo, values), offset)
        yield Probe(tuple(tuple(substitute(x, values) for x in state) for state in probe.states))


def generic(process: Process, claim: str, depth: int = 2) -> Iterator[Consequence]:
    """The consequences that hold at large sizes, for any values of the rates."""
    sizes = (x.head for x in process.model.parameters if x.head.is_Symbol and x.head.is_integer)
    large = process.parameters
    for fact in (t.Ge(x, _LARGE) for x in sizes):
        large = large if large.proves(t.negate(fact)) else assuming([fact], large)
    for probe in probes(process, claim, depth):
        with suppress(Unsupported):
            for found in consequences(process, claim, probe):
                given = t.all_of(*found.given)
                if is_discrete(given) and not large.proves(t.Not(given)):
                    yield found


def _states(process: Process, depth: int) -> Iterator[Probe]:
    variables = process.model.variables
    tops = [x for x in variables if not (x.sequence or x.ranges or x.hi.is_infinite)]
    far = [x for x in tops if not (x.hi.is_Integer and x.lo.is_Integer and x.hi - x.lo <= 1)]
    corners = [(), *((x,) for x in far[:3]), tuple(tops)]
    for count in range(depth + 1):
        for high in corners[: len(corners) if count < depth else 1]:
            for raised in combinations_with_replacement(variables, count):
                yield _probe(process, raised, high)


def _probe(process: Process, raised: Sequence[Variable], high: Sequence[Variable]) -> Probe:
    """One step from the corner for each of `raised`, at a place or of a class that is left open."""
    ranges, values = list[Range](), []
    for variable in process.model.variables:
        count = raised.count(variable)
        if variable.sequence:
            limits = [Range(t.integer("k"), variable.lo, variable.hi)]
            values.append(t.Vector(*(_new(limits, ranges, process)[0] for _ in range(count))))
        elif variable.ranges:
            places = [_new(variable.ranges, ranges, process) for _ in range(count)]
            values.append(_vector(process, variable, places))
        else:
            start, step = (variable.hi, -count) if variable in high else (base(variable), count)
            values.append(t.plus(start, step) if step else start)
    return Probe((_completed(process, values),), tuple(ranges))


def _new(limits: Sequence[Range], ranges: list[Range], process: Process) -> list[Term]:
    """Further indices with these limits, which are added to `ranges`."""
    names: dict[Symbol, Term] = {}
    for index, lo, hi in limits:
        taken = {*process.names, *(x.index for x in ranges)}
        letters = (x for x in (index, *map(t.integer, "jklmi")) if fresh(x, taken) == x)
        ends = substitute(lo, names), substitute(hi, names)
        names[index] = next(letters, fresh(index, taken))
        ranges.append(Range(names[index], *ends))
    return list(names.values())


def _vector(process: Process, variable: Variable, places: Sequence[Sequence[Term]]) -> Term:
    """One more at each of `places`. The first takes all that is left of a population."""
    own = {x.index: place(k) for k, x in enumerate(variable.ranges)}
    amounts: list[Term] = [ONE] * len(places)
    for condition in (x.condition for x in process.model.constraints if places):
        if isinstance(condition, t.Eq) and not process.mentions_state(condition.right):
            amounts[0] = t.plus(condition.right, 1 - len(places))
    hits = (t.all_of(*map(t.Eq, own.values(), x)) for x in places)
    return t.add(substitute(base(variable), own), *map(t.when, hits, amounts))


def _completed(process: Process, values: Sequence[Term]) -> State:
    """With the variables that an equation fixes."""
    state = dict(zip(process.variables, values, strict=True))
    if all(map(process.is_scalar, state)):
        state |= {x: substitute(term, state) for x, term in determined(process).items()}
    return tuple(state.values())


def _pairs(process: Process, depth: int) -> Iterator[Probe]:
    """Each jump, from states that have a few customers where it acts."""
    variables = process.model.variables
    if all(map(process.is_scalar, process.variables)):
        for probe, k in product(list(_states(process, depth)), range(len(process.jumps))):
            yield Probe(probe.states, (), k)
        return
    for count, (k, jump) in product(range(depth + 1), enumerate(process.jumps)):
        if not process.mentions_state(t.within(jump.ranges)):
            options = (list(_near(process, x, jump, count)) for x in variables)
            yield from (Probe((state,), jump.ranges, k) for state in product(*options))


def _near(process: Process, variable: Variable, jump: Jump, count: int) -> Iterator[Term]:
    if not variable.ranges:
        yield t.plus(base(variable), count)
        return
    with suppress(Unsupported):
        moves = steps(variable.symbol, dict(jump.updates).get(variable.symbol, variable.symbol))
        places = [x.indices.args for x in moves if variable.symbol not in free(x.indices)]
        for chosen in combinations_with_replacement(places, count):
            yield _vector(process, variable, chosen)


def _loops(process: Process) -> Iterator[Probe]:
    """A basis of the loops near the corner."""
    import networkx

    graph = networkx.Graph()
    with suppress(Unsupported):
        listing = Listing(process)
        lows = ((lo or 0, hi) for lo, hi in listing.box)
        reach = 3 if len(listing.box) < 3 else 1
        box = [(lo, hi if hi is not None and hi - lo < 12 else lo + reach) for lo, hi in lows]
        states = dict.fromkeys(listing.within(box)[: 4 * _MOST])
        graph.add_edges_from((x, y) for x in states for y in listing.jumps(x) if y in states)
    graph.remove_edges_from(list(networkx.selfloop_edges(graph)))
    for loop in sorted(networkx.cycle_basis(graph), key=len):
        yield Probe(tuple(tuple(map(t.number, x)) for x in loop))
