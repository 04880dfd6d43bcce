"""What a theorem leaves for the kernel to show, and the kernel's answer."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import Gap, equal, failures, holds
from symq.kernel.normal import Stuck
from symq.kernel.terms import Term
from symq.model.exact import Undecided
from symq.model.indices import with_own_indices
from symq.model.model import Model
from symq.model.spelling import text
from symq.theory.chain.process import Process, factors
from symq.theory.theorem import Unsupported, inference

# What ends an argument without deciding anything.
OBSTACLES = (Unsupported, Stuck, Undecided, clock.OutOfTime, RecursionError)
_LONGEST_TERM = 300
# An untrusted search for a plainer way to write a term.
Tidier: TypeAlias = Callable[[Term, Context], Term]
# What the kernel shows is about no chain: its hypotheses are all in its context.
_ALGEBRA = Process(Model((), ()))
# Under this key a context may have a prover of its own, which prepares terms for the kernel.
PROVER = "prover"


@dataclass(frozen=True)
class Obligation:
    """`statement` is defined and true wherever `given` holds. `what` says it in words."""

    what: str
    statement: Term
    given: tuple[Term, ...] = ()


class Unproved(Unsupported):
    """The kernel did not show `obligation`. That refutes nothing, but `hint` says where to look."""

    def __init__(self, obligation: Obligation, gap: Gap) -> None:
        self.obligation, self.gap = obligation, gap

    @property
    def hint(self) -> Term:
        return t.all_of(*self.obligation.given, *self.gap.conditions)


@dataclass(frozen=True)
class Shown:
    """A leaf of the proof tree: the kernel has shown `obligation` in `context`."""

    obligation: Obligation
    context: Context


def discharge(obligations: Iterable[Obligation], context: Context) -> None:
    """Return only if the kernel shows every one of the `obligations`."""
    for obligation in obligations:
        context.memo.get(PROVER, _by_kernel)(obligation, context)


def _by_kernel(obligation: Obligation, context: Context) -> None:
    by_kernel(_ALGEBRA, obligation, context)


@inference(uses="the geometric, exponential, logarithmic and binomial series, and the ratio tests")
def by_kernel(_: Process, obligation: Obligation, context: Context) -> Shown:
    for gap in failures(obligation.statement, obligation.given, context):
        raise Unproved(obligation, gap)
    return Shown(obligation, context)


def restated(term: Term, proposal: Term, context: Context) -> Term:
    """`proposal` if the kernel shows that it equals `term`, and else `term`."""
    return proposal if proposal == term or equal(term, proposal, context) else term


def equivalent(a: Term, b: Term, context: Context) -> bool:
    """Whether two conditions hold in the same places."""
    return a == b or holds(t.all_of(t.implies(a, b), t.implies(b, a)), context)


def defined(what: str, term: Term) -> Obligation:
    return Obligation(f"{what} is defined", t.Eq(term, term))


def guess_is_defined(process: Process) -> None:
    discharge((defined("the guess", x) for x in factors(process.guess)), process.states)


def reason(obstacle: Exception, model: Model = _ALGEBRA.model) -> str:
    """Why an argument stopped, for the user, with the indices that `model` uses."""
    match obstacle:
        case Unproved(obligation=obligation, gap=gap):
            term, case = with_own_indices(t.Vector(gap.term, t.all_of(*gap.conditions)), model).args
            where = f"where {_short(case)}, " if gap.conditions else ""
            left = f"{_short(term)} {gap.problem or 'is left over'}"
            return f"it was not shown that {obligation.what}: {where}{left}"
        case Stuck(term=term, problem=problem):
            return f"{_short(with_own_indices(term, model))} {problem}"
        case clock.OutOfSteps():
            return "it takes too many steps"
        case clock.OutOfTime():
            return "time ran out"
        case RecursionError():
            return "the expressions are nested too deeply"
    return str(obstacle)


def _short(term: Term) -> str:
    spelt = text(term)
    return spelt if len(spelt) <= _LONGEST_TERM else f"{spelt[:_LONGEST_TERM]} ..."
