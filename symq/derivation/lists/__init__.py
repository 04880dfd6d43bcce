"""Sections on chains whose states are lists."""

from __future__ import annotations

from symq.derivation.lists.flows import list_flows
from symq.derivation.lists.lengths import list_lengths
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.theory.lists.balance import ByFlows, ByLengths


def list_balance(writer: Writer, evidence: ByFlows | ByLengths) -> Section:
    if isinstance(evidence, ByLengths):
        return list_lengths(writer, evidence)
    return list_flows(writer, evidence)
