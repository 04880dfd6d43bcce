"""Verdicts. Each is read off a theorem, so code that holds none can only answer "unknown"."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from symq.kernel.equality import Gap
from symq.kernel.terms import Term
from symq.model.model import Model, Transition
from symq.theory.chain.process import process_of
from symq.theory.names import with_true_names
from symq.theory.statements import Counterexample, Fails, Formula, Holds
from symq.theory.theorem import Theorem, Unsupported

Verdict = Literal["proved", "refuted", "unknown"]


def verdict(is_proved: bool, is_refuted: bool) -> Verdict:
    return "proved" if is_proved else "refuted" if is_refuted else "unknown"


@dataclass(frozen=True)
class Property:
    """The chain or its guess has the property called `name`, or lacks it."""

    name: str
    holds: bool


@dataclass(frozen=True)
class Left:
    """An argument stopped at `gap`, short of showing `what`."""

    what: str
    gap: Gap


@dataclass(frozen=True)
class Result:
    """The answer on one claim. Whoever reports it first checks what it is `about`."""

    claim: str
    proof: Theorem[Holds] | Theorem[Fails] | None = None
    # Why there is no proof, or a remark on one.
    why: str = ""
    # For `stationary`: its parts by name, each with a theorem if one was found.
    parts: Mapping[str, Theorem[Property] | None] = field(default_factory=dict)
    # For a reader: the results on the claims that this one includes.
    premises: tuple[Result, ...] = field(default=(), repr=False)
    # For a reader: where the argument stopped, if the verdict is unknown.
    left: Left | None = field(default=None, repr=False)
    # The statement of `proof` as `about` lets it be printed.
    _printed: Holds | None = field(default=None, repr=False)

    def about(self, model: Model, claim: str) -> Result:
        """This result, if what was proved is what was asked."""
        theorems = [x for x in (self.proof, *self.parts.values()) if x is not None]
        is_asked = all(
            isinstance(x, Theorem) and x.model == process_of(model).model for x in theorems
        )
        if is_asked and self.claim == claim:
            checked = replace(self, _printed=None)
            return replace(
                self, _printed=with_true_names(checked._findings, process_of(model).model)
            )
        return Result(claim, why="what was proved is not what was asked")

    def _says(self, kind: type) -> bool:
        proof = self.proof
        is_theorem = isinstance(proof, Theorem) and isinstance(proof.statement, kind)
        return proof is not None and is_theorem and proof.statement.claim == self.claim

    @property
    def is_proved(self) -> bool:
        return self._says(Holds)

    @property
    def is_refuted(self) -> bool:
        return self._says(Fails)

    @property
    def is_unknown(self) -> bool:
        return not (self.is_proved or self.is_refuted)

    @property
    def verdict(self) -> Verdict:
        return verdict(self.is_proved, self.is_refuted)

    @property
    def _findings(self) -> Holds:
        found = self._printed or (self.proof.statement if self.proof else None)
        return found if isinstance(found, Holds) and self.is_proved else Holds(self.claim)

    @property
    def refutation(self) -> Theorem[Any]:
        if self.proof is None or not self.is_refuted:
            raise Unsupported(f"`{self.claim}` was not refuted")
        return self.proof

    @property
    def counterexample(self) -> Counterexample | None:
        found = self.proof.statement if self.proof else None
        return found.counterexample if isinstance(found, Fails) and self.is_refuted else None

    @property
    def properties(self) -> Mapping[str, bool | None]:
        """Each of `parts`: True, False, or None where neither was shown."""
        known = (x.statement for x in self.parts.values() if x is not None)
        facts = {x.name: x.holds for x in known if isinstance(x, Property)}
        return {name: facts.get(name) for name in self.parts}

    @property
    def cited(self) -> tuple[str, ...]:
        return self.proof.cited if self.proof else ()

    @property
    def reason(self) -> str:
        return "; ".join(filter(None, (self._findings.remark, self.why)))

    @property
    def evidence(self) -> Any:
        return self._findings.evidence

    @property
    def formulas(self) -> tuple[Formula, ...]:
        return self._findings.formulas

    @property
    def reversed(self) -> tuple[Transition, ...]:
        return self._findings.reversed

    @property
    def rates(self) -> tuple[tuple[str, Term], ...]:
        return self._findings.rates
