"""The searches for a stationary law, in the order in which they are tried."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from symq.kernel import terms as t
from symq.kernel.syntax import free, plain, subterms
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


def reads_prefixes(process: Process) -> bool:
    """Whether there is no guess, and a family of lists or a jump that reads a part of a list."""
    model = process.model
    lists = {x.symbol for x in model.variables if x.sequence}
    if not lists or model.guess is not None or model.ansatz is not None:
        return False
    jumps = (t.Vector(x.rate, x.guard, *(y for _, y in x.updates)) for x in model.transitions)
    scans = (x for x in subterms(t.Vector(*jumps)) if isinstance(x, t.Binder) and free(x) & lists)
    partial = (isinstance(x, t.First) or not isinstance(plain(x.hi), t.Len) for x in scans)
    return any(x.ranges and x.sequence for x in model.variables) or any(partial)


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
