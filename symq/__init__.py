"""Prove stationary distributions of Markov chains and queueing networks, and write the proofs.

This is the whole public interface. Each name is imported when it is first used, so that the
command line starts without SymPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "Balance",
    "Counterexample",
    "Jump",
    "Model",
    "ModelError",
    "Node",
    "Report",
    "Result",
    "Sequences",
    "Service",
    "Solution",
    "at",
    "e",
    "each",
    "flow",
    "insert",
    "length",
    "load",
    "mean",
    "parse",
    "prob",
    "prove",
    "remove",
    "replace",
    "solve",
]

if TYPE_CHECKING:
    from symq.api.models import Model, load, parse
    from symq.api.report import Counterexample, Report, Result, prove
    from symq.api.solution import Solution, solve
    from symq.errors import ModelError
    from symq.readers.sympy_statements import (
        Balance,
        Jump,
        Node,
        Sequences,
        Service,
        at,
        e,
        each,
        flow,
        insert,
        length,
        mean,
        prob,
        remove,
        replace,
    )
else:
    _HOMES = ("errors", "readers.sympy_statements", "api.models", "api.report", "api.solution")

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'symq' has no attribute {name!r}")
        homes = (import_module(f"symq.{home}") for home in _HOMES)
        return next(getattr(home, name) for home in homes if hasattr(home, name))

    def __dir__():
        return [*__all__, "__version__"]
