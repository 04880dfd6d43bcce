"""The section on Kolmogorov's forward and backward equations."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from symq.derivation.claims.notation import said_once, throughout
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.theory.claims.equations import Equations
from symq.theory.verdicts import Result


@dataclass(frozen=True)
class KolmogorovEquations(Section):
    equations: Equations


def section(writer: Writer, result: Result) -> KolmogorovEquations:
    writer.lemmas[KolmogorovEquations] = "equations"
    return KolmogorovEquations(throughout(result.evidence, partial(said_once, writer.process)))
