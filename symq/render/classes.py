"""The worked solution for a network with classes, as a LaTeX article."""

from __future__ import annotations

import re
from collections.abc import Sequence

from symq.derivation.classes import derive_network
from symq.derivation.outline import Derivation
from symq.model.model import Model
from symq.prover.results import Result
from symq.solver.solution import Solution

from .latex import environment, finished


def network_latex(model: Model, results: Sequence[Result], solution: Solution | None = None) -> str:
    templates = environment(model)
    templates.filters["embedded"] = _embedded
    article = templates.get_template("article.tex.j2")
    return finished(article.render(vars(derive_network(model, results, solution))))


def _embedded(derivation: Derivation, place: int) -> str:
    """The sections of another model's solution, one level down and with labels of their own."""
    source = environment(derivation.model).get_template("sections.tex.j2").render(vars(derivation))
    lowered = re.sub(r"\\((?:sub)?section)\*?\{", r"\\sub\1*{", source)
    return re.sub(r"\\(label|eqref)\{", rf"\g<0>node{place}:", lowered)
