"""Proposals for weights in detailed balance. Nothing here is trusted."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.normal import Stuck, branches
from symq.kernel.syntax import free, fresh, substitute, subterms
from symq.kernel.terms import ONE, Range, Term
from symq.model.model import Variable
from symq.theory.chain.jumps import Jump, steps
from symq.theory.chain.preimages import displacement
from symq.theory.chain.process import Process, factors
from symq.theory.chain.state_space import replaced, size
from symq.theory.loops.squares import edge
from symq.theory.theorem import Unsupported


def proposals(process: Process) -> Iterator[Term]:
    seen = set()
    for method in (_along_paths, _separated, _from_one_state):
        with suppress(Unsupported, Stuck):
            for weight in method(process):
                if weight not in seen:
                    seen.add(weight)
                    yield weight


def _ratio(process: Process, variable: Variable, new: Term) -> Term:
    """w(n)/w(m), where m is n with a `new` value of `variable`."""
    jump = Jump("step", ((variable.symbol, new),), ONE, ranges=variable.ranges)
    [jump] = process.as_jumps([jump])
    step = edge(process, jump)
    ratio = t.div(step.back, step.out)
    *others, last = branches(ratio, process.during(jump))
    return ratio if others else last.value.factored().term()


def _along_paths(process: Process) -> Iterator[Term]:
    """Build the state up from its least value, a variable and a unit at a time."""
    parts: list[Term] = []
    later: dict[Symbol, Term] = {}
    k = fresh(t.integer("k"), process.names | _indices(process))
    for x, variable in reversed(list(process.variables.items())):
        if variable.sequence:
            ratio = _ratio(process, variable, t.Remove(x, t.Len(x)))
            part = t.Prod(_at(ratio, variable, k), k, ONE, t.Len(x))
        else:
            item = size(variable)
            step = t.Shift(x, t.Vector(t.Step(t.MINUS_ONE, item.indices))) if item != x else None
            part = _climb(variable, _ratio(process, variable, step or t.plus(x, -1)), k)
        parts.append(substitute(part, later))
        if process.is_scalar(x):
            later[x] = _start(variable)
    yield t.mul(*reversed(parts))


def _separated(process: Process) -> Iterator[Term]:
    """A product of one function of each component, read off the rates that change it by one.

    What is left is a constant for each component, which an assumption may well have named.
    """
    k = fresh(t.integer("k"), process.names | _indices(process))
    variables = list(process.variables.values())
    if any(variable.sequence for variable in variables):
        return
    for constants in (False, True):
        ratios = [(x, _own_ratio(process, x, constants)) for x in variables]
        weight = t.mul(*(_climb(x, ratio, k) for x, ratio in ratios))
        yield weight
        for variable in variables:
            for z in _families(process, variable):
                yield t.mul(weight, t.over(t.Prod, t.Pow(z, size(variable)), variable.ranges))


def _own_ratio(process: Process, variable: Variable, constants: bool) -> Term:
    rising, falling = (_own_factors(process, variable, amount, constants) for amount in (1, -1))
    return t.div(_at(rising, variable, t.plus(size(variable), -1)), falling)


def _own_factors(process: Process, variable: Variable, amount: int, constants: bool) -> Term:
    """What mentions just one component, in the rate of a jump that adds `amount` to it."""
    x, own = variable.symbol, [limits.index for limits in variable.ranges]
    for jump in process.jumps:
        new, indices = dict(jump.updates).get(x, x), {limits.index for limits in jump.ranges}
        places = [s.indices.args for s in steps(x, new) if s.amount == amount] if own else []
        for place in [()] if displacement(x, new) == amount else places:
            if indices.issuperset(place):
                others = (indices - set(place)) | (process.variables.keys() - {x})
                alone = (f for f in factors(jump.rate) if free(f).isdisjoint(others))
                kept = (f for f in alone if x in free(f) or (constants and free(f) & indices))
                return substitute(t.mul(*kept), dict(zip(place, own, strict=True)))
    return ONE


def _families(process: Process, variable: Variable) -> Iterator[Term]:
    """The members, at this component, of the families that the assumptions mention."""
    place = t.Vector(*(limits.index for limits in variable.ranges))
    lines = t.Vector(*(line.condition for line in process.model.assumptions))
    members = (x for x in subterms(lines) if isinstance(x, t.Ref) and not x.arguments.args)
    names = dict.fromkeys(x.name for x in members if len(x.indices.args) == len(place.args))
    return (t.Ref(name, place, t.Vector()) for name in names)


def _from_one_state(process: Process) -> Iterator[Term]:
    """Where one jump leads from the least state to any other."""
    if len(process.variables) == 1 and process.is_scalar(x := next(iter(process.variables))):
        variable = process.variables[x]
        jump = Jump("step", ((x, _start(variable)),), ONE, t.Ne(x, _start(variable)))
        step = edge(process, jump)
        yield t.If(jump.guard, t.div(step.back, step.out), ONE)
        yield from (t.Ref(z, t.Vector(x), t.Vector()) for z in _listed_by(process, variable))


def _listed_by(process: Process, variable: Variable) -> Iterator[Symbol]:
    one = replace(variable, ranges=(Range(variable.symbol, variable.lo, variable.hi),))
    return (member.name for member in _families(process, one))


def _climb(variable: Variable, ratio: Term, k: Symbol) -> Term:
    """The product of `ratio` as each component goes from its start to its value."""
    item, start = size(variable), _start(variable)
    body = _at(ratio, variable, k)
    up = t.Prod(body, k, t.plus(start, 1), item)
    down = t.Prod(body, k, t.plus(item, 1), start)
    return t.over(t.Prod, up if start == variable.lo else t.div(up, down), variable.ranges)


def _start(variable: Variable) -> Term:
    return next((end for end in (variable.lo, variable.hi) if not end.is_infinite), t.ZERO)


def _indices(process: Process) -> set[Symbol]:
    return {limits.index for x in process.variables.values() for limits in x.ranges}


def _at(term: Term, variable: Variable, new: Term) -> Term:
    """`term` with `new` for the `size` of `variable`."""
    old = size(variable)
    return replaced(term, variable.symbol, {old: new}.get, free(old) | free(new))
