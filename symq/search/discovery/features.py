"""Expressions from the model's own text, as factors that a product form might have.

A rate that depends on a count gives g(1) g(2) ... g(n), and a constant one gives g^n. In a list,
a rate gives one factor for each place.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations, product

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import free, fresh, kinds, plain, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Range, Term
from symq.model.model import Model, Transition, Variable
from symq.simplify.size import size
from symq.theory.chain.jumps import summed
from symq.theory.chain.state_space import replaced

# A base whose power is left free, and read as a number afterwards.
FREE = t.Exp(ONE)
_FEW = 4


@dataclass(frozen=True)
class Site:
    """The product of a term over `ranges`, then over `steps` if there are any."""

    ranges: tuple[Range, ...] = ()
    steps: Range | None = None

    @property
    def indices(self) -> tuple[Range, ...]:
        return (*self.ranges, self.steps) if self.steps else self.ranges

    def product(self, body: Term) -> Term:
        return t.over(t.Prod, body, self.indices)


@dataclass(frozen=True)
class Feature:
    """`body` at each place of the `site`, where `condition` holds."""

    site: Site
    body: Term
    condition: Term = t.TRUE

    @property
    def term(self) -> Term:
        return self.body if self.condition is t.TRUE else t.If(self.condition, self.body, ONE)


def features(model: Model) -> list[Feature]:
    """The likeliest first. Many are undefined, or are products of the others."""
    pool = _Pool(model)
    usual, rare = list[Feature](), list[Feature]()
    for variable in model.variables:
        usual += pool.of_list(variable) if variable.sequence else pool.of_count(variable)
        rare += () if variable.sequence else pool.of_values(variable)
    for total in pool.totals():
        rare += pool.of_total(total)
    rare += (Feature(Site(), x) for x in pool.of_state())
    given = [x for x in rare if _is_given(x.body) and x.condition is t.TRUE]
    ranked = (sorted(dict.fromkeys(x), key=_rank) for x in (given, usual, rare))
    found = dict.fromkeys(x for part in ranked for x in part)
    return [x for x in found if pool.is_closed(x.site.product(x.term))]


def _is_given(body: Term) -> bool:
    """Such as f(n): whoever declared it most likely meant it for the law."""
    return body is not FREE and isinstance(body, t.Ref | t.Named | t.Exp)


def _rank(feature: Feature) -> tuple[bool, bool, float]:
    return feature.body is not FREE, feature.condition is not t.TRUE, size(feature.body)


def _atoms(term: Term) -> Iterator[Term]:
    """The factors of a rate, through its choices and abbreviations."""
    match term:
        case t.Mul():
            yield from (x for part in term.args for x in _atoms(part))
        case t.Pow(base, exponent) if exponent.is_Integer:
            yield from _atoms(base)
        case t.Named(_, body):
            yield term
            yield from _atoms(body) if isinstance(body, t.Mul | t.If | t.Named) else ()
        case t.If(_, then, otherwise):
            yield from (term, *_atoms(then), *_atoms(otherwise))
        case _ if not term.is_Rational:
            yield term


def _items(term: Term, array: Symbol) -> list[t.At]:
    """The places at which `term` reads `array`, outermost first."""
    return [x for x in subterms(term) if isinstance(x, t.At) and plain(x.array) == array]


def _swapped(term: Term, old: Term, new: Term) -> Term:
    return substitute(term, {old: new}) if old.is_Symbol else term.xreplace({old: new})


class _Pool:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.state = {x.symbol for x in model.variables}
        self.known = self.state | {x.name for x in model.parameters}
        self.atoms = [(x, jump) for jump in model.transitions for x in _atoms(jump.rate)]
        named = (x.head.name if isinstance(x.head, t.Ref) else x.head for x in model.definitions)
        self.taken = {*self.known, *named, *(r.index for x in model.variables for r in x.ranges)}
        self.k = self._letter("kjlm")

    def _letter(self, letters: str) -> Symbol:
        unused = (x for x in map(t.integer, letters) if fresh(x, self.taken) == x)
        return next(unused, fresh(t.integer(letters[0]), self.taken))

    def is_closed(self, term: Term) -> bool:
        return free(term) <= self.known

    def _members(self, arguments: Sequence[Term]) -> Iterator[Term]:
        """Each parameter and abbreviation, at some of `arguments`. A chance also gives 1 - p."""
        heads = [(x.head, x.head, x.condition) for x in self.model.parameters]
        heads += [(x.head, t.Named(x.head, x.body), t.TRUE) for x in self.model.definitions]
        for head, term, condition in heads:
            formal = [y for x in head.args[1:] for y in x.args]
            for chosen in permutations(arguments, len(formal)):
                if formal or not head.is_integer:
                    yield (member := substitute(term, dict(zip(formal, chosen, strict=True))))
                    if ONE in subterms(condition) and not all(x.is_integer for x in free(head)):
                        yield t.sub(ONE, member)

    def _sums(self) -> Iterator[Term]:
        """Of a few rates, as in the rate of leaving a state."""
        rates = [x.rate for x in self.model.transitions if not x.ranges]
        rates += (_total(x) for x in self.model.transitions if x.ranges)
        if len(rates := list(dict.fromkeys(rates))) <= _FEW:
            yield from (t.add(*x) for count in (2, 3) for x in combinations(rates, count))

    def _local(self, variable: Variable, new: Term) -> Iterator[Term]:
        """The factors of the rates as functions of `new`, the value of the typical component."""
        x, own = variable.symbol, [r.index for r in variable.ranges]
        others = [
            y for y in self.model.variables if y is not variable and not (y.ranges or y.sequence)
        ]
        sums = [] if own or others else [(y, Transition("", (), ONE)) for y in self._sums()]
        for (atom, jump), level in product([*self.atoms, *sums], (0, 1)):
            atom = substitute(atom, {y.symbol: t.plus(y.lo, level) for y in others})
            if not own:
                yield _first(substitute(atom, {x: new}), jump, ())
                continue
            steps = (y for _, z in jump.updates for y in subterms(z) if isinstance(y, t.Step))
            for place in dict.fromkeys(y.indices for y in (*_items(atom, x), *steps)):

                def rule(part: Term, place: Term = place, level: int = level) -> Term | None:
                    if not (isinstance(part, t.At) and plain(part.array) == x):
                        return None
                    return new if part.indices == place else t.plus(variable.lo, level)

                local = replaced(atom, x, rule, free(new))
                marks = [t.integer(f"#{k}") for k in range(len(own))]
                for old, mark in zip(place.args, marks, strict=False):
                    local = _swapped(local, old, mark) if free(old) else local
                yield substitute(_first(local, jump, ()), dict(zip(marks, own, strict=True)))

    def of_count(self, variable: Variable) -> Iterator[Feature]:
        own, k = [r.index for r in variable.ranges], self.k
        item = t.At(variable.symbol, t.Vector(*own)) if own else variable.symbol
        if variable.lo.is_infinite or variable.names:
            return
        site = Site(variable.ranges, Range(k, t.plus(variable.lo, 1), item))
        bodies = [FREE, k, *self._members([*own, k]), *self._local(variable, k)]
        bodies += (*self._local(variable, t.plus(k, -1)), *self._members([t.plus(k, -1)]))
        yield from (Feature(site, x) for x in bodies if self.state.isdisjoint(free(x)))

    def of_values(self, variable: Variable) -> Iterator[Feature]:
        """A function of the count itself, or a factor for being away from an end."""
        own = [r.index for r in variable.ranges]
        item = t.At(variable.symbol, t.Vector(*own)) if own else variable.symbol
        site, inside = Site(variable.ranges), t.Gt(item, variable.lo)
        ends = [t.Eq(item, t.number(k)) for k in range(2, len(variable.names) + 1)] or [inside]
        ends += [t.Lt(item, variable.hi)] * (variable.hi is not t.INFINITY and not variable.names)
        bodies = [FREE, *self._members([*own, item]), *self._local(variable, item)]
        bodies += () if own else (t.plus(item, 1), *self._local(variable, t.plus(item, 1)))
        for body in dict.fromkeys(bodies):
            if variable.symbol in free(body):
                yield Feature(site, body)
            yield from (Feature(site, body, end) for end in ends)
        for atom, jump in self.atoms if own else ():
            for power in (
                x for x in subterms(atom) if isinstance(x, t.Exp) and len(jump.ranges) == len(own)
            ):
                field = substitute(
                    power.argument, dict(zip((r.index for r in jump.ranges), own, strict=True))
                )
                empty = replaced(
                    field, variable.symbol, lambda x: ZERO if isinstance(x, t.At) else None, ()
                )
                yield from (Feature(site, t.Exp(t.mul(item, x))) for x in (field, empty))

    def totals(self) -> list[Term]:
        """The sums of several counts that a rate mentions."""
        parts = (y for x, _ in self.atoms for y in subterms(x) if isinstance(y, t.Add | t.Sum))
        return [x for x in dict.fromkeys(parts) if self._is_total(x)]

    def _is_total(self, term: Term) -> bool:
        if isinstance(term, t.Add):
            return all(x in self.state for x in term.args)
        body = t.unbind(t.Sum, term)[0]
        return isinstance(body, t.At) and body.array in self.state and self.is_closed(term)

    def of_total(self, total: Term) -> Iterator[Feature]:
        site = Site((), Range(self.k, ONE, total))
        for new in (self.k, t.plus(self.k, -1)):
            for atom, _ in self.atoms:
                local = _rewritten(atom, total, {total: new}.get, new)
                yield from [Feature(site, local)] * self.state.isdisjoint(free(local))

    def of_state(self) -> Iterator[Term]:
        """Such as an arbitrary function of a whole vector."""
        return (x for x, _ in self.atoms if not self.state.isdisjoint(free(x)))

    def of_list(self, variable: Variable) -> Iterator[Feature]:
        own, x = [r.index for r in variable.ranges], variable.symbol
        queue, p = t.At(x, t.Vector(*own)) if own else x, self._letter("ipjl")
        item, length = t.At(queue, t.Vector(p)), t.Len(queue)
        j = fresh(t.integer("j"), {*self.taken, p})
        bodies = [FREE, p, *self._members([*own, item]), *self._members([*own, p])]
        bodies += (y for atom, jump in self.atoms for y in _at_place(atom, jump, variable, item))
        for jump in self.model.transitions if not own else ():
            if _shortens(jump):
                bodies.append(_rewritten(_total(jump), x, {length: p}.get, p))
        leaving = [_total(y) for y in self.model.transitions if _shortens(y) and not own]
        bodies += [_rewritten(t.add(*leaving), x, {length: p}.get, p)] * (len(leaving) > 1)
        for member in (y for y in self._members([*own, item]) if item in subterms(y)):
            other = substitute(member, {p: j})
            bodies += t.Sum(other, j, ONE, p), t.Sum(other, j, p, length)
        site = Site(variable.ranges, Range(p, ONE, length))
        yield from (Feature(site, y) for y in bodies)


def _total(jump: Transition) -> Term:
    return summed(jump, jump.rate)


def _first(term: Term, jump: Transition, kept: Iterable[Symbol]) -> Term:
    """With each index of `jump` that is left at its least value."""
    for index, lo, _ in reversed(jump.ranges):
        term = term if index in kept or lo.is_infinite else substitute(term, {index: lo})
    return term


def _rewritten(term: Term, old: Term, rule: Callable[[Term], Term | None], new: Term) -> Term:
    for symbol in sorted(free(old), key=str):
        term = replaced(term, symbol, rule, free(new))
    return term


def _shortens(jump: Transition) -> bool:
    changes = kinds(t.Vector(*(new for _, new in jump.updates)))
    return t.Remove in changes and t.Insert not in changes


def _at_place(atom: Term, jump: Transition, variable: Variable, item: t.At) -> Iterator[Term]:
    """With the typical place for the length, and its item for every item and for a new one."""
    [p], own = item.indices.args, [r.index for r in variable.ranges]
    parts = [x for _, new in jump.updates for x in subterms(new)]
    classes = {x.item for x in parts if isinstance(x, t.Insert) and x.item.is_Symbol}
    for length in (p, t.plus(p, -1)):

        def rule(part: Term, length: Term = length) -> Term | None:
            if isinstance(part, t.At) and (
                isinstance(part.array, t.At) or len(part.indices.args) > len(own)
            ):
                return item
            return length if isinstance(part, t.Len) else None

        values: Mapping[Symbol, Term] = {
            r.index: item
            if r.index in classes
            else own[0]
            if own and r.hi == variable.ranges[0].hi
            else p
            for r in jump.ranges
        }
        if t.Binder not in {y.__base__ for y in kinds(atom)}:
            yield replaced(substitute(atom, values), variable.symbol, rule, ())
        elif length is p:
            yield substitute(atom, values)
