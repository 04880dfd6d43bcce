"""A model as the kernel sees it: what may be assumed, the jumps, and the flows along them."""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.context import Context, Domain
from symq.kernel.equality import assuming, holds
from symq.kernel.normal import surely
from symq.kernel.syntax import free, is_integer, kinds, plain, subterms
from symq.kernel.terms import ONE, ZERO, Range, Term
from symq.model.model import Model, Transition, Variable
from symq.model.space import hypotheses, membership
from symq.model.unroll import unroll
from symq.theory.chain.guards import simplified
from symq.theory.chain.jumps import Jump, after, apart, by_cases, exists, summed
from symq.theory.chain.preimages import Source, passing, solved
from symq.theory.chain.ratios import is_over_queues, quotient
from symq.theory.chain.rings import ring_sizes
from symq.theory.chain.vectors import by_amounts, series_last
from symq.theory.theorem import Unsupported

# With more factors than this, or a product over queues, equations are divided by the guess.
_MANY_FACTORS = 12
# The kernel recurses once for each case within a case, and each level takes several frames.
_FRAMES = 6_000


@dataclass(frozen=True, eq=False)
class Process:
    model: Model
    # What has been worked out about this process, by the function that did it.
    memo: dict[Any, Any] = field(default_factory=dict, init=False)

    @cached_property
    def variables(self) -> Mapping[Symbol, Variable]:
        return {variable.symbol: variable for variable in self.model.variables}

    @cached_property
    def names(self) -> set[Symbol]:
        """Everything that the model declares."""
        return set(self.order)

    @cached_property
    def order(self) -> Mapping[Symbol, int]:
        """The place of each name: state variables, then parameters, then abbreviations."""
        heads = [x.head for x in self.model.parameters] + [x.head for x in self.model.definitions]
        names = [*self.variables, *(x.name if isinstance(x, t.Ref) else x for x in heads)]
        return {name: place for place, name in enumerate(names)}

    def mentions_state(self, term: Term) -> bool:
        return any(symbol in self.variables for symbol in free(term))

    @cached_property
    def has_prefixes(self) -> bool:
        """Whether there is a family of lists, or a factor of the guess depends on many items."""
        lists = {x.symbol for x in self.model.variables if x.sequence}
        if not lists or any(self.variables[x].ranges for x in lists):
            return bool(lists)

        def is_spread(term: Term) -> bool:
            items = [x for x in subterms(term) if isinstance(x, t.At) and x.array in lists]
            return len(items) > 1 or any(not free(x) <= free(term) for x in items)

        parts = list(subterms(self.model.guess.term)) if self.model.guess else []
        divisors = (x.base for x in parts if isinstance(x, t.Pow) and x.exponent.is_negative)
        inner = (y for x in parts if isinstance(x, t.Prod) for y in subterms(x.body))
        return any(is_spread(x) for x in divisors if t.Prod not in kinds(x)) or any(
            isinstance(x, t.Binder) and is_spread(x) for x in inner
        )

    @cached_property
    def parameters(self) -> Context:
        """The parameters are admissible."""
        bare = Context(dict(domains(self.model)), rings=ring_sizes(self.model))
        return assuming(hypotheses(self.model), bare)

    @cached_property
    def states(self) -> Context:
        """The parameters are admissible, and the state variables hold a state."""
        return assuming(membership(self.model), self.parameters)

    def ranging(self, jump: Jump) -> Context:
        """The indices of `jump` lie in their ranges."""
        return assuming([t.within(jump.ranges)], self.states)

    def during(self, jump: Jump) -> Context:
        """The indices of `jump` name an event that can happen in this state."""
        return assuming([jump.guard], self.ranging(jump))

    @cached_property
    def jumps(self) -> tuple[Jump, ...]:
        return self.as_jumps(self.model.transitions)

    def as_jumps(self, transitions: Iterable[Transition]) -> tuple[Jump, ...]:
        return tuple(self._landed(case) for each in transitions for case in by_cases(each))

    def _landed(self, jump: Jump) -> Jump:
        real = [exists(self.variables[x], new) for x, new in jump.updates]
        whole = (
            (x, new if is_integer(new) or not self.is_scalar(x) else t.Floor(new))
            for x, new in jump.updates
            if plain(new) != x
        )
        jump = replace(jump, updates=tuple(whole))
        guard = t.all_of(jump.guard, *real, after(self._inside(jump), jump))
        return self.plainer(replace(jump, guard=guard))

    def plainer(self, jump: Jump, context: Context | None = None) -> Jump:
        if self.has_prefixes and not kinds(jump.guard).isdisjoint({t.ForAll, t.First, t.Sum}):
            return jump  # The kernel is slow on a condition that runs along a list.
        inner = context or self.ranging(jump)
        if context and jump.ranges:
            inner = assuming([t.within(jump.ranges)], context)
        return replace(jump, guard=simplified(jump.guard, inner))

    def is_scalar(self, symbol: Symbol) -> bool:
        return not (self.variables[symbol].ranges or self.variables[symbol].sequence)

    @cached_property
    def _constraints(self) -> Mapping[Symbol, list[Term]]:
        return by_symbol(x for fact in membership(self.model) for x in t.operands(t.And, fact))

    def _inside(self, jump: Jump) -> Term:
        """The part of "this is a state" that `jump` can affect."""
        return t.all_of(
            *(x for symbol, _ in jump.updates for x in self._constraints.get(symbol, ()))
        )

    @cached_property
    def sources(self) -> tuple[Jump, ...]:
        """For each jump, the way back from this state, with the rate of the jump at its source."""
        for jump in self.jumps:
            needs = (y for x, new in jump.updates for y in passing(self.variables[x], new))
            if not all(holds(x, self.during(jump)) for x in needs):
                raise Unsupported(f"`{jump.label}` may put in and take out an item of no class")
        cases = (case for jump in self.jumps for case in by_amounts(jump))
        ways = (Source(x, self.variables, self.names).jump(x, self._inside(x)) for x in cases)
        return tuple(self.plainer(series_last(solved(way, self.states))) for way in ways)

    @cached_property
    def guess(self) -> Term:
        if self.model.guess is None:
            raise ModelError("the model has no guess", hint="add a line such as `guess pi ~ rho^n`")
        return self.model.guess.term

    @cached_property
    def constant(self) -> Term:
        """The factors of the guess that do not depend on the state."""
        return t.mul(*(x for x in factors(self.guess) if not self.mentions_state(x)))

    @cached_property
    def weight(self) -> Term:
        """The guess without its constant, unless that is zero."""
        if self.constant is not ONE and surely(t.Eq(self.constant, ZERO), self.parameters):
            return self.guess
        return t.mul(*filter(self.mentions_state, factors(self.guess)))

    @cached_property
    def is_positive(self) -> bool:
        """Whether the weight has been shown to be positive in every state."""
        parts = factors(self.weight)
        each = all(holds(t.Gt(x, ZERO), self.states) for x in parts)
        return each or (len(parts) > 1 and holds(t.Gt(self.weight, ZERO), self.states))

    @cached_property
    def is_relative(self) -> bool:
        parts, vectors = factors(self.weight), [x.symbol for x in self.model.variables if x.ranges]
        over_queues = any(is_over_queues(plain(x), vector) for x in parts for vector in vectors)
        return (over_queues or len(parts) > _MANY_FACTORS) and self.is_positive

    @cached_property
    def _factors(self) -> Mapping[Symbol, list[Term]]:
        return by_symbol(t.Vector(t.number(i), x) for i, x in enumerate(factors(self.weight)))

    def touched(self, jump: Jump) -> Term:
        """The factors of the weight that `jump` changes."""
        found = {x for symbol, _ in jump.updates for x in self._factors.get(symbol, ())}
        return t.mul(*(x.args[1] for x in sorted(found, key=lambda x: x.args[0])))

    @property
    def here(self) -> Term:
        """The guess in this state, up to a factor that `there` shares."""
        return ONE if self.is_relative else self.weight

    def there(self, jump: Jump) -> Term:
        """The guess in the state that `jump` leads to, up to a factor that `here` shares."""
        if not self.is_relative:
            return after(self.weight, jump)
        return self.quotient(jump)

    def quotient(self, jump: Jump) -> Term:
        """The guess at the target of `jump`, divided by the guess here."""
        return t.mul(*(quotient(x, jump) for x in factors(self.touched(jump)) if x is not ONE))

    def apart(self, jump: Jump, indices: Collection[Symbol]) -> Jump:
        """`jump` without these `indices`. A new name is none that the model declares."""
        clashes = any(limits.index in indices for limits in jump.ranges)
        return apart(jump, {*indices, *self.names}) if clashes else jump

    def outflow(self, jump: Jump) -> Term:
        return self.flow(jump, self.here)

    def inflow(self, source: Jump) -> Term:
        return self.flow(source, self.there(source))

    def flow(self, jump: Jump, weight: Term) -> Term:
        if any(limits.index in free(self.weight) for limits in jump.ranges):
            raise Unsupported(f"an index of `{jump.label}` hides a name in the guess")
        return summed(jump, t.mul(weight, jump.rate))


