"""Solving a network with classes: its stability conditions, its product form and its measures."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import starmap

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.clock import briefly
from symq.kernel.syntax import free, substitute, subterms
from symq.kernel.terms import ONE, Term
from symq.model import exact
from symq.model.classes import site
from symq.model.evaluate import evaluate
from symq.model.folding import closed
from symq.model.model import Definition, Guess, Model
from symq.model.naming import unused
from symq.model.space import assumed
from symq.model.spelling import text
from symq.refute.admissible import admit
from symq.refute.search import witness
from symq.simplify import constants
from symq.simplify.plain import neat, plain
from symq.simplify.scope import Scope
from symq.simplify.tidy import comparison
from symq.tactics.networks import form_of
from symq.tactics.prove import examine, prove
from symq.theory.chain.obligations import OBSTACLES, reason
from symq.theory.chain.process import Process, process_of
from symq.theory.networks.equilibrium import is_true
from symq.theory.networks.law import Law
from symq.theory.networks.measures import Measures
from symq.theory.networks.nodes import Own, Standard
from symq.theory.networks.product import ProductForm
from symq.theory.queues.stability import Overload
from symq.theory.solution import Node, Solution, Value
from symq.theory.theorem import Unsupported

Solver = Callable[[Model, float], Solution]

_LITTLE = "sums over orders and populations by the multinomial theorem, and Little's law"
_OTHERS = "there may be other stationary distributions; what follows is about the product form"
_STEPS = 15_000  # for tidying a condition


def solve_network(model: Model, measured: bool, solve: Solver) -> Solution:
    """`solve` works out the measures of a node of the user's."""
    admit(process := process_of(model))
    form = form_of(process, examine).statement
    conditions = _conditions(process, form)
    guess = Guess(form.weight, exact=False)
    stable = replace(assumed(model, conditions), guess=None)
    [result] = prove(stable, ("stationary",))
    found = Solution(result.verdict, result.reason, results=(result,), cited=result.cited)
    if result.counterexample:
        if overloads := tuple(_overloads(process, form)):
            return replace(found, reason="a node is overloaded", overloads=overloads)
        return Solution("unknown", "no parameter values were found at which every node is stable")
    if result.verdict != "proved":
        return found
    found = replace(
        found,
        reason=_OTHERS * bool(form.closed and not result.properties["unique"]),
        conditions=conditions,
        unique=result.properties["unique"],
        model=replace(stable, guess=model.guess or guess),
    )
    return _Answer(process_of(stable), solve).completing(found) if measured else found


def solve_queue(model: Model) -> Solution:
    raise Unsupported("PLACEHOLDER")


def _conditions(process: Process, form: ProductForm) -> tuple[Term, ...]:
    """Those that are not known to hold, if some parameter values meet them."""
    scope, found = Scope.of(process), []
    for raw in (plain(x) for _, x in form.stability if not is_true(process, x)):
        new = briefly(_STEPS, partial(comparison, raw, scope))
        same = new is not None and scope.equal(t.when(new, ONE), t.when(raw, ONE))
        found.append(new if same else raw)
    is_possible = found and witness(process.model, found, steps=45_000) is not None
    return tuple(dict.fromkeys(found)) if is_possible else ()


def _overloads(process: Process, form: ProductForm) -> Iterator[Overload]:
    for node, condition in form.stability:
        if isinstance(node, Standard) and is_true(process, t.negate(condition)):
            work = closed(condition.left)
            needed = t.number(math.floor(work) + 1) if exact.is_rational(work) else None
            yield Overload(node.station.name, plain(t.div(*condition.args)), needed)


class _Answer:
    def __init__(self, process: Process, solve: Solver) -> None:
        self.process, self.scope = process, Scope.of(process)
        self.law = Law(process, form := form_of(process, examine).statement)
        self.own = {x.station.name: _alone(x, solve, self.scope) for x in form.owned}
        lengths = {
            name: value.exact
            for name, (_, values) in self.own.items()
            for value in values
            if value.name == "L" and value.exact is not None
            if sum(node == name for node, _ in form.sites) == 1
        }
        self.measures = Measures(self.law, lengths)
        self.has_symbols = bool(process.model.parameters)

    def completing(self, found: Solution) -> Solution:
        law, model = self.law, self.process.model
        factors = [law.factor(x) if x in law.coupled else law.marginal(x) for x in law.queues]
        names = [(x.head, x.body) for x in law.names if self.has_symbols]
        pi = t.mul(*factors, *(factor for factor, _ in self.own.values()))
        shown = self._shown(pi)
        if law.coupled:
            names.append((constant := unused("G", model), self._shown(law.constant)))
            pi, shown = t.div(pi, law.constant), t.div(shown, t.Named(constant, law.constant))
        asked = [(x.name, x.term, partial(self.measures.filled, x.term)) for x in model.measures]
        return replace(
            found,
            pi=plain(pi),
            shown=shown,
            definitions=tuple(Definition(head, self._body(body)) for head, body in names),
            values=tuple(starmap(self._value, asked)) or self._values(self.measures.whole()),
            nodes=tuple(starmap(self._row, self.measures.rows())) if not law.obstacle else (),
            cited=(*found.cited, _LITTLE),
        )

    def _row(self, node: str, kind: str) -> Node:
        values = self._values(self.measures.row(node, kind))
        if node in self.own and not kind:
            values += tuple(x for x in self.own[node][1] if all(x.name != y.name for y in values))
        return Node(site(node, kind) if node else kind, values)

    def _values(self, row: Mapping[str, Callable[[], Term]]) -> tuple[Value, ...]:
        return tuple(self._value(name, Symbol(name), work) for name, work in row.items())

    def _value(self, name: str, asked: Term, work: Callable[[], Term]) -> Value:
        try:
            shown = work()
            if not free(shown):
                evaluate(shown, {})
            found = neat(plain(shown), self.scope)
        except (exact.Undefined, ZeroDivisionError):
            return Value(name, asked, reason="it is undefined")
        except (*OBSTACLES, exact.Undecided) as obstacle:
            return Value(name, asked, reason=reason(obstacle))
        best = min((found, shown), key=lambda x: len(text(x))) if free(found) else found
        return Value(name, asked, found, constants.decimal(found), best)

    def _body(self, term: Term) -> Term:
        """A definition keeps the names of earlier ones."""
        heads = {x.head for x in self.law.names}
        is_built = any(isinstance(x, t.Named) and x.head in heads for x in subterms(term))
        return term if is_built else neat(plain(term), self.scope)

    def _shown(self, term: Term) -> Term:
        return term if self.has_symbols else plain(term)


def _alone(node: Own, solve: Solver, scope: Scope) -> tuple[Term, tuple[Value, ...]]:
    """The law and the measures of a node of the user's, at the values that the network gives."""
    found, guess = solve(node.model, 0.5 * clock.remaining()), node.model.guess
    is_ours = found.unique and found.pi is not None and not (found.conditions or found.roots)
    if not (guess and (is_ours or guess.exact)):
        problem = f"the guess for `{node.station.name}` could not be normalised; give it with `=`"
        raise Unsupported(problem)

    def value(x: Value) -> Value:
        if x.exact is None:
            return x
        found = neat(plain(substitute(x.exact, node.values)), scope)
        return Value(x.name, x.asked, found, constants.decimal(found), found)

    pi = plain(substitute(guess.term if guess.exact else found.pi, node.values))
    return pi, tuple(map(value, found.values if is_ours else ()))
