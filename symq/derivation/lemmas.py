"""The section on one of the user's lemmas, and the writer that lets later steps cite it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from symq.derivation.scope import Scope
from symq.derivation.steps import Chain, Display, Link, Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.normal import holds, is_defined
from symq.kernel.syntax import kinds, substitute
from symq.kernel.terms import Term
from symq.model.folding import Folder, fold
from symq.model.limits import constant
from symq.model.model import Condition, Lemma, Model
from symq.model.unroll import unroll
from symq.simplify.names import outermost_names
from symq.simplify.readable import Reader
from symq.tactics.lemmas import assisted
from symq.theory import lemmas
from symq.theory.chain.process import Process
from symq.theory.verdicts import Result

# Among the labels of a link's reasons, the hypothesis of an induction.
INDUCTION = "induction"


@dataclass(frozen=True)
class LemmaCase:
    """Where `condition` holds, given the `hypothesis` of the induction.

    Each of `steps` is a calculation, or a condition that is no relation between two numbers.
    """

    condition: Term
    steps: tuple[Chain | Term, ...]
    hypothesis: tuple[Term, ...] = ()

    @property
    def is_base(self) -> bool:
        return isinstance(self.condition, t.Eq)


@dataclass(frozen=True)
class LemmaProof(Section):
    lemma: Lemma
    statement: Display
    cases: tuple[LemmaCase, ...]
    is_about_states: bool


class LemmaWriter(Writer):
    """Knows the lemmas that are proved among `results`, and cites them as it does hypotheses."""

    def __init__(self, model: Model, results: Mapping[str, Result]) -> None:
        super().__init__(model)
        found = (results[x.name] for x in model.lemmas if x.name in results)
        self.proved = [x for x in found if x.is_proved]
        self.process = self._weaker[frozenset()] = assisted(self.process, self.proved)
        self.reader = Reader(self.process)

    @cached_property
    def cited(self) -> Mapping[str, Condition]:
        facts = ((x, lemmas.everywhere(self.process, x.evidence.lemma)) for x in self.proved)
        return {label(self.model, x.claim): Condition(t.all_of(*own)) for x, own in facts}

    @cached_property
    def equations(self) -> Mapping[str, Condition]:
        return {**Writer(self.model).equations, **self.cited}

    def process_without(self, labels: frozenset[str]) -> Process:
        """The lemmas that are kept stand in for the assumptions from which they came."""
        if labels not in self._weaker:
            dropped = [self.equations[x] for x in labels]
            lines = (*self.model.assumptions, *self.cited.values())
            kept = tuple(x for x in lines if x not in dropped)
            self._weaker[labels] = Process(unroll(replace(self.model, assumptions=kept)))
        return self._weaker[labels]


def label(model: Model, name: str) -> str:
    return f"lemma:{[x.name for x in model.lemmas].index(name) + 1}"


def section(outer: Writer, result: Result) -> Section:
    model, argument = outer.model, result.evidence
    writer = LemmaWriter(model, {x.claim: x for x in result.premises})
    lemma: Lemma = argument.lemma
    is_stateful = lemmas.is_about_states(writer.process, lemma)
    written = next(x for x in model.lemmas if x.name == lemma.name)
    claim = t.all_of(*lemmas.conclusions(written))
    statement = Display(claim, label(model, lemma.name), written.ranges)
    cases = (
        _by_induction(writer, lemma, argument.depth) if argument.depth else _direct(writer, lemma)
    )
    return LemmaProof(written, statement, tuple(cases), is_stateful)


def _direct(writer: Writer, lemma: Lemma) -> Iterator[LemmaCase]:
    scope = Scope(writer).given(lemmas.scope(lemma))
    yield LemmaCase(t.TRUE, tuple(_steps(scope, lemma.links)))


def _by_induction(writer: Writer, lemma: Lemma, depth: int) -> Iterator[LemmaCase]:
    for case in lemmas.induction(writer.process, lemma, depth):
        scope = Scope(writer).given(lemmas.scope(lemma), case)
        if scope.context.proves(t.FALSE):
            continue
        hypothesis = tuple(lemmas.earlier(writer.process, lemma, depth, scope.context))
        links = [_at(x, case) for x in lemma.links]
        shown = tuple(_at(x, case) for x in hypothesis if not isinstance(x, t.ForAll))
        yield LemmaCase(case, tuple(_steps(scope, links, hypothesis)), shown)


def _at(term: Term, case: Term) -> Term:
    """With the value of a base case put in, and with k - 1 + 1 written as k."""
    if isinstance(term, t.Compare):
        return type(term)(*(_at(side, case) for side in term.args))
    values = dict([case.args]) if isinstance(case, t.Eq) else {}
    return _Refolder().term(substitute(term, values), {})


class _Refolder(Folder):
    def term(self, term: Term, values: Mapping[Term, Term]) -> Term:
        new = super().term(term, values)
        if not isinstance(new, t.Named) and (value := constant(new)) is not None:
            return t.number(value)
        return fold(t.Add, new.args) if isinstance(new, t.Add) else new


def _steps(
    scope: Scope, links: Sequence[Term], hypothesis: Sequence[Term] = ()
) -> Iterator[Chain | Term]:
    """The links, joined into one calculation for as long as each begins where the last ended."""
    inner, start, chain = scope.given(*hypothesis), None, list[Link]()
    for link in (*links, t.TRUE):
        if chain and not (isinstance(link, t.Compare) and link.left == chain[-1].term):
            yield inner.chain(start, chain)
            chain = []
        if isinstance(link, t.Compare):
            start = start if chain else link.left
            chain += _reasons(scope, link, hypothesis)
        elif link is not t.TRUE:
            yield link


def _reasons(scope: Scope, link: t.Compare, hypothesis: Sequence[Term]) -> Iterator[Link]:
    left, right = link.args
    inner = scope.given(*hypothesis)
    if not isinstance(link, t.Eq):
        by_induction = hypothesis and not holds(link, scope.context)
        yield Link(right, (INDUCTION,) if by_induction else (), relation=type(link))
    elif not hypothesis or (scope.equal(left, right) and not _is_summed(link)):
        step, is_guess = scope.step(left, right), _guesses(left) != _guesses(right)
        yield replace(step, by=("guess", *step.by), since=()) if is_guess else step
    elif stone := next(
        (x for x in _stones(scope, right, hypothesis) if scope.equal(left, x)), None
    ):
        yield from (scope.step(left, stone), Link(right, (INDUCTION,)))
    else:
        step = inner.step(left, right)
        yield replace(step, by=(*step.by, INDUCTION))


def _is_summed(link: t.Eq) -> bool:
    """The kernel may know a closed form that a reader expects to see shown by the induction."""
    return isinstance(link.left, t.Sum | t.Prod) and type(link.left) not in kinds(link.right)


def _guesses(term: Term) -> set[Term]:
    return {
        x for x in outermost_names(term) if isinstance(x.head, t.Ref) and x.head.name.name == "pi"
    }


def _stones(scope: Scope, goal: Term, hypothesis: Sequence[Term]) -> Iterator[Term]:
    """What `goal` may have been before the hypothesis was used."""
    for left, right in (x.args for x in hypothesis if isinstance(x, t.Eq)):
        for join, change in ((t.add, t.sub(goal, right)), (t.mul, t.div(goal, right))):
            if not is_defined(change, scope.context):
                continue
            if isinstance(left, t.Binder):
                yield join(left, scope.bare.simplest(change))
            else:
                yield scope.bare.simplest(join(left, change))
