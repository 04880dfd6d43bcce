"""The user's own lemmas: proving one, refuting one, and arguing from those that are proved."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, holds
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import Range, Term
from symq.model import evaluate
from symq.model.folding import Folder, closed
from symq.model.model import Lemma
from symq.model.point import Point
from symq.model.space import membership
from symq.theory.chain.obligations import Obligation, Unproved, defined, discharge
from symq.theory.chain.process import Process
from symq.theory.counterexamples.refutation import confirmed, has_state
from symq.theory.statements import Counterexample, Fails, Holds
from symq.theory.theorem import Theorem, Unsupported, inference, premise

# An induction may look back this far, and a fact is written out for up to so many indices.
_DEPTHS, _MOST_INSTANCES = (1, 2), 24


@dataclass(frozen=True)
class Argument:
    """`lemma` was shown from so many values before each one: 0, if not by induction."""

    lemma: Lemma
    depth: int = 0


@dataclass(frozen=True)
class FalseLink(Counterexample):
    """The first `link` that fails there, counted from 1."""

    link: int = 1


def named(process: Process, name: str) -> Lemma:
    return next(x for x in process.model.lemmas if x.name == name)


def scope(lemma: Lemma) -> Term:
    return t.all_of(t.within(lemma.ranges), lemma.condition)


def is_about_states(process: Process, lemma: Lemma) -> bool:
    return process.mentions_state(t.Vector(scope(lemma), *lemma.links))


def conclusions(lemma: Lemma) -> tuple[Term, ...]:
    """Of a = b = c, that is a = c."""
    links = lemma.links
    if all(isinstance(x, t.Eq) for x in links) and all(
        a.right == b.left for a, b in pairwise(links)
    ):
        return (t.Eq(links[0].left, links[-1].right),)
    return links


@inference(uses="mathematical induction")
def by_links(process: Process, name: str) -> Holds:
    lemma = named(process, name)
    context = process.states if is_about_states(process, lemma) else process.parameters
    discharge([defined("its condition", t.when(scope(lemma), t.ONE))], context)
    context = assuming([scope(lemma)], context)
    if lemma.induction is None:
        _show(lemma, context)
        return Holds(name, Argument(lemma))
    failures = []
    for depth in _DEPTHS:
        try:
            for case in induction(process, lemma, depth):
                inner = assuming([case], context)
                _show(lemma, assuming(earlier(process, lemma, depth, inner), inner), case)
            return Holds(name, Argument(lemma, depth))
        except Unproved as failure:
            failures.append(failure)
    raise failures[0]


def _show(lemma: Lemma, context: Context, case: Term = t.TRUE) -> None:
    if not context.proves(t.FALSE):
        given = tuple(x for x in (case, lemma.condition) if x is not t.TRUE)
        links = enumerate(lemma.links, 1)
        discharge((Obligation(f"link {k} holds", x, given) for k, x in links), context)


def induction(process: Process, lemma: Lemma, depth: int) -> list[Term]:
    """The base cases and the step. Together they cover the values, which have a least one."""
    k: Term = lemma.induction
    own = [x.lo for x in lemma.ranges if x.index == k] or [process.variables[k].lo]
    if not k.is_integer or own[0] is t.MINUS_INFINITY:
        raise Unsupported(f"{k} has no least value")
    return [*(t.Eq(k, t.plus(own[0], j)) for j in range(depth)), t.Ge(k, t.plus(own[0], depth))]


def earlier(process: Process, lemma: Lemma, depth: int, context: Context) -> Iterator[Term]:
    """The lemma at the values before this one, for all values of the indices that come after."""
    k, indices = lemma.induction, [x.index for x in lemma.ranges]
    later = lemma.ranges[indices.index(k) + 1 :] if k in indices else lemma.ranges
    applies = t.all_of(*(() if k in indices else membership(process.model)), scope(lemma))
    for back in ({k: t.plus(k, -j)} for j in range(1, depth + 1)):
        there = substitute(applies, back)
        if not later and holds(t.negate(there), context):
            continue
        is_sure = holds(there, context)
        for link in conclusions(lemma):
            yield substitute(link if is_sure else t.implies(applies, link), back)
            if later:
                yield substitute(t.over(t.ForAll, t.implies(applies, link), later), back)


@inference()
def by_false_link(process: Process, name: str, point: Point) -> Fails:
    lemma = named(process, name)

    def test(_: Process, at: Point) -> Counterexample | None:
        is_stateful = is_about_states(process, lemma)
        is_whole = all(
            type(at.values.get(x.index)) is int for x in lemma.ranges if x.index.is_integer
        )
        if not (is_whole and has_state(at) and evaluate.holds(scope(lemma), at.values)):
            return None
        for number, link in enumerate(lemma.links, 1):
            if not evaluate.holds(link, at.values):
                lhs, rhs = map(at.value, link.args) if isinstance(link, t.Compare) else (None, None)
                indices = {x.index.name: at.indices.get(x.index.name) for x in lemma.ranges}
                values = {**at.parameters, **{k: x for k, x in indices.items() if x is not None}}
                what = f"link {number} fails" if lemma.links[1:] else "the statement fails"
                return FalseLink(
                    what, values, at.state if is_stateful else None, lhs, rhs, link=number
                )
        return None

    return confirmed(process, name, point, test)


@dataclass(frozen=True, eq=False)
class Assisted(Process):
    """The same process, in whose contexts the `lemmas` are known."""

    lemmas: tuple[Theorem[Holds], ...] = ()

    @cached_property
    def known(self) -> tuple[Lemma, ...]:
        found = (premise(self, x, Holds).evidence for x in self.lemmas)
        return tuple(x.lemma for x in found if isinstance(x, Argument))

    @cached_property
    def parameters(self) -> Context:
        facts = (fact for lemma in self.known for fact in everywhere(self, lemma))
        return assuming(facts, Process(self.model).parameters)

    @cached_property
    def states(self) -> Context:
        own = (x for x in self.known if is_about_states(self, x))
        facts = (fact for x in own for fact in _facts(x, x.condition, x.ranges))
        return assuming(facts, assuming(membership(self.model), self.parameters))


def everywhere(process: Process, lemma: Lemma) -> Iterator[Term]:
    """The lemma as facts about the parameters alone. There are none for vectors and sequences."""
    constraints = t.all_of(*(x.condition for x in process.model.constraints))
    if not is_about_states(process, lemma):
        yield from _facts(lemma, lemma.condition, lemma.ranges)
        return
    used = free(t.Vector(scope(lemma), constraints, *lemma.links))
    variables = [x for x in process.model.variables if x.symbol in used]
    if all(process.is_scalar(x.symbol) for x in variables):
        ranges = (*(Range(x.symbol, x.lo, x.hi) for x in variables), *lemma.ranges)
        yield from _facts(lemma, t.all_of(constraints, lemma.condition), ranges)


def _facts(lemma: Lemma, condition: Term, ranges: Sequence[Range]) -> Iterator[Term]:
    for link in conclusions(lemma):
        yield from _instances(t.over(t.ForAll, t.implies(condition, link), ranges))


def _instances(fact: Term) -> Iterator[Term]:
    """A short range is written out, as the model's own families have been."""
    lo, hi = map(closed, fact.args[2:]) if isinstance(fact, t.ForAll) else (None, None)
    if type(lo) is int and type(hi) is int and hi - lo < _MOST_INSTANCES:
        for k in range(lo, hi + 1):
            yield from _instances(Folder().term(fact.body, {fact.index: t.number(k)}))
    else:
        yield fact


@inference()
def with_lemmas(process: Assisted, theorem: Theorem[Holds]) -> Holds:
    """`theorem`, with the lemmas that its argument could use among its premises."""
    for lemma in process.lemmas:
        premise(process, lemma, Holds)
    return premise(process, theorem, Holds)
