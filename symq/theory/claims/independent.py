"""There is one stationary distribution, and under it the state variables are independent."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from operator import add, mul
from typing import Any, TypeVar

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.syntax import free, plain
from symq.kernel.terms import Term
from symq.model.instance import Instance
from symq.model.model import Model
from symq.model.point import Point
from symq.model.states import describe
from symq.theory.chain.process import Process
from symq.theory.chain.state_space import is_finite
from symq.theory.claim import Claim
from symq.theory.claims.productform import Product
from symq.theory.conditions.products import coordinates, law_from, no_product_at
from symq.theory.counterexamples.refutation import confirmed, has_state
from symq.theory.laws.finite import ListedLaw
from symq.theory.laws.law import Equilibria
from symq.theory.notation import chance
from symq.theory.statements import Counterexample, Fails, Formula, Holds
from symq.theory.theorem import Theorem, Unsupported, inference, premise

N = TypeVar("N")

DEPENDENT = "a joint probability is not the product of the marginal ones"


@dataclass(frozen=True)
class Marginals:
    """Of a listed chain: the chance of each value of each variable."""

    chances: tuple[Formula, ...]


@inference(uses="a product on a product of ranges is the product of its marginal laws")
def by_product(process: Process, proof: Theorem[Holds]) -> Holds:
    found = premise(process, proof, Holds)
    if found.claim != "productform" or not isinstance(form := found.evidence, Product):
        raise Unsupported("a theorem was offered that is about something else")
    if not all(_is_about_one(process, x) for x in _limits(process)):
        raise Unsupported("the state space ties some variables together")
    if not form.is_stationary:
        raise Unsupported("the law is a product if there is one; `assume` what makes it stable")
    if not form.is_alone:
        raise Unsupported("there may be other stationary distributions than the product")
    return Holds("independent", form, found.formulas)


def _limits(process: Process) -> list[Term]:
    own = (t.between(x.lo, x.symbol, x.hi) for x in process.variables.values() if not x.ranges)
    ends = (y for x in process.variables.values() if x.ranges for y in (x.lo, x.hi))
    lines = (y for x in process.model.constraints for y in t.operands(t.And, plain(x.condition)))
    return [*own, *ends, *lines]


def _is_about_one(process: Process, limit: Term) -> bool:
    variables = free(limit) & process.variables.keys()
    return len(variables) <= 1 and not any(process.variables[x].ranges for x in variables)


@inference()
def by_listing(process: Process, solved: Theorem[Equilibria]) -> Holds:
    [law, *others] = premise(process, solved, Equilibria).laws
    if others or not isinstance(law, ListedLaw):
        raise Unsupported("the chain has more than one stationary distribution")
    field, weights = law.field, law.quotients
    total = field.total(weights.values())
    chances = {state: x / total for state, x in weights.items()}
    marginals = _marginals(chances)
    if math.prod(map(len, marginals)) != len(chances) or any(
        x - _product(marginals, state) for state, x in chances.items()
    ):
        raise Unsupported(DEPENDENT)
    rows = (
        Formula(chance(_is(process.model, k, value)), law.written(field.term(x)))
        for k, marginal in enumerate(marginals)
        for value, x in marginal.items()
    )
    return Holds("independent", Marginals(tuple(rows)))


def _is(model: Model, place: int, value: int) -> Term:
    variable = model.variables[place]
    number = t.number(value)
    name = t.Named(t.integer(variable.names[value - 1]), number) if variable.names else number
    return t.Eq(variable.symbol, name)


def _marginals(chances: Mapping[tuple[Any, ...], N]) -> list[dict[Any, N]]:
    found: dict[int, dict[Any, list[N]]] = defaultdict(lambda: defaultdict(list))
    for state, x in chances.items():
        for k, value in enumerate(state):
            found[k][value].append(x)
    return [{value: reduce(add, x) for value, x in each.items()} for each in found.values()]


def _product(marginals: list[dict[Any, N]], state: tuple[Any, ...]) -> N:
    return reduce(mul, (x[value] for x, value in zip(marginals, state, strict=True)))


@inference()
def by_dependence(process: Process, found: Counterexample) -> Fails:
    return confirmed(process, "independent", found.point, dependence_at)


def dependence_at(process: Process, point: Point) -> Counterexample | None:
    """`point` has a state. Where no product is stationary, no law of independent variables is."""
    if not has_state(point):
        return None
    chain = Instance(process.model, point.values)
    start = tuple(point.values[x] for x in chain.symbols)
    law = law_from(chain, start) if is_finite(process) or process.model.constraints else None
    if law is None:
        return no_product_at(process, point)
    chances = {coordinates(state): x for state, x in law.items()}
    states, marginals = dict(zip(chances, law, strict=True)), _marginals(chances)
    # Both laws add up to 1, so if they differ anywhere they do where the chain can be.
    for place, joint in chances.items():
        if joint != (apart := _product(marginals, place)):
            parts = tuple(t.number(x[value]) for x, value in zip(marginals, place, strict=True))
            return Counterexample(
                DEPENDENT,
                point.parameters,
                describe(process.model, states[place]),
                t.number(joint),
                t.number(apart),
                ("joint probability", "product of the marginals"),
                products=((), (parts,)),
                point=point,
            )
    return None


def _is_written_out(model: Model, claim: str) -> None:
    if model.multiclass:
        hint = "prove stationary"
        raise ModelError(f"`{claim}` is about a chain with its transitions given", hint=hint)


CLAIM = Claim(by_product, by_dependence, require=_is_written_out, needs_guess=False)
