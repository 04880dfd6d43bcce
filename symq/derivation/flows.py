"""Working out a flow: pi(m) q(m, n) is pi(n) times something simple."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from math import prod

from sympy import Symbol

from symq.derivation.factorials import cancelled
from symq.derivation.scope import Scope
from symq.derivation.steps import Link
from symq.derivation.writer import PI, abridged, applied
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import holds
from symq.kernel.normal import Stuck, normal, supposing
from symq.kernel.syntax import free, key, kinds, substitute, subterms
from symq.kernel.terms import Term
from symq.model.indices import with_own_indices
from symq.model.model import Variable
from symq.simplify.cases import fewest
from symq.theory.chain.jumps import Jump, after, substituted, summed, symbols
from symq.theory.chain.pairs import moves
from symq.theory.chain.process import Process
from symq.theory.theorem import Unsupported

MOST_REGIONS, _FEW = 12, 4


def visible(scope: Scope, jumps: Iterable[Jump]) -> list[Jump]:
    """The jumps that can happen here, written as plainly as this place allows."""
    process = scope.writer.process
    plain = (process.plainer(_counted(scope, jump), scope.context) for jump in jumps)
    possible = (_unprimed(scope, x) for x in plain if x.guard is not t.FALSE)
    here = (replace(x, rate=substitute(x.rate, known(scope))) for x in possible)
    shown = [scope.writer.reader.jump(_narrowed(scope, x), scope.context) for x in here]
    shown = [replace(x, rate=multiplied(x.rate)) for x in shown]
    written_out = [x for jump in shown for x in _written_out(jump)]
    return shown if written_out == shown else visible(scope, written_out)


def _counted(scope: Scope, jump: Jump) -> Jump:
    """An index for what a jump took away, which is never positive, counts up from 0 instead."""
    for place, (k, lo, hi) in enumerate(jump.ranges):
        is_free = lo is t.MINUS_INFINITY and hi is t.INFINITY
        if is_free and during(scope, jump).context.proves(t.Le(k, t.ZERO)):
            turned = substituted(replace(jump, ranges=()), {k: t.neg(k)})
            ranges = (*jump.ranges[:place], t.Range(k, t.ZERO, hi))
            if len(ranges) == len(jump.ranges):
                twice = {t.Mul(t.MINUS_ONE, t.neg(k)): k}
                updates = tuple((x, new.xreplace(twice)) for x, new in turned.updates)
                return replace(turned, ranges=ranges, updates=updates)
    return jump


def multiplied(product: Term) -> Term:
    """With its numbers multiplied together, if it has several."""
    factors = t.operands(t.Mul, product)
    numbers = [(x, exact) for x in factors if (exact := _number(x)) is not None]
    if len(numbers) < 2:
        return product
    others = (x for x in factors if x not in dict(numbers))
    return t.mul(t.number(prod((x for _, x in numbers), start=Fraction(1))), *others)


def _number(factor: Term) -> Fraction | None:
    match factor:
        case t.Pow(base, exponent) if base.is_Rational and base and exponent == -1:
            return 1 / t.fraction(base)
    return t.fraction(factor) if factor.is_Rational else None


def unwrapped(scope: Scope, jump: Jump) -> list[Jump]:
    """A jump round a ring, with the one value of its index that wraps round taken by itself."""
    if len(jump.ranges) != 1 or not _wraps(jump) or scope.context.rings:
        return [jump]
    [(index, lo, hi)] = jump.ranges
    whole = replace(jump, guard=t.all_of(jump.guard, moving(scope.writer.process, jump)))
    for end, others in ((hi, (lo, t.plus(hi, -1))), (lo, (t.plus(lo, 1), hi))):
        alone = substituted(replace(whole, ranges=()), {index: end})
        parts = visible(scope, [replace(whole, ranges=(t.Range(index, *others),)), alone])
        if not any(map(_wraps, parts)) and holds(t.Le(lo, hi), scope.context):
            return parts
    return [jump]


def _wraps(jump: Jump) -> bool:
    return any(t.Mod in kinds(new) for _, new in jump.updates)


def _narrowed(scope: Scope, jump: Jump) -> Jump:
    """A bound that the guard puts on the only index becomes an end of its range."""
    for condition in t.operands(t.And, jump.guard) if len(jump.ranges) == 1 else ():
        [(index, lo, hi)], bound = jump.ranges, scope.condition(condition)
        if (
            isinstance(bound, t.Le | t.Ge)
            and bound.left == index
            and index not in free(bound.right)
        ):
            ends = (lo, bound.right) if isinstance(bound, t.Le) else (bound.right, hi)
            narrower = t.Range(index, *ends)
            if holds(t.implies(t.within([narrower]), t.within(jump.ranges)), scope.context):
                rest = (x for x in t.operands(t.And, jump.guard) if x != condition)
                jump = replace(jump, guard=t.all_of(*rest), ranges=(narrower,))
    return jump


def _written_out(jump: Jump) -> list[Jump]:
    """A jump for each value of an index that has very few."""
    match jump.ranges:
        case [(index, lo, hi)] if lo.is_Integer and hi.is_Integer and hi - lo < 3:
            values = map(t.number, range(int(lo), int(hi) + 1))
            return [substituted(replace(jump, ranges=()), {index: x}) for x in values]
    return [jump]


def _unprimed(scope: Scope, jump: Jump) -> Jump:
    """With another letter for an index that was renamed to i', or that a sum in the rate hides."""
    inner = {x.index for x in subterms(jump.rate) if isinstance(x, t.Binder)}
    for index in [x.index for x in jump.ranges if "'" in x.index.name or x.index in inner]:
        taken = (*inner, *symbols(jump), *scope.writer.process.names, *free(t.Vector(*scope.facts)))
        letters = [x for x in "jklihab" if x not in {symbol.name for symbol in taken}]
        jump = substituted(jump, {index: t.integer(letters[0])}) if letters else jump
    return jump


