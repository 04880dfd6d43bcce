"""Reading reversed rates as those of another network: arrival rates, and a routing matrix."""

from __future__ import annotations

from dataclasses import replace

from sympy import Symbol

from symq.derivation.scope import Scope
from symq.derivation.steps import Chain, Display, Link
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.syntax import free, substitute
from symq.kernel.terms import ZERO, Range, Term
from symq.theory.chain.jumps import Jump, steps, substituted

# The amounts that a jump adds to single queues, the decrease first.
ARRIVAL, DEPARTURE, TRANSFER = (1,), (-1,), (-1, 1)


def as_network(
    writer: Writer, reversed_jumps: tuple[Jump, ...]
) -> tuple[tuple[Display, ...], tuple[Jump, ...]]:
    """Definitions of the reversed parameters and the jumps in terms of them, where they exist.

    The service rate is the part of the rate of a transfer that does not depend on where it goes.
    The kernel checks that what is left of the reversed rates adds up to 1 at each queue.
    """
    forward = _by_kind(writer, writer.process.jumps, None)
    if TRANSFER not in forward:
        return (), reversed_jumps
    here, there = forward[TRANSFER].ranges
    forward = _by_kind(writer, writer.process.jumps, (here, there))
    backward = _by_kind(writer, reversed_jumps, (here, there))
    factors = t.operands(t.Mul, forward[TRANSFER].rate)
    service = t.mul(*(x for x in factors if there.index not in free(x)))
    route = _tilde(t.mul(*(x for x in factors if there.index in free(x))), "r")
    heads = {
        ARRIVAL: _member(
            _tilde(forward[ARRIVAL].rate, "η") if ARRIVAL in forward else Symbol("η\u0303"),
            here.index,
        ),
        DEPARTURE: _member(route, here.index, ZERO),
        TRANSFER: _member(route, here.index, there.index),
    }
    displays, jumps, shares = list[Display](), [], []
    for kind, jump in sorted(backward.items(), key=lambda item: list(heads).index(item[0])):
        factor = t.ONE if kind == ARRIVAL else service
        body = (
            Scope(writer)
            .given(t.within(jump.ranges), jump.guard)
            .simplest(t.div(jump.rate, factor))
        )
        if not writer.process.mentions_state(body):
            displays.append(
                Display(t.Eq(heads[kind], body), f"network:{len(displays) + 1}", jump.ranges)
            )
            jump = replace(jump, rate=t.mul(factor, t.Named(heads[kind], body)))
        jumps.append(jump)
        shares += [t.over(t.Sum, body, jump.ranges[1:])] * (kind != ARRIVAL)
    if not Scope(writer).given(t.within([here])).equal(t.add(*shares), t.ONE):
        return (), reversed_jumps
    return tuple(displays), tuple(jumps)


def roles(network: tuple[Display, ...]) -> dict[str, Term]:
    """The three definitions of an open network, by the kind of jump. Nothing for any other."""
    names = ("arrival", "departure", "transfer")
    return dict(zip(names, (x.term for x in network), strict=True)) if len(network) == 3 else {}


def without_returns(writer: Writer, network: tuple[Display, ...]) -> Chain | None:
    """The traffic equation of one queue, with those who come from that queue itself set apart."""
    if not network or len(network[-1].ranges) != 2:
        return None
    here, there = network[-1].ranges
    scope, share = Scope(writer).given(t.within([here])), network[-1].term.right
    divisors = (
        x.base
        for x in t.operands(t.Mul, share)
        if isinstance(x, t.Pow) and x.exponent is t.MINUS_ONE
    )
    total = t.mul(*divisors)
    inflow = scope.given(t.within([there])).simplest(t.mul(total, share))
    outside = [scope.simplest(t.mul(total, x.term.right)) for x in network[1:-1]]
    others = t.Sum(t.when(t.Ne(there.index, here.index), inflow), *there)
    own = scope.simplest(substitute(share, {there.index: here.index}))
    left, right = t.add(*outside, others), t.mul(total, t.sub(t.ONE, own))
    if total is t.ONE or not scope.equal(left, right):
        return None
    return scope.chain(left, [Link(right, scope.used(left, right))])


def _by_kind(
    writer: Writer, jumps: tuple[Jump, ...], names: tuple[Range, Range] | None
) -> dict[tuple[int, ...], Jump]:
    """The one jump of each kind, between any queues, or nothing if the jumps are not like that."""
    [variable, *others] = writer.process.variables.values()
    found: dict[tuple[int, ...], Jump] = {}
    for jump in jumps if len(variable.ranges) == 1 and not others else ():
        moves = [x for _, new in jump.updates for x in steps(variable.symbol, new)]
        if not all(x.amount.is_Integer for x in moves):
            return {}
        moves.sort(key=lambda x: int(x.amount))
        kind, indices = tuple(int(x.amount) for x in moves), [x.indices.args[0] for x in moves]
        ranges = tuple(Range(index, *variable.ranges[0][1:]) for index in indices)
        if (
            kind not in (ARRIVAL, DEPARTURE, TRANSFER)
            or kind in found
            or set(ranges) != set(jump.ranges)
            or len(set(indices)) < len(indices)
        ):
            return {}
        shift = t.Shift(variable.symbol, t.Vector(*moves))
        jump = replace(jump, ranges=ranges, updates=((variable.symbol, shift),))
        found[kind] = substituted(
            jump, {x: y.index for x, y in zip(indices, names or (), strict=False)}
        )
    return found


def _tilde(original: Term, default: str) -> Symbol:
    return Symbol(f"{original.name if isinstance(original, t.Ref) else default}\u0303")


def _member(name: Symbol, *indices: Term) -> Term:
    return t.Ref(name, t.Vector(*indices), t.Vector())
