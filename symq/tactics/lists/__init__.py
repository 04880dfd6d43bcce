"""Arguments for a chain whose state has lists in it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from symq.kernel import terms as t
from symq.kernel.syntax import kinds, subterms
from symq.theory.chain.process import Process
from symq.theory.lists.balance import by_flows, by_lengths
from symq.theory.statements import Holds
from symq.theory.theorem import Theorem

from .guide import guide_of

Argument = Callable[[Process], Theorem[Holds]]
_LONGEST = 6  # list that is written out


def arguments(process: Process, direct: Argument) -> Iterator[Argument]:
    """The `direct` argument is the shortest, but it reaches no weight that depends on a prefix."""
    if not process.has_prefixes:
        yield direct
    guide = guide_of(process)
    updates = t.Vector(*(new for x in process.model.transitions for _, new in x.updates))
    # Items that change places with one another leave no single sum to telescope.
    is_swapping = t.Replace in kinds(updates)
    if not is_swapping:
        yield partial(by_flows, guide=guide)
    limits = (y for x in process.model.constraints for y in subterms(x.condition))
    sizes = {int(y) for x in limits if isinstance(x, t.Compare) for y in x.args if y.is_Integer}
    for longest in [x for x in sorted(sizes) if x <= _LONGEST and guide.is_longest(x)][:1]:
        yield partial(by_lengths, longest=longest, guide=guide)
    if is_swapping:
        yield partial(by_flows, guide=guide)
