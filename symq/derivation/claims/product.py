"""The section on a product of reversible chains."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from sympy import Symbol

from symq.derivation.claims.notation import throughout
from symq.derivation.pairs import Moves, detailed_balance
from symq.derivation.setting import RateTable, rate_table
from symq.derivation.steps import Link, Section
from symq.derivation.writer import PI, Q, Writer
from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.theory.verdicts import Result

_MOST_CHAINS = 4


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


def reversible(model: Model, mark: str) -> Reversible:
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


def section(writer: Writer, result: Result) -> ProductChain:
    chains = result.evidence.chains
    shown = tuple(reversible(x, str(k)) for k, x in enumerate(chains[:_MOST_CHAINS], 1))
    writer.lemmas[ProductChain] = "product"
    return ProductChain(shown, len(chains) - len(shown))
