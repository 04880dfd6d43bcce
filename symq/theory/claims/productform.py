"""The stationary law is a product of one function of each state variable.

It is proved by a positive product that solves the balance equations, since any stationary law is
a multiple of that on each closed class. A product with zeros must be the only stationary law.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.syntax import free, plain, subterms
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.theory.balance.global_balance import balance
from symq.theory.chain.process import Process, factors, process_of
from symq.theory.chain.rates import rates_are_nonnegative
from symq.theory.claim import Claim
from symq.theory.claims.irreducible import irreducible
from symq.theory.conclusion import equation_of, extends, root_exists
from symq.theory.conditions.products import by_no_product
from symq.theory.equilibrium.nonexistence import is_connected
from symq.theory.equilibrium.normalised import is_positive
from symq.theory.equilibrium.stationary import equilibrium
from symq.theory.notation import proportional
from symq.theory.recurrence.descent import has_root
from symq.theory.statements import Formula, Holds
from symq.theory.sums.iterated import separated
from symq.theory.theorem import Unsupported, inference, succeeds

_IF_ANY = "it is the stationary law wherever the chain has one"
_BY_CLASSES = "if there are several closed classes, it gives the law on each"


@dataclass(frozen=True)
class Product:
    """The guess of `model`, whose further parameters are roots of equations."""

    model: Model
    is_stationary: bool
    is_alone: bool


@inference(uses="on a recurrent class, a balanced measure is unique up to a constant")
def productform(process: Process, model: Model, with_total: bool = True) -> Holds:
    """`model` is that of `process` with a guess, and with the names and roots that this needs.

    Unless it is asked `with_total`, it does not try to show that the product has a finite sum.
    """
    roots = _roots(process, model)
    solved = process_of(model)
    balance(solved)
    if not all(_is_single(x, solved) for x in _factors(solved.guess, solved)):
        raise Unsupported("the solution of the balance equations was not written as a product")
    rates_are_nonnegative(solved)
    is_stationary = with_total and succeeds(equilibrium, solved)
    if is_positive(solved):
        is_alone = is_connected(solved) or succeeds(irreducible, process)
    elif not (is_alone := is_stationary and has_root(solved)):
        raise Unsupported("a product solves the balance equations, but there may be other laws")
    remark = "; ".join([_IF_ANY] * (not is_stationary) + [_BY_CLASSES] * (not is_alone))
    names = (Formula(x.head, x.body) for x in model.definitions[len(process.model.definitions) :])
    formulas = (proportional("pi", solved.variables, solved.guess), *names, *roots)
    return Holds("productform", Product(model, is_stationary, is_alone), formulas, remark=remark)


def _roots(process: Process, model: Model) -> list[Formula]:
    """The model may assume nothing more than that each new parameter solves its equation."""
    own = process.model
    if not extends(own, model):
        raise Unsupported("the product is about another chain")
    roots = model.parameters[len(own.parameters) :]
    added = [x.condition for x in model.assumptions[len(own.assumptions) :]]
    equations = [equation_of(x, roots, added) for x in roots]
    heads = {x.head for x in roots}
    if set(added) != set(equations) or not all(
        root_exists(x, y, process.parameters) and free(x.condition) & heads == {x.head}
        for x, y in zip(roots, equations, strict=True)
    ):
        raise Unsupported("the product needs a condition on the parameters")
    return [Formula(y.left, y.right, x.condition) for x, y in zip(roots, equations, strict=True)]


def _factors(term: Term, process: Process) -> Iterator[Term]:
    """Of a product over an index, those of its typical factor."""
    for part in (y for x in factors(term) for y in separated(x, process.parameters)):
        product = plain(part)
        if isinstance(product, t.Prod) and not process.mentions_state(t.Vector(*product.args[2:])):
            yield from _factors(product.body, process)
        else:
            yield part


def _is_single(factor: Term, process: Process) -> bool:
    """Whether it mentions at most one variable, and of a vector one component."""
    variables = free(factor) & process.variables.keys()
    if len(variables) != 1 or not process.variables[symbol := min(variables)].ranges:
        return len(variables) <= 1
    parts = list(subterms(factor))
    items = [x for x in parts if symbol in x.args]
    bound = {x.index for x in parts if isinstance(x, t.Binder)}
    return (
        len(items) == 1
        and isinstance(items[0], t.At)
        and free(items[0].indices).isdisjoint({*bound, *process.variables})
    )


def _is_written_out(model: Model, claim: str) -> None:
    if model.multiclass:
        hint = "prove stationary"
        raise ModelError(f"`{claim}` is about a chain with its transitions given", hint=hint)


CLAIM = Claim(productform, by_no_product, require=_is_written_out, needs_guess=False)
