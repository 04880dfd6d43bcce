"""Solving a model under a time limit that really stops the work."""

from __future__ import annotations

import math
from dataclasses import replace

from symq.model.model import Model
from symq.render.options import Options
from symq.solver.solve import findings
from symq.theory.conclusion import conclude
from symq.theory.solution import Solution

from .worker import Fault, Worker


def find(worker: Worker, model: Model, seconds: float) -> Solution:
    """Running out of time, or a fault, leaves the solution unknown."""
    try:
        return worker.allow(seconds, _solve, model)
    except (TimeoutError, Fault) as error:
        return Solution(str(error))


def document(
    worker: Worker, model: Model, solution: Solution, seconds: float, options: Options
) -> str:
    """The worked solution."""
    arguments = model, solution, seconds, options
    return worker.finish("writing the solution", 2 * seconds, _document, *arguments)


# The rest runs in the worker, where the working stays until a document needs it.

_latest: dict[Model, Solution] = {}


def solve(model: Model, seconds: float = math.inf, *, own_first: bool = False) -> Solution:
    """In this process. The core reads the answer off the theorems that the solver has found."""
    return conclude(model, findings(model, seconds, own_first=own_first))


def _solve(model: Model, seconds: float) -> Solution:
    _latest.clear()
    _latest[model] = solution = solve(model, seconds)
    return replace(solution, model=None, results=(), steps=())


def kept(model: Model, seconds: float) -> Solution:
    """The solution with its working."""
    if model not in _latest:
        _solve(model, seconds)
    return _latest[model]


def _document(model: Model, solution: Solution, seconds: float, options: Options) -> str:
    from symq.render.document import of_solution

    if model not in _latest and (solution.proof is not None or solution.quantities):
        _solve(model, seconds)
    return of_solution(model, _latest.get(model, solution), options)
