"""Any finite chain, state by state: its closed classes, their laws, and where it ends up."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from symq.kernel import terms as t
from symq.kernel.field import Field, Polynomial, Quotient, quotient
from symq.kernel.syntax import free
from symq.kernel.terms import ZERO, Term
from symq.measures.values import Measurer, Writer
from symq.model.naming import unused
from symq.model.space import assumed
from symq.model.states import describe
from symq.refute.admissible import admit
from symq.refute.search import witness
from symq.search.candidate import Candidate, pi
from symq.search.linear import null_vector, primitive, solved
from symq.search.listed import balance_lines, lookup, shown_state
from symq.simplify.formal import one_fraction
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked, comparison, size
from symq.theory.chain.graphs import Chain, is_absorption, is_all, is_law
from symq.theory.chain.listing import Listing
from symq.theory.laws.finite_sums import Weights
from symq.theory.queues.usual import usual
from symq.theory.solution import ClosedClass, Line, Solution, Step, Transient
from symq.theory.theorem import Unsupported

Arrows = list[tuple[int, int]]

_LONGEST_TOTAL = 12


class Finite:
    def __init__(self, listing: Listing, scope: Scope) -> None:
        self.listing, self.states = listing, listing.states
        self.jumps = {state: listing.jumps(state) for state in self.states}
        rates = dict.fromkeys(rate for row in self.jumps.values() for rate in row.values())
        doubtful = [x for x in rates if free(x) and not scope.holds(t.Gt(x, ZERO))]
        is_signed = all(scope.holds(t.Ge(x, ZERO)) for x in listing.summands if free(x))
        if not self.states or doubtful or not is_signed or listing.model.assumptions:
            admit(listing.process)
        idle = {x for x in doubtful if scope.equal(x, ZERO)}
        places = {state: place for place, state in enumerate(self.states)}
        self.rates = [
            {places[target]: rate for target, rate in row.items() if rate not in idle}
            for row in self.jumps.values()
        ]
        self.field = Field(rates)
        self.arrows = self._arrows(doubtful)
        self.classes = _closed_classes(len(places), self._arrows(()))
        self.conditions: tuple[Term, ...] = ()
        signed = all(scope.holds(t.Ge(x, ZERO)) for x in doubtful)
        if not signed or _closed_classes(len(places), self.arrows) != self.classes:
            # A rate that may vanish can change the classes, so it is assumed not to.
            needed = (comparison(t.Gt(x, ZERO), scope) for x in doubtful if x not in idle)
            self.conditions, self.arrows = tuple(dict.fromkeys(needed)), self._arrows(())
        self.scope = scope.given(*self.conditions)
        if self.conditions and (
            witness(listing.model, self.conditions) is None
            or not all(self.scope.holds(t.Gt(x, ZERO)) for x in doubtful if x not in idle)
        ):
            raise Unsupported("which jumps are possible depends on the parameters")

    def _arrows(self, without: Collection[Term]) -> Arrows:
        rows = enumerate(self.rates)
        return [(i, j) for i, row in rows for j, rate in row.items() if rate not in without]

    @cached_property
    def chain(self) -> Chain:
        rows = enumerate(self.rates)
        rates = [{j: self.field.of(x) for j, x in row.items() if j != i} for i, row in rows]
        return Chain(self.field, rates, self.arrows)

    def weights(self, members: Sequence[int]) -> dict[int, Polynomial]:
        """The solution of the balance equations of a closed class, once the kernel accepts it."""
        field = self.field
        equations = {i: {i: -field.total(self.chain.rates[i].values())} for i in members}
        for i in members:
            for j, rate in self.chain.rates[i].items():
                equations[j][i] = rate
        spare = max(equations, key=lambda i: len(equations[i]))
        equations[spare] = {spare: field.zero}
        found = field.whole(primitive(null_vector(field, list(equations.values()))))
        if not is_law(self.chain, weights := {i: found[i] for i in members}):
            raise Unsupported("the kernel did not accept the solution of the balance equations")
        return weights

    def transient(self) -> tuple[Transient, ...]:
        field, rates = self.field, self.chain.rates
        recurrent = {i for members in self.classes for i in members}
        others = [i for i in range(len(rates)) if i not in recurrent]

        def chances(members: Collection[int]) -> Mapping[int, Quotient]:
            if len(self.classes) == 1 or not others:
                return dict.fromkeys(others, field.one)
            equations = (
                (
                    {j: -q for j, q in rates[i].items() if j not in recurrent}
                    | {i: field.total(rates[i].values())},
                    field.total(q for j, q in rates[i].items() if j in members),
                )
                for i in others
            )
            return solved(field, equations)

        found = [(set(members), chances(set(members))) for members in self.classes]
        if not is_all(self.chain, recurrent) or not all(
            is_absorption(self.chain, *x) for x in found
        ):
            raise Unsupported("the kernel did not accept the probabilities of absorption")
        return tuple(
            Transient(self._described(i), tuple(self._term(x[i]) for _, x in found)) for i in others
        )

    def _described(self, i: int) -> Mapping[str, object]:
        return describe(self.listing.model, self.states[i])

    def _term(self, value: Quotient) -> Term:
        return checked(self.field.term(value), self.scope)

    def period(self, members: Sequence[int]) -> int | None:
        """None if it depends on the parameters. What is left of a row's probability stays put."""
        inside, field = set(members), self.field
        left = {
            i: field.term(field.one - field.total(self.chain.rates[i].values())) for i in members
        }
        sure = [(i, j) for i, j in self.arrows if i in inside and i != j]
        sure += [(i, i) for i in members if self.scope.holds(t.Gt(left[i], ZERO))]
        possible = [(i, j) for i in members for j in self.chain.rates[i]]
        possible += [(i, i) for i in members if not self.scope.equal(left[i], ZERO)]
        return period if (period := _period(sure)) == _period(possible) else None

    def on_class(self, members: Sequence[int], measured: bool) -> Solution:
        """The solution for a chain that starts in this class."""
        model, field, scope = self.listing.model, self.field, self.scope
        weights = {self.states[i]: quotient(x) for i, x in self.weights(members).items()}
        law = Weights(self.listing, field, weights)
        terms = {state: self._term(weight) for state, weight in weights.items()}
        total = self._term(law.total)
        names = (t.Named(unused("G", model), total),) if size(total) > _LONGEST_TOTAL else ()
        if field.atoms:
            shares = {state: t.div(term, total) for state, term in terms.items()}
        else:
            shares = {state: field.term(weight / law.total) for state, weight in weights.items()}
        weight = lookup(model.variables, {x: terms.get(x, ZERO) for x in self.states})
        shown = t.div(weight, *names or (total,))
        writer = Writer(scope, scope, new=lambda: names)

        def mean(term: Term) -> Term:
            return checked(law.mean(term), scope).xreplace({x.body: x for x in names})

        measurer = Measurer(self.listing.process, mean, writer)
        process = self.listing.process
        is_queue = not model.measures and len(self.classes) == 1 and len(members) > 1
        whole, nodes = usual(process) if is_queue else (model.measures, {})
        inside = {state: self.jumps[state] for state in weights if len(weights) > 1}
        heads = {state: pi(*shown_state(model.variables, state)) for state in terms}
        steps = (
            Step("equations", balance_lines(model.variables, inside, list(inside), scope)),
            Step("weight", table=tuple((heads[state], term) for state, term in terms.items())),
            Step("total", (Line((unused("G", model), total)),)),
        )
        period = self.period(members) if model.discrete else None
        closed = ClosedClass(tuple(map(self._described, members)), tuple(shares.values()), period)
        return Solution(
            "proved",
            pi=t.div(weight, total) if weight.args else one_fraction(t.div(weight, total)),
            conditions=self.conditions,
            values=measurer.values(whole if measured else ()),
            nodes=measurer.nodes(nodes if measured else {}),
            classes=(closed,),
            unique=True,
            model=Candidate(weight, (), self.conditions).put_into(model),
            definitions=writer.definitions,
            shown=shown if weight.args else None,
            steps=steps,
        )


def solve_finite(listing: Listing, scope: Scope, measured: bool = True) -> Solution:
    chain = Finite(listing, scope)
    transient = chain.transient()
    found = [chain.on_class(members, measured) for members in chain.classes]
    if len(found) == 1:
        return replace(found[0], transient=transient)
    return Solution(
        "proved",
        conditions=chain.conditions,
        classes=tuple(replace(x.classes[0], values=x.values) for x in found),
        transient=transient,
        unique=False,
        model=assumed(listing.model, chain.conditions),
        steps=tuple(step for x in found for step in x.steps if step.kind == "equations"),
    )


def _period(arrows: Arrows) -> int:
    """The greatest common divisor of the lengths of the loops, in a connected graph."""
    import networkx

    depths = networkx.shortest_path_length(networkx.DiGraph(arrows), arrows[0][0])
    return math.gcd(*(depths[i] + 1 - depths[j] for i, j in arrows))


def _closed_classes(count: int, arrows: Arrows) -> list[list[int]]:
    import networkx

    graph = networkx.DiGraph(arrows)
    graph.add_nodes_from(range(count))
    return sorted(map(sorted, networkx.attracting_components(graph)))
