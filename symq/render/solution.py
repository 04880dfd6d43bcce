"""The worked solution of a model that had no guess."""

from __future__ import annotations

from symq.derivation.solution import derive_solution
from symq.model.model import Model
from symq.solver.solution import Solution

from .document import render
from .options import Options


def solution_latex(model: Model, solution: Solution) -> str:
    """An article."""
    return render(derive_solution(model, solution), Options())
