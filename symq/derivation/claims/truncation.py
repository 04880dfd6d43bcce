"""The section on a truncated reversible chain."""

from __future__ import annotations

from dataclasses import dataclass

from symq.derivation.claims.product import ProductChain, Reversible, reversible
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.model.model import Truncation
from symq.model.operations import untruncated
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result


@dataclass(frozen=True)
class TruncatedChain(Section):
    """`before` is None if the section on the product has dealt with it."""

    cut: Truncation
    before: Reversible | None


def section(writer: Writer, result: Result) -> TruncatedChain:
    if (cut := writer.model.truncation) is None:
        raise Unsupported("the model is not truncated")
    is_shown = ProductChain in writer.lemmas
    return TruncatedChain(cut, None if is_shown else reversible(untruncated(writer.model), "0"))