def moving(process: Process, jump: Jump) -> Term:
    """The condition that `jump` changes the state. Several changes of a list are taken to."""
    try:
        return moves(process, jump)
    except Unsupported:
        return t.TRUE


def during(scope: Scope, jump: Jump) -> Scope:
    return scope.given(t.within(jump.ranges), jump.guard)


def known(scope: Scope) -> dict[Symbol, Term]:
    """The variables that have one value here, if the state is a few numbers."""
    process, context = scope.writer.process, scope.context
    if len(process.variables) > _FEW or not all(map(process.is_scalar, process.variables)):
        return {}
    found = {}
    for x, variable in process.variables.items() if scope.facts else ():
        if (number := normal(x, context)).is_Integer:
            found[x] = number
        elif len(process.variables) > 1 and process.model.constraints:
            ends = (end for end in (variable.lo, variable.hi) if end.is_Integer)
            found.update((x, end) for end in ends if context.proves(t.Eq(x, end)))
    return found


def state(scope: Scope, jump: Jump | None = None) -> Term:
    """This state or the target of `jump`, as in (0, n2 + 1) where some numbers are known."""
    writer, variables = scope.writer, scope.writer.process.variables
    if not (numbers := known(scope)):
        return writer.target(jump) if jump else writer.state
    values = (scope.tidy(substitute(after(x, jump) if jump else x, numbers)) for x in variables)
    return t.Vector(*map(_by_name, variables.values(), values))


def pi(scope: Scope, jump: Jump | None = None) -> Term:
    """A long product is left out of what the kernel reads, as it was in the proof."""
    writer, process = scope.writer, scope.writer.process
    if writer.divides and process.is_relative:
        return applied(PI, [state(scope, jump)], process.there(jump) if jump else process.here)
    return applied(PI, [state(scope, jump)], writer.pi(jump).body)


def is_fixed(scope: Scope) -> bool:
    """Whether there is only one state here."""
    here = state(scope)
    return isinstance(here, t.Vector) and not scope.writer.process.mentions_state(here)


def _by_name(variable: Variable, value: Term) -> Term:
    is_named = value.is_Integer and 1 <= value <= len(variable.names)
    return Symbol(variable.names[int(value) - 1]) if is_named else value


def total(jumps: Sequence[Jump], terms: Iterable[Term] | None = None) -> Term:
    """The sum over all events of `terms`, by default of the rates."""
    bodies = [jump.rate for jump in jumps] if terms is None else terms
    return abridged([_signed(jump, body) for jump, body in zip(jumps, bodies, strict=True)])


def _signed(jump: Jump, body: Term) -> Term:
    """The sum over the events of `jump`, with a minus sign outside it."""
    first, *others = t.operands(t.Mul, body) or (body,)
    if jump.ranges and first.is_Rational and first.is_negative:
        return t.neg(summed(jump, t.mul(-first, *others)))
    return summed(jump, body)


def quotient(scope: Scope, jump: Jump) -> Term:
    """pi(m) / pi(n), where m is the target of `jump`."""
    return cancelled(scope, scope.writer.process.quotient(jump))


def ratio(scope: Scope, jump: Jump) -> Term:
    """`quotient`, with whatever cancels taken out."""
    raw, reader = substitute(quotient(scope, jump), known(scope)), scope.writer.reader
    for rewrite in (reader.collected, reader.expanded):
        if (form := rewrite(raw, scope.context)) is not None:
            return form
    return scope.tidy(raw)


def formula(scope: Scope, jump: Jump | None = None) -> Term:
    """The guess written out, here or at the target of `jump`."""
    guess = scope.writer.process.guess
    return scope.tidy(after(guess, jump) if jump else guess)


def times(factor: Term, links: Iterable[Link]) -> list[Link]:
    return [replace(link, term=t.mul(factor, link.term)) for link in links]


def regions(scope: Scope, terms: Sequence[Term]) -> list[Term] | None:
    """Conditions that split the scope so that each of `terms` has one formula, if few will do."""
    marked = t.add(*(t.mul(Symbol(f"#term{i}"), term) for i, term in enumerate(terms)))
    with suppress(Stuck):
        if found := fewest(marked, scope.context, MOST_REGIONS):
            guards = sorted((guard for guard, _ in found), key=partial(_height, scope))
            return [_described(scope, guard) for guard in guards]
    return None


def _height(scope: Scope, literals: tuple[Term, ...]) -> list[bool]:
    """Orders regions from the lowest states up, by which of their bounds are lower bounds."""
    bare = Context(scope.context.domains)
    plain = (scope.writer.reader.comparison(x, bare) for x in literals)
    return [isinstance(x, t.Ge | t.Gt | t.Ne) for x in plain]


def _described(scope: Scope, literals: tuple[Term, ...]) -> Term:
    """`literals`, without those that the others imply."""
    pins = supposing(literals, scope.context).pins.items() - scope.context.pins.items()
    fixed = [t.Eq(*pin) for pin in pins if scope.writer.process.mentions_state(t.Vector(*pin))]
    kept = [*literals, *sorted(fixed, key=key)]
    for literal in literals:
        if scope.context.given(*(x for x in kept if x != literal)).proves(literal):
            kept.remove(literal)
    order = scope.writer.process.order
    kept.sort(key=lambda x: min(order.get(symbol, len(order)) for symbol in free(x)))
    return with_own_indices(scope.condition(t.all_of(*kept)), scope.writer.model)
