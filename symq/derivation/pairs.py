"""One case for each kind of jump n -> m: the flow back, pi(m) q(m, n), is pi(n) q(n, m)."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module

from sympy import Symbol

from symq.derivation import flows
from symq.derivation.detail import is_full, most
from symq.derivation.scope import Scope
from symq.derivation.steps import Case, Link, Section
from symq.derivation.writer import Q, Writer, applied
from symq.kernel import terms as t
from symq.kernel.syntax import kinds, plain
from symq.kernel.terms import Range, Term
from symq.theory.chain.jumps import Jump
from symq.theory.chain.pairs import Rates
from symq.theory.chain.process import factors
from symq.theory.theorem import Unsupported

_MOST_CASES = 10


@dataclass(frozen=True)
class Move:
    """The jump `label`, from `source` to `target`, which is possible when `condition` holds.

    `others` are the labels of any other events that make the same jump.
    """

    label: str
    source: Term
    target: Term
    condition: Term
    ranges: tuple[Range, ...]
    cases: tuple[Case, ...]
    others: tuple[str, ...] = ()

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.others, self.label)))


@dataclass(frozen=True)
class Moves:
    """The kinds of jump that are shown, and how many more there are."""

    shown: tuple[Move, ...]
    omitted: int


@dataclass(frozen=True)
class DetailedBalance(Section):
    moves: Moves


def proof(writer: Writer, evidence: object) -> DetailedBalance:
    """By an argument with a step of its own where one applies. Few documents need those."""
    section = None
    if evidence is not None:
        section = import_module(f"{__package__}.arguments.events").section(writer, evidence)
    elif _has_interactions(writer):
        with suppress(Unsupported):
            section = import_module(f"{__package__}.arguments.interactions").section(writer)
    writer.lemmas["detailed"] = "detailed"
    return section or detailed_balance(writer)


def _has_interactions(writer: Writer) -> bool:
    """Whether the guess has an exponential of, or a condition on, all the sites together."""
    parts = (plain(x) for x in factors(writer.process.weight))
    wholes = (x.args[0] for x in parts if isinstance(x, t.Exp | t.If))
    return any(t.At in kinds(x) and kinds(x) & {t.Sum, t.ForAll} for x in wholes)


def detailed_balance(writer: Writer) -> DetailedBalance:
    rates = Rates(writer.process, writer.process.jumps)
    section = DetailedBalance(mirror(writer, one_way(writer, rates), rates, Q))
    writer.lemmas["detailed"] = "detailed"
    return section


def one_way(writer: Writer, rates: Rates) -> list[Jump]:
    """Jumps that between them join every pair of neighbours, in one direction or the other."""
    kept: list[Jump] = []
    for jump in proper(writer, rates.jumps):
        if not _is_covered(writer, jump, kept):
            rivals = Rates(writer.process, kept).along(jump) if len(kept) < _MOST_CASES else []
            kept = [x for x in kept if not (rivals and _is_covered(writer, x, [jump]))] + [jump]
    return kept


def _is_covered(writer: Writer, jump: Jump, others: Sequence[Jump]) -> bool:
    """Whether one of `others` joins the same two states, whenever `jump` does."""
    rates = Rates(writer.process, others)
    scope = flows.during(Scope(writer), jump).given(flows.moving(writer.process, jump))
    covering = flows.visible(scope, (*rates.along(jump), *rates.against(jump)))
    return any(x.guard is t.TRUE and not x.ranges for x in covering)


def proper(writer: Writer, jumps: Sequence[Jump]) -> list[Jump]:
    """The jumps that can lead to another state."""
    real = (x for x in jumps if t.FALSE not in (x.guard, flows.moving(writer.process, x)))
    return [x for jump in real for x in flows.unwrapped(Scope(writer), jump)]


def representatives(jumps: Sequence[Jump]) -> list[Jump]:
    """All of a few jumps. Of many, the first with each label."""
    if len(jumps) <= most(_MOST_CASES):
        return list(jumps)
    return list({jump.label: jump for jump in reversed(jumps)}.values())[::-1][: 2 * _MOST_CASES]


def mirror(writer: Writer, jumps: Sequence[Jump], backward: Rates, name: Symbol) -> Moves:
    forward, chosen = Rates(writer.process, writer.process.jumps), representatives(jumps)
    order = sorted(chosen, key=jumps.index)
    shown = (_move(writer, jump, forward, backward, name) for jump in order)
    return Moves(tuple(shown), len(jumps) - len(chosen))


def _move(writer: Writer, jump: Jump, forward: Rates, backward: Rates, name: Symbol) -> Move:
    there, back = forward.along(jump), backward.against(jump)
    whole = replace(jump, guard=t.all_of(jump.guard, flows.moving(writer.process, jump)))
    [plain] = flows.visible(Scope(writer), [whole]) or [whole]
    scope = flows.during(Scope(writer), plain)
    weight = flows.quotient if writer.divides else flows.formula
    terms = [weight(scope, plain), flows.total(back), flows.total(there)]
    cases = (
        _case(scope.given(region), region, plain, there, back, name)
        for region in flows.regions(scope, terms) or [t.TRUE]
    )
    others = tuple(x.label for x in flows.visible(scope, there)) if len(there) > 1 else ()
    return replace(described(scope, plain, tuple(cases)), others=others)


def described(scope: Scope, jump: Jump, cases: tuple[Case, ...]) -> Move:
    """A jump that can happen in one state only is said to go from that state."""
    if flows.is_fixed(scope) and not jump.ranges:
        ends = flows.state(scope), flows.state(scope, jump)
        return Move(jump.label, *ends, t.TRUE, (), cases)
    ends = scope.writer.state, scope.writer.target(jump)
    return Move(jump.label, *ends, jump.guard, jump.ranges, cases)


def _case(
    scope: Scope, region: Term, jump: Jump, there: list[Jump], back: list[Jump], name: Symbol
) -> Case:
    writer = scope.writer
    n, m = flows.state(scope), flows.state(scope, jump)
    there, back = flows.visible(scope, there), flows.visible(scope, back)
    rate, rate_back = flows.total(there), flows.total(back)
    start = t.Mul(flows.pi(scope, jump), applied(name, [m, n], rate_back))
    end = t.Mul(flows.pi(scope), applied(Q, [n, m], rate))
    if writer.divides:
        factor, left, right = flows.pi(scope), t.mul(flows.ratio(scope, jump), rate_back), rate
    else:
        factor = t.ONE
        left, right = (
            t.mul(flows.formula(scope, jump), rate_back),
            t.mul(flows.formula(scope), rate),
        )
    links = [
        Link(left, (writer.guess_label, *writer.rates_of(name, back))),
        *scope.bridge(left, right),
    ]
    if is_full() and writer.divides:  # one substitution at a time
        halfway = t.mul(flows.ratio(scope, jump), applied(name, [m, n], rate_back))
        links[:1] = Link(halfway, (writer.guess_label,)), Link(left, writer.rates_of(name, back))
    return Case(
        scope.chain(start, [*flows.times(factor, links), Link(end, writer.rates_of(Q, there))]),
        region,
    )
