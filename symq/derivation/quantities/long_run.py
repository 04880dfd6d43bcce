"""The long run of a finite chain from its start: its closed classes, and where it ends up."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from symq.derivation import from_start
from symq.derivation.from_start import Solved, applied, tidied
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.theory.chain.process import Process
from symq.theory.evolution.limits import Settling
from symq.theory.notation import unused
from symq.theory.quantity import Quantity
from symq.theory.start.cases import Case

_MOST_CLASSES = 6


@dataclass(frozen=True)
class Closed:
    """The `mean` under the `law` on these `states`."""

    states: tuple[Term, ...]
    law: tuple[Term, ...]
    mean: Term


@dataclass(frozen=True)
class Working:
    """With no `classes` if they have been shown. `mixture` is in terms of the unknown `name`."""

    conditions: tuple[Term, ...]
    term: Term
    count: int
    classes: tuple[Closed, ...]
    name: Term
    solved: Solved | None
    mixture: Term
    average: Term
    cycle: tuple[Term, ...]


@dataclass(frozen=True)
class LongRun(Section):
    quantity: Quantity
    name: str
    workings: tuple[Working, ...]
    omitted: int

    @property
    def asks(self) -> tuple[Term, ...]:
        return (self.quantity.measure,)


def sections(
    writer: Writer, quantities: Sequence[Quantity], names: Mapping[Term, str]
) -> Iterator[LongRun]:
    shown: list[object] = []
    for x in quantities:
        workings = tuple(_working(case, writer.process, shown) for case in from_start.cases(x))
        yield LongRun(x, names.get(x.measure, ""), workings, len(x.evidence) - len(workings))


def _working(case: Case, process: Process, shown: list[object]) -> Working:
    found: Settling = case.working
    reach, run, name = found.reach, found.run, unused(process, "uvw")

    def short(term: Term) -> Term:
        return tidied(term, process, case.context)

    def closed(law: Mapping[int, Term], mean: Term) -> Closed:
        order = sorted(law, key=lambda i: reach.states[i])[: from_start.MOST_STATES + 1]
        states = tuple(from_start.state(reach, i) for i in order)
        return Closed(states, tuple(short(law[i]) for i in order), short(mean))

    starts = ((p, from_start.parts_of(from_start.state(reach, i))) for i, p in found.start.items())
    mixture = t.add(*(t.mul(p, applied(name, *x)) for p, x in starts))
    is_new = (key := (case.conditions, found.term, set(reach.states))) not in shown[-1:]
    shown.append(key)
    classes = tuple(map(closed, run.laws[:_MOST_CLASSES], run.means)) if is_new else ()
    is_open = is_new and len(run.laws) > 1 and run.equations
    solved = from_start.solved(name, reach, run.equations, run.values) if is_open else None
    cycle = tuple(map(short, found.cycle))
    return Working(
        case.conditions,
        found.term,
        len(run.laws),
        classes,
        name,
        solved,
        mixture,
        short(run.average),
        cycle,
    )
