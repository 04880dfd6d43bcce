"""The guess, the constraints and the rates have values, whatever the lists are."""

from __future__ import annotations

from collections.abc import Iterator

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import Gap
from symq.kernel.syntax import free, fresh, is_integer, kinds, plain, substitute
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.model import Transition
from symq.model.spelling import text
from symq.theory.chain.jumps import exists, list_changes
from symq.theory.chain.obligations import PROVER, Obligation, Unproved, by_kernel
from symq.theory.chain.process import Process
from symq.theory.lists.deciding import follows, shown
from symq.theory.lists.flows import arrives, facts, require
from symq.theory.lists.pieces import pieces_of
from symq.theory.theorem import Unsupported, inference, remembered, succeeds

_STEPS = 8_000  # for the kernel by itself
# A statement, and what is given.
Need = tuple[Term, tuple[Term, ...]]
# These have a value wherever their arguments have one.
_TOTAL = (
    t.Add | t.Mul | t.Min | t.Max | t.Abs | t.Floor | t.Exp | t.Compare | t.Not | t.Vector | t.Len
)


@remembered
@inference()
def rates_are_defined(process: Process) -> None:
    constraints = tuple(x.condition for x in process.model.constraints)
    for statement, given in _needs(process, t.And(*constraints), ()):
        if not follows(process, statement, given):
            raise Unsupported(f"in a `where` line, it was not shown that {text(statement)}")
    for jump in process.model.transitions:
        _meet(process, f"`{jump.label}`", _of_jump(process, jump))


@remembered
@inference()
def weight_is_defined(process: Process) -> None:
    _meet(process, "the guess", _needs(process, process.guess, ()))


def take_over(process: Process) -> None:
    """From now on, what is to be shown in every state is first read as being about lists."""

    def prover(obligation: Obligation, context: Context) -> None:
        if not succeeds(by_reading, process, obligation):
            with clock.attempt(_STEPS):
                by_kernel(process, obligation, context)
                return
            clock.tick()
            raise Unproved(obligation, Gap((), obligation.statement, "was not settled"))

    process.states.memo[PROVER] = prover


@remembered
@inference()
def by_reading(process: Process, obligation: Obligation) -> None:
    given = facts(*obligation.given)
    rates_are_defined(process)  # What is given comes from the guards.
    _meet(process, "a term", _needs(process, obligation.statement, given))
    require(process, obligation.statement, given, obligation.what)


def is_defined(process: Process, term: Term) -> bool:
    return all(shown(process, *need) for need in _needs(process, term, ()))


def _meet(process: Process, subject: str, needs: Iterator[Need]) -> None:
    for statement, given in dict.fromkeys(needs):
        if not shown(process, statement, given):
            raise Unsupported(f"{subject} was not shown to be defined: it needs {text(statement)}")


def _of_jump(process: Process, jump: Transition) -> Iterator[Need]:
    given: tuple[Term, ...] = ()
    for limits in jump.ranges:
        yield from _needs(process, t.Vector(limits.lo, limits.hi), given)
        given += t.operands(t.And, t.within([limits]))
    real = t.all_of(*(exists(process.variables[x], new) for x, new in jump.updates))
    for condition in (jump.guard, real):
        yield from _needs(process, condition, given)
        given += t.operands(t.And, condition)
    for symbol, new in jump.updates:
        yield from _needs(process, new, given)
        variable = process.variables[symbol]
        # Looking back, an item that was lost is taken to be within the bounds.
        for changes in list_changes(variable, new) if variable.sequence else ():
            for change in (x for x in changes[:-1] if not isinstance(x, t.Remove)):
                yield t.between(variable.lo, change.item, variable.hi), given
    yield from _needs(process, jump.rate, (*given, *t.operands(t.And, arrives(process, jump))))


