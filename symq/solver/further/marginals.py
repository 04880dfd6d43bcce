"""The law of each queue by itself, and of the number in all of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import kinds, substitute
from symq.kernel.terms import ONE, ZERO
from symq.model.model import Condition, Parameter
from symq.model.space import bounds
from symq.prover.further.premises import chance, unused
from symq.prover.iterated import iterated
from symq.prover.jumps import Unsupported
from symq.prover.process import Process
from symq.prover.readable import Reader
from symq.prover.results import Result
from symq.solver.further.averages import Averages, Quantity, Sheet, in_equilibrium
from symq.solver.sums import Total, best_form


@dataclass(frozen=True)
class Marginals:
    """Each is the chance of the value `k`. `total` is None where the sum cannot vary."""

    sheet: Sheet
    k: Symbol
    queues: tuple[Quantity, ...]
    total: Quantity | None
    are_independent: bool


def examine(process: Process) -> Result:
    return in_equilibrium(process, "marginals", _argue)


def _argue(process: Process) -> Result:
    variables = process.model.variables
    if not all(process.is_scalar(x.symbol) for x in variables):
        raise Unsupported("marginals are found for a fixed number of queues, each one a number")
    counts = [x.symbol for x in variables if x.lo is ZERO]
    if not counts:
        raise Unsupported("no state variable counts from 0")
    k = t.integer(unused(process, "kjl").name)
    averages = Averages(process, Parameter(k, t.Ge(k, ZERO)))

    is_closed = any(isinstance(x.condition, t.Eq) for x in process.model.constraints)
    queues = tuple(_chance(averages, [x], k) for x in counts)
    total = _chance(averages, counts, k) if len(counts) > 1 and not is_closed else None
    found = Marginals(averages.sheet, k, queues, total, len(averages.law.parts) == len(variables))
    return Result(
        "marginals", "proved", formulas=averages.formulas((*queues, total)), evidence=found
    )


def _chance(averages: Averages, counts: list[Symbol], k: Symbol) -> Quantity:
    """The chance that `counts` add up to k. A person would solve that for the last of them."""
    event = t.Eq(t.add(*counts), k)
    found = averages.mean(chance(event), t.when(event, ONE))
    process, weight, scale = averages.share(event)
    last, model = process.variables[counts[-1]], process.model
    solved = {last.symbol: t.add(k, *map(t.neg, counts[:-1]))}
    conditions = [
        substitute(x, solved) for x in (bounds(last), *(x.condition for x in model.constraints))
    ]
    others = tuple(x for x in model.variables if x != last)
    rest = Process(replace(model, variables=others, constraints=tuple(map(Condition, conditions))))
    weight, scope = substitute(weight, solved), averages.scope
    if not others:
        series = t.when(scope.pruned(t.all_of(*conditions)), weight)
    elif way := next(iterated(rest, weight, rest.parameters), None):
        series = Reader(process).tidy(way.term, scope.context)
    else:
        return found
    if not scope.equal(working := t.mul(scale, series), found.value):
        return found
    if t.Sum not in kinds(found.value.xreplace({x: x.head for x in averages.law.totals})):
        return replace(found, working=working)
    return Quantity(found.head, working, t.mul(scale, best_form(Total(series, series), scope)))
