"""What a notebook shows for a model, a report and a solution: Markdown with formulas."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from symq.derivation.proof import derive
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.theory.solution import Solution
from symq.theory.verdicts import Result

from .document import render
from .latex import environment
from .markdown import markdown
from .options import Options


def of_model(model: Model) -> str:
    """The opening of its worked solution."""
    whole = derive(model, ())
    return render(replace(whole, sections=whole.sections[:1]), Options("md", "fragment"))


def of_report(
    model: Model,
    results: Sequence[Result],
    conditions: Mapping[str, Term],
    provided: Sequence[Term],
) -> str:
    """`conditions` would make refuted claims true, and a guess of the solver's needs `provided`."""
    verdicts = environment(model).get_template("verdicts.tex.j2")
    return markdown(
        verdicts.render(model=model, results=results, conditions=conditions, provided=provided)
    )


def of_solution(model: Model, solution: Solution) -> str:
    answer = environment(model).get_template("answer.tex.j2")
    return markdown(answer.render(model=model, solution=solution))
