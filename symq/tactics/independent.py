"""A product for the core to check, or a state whose probability is not that of independence."""

from __future__ import annotations

from contextlib import suppress
from functools import partial

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.refute import hints
from symq.refute.sampling import Sampler
from symq.refute.search import first
from symq.search.linear import null_vector, primitive
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked
from symq.tactics import productform
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import Process
from symq.theory.claims.independent import DEPENDENT, by_listing, by_product, dependence_at
from symq.theory.laws.finite import closed_classes, listed_chain
from symq.theory.laws.law import Equilibria
from symq.theory.statements import Counterexample, Holds
from symq.theory.theorem import Theorem, Unsupported

_GLANCE = 12_000


def argue(process: Process) -> Theorem[Holds]:
    if _among(process, ((4, 0),), _GLANCE) is not None:
        raise Unsupported(DEPENDENT)
    try:
        return by_product(process, productform.argue(process))
    except Unsupported:
        with suppress(*OBSTACLES, ArithmeticError):
            return by_listing(process, _listed(process))
        raise


def _listed(process: Process) -> Theorem[Equilibria]:
    """The law of a finite chain that has one closed class."""
    chain = listed_chain(process)
    field, rows = chain.field, enumerate(chain.rates)
    equations = {i: {i: -field.total(row.values())} for i, row in rows}
    for i, j in ((i, j) for i, row in enumerate(chain.rates) for j in row):
        equations[j][i] = chain.rates[i][j]
    found = field.whole(primitive(null_vector(field, list(equations.values()))))
    weights = {i: found[i] for i in equations if not found[i].is_zero()}
    chances = {i: field.one for i in equations if i not in weights}
    tidy = partial(checked, scope=Scope.of(process))
    return closed_classes(process, [weights], [chances], tidy, lambda total: total)


def search(process: Process, *, hint: Term, steps: float) -> Counterexample | None:
    return _among(process, ((4, 0), (16, 2), (40, 6)), steps)


def _among(
    process: Process, rounds: tuple[tuple[int, int], ...], steps: float
) -> Counterexample | None:
    model = process.model
    sizes = (x.head for x in model.parameters if x.head.is_Symbol and x.head.is_integer)
    hint, test = tuple(t.Ge(x, t.number(2)) for x in sizes), partial(dependence_at, process)
    with suppress(Unsupported), clock.attempt(steps):
        leads = hints.of_model(model, model.transitions)
        return first(Sampler.of_states(model), test, hint, leads, rounds)
    return None
