"""One component n[i] of a vector of any length, where the weight has a factor for each.

With no constraint, the other factors add up to a constant. With a constraint such as
sum b[j] n[j] <= C, they add up to a function H[i] of the room C - b[i] n[i] that is left to them.
Nothing else is known of that function, so what is shown holds whatever it is.
"""

from __future__ import annotations

from dataclasses import replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import equal, holds
from symq.kernel.syntax import free, is_integer, plain, substitute
from symq.kernel.terms import INFINITY, ONE, ZERO, Range, Term
from symq.model.model import Condition, Guess, Model, Parameter, Variable
from symq.model.naming import subscripted
from symq.theory.averages.quantities import Advice, Averages, Quantity, Rest, Sheet
from symq.theory.chain import state_space
from symq.theory.chain.process import Process
from symq.theory.notation import unused
from symq.theory.sums.iterated import separated
from symq.theory.theorem import Unsupported


class Typical(Averages):
    """Averages over the law of that component, which is written as a number, `symbol`."""

    def __init__(
        self, process: Process, advice: Advice, vector: Variable, *extra: Parameter
    ) -> None:
        self.vector, self.item, model = vector, state_space.size(vector), process.model
        self.place = t.Vector(*(x.index for x in vector.ranges))
        self.symbol = t.integer(f"{vector.symbol}[{','.join(x.name for x in self.place.args)}]")
        self.mark = subscripted("", vector.symbol, model)
        own = [x for x in separated(process.weight, process.parameters) if vector.symbol in free(x)]
        factor = self._each(process, t.Prod, t.mul(*own))
        indices = (Parameter(x.index, t.within([x])) for x in vector.ranges)
        alone = Model(
            (Variable(self.symbol, vector.lo, vector.hi),),
            (),
            (*model.parameters, *indices),
            model.definitions,
            model.assumptions,
            guess=Guess(factor, exact=False),
        )
        self.rests: tuple[Rest, ...] = ()
        if tests := [x.condition for x in model.constraints if vector.symbol in free(x.condition)]:
            alone = self._confined(process, advice, alone, t.all_of(*tests))
        super().__init__(Process(alone), advice, *extra, whole=process)

    def _each(self, process: Process, binder: type[t.Sum | t.Prod], whole: Term) -> Term:
        """The part of `whole` for this component. The kernel puts the parts together again."""
        ranges, bodies = self.vector.ranges, []
        for body, limits in (t.unbind(binder, plain(x)) for x in t.operands(t.Mul, whole)):
            names = {x.index: y.index for x, y in zip(limits, ranges, strict=False)}
            bodies.append(self.scalar(substitute(body, names)))
        part = t.mul(*bodies)
        again = t.over(binder, self.indexed(part), ranges)
        anywhere = Process(replace(process.model, constraints=())).states
        if process.mentions_state(part) or not equal(again, whole, anywhere):
            raise Unsupported(f"the law does not have a factor for each `{self.symbol}`")
        return part

    def _confined(self, process: Process, advice: Advice, alone: Model, test: Term) -> Model:
        """The law of the component, when all of them share one room."""
        if not isinstance(test, t.Eq | t.Le) or process.mentions_state(room := test.right):
            raise Unsupported(f"the components of `{self.vector.symbol}` do not share one limit")
        load, [variable] = self._each(process, t.Sum, test.left), alone.variables
        step = advice.rate(process, substitute(load, {self.symbol: ONE}), Process(alone).parameters)
        is_linear = t.all_of(t.Eq(load, t.mul(step, self.symbol)), t.Ge(step, ONE))
        is_whole = variable.lo is ZERO and is_integer(step) and is_integer(room)
        is_whole = is_whole and free(step) <= free(load) - {self.symbol}
        if not (is_whole and holds(is_linear, Process(alone).states)):
            raise Unsupported(f"`{self.symbol}` does not take up whole places")
        name, m = (
            unused(process, [x + self.mark for x in "HKF"]),
            t.integer(unused(process, "msl").name),
        )
        head, left = (t.Ref(name, self.place, t.Vector(x)) for x in (m, t.sub(room, load)))
        self.rests = (Rest(head, isinstance(test, t.Eq)),)
        rest = Parameter(head, t.TRUE, (*self.vector.ranges, Range(m, ZERO, INFINITY)))
        is_plain = step is ONE and variable.hi is INFINITY
        return replace(
            alone,
            variables=(replace(variable, hi=room) if is_plain else variable,),
            parameters=(*alone.parameters, rest),
            constraints=() if is_plain else (Condition(t.Le(load, room)),),
            guess=Guess(t.mul(Process(alone).guess, left), exact=False),
        )

    def scalar(self, term: Term) -> Term:
        rule = {self.item: self.symbol}.get
        return state_space.replaced(term, self.vector.symbol, rule, self.place.args)

    def indexed(self, term: Term) -> Term:
        return substitute(term, {self.symbol: self.item})

    def name(self, letter: str, queue: Symbol | None = None) -> Term:
        return t.Ref(super().name(letter + self.mark), self.place, t.Vector())

    @property
    def sheet(self) -> Sheet:
        return replace(super().sheet, rests=self.rests)

    def shown(self, quantity: Quantity) -> Quantity:
        """The total of one factor depends on the index, and is named so."""
        name = self.name("G")
        names = {x.head: name.name if self.rests else name for x in self.law.totals}
        parts = (quantity.head, quantity.working, quantity.value)
        head, working, value = (x.xreplace(names) for x in parts)
        condition = t.all_of(t.within(self.vector.ranges), quantity.condition)
        meaning = quantity.meaning and quantity.meaning.xreplace(names)
        return Quantity(head, working, value, condition, meaning)
