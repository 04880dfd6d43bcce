"""At one point, the stationary law is no product.

If two lists of states take each value of each variable equally often, then a product gives them
the same product of probabilities. A finite chain is solved to see that they differ. In an infinite
one, the balance equations of a few states already have no solution that is a product.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations, combinations_with_replacement

from flint import fmpq, fmpq_mat, fmpz_mat
from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model import exact
from symq.model.evaluate import Array, assignments, evaluate
from symq.model.family import is_open
from symq.model.instance import Instance
from symq.model.point import Point, as_term
from symq.model.specialise import specialise
from symq.model.states import State
from symq.theory.chain.process import Process, process_of
from symq.theory.chain.state_space import is_finite
from symq.theory.conditions.necessity import by_window
from symq.theory.conditions.windows import Numbers
from symq.theory.counterexamples.refutation import confirmed, has_state
from symq.theory.statements import Counterexample, Fails
from symq.theory.theorem import Unsupported, inference

NOT_A_PRODUCT = "the stationary law is no product"
NO_SOLUTION = "no product solves the balance equations"
_MOST_STATES, _MOST_EQUATIONS, _DEEPEST = 300, 40, 4


@inference()
def by_no_product(process: Process, found: Counterexample) -> Fails:
    return confirmed(process, "productform", found.point, no_product_at)


def no_product_at(process: Process, point: Point) -> Counterexample | None:
    """`point` has a state."""
    if not has_state(point):
        return None
    chain = Instance(process.model, point.values)
    start = tuple(point.values[x] for x in chain.symbols)
    law = law_from(chain, start) if is_finite(process) or process.model.constraints else None
    return _without_solution(process, point) if law is None else _unequal(law, point)


def law_from(chain: Instance, start: State) -> dict[State, Fraction] | None:
    """The one stationary law on the states that `start` leads to. None if they are too many."""
    states, waiting, flows = {start: 0}, [start], list[tuple[int, int, fmpq]]()
    for source in waiting:
        clock.tick(10)
        for _, target, rate in chain.jumps(source):
            if len(states) > _MOST_STATES or not exact.is_rational(rate):
                return None
            waiting += [target] * (target not in states)
            place = states.setdefault(target, len(states))
            flows.append((states[source], place, fmpq(rate.numerator, rate.denominator)))
    matrix, unit = fmpq_mat(len(states), len(states)), fmpq_mat(len(states), 1)
    for i, j, flow in flows:
        matrix[j, i] += flow
        matrix[i, i] -= flow
    for i in states.values():
        matrix[0, i] = unit[0, 0] = 1
    with suppress(ZeroDivisionError):  # There are several closed classes.
        found = zip(states, matrix.solve(unit).entries(), strict=True)
        return {x: Fraction(int(p.p), int(p.q)) for x, p in sorted(found) if p}
    return {}


def _unequal(law: Mapping[State, Fraction], point: Point) -> Counterexample | None:
    if not law:
        return None
    chances = {coordinates(state): chance for state, chance in law.items()}
    for lists in _alike(list(chances)):
        left, right = ([chances[x] for x in side] for side in lists)
        if math.prod(left) != math.prod(right):
            first, second = (t.mul(*map(_probability, side)) for side in lists)
            return Counterexample(
                NOT_A_PRODUCT,
                point.parameters,
                None,
                t.number(math.prod(left)),
                t.number(math.prod(right)),
                (_spelt(lists[0]), _spelt(lists[1])),
                workings=(first, second),
                products=tuple((tuple(map(t.number, x)),) for x in (left, right)),
                point=point,
            )
    return None


def coordinates(state: State) -> State:
    return tuple(y for x in state for y in (x if isinstance(x, Array) else (x,)))


def _probability(state: State) -> Term:
    return t.Ref(Symbol("pi"), t.Vector(), t.Vector(*map(as_term, state)))


def _spelt(states: Sequence[State]) -> str:
    items = ([str(list(x) if isinstance(x, tuple) else x) for x in state] for state in states)
    return " * ".join(f"pi({', '.join(x)})" for x in items)


def _alike(states: Sequence[State]) -> Iterator[tuple[list[State], list[State]]]:
    """Pairs of lists that take each value of each coordinate equally often, short ones first."""
    pairs: dict[tuple[frozenset[object], ...], tuple[State, State]] = {}
    for pair in combinations(states[:60], 2):
        other = pairs.setdefault(tuple(map(frozenset, zip(*pair, strict=True))), pair)
        yield list(other), list(pair)
    values = {item for state in states for item in enumerate(state)}
    rows = [[int(state[k] == value) for state in states] for k, value in values]
    kernel, count = fmpz_mat(rows).nullspace()
    for k in range(count):
        times = [int(kernel[i, k]) for i in range(len(states))]
        counts = dict(zip(states, (x // math.gcd(*times) for x in times), strict=True))
        yield (
            [x for x, n in counts.items() for _ in range(n)],
            [x for x, n in counts.items() for _ in range(-n)],
        )


def _without_solution(process: Process, point: Point) -> Counterexample | None:
    model = specialise(process.model, _settings(point))
    special = process_of(model)
    for states in corners(special):
        with suppress(Unsupported):
            found = by_window(special, model, (t.FALSE,), states).statement.window
            assert found is not None
            workings = t.Vector(*found.equations), t.mul(*found.factors)
            failure = f"{NO_SOLUTION} of the {len(found.states)} states nearest to the corner"
            return Counterexample(failure, point.parameters, workings=workings, point=point)
    return None


def _settings(point: Point) -> dict[Term, Term]:
    """The value of each parameter and member. Functions stay arbitrary."""
    found = {}
    for parameter in (x for x in point.model.parameters if not is_open(x)):
        for values in assignments(parameter.ranges, point.values):
            head = parameter.head
            if isinstance(head, t.Ref):
                head = t.Ref(head.name, as_term(evaluate(head.indices, values)), t.Vector())
            found[head] = as_term(evaluate(parameter.head, values))
    return found


def corners(process: Process) -> Iterator[list[Numbers]]:
    """Growing sets of points near the least values of the variables."""
    base = [int(x.lo) if x.lo.is_Integer else 0 for x in process.model.variables]
    points: list[Numbers] = []
    for depth in range(_DEEPEST + 1):
        raised = combinations_with_replacement(range(len(base)), depth)
        points += (tuple(lo + x.count(k) for k, lo in enumerate(base)) for x in raised)
        if len(points) > _MOST_EQUATIONS and depth > 2:
            return
        if depth >= 2:
            yield list(points)
