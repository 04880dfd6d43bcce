"""A product for the core to check, or parameter values at which there is none."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.normal import Split
from symq.kernel.terms import Term
from symq.model.model import Model
from symq.refute import hints
from symq.refute.sampling import Sampler
from symq.refute.search import first
from symq.search import methods
from symq.search.candidate import Candidate
from symq.search.naming import abbreviated
from symq.simplify.scope import Scope
from symq.tactics.balanced import is_balanced
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import Process, process_of
from symq.theory.claims.productform import productform
from symq.theory.conditions.products import no_product_at
from symq.theory.equilibrium.nonexistence import diverges
from symq.theory.statements import Counterexample, Holds
from symq.theory.theorem import Theorem, Unsupported, remembered

_GLANCE, _STEPS, _MOST_CANDIDATES = 12_000, 120_000, 4


def argue(process: Process) -> Theorem[Holds]:
    """A counterexample is quicker to find than that every search fails."""
    if _at_a_glance(process) is not None:
        raise Unsupported("there is no product at some parameter values")
    for candidate in _candidates(process):
        model = candidate.put_into(process.model)
        with suppress(*OBSTACLES), clock.allowance(_STEPS):
            # Z3 is too slow on the size of a root in symbols.
            in_symbols = len(model.parameters) > len(process.model.parameters) > 0
            if not is_balanced(process_of(model), candidate):
                continue
            found = productform(process, model, with_total=not in_symbols)
            if (
                found.statement.evidence.is_stationary
                or in_symbols
                or _may_be_stable(process, model)
            ):
                return found
            break
    else:
        clock.tick()
        raise Unsupported("no product was found that solves the balance equations")
    raise Unsupported(
        "a product solves the balance equations, but was not shown to have a finite sum"
    )


def _may_be_stable(process: Process, model: Model) -> bool:
    """A product that is never a distribution would be a misleading answer."""
    return bool(process.model.parameters) and not diverges(process_of(model))


def _candidates(process: Process) -> Iterator[Candidate]:
    """The conditions for a finite total are left out: the claim is about all parameter values."""
    model, scope = process.model, Scope.of(process)
    own = (methods.given, *methods.filling_in(model))
    for method in (*own, *methods.fixed(process), *methods.discovering(model)):
        candidates = islice(method(process, scope), _MOST_CANDIDATES)
        while True:
            found = None
            with suppress(*OBSTACLES, Split, ArithmeticError), clock.allowance(_STEPS):
                found = (x := next(candidates, None)) and abbreviated(x, model, scope)
            if found is None:
                break
            if not (found.roots and found.conditions):
                yield replace(found, conditions=())


@remembered
def _at_a_glance(process: Process) -> Counterexample | None:
    return _among(process, ((4, 0),), _GLANCE)


def search(process: Process, *, hint: Term, steps: float) -> Counterexample | None:
    return _at_a_glance(process) or _among(process, ((12, 1),), steps)


def _among(
    process: Process, rounds: tuple[tuple[int, int], ...], steps: float
) -> Counterexample | None:
    """Sizes of 2 and 3 come first, since a smaller chain is often a product by accident."""
    model = process.model
    sizes = [x.head for x in model.parameters if x.head.is_Symbol and x.head.is_integer]
    hint = tuple(t.Ge(x, t.number(3 if len(sizes) < 3 else 2)) for x in sizes)
    with suppress(Unsupported), clock.attempt(steps):
        leads = hints.of_model(model, model.transitions)
        return first(Sampler.of_states(model), partial(no_product_at, process), hint, leads, rounds)
    return None
