"""A short form for a term that a claim reports."""

from __future__ import annotations

from symq.kernel.context import Context
from symq.kernel.terms import Term
from symq.simplify import constants
from symq.simplify.readable import Reader
from symq.theory.chain.process import Process


def simplest(process: Process, term: Term, context: Context) -> Term:
    """A fraction is one number."""
    return constants.simplest(Reader(process).simplest(term, context))
