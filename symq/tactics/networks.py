"""The claims about a network with classes."""

from __future__ import annotations

from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result

CLAIMS = ("quasireversible", "stationary")


def examine(process: Process, name: str) -> Result:
    raise Unsupported("PLACEHOLDER")
