"""The state space cut into regions, in each of which the jumps have one formula."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice, permutations

from sympy import Symbol

from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import Branch, Stuck, branches, supposing
from symq.kernel.syntax import free, is_discrete, plain, substitute
from symq.kernel.terms import Range, Term
from symq.model.model import Variable
from symq.simplify.readable import Reader
from symq.theory.chain.jumps import Jump, after
from symq.theory.chain.process import Process
from symq.theory.statements import Formula

_MOST_REGIONS, _STEPS = 30, 60_000


@dataclass(frozen=True)
class Region:
    """The states that meet `condition`."""

    process: Process
    condition: Term

    @cached_property
    def context(self) -> Context:
        return assuming([self.condition], self.process.states)

    @cached_property
    def _known(self) -> dict[Symbol, Term]:
        parts = list(t.operands(t.And, self.condition))
        return {x.left: x.right for x in _equations(self.process, parts)}

    def visible(self, jumps: Sequence[Jump]) -> list[Jump]:
        """Those of `jumps` that can happen here, with one for each target."""
        plainer = (self.process.plainer(x, self.context) for x in jumps)
        reader = Reader(self.process)
        possible = (reader.jump(x, self.context) for x in plainer if x.guard is not t.FALSE)
        real = (x for x in possible if x.ranges or self.written(x.rate) is not t.ZERO)
        return _merged([self._narrowed(x) for x in real if x.guard is not t.FALSE])

    def _narrowed(self, jump: Jump) -> Jump:
        """What the guard says about the size of the last index goes into its limits."""
        if not jump.ranges:
            return jump
        *outer, limits = jump.ranges
        context, kept = assuming([t.within(outer)], self.context), []
        for part in t.operands(t.And, jump.guard):
            if new := narrowed(self.process, limits, part, context):
                limits = Range(new.index, *map(self.written, new[1:]))
            else:
                kept.append(part)
        return replace(jump, ranges=(*outer, limits), guard=t.all_of(*kept))

    def written(self, term: Term) -> Term:
        """`term` with the value of each variable that has only one here."""
        return Reader(self.process).tidy(substitute(term, self._known), self.context)

    def state(self, jump: Jump | None = None) -> tuple[Term, ...]:
        """The variables, here or at the target of `jump`."""
        process = self.process
        values = ((x, after(x, jump) if jump else x) for x in process.variables)
        return tuple(
            _named(process.variables[x], self.written(new)) if process.is_scalar(x) else new
            for x, new in values
        )


def narrowed(process: Process, limits: Range, test: Term, context: Context) -> Range | None:
    """The part of `limits` in which `test` holds, if that is a range with one end moved."""
    k, lo, hi = limits
    if not isinstance(test, t.Compare) or k not in free(test) or not is_discrete(test):
        return None
    old, gap = t.all_of(t.within([limits]), test), substitute(t.sub(*test.args), {k: t.ZERO})
    edges = (t.plus(x, step) for x in (t.neg(gap), gap) for step in (0, 1, -1))
    for edge in (Reader(process).simplest(x, context) for x in edges):
        for new in (Range(k, edge, hi), Range(k, lo, edge)):
            inside = t.within([new])
            if holds(t.all_of(t.implies(old, inside), t.implies(inside, old)), context):
                return new
    return None


def regions(process: Process, jumps: Sequence[Jump]) -> list[Region]:
    """They cover the states. If they would be many, there is one, and the indicators stay."""
    rates = t.add(*(_marked(x, Symbol(f"#jump{i}")) for i, x in enumerate(jumps)))
    conditions = [t.TRUE]
    with suppress(Stuck, clock.OutOfTime), clock.allowance(_STEPS):
        if len(found := branches(rates, process.states)) <= _MOST_REGIONS:
            conditions = [_described(process, x.guard) for x in _joined(process, found, rates)]
    return [Region(process, x) for x in sorted(conditions, key=partial(_position, process))]


def _marked(jump: Jump, mark: Symbol) -> Term:
    """An unknown keeps the jumps apart, and a rate of 0 apart from a jump that cannot happen."""
    indices = {x.index for x in jump.ranges}
    guard = t.all_of(*(x for x in t.operands(t.And, jump.guard) if indices.isdisjoint(free(x))))
    return t.when(guard, mark if indices else t.mul(mark, t.add(jump.rate, mark)))


def _joined(process: Process, found: list[Branch], rates: Term) -> list[Branch]:
    """A region takes in its neighbour, if its formula is right there too."""
    for a, b in permutations(found, 2):
        contexts = [supposing(x.guard, process.states) for x in (a, b)]
        shared = [x for x in a.guard + b.guard if all(c.proves(x) for c in contexts)]
        either = t.any_of(t.all_of(*a.guard), t.all_of(*b.guard))
        if process.states.given(*shared).proves(either) and equal(
            rates, a.value.term(), contexts[1]
        ):
            others = [x for x in found if x not in (a, b)]
            return _joined(process, [*others, Branch(tuple(shared), a.value)], rates)
    return found


def united(process: Process, formulas: Iterable[Formula]) -> tuple[Formula, ...]:
    """A formula that is the same in two regions stands once, if they make up one."""
    found: list[Formula] = []
    for new in formulas:
        for place, old in enumerate(found):
            is_same = (old.left, old.right) == (new.left, new.right)
            if is_same and (both := _union(process, old.condition, new.condition)) is not None:
                found[place] = replace(old, condition=both)
                break
        else:
            found.append(new)
    return tuple(found)


def _union(process: Process, a: Term, b: Term) -> Term | None:
    either, parts = t.any_of(a, b), t.operands(t.And, t.all_of(a, b))
    halves = (y(*x.args) for x in parts if isinstance(x, t.Eq) for y in (t.Le, t.Ge))
    shared = tuple(x for x in (*parts, *halves) if holds(t.implies(either, x), process.states))
    both = _described(process, shared)
    is_same = t.all_of(t.implies(both, either), t.implies(either, both))
    return both if holds(is_same, process.states) else None


def _described(process: Process, literals: tuple[Term, ...]) -> Term:
    """As equations for the variables that have one value, and what those leave to be said."""
    reader, inside = Reader(process), assuming(literals, process.states)
    turned = (_turned(x) if _has_variable_second(process, x) else x for x in literals)
    parts = [_one_sided(reader.condition(x, process.states), inside) for x in turned]
    known = {x.left: x.right for x in _equations(process, parts)}
    rest = (reader.condition(substitute(x, known), process.parameters) for x in parts)
    parts = list(dict.fromkeys((*map(t.Eq, known, known.values()), *rest)))
    for part in parts[::-1]:
        if holds(part, assuming([x for x in parts if x != part], process.states)):
            parts.remove(part)
    parts.sort(key=lambda x: (min((process.order[y] for y in free(x)), default=0), _is_upper(x)))
    capped = {x.left for x in parts if _is_upper(x)}
    return t.all_of(
        *(_turned(x) if isinstance(x, t.Ge | t.Gt) and x.left in capped else x for x in parts)
    )


def _has_variable_second(process: Process, condition: Term) -> bool:
    return _is_upper(condition) and condition.right in process.variables


def _turned(condition: Term) -> Term:
    opposite = {t.Ge: t.Le, t.Gt: t.Lt, t.Le: t.Ge, t.Lt: t.Gt}
    return opposite[type(condition)](condition.right, condition.left)


def _one_sided(condition: Term, context: Context) -> Term:
    """n != N is n > N where n >= N."""
    sides = (x(*condition.args) for x in (t.Gt, t.Lt) if isinstance(condition, t.Ne))
    return next(filter(context.proves, sides), condition)


def _is_upper(condition: Term) -> bool:
    return isinstance(condition, t.Le | t.Lt)


def _equations(process: Process, conditions: list[Term]) -> Iterator[t.Eq]:
    context = assuming(conditions, process.states)
    for x in filter(process.is_scalar, process.variables):
        variable = process.variables[x]
        limits = (c.right for c in conditions if isinstance(c, t.Compare) and c.left == x)
        values = (*map(t.number, context.sample([x]) or ()), variable.lo, *limits, variable.hi)
        fixed = (y for y in values if not y.is_infinite and context.proves(t.Eq(x, y)))
        yield from (t.Eq(x, _named(variable, y)) for y in islice(fixed, 1))


def _named(variable: Variable, value: Term) -> Term:
    if value.is_Integer and 1 <= value <= len(variable.names):
        return t.Named(t.integer(variable.names[value - 1]), value)
    return value


def _position(process: Process, condition: Term) -> list[float]:
    """Roughly how high each variable is, the last one first."""

    def height(x: Symbol) -> float:
        tests = [c for c in t.operands(t.And, condition) if x in c.args]
        if numbers := [c for c in tests if isinstance(c, t.Eq) and plain(c.right).is_Integer]:
            return float(plain(numbers[0].right))
        return 1e9 * (3 - any(_is_upper(c) and c.left == x for c in tests)) + len(tests)

    return [height(x) for x in reversed(list(process.variables))]


def _merged(jumps: Sequence[Jump]) -> list[Jump]:
    """One jump for all those with the same target and guard."""
    found: dict[object, Jump] = {}
    for jump in jumps:
        key = (frozenset(jump.updates), jump.guard, jump.ranges)
        found[key] = replace(jump, rate=t.add(found[key].rate, jump.rate)) if key in found else jump
    return list(found.values())
