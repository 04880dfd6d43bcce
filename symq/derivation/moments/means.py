"""Each mean from its equations, which are numbered as they first come up."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from symq.derivation.steps import Section
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import plain
from symq.kernel.terms import ONE, ZERO, Term
from symq.model.measures import Flow, Mean, Prob, flow, outermost_measures
from symq.model.model import Events
from symq.search.candidate import pi
from symq.simplify.arranging import is_negated
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import checked
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.chain.process import Process
from symq.theory.laws.law import averaged
from symq.theory.moments.law import MomentLaw, Reduced
from symq.theory.moments.relations import Relation, Row
from symq.theory.solution import Solution

_MOST_EQUATIONS, _MOST_STONES, _LONGEST_STONE, _STEPS = 10, 6, 60, 20_000


@dataclass(frozen=True)
class Equation:
    """The mean of Q`test` is zero. A `test` of 0 stands for "the probabilities add up to 1"."""

    test: Term
    equation: Term
    label: str


@dataclass(frozen=True)
class Working:
    """`measure` is `expansion`, and by the equations `new` and `old` it is `value`."""

    measure: Term
    # For a flow, the mean that it is.
    definition: Term | None
    expansion: Term | None
    new: tuple[Equation, ...]
    omitted: int
    old: tuple[str, ...]
    # Other means that those equations give on the way.
    stones: tuple[Term, ...]
    value: Term
    is_closed: bool


@dataclass(frozen=True)
class MomentMeans(Section):
    workings: tuple[Working, ...]
    solution: Solution
    names: Mapping[Term, str]

    @property
    def asks(self) -> tuple[Term, ...]:
        return tuple(x.measure for x in self.workings if x.is_closed and x.measure in self.names)


def mean_of(function: Term, process: Process) -> Term:
    """The chance of one state of several variables is written with pi."""
    if not (isinstance(function, t.If) and function.args[1:] == (ONE, ZERO)):
        return function if function is ONE else Mean(function)
    tests = t.operands(t.And, function.condition)
    pins = {
        x.left: x.right
        for x in tests
        if isinstance(x, t.Eq) and not process.mentions_state(x.right)
    }
    if 1 < len(tests) == len(pins) and pins.keys() == process.variables.keys():
        return pi(*(pins[x] for x in process.variables))
    return Prob(function.condition)


def combination(row: Row, process: Process) -> Term:
    """With the constant first, and the terms that are added before those that are taken away."""
    ordered = sorted(row, key=lambda pair: (is_negated(pair[1]), pair[0] is not ONE))
    return t.add(*(t.mul(a, mean_of(g, process)) for g, a in ordered))


def equation(row: Row, scope: Scope) -> Term:
    """What raises the test function on one side, and what lowers it on the other."""
    rises, falls = [], []
    for g, a in row:
        if (a.is_Rational and a < 0) or scope.holds(t.Lt(a, ZERO)):
            falls.append((g, checked(t.neg(a), scope)))
        else:
            rises.append((g, checked(a, scope)))
    return t.Eq(*(combination(tuple(x), scope.process) for x in (rises, falls)))


@dataclass
class _Sheet:
    law: MomentLaw
    scope: Scope
    labels: dict[Relation, str] = field(default_factory=dict)
    found: set[Term] = field(default_factory=set)

    def working(self, reduced: Reduced, measure: Term) -> Working:
        process, relations = self.law.process, [x.statement for x in reduced.parts]
        own = [x for x in relations if x.test is ZERO and x.row[0] == (reduced.function, ONE)]
        used = [x for x in relations if x not in own]
        old = tuple(self.labels[x] for x in used if x in self.labels)
        fresh = [x for x in used if x not in self.labels]
        new = tuple(map(self._numbered, fresh[:_MOST_EQUATIONS]))
        self.found.add(reduced.function)
        rest = [tuple((g, checked(t.neg(a), self.scope)) for g, a in x.row[:0:-1]) for x in own]
        return Working(
            measure,
            mean_of(reduced.function, process) if isinstance(measure, Flow) else None,
            combination(rest[0], process) if rest and len(rest[0]) <= 2 * _MOST_EQUATIONS else None,
            new,
            len(fresh) - len(new),
            old,
            self._stones(g for x in fresh for g, _ in x.row),
            combination(reduced.row, process),
            all(g is ONE for g, _ in reduced.row),
        )

    def _numbered(self, relation: Relation) -> Equation:
        self.labels[relation] = label = f"moment{len(self.labels) + 1}"
        return Equation(relation.test, equation(relation.row, self.scope), label)

    def _stones(self, functions: Iterable[Term]) -> tuple[Term, ...]:
        stones = []
        wanted = [x for x in dict.fromkeys(functions) if x is not ONE and x not in self.found]
        for function in wanted[:_MOST_STONES]:
            with suppress(*OBSTACLES), clock.allowance(_STEPS):
                if size(value := self.law.mean(function)) <= _LONGEST_STONE:
                    stones.append(t.Eq(mean_of(function, self.law.process), value))
                    self.found.add(function)
        return tuple(stones)


def means(law: MomentLaw, solution: Solution) -> MomentMeans:
    """What is worked out only for the document is not kept, so that the next one is the same."""
    names = {plain(x.term): x.name for x in reversed(law.process.model.measures)}
    asked = (y for x in names for y in outermost_measures(x) if isinstance(y, Mean | Prob | Flow))
    flows = (flow(Events(x.label)) for x in law.process.jumps)
    measures = {averaged(x, law.process): x for x in (*flows, *asked)}
    sheet = _Sheet(replace(law, worked=dict(law.worked)), Scope.of(law.process))
    workings = (
        sheet.working(x.statement, measures.get(function) or mean_of(function, law.process))
        for function, x in law.worked.items()
    )
    return MomentMeans(tuple(workings), solution, names)
