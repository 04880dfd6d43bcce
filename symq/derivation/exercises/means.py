"""The section on the measures of a solved model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from symq.derivation.detail import most
from symq.derivation.exercises.answer import spelt
from symq.derivation.exercises.closed import BuzenMeans, MeanValues
from symq.derivation.exercises.jackson import JacksonLaw, NetworkLoads
from symq.derivation.exercises.mean_sums import (
    ListedSums,
    ProductSums,
    Sums,
)
from symq.derivation.exercises.workings import Group, Work, shared_nodes
from symq.derivation.steps import Chain, Section
from symq.kernel import terms as t
from symq.kernel.syntax import kinds
from symq.kernel.terms import Term
from symq.measures.style import Textbook
from symq.model.measures import MEASURES
from symq.model.model import Model
from symq.model.space import assumed
from symq.simplify.scope import Scope
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import Process, process_of
from symq.theory.laws.law import ClosedClass
from symq.theory.laws.product import ProductLaw
from symq.theory.solution import Solution, Value
from symq.theory.theorem import Unsupported

_MOST_NODES = 6
_WAITING = ("Lq", "Wq")


@dataclass(frozen=True)
class SolutionMeasures(Section):
    """`asked` has the `find` lines that depend on the distribution."""

    solution: Solution
    asked: Mapping[str, Term]
    workings: tuple[Chain, ...] = ()
    nodes: tuple[Group, ...] = ()
    # One for each case.
    groups: tuple[Group, ...] = ()
    # The nodes that share their servers among all, so that nobody waits.
    shared: tuple[str, ...] = ()
    # Whether the loads of the nodes have been worked out already.
    has_loads: bool = False
    shows_work: bool = True
    # Each symbolic measure in the model's own parameters, if that is short.
    spelt: Mapping[str, Term] = field(default_factory=dict)


def measures(model: Model, solution: Solution, before: Sequence[Section] = ()) -> SolutionMeasures:
    """What the sections `before` have worked out is used, and is not worked out again."""
    has_loads = any(isinstance(x, NetworkLoads) for x in before)
    has_means = any(isinstance(x, BuzenMeans | MeanValues) for x in before)
    asked = {x.name: x.term for x in model.measures if MEASURES & kinds(x.term)}
    shared = shared_nodes(model)
    solution = _without_waiting(model, solution, shared)
    read = _read(before)
    work, rows = Work(model, _sums(solution), has_means, read), list[Group]()
    for place, node in enumerate(solution.nodes):
        rows.append(work.node(node.name, node.values, place < most(_MOST_NODES)))
    groups = [] if solution.cases else [work.whole(solution.values, bool(rows))]
    for case in solution.cases:
        stated = replace(solution.model or model, assumptions=model.assumptions, guess=None)
        sums = Sums(assumed(stated, (*solution.conditions, case.condition)), case.shown)
        group = Work(model, sums).whole(case.values, False)
        groups.append(replace(group, condition=case.condition))
    chains = tuple(work.chains)
    return SolutionMeasures(
        solution,
        asked,
        chains,
        tuple(rows),
        tuple(groups),
        shared,
        has_loads,
        spelt=spelt(model, solution),
    )


def _read(before: Sequence[Section]) -> dict[Term, tuple[tuple[Term, ...], str]]:
    """The measures that have a formula in the names of the sections `before`, and its source."""
    found: dict[Term, tuple[tuple[Term, ...], str]] = {}
    for section in before:
        if isinstance(section, BuzenMeans):
            found |= {measure: ((x,), "above") for measure, x in section.asked.items()}
        elif isinstance(section, JacksonLaw):
            found |= section.means
    return found


def class_measures(model: Model, closed: ClosedClass) -> Group:
    """For a chain that starts in one of several closed classes."""
    return Work(model, ListedSums(model, closed)).whole(closed.values, False)


def _without_waiting(model: Model, solution: Solution, shared: Sequence[str]) -> Solution:
    """Under processor sharing there is no line to wait in."""
    if model.measures or not shared:
        return solution

    def kept(values: Iterable[Value]) -> tuple[Value, ...]:
        return tuple(x for x in values if x.name not in _WAITING)

    return replace(
        solution,
        values=kept(solution.values),
        nodes=tuple(
            replace(x, values=kept(x.values)) if x.name in shared else x for x in solution.nodes
        ),
        cases=tuple(replace(x, values=kept(x.values)) for x in solution.cases),
    )


def _sums(solution: Solution) -> Sums | None:
    if (model := solution.model) is None or solution.cases:
        return None
    if solution.classes:
        return ListedSums(model, solution.classes[0])
    stated = {t.Named(x.head, x.body) for x in solution.definitions}
    with suppress(*OBSTACLES):
        return ProductSums(model, _law(solution, process_of(model)), solution.shown, stated)
    return None


def _law(solution: Solution, process: Process) -> ProductLaw:
    """The one in the proof, unless its formulas have letters where the document has roots."""
    for law in getattr(solution.proof and solution.proof.statement, "laws", ()):
        if isinstance(law, ProductLaw) and law.process is process:
            return law
    if process.model.guess is None:
        raise Unsupported("only means of the distribution are known")
    return ProductLaw(process, process.guess, Textbook(process.model, Scope.of(process)))
