"""The section on the jump chain."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from symq.derivation.claims.equations import KolmogorovEquations
from symq.derivation.claims.notation import said_once, throughout
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.theory.claims.embedded import Embedded
from symq.theory.notation import unused
from symq.theory.verdicts import Result


@dataclass(frozen=True)
class JumpChain(Section):
    embedded: Embedded


def section(writer: Writer, result: Result) -> JumpChain:
    found = throughout(result.evidence, partial(said_once, writer.process))
    if KolmogorovEquations in writer.lemmas:  # They have used the letter.
        names = {found.chance: unused(writer.process, "rRw")}
        found = throughout(found, lambda x: x.xreplace(names) if hasattr(x, "xreplace") else x)
    return JumpChain(found)
