"""The section that shows a proved claim.

A claim that is examined on request may have a module of its name here, which defines `section`.
If it has none, its template needs only the result.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from importlib import import_module
from importlib.util import find_spec

from symq.derivation import balance, kelly, loops, normalisation, pairs, stationarity
from symq.derivation.claims import poisson
from symq.derivation.quasireversible import quasi_reversibility
from symq.derivation.steps import Section, Stated
from symq.derivation.writer import Writer
from symq.model.model import FURTHER, Model
from symq.theory.verdicts import Result

Proof = Callable[[Writer, Result], Section]

# In the order of the document.
_USUAL: dict[str, Proof] = {
    "detailed": lambda writer, result: pairs.proof(writer, result.evidence),
    "kolmogorov": lambda writer, result: loops.kolmogorov(writer, result.evidence),
    "kelly": kelly.kelly_lemma,
    "partial": lambda writer, result: balance.partial_balance(writer, result.evidence),
    "global": lambda writer, result: balance.global_balance(writer, result.evidence),
    "quasireversible": lambda writer, result: quasi_reversibility(writer, result.evidence),
    "normalised": lambda writer, result: normalisation.normalisation(writer, result.evidence),
    "stationary": lambda writer, result: stationarity.stationarity(writer, result.evidence),
    "poisson": poisson.section,
}
# The first three lead up to the stationary distribution. Claims that are not here follow from it.
ORDER = ("equations", "product", "truncation", *_USUAL)


def is_stated(claim: str) -> bool:
    """Whether the conclusion has no sentence of its own for it."""
    return claim not in FURTHER or not find_spec(f"{__name__}.{claim}")


def proof(model: Model, claim: str) -> Proof | None:
    """None for a guessed measure."""
    if any(x.name == claim for x in model.lemmas):
        from symq.derivation import lemmas  # Few models need it.

        return lemmas.section
    if claim not in model.further:
        return _USUAL.get(claim)
    if is_stated(claim):
        return lambda writer, result: Stated(result)
    section: Proof = import_module(f"{__name__}.{claim}").section
    return section


def refutation(model: Model, claim: str) -> Proof | None:
    """If more than a counterexample shows that it fails."""
    if claim not in model.further or is_stated(claim):
        return None
    return getattr(import_module(f"{__name__}.{claim}"), "refutation", None)


def with_premises(results: Mapping[str, Result]) -> Mapping[str, Result]:
    """The section on a product sets out its detailed balance for itself."""
    resting = (x for x in results.values() if x.claim != "product")
    return {**{x.claim: x for result in resting for x in result.premises}, **results}


def shows_balance(model: Model, results: Mapping[str, Result]) -> bool:
    """Whether the section of a further claim ends in detailed balance."""
    claim = "truncation" if model.truncation else "product"
    return claim in model.further and claim in results and results[claim].is_proved
