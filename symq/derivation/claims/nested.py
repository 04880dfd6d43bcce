"""The proof of a claim about another model, such as one with a further condition."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from symq.derivation import claims
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.tactics.prove import prove
from symq.theory.chain.obligations import OBSTACLES

_STEPS = 300_000


def nested(writer: Writer, claim: str) -> tuple[Section, ...]:
    """Empty if the steps cannot be set out."""
    with suppress(*OBSTACLES), clock.allowance(_STEPS), writer.draft():
        return tuple(_sections(writer, claim))
    return ()


def _sections(writer: Writer, claim: str) -> Iterator[Section]:
    [result] = prove(writer.model, [claim])
    if claim == "stationary":
        yield from _sections(writer, "global")
    elif claim == "global" and getattr(result.evidence, "by_pairs", False):
        yield from _sections(writer, "detailed")
        return
    if result.is_proved and (proof := claims.proof(writer.model, claim)):
        yield proof(writer, result)
