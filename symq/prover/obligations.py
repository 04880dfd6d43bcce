"""What a theorem leaves for the kernel to show, and the kernel's answer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import Gap, failures
from symq.kernel.terms import Term
from symq.prover.process import Process, factors


@dataclass(frozen=True)
class Obligation:
    """`statement` is defined and true wherever `given` holds. `what` says it in words."""

    what: str
    statement: Term
    given: tuple[Term, ...] = ()


class Unproved(Exception):
    """The kernel did not show `obligation`. That refutes nothing, but `hint` says where to look."""

    def __init__(self, obligation: Obligation, gap: Gap) -> None:
        self.obligation, self.gap = obligation, gap

    @property
    def hint(self) -> Term:
        return t.all_of(*self.obligation.given, *self.gap.conditions)


_shown = ContextVar[list[tuple[Obligation, Context]] | None]("shown", default=None)


@contextmanager
def recording() -> Iterator[list[tuple[Obligation, Context]]]:
    """A list of the obligations that are discharged meanwhile."""
    found: list[tuple[Obligation, Context]] = []
    token = _shown.set(found)
    try:
        yield found
    finally:
        _shown.reset(token)


def discharge(obligations: Iterable[Obligation], context: Context) -> None:
    """Return only if the kernel shows every one of the `obligations`."""
    for obligation in obligations:
        for gap in failures(obligation.statement, obligation.given, context):
            raise Unproved(obligation, gap)
        if (shown := _shown.get()) is not None:
            shown.append((obligation, context))


def defined(what: str, term: Term) -> Obligation:
    return Obligation(f"{what} is defined", t.Eq(term, term))


def guess_is_defined(process: Process) -> None:
    discharge((defined("the guess", x) for x in factors(process.guess)), process.states)
