"""Any finite chain, state by state: its closed classes, their laws, and where it ends up."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.field import Polynomial, Quotient
from symq.kernel.terms import ZERO, Term
from symq.measures.values import Measurer
from symq.model.model import Guess, Model
from symq.model.naming import unused
from symq.model.space import assumed
from symq.refute.admissible import admit
from symq.refute.search import witness
from symq.search.candidate import pi
from symq.search.linear import null_vector, primitive, solved
from symq.search.listed import balance_lines
from symq.search.working import Line, Step
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import checked, comparison
from symq.theory.chain.process import process_of
from symq.theory.conclusion import Findings
from symq.theory.laws.finite import Arrows, Chain, ListedLaw, closed_classes, listed_chain
from symq.theory.laws.tables import shown_state
from symq.theory.theorem import Unsupported

_LONGEST_TOTAL = 12


def solve_finite(model: Model, measured: bool = True) -> Findings:
    chain = listed_chain(process := process_of(model))
    if not chain.rates or chain.doubtful or not chain.is_proper or model.assumptions:
        admit(process)
    classes = _closed_classes(len(chain.rates), chain.arrows())
    if not chain.is_proper or _closed_classes(len(chain.rates), chain.sure) != classes:
        model = assumed(model, _conditions(chain))
        chain = listed_chain(process := process_of(model))
    scope, name = Scope.of(process), unused("G", model)
    solved = closed_classes(
        process,
        [_weights(chain, members) for members in classes],
        [_chances(chain, classes, set(members)) for members in classes],
        partial(checked, scope=scope),
        lambda total: t.Named(name, total) if size(total) > _LONGEST_TOTAL else total,
    )
    laws = [x for x in solved.statement.laws if isinstance(x, ListedLaw)]
    steps = [step for law in laws for step in _steps(chain, law, scope, name)]
    found = Findings(
        solved, model, steps=tuple(x for x in steps if len(laws) == 1 or x.kind == "equations")
    )
    if not measured:
        return replace(
            found,
            model=replace(model, guess=Guess(laws[0].weight, exact=False))
            if len(laws) == 1
            else model,
        )
    sheets = (Measurer(process, solved, scope, scope, place).sheet() for place in range(len(laws)))
    return replace(found, sheets=tuple(sheets))


def _conditions(chain: Chain) -> tuple[Term, ...]:
    """A rate that may vanish can change the classes, so it is assumed not to."""
    scope = Scope.of(chain.listing.process)
    needed = tuple(dict.fromkeys(comparison(t.Gt(x, ZERO), scope) for x in chain.doubtful))
    if witness(chain.listing.model, needed) is None:
        raise Unsupported("which jumps are possible depends on the parameters")
    return needed


def _weights(chain: Chain, members: Sequence[int]) -> dict[int, Polynomial]:
    """The solution of the balance equations of a closed class."""
    field = chain.field
    equations = {i: {i: -field.total(chain.rates[i].values())} for i in members}
    for i in members:
        for j, rate in chain.rates[i].items():
            equations[j][i] = rate
    spare = max(equations, key=lambda i: len(equations[i]))
    equations[spare] = {spare: field.zero}
    found = field.whole(primitive(null_vector(field, list(equations.values()))))
    return {i: found[i] for i in members}


def _chances(chain: Chain, classes: Sequence[Sequence[int]], end: set[int]) -> dict[int, Quotient]:
    """From each transient state, the probability of ending in the class `end`."""
    field, rates, recurrent = chain.field, chain.rates, {i for x in classes for i in x}
    others = [i for i in range(len(rates)) if i not in recurrent]
    if len(classes) == 1 or not others:
        return dict.fromkeys(others, field.one)
    equations = (
        (
            {j: -q for j, q in rates[i].items() if j not in recurrent}
            | {i: field.total(rates[i].values())},
            field.total(q for j, q in rates[i].items() if j in end),
        )
        for i in others
    )
    found = solved(field, equations)
    return {i: found[i] for i in others}


def _steps(chain: Chain, law: ListedLaw, scope: Scope, name: Symbol) -> Iterator[Step]:
    variables = law.process.model.variables
    inside = {state: chain.jumps[state] for state in law.weights if len(law.weights) > 1}
    yield Step("equations", balance_lines(variables, inside, list(inside), scope))
    rows = ((pi(*shown_state(variables, state)), term) for state, term in law.weights.items())
    yield Step("weight", table=tuple(rows))
    yield Step("total", (Line((name, law.total)),))


def _closed_classes(count: int, arrows: Arrows) -> list[list[int]]:
    import networkx

    graph = networkx.DiGraph(arrows)
    graph.add_nodes_from(range(count))
    return sorted(map(sorted, networkx.attracting_components(graph)))
