"""The search behind a proof about lists. The core checks all that it proposes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.normal import Split, Stuck
from symq.kernel.poly import Poly, constant
from symq.kernel.syntax import free, is_integer, key, kinds, mapped, plain, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Range, Term
from symq.simplify.size import size
from symq.theory.chain.jumps import Jump
from symq.theory.chain.process import Process
from symq.theory.lists import flows
from symq.theory.lists.algebra import divisors, polynomial, replaced
from symq.theory.lists.deciding import in_cases, is_simple, shown
from symq.theory.lists.flows import Facts, Flow, Telescope, facts
from symq.theory.lists.pieces import Pieces, pieces_of
from symq.theory.lists.reading import Reader
from symq.theory.theorem import Unsupported, remembered

from .spelling import spelt

_SEARCHES = {t.ForAll, t.First, t.Sum, t.Prod}
_CHANGES = {t.Insert, t.Remove, t.Replace, t.Put}


@dataclass(frozen=True)
class Guide:
    process: Process

    @property
    def pieces(self) -> Pieces:
        return pieces_of(self.process)

    def is_longest(self, size: int) -> bool:
        lists = self.pieces.places.lists
        return not any(x.ranges for x in lists.values()) and all(
            shown(self.process, t.Le(t.Len(x), t.number(size))) for x in lists
        )

    def _each(self, subject: Term, given: Facts, work: Callable[[Reader], Term]) -> list[Term]:
        """The different results of `work`, the commonest first. None, if it is stuck."""
        short = (x.condition for x in self.process.model.constraints)
        given = (*(x for x in facts(*short) if t.At not in kinds(x)), *given)
        with suppress(Stuck, Unsupported):
            found = list(in_cases(self.process, subject, _simple(given), work))
            return sorted(dict.fromkeys(found), key=found.count, reverse=True)
        return []

    def read(self, term: Term, given: Facts) -> Term:
        """`term` about this state's own lists, if it reads the same in all cases."""
        found = self._each(t.TRUE, given, lambda reader: reader.read(term))
        new = spelt(found[0], self.pieces, {}) if len(found) == 1 else term
        return new if is_simple(new) else term

    def plain(self, term: Term, given: Facts) -> Term:
        """`term` with each single item or length of a changed list looked up."""
        if kinds(term).isdisjoint(_CHANGES) or (depth := self.pieces.places.depth)(term):
            return term
        if isinstance(term, t.Len) or (isinstance(term, t.At) and depth(term.array)):
            return self.read(term, given)
        if isinstance(term, t.Binder):
            return term
        if isinstance(term, t.Named) and not kinds(term).isdisjoint(_SEARCHES):
            return term
        new = mapped(term, partial(self.plain, given=given))
        return self.read(new, given) if isinstance(new, t.Add) and _is_place(new) else new

    # Jumps.

    def point(self, jump: Jump, given: Facts) -> tuple[Symbol, Term] | None:
        known = facts(*given, t.within(jump.ranges), jump.guard)
        for equation in (x for x in _simple(facts(jump.guard)) if isinstance(x, t.Eq)):
            if jump.ranges and is_integer(t.Vector(*equation.args)):
                others = tuple(x for x in known if x != equation)
                gap = t.sub(*(self.plain(x, others) for x in equation.args))
                for index, _, _ in reversed(jump.ranges):
                    if (value := self._solution(gap, index, jump)) is not None:
                        with suppress(Unsupported):
                            flows.at_point(self.process, jump, index, value, given)
                            return index, value
        return None

    def written_out(self, jump: Jump, given: Facts) -> Jump:
        """Where the places are numbers, a search is a condition on the items."""
        given = facts(*given, t.within(jump.ranges))
        ends = (x.args for x in facts(jump.guard) if isinstance(x, t.Eq) and x.left.is_Integer)
        found = {plain(search): place for place, search in ends if t.First in kinds(search)}

        def settled(term: Term) -> Term:
            return found[plain(term)] if plain(term) in found else mapped(term, settled)

        parts = []
        for part in facts(jump.guard):
            is_end = isinstance(part, t.Eq) and part.left.is_Integer
            part = t.Eq(part.left, mapped(plain(part.right), settled)) if is_end else settled(part)
            read = self._each(t.TRUE, given, partial(Reader.read, term=part))
            parts.append(spelt(read[0], self.pieces, {}) if len(read) == 1 else part)
        return replace(jump, guard=t.all_of(*parts))

    def _solution(self, gap: Term, index: Symbol, jump: Jump) -> Term | None:
        parts = polynomial(gap).by_power(index)
        slope, rest = parts.pop(1, None), parts.pop(0, Poly())
        if parts or slope not in (constant(1), constant(-1)) or slope is None:
            return None
        value = spelt(rest.scaled(-slope.offset).term(), self.pieces, {})
        # A class that is left open keeps the jumps of all classes in one sum.
        target = t.Vector(*(new for _, new in jump.updates))
        if value.is_Integer and not self.pieces.places.is_place(index, target):
            return None
        return None if index in free(value) or kinds(value) & _SEARCHES else value

    def plainer(self, jump: Jump, given: Facts) -> Jump:
        ranges = []
        for index, lo, hi in jump.ranges:
            ranges.append(Range(index, self.plain(lo, given), self.plain(hi, given)))
            given = facts(*given, t.within(ranges[-1:]))
        new = replace(jump, ranges=tuple(ranges))
        new = replace(new, guard=self._guard(new, given))
        return replace(new, rate=self.plain(jump.rate, facts(*given, new.guard)))

    def _guard(self, jump: Jump, given: Facts) -> Term:
        """Without what follows from the rest, and without a place where that does not matter."""
        constraints = [x for x in facts(flows.arrives(self.process, jump)) if not is_simple(x)]
        apart = (*given, *(x for x in facts(jump.guard) if not self.pieces.places.occur_in(x)))
        parts = list(
            facts(*(self.plain(x, apart) for x in facts(jump.guard) if x not in constraints))
        )
        for part in sorted(_simple(tuple(parts)), key=size)[::-1]:
            others = [x for x in parts if x != part]
            if shown(self.process, part, (*given, *_simple(tuple(others)))):
                parts = others
        known = (*given, *(x for x in parts if is_simple(x) or kinds(x).isdisjoint(_CHANGES)))
        kept = (self._placeless(x, jump, given) for x in constraints)
        needed = [self._as_guard(x, jump, known) for x in kept if not shown(self.process, x, known)]
        places = {x.index for x in jump.ranges if self._is_place(x.index, jump)}
        for part in [x for x in reversed(parts) if not is_simple(x) and places.isdisjoint(free(x))]:
            others = [x for x in parts if x != part]
            parts = others if shown(self.process, part, (*given, *others, *needed)) else parts
        return t.all_of(*parts, *needed)

    def _as_guard(self, condition: Term, jump: Jump, given: Facts) -> Term:
        """That one more item leaves a state may be just what the model asks of an arrival."""
        own = [x.index for x in jump.ranges if x.index in free(condition)]
        changed = {x for x, _ in jump.updates}
        for other in self.process.model.transitions if len(own) == 1 else ():
            is_arrival = all(x in changed and isinstance(y, t.Insert) for x, y in other.updates)
            for part in facts(other.guard) if is_arrival and len(other.ranges) == 1 else ():
                new = substitute(part, {other.ranges[0].index: own[0]})
                pairs = ((condition, new), (new, condition))
                if not is_simple(new) and all(
                    shown(self.process, a, (*given, b)) for a, b in pairs
                ):
                    return new
        return condition

    def _placeless(self, condition: Term, jump: Jump, given: Facts) -> Term:
        for index, _, hi in jump.ranges:
            if self._is_place(index, jump) and index in free(condition):
                new = substitute(condition, {index: hi})
                pairs = ((condition, new), (new, condition))
                is_search = t.First in kinds(condition)
                if not is_search and all(shown(self.process, a, (*given, b)) for a, b in pairs):
                    return new
        return condition

    def _is_place(self, index: Symbol, jump: Jump) -> bool:
        target = t.Vector(*(new for _, new in jump.updates))
        changes = (x for x in subterms(target) if isinstance(x, t.Insert | t.Remove | t.Replace))
        return self.pieces.places.is_place(index, target) and any(
            index in free(x.position) and not _is_member(index, x.position) for x in changes
        )

    # Flows.

    def telescope(self, flow: Flow) -> Telescope | None:
        if flow.weight is ONE and is_simple(t.Vector(flow.rate, flow.guard)):
            return None
        for place in (x.index for x in flow.ranges if self._is_place(x.index, flow.jumps[0])):
            with suppress(Unsupported):
                inner = flows.along(self.process, flow, place)
                for upper, lower in dict.fromkeys(self._differences(inner, place)):
                    with suppress(Unsupported):
                        flows.telescoped(
                            self.process, flow, found := Telescope(place, upper, lower)
                        )
                        return found
        return None

    def _differences(self, flow: Flow, index: Symbol) -> Iterator[tuple[Term, Term]]:
        """The rate as it is written, or what the guess divides by at two neighbouring places."""
        parts = t.operands(t.Mul, plain(flow.rate))
        for part in (x for x in parts if index in free(x)):
            signed = t.operands(t.Add, plain(part))
            scale = t.mul(*(x for x in parts if x is not part))
            lower = [t.neg(x) for x in signed if isinstance(x, t.Mul) and x.args[0] == -1]
            upper = [x for x in signed if t.neg(x) not in lower]
            if lower and upper:
                yield t.mul(scale, t.add(*upper)), t.mul(scale, t.add(*lower))
        fixed = t.mul(*(x for x in parts if index not in free(x)))
        there = dict(flow.updates) if flow.weight is not ONE else {}
        for divisor, own in self._divisors(flow):
            at = [substitute(divisor, {**there, own: t.plus(index, step)}) for step in (-1, 0, 1)]
            first = t.when(t.Gt(index, ONE), at[0])
            for scale in dict.fromkeys((ONE, fixed)):
                yield t.mul(scale, at[1]), t.mul(scale, at[0])
                yield t.neg(t.mul(scale, at[2])), t.neg(t.mul(scale, at[1]))
                yield t.mul(scale, at[1]), t.mul(scale, first)

    def _divisors(self, flow: Flow | None = None) -> Iterator[tuple[Term, Symbol]]:
        """What the guess divides by at a place, if that looks at other places, and that place."""
        changed = {x for x, _ in flow.updates} if flow else set(self.process.variables)
        for product in subterms(flows.weight_of(self.process)):
            if isinstance(product, t.Prod) and not free(product).isdisjoint(changed):
                body, index = plain(product.body), product.index
                found = [x.base for x in t.operands(t.Mul, body) if isinstance(x, t.Pow)] or [body]
                for divisor in (y for x in found for y in (*t.operands(t.Mul, x), x)):
                    if t.Prod not in kinds(divisor) and kinds(divisor) & _SEARCHES:
                        yield from ((x, index) for x in self._in_members(divisor, index, flow))

    def _in_members(self, divisor: Term, own: Symbol, flow: Flow | None) -> list[Term]:
        """In a family, the divisor of each list that changes."""
        outer = free(divisor) - self.process.names - {own}
        puts = (new for _, new in (flow.updates if flow else ()) if isinstance(new, t.Put))
        members = [x.args[0] for put in puts for x in put.places.args]
        return (
            [substitute(divisor, dict.fromkeys(outer, x)) for x in members] if outer else [divisor]
        )

    def quotient(self, term: Term, divisor: Term, given: Facts) -> Term | None:
        if isinstance(term, t.Sum) and divisor is ONE and term.index not in free(term.body):
            term, whole = t.mul(t.plus(t.sub(term.hi, term.lo), 1), term.body), term
            found = self._each(term, given, partial(self._ratio, term, ONE, given))
            return next((x for x in found if shown(self.process, t.Eq(whole, x), given)), whole)
        ratios = self._each(t.Eq(term, divisor), given, partial(self._ratio, term, divisor, given))
        for found in (y for x in ratios if not self._has_product(x) for y in _shorter(x)):
            if shown(self.process, t.Eq(term, t.mul(divisor, found)), given):
                return found
        return term if divisor is ONE else None

    def _has_product(self, term: Term) -> bool:
        return any(
            isinstance(x, t.Prod) and self.pieces.places.occur_in(x.body) for x in subterms(term)
        )

    def _ratio(self, term: Term, divisor: Term, given: Facts, reader: Reader) -> Term:
        top, bottom = reader.read(term), reader.read(divisor)
        names = self._names(term, given, reader)
        whole = {x for y in (top, bottom) for x in divisors(y)} | names.keys()
        whole = {x for x in whole if isinstance(x, t.Add | t.If | t.Sum)}
        ratio = polynomial(t.div(top, bottom), lambda _: True, whole).factored()
        if any(isinstance(x, t.Pow) for x in ratio.atoms):
            with suppress(Split):
                ratio = polynomial(reader.normal(ratio.term()), lambda _: True, whole)
        return spelt(ratio.term(), self.pieces, names)

    def _names(self, term: Term, given: Facts, reader: Reader) -> dict[Term, Term]:
        """Ways to write what may be left in a ratio, by how they read."""
        marked = [x.arguments.args[-1] for x in reader.marks if x.name in self.pieces.items]
        places = dict.fromkeys(
            reader.normal(t.plus(x, y)) for y in (0, -1) for x in sorted(marked, key=key)
        )
        members = [x.arguments.args[0] for x in reader.marks if x.name in self.pieces.lengths]
        found = [
            self.plain(x, given) for x in subterms(term) if _is_name(x) and free(x) <= free(term)
        ]
        for product in (
            x for x in subterms(flows.weight_of(self.process)) if isinstance(x, t.Prod)
        ):
            for part in (x for x in subterms(product.body) if _is_name(x) or x in _bases(product)):
                outer = free(part) - self.process.names - {product.index}
                for member in members if outer else [ZERO]:
                    chosen = dict.fromkeys(outer, spelt(member, self.pieces, {}))
                    found += [
                        substitute(part, {**chosen, product.index: spelt(x, self.pieces, {})})
                        for x in places
                    ] * (t.Prod not in kinds(part) and free(part) <= free(product.body))
        classes = [x for x in free(term) - self.process.names if x not in reader.places]
        tables = [
            x
            for x in subterms(self.process.weight)
            if _is_name(x) and isinstance(x.body, t.At) and x.head.args
        ]
        found += [
            replaced(x, {y: c}) for x in tables for y in x.head.indices.args[-1:] for c in classes
        ]
        names: dict[Term, Term] = {}
        for name in sorted(dict.fromkeys(found), key=lambda x: not kinds(x).isdisjoint(_CHANGES)):
            with suppress(Split, Stuck, Unsupported):
                if (read := reader.read(name)).args and not self.pieces.is_item(read):
                    names.setdefault(read, name)
        return names


