"""The section on explosion: the mean time to climb each level, and their sum."""

from __future__ import annotations

from dataclasses import dataclass

from sympy import Symbol

from symq.derivation.claims.notation import as_measures, throughout
from symq.derivation.scope import Scope
from symq.derivation.series import Addition, addition
from symq.derivation.steps import Case, Chain, Link, Section
from symq.derivation.writer import Writer, applied
from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.theory.claims.explosive import Passage
from symq.theory.notation import expected, unused
from symq.theory.statements import Formula
from symq.theory.verdicts import Result


@dataclass(frozen=True)
class Explosion(Section):
    """`cases` check the recursion for `mean`, and `total` adds up to the mean of `time`."""

    passage: Passage
    mean: Formula
    time: Term
    cases: tuple[Case, ...]
    total: Addition
    # The names of the birth rate and the death rate.
    rates: tuple[Symbol, Symbol]


def section(writer: Writer, result: Result) -> Explosion:
    passage: Passage = result.evidence
    mean, n = result.formulas[0], passage.n
    time, bound = unused(writer.process, ["T", "tau"]), unused(writer.process, "BCM")
    b_name, d_name = (unused(writer.process, x) for x in (["b", "beta"], ["d", "delta"]))
    if passage.level is not None:
        writer = Writer(passage.chain.model)

    def case(condition: Term, death: Term) -> Case:
        scope, name = Scope(writer).given(condition), mean.left.name
        earlier = substitute(passage.mean, {n: t.plus(n, -1)})

        def recursion(b: Term, m: Term, d: Term, before: Term) -> Term:
            return t.sub(t.mul(b, m), ZERO if death is ZERO else t.mul(d, before))

        start = recursion(
            applied(b_name, [n], passage.birth),
            applied(name, [n], passage.mean),
            applied(d_name, [n], death),
            applied(name, [t.plus(n, -1)], earlier),
        )
        written = scope.tidy(recursion(passage.birth, passage.mean, death, earlier))
        return Case(scope.chain(start, [Link(written), Link(ONE)]), condition)

    regions = ((t.Eq(n, passage.lowest), ZERO), (t.Gt(n, passage.lowest), passage.death))
    cases = () if passage.death is ZERO else tuple(case(*region) for region in regions)
    name = expected(time) if passage.level is None else bound
    added = Addition(Chain(name, (Link(passage.total(t.Named(mean.left, passage.mean))),)), ())
    if passage.is_summed:
        added = addition(writer, name, passage.series)
    return Explosion(passage, mean, time, cases, throughout(added, as_measures), (b_name, d_name))
