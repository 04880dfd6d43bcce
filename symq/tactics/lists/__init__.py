"""Arguments for a chain whose state has lists in it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from symq.kernel import terms as t
from symq.kernel.syntax import subterms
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
    yield partial(by_flows, guide=guide)
    limits = (y for x in process.model.constraints for y in subterms(x.condition))
    sizes = {int(y) for x in limits if isinstance(x, t.Compare) for y in x.args if y.is_Integer}
    if (longest := next((x for x in sorted(sizes) if guide.is_longest(x)), _LONGEST + 1)) <= _LONGEST:
        yield partial(by_lengths, longest=longest, guide=guide)
    if process.has_prefixes:
        yield direct
