"""The worked solution of a chain whose means come from its drift and the equations E[Qf] = 0."""

from __future__ import annotations

from dataclasses import replace

from symq.derivation.moments.drift import drift
from symq.derivation.moments.means import means
from symq.derivation.outline import Derivation, arguments
from symq.derivation.setting import setting
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.model.model import Model
from symq.theory.laws.law import Equilibria
from symq.theory.moments.law import MomentLaw
from symq.theory.solution import Solution


def derive_moments(model: Model, solution: Solution) -> Derivation:
    writer = Writer(replace(model, guess=None))
    sections: list[Section] = [setting(writer), drift(writer, solution)]
    found = solution.proof and solution.proof.statement
    if isinstance(found, Equilibria) and isinstance(law := found.laws[0], MomentLaw):
        sections += [means(law, solution)] if law.worked or solution.values else []
    sections += arguments(writer, {x.claim: x for x in solution.results if x.is_proved}, {})
    return Derivation(solution.model or model, writer.state, writer.other, tuple(sections))
