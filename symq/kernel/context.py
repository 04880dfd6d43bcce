"""What is known at a point of a proof, and what follows from it.

`Context.proves` settles signs by the form of a term where it can, and otherwise gives Z3 the
facts that bear on the question. It takes the terms it is asked about to be defined.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from itertools import combinations
from typing import Any

from sympy import Rational, Symbol

from . import smt
from . import terms as t
from .instances import Slot, candidates, instances, meaning, slots
from .syntax import free, is_discrete, is_integer, key, kinds, substitute
from .terms import ONE, ZERO, Term

# The indices of a family, and the condition on them under which a member exists.
Domain = tuple[tuple[Symbol, ...], Term]


@dataclass(frozen=True, eq=False)
class Context:
    """`facts` and those of `parent` hold. Each atom in `pins` is known to equal its value."""

    domains: Mapping[Symbol, Domain] = field(default_factory=dict)
    parent: Context | None = None
    facts: tuple[Term, ...] = ()
    pins: Mapping[Term, Term] = field(default_factory=dict)
    indices: tuple[Symbol, ...] = ()
    # How many sums were entered only to find a sign. The limit on it stops a regress.
    probes: int = 0
    # The sizes L for which a mod L is left as an atom.
    rings: frozenset[Term] = frozenset()
    memo: dict[Any, Any] = field(default_factory=dict, init=False)

    def given(self, *facts: Term, **changes: Any) -> Context:
        parts = tuple(part for fact in facts for part in t.operands(t.And, fact))
        return replace(self, parent=self, facts=parts, **changes)

    def enter(self, lo: Term, hi: Term, probe: bool = False) -> Context:
        """With one more index, `indices[-1]`, that lies in lo..hi. No model can name it."""
        if (name := ("enter", lo, hi, probe)) not in self.memo:
            index = t.integer(f"#{len(self.indices)}")
            self.memo[name] = self.given(
                t.between(lo, index, hi), indices=(*self.indices, index), probes=self.probes + probe
            )
        inner: Context = self.memo[name]
        return inner

    def chain(self) -> Iterator[Context]:
        context: Context | None = self
        while context:
            yield context
            context = context.parent

    def home(self, term: Term) -> Context:
        """The outermost context that says as much about the symbols of `term` as this one."""
        context, symbols = self, free(term)
        while context.parent and context._subjects.isdisjoint(symbols):
            context = context.parent
        return context

    @cached_property
    def _subjects(self) -> frozenset[Symbol]:
        inherited = self.parent.pins if self.parent else {}
        pinned = () if self.pins is inherited else self.pins.items() ^ inherited.items()
        touched = (*self.facts, *(self.pins if pinned else ()), *(x for x, _ in pinned))
        return frozenset().union(*map(free, touched))

    def proves(self, goal: Term) -> bool:
        if (name := ("proves", goal)) not in self.memo:
            self.memo[name] = False  # No goal may lean on itself.
            try:
                found = self.knows(goal) or self._by_form(goal) or self._by_z3(goal)
            finally:
                del self.memo[name]
            self.memo[name] = found
        return bool(self.memo[name])

    def plainly(self, goal: Term) -> bool:
        """Like `proves`, but quick: it uses no facts about reals that `goal` does not mention."""
        if self._has_stated_sign(goal):
            return True
        if (name := ("plainly", goal)) not in self.memo:
            facts = self._relevant(goal, partial(_bounds, goal))
            self.memo[name] = smt.unsatisfiable(facts | {t.negate(goal)})
        return bool(self.memo[name])

    def _has_stated_sign(self, goal: Term) -> bool:
        """Whether `goal` gives a product or a quotient the sign that its factors were given."""
        if not isinstance(goal, (t.Gt, t.Ge)) or goal.right is not ZERO:
            return False
        match term := goal.left:
            case t.Mul():
                return all(self._has_stated_sign(type(goal)(x, ZERO)) for x in term.args)
            case t.Pow(base, t.MINUS_ONE):
                return self._has_stated_sign(t.Gt(base, ZERO))
        return self.states(goal) or self.states(t.Gt(term, ZERO))

    def note(self, *theorems: Term) -> None:
        """Remember what a rule has shown to follow from the facts."""
        self.memo.update({("proves", theorem): True for theorem in theorems})

    def excludes(self, facts: Sequence[Term]) -> bool:
        """Whether `facts`, which are known here, contradict the rest."""
        return self._by_z3(t.Not(t.And(*facts)))

    def sample(self, wanted: Sequence[Term]) -> list[int] | None:
        """Values that the `wanted` integers might take here."""
        return smt.sample(self._relevant(t.Vector(*wanted), is_discrete), wanted)

    @cached_property
    def _about(self) -> Mapping[Symbol | None, list[Term]]:
        found: dict[Symbol | None, list[Term]] = {}
        for fact in self.facts:
            # An index or a size is mentioned by everything, so it links only integer facts.
            for symbol in _reals(fact) or free(fact) or (None,):
                found.setdefault(symbol, []).append(fact)
        return found

    @cached_property
    def _stated(self) -> frozenset[Term]:
        return frozenset(self.facts)

    def states(self, fact: Term) -> bool:
        """Whether `fact` was given in these very words, so that it is also defined."""
        return fact in self._stated or (self.parent is not None and self.parent.states(fact))

    def knows(self, goal: Term) -> bool:
        name = ("proves", goal)
        return any(goal in c._stated or c.memo.get(name) for c in self.chain())

    def _by_form(self, goal: Term) -> bool:
        if isinstance(goal, t.ForAll) and goal.index.is_integer:
            inner = self.enter(goal.lo, goal.hi)
            return inner.proves(substitute(goal.body, {goal.index: inner.indices[-1]}))
        if not isinstance(goal, (t.Gt, t.Ge, t.Ne)) or goal.right is not ZERO:
            return False
        kind, term = type(goal), goal.left

        def has(part: Term, relation: type[t.Compare] = kind) -> bool:
            return self.proves(relation(part, ZERO))

        match term:
            case Rational() if term.p > 0 or (kind is t.Ne and term.p):
                return True
            case t.Named(_, body):
                return has(body)
            case t.Exp() | t.Factorial():
                return True
            case t.Binomial(top, count) if self.proves(t.between(ZERO, count, top)):
                return True
            case t.Mul():
                return all(map(has, term.args))
            case t.Pow(base, _):
                return has(base)
            case t.If(condition, a, b):
                sides = ((condition, a), (t.negate(condition), b))
                return all(self.given(side).proves(kind(x, ZERO)) for side, x in sides)
            case t.Prod(_, _, _, hi) if hi is not t.INFINITY:
                return self._throughout(term, kind)
        if kind is not t.Gt and self.knows(t.Gt(term, ZERO)):
            return True
        if kind is t.Ne:
            return isinstance(term, (t.Add, t.Sum)) and self._by_form(t.Gt(term, ZERO))
        match term:
            case t.Add() if not any(_is_negated(part) for part in term.args):
                return all(has(part, t.Ge) for part in term.args) and any(map(has, term.args))
            case t.Sum(body, index, lo, hi) if self._throughout(term, t.Ge):
                ends = filter(is_integer, (lo, hi))
                # Each side of an `if` gets a new context, which could ask about this sum again.
                # And equations between families are costly, and seldom give a member its sign.
                is_probe = not kinds(body).isdisjoint((t.If, t.Ref))
                inner = self.given(probes=self.probes + 1) if is_probe else self
                firsts = (
                    self.proves(t.between(lo, end, hi))
                    and inner.proves(t.Gt(substitute(body, {index: end}), ZERO))
                    for end in ends
                )
                return kind is t.Ge or self._is_reweighted(term) or any(firsts)
        return False

    def _is_reweighted(self, term: t.Sum) -> bool:
        """Whether `term` is a positive sum with each of its terms times something positive."""
        factors, limits = t.operands(t.Mul, term.body), term.args[1:]
        for kept in (x for x in factors if isinstance(x, t.Ref) and len(factors) > 1):
            weight = t.Sum(t.mul(*(x for x in factors if x is not kept)), *limits)
            if factors.count(kept) == 1 and self._has_total(kept.name):
                goal = t.Gt(t.Sum(kept, *limits), ZERO)
                if self._throughout(weight, t.Gt):
                    facts = self.given(probes=2)._relevant(goal, partial(_has_no_reals_but, goal))
                    if smt.unsatisfiable(facts | {t.negate(goal)}):
                        return True
        return False

    def _has_total(self, family: Symbol) -> bool:
        """Whether a fact speaks of the sum of the members of `family`."""
        facts = (x for context in self.chain() for x in context._about.get(family, ()))
        sums = (x for fact in facts for x in _opaque(t.unbind(t.ForAll, fact)[0]))
        return any(isinstance(x, t.Sum) and x.body.args[:1] == (family,) for x in sums)

    def _throughout(self, term: t.Binder, relation: type[t.Compare]) -> bool:
        name = ("throughout", term, relation)
        if not any(name in context.memo for context in self.chain()):
            inner = self.enter(term.lo, term.hi, probe=True)
            typical = substitute(term.body, {term.index: inner.indices[-1]})
            if not inner.proves(relation(typical, ZERO)):
                return False
            self.memo[name] = True
        return True

    def _by_z3(self, goal: Term) -> bool:
        """Integer questions get integer facts. Real equations are costly, so they come last."""
        tiers: list[Callable[[Term], bool]] = [is_discrete]
        if not is_discrete(goal):
            tiers = [partial(_bounds, goal), _is_no_real_equation]
            tiers += [] if self.probes or self._is_member(goal) else [lambda fact: True]
        questions = (self._relevant(goal, keep) | {t.negate(goal)} for keep in tiers)
        return any(map(smt.unsatisfiable, questions))

    def _is_member(self, goal: Term) -> bool:
        """Whether `goal` asks for the sign of the general term of a family, as in a sum."""
        return isinstance(goal, t.Compare) and isinstance(goal.left, t.Ref) and bool(self.indices)

    def _relevant(self, goal: Term, keep: Callable[[Term], bool]) -> frozenset[Term]:
        """The facts that are linked to `goal` by shared symbols, nearest first."""
        found: set[Term] = set()
        general: set[Term] = set()
        seen: set[Symbol | None] = set()
        used: set[Slot] = set()
        frontier: dict[Term, Context] = {goal: self}
        for distance in range(8):
            news = {x: c for term, c in frontier.items() for x in c._lemmas(term)}
            symbols = {None}.union(*map(free, frontier)) - seen
            for context in self.chain():
                news |= {
                    x: context for s in symbols & context._about.keys() for x in context._about[s]
                }
            seen |= symbols
            news = {x: c for x, c in news.items() if keep(x)}
            used = used.union(*map(slots, frontier))
            general |= {x for x in news if isinstance(x, t.ForAll)}
            if distance < 3 and used:
                slotted = frozenset(used)
                news |= {x: self for fact in general for x in instances(fact, slotted)}
            frontier = {x: c for x, c in news.items() if x not in found and x not in general}
            if not frontier or (not is_discrete(goal) and len(found) + len(frontier) > 150):
                break
            found.update(frontier)
        return frozenset((*found, *(self._shares(goal, used) if is_discrete(goal) else ())))

    def _shares(self, goal: Term, used: Collection[Slot]) -> Iterator[Term]:
        """Distinct terms of a sum in `goal` add up to no more than it, if none is negative."""
        for total in (x for x in _opaque(goal) if isinstance(x, t.Sum) and not self.probes):
            body, index, lo, hi = total.args
            points = sorted(candidates(index, body, used), key=key)[:5]
            if len(points) > 1 and self._throughout(total, t.Ge):
                counted = (
                    t.when(
                        t.all_of(t.between(lo, x, hi), *(t.Ne(x, y) for y in points[:place])),
                        substitute(body, {index: x}),
                    )
                    for place, x in enumerate(points)
                )
                yield t.Le(t.add(*counted), total)

    def _lemmas(self, term: Term) -> list[Term]:
        """What is true of the parts of `term` that Z3 has no theory for."""
        opaque = _opaque(term)
        if not opaque:
            return []
        if (name := ("lemmas", opaque)) not in self.memo:
            self.memo[name] = []
            pairs = combinations([x for x in opaque if isinstance(x, t.Pow)][:6], 2)
            self.memo[name] = [
                *(lemma for part in opaque for lemma in self._properties(part)),
                *(lemma for a, b in pairs for lemma in _monotone(a, b)),
            ]
        lemmas: list[Term] = self.memo[name]
        return lemmas

    def _properties(self, term: Term) -> Iterable[Term]:
        match term:
            case t.Len():
                yield t.Ge(term, ZERO)
            case t.Factorial():
                yield t.Ge(term, ONE)
            case t.Mod(a, b):
                yield t.implies(t.Gt(b, ZERO), t.And(t.Ge(term, ZERO), t.Lt(term, b)))
                for rest in (t.sub(a, t.mul(t.number(x), b)) for x in range(-2, 3)):
                    yield t.implies(t.And(t.Ge(rest, ZERO), t.Lt(rest, b)), t.Eq(term, rest))
                if not self.rings:
                    yield t.Eq(term, t.sub(a, t.mul(b, t.Floor(t.div(a, b)))))
            case t.Exp(x):
                yield from (t.Gt(term, ZERO), t.Ge(term, t.add(ONE, x)))
                yield t.implies(t.Lt(x, ZERO), t.Lt(term, ONE))
            case t.Log(x):
                yield t.implies(t.Gt(x, ONE), t.Gt(term, ZERO))
                yield t.implies(t.between(ZERO, x, ONE), t.Le(term, t.sub(x, ONE)))
            case t.Pow(base, exponent):
                yield from (t.implies(r(base, ZERO), r(term, ZERO)) for r in (t.Gt, t.Ge))
                yield t.implies(t.Ne(base, ZERO), t.Ne(term, ZERO))
                yield from _monotone(term, t.Pow(ONE, exponent))
                if exponent.is_Rational and exponent.p == 1:
                    yield t.implies(t.Ge(base, ZERO), t.Eq(t.Pow(term, t.number(exponent.q)), base))
            case t.ForAll():
                yield from meaning(term)
            case t.Sum(body, index, lo, hi) | t.Prod(body, index, lo, hi) if self.probes < 2:
                is_count = isinstance(term, t.Sum) and is_discrete(body) and t.At in kinds(body)
                relations = (t.Ge,) if is_count else (t.Gt, t.Ge)
                signs = [r(term, ZERO) for r in relations if self._by_form(r(term, ZERO))]
                yield from signs
                is_sum = bool(signs) and isinstance(term, t.Sum) and index not in free(term)
                if is_sum and self._throughout(term, t.Ge):
                    yield t.ForAll(t.Le(body, term), index, lo, hi)


def _is_negated(term: Term) -> bool:
    first = term.args[0] if isinstance(term, t.Mul) else term
    return bool(first.is_Rational and first.p < 0)


@lru_cache(maxsize=1 << 18)
def _reals(term: Term) -> frozenset[Symbol]:
    return frozenset(symbol for symbol in free(term) if not symbol.is_integer)


def _bounds(goal: Term, fact: Term) -> bool:
    """Whether `fact` speaks of no reals but those of `goal`."""
    return _has_no_reals_but(goal, fact) and _is_no_real_equation(fact)


def _has_no_reals_but(goal: Term, fact: Term) -> bool:
    return _reals(fact) <= _reals(goal)


@lru_cache(maxsize=1 << 18)
def _is_no_real_equation(fact: Term) -> bool:
    return is_discrete(fact) or not isinstance(t.unbind(t.ForAll, fact)[0], t.Eq)


def _monotone(a: t.Pow, b: t.Pow) -> Iterator[Term]:
    """Positive numbers keep their order under a positive power."""
    if a.exponent == b.exponent:
        x, y = (ONE if power.base is ONE else power for power in (a, b))
        positive = t.all_of(t.Gt(a.base, ZERO), t.Gt(b.base, ZERO))
        yield t.implies(t.any_of(t.Eq(a.exponent, ZERO), t.Eq(a.base, b.base)), t.Eq(x, y))
        for order in (t.Lt, t.Gt):
            premise = t.all_of(positive, t.Gt(a.exponent, ZERO), order(a.base, b.base))
            yield t.implies(premise, order(x, y))


@lru_cache(maxsize=1 << 18)
def _opaque(term: Term) -> tuple[Term, ...]:
    match term:
        case t.Named(_, body):
            return _opaque(body)
        case t.Binder() | t.Len():
            return (term,)
    inner = {part for argument in term.args for part in _opaque(argument)}
    if isinstance(term, (t.Factorial, t.Exp, t.Log)) or smt.is_opaque(term):
        inner.add(term)
    return tuple(sorted(inner, key=key))
