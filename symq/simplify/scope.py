"""What may be assumed while a formula is worked out, and the names that it may use."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import suppose
from symq.kernel.syntax import free, fresh, key, kinds
from symq.kernel.terms import Term
from symq.model.naming import names_in
from symq.theory.chain.guards import pruned
from symq.theory.chain.process import Process


@dataclass(frozen=True)
class Scope:
    process: Process
    context: Context
    # The model's names: the state variables first, then the parameters. Formulas follow it.
    order: Mapping[Symbol, int]
    state: frozenset[Symbol]
    # Abbreviations that are used wherever they shorten a formula.
    names: tuple[t.Named, ...] = ()
    # Abbreviations that are never opened.
    opaque: frozenset[Term] = frozenset()
    # Equations between parameters, as terms that are zero.
    relations: tuple[Term, ...] = ()
    # Rates are written as lambda + n mu: a long sum may stay a sum, and counts come first.
    for_rates: bool = False

    @staticmethod
    def of(process: Process) -> Scope:
        """The parameters are admissible. Nothing is known of the state."""
        model = process.model
        symbols = [*process.variables, *(x.name for x in model.parameters)]
        lets = [t.Named(x.head, x.body) for x in model.definitions if isinstance(x.head, Symbol)]
        ratios = (x for x in lets if kinds(x.body) & {t.Mul, t.Pow} and free(x.body))
        names = tuple(x for x in ratios if free(x) <= set(symbols[len(process.variables) :]))
        others = sorted(names_in(model) - {x.name for x in symbols})
        order = {symbol: place for place, symbol in enumerate([*symbols, *map(Symbol, others)])}
        return Scope(process, process.parameters, order, frozenset(process.variables), names)

    def within(self, context: Context) -> Scope:
        return replace(self, context=context)

    def given(self, *facts: Term) -> Scope:
        return replace(self, context=assuming(facts, self.context))

    def in_case(self, condition: Term) -> Scope:
        """Like `given`, but an equation may also be used to shorten formulas."""
        relations = [t.sub(*condition.args)] if isinstance(condition, t.Eq) else []
        return replace(self.given(condition), relations=(*self.relations, *relations))

    def supposing(self, literal: Term) -> Scope:
        """Like `given`, but an equation also eliminates a parameter."""
        return replace(self, context=suppose(literal, self.context))

    def holds(self, condition: Term) -> bool:
        return holds(condition, self.context)

    def equal(self, left: Term, right: Term) -> bool:
        return left == right or equal(left, right, self.context)

    def is_constant(self, term: Term) -> bool:
        """Whether `term` is the same in every state."""
        return self.state.isdisjoint(free(term))

    def is_fixed(self, term: Term) -> bool:
        """Whether `term` mentions parameters only."""
        return all(x in self.order and x not in self.state for x in free(term))

    def varying(self, symbol: Symbol) -> Scope:
        """With `symbol` treated as a part of the state, as the index of a sum is."""
        return replace(self, state=self.state | {symbol})

    def indexed(self, symbol: Symbol) -> Scope:
        """With `symbol` treated as a parameter."""
        return replace(self, order={**self.order, symbol: len(self.order)})

    def hiding(self, *names: Term) -> Scope:
        return replace(self, opaque=self.opaque | set(names))

    def is_opaque(self, name: Term) -> bool:
        return name in self.opaque

    def rank(self, term: Term) -> tuple[int, str]:
        """Numbers, then indices, then the model's order. r[i, j] has the place of r."""
        symbols = [term.name] if isinstance(term, t.Ref) else free(term)
        places = (self.order.get(x, -1 if x.is_integer else len(self.order)) for x in symbols)
        return min(places, default=-2), key(term)

    def in_use(self) -> set[Symbol]:
        """The symbols that something is known about."""
        return {x for context in self.context.chain() for fact in context.facts for x in free(fact)}

    def index_for(self, binder: t.Binder) -> Symbol:
        """A letter that means nothing else, and if possible the model's own for that range."""
        model = self.process.model
        declared = [x.ranges for x in model.variables] + [x.ranges for x in model.parameters]
        alike = [x for ranges in declared for x in ranges if x.hi == binder.hi]
        own = [x.index for x in alike if isinstance(x.hi, Symbol)]
        usual = map(t.integer, "ijklm" if alike or isinstance(binder.hi, t.Len) else "kjlmi")
        heads = (x.head for x in self.names)
        taken = {*self.order, *self.state, *self.in_use(), *free(binder), *heads}
        letters = (x for x in (*own, *usual) if fresh(x, taken) == x)
        return next(letters, fresh(t.integer("k"), taken))

    def as_value_of(self, variable: Term, number: Term) -> Term:
        """`number` by its name, if the values of `variable` have names such as idle and busy."""
        found = self.process.variables.get(variable)
        if found and number.is_Integer and 1 <= number.p <= len(found.names):
            return t.Named(Symbol(found.names[number.p - 1]), number)
        return number

    def pruned(self, condition: Term) -> Term:
        return pruned(condition, self.context)
