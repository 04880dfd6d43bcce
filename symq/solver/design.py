"""A search over a parameter: gather the formulas in it, and choose the argument."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.measures import Search
from symq.model.model import Model
from symq.search import zeros
from symq.search.roots import sample
from symq.simplify.constants import rationalised
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.solver.quantities import Work
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import Process
from symq.theory.conclusion import Findings
from symq.theory.design.calculus import by_calculus, vanishing
from symq.theory.design.integers import by_each_value
from symq.theory.design.problem import Problem, sides
from symq.theory.design.reals import by_cells
from symq.theory.quantity import Quantity, restate
from symq.theory.theorem import Theorem, Unsupported


def searched(work: Work, search: Search) -> Theorem[Quantity]:
    offered = {}
    for side in sides(search.body):
        with suppress(Unsupported):
            offered[side] = work.value(side)
    solved: dict[Model, Findings] = work.memo.setdefault(searched, {})

    def solve(model: Model) -> Findings:
        if model not in solved:
            solved[model] = work.solve(model)
        return solved[model]

    problem = Problem(work.process, search, offered, solve)
    if search.parameter.is_integer:
        return by_each_value(work.process, problem)
    with suppress(Unsupported, ZeroDivisionError):
        return by_cells(work.process, problem)
    return _by_calculus(problem)


def _by_calculus(problem: Problem) -> Theorem[Quantity]:
    """The first zero that is admissible for some values of the other parameters."""
    obstacle: Exception = Unsupported(
        f"no formula was found for {problem.search.parameter}; "
        "with numbers for the other parameters, it may be enclosed"
    )
    for zero in _zeros(problem):
        try:
            found = by_calculus(problem.process, problem, zero)
        except OBSTACLES as error:
            obstacle = error
            continue
        needs = found.statement.conditions
        if not needs or sample(problem.process.model, needs) is not None:
            return _without_roots_below(found, problem.process)
    raise obstacle


def _without_roots_below(found: Theorem[Quantity], process: Process) -> Theorem[Quantity]:
    if (value := found.statement.value) is None:
        return found
    return restate(process, found, tidy(rationalised(value), Scope.of(process)))


def _zeros(problem: Problem) -> Iterator[tuple[Term, Term]]:
    x, function = problem.search.parameter, vanishing(problem)
    yield from ((y, y) for y in zeros.formulas(function, x, Scope.of(problem.process)))
    yield from zeros.brackets(function, x, t.all_of(*problem.admissible, *problem.conditions))
