"""The mean at one time: step by step, or from the eigenvalues of finitely many equations."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from symq.derivation import from_start
from symq.derivation.from_start import tidied
from symq.derivation.matrix import MOST_STATES, Matrix
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.measures import query
from symq.theory.chain.process import Process
from symq.theory.evolution.closed_form import Linear
from symq.theory.quantity import Quantity
from symq.theory.start.cases import Case

_MOST_STEPS, _MOST_VALUES = 10, 6


@dataclass(frozen=True)
class Working:
    conditions: tuple[Term, ...]
    value: Term
    found: Linear | None = None
    # Unless they have been shown: the matrix, or the rate of change of each moment.
    matrix: Matrix | None = None
    changes: tuple[tuple[Term, Term], ...] = ()
    is_known: bool = False
    # The law after each step, if there are few.
    states: tuple[Term, ...] = ()
    laws: tuple[tuple[Term, ...], ...] = ()
    # Each as its real part, its imaginary part, and how often it occurs.
    eigenvalues: tuple[tuple[Term, Term, int], ...] = ()
    # The first values, or the derivatives at time 0.
    initial: tuple[Term, ...] = ()


@dataclass(frozen=True)
class AtTime(Section):
    quantity: Quantity
    name: str
    clock: Term
    workings: tuple[Working, ...]
    omitted: int

    @property
    def asks(self) -> tuple[Term, ...]:
        return (self.quantity.measure,)


def sections(
    writer: Writer, quantities: Sequence[Quantity], names: Mapping[Term, str]
) -> Iterator[AtTime]:
    shown: list[object] = []
    for x in quantities:
        clock = from_start.clock_for(x, writer.process)
        workings = [_working(case, writer.process, clock, shown) for case in from_start.cases(x)]
        if len(x.evidence) == 1:
            workings = [replace(workings[0], value=x.value)]
        omitted = len(x.evidence) - len(workings)
        yield AtTime(x, names.get(x.measure, ""), clock, tuple(workings), omitted)


def _working(case: Case, process: Process, clock: Term, shown: list[object]) -> Working:
    found: Linear | None = case.working
    work = Working(case.conditions, case.value, found)
    if found is None:
        return work
    system = found.system

    def short(term: Term) -> Term:
        return tidied(term, process, case.context)

    def mean(term: Term) -> Term:
        return ONE if term is ONE else query("mean", short(term), time=clock)

    if reach := found.reach:
        order = sorted(range(len(reach.states)), key=lambda i: reach.states[i])
        states = tuple(from_start.state(reach, i) for i in order)
        work = replace(work, states=states)
        if len(order) <= MOST_STATES and not reach.unexplored:
            rows = (t.Vector(*(short(system.rows[i].get(j, ZERO)) for j in order)) for i in order)
            matrix = Matrix(states, t.Vector(*rows), len(order))
            work = replace(
                work, matrix=None if matrix in shown else matrix, is_known=matrix in shown
            )
            shown.append(matrix)
        if found.modes is None and len(order) <= MOST_STATES and found.moment.time <= _MOST_STEPS:
            laws = islice(system.laws(), int(found.moment.time) + 1)
            table = (
                tuple(short(system.field.term(x[i])) if i in x else ZERO for i in order)
                for x in laws
            )
            work = replace(work, laws=tuple(table))
    else:
        means = [mean(x.term) for x in found.powers]
        rates = (t.add(*(t.mul(short(a), means[j]) for j, a in row.items())) for row in system.rows)
        changes = [x for x in zip(means, rates, strict=True) if x[0] is not ONE]
        work = replace(
            work,
            changes=tuple(x for x in changes if x not in shown),
            is_known=any(x in shown for x in changes),
        )
        shown += changes
    orders = {x[:2]: x.order + 1 for x in sorted(found.modes or (), key=lambda x: x.order)}
    roots = tuple(
        (
            short(centre),
            square if square is ZERO else short(t.Pow(t.neg(square), t.number(1) / 2)),
            k,
        )
        for (centre, square), k in orders.items()
    )
    count = sum(k * (1 + (y is not ZERO)) for _, y, k in roots)
    first = system.sequence(count) if count <= _MOST_VALUES else []
    return replace(
        work, eigenvalues=roots, initial=tuple(short(system.field.term(x)) for x in first)
    )