@remembered
def guide_of(process: Process) -> Guide:
    return Guide(process)


def _shorter(ratio: Term) -> Iterator[Term]:
    """Factors with cases in them may well add up to 1, so the ratio is first tried without them."""

    def has_cases(term: Term) -> bool:
        return isinstance(term, t.If) or (
            not isinstance(term, t.Named) and any(map(has_cases, term.args))
        )

    factors = t.operands(t.Mul, ratio)
    if any(map(has_cases, factors)):
        yield t.mul(*(x for x in factors if not has_cases(x) and not isinstance(x, t.Pow)))
    yield ratio


def _simple(given: Facts) -> Facts:
    return tuple(x for x in given if kinds(x).isdisjoint(_SEARCHES))


def _is_place(term: Term) -> bool:
    return is_integer(term) and kinds(term).isdisjoint(_SEARCHES)


def _is_member(index: Symbol, position: Term) -> bool:
    """Whether `index` only says of which list `position` is the length."""
    return index not in polynomial(position).atoms and t.Len in kinds(position)


def _is_name(term: Term) -> bool:
    return isinstance(term, t.Named) and not isinstance(plain(term), t.Components | t.Compare)


def _bases(product: t.Prod) -> list[Term]:
    return [x.base for x in t.operands(t.Mul, plain(product.body)) if isinstance(x, t.Pow)]
