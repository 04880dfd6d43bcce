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
    "Lemma",
    "Model",
    "ModelError",
    "Node",
    "Report",
    "Result",
    "Sequences",
    "Service",
    "Solution",
    "Table",
    "argmax",
    "argmin",
    "at",
    "count",
    "counts",
    "e",
    "each",
    "exists",
    "first",
    "first_return",
    "flow",
    "forall",
    "greatest",
    "hit",
    "insert",
    "least",
    "length",
    "load",
    "maximum",
    "mean",
    "minimum",
    "parse",
    "part",
    "prob",
    "prove",
    "prove_each",
    "remove",
    "replace",
    "solve",
    "solve_each",
    "stay",
    "total",
    "var",
    "vector",
    "wait",
]

if TYPE_CHECKING:
    from symq.api.models import Model, load, parse
    from symq.api.report import Counterexample, Report, Result, prove
    from symq.api.solution import Solution, solve
    from symq.api.tables import Table, prove_each, solve_each
    from symq.errors import ModelError
    from symq.readers.sympy_lists import counts, exists, first, forall, part, vector
    from symq.readers.sympy_questions import (
        argmax,
        argmin,
        count,
        first_return,
        greatest,
        hit,
        least,
        maximum,
        mean,
        minimum,
        prob,
        stay,
        total,
        var,
        wait,
    )
    from symq.readers.sympy_statements import (
        Balance,
        Jump,
        Lemma,
        Node,
        Sequences,
        Service,
        at,
        e,
        each,
        flow,
        insert,
        length,
        remove,
        replace,
    )
else:
    _HOMES = (
        "errors",
        "readers.sympy_statements",
        "readers.sympy_lists",
        "readers.sympy_questions",
    )
    _HOMES += ("api.models", "api.report", "api.solution", "api.tables")

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'symq' has no attribute {name!r}")
        homes = (import_module(f"symq.{home}") for home in _HOMES)
        return next(getattr(home, name) for home in homes if hasattr(home, name))

    def __dir__():
        return [*__all__, "__version__"]
