"""Names that a model leaves free."""

from __future__ import annotations

from collections.abc import Iterable

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.terms import Term
from symq.model.model import Model


def names_in(model: Model) -> set[str]:
    heads = [x.head for x in model.parameters] + [x.head for x in model.definitions]
    taken = {x.name.name if isinstance(x, t.Ref) else x.name for x in heads}
    taken |= {x.symbol.name for x in model.variables} | {x.name for x in model.measures}
    taken |= {value for x in model.variables for value in x.names}
    return taken | {x.partition("[")[0] for x in taken}


def unused(name: str, model: Model, others: Iterable[Term] = ()) -> Symbol:
    """A symbol like `name` that means nothing yet."""
    taken = names_in(model) | {x.name for x in others}
    while name in taken:
        name += "'"
    return Symbol(name)


def subscripted(letter: str, variable: Term, model: Model) -> str:
    """rho for a lone queue, rho_1 for n1 or n[1], and rho_cpu for cpu."""
    if len(model.variables) == 1:
        return letter
    stems = {x.symbol.name.rstrip("0123456789[],_") for x in model.variables}
    name = variable.name.removeprefix(stems.pop()) if len(stems) == 1 else variable.name
    return f"{letter}_{''.join(x for x in name if x.isalnum()) or 0}"
