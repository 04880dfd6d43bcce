"""How a person would write the averages that a claim reports."""

from __future__ import annotations

from collections.abc import Iterator

from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.syntax import subterms
from symq.kernel.terms import ONE, Term
from symq.measures.style import Textbook
from symq.model.exact import is_rational
from symq.model.folding import closed
from symq.simplify import constants
from symq.simplify.cases import cased
from symq.simplify.readable import Reader
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import tidy
from symq.theory.averages.quantities import Averages, has_sum
from symq.theory.chain.process import Process
from symq.theory.laws.product import part_of
from symq.theory.names import unnamed
from symq.theory.sums.iterated import iterated

_LONGEST = 15


class Adviser:
    def style(self, process: Process) -> Textbook:
        return Textbook(process.model, Scope.of(process))

    def value(self, averages: Averages, term: Term, context: Context) -> Term:
        return shortest(averages, term, scope_of(averages, context))

    def derived(self, averages: Averages, term: Term, context: Context) -> Term:
        """Earlier quantities are written out, but for long sums and transforms."""
        earlier = {x: x.body for x in _outside_sums(term) if x in averages.known}
        filled, scope = term.xreplace(earlier), scope_of(averages, context)
        is_long = filled != term and size(filled) > _LONGEST and has_sum(filled)
        if is_long and has_sum(tidy(filled, scope)):
            return term
        found = shortest(averages, filled, scope)
        factors = (x for x in t.operands(t.Mul, term) if x in earlier and isinstance(x.head, t.Ref))
        return (
            term
            if any(size(found) > size(x.body) for x in factors if x.head.arguments.args)
            else found
        )

    def working(self, averages: Averages, term: Term, per: Term) -> Term | None:
        if is_counted(averages, term):
            return None
        group = frozenset(x for part in averages.parts(term) for x in part.process.variables)
        process, weight = part_of(averages.process, averages.law.weight, group)
        way = next(iterated(process, t.mul(term, weight), process.parameters), None)
        return way and t.mul(t.div(scale(averages, term), per), way.term)

    def rate(self, process: Process, term: Term, context: Context) -> Term:
        form = Reader(process).simplest(term, context)
        return t.number(value) if is_rational(value := closed(form)) else form

    def event(self, process: Process, condition: Term) -> Term:
        return Reader(process).condition(condition, process.states)


def _outside_sums(term: Term) -> Iterator[Term]:
    yield term
    if not isinstance(term, t.Binder | t.Named):
        yield from (x for part in term.args for x in _outside_sums(part))


def scope_of(averages: Averages, context: Context) -> Scope:
    return Scope.of(averages.process).within(context).hiding(*averages.law.totals)


def is_counted(averages: Averages, term: Term) -> bool:
    """Whether its mean is arithmetic over several variables, with no series worth showing."""
    parts = averages.parts(term)
    return sum(len(x.process.variables) for x in parts) > 1 and all(x.counter for x in parts)


def scale(averages: Averages, term: Term) -> Term:
    """What normalises the weight of the variables that `term` depends on."""
    totals, scope = [x.total for x in averages.parts(term)], scope_of(averages, averages.context)
    return t.mul(*(shortest(averages, t.div(ONE, x), scope) for x in totals))


def shortest(averages: Averages, term: Term, scope: Scope) -> Term:
    """A total with a short formula is written out where that cancels."""
    forms = [cased(term, scope)]
    short = frozenset(x.head for x in averages.law.totals if not _is_series(x.body))
    if (plain := unnamed(forms[0], lambda x: x.head not in short)) != forms[0] and short:
        form = cased(plain, scope)
        forms = [form] if size(form) <= size(forms[0]) + 2 else forms
    if any(isinstance(x, t.Named) and isinstance(x.head, t.Ref) for x in subterms(term)):
        forms.append(Reader(averages.process).simplest(term, scope.context))
    return constants.simplest(min(forms, key=size))


def _is_series(total: Term) -> bool:
    """Whether it is still a sum over the states, rather than one over classes or queues."""
    sums = (x for x in subterms(total) if isinstance(x, t.Sum))
    return size(total) > _LONGEST or any(x.lo is not ONE or x.hi.is_infinite for x in sums)
