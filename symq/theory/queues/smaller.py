"""The system with one customer or place fewer: the model with k - 1 in place of some sizes k."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.equality import holds
from symq.kernel.syntax import free, plain, substitute
from symq.kernel.terms import INFINITY, ZERO, Term
from symq.model.folding import Folder
from symq.model.model import Guess, Model, Transition, Variable
from symq.model.space import membership
from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported, remembered


@dataclass(frozen=True)
class Lowering:
    """A parameter among `sizes` is lowered everywhere.

    A number is lowered where the state is measured against it, as in n <= 3 and 3 - n: in the
    limits of the state, and in the transitions with these `labels`.
    """

    sizes: tuple[Term, ...]
    labels: frozenset[str]
    # A guess at the law of the smaller system.
    weight: Term


@remembered
def smaller(process: Process, lowering: Lowering) -> Process:
    model, sizes = process.model, lowering.sizes
    if not (sizes and all(_is_size(process, x) for x in sizes) and _is_limited(process, sizes)):
        raise Unsupported("no smaller system was found for the arrivals to see")
    values = {x: t.plus(x, -1) for x in sizes if isinstance(x, Symbol)}

    def limit(term: Term) -> Term:
        return substitute(lowered(process, term, sizes), values)

    def variable(x: Variable) -> Variable:
        hi = plain(x.hi) - 1 if _is_among(x.hi, sizes) else limit(x.hi)
        return x if x.names or x.sequence else replace(x, lo=substitute(x.lo, values), hi=hi)

    def transition(x: Transition) -> Transition:
        rate, guard = (lowered(process, y, sizes) for y in (x.rate, x.guard))
        return replace(x, rate=rate, guard=guard) if x.label in lowering.labels else x

    return Process(
        Model(
            tuple(map(variable, model.variables)),
            Folder().records(tuple(map(transition, model.transitions)), values),
            model.parameters,
            model.definitions,
            model.assumptions,
            tuple(replace(x, condition=limit(x.condition)) for x in model.constraints),
            Guess(lowering.weight, exact=False),
        )
    )


def _is_size(process: Process, size: Term) -> bool:
    """A positive number, or a whole parameter that does not count queues or classes."""
    if size.is_Integer:
        return bool(size > 0)
    shapes = (
        t.Vector(x.lo, x.hi) if x.sequence else t.within(x.ranges) for x in process.model.variables
    )
    is_whole = size.is_integer and any(x.head == size for x in process.model.parameters)
    return bool(is_whole) and size not in free(t.Vector(*shapes))


def _is_among(term: Term, sizes: Collection[Term]) -> bool:
    return bool(plain(term).is_Integer) and plain(term) in sizes


def lowered(process: Process, term: Term, sizes: Collection[Term]) -> Term:
    """With k - 1 for each number k of `sizes` that the state is compared with, or taken from."""
    if not term.args or not process.mentions_state(term):
        return term
    if isinstance(term, t.Named):
        return term if (body := lowered(process, term.body, sizes)) == term.body else body
    parts = [lowered(process, x, sizes) for x in term.args]
    is_difference = isinstance(term, t.Add) and any(
        isinstance(x, t.Mul) and x.args[0].is_negative and process.mentions_state(x) for x in parts
    )
    if is_difference or isinstance(term, t.Compare):
        parts = [plain(x) - 1 if _is_among(x, sizes) else x for x in parts]
    elif isinstance(term, t.Add):
        parts = [x + 1 if x.is_Integer and -x in sizes else x for x in parts]
    return type(term)(*parts)


def _counts(process: Process) -> list[Variable]:
    return [x for x in process.model.variables if not x.names]


def has_no_limits(process: Process) -> bool:
    """Whether the declarations let each queue hold any number of customers."""
    return not process.model.constraints and all(
        x.sequence or x.hi is INFINITY for x in _counts(process)
    )


def _is_limited(process: Process, sizes: Collection[Term]) -> bool:
    """By its declarations, or since a queue is never longer than one of `sizes`."""
    lengths = (
        t.Len(x.symbol) if x.sequence else x.symbol for x in _counts(process) if not x.ranges
    )
    beyond = (t.Gt(x, size) for x in lengths for size in sizes)
    return not has_no_limits(process) or any(
        holds(t.implies(x, t.Eq(process.weight, ZERO)), process.states) for x in beyond
    )


def has_room(process: Process) -> Term:
    """The chain can be in this state of numbers, and with one more customer in any one queue."""
    possible = t.all_of(*membership(process.model), t.Ne(process.weight, ZERO))
    fuller = (substitute(possible, {x.symbol: t.plus(x.symbol, 1)}) for x in _counts(process))
    return t.all_of(possible, *fuller)
