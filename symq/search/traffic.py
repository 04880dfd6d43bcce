"""Networks of queues: solve the traffic equations, then treat each node by itself."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import ZERO, Term
from symq.model.model import Model
from symq.model.naming import names_in, subscripted, unused
from symq.model.space import bounds
from symq.search.candidate import Candidate
from symq.search.paths import along
from symq.search.working import Line, Step
from symq.simplify.scope import Scope
from symq.simplify.tidy import tidy
from symq.theory.chain.process import Process
from symq.theory.queues.migration import Place, migration


def network(process: Process, scope: Scope) -> Iterator[Candidate]:
    model, nodes = process.model, list(process.variables)
    if len(nodes) < 2 or (found := migration(process)) is None:
        return
    if (shares := found.routing) is None or all(source is None for source, _ in shares):
        return
    if (flows := found.throughputs) is None:
        return
    shares = {pair: tidy(share, scope) for pair, share in shares.items()}
    flows = {x: tidy(flow, replace(scope, names=())) for x, flow in flows.items()}
    service = {
        x: y.exits if model.network else tidy(y.exits, scope) for x, y in found.queues.items()
    }
    is_open = any(i is None for i, _ in shares)
    letter = "v" if not is_open else "lambda" if _has_no_family("lambda", model) else "Lambda"
    names = {x: unused(subscripted(letter, x, model), model) for x in nodes}
    weights = []
    for place, variable in enumerate(model.variables):
        x, inner = variable.symbol, scope.given(*map(bounds, model.variables[:place]))
        after = {x: t.plus(x, 1), **dict.fromkeys(nodes[place + 1 :], ZERO)}
        weights.append(along(variable, t.div(flows[x], substitute(service[x], after)), inner))
    steps = (
        Step("traffic" if is_open else "visits", tuple(_equation(x, shares, names) for x in nodes)),
        Step("throughputs", tuple(Line((names[x], flows[x])) for x in nodes)),
        Step("nodes", tuple(_ratio(x, names[x], service[x], process) for x in nodes)),
    )
    yield Candidate.of(weights, steps)


def _has_no_family(letter: str, model: Model) -> bool:
    """Whether `letter` is free to take subscripts."""
    return not any(name.startswith(letter) and name != letter for name in names_in(model))


def _ratio(node: Symbol, flow: Term, service: Term, process: Process) -> Line:
    """Of one node's factor, unless its service depends on the others."""
    is_alone = free(service) & process.variables.keys() <= {node}
    name = Symbol(subscripted("pi", node, process.model) if is_alone else "pi")
    here = t.Ref(name, t.Vector(), t.Vector(*([node] if is_alone else process.variables)))
    below = substitute(here, {node: t.plus(node, -1)})
    return Line((t.div(here, below), t.div(flow, service)))


def _equation(
    node: Symbol, shares: Mapping[tuple[Place, Symbol], Term], names: Mapping[Symbol, Term]
) -> Line:
    inward = [(i, share) for (i, j), share in shares.items() if j == node]
    terms = (share if i is None else t.mul(share, names[i]) for i, share in inward)
    return Line((names[node], t.add(*terms)))
