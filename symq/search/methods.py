"""The searches for a stationary law, in the order in which they are tried."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from symq.model.model import Model
from symq.search import ansatz, cuts, families, ordered, paths, traffic
from symq.search.candidate import Candidate
from symq.search.tails import geometric as tails
from symq.search.working import Step
from symq.simplify.scope import Scope
from symq.theory.chain.process import Process

Search = Callable[[Process, Scope], Iterator[Candidate]]

# Those that are worth trying on a chain that could be solved state by state.
QUICK: tuple[Search, ...] = (traffic.network, paths.reversible)


def given(process: Process, scope: Scope) -> Iterator[Candidate]:
    if process.model.guess is not None:
        yield Candidate(process.guess, (Step("given"),))


def fixed(process: Process) -> tuple[Search, ...]:
    """Each knows one kind of chain."""
    if not all(map(process.is_scalar, process.variables)):
        return families.products, ordered.places
    return *QUICK, paths.renewal, tails.geometric, cuts.batches, cuts.levels, ansatz.powers


def discovering(model: Model) -> tuple[Search, ...]:
    """They know no kind of chain, and are slower. They read `model` as it was written."""
    from symq.search.discovery import fitting, searches  # Few models need them.

    return (lambda *_: fitting.products(model)), (lambda *_: searches.powers_and_tables(model))


def filling_in(model: Model) -> tuple[Search, ...]:
    """For a guess that has unknown constants."""
    if model.ansatz is None:
        return ()
    from symq.search.discovery import searches

    return (lambda *_: searches.filled_in(model),)