def _needs(process: Process, term: Term, given: tuple[Term, ...]) -> Iterator[Need]:
    def within(part: Term, *more: Term) -> Iterator[Need]:
        facts = (y for x in more for y in t.operands(t.And, x))
        return _needs(process, part, tuple(dict.fromkeys((*given, *facts))))

    match term := plain(term):
        case t.If(condition, then, otherwise):
            yield from within(condition)
            yield from within(then, condition)
            yield from within(otherwise, t.negate(condition))
        case t.And() | t.Or():
            # A part matters only if the others leave the answer open. The simple ones go first.
            parts = sorted(term.args, key=lambda x: t.At in kinds(x))
            passed = [x if isinstance(term, t.And) else t.negate(x) for x in parts]
            for place, part in enumerate(parts):
                yield from within(part, *passed[:place])
        case t.Binder(body, index, lo, hi) if index.is_integer and is_integer(t.Vector(lo, hi)):
            new = fresh(index, process.names | free(t.Vector(term, *given)))
            yield from within(t.Vector(lo, hi))
            yield from within(substitute(body, {index: new}), t.between(lo, new, hi))
        case t.Pow(base, t.MINUS_ONE) if isinstance(whole := plain(base), t.Prod):
            yield from within(t.Prod(t.Pow(whole.body, t.MINUS_ONE), *whole.args[1:]))
        case t.Pow(base, t.MINUS_ONE) if isinstance(whole := plain(base), t.Mul):
            yield from within(t.Mul(*(t.Pow(x, t.MINUS_ONE) for x in whole.args)))
        case t.Node():
            yield from (y for x in term.args for y in within(x))
            yield from ((x, given) for x in t.operands(t.And, _own_need(process, term)))


def _own_need(process: Process, term: Term) -> Term:
    """When `term` has a value, if its arguments have."""
    depth, domains = pieces_of(process).places.depth, process.parameters.domains
    match term:
        case t.Pow(base, power) if is_integer(power):
            is_plain = power.is_Integer and power.p < 0
            return t.Ne(base, ZERO) if is_plain else t.any_of(t.Ge(power, ZERO), t.Ne(base, ZERO))
        case t.Pow(base) | t.Log(base):
            return t.Gt(base, ZERO)
        case t.Factorial(argument) if is_integer(argument):
            return t.Ge(argument, ZERO)
        case t.Binomial(_, count) if is_integer(count):
            return t.TRUE
        case t.Mod(_, divisor):
            return t.Ne(divisor, ZERO)
        case t.Insert(array, place) | t.Remove(array, place) | t.Replace(array, place):
            last = t.plus(t.Len(array), isinstance(term, t.Insert))
            return t.between(ONE, place, last) if is_integer(t.Vector(*term.args[1:])) else t.FALSE
        case t.Slice(array, lo, hi) if is_integer(t.Vector(lo, hi)):
            return t.any_of(t.Lt(hi, lo), t.all_of(t.Ge(lo, ONE), t.Le(hi, t.Len(array))))
        case t.Put(_, places):
            pairs = ((a, b) for i, a in enumerate(places.args) for b in places.args[:i])
            return t.all_of(*(t.any_of(*map(t.Ne, a.args, b.args)) for a, b in pairs))
        case t.At(array, indices) if is_integer(indices):
            if depth(array) == 1:
                return t.between(ONE, indices.args[0], t.Len(array))
            return _has_component(plain(array), indices.args, process)
        case t.Ref(name, indices, arguments):
            return _is_member(domains[name], indices.args + arguments.args)
        case t.Shift(array, steps):
            return t.all_of(*(_has_component(array, x.indices.args, process) for x in steps.args))
        case _ if isinstance(term, _TOTAL | t.Step):
            return t.TRUE
    raise Unsupported(f"no rule for lists reaches {text(term)}")


def _has_component(array: Term, indices: tuple[Term, ...], process: Process) -> Term:
    match array := plain(array):
        case _ if not indices:
            return t.TRUE
        case t.Vector(args=entries):
            inner = (_has_component(x, indices[1:], process) for x in entries)
            return t.all_of(t.between(ONE, indices[0], t.number(len(entries))), *inner)
        case t.Components(_, _, lo, hi):
            return t.between(lo, indices[0], hi)
        case t.Shift(inner) | t.Put(inner):
            return _has_component(inner, indices, process)
        case _ if variable := process.variables.get(array):
            own = tuple(limits.index for limits in variable.ranges)
            return _is_member((own, t.within(variable.ranges)), indices)
    raise Unsupported(f"no rule for lists reaches {text(array)}")


def _is_member(domain: tuple[tuple[Term, ...], Term], items: tuple[Term, ...]) -> Term:
    chosen = dict(zip(domain[0], items, strict=True))
    is_whole = all(is_integer(item) for x, item in chosen.items() if x.is_integer)
    return substitute(domain[1], chosen) if is_whole else t.FALSE
