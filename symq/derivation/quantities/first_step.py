"""The first-step equations behind a measure, their solution, and why it is the right one."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from sympy import Symbol

from symq.derivation import from_start
from symq.derivation.from_start import Solved, applied, tidied
from symq.derivation.steps import Section
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import assuming, equal, holds
from symq.kernel.normal import Split, Stuck
from symq.kernel.syntax import free, kinds, subterms
from symq.kernel.terms import INFINITY, ONE, ZERO, Term
from symq.model.measures import Hit, Return, query
from symq.search.passage.adviser import Adviser
from symq.simplify.formal import formal
from symq.simplify.piecewise import resolved
from symq.simplify.scope import Scope
from symq.simplify.tidy import linear
from symq.theory.chain.jumps import after
from symq.theory.chain.process import Process
from symq.theory.notation import unused
from symq.theory.passage.birth_death import Line
from symq.theory.passage.first_step import Reading
from symq.theory.passage.formulas import Formula, Series
from symq.theory.passage.listed import Table
from symq.theory.passage.parts import has_time
from symq.theory.passage.problems import Problem, by_jump, by_waiting, moves
from symq.theory.quantity import Quantity
from symq.theory.recurrence.drift import mean_change
from symq.theory.start.cases import Case, states_in
from symq.theory.theorem import Unsupported

Source = Table | Formula | Series


@dataclass(frozen=True)
class Unknown:
    """`name` of the state is `meaning`, and it is `terminal` where the problem stops."""

    kind: str
    name: Symbol
    head: Term
    meaning: Term | None
    problem: Problem
    terminal: Term
    # For a table.
    solved: Solved | None = None
    zero: tuple[Term, ...] = ()
    infinite: tuple[Term, ...] = ()
    # For a formula or a series, where `inside` holds.
    equation: Term | None = None
    inside: Term = t.TRUE
    value: Term | None = None
    is_finite: bool = True
    characteristic: Term | None = None
    roots: tuple[Term, ...] = ()
    # A level with its mean change, far out.
    drift: tuple[Term, Term] | None = None
    line: Line | None = None
    source: Term | None = None
    # Whether the line, or the reason why a solution is the least, has been given already.
    is_known: bool = False


@dataclass(frozen=True)
class Working:
    """Where `conditions` hold, the measure equals each of `sides`, and then `value`."""

    conditions: tuple[Term, ...]
    unknowns: tuple[Unknown, ...]
    # The chances of stopping that are below 1, and make the mean infinite.
    escapes: tuple[tuple[Term, ...], ...]
    is_return: bool
    sides: tuple[Term, ...]
    value: Term


@dataclass(frozen=True)
class FirstStep(Section):
    quantity: Quantity
    name: str
    workings: tuple[Working, ...]
    omitted: int
    is_first: bool

    @property
    def is_long_run(self) -> bool:
        return not has_time(self.quantity.measure)

    @property
    def asks(self) -> tuple[Term, ...]:
        return (self.quantity.measure,)


def sections(
    writer: Writer, quantities: Sequence[Quantity], names: Mapping[Term, str]
) -> Iterator[FirstStep]:
    sheet = _Sheet(writer)
    for place, x in enumerate(quantities):
        workings = tuple(sheet.working(case, x) for case in from_start.cases(x))
        omitted = len(x.evidence) - len(workings)
        yield FirstStep(x, names.get(x.measure, ""), workings, omitted, not place)


def meaning(problem: Problem, start: Term) -> Term | None:
    """None if it is a function of the state in which the chain stops."""

    def hitting(term: Term) -> Term:
        return term.xreplace({x: Hit(x.condition) for x in subterms(term) if isinstance(x, Return)})

    counts = {x: problem.factors.count(x) for x in problem.factors}
    parts = [x if k == 1 else t.Pow(x, t.number(k)) for x, k in counts.items()]
    parts += (
        t.Exp(t.mul(x.base.argument, x.time))
        if isinstance(x.base, t.Exp)
        else t.Pow(x.base, x.time)
        for x in problem.discounts
    )
    event = t.Eq(problem.tally[0], t.number(problem.tally[1])) if problem.tally else problem.event
    if parts:
        return query("mean", hitting(t.mul(*parts, t.when(event, ONE))), start=start)
    if event is t.TRUE and problem.end is not ONE:
        return None
    return query(
        "prob",
        hitting(t.Lt(Hit(problem.stop), INFINITY) if event is t.TRUE else event),
        start=start,
    )


@dataclass
class _Sheet:
    writer: Writer
    names: dict[Problem, Symbol] = field(default_factory=dict)
    shown: set[object] = field(default_factory=set)

    def name(self, problem: Problem) -> Symbol:
        if problem not in self.names:
            letter = "g" if problem.discounts else "m" if problem.factors else "h"
            taken = {x.name for x in (*self.names.values(), *self.writer.model.measures)}
            letters = [letter, *(f"{letter}_{k}" for k in range(2, len(taken) + 3))]
            self.names[problem] = unused(
                self.writer.process, [x for x in letters if x not in taken]
            )
        return self.names[problem]

    def working(self, case: Case, quantity: Quantity) -> Working:
        process, readings = self.writer.process, list(_readings(x for _, x in case.working if x))
        unknowns = [y for x in readings if x.source for y in self._unknowns(x.source)]
        escapes = [x.escape for x in readings if x.escape and x.value is INFINITY and not x.source]
        chances = ((self._term(x), tidied(x.value, process, case.context)) for x in escapes)
        total = t.add(*(t.mul(a, ONE if x is None else self._term(x)) for a, x in case.working))
        written = [
            tidied(x.source.written_out(*x.state.values()), process, case.context)
            for _, x in case.working
            if x
            and isinstance(x.source, Series)
            and len(case.working) == 1
            and x.value is not INFINITY
        ]
        sides = [total] * (not escapes) + [
            x for x in written if t.Sum in kinds(x) and x != case.value
        ]
        value = (
            quantity.value
            if len(quantity.evidence) == 1
            else tidied(case.value, process, case.context)
        )
        is_return = any(x.steps is not None for x in readings)
        return Working(
            case.conditions,
            tuple(unknowns),
            tuple(chances),
            is_return,
            tuple(x for x in sides if x != value),
            value,
        )

    def _term(self, reading: Reading) -> Term:
        """Its value, in terms of the unknowns."""
        process = self.writer.process
        if reading.steps:
            parts = (
                t.mul(tidied(a, process, process.parameters), self._term(x))
                for a, x in reading.steps
            )
            return t.div(t.add(*parts), tidied(reading.divisor, process, process.parameters))
        if reading.source is None:
            return reading.value
        return applied(self.name(reading.source.problem), *from_start.point(reading.state, process))

    def _unknowns(self, source: Source) -> Iterator[Unknown]:
        if source not in self.shown:
            self.shown.add(source)
            yield from (x for below in source.lower for x in self._unknowns(below))
            yield self._table(source) if isinstance(source, Table) else self._formula(source)

    def _unknown(self, kind: str, problem: Problem, context: Context, **more: object) -> Unknown:
        process, name = self.writer.process, self.name(problem)
        terminal = resolved(
            problem.terminal, Scope.of(process).within(states_in(process, context, problem.stop))
        )
        start = getattr(self.writer.state, "head", self.writer.state)
        head = applied(name, *process.variables)
        return Unknown(kind, name, head, meaning(problem, start), problem, terminal, **more)  # type: ignore[arg-type]

    def _table(self, table: Table) -> Unknown:
        reach, name = table.reach, self.name(table.problem)
        zero, infinite = (
            tuple(
                from_start.state(reach, i)
                for i in sorted(x, key=lambda i: reach.states[i])[: from_start.MOST_STATES + 1]
            )
            for x in (table.zero, table.infinite)
        )
        solved = from_start.solved(name, reach, table.equations, table.values)
        return self._unknown(
            "table", table.problem, reach.context, solved=solved, zero=zero, infinite=infinite
        )

    def _formula(self, source: Formula | Series) -> Unknown:
        region, process = source.region, self.writer.process
        inside = self.writer.reader.condition(region.inside, states_in(process, region.context))
        more: dict[str, object] = {"inside": inside, "is_finite": region.is_finite}
        more["equation"] = self._equation(source)
        if isinstance(source, Series):
            more |= {
                "line": source.line,
                "source": source.source,
                "is_known": source.line in self.shown,
            }
            self.shown.add(source.line)
            with suppress(Unsupported, Stuck, Split):
                more["value"] = x if t.Sum not in kinds(x := source.value) else None
            return self._unknown("series", source.problem, region.context, **more)
        more |= {"value": source.value, **self._roots(source)}
        if source.drift:
            level = source.drift.level(region.ranges)
            far = assuming([t.Ge(level, t.plus(source.drift.beyond, 30))], region.states)
            change = Adviser(process).form(mean_change(process, level), far)
            if not equal(change, mean_change(process, level), far):
                change = mean_change(process, level)
            more |= {
                "drift": (_without_constant(level, process, region.states), change),
                "is_known": (region, level, bool(source.problem.factors)) in self.shown,
            }
            self.shown.add((region, level, bool(source.problem.factors)))
        return self._unknown("formula", source.problem, region.context, **more)

    def _roots(self, source: Formula) -> dict[str, object]:
        process, region = self.writer.process, source.region
        if len(process.variables) > 1 or (source.problem.factors and source.lower):
            return {}
        powers = (x for x in subterms(source.value) if isinstance(x, t.Pow))
        roots = tuple(dict.fromkeys(x.base for x in powers if process.mentions_state(x.exponent)))
        x = unused(process, ["x", "theta", "y"])
        with suppress(Stuck, Split):
            polynomial = Adviser(process).characteristic(source.problem, region, 8, x)
            if x in free(polynomial) and roots:
                parts = sorted(formal(polynomial).expanded().by_power(x).items(), reverse=True)
                sign = (
                    ONE
                    if not holds(t.Lt(parts[0][1].term(), ZERO), region.context)
                    else t.MINUS_ONE
                )
                written = (
                    t.mul(
                        tidied(t.mul(sign, a.term()), process, region.context),
                        ONE if not k else x if k == 1 else t.Pow(x, t.number(k)),
                    )
                    for k, a in parts
                )
                return {"characteristic": t.Eq(t.add(*written), ZERO), "roots": roots, "source": x}
        return {}

    def _equation(self, source: Formula | Series) -> Term:
        """Built from the same steps as the equation that was checked."""
        problem, region, process = source.problem, source.region, self.writer.process
        scope = Scope.of(process).within(region.states)
        own: list[Term] = []
        right: dict[tuple[Problem, tuple[Term, ...]], list[Term]] = {}
        sums, here = [], tuple(process.variables)

        def short(term: Term) -> Term:
            return tidied(resolved(term, scope), process, region.states)

        def unknown(other: Problem, state: tuple[Term, ...]) -> Term:
            return ONE if other.is_trivial else applied(self.name(other), *state)

        for share, other in by_waiting(problem, process):
            own.append(t.neg(share)) if other == problem else right.setdefault(
                (other, () if other.is_trivial else here), []
            ).append(share)
        for jump in moves(process):
            rate = t.when(jump.guard, jump.rate)
            own.append(t.over(t.Sum, rate, jump.ranges))
            target = tuple(
                Scope.of(process).as_value_of(x, linear(after(x, jump), scope)) for x in here
            )
            for share, other in by_jump(problem, jump, process):
                if jump.ranges:
                    inner = Scope.of(process).within(
                        assuming([t.within(jump.ranges)], region.states)
                    )
                    sums.append(
                        t.over(
                            t.Sum,
                            t.mul(resolved(t.mul(rate, share), inner), unknown(other, target)),
                            jump.ranges,
                        )
                    )
                else:
                    right.setdefault((other, () if other.is_trivial else target), []).append(
                        t.mul(rate, share)
                    )
        ordered = sorted(right, key=lambda x: x[0] == problem)
        parts = (t.mul(short(t.add(*right[x])), unknown(*x)) for x in ordered)
        total = ONE if process.model.discrete else Adviser(process).form(t.add(*own), region.states)
        if not (process.model.discrete or equal(total, t.add(*own), region.states)):
            total = t.add(*own)
        return t.Eq(t.mul(total, unknown(problem, here)), t.add(*parts, *sums))


def _without_constant(level: Term, process: Process, context: Context) -> Term:
    parts = t.operands(t.Add, tidied(level, process, context))
    return t.add(*filter(process.mentions_state, parts))


def _readings(readings: Iterator[Reading]) -> Iterator[Reading]:
    for reading in readings:
        yield from _readings(x for x in (reading.escape, *(y for _, y in reading.steps or ())) if x)
        yield reading
