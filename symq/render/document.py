"""A worked solution as a LaTeX article."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from symq.derivation.outline import derive
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.prover.results import Result

from .latex import environment, finished


def latex(
    model: Model, results: Sequence[Result], conditions: Mapping[str, Term] | None = None
) -> str:
    """`conditions` has, for some refuted claims, what would make them true."""
    derivation = derive(model, results, conditions)
    article = environment(model).get_template("article.tex.j2")
    return finished(article.render(vars(derivation)))
