"""Checking the links of a chain, and finding out what each of them rests on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from symq.derivation.steps import Chain, Link, Use
from symq.derivation.uses import uses
from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.advice import hasty
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, failures
from symq.kernel.hypotheses import equations
from symq.kernel.normal import Split, Stuck, cases, supposing, value
from symq.kernel.poly import Poly, total
from symq.kernel.relations import Combination
from symq.kernel.terms import Term
from symq.simplify.multiples import combination
from symq.simplify.names import outermost_names
from symq.simplify.size import size, skeleton
from symq.theory.theorem import Unsupported

_STEPS = 60_000  # for a question whose answer is only polish
_MOST_JUMPS = 60  # With more, it takes too long to find which hypotheses can be spared.
_MOST_SPLITS = 2
_SHORT = 24  # the size up to which a form may be added as a stepping stone


@contextmanager
def _patience() -> Iterator[None]:
    with clock.attempt(_STEPS):
        yield


@dataclass(frozen=True)
class Scope:
    """A place in an argument, where `facts` hold, and the assumed equations not `dropped`."""

    writer: Writer
    facts: tuple[Term, ...] = ()
    dropped: frozenset[str] = frozenset()

    def given(self, *facts: Term) -> Scope:
        return replace(self, facts=(*self.facts, *(x for x in facts if x is not t.TRUE)))

    @cached_property
    def context(self) -> Context:
        if (key := (self.facts, self.dropped)) not in self.writer.contexts:
            self.writer.contexts[key] = self._context()
        return self.writer.contexts[key]

    def _context(self) -> Context:
        if not self.facts:
            return self.writer.process_without(self.dropped).states
        outer = replace(self, facts=self.facts[:-1]).context
        found = cases(self.facts[-1], outer)
        return supposing(found[0], outer) if len(found) == 1 else assuming(self.facts[-1:], outer)

    @cached_property
    def bare(self) -> Scope:
        """With none of the assumed equations."""
        return replace(self, dropped=frozenset(self.writer.equations))

    def equal(self, left: Term, right: Term) -> bool:
        """Whether the kernel soon shows it. To fail can take long, and here costs only polish."""
        context = self.context
        with _patience(), hasty():
            return equal(left, right, context)
        clock.tick()
        return False

    def tidy(self, term: Term) -> Term:
        return self.writer.reader.tidy(term, self.context)

    def simplest(self, term: Term) -> Term:
        return self.writer.reader.simplest(term, self.context)

    def condition(self, condition: Term) -> Term:
        return self.writer.reader.condition(condition, self.context)

    def chain(self, start: Term, links: Sequence[Link]) -> Chain:
        """The chain, without links that repeat the form before them, if the kernel agrees."""
        kept = [Link(start)]
        for link in links:
            if skeleton(link.term) != skeleton(kept[-1].term):
                kept.append(link)
        for before, link in pairwise(kept):
            if next(failures(link.relation(before.term, link.term), (), self.context), None):
                raise Unsupported("a step of the worked solution could not be checked")
        return Chain(start, tuple(kept[1:]))

    def step(self, left: Term, right: Term) -> Link:
        """From `left` to `right`, with the names and the assumed equations that it takes."""
        changed = set(outermost_names(left)) ^ set(outermost_names(right))
        by, since = self.writer.definitions_of(changed)
        labels = self.used(left, right)
        return Link(right, (*by, *labels), since, uses=self._uses(left, right) if labels else ())

    def _uses(self, left: Term, right: Term) -> tuple[Use, ...]:
        with suppress(Split, Stuck), _patience():
            return tuple(uses(self.writer, self._combination(left, right) or {}, self.context))
        return ()

    def used(self, left: Term, right: Term) -> tuple[str, ...]:
        """The labels of assumed equations without which the kernel fails to show left = right."""
        if not self.writer.equations:
            return ()
        if labels := self.writer.labels_of(self._sources(left, right) or ()):
            return labels
        if self.bare.equal(left, right):
            return ()
        scope, is_small = self, len(self.writer.process.jumps) <= _MOST_JUMPS
        for label in self.writer.equations if len(self.writer.equations) > 1 and is_small else ():
            if (weaker := replace(scope, dropped=scope.dropped | {label})).equal(left, right):
                scope = weaker
        return tuple(label for label in self.writer.equations if label not in scope.dropped)

    def bridge(self, left: Term, right: Term) -> list[Link]:
        """Steps from `left` to `right` that each do one thing."""
        forms = [left, *self._stones(left, right), right]
        distinct = list({skeleton(form): form for form in forms}.values())
        if skeleton(distinct[-1]) != skeleton(right):
            distinct = [left, right]
        return [self.step(a, b) for a, b in pairwise(distinct)]

    def _stones(self, left: Term, right: Term) -> Iterator[Term]:
        reader, context = self.writer.reader, self.bare.context
        if self.bare.equal(left, right):
            middle = reader.expanded(left, context)
            if middle is not None and size(middle) < min(size(left), size(right)):
                yield middle
            return
        if (opened := reader.opened(left, context)) is not None and size(opened) < 2 * _SHORT:
            yield opened
        with suppress(Split, Stuck):
            for poly in self._by_hypotheses(left, right):
                form = reader.expanded(poly.term(), context)
                if form is not None and size(form) < max(_SHORT, 2 * size(left)):
                    yield form

    def _combination(self, left: Term, right: Term) -> Combination | None:
        """The multiples of assumed equations that add up to left - right, unless it splits."""
        context = self.context
        with suppress(Stuck), _patience():
            if not (difference := value(t.sub(left, right), context)).numerator():
                return {}
            if (key := (context, difference)) not in self.writer.combinations:
                self.writer.combinations[key] = combination(difference, equations(context), context)
            return self.writer.combinations[key]
        return None

    def _sources(self, left: Term, right: Term, splits: int = _MOST_SPLITS) -> set[Term] | None:
        """The equations whose multiples add up to left - right, in each of a few cases."""
        try:
            found = self._combination(left, right)
        except Split as split:
            sides = (split.literal, t.negate(split.literal)) if splits else ()
            parts = [self.given(x)._sources(left, right, splits - 1) for x in sides]
            return None if not parts or None in parts else set().union(*filter(None, parts))
        return None if found is None else {x.source for x in found if x.source is not None}

    def _by_hypotheses(self, left: Term, right: Term) -> Iterator[Poly]:
        """What `left` has become after each assumed equation but the last has been used."""
        parts: dict[Term | None, list[Poly]] = {}
        for relation, coefficient in (self._combination(left, right) or {}).items():
            row = value(relation.term, self.context).expanded().scaled(coefficient)
            parts.setdefault(relation.source, []).append(row)
        rows, current = [total(x) for x in parts.values()], value(left, self.context).expanded()
        while len(rows) > 1:
            row = min(
                rows, key=lambda x: (not x.terms.keys() & current.terms.keys(), len(current - x))
            )
            rows.remove(row)
            yield (current := current - row)
