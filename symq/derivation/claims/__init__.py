"""The sections for the claims that are examined on request."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from symq.derivation.steps import Section, Stated
from symq.derivation.writer import Writer
from symq.model.model import CLAIMS, Model
from symq.theory.verdicts import Result

Proof = Callable[[Writer, Result], Section]

# These lead up to the stationary distribution. The others follow from it.
FIRST = ("equations", "product", "truncation")


def _written() -> dict[str, Proof]:
    """Imported late, since most models have none of these claims."""
    from symq.derivation.claims import averages, chains, pollaczek, streams

    return {
        "equations": chains.equations,
        "embedded": chains.jump_chain,
        "explosive": chains.explosion,
        "product": chains.product,
        "truncation": chains.truncation,
        "burke": streams.burke,
        "arrivals": streams.arrivals,
        "admitted": streams.arrivals,
        "marginals": averages.marginals,
        "little": averages.little,
        "sojourn": averages.sojourn,
        "routes": averages.routes,
        "pollaczek": pollaczek.mean_values,
    }


def is_stated(claim: str) -> bool:
    return claim in CLAIMS or claim not in _written()


def proofs(model: Model) -> dict[str, Proof]:
    return dict.fromkeys(model.further, _proof)


def _proof(writer: Writer, result: Result) -> Section:
    return Stated(result) if is_stated(result.claim) else _written()[result.claim](writer, result)


def with_premises(results: Mapping[str, Result]) -> Mapping[str, Result]:
    """The section on a product sets out its detailed balance for itself."""
    resting = (x for x in results.values() if x.claim != "product")
    return {**{x.claim: x for result in resting for x in result.premises}, **results}


def shows_balance(model: Model, results: Mapping[str, Result]) -> bool:
    """Whether the section of a further claim ends in detailed balance."""
    claim = "truncation" if model.truncation else "product"
    return claim in model.further and claim in results and results[claim].is_proved
