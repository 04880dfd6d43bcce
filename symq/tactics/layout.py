"""How the sites of a model are laid out, which says what argument to try first."""

from __future__ import annotations

from itertools import pairwise

from symq.kernel import terms as t
from symq.kernel.poly import read
from symq.kernel.syntax import free, subterms
from symq.theory.chain.process import Process


def is_line(process: Process) -> bool:
    """Whether some jump changes both n[i] and n[i + 1]."""
    for _, new in (x for jump in process.jumps if jump.ranges for x in jump.updates):
        places = [read(x.indices.args[0]) for x in subterms(new) if isinstance(x, t.Step)]
        if any(a - b and (a - b).is_constant and not a.is_constant for a, b in pairwise(places)):
            return True
    return False


def is_on_a_graph(process: Process) -> bool:
    """Whether the weight of a state has a part for each pair of sites."""
    sites = {x.symbol for x in process.variables.values() if x.ranges}
    parts = subterms(process.guess) if sites else ()
    ranging = (x for x in parts if isinstance(x, t.Binder) and not sites.isdisjoint(free(x.body)))
    inner = ((x.index, y) for x in ranging for y in subterms(x.body) if isinstance(y, t.Binder))
    return any(i in free(y.body) and not sites.isdisjoint(free(y.body)) for i, y in inner)
