"""Steps that carry a comparison of sums: a shared factor, collected indicators, a telescope."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from sympy import Symbol

from symq.derivation.scope import Scope
from symq.derivation.steps import Case, Chain, Link
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.normal import Split, Stuck, value
from symq.kernel.poly import monomial_term
from symq.kernel.sums import Summand
from symq.kernel.syntax import free, kinds, substitute, subterms
from symq.kernel.terms import ONE, ZERO, Range, Term
from symq.model.indices import with_own_indices
from symq.model.model import Transition
from symq.simplify.names import replaced, with_counts
from symq.simplify.tidy import arranged
from symq.theory.chain.jumps import Jump, after, substituted
from symq.theory.theorem import Unsupported


def shared_factor(scope: Scope, left: Term, right: Term) -> Term:
    """The factors that depend on the state and are in every term of both sides."""
    with suppress(Split, Stuck):
        terms = [m for x in (left, right) for m, _ in value(x, scope.bare.context).expanded()]
        shared = frozenset.intersection(*terms) if terms else frozenset()
        mentions = scope.writer.process.mentions_state
        kept = frozenset(x for x in shared if mentions(x[0]) and t.Sum not in kinds(x[0]))
        kept = frozenset(x for x in kept if scope.context.proves(t.Ne(x[0], ZERO)))
        factor = arranged(monomial_term(kept), scope.writer.reader.scope(scope.context))
        return with_counts(factor, scope.writer.model)
    return ONE


def termwise(scope: Scope, term: Term, divisor: Term) -> Term:
    """`term` over `divisor`, with each product cancelled and the sums left as they are."""
    match term:
        case t.Add():
            return t.add(*(termwise(scope, x, divisor) for x in term.args))
        case t.Sum(body, index, lo, hi):
            inner = scope.given(t.between(lo, index, hi))
            return t.Sum(termwise(inner, body, divisor), index, lo, hi)
        case t.If(condition, then, otherwise) if otherwise is ZERO:
            return t.when(condition, termwise(scope.given(condition), then, divisor))
    quotient = t.div(term, divisor)
    found = scope.writer.reader.expanded(quotient, scope.bare.context)
    return quotient if found is None else found


def collected(scope: Scope, total: Term) -> Iterator[Jump]:
    """The terms of `total`, as the kernel has them: with one indicator for each test."""
    reader, model = scope.writer.reader, scope.writer.model
    for monomial, coefficient in value(total, scope.bare.context).expanded():
        summand = Summand(monomial)
        for inner in summand.inner_sums():
            summand = summand.absorbing(inner)
        named = with_own_indices(t.over(t.Sum, summand.body, summand.ranges), model)
        body, ranges = t.unbind(t.Sum, named)
        guard, rate = (body.condition, body.then) if summand.guard else (t.TRUE, body)
        within = scope.given(t.within(ranges))
        if not scope.equal(named, ZERO):
            rate = arranged(t.mul(t.number(coefficient), rate), reader.scope(within.context))
            yield Transition("", (), rate, guard=within.condition(guard), ranges=ranges)


def telescoped(scope: Scope, left: Term, right: Term) -> Chain | None:
    """left - right = 0, where the terms of the sums differ by F(i + 1) - F(i)."""
    sums = [[x for x in t.operands(t.Add, side) if isinstance(x, t.Sum)] for side in (left, right)]
    if not all(sums) or len({x.args[2:] for side in sums for x in side}) > 1:
        return None
    _, i, lo, hi = sums[0][0].args
    ours, theirs = (t.add(*(substitute(x.body, {x.index: i}) for x in side)) for side in sums)
    inner = scope.given(t.within([Range(i, lo, hi)]))
    if (potential := _potential(inner, t.sub(ours, theirs), i)) is None:
        return None
    rest = [x for x in t.operands(t.Add, left) if x not in sums[0]]
    rest += [t.neg(x) for x in t.operands(t.Add, right) if x not in sums[1]]

    def at(place: Term, where: Scope) -> Term:
        return where.tidy(substitute(potential, {i: t.plus(place, -1)}))

    step = t.sub(potential, at(i, inner))
    links = [
        Link(t.add(t.Sum(step, i, lo, hi), *rest), inner.used(t.sub(ours, theirs), step)),
        Link(ends := t.add(at(t.plus(hi, 1), scope), t.neg(at(lo, scope)), *rest)),
        Link(ZERO, scope.used(ends, ZERO)),
    ]
    return scope.chain(t.sub(left, right), links)


def _potential(scope: Scope, difference: Term, i: Term) -> Term | None:
    """F(i + 1). Up to a constant it is the difference itself, once site i is emptied."""
    variables = scope.writer.process.variables
    sites = {x for x in subterms(difference) if isinstance(x, t.At) and i in free(x)}
    here = [x for x in sites if x.args[0] in variables and x.args[1] == t.Vector(i)]
    if len(here) != 1 or len(sites) < 2:
        return None
    emptied = replaced(difference, {here[0]: variables[here[0].args[0]].lo}, lambda _: False)
    with suppress(Split, Stuck):
        terms = t.operands(t.Add, scope.tidy(emptied))
        found = t.add(*(x for x in terms if not scope.equal(x, ZERO)))
        before = substitute(found, {i: t.plus(i, -1)})
        if found is not ZERO and scope.equal(difference, t.sub(found, before)):
            return found
    return None


def tail(writer: Writer, source: Jump) -> tuple[Case, ...]:
    """For a jump from any higher state j: pi(j) = T(j) - T(j + 1), and so what pi's tail is."""
    n = writer.state
    if len(source.ranges) != 1 or not (isinstance(n, Symbol) and writer.process.is_scalar(n)):
        return ()
    [(j, _, hi)] = source.ranges
    if after(n, source) != j or j in free(source.rate) or n in free(hi) or hi is t.INFINITY:
        return ()
    whole = Scope(writer)
    index = t.integer(writer.unused("jlim").name) if "'" in j.name else j
    total = t.Sum(writer.pi(substituted(source, {j: index})), index, n, hi)
    closed = writer.reader.expanded(total, whole.context)
    if closed is None or t.Sum in kinds(closed) or not whole.context.proves(t.Le(n, hi)):
        return ()
    named = (t.Named(x.head, x.body) for x in writer.model.definitions)
    members = (substitute(x, dict.fromkeys(_arguments(x.head), n)) for x in named)
    closed = next((x for x in members if n in free(x) and whole.equal(total, x)), closed)
    below, top = whole.given(t.Lt(n, hi)), whole.given(t.Eq(n, hi))
    step = t.sub(closed, below.tidy(substitute(closed, {n: t.plus(n, 1)})))
    with suppress(Unsupported):
        return (
            Case(below.chain(writer.pi(), [Link(step, ("guess",))]), t.Lt(n, hi)),
            Case(top.chain(writer.pi(), [Link(closed, ("guess",))]), t.Eq(n, hi)),
            Case(whole.chain(total, [Link(closed)])),
        )
    return ()


def _arguments(head: Term) -> tuple[Term, ...]:
    return tuple(head.arguments.args) if isinstance(head, t.Ref) else ()
