"""Global balance: by the kernel alone, or by an argument that needs a proposal."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from importlib import import_module
from importlib.util import find_spec
from itertools import pairwise

from symq.kernel import terms as t
from symq.kernel.poly import read
from symq.kernel.syntax import free, kinds, subterms
from symq.kernel.terms import Term
from symq.refute.search import glance, search_claim
from symq.theory.balance.global_balance import adopted, balance, by_pairs
from symq.theory.chain.process import Process
from symq.theory.statements import Counterexample, Holds
from symq.theory.theorem import Theorem, Unsupported, remembered

Argument = Callable[[Process], Theorem[Holds]]
_GLANCE = 4_000  # steps


def argue(process: Process) -> Theorem[Holds]:
    """The first argument that succeeds. If none does, the reason is the direct one's."""
    if _is_intricate(process) and _glanced(process):
        raise Unsupported("it fails in a small instance")
    obstacles = []
    for argument in _arguments(process):
        try:
            return adopted(process, argument(process))
        except Unsupported as obstacle:
            obstacles.insert(0 if argument is balance else len(obstacles), obstacle)
    raise obstacles[0]


def search(process: Process, *, hint: Term, steps: float) -> Counterexample | None:
    """A counterexample that was seen at a glance gives way to a simpler one that is soon found."""
    seen = None
    if _is_intricate(process):
        seen = _glanced(process) or glance(process.model, "global", steps / 2)
    return search_claim(process.model, "global", hint=hint, steps=_GLANCE if seen else steps) or seen


@remembered
def _glanced(process: Process) -> Counterexample | None:
    return glance(process.model, "global", _GLANCE)


def _is_intricate(process: Process) -> bool:
    """Whether an argument is slow to fail, and the simplest instances hide what is wrong."""
    updates = t.Vector(*(new for jump in process.model.transitions for _, new in jump.updates))
    is_batched = t.Components in kinds(updates) or {t.Shift, t.Min} <= kinds(updates)
    return is_batched or bool(process.states.rings) or _is_on_a_graph(process)


def _arguments(process: Process) -> Iterator[Argument]:
    """Few models need the other arguments, so each is loaded when its turn comes."""
    variables = process.model.variables
    if any(x.sequence for x in variables) and find_spec(f"{__package__}.lists"):
        yield from import_module(f"{__package__}.lists").arguments(process, balance)
    elif process.states.rings or _is_line(process):
        from symq.tactics import sites

        yield from (sites.argue, balance)
    elif _is_on_a_graph(process):
        yield from (by_pairs, balance)
    else:
        yield balance
    if any(x.ranges for x in process.sources) and all(map(process.is_scalar, process.variables)):
        from symq.tactics import induction

        yield induction.argue


def _is_on_a_graph(process: Process) -> bool:
    """Whether the weight of a state has a part for each pair of sites."""
    sites = {x.symbol for x in process.variables.values() if x.ranges}
    parts = subterms(process.guess) if sites else ()
    ranging = (x for x in parts if isinstance(x, t.Binder) and not sites.isdisjoint(free(x.body)))
    inner = ((x.index, y) for x in ranging for y in subterms(x.body) if isinstance(y, t.Binder))
    return any(i in free(y.body) and not sites.isdisjoint(free(y.body)) for i, y in inner)


def _is_line(process: Process) -> bool:
    """Whether some jump changes both n[i] and n[i + 1]."""
    for _, new in (x for jump in process.jumps if jump.ranges for x in jump.updates):
        places = [read(x.indices.args[0]) for x in subterms(new) if isinstance(x, t.Step)]
        if any(a - b and (a - b).is_constant and not a.is_constant for a, b in pairwise(places)):
            return True
    return False
