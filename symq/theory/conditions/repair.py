"""What may be said of a condition under which a refuted claim holds. It is read off theorems."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.model.space import assumed
from symq.theory.conditions.necessity import Necessary, is_necessary
from symq.theory.theorem import Theorem
from symq.theory.verdicts import Result


def alternatives(conditions: Sequence[Term]) -> list[tuple[Term, ...]]:
    """Lists of conditions. Wherever `conditions` hold, so does one of the lists."""
    choices = product(*(t.operands(t.Or, x) for x in conditions))
    return [tuple(y for x in choice for y in t.operands(t.And, x)) for choice in choices]


@dataclass(frozen=True)
class Repair:
    """The claim was examined under each of the `alternatives` of `conditions`."""

    conditions: tuple[Term, ...] = ()
    results: tuple[Result, ...] = ()
    necessity: Theorem[Necessary] | None = None

    def about(self, model: Model, claim: str) -> tuple[Term | None, bool]:
        """The condition if it was proved to be enough, and whether it was proved necessary too."""
        cases = [assumed(model, x) for x in alternatives(self.conditions)]
        pairs = zip(self.results, cases, strict=False)
        if len(cases) != len(self.results) or not all(
            x.about(y, claim).is_proved for x, y in pairs
        ):
            return None, False
        proof = self.necessity
        is_exact = proof is not None and is_necessary(proof, model, claim, self.conditions)
        return t.all_of(*self.conditions), is_exact
