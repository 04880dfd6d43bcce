"""Arguments for a chain whose state has lists in it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import kinds, subterms
from symq.theory.chain.process import Process
from symq.theory.lists.balance import by_flows, by_lengths
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem, Unsupported

from .guide import guide_of

Argument = Callable[[Process], Theorem[Holds]]
_LONGEST = 10  # list that is written out
_STEPS = 150_000


def arguments(process: Process, direct: Argument) -> Iterator[Argument]:
    """The `direct` argument is the shortest, but it reaches no weight that depends on a prefix."""
    if not process.has_prefixes:
        yield direct
    guide = guide_of(process)
    limits = (y for x in process.model.constraints for y in subterms(x.condition))
    sizes = {int(y) for x in limits if isinstance(x, t.Compare) for y in x.args if y.is_Integer}
    longest = next((x for x in sorted(sizes) if x <= _LONGEST and guide.is_longest(x)), None)
    # Items that change places leave no single sum to telescope, nor does a guess written out.
    updates = t.Vector(*(new for x in process.model.transitions for _, new in x.updates))
    if longest is None or (t.Replace not in kinds(updates) and t.Prod in kinds(process.guess)):
        yield _by_flows
    if longest is not None:
        yield partial(by_lengths, longest=longest, guide=guide)


def _by_flows(process: Process) -> Theorem[Holds]:
    """Most that can be proved takes a third of these steps, and to fail can take very many."""
    with clock.attempt(_STEPS):
        return by_flows(process, guide_of(process))
    clock.tick()
    raise Unsupported("no closed form was found for the flows into a list")
