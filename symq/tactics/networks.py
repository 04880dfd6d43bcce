"""The claims about a network with classes, and the search for values that spoil one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial

from symq.errors import ModelError
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.model.model import NETWORK_CLAIMS
from symq.model.spelling import text
from symq.refute.admissible import admit
from symq.refute.sampling import Sampler
from symq.refute.search import counterexample, first
from symq.tactics.quasireversible import argue
from symq.theory.chain.process import Process
from symq.theory.networks import equilibrium
from symq.theory.networks.nodes import Provers, Unmet
from symq.theory.networks.product import ProductForm, product_form
from symq.theory.theorem import Theorem, Unsupported, remembered
from symq.theory.verdicts import Result

# The result on a claim about a chain whose transitions are given.
Examiner = Callable[[Process, str], Result]

_STEPS = 45_000


def examine(process: Process, name: str, of_node: Examiner) -> Result:
    if name not in NETWORK_CLAIMS:
        raise Unsupported("a network with classes has the claims quasireversible and stationary")
    network = form_of(process, of_node)
    if process.model.guess and (refuted := _wrong_guess(process, network, name)):
        return refuted
    if name == "quasireversible":
        return Result(name, equilibrium.quasireversible(process, network))
    for _, condition in network.statement.stability:
        if not equilibrium.is_true(process, condition):
            with suppress(Unsupported):
                point = counterexample(process.model, condition, steps=_STEPS)
                return Result(name, equilibrium.by_overload(process, network, point))
    proof, parts = equilibrium.stationary(process, network), dict.fromkeys(equilibrium.PROPERTIES)
    for part in parts:
        with suppress(Unsupported):
            parts[part] = equilibrium.has_property(process, proof, part)
    return Result(name, proof, parts=parts)


def _wrong_guess(process: Process, network: Theorem[ProductForm], name: str) -> Result | None:
    form = network.statement
    if process.guess == form.weight and not (process.model.guess and process.model.guess.exact):
        return None
    from symq.theory.networks.guesses import by_other_law, mismatch  # Few models have a guess.

    sizes = tuple(t.Ge(x.population, t.number(2)) for x in form.closed if free(x.population))
    sampler = Sampler(process.model, (x for _, x in form.stability))
    with suppress(Unsupported), clock.attempt(_STEPS // 3):
        test = partial(mismatch, form, name, process)
        if found := first(sampler, test, sizes, (), ((6, 2),)):
            return Result(name, by_other_law(process, network, name, found.point))
    return None


@remembered
def form_of(process: Process, of_node: Examiner) -> Theorem[ProductForm]:
    with refusing(process):
        return product_form(process, _provers(of_node))


@cache
def _provers(of_node: Examiner) -> Provers:
    def own(process: Process, name: str) -> Result:
        admit(process)
        return of_node(process, name)

    return Provers(argue, own)


@contextmanager
def refusing(process: Process) -> Iterator[None]:
    """A model is bad input if some values break a fact without which there is no network."""
    try:
        yield
    except Unmet as unmet:
        what, statement = unmet.obligation.what, unmet.obligation.statement
        if point := counterexample(process.model, statement, steps=_STEPS):
            values = ", ".join(f"{name} = {text(x)}" for name, x in point.parameters.items())
            problem = f"it is not true that {what}" + (values and f" when {values}")
            hint = f"assume {text(statement)}" if values else "change the number"
            raise ModelError(problem, unmet.place, hint) from None
        raise
