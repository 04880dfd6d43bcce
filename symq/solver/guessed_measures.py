"""The verdict on a guessed formula for a measure, as in `guess L = rho / (1 - rho)`."""

from __future__ import annotations

import math
from contextlib import suppress

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel import terms as t
from symq.model.model import Model
from symq.model.space import membership
from symq.refute.search import counterexample
from symq.solver.solve import findings
from symq.theory.chain.obligations import OBSTACLES, reason
from symq.theory.chain.process import process_of
from symq.theory.conclusion import Findings, conclude
from symq.theory.equilibrium.long_run import is_from_start
from symq.theory.guessed_measures import (
    Unsettled,
    comparing,
    formula_is_right,
    formula_is_wrong,
    stable,
)
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result


def check_guess(model: Model, name: str, seconds: float = math.inf) -> Result:
    process, asked = process_of(model), comparing(model, name)
    try:
        with clock.limit(seconds):
            found = findings(asked, own_first=True)
            try:
                return Result(name, formula_is_right(process, model, name, found, _if_any))
            except Unsupported as obstacle:
                solution = conclude(asked, found)
                formulas = [x.exact for x in solution.values[:2] if x.exact is not None]
                if (
                    isinstance(obstacle, Unsettled)
                    or len(formulas) < 2
                    or not (solution.unique or is_from_start(asked))
                ):
                    raise
                there = process_of(model if is_from_start(asked) else stable(model, solution)).model
                inside = membership(process.model)
                about = (t.Eq(x, x) for x in process.variables if process.is_scalar(x))
                if not (point := counterexample(there, t.Eq(*formulas), given=(*inside, *about))):
                    raise Unsupported(f"{obstacle}; no counterexample was found") from None
                return Result(name, formula_is_wrong(process, model, name, found, point))
    except OBSTACLES as obstacle:
        return Result(name, why=reason(obstacle))


def _if_any(model: Model) -> Findings:
    with suppress(ModelError):
        return findings(model)
    return Findings()