@lru_cache(maxsize=8)
def process_of(model: Model) -> Process:
    """Claims about one model share what has been worked out."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _FRAMES))
    return Process(unroll(model))


def factors(term: Term) -> tuple[Term, ...]:
    """The factors of a product, also of one that has a name."""
    match plain(term):
        case t.Mul(args=parts):
            return tuple(x for part in parts for x in factors(part))
        case t.Pow(t.Mul() as divisor, t.MINUS_ONE) if term is plain(term):
            return tuple(t.Pow(x, t.MINUS_ONE) for x in factors(divisor))
    return (term,)


def by_symbol(terms: Iterable[Term]) -> dict[Symbol, list[Term]]:
    found: dict[Symbol, list[Term]] = {}
    for term in terms:
        for symbol in free(term):
            found.setdefault(symbol, []).append(term)
    return found


def domains(model: Model) -> Iterator[tuple[Symbol, Domain]]:
    """Where each family, function, vector and sequence has members."""
    for parameter in model.parameters:
        if isinstance(head := parameter.head, t.Ref):
            yield head.name, (head.indices.args + head.arguments.args, t.within(parameter.ranges))
    for variable in model.variables:
        positions = (Range(t.integer("#position"), ONE, t.Len(variable.symbol)),)
        if ranges := variable.ranges or (positions if variable.sequence else ()):
            yield variable.symbol, (tuple(limits.index for limits in ranges), t.within(ranges))
