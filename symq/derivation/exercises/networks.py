"""The sections of an exercise on a network, which uses a theorem rather than proving it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from symq.derivation.exercises.class_tables import ClassRounds
from symq.derivation.exercises.closed import MOST_CUSTOMERS, ClosedNetwork, MeanValues
from symq.derivation.exercises.jackson import OpenNetwork
from symq.derivation.exercises.traffic import Network
from symq.derivation.setting import setting
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.errors import ModelError
from symq.kernel import clock
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.laws.law import Equilibria
from symq.theory.laws.product import ProductLaw
from symq.theory.solution import Solution
from symq.theory.theorem import Unsupported

_STEPS = 600_000


def by_theorem(bare: Writer, writer: Writer, solution: Solution, by_means: bool) -> list[Section]:
    """None at all unless the hypotheses hold, and the theorem's answer is the proved one.

    `bare` has the model as it was given, and `writer` has the solver's names and conditions too.
    """
    with suppress(*OBSTACLES, ArithmeticError), clock.allowance(_STEPS):
        network, is_declared = Network(writer.process), bare.model.network is not None
        worked = list(_worked(network, bare, writer, solution, by_means))
        table = network.table(bare, is_declared)
        return [table, *worked] if is_declared else [setting(bare), table, *worked]
    return []


def _worked(
    network: Network, bare: Writer, writer: Writer, solution: Solution, by_means: bool
) -> Iterator[Section]:
    definitions = writer.definitions[len(bare.definitions) :]
    conditions = writer.hypotheses[len(bare.hypotheses) :]
    if network.population is None:
        jackson = OpenNetwork(network, definitions)
        yield network.traffic(jackson.flows)
        yield jackson.loads(conditions, solution)
        if solution.cases:
            raise Unsupported("the law has special cases")
        if not solution.is_refuted:
            yield jackson.law(_proved(solution), solution)
        return
    closed = ClosedNetwork(network, _proved(solution), is_scaled=not by_means)
    yield network.traffic(closed.flows)
    if not closed.is_numeric:
        guess = setting(writer).guess
        yield replace(closed.theorem(), definitions=definitions, conditions=conditions, guess=guess)
    else:
        yield closed.theorem()
        yield from [closed.mean_values()] if by_means else closed.buzen()


def _proved(solution: Solution) -> ProductLaw:
    found = solution.proof and solution.proof.statement
    laws = found.laws if isinstance(found, Equilibria) else ()
    if len(laws) != 1 or not isinstance(laws[0], ProductLaw) or solution.roots:
        raise Unsupported("the proved law is not one product")
    return laws[0]


def require_mean_values(sections: Sequence[Section]) -> None:
    if not any(isinstance(x, MeanValues | ClassRounds) for x in sections):
        raise ModelError(
            f"mean value analysis is for a closed network with numbers for its rates: without "
            f"classes and with at most {MOST_CUSTOMERS} customers, or with one server or "
            f"infinitely many at each node",
            hint="solve such a network, or leave out the method",
        )
