"""The product, the roots that it needs, and the proof that it is balanced."""

from __future__ import annotations

from dataclasses import dataclass, replace

from symq.derivation.claims.nested import nested
from symq.derivation.setting import setting
from symq.derivation.steps import Display, Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.kernel.terms import Term
from symq.model.model import Parameter
from symq.simplify.scope import Scope
from symq.simplify.tidy import checked
from symq.theory.claims.productform import Product
from symq.theory.verdicts import Result


@dataclass(frozen=True)
class Crossing:
    """The left side of `equation` less the right has these `values` at the `ends`."""

    symbol: Term
    equation: Display
    ends: tuple[Term, ...]
    values: tuple[Term, ...]


@dataclass(frozen=True)
class ProductWeights(Section):
    """`guess` is None if it is the model's own."""

    found: Product
    guess: Display | None
    definitions: tuple[Display, ...]
    crossings: tuple[Crossing, ...]
    proof: tuple[Section, ...]


def section(writer: Writer, result: Result) -> Section:
    found: Product = result.evidence
    inner, own = Writer(found.model), writer.process.model
    roots = zip(
        found.model.parameters[len(own.parameters) :],
        inner.hypotheses[len(own.assumptions) :],
        strict=True,
    )
    is_own = own.guess is not None and own.guess.term == inner.process.guess
    # A document has one guess to cite.
    claim = "stationary" if found.is_stationary else "global"
    return ProductWeights(
        found,
        None if is_own else setting(inner).guess,
        inner.definitions[len(own.definitions) :],
        tuple(_crossing(*x, Scope.of(writer.process)) for x in roots),
        () if own.guess and not is_own else nested(inner, claim),
    )


def _crossing(root: Parameter, equation: Display, scope: Scope) -> Crossing:
    ends, gap = tuple(x.right for x in root.condition.args), t.sub(*equation.term.args)
    values = tuple(checked(substitute(gap, {root.head: x}), scope) for x in ends)
    return Crossing(root.head, replace(equation, name=""), ends, values)
