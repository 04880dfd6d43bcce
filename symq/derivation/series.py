"""Adding up a series in the steps that a person would take."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal, NamedTuple

from sympy import Symbol

from symq.derivation.scope import Scope
from symq.derivation.steps import Chain, Link
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.convergence import converges
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import Split, Stuck, cases
from symq.kernel.spans import opened
from symq.kernel.syntax import free, is_integer, kinds, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Term
from symq.simplify.arranging import one_fraction
from symq.simplify.names import outermost_names
from symq.simplify.size import size

Kind = Literal["geometric", "exponential", "binomial", "telescoping", "other", "open", "assumed"]

_MOST_ROUNDS, _MOST_LISTED = 4, 3


class Met(NamedTuple):
    """A series, and the `ratio` of the term at `index` + 1 to that at `index`."""

    kind: Kind
    index: Symbol
    ratio: Term | None


@dataclass(frozen=True)
class Addition:
    chain: Chain
    series: tuple[Met, ...]
    # The labels of the hypotheses that hold a series.
    finite: tuple[str, ...] = ()


def addition(writer: Writer, name: Term, term: Term, end: Term | None = None) -> Addition:
    """`name` = `term` = ... = `end`, or else as far as the sums can be added up."""
    adder, scope, context = _Adder(writer), Scope(writer), writer.process.parameters
    current = _inside_out(adder.listed(term, context), context, adder.arranged)
    links = [Link(current)]
    for _ in range(_MOST_ROUNDS):
        adder.since.clear()
        following = _inside_out(adder.added(current, context), context, adder.arranged)
        if following == current:
            break
        since = tuple(dict.fromkeys(adder.since))
        links.append(Link(following, since=since) if since else _step(scope, current, following))
        current = following
    if end is None and not any(map(_is_series, subterms(current))):
        simplest = writer.reader.simplest(current, context)
        end = simplest if size(simplest) < size(one_fraction(current)) else None
    if end is not None:
        links.append(_step(scope, current, end))
    chain = scope.chain(t.Named(name, term), links)
    left = set(subterms(chain.end))
    met = (y for x, y in adder.met.items() if y.kind not in ("open", "assumed") or x in left)
    return Addition(chain, tuple(met), adder.finite)


def _step(scope: Scope, left: Term, right: Term) -> Link:
    """A name that merely cancels is no reason, and one that stands for a sum is the only one."""
    writer, difference = scope.writer, t.sub(left, right)
    before, after = (Counter(outermost_names(x)) for x in (left, right))
    changed = before.keys() ^ after.keys()
    if sums := [x for x in (*changed, *(after - before)) if t.Sum in kinds(x)]:
        changed = set(sums)
    if changed and writer.reader.collected(difference, writer.process.parameters) is ZERO:
        changed = set()
    by, since = writer.definitions_of(changed)
    return Link(right, (*by, *scope.used(left, right)), since)


def _is_series(term: Term) -> bool:
    return isinstance(term, t.Sum) and bool(term.lo.is_infinite or term.hi.is_infinite)


def _within(binder: t.Binder, context: Context) -> Context:
    return assuming([t.between(binder.lo, binder.index, binder.hi)], context)


def _parts(term: Term, context: Context, work: Callable[[Term, Context], Term]) -> Term:
    """`term` with `work` done on its factors, its summands or its body."""
    if isinstance(term, t.Sum | t.Prod):
        return type(term)(work(term.body, _within(term, context)), *term.args[1:])
    if isinstance(term, t.Add | t.Mul):
        return (t.add if isinstance(term, t.Add) else t.mul)(*(work(x, context) for x in term.args))
    return term


def _inside_out(term: Term, context: Context, rule: Callable[[Term, Context], Term]) -> Term:
    return rule(_parts(term, context, lambda x, inner: _inside_out(x, inner, rule)), context)


class _Adder:
    def __init__(self, writer: Writer) -> None:
        self.reader, self.definitions = writer.reader, writer.model.definitions
        self.order = {x: place for place, x in enumerate(writer.process.variables)}
        lines = writer.hypotheses
        self.finite = tuple(x.label for x in lines if any(map(_is_series, subterms(x.term))))
        self.met: dict[Term, Met] = {}
        # The conditions of convergence that the last step used.
        self.since: list[Term] = []

    def listed(self, term: Term, context: Context) -> Term:
        """With each sum of a few terms written out."""
        if isinstance(term, t.Sum) and term.lo.is_Integer and term.hi.is_Integer:
            values = range(int(term.lo), int(term.hi) + 1)
            if len(values) <= _MOST_LISTED:
                summands = (substitute(term.body, {term.index: t.number(x)}) for x in values)
                term = t.add(*(self.reader.tidy(x, context) for x in summands))
        return _parts(term, context, self.listed)

    def arranged(self, term: Term, context: Context) -> Term:
        """With constants in front of a sum, and its range cut where the formula changes."""
        if isinstance(term, t.Mul):
            return t.mul(*sorted(term.args, key=self._place))
        if not isinstance(term, t.Sum):
            return term
        if term.body is ZERO:
            return ZERO
        parts = t.operands(t.Mul, term.body)
        outside = [x for x in parts if term.index not in free(x)]
        if outside and (inside := [x for x in parts if x not in outside]):
            return t.mul(*outside, self.arranged(t.Sum(t.mul(*inside), *term.args[1:]), context))
        with suppress(Split, Stuck):
            for pieces in self._cuts(term, context):
                if equal(whole := t.add(*pieces), term, context):
                    return _inside_out(whole, context, self.arranged)
        return term

    def _place(self, factor: Term) -> int:
        """Sums come last, in the order of their variables."""
        return self.order.get(factor.index, 0) if isinstance(factor, t.Binder) else -1

    def _cuts(self, term: t.Sum, context: Context) -> Iterator[list[Term]]:
        span, body = opened(term, context)
        k, lo, hi = term.args[1:]
        for test in filter(None, map(_test, subterms(body))):
            literals = (x for case in cases(test, span.inner) for x in case)
            for kind, edge in filter(None, map(span.reading, literals)):
                last, first = (self._integer(t.plus(edge, x), context) for x in (-1, 0))
                if kind == "point":
                    yield [self._piece(t.Sum(term.body, k, first, first), context)]
                    last, first = first, self._integer(t.plus(edge, 1), context)
                ranges = ((lo, last), (first, hi))
                pieces = [self._piece(t.Sum(term.body, k, *x), context) for x in ranges]
                if all(_tests(x) < _tests(term) for x in pieces):
                    yield pieces

    def _integer(self, term: Term, context: Context) -> Term:
        return next(self._forms(term, context), term)

    def _piece(self, term: t.Sum, context: Context) -> Term:
        if term.lo == term.hi:
            return self.reader.tidy(substitute(term.body, {term.index: term.lo}), context)
        body = self.reader.tidy(term.body, inner := _within(term, context))
        if t.Abs in kinds(body):
            body = min(self._forms(body, inner), key=size, default=body)
        return ZERO if body is ZERO else t.Sum(body, *term.args[1:])

    def added(self, term: Term, context: Context) -> Term:
        """With a closed form for each innermost sum or product that has one."""
        if (name := self._name(term, context)) is not None:
            return name
        if (inner := _parts(term, context, self.added)) != term:
            return inner
        if not isinstance(term, t.Sum | t.Prod):
            return term
        if term.index not in free(term.body) and isinstance(term, t.Prod) and term.lo is ONE:
            return ONE if term.body is ONE else t.Pow(term.body, term.hi)
        forms = [x for x in self._forms(term, context) if _is_closed(x, term)]
        if isinstance(term, t.Prod):
            forms = [x for x in forms if size(x) < size(term)]
        form = min(forms, key=size, default=None)
        if _is_series(term) or (form is not None and isinstance(term, t.Sum)):
            self._note(term, form, context)
        return term if form is None else form

    def _name(self, term: Term, context: Context) -> Term | None:
        """What the model calls a finite sum, or a multiple of one."""
        if _binders(term) != 1 or any(map(_is_series, subterms(term))):
            return None
        names = (t.Named(x.head, x.body) for x in self.definitions if isinstance(x.head, Symbol))
        alike = (x for x in names if t.Sum in kinds(x) and free(x) == free(term))
        return next((x for x in alike if equal(x, term, context)), None)

    def _forms(self, term: Term, context: Context) -> Iterator[Term]:
        forms = (work(term, context) for work in (self.reader.collected, self.reader.expanded))
        yield from (x for x in forms if x is not None)

    def _note(self, series: t.Sum, form: Term | None, context: Context) -> None:
        k, inner = series.index, _within(series, context)
        quotient = t.div(substitute(series.body, {k: t.plus(k, 1)}), series.body)
        ratio = min(self._forms(quotient, inner), key=size, default=None)
        if isinstance(series.body, t.Pow) and series.body.exponent == k:
            ratio = ratio if k in free(series.body.base) else series.body.base
        kind: Kind = "other"
        if form is None and self.finite and not _passes_ratio_test(series, context):
            kind = "assumed"
        elif form is None:
            kind, ratio = "open", None if ratio is None or _tests(ratio) else ratio
        elif ratio is not None and k not in free(ratio) and k in free(series.body):
            kind = "geometric"
            if _is_series(series) and free(ratio) and holds(t.Lt(ratio, ONE), inner):
                self.since.append(t.Lt(ratio, ONE))
        elif t.Exp in kinds(form) - kinds(series):
            kind = "exponential"
        elif t.Binomial in kinds(series.body):
            kind = "binomial"
        elif _is_series(series) and not any(_is_exponential(x, k) for x in subterms(series.body)):
            kind = "other" if _tests(series) else "telescoping"
        self.met[series] = Met(kind, k, ratio)


def _passes_ratio_test(series: t.Sum, context: Context) -> bool:
    with suppress(Split, Stuck):
        span, body = opened(series, context)
        return converges(body, span) is True
    return False


def _test(term: Term) -> Term | None:
    """The condition that decides which formula `term` has."""
    match term:
        case t.If(condition):
            return condition
        case t.Min(args=(a, b)) | t.Max(args=(a, b)) if is_integer(term):
            return t.Le(a, b)
        case t.Abs(x):
            return t.Ge(x, ZERO)
    return None


def _is_exponential(term: Term, k: Symbol) -> bool:
    return isinstance(term, t.Pow | t.Exp | t.Factorial | t.Binder) and k in free(term.args[-1])


def _tests(term: Term) -> int:
    return sum(_test(x) is not None for x in subterms(term))


def _is_closed(form: Term, term: t.Binder) -> bool:
    """Whether `form` has one case, and fewer sums than `term`, not counting those behind names."""
    return _binders(form) < _binders(term) and not isinstance(form, t.If)


def _binders(term: Term) -> int:
    if isinstance(term, t.Named):
        return 0
    return isinstance(term, t.Binder) + sum(map(_binders, term.args))
