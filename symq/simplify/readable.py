"""Terms and jumps as a person would write them. The kernel checks each against the original."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import Split, Stuck, decide, value
from symq.kernel.syntax import free, is_discrete, is_integer, kinds, mapped, subterms
from symq.kernel.terms import ZERO, Range, Term
from symq.simplify.cases import fewest
from symq.simplify.names import is_fraction, outermost_names, replaced, with_bodies, with_counts
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import arranged, comparison, linear
from symq.theory.chain.jumps import Jump
from symq.theory.chain.preimages import displacement
from symq.theory.chain.process import Process

_MOST_CASES = 3


class Reader:
    """Rewrites the terms of one process, keeping the names that its model gave."""

    def __init__(self, process: Process) -> None:
        self.process = process

    @cached_property
    def _scope(self) -> Scope:
        return replace(Scope.of(self.process), names=(), for_rates=True)

    def scope(self, context: Context) -> Scope:
        """In which a formula keeps the names that it has, and is given no others."""
        return self._scope.within(context)

    def tidy(self, term: Term, context: Context) -> Term:
        """`term` as it stands, with its integer arithmetic done and settled conditions removed."""
        tidied = self._folded(self._tidied(term, context))
        return tidied if tidied == term or equal(term, tidied, context) else term

    def simplest(self, term: Term, context: Context) -> Term:
        """The shortest of `term` tidied, its normal form, and that with its names written out."""
        forms = [self.collected(term, context), self.expanded(term, context)]
        return min([*(x for x in forms if x is not None), self.tidy(term, context)], key=size)

    def expanded(self, term: Term, context: Context) -> Term | None:
        """The normal form, in the parameters themselves."""
        return self._checked(term, self._normal(term, context), context)

    def opened(self, term: Term, context: Context) -> Term | None:
        """`term` with its names written out, each product cancelled, and its sums left alone."""
        if not any(map(self._is_constant, outermost_names(term))):
            return None
        match term:
            case t.Add():
                return t.add(*(self._opened(part, context) for part in term.args))
            case t.Sum(body, index, lo, hi):
                inner = context.given(t.between(lo, index, hi))
                return t.Sum(self._opened(body, inner), index, lo, hi)
            case t.If(condition, then, otherwise) if otherwise is ZERO:
                return t.when(condition, self._opened(then, context.given(condition)))
        return self.expanded(term, context)

    def _opened(self, term: Term, context: Context) -> Term:
        return term if (found := self.opened(term, context)) is None else found

    def collected(self, term: Term, context: Context) -> Term | None:
        """The normal form in which each name counts as a positive parameter."""
        names = {
            x: x.head for x in subterms(term) if isinstance(x, t.Named) and self._is_constant(x)
        }
        if not names:
            return self.expanded(term, context)
        # These signs are hopes, which only steer the search for a form.
        hoped = context.given(*map(is_fraction, names.values()))
        if (form := self._normal(replaced(term, names, is_discrete), hoped)) is None:
            return None
        return self._checked(term, with_bodies(form, names, self.process.model), context)

    def condition(self, condition: Term, context: Context) -> Term:
        if (name := (self, condition)) not in context.memo:
            plainer = self._folded(self._tidied(condition, context))
            same = t.all_of(t.implies(condition, plainer), t.implies(plainer, condition))
            is_right = plainer == condition or holds(same, context)
            context.memo[name] = plainer if is_right else condition
        return context.memo[name]

    def comparison(self, literal: Term, context: Context) -> Term:
        """With the difference of its sides worked out. A proposal, which nothing checks."""
        if isinstance(literal, t.Compare):
            with suppress(Split, Stuck):
                poly = value(t.sub(*literal.args), context.given(pins={}))
                if not poly.is_constant:
                    return comparison(type(literal)(poly.term(), ZERO), self.scope(context))
        return literal

    def jump(self, jump: Jump, context: Context | None = None) -> Jump:
        outer, ranges = context or self.process.states, []
        for index, *ends in jump.ranges:
            lo, hi = (x if x.is_Number else self.tidy(x, outer) for x in ends)
            ranges.append(Range(index, lo, hi))
            outer = assuming([t.within(ranges[-1:])], outer)
        inner = assuming([jump.guard], outer)
        return replace(
            jump,
            updates=tuple((x, self._update(x, new, inner)) for x, new in jump.updates),
            rate=self.tidy(jump.rate, inner),
            guard=self.condition(jump.guard, outer),
            indices=tuple(self.tidy(x, inner) for x in jump.indices),
            ranges=tuple(ranges),
        )

    def _update(self, variable: Symbol, new: Term, context: Context) -> Term:
        step = displacement(variable, new)
        return self._new_value(new, context) if step is None else t.plus(variable, step)

    def _new_value(self, term: Term, context: Context) -> Term:
        if isinstance(term, t.Shift | t.Vector | t.Step | t.Insert | t.Remove | t.Replace):
            return mapped(term, lambda x: self._new_value(x, context))
        return term if isinstance(term, Symbol) else self.tidy(term, context)

    def _checked(self, term: Term, form: Term | None, context: Context) -> Term | None:
        form = None if form is None else self._folded(form)
        return form if form is not None and equal(term, form, context) else None

    def _normal(self, term: Term, context: Context) -> Term | None:
        with suppress(Stuck):
            if 0 < len(found := fewest(term, context, _MOST_CASES + 1)) <= _MOST_CASES:
                *others, last = found
                scope = self.scope(context)
                result = arranged(last.value.term(), scope)
                for guard, poly in reversed(others):
                    condition = t.all_of(*(self.comparison(x, context) for x in guard))
                    result = t.If(condition, arranged(poly.term(), scope), result)
                return result
        return None

    def _tidied(self, term: Term, context: Context) -> Term:
        if not term.args or (isinstance(term, t.Named) and is_discrete(term)):
            return term
        with suppress(Split, Stuck):
            if (settled := self._settled(term, context)) is not None:
                return settled
        match term:
            case t.Named(t.Ref(name, indices, arguments), body):
                lists = (self._tidied(x, context) for x in (indices, arguments))
                return t.Named(t.Ref(name, *lists), body)
            case t.Named():
                return term
            case t.Binder(body, index, lo, hi):
                lo, hi = self._tidied(lo, context), self._tidied(hi, context)
                if index not in self.scope(context).in_use():
                    body = self._tidied(body, context.given(t.between(lo, index, hi)))
                return type(term)(body, index, lo, hi)
            case t.If(condition, then, otherwise):
                sides = ((then, condition), (otherwise, t.negate(condition)))
                values = (self._tidied(x, context.given(c)) for x, c in sides)
                return t.If(self._tidied(condition, context), *values)
            case t.And() | t.Or():
                return _JOIN[type(term)](*self._in_turn(term, context))
            case t.Shift():
                return _net_shift(term)
        parts = [self._tidied(part, context) for part in term.args]
        return _JOIN.get(type(term), type(term))(*parts)

    def _in_turn(self, condition: Term, context: Context) -> Iterator[Term]:
        """Each part where those before it leave the answer open."""
        for part in t.operands(type(condition), condition):
            yield self._tidied(part, context)
            context = context.given(part if isinstance(condition, t.And) else t.negate(part))

    def _settled(self, term: Term, context: Context) -> Term | None:
        """What the kernel makes of `term`, where that is plainly better."""
        match term:
            case t.If(condition, then, otherwise):
                return self._tidied(then if decide(condition, context) else otherwise, context)
            case t.Compare():
                with suppress(Split):
                    return t.TRUE if decide(term, context) else t.FALSE
                is_clumsy = _is_clumsy(term) or self._is_backwards(term)
                plainer = self.comparison(term, context) if is_clumsy else term
                return None if plainer is term else plainer
            case t.Min() | t.Max():
                wanted = value(term, context)
                return next(
                    (self._tidied(x, context) for x in term.args if value(x, context) == wanted),
                    None,
                )
        if isinstance(term, t.Add | t.At | t.Len | t.Floor | t.Mod | t.Sum) and is_integer(term):
            form = linear(value(term, context).term(), self.scope(context))
            is_upside_down = isinstance(term, t.Add) and term.args[0].is_negative
            return form if is_upside_down or size(self._folded(form)) < size(term) else None
        return None

    def _is_backwards(self, comparison: t.Compare) -> bool:
        """As K = n and 1 <= n are."""
        left, right = map(self.process.mentions_state, comparison.args)
        return right and not left and free(comparison.left) <= self.process.names

    def _folded(self, term: Term) -> Term:
        return with_counts(term, self.process.model)

    def _is_constant(self, named: t.Named) -> bool:
        return not is_integer(named) and not self.process.mentions_state(named)


_JOIN = {t.Add: t.add, t.Mul: t.mul, t.And: t.all_of, t.Or: t.any_of}


def _net_shift(term: Term) -> Term:
    """n + e[i] - e[i] is n."""
    steps: list[Term] = []
    while isinstance(term, t.Shift):
        term, steps = term.array, [*term.steps.args, *steps]
    kept: list[Term] = []
    for step in steps:
        if (opposite := t.Step(t.neg(step.amount), step.indices)) in kept:
            kept.remove(opposite)
        else:
            kept.append(step)
    return t.Shift(term, t.Vector(*kept)) if kept else term


def _is_clumsy(comparison: t.Compare) -> bool:
    """As the kernel writes it, or with arithmetic that a substitution left undone."""
    indirect = kinds(comparison) & {t.Shift, t.Insert, t.Remove, t.Replace}
    sums = any(isinstance(side, t.Add) for side in comparison.args)
    return is_discrete(comparison) and bool(sums or indirect or comparison.right.is_Integer)
