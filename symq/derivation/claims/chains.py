"""Sections about the chain itself: its equations, its jumps, explosion, products and truncation."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from sympy import Symbol

from symq.derivation.claims.notation import as_measures, said_once, throughout
from symq.derivation.pairs import Moves, detailed_balance
from symq.derivation.scope import Scope
from symq.derivation.series import Addition, addition
from symq.derivation.setting import RateTable, rate_table
from symq.derivation.steps import Case, Chain, Link, Section
from symq.derivation.writer import PI, Q, Writer, applied
from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Model, Truncation
from symq.model.operations import untruncated
from symq.theory.claims.embedded import Embedded
from symq.theory.claims.equations import Equations
from symq.theory.claims.explosive import Passage
from symq.theory.notation import expected, unused
from symq.theory.statements import Formula
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result


@dataclass(frozen=True)
class KolmogorovEquations(Section):
    equations: Equations


@dataclass(frozen=True)
class JumpChain(Section):
    embedded: Embedded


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


@dataclass(frozen=True)
class Reversible:
    """A chain other than the model's own, whose `law`, numbered `label`, is in detailed balance."""

    state: Term
    label: str
    law: Term
    rates: RateTable
    moves: Moves


@dataclass(frozen=True)
class ProductChain(Section):
    chains: tuple[Reversible, ...]
    omitted: int


@dataclass(frozen=True)
class TruncatedChain(Section):
    """`before` is None if the section on the product has dealt with it."""

    cut: Truncation
    before: Reversible | None


_MOST_CHAINS = 4


def evidence(result: Result) -> Any:
    return result.evidence


def equations(writer: Writer, result: Result) -> KolmogorovEquations:
    writer.lemmas[KolmogorovEquations] = "equations"
    return KolmogorovEquations(throughout(evidence(result), partial(said_once, writer.process)))


def jump_chain(writer: Writer, result: Result) -> JumpChain:
    found = throughout(evidence(result), partial(said_once, writer.process))
    if KolmogorovEquations in writer.lemmas:  # They have used the letter.
        names = {found.chance: unused(writer.process, "rRw")}
        found = throughout(found, lambda x: x.xreplace(names) if hasattr(x, "xreplace") else x)
    return JumpChain(found)


def explosion(writer: Writer, result: Result) -> Explosion:
    passage: Passage = evidence(result)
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


def _reversible(model: Model, mark: str) -> Reversible:
    """With a subscript on pi and on q, and labels of its own."""
    writer, label = Writer(model), f"law:{mark}"
    rates = rate_table(writer, model.transitions, writer.process.jumps, Q, f"rate{mark}")
    names = {x: Symbol(f"{x}_{mark}") for x in (PI, Q)}

    def marked(item: Any) -> Any:
        if isinstance(item, Link):  # The law is numbered after the rates.
            return replace(item, by=tuple(sorted(item.by, key=label.__eq__)))
        if isinstance(item, t.Node):
            return item.xreplace(names)
        return label if isinstance(item, str) and item == "guess" else item

    law = t.Eq(writer.pi(), writer.process.guess)
    return Reversible(
        writer.state, label, *throughout((law, rates, detailed_balance(writer).moves), marked)
    )


def product(writer: Writer, result: Result) -> ProductChain:
    chains = evidence(result).chains
    shown = tuple(_reversible(x, str(k)) for k, x in enumerate(chains[:_MOST_CHAINS], 1))
    writer.lemmas[ProductChain] = "product"
    return ProductChain(shown, len(chains) - len(shown))


def truncation(writer: Writer, result: Result) -> TruncatedChain:
    if (cut := writer.model.truncation) is None:
        raise Unsupported("the model is not truncated")
    is_shown = ProductChain in writer.lemmas
    return TruncatedChain(cut, None if is_shown else _reversible(untruncated(writer.model), "0"))
