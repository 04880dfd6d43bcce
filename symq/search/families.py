"""Any number of queues: one factor for the typical component n[i].

Its ratio is a rate of entering over a rate of leaving. The first may be a family of parameters
that no rate mentions, such as the solution of traffic equations that the model assumes.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, fresh, plain, substitute
from symq.kernel.terms import ONE, Term
from symq.model.model import Variable
from symq.search.candidate import Candidate, pi
from symq.search.paths import along, moves
from symq.search.stability import cures
from symq.search.working import Line, Step
from symq.simplify.piecewise import resolved
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.theory.chain import state_space
from symq.theory.chain.jumps import steps
from symq.theory.chain.process import Process, factors


def products(process: Process, scope: Scope) -> Iterator[Candidate]:
    [vector, *others] = process.model.variables
    if others or len(vector.ranges) != 1:
        return
    [limits], item = vector.ranges, state_space.size(vector)
    k = fresh(t.integer("k"), {*scope.order, limits.index})
    inner = scope.given(t.within([limits])).indexed(limits.index).varying(k)
    count = Variable(k, vector.lo, vector.hi)
    entering = [*_throughputs(process, limits.index), *_rates(process, vector, 1, k, inner), ONE]
    leaving = _rates(process, vector, -1, k, inner)
    for up, down in product(dict.fromkeys(entering), dict.fromkeys(leaving)):
        ratio = t.div(up, substitute(down, {k: t.plus(k, 1)}))
        factor = tidy(along(count, ratio, inner), inner)
        series = t.Sum(factor, k, vector.lo, vector.hi)
        needed = [] if state_space.is_finite(process) else cures(series, inner.context, (), inner)
        weight = t.Prod(substitute(factor, {k: item}), *limits)
        after = t.Shift(vector.symbol, t.Vector(t.Step(ONE, t.Vector(limits.index))))
        line = Line(
            (t.div(pi(after), pi(vector.symbol)), substitute(tidy(ratio, inner), {k: item}))
        )
        conditions = tuple(t.ForAll(x, *limits) for x in needed or ())
        yield Candidate(weight, (Step("typical", (line,)),), conditions)


def _throughputs(process: Process, index: Symbol) -> Iterator[Term]:
    used = free(t.Vector(*(x.rate for x in process.model.transitions)))
    for parameter in process.model.parameters:
        head = parameter.head
        if isinstance(head, t.Ref) and len(head.indices.args) == 1 and not head.arguments.args:
            yield from [t.Ref(head.name, t.Vector(index), t.Vector())] * (head.name not in used)


def _rates(process: Process, vector: Variable, way: int, k: Symbol, scope: Scope) -> Iterator[Term]:
    """Of the jumps that move a component this way, with and without the chance of their route."""
    index = vector.ranges[0].index
    for jump in moves(process):
        changes = [step for _, new in jump.updates for step in steps(vector.symbol, new)]
        for place in (x.indices.args[0] for x in changes if x.amount == way):
            if way > 0 and len(changes) > 1:
                continue
            own = {x.index for x in jump.ranges} & {place}
            others = {x.index for x in jump.ranges} - own
            parts = [x for x in factors(jump.rate) if free(x).isdisjoint(others)]
            for kept in (parts, [x for x in parts if not _is_route(x)]):
                rate = substitute(t.mul(*kept), dict.fromkeys(own, index))
                rate = state_space.replaced(
                    rate, vector.symbol, {state_space.size(vector): k}.get, ()
                )
                if vector.symbol not in free(rate):
                    yield resolved(rate, scope.given(t.Ge(k, t.number(int(way < 0)))))


def _is_route(term: Term) -> bool:
    term = plain(term)
    return isinstance(term, t.Add) or (isinstance(term, t.Ref) and len(term.indices.args) == 2)
