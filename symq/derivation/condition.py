"""The condition under which a refuted claim holds: why it is needed, and why it is enough."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from sympy import Symbol

from symq.derivation.claims.nested import nested
from symq.derivation.detail import is_full
from symq.derivation.steps import Display, Section
from symq.derivation.writer import Writer
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.syntax import free, fresh, substitute
from symq.kernel.terms import ZERO, Range, Term
from symq.model.space import assumed
from symq.simplify.scope import Scope
from symq.simplify.size import size
from symq.simplify.tidy import checked, comparison, tidy
from symq.solver.demands import necessity
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.conditions.consequences import Consequence, State, place
from symq.theory.conditions.elimination import systems
from symq.theory.conditions.necessity import Necessary, assumed_zeros, by_equations
from symq.theory.conditions.repair import alternatives
from symq.theory.conditions.windows import Window
from symq.theory.theorem import succeeds
from symq.theory.verdicts import Result

_MOST_SHOWN, _LONGEST, _STEPS = 6, 60, 20_000


@dataclass(frozen=True)
class Forced:
    """In the `states`, and where `given` holds, the two `sides` agree only if `equation` does."""

    states: tuple[tuple[Term, ...], ...]
    ranges: tuple[Range, ...]
    given: tuple[Term, ...]
    label: str
    sides: tuple[Term, ...]
    equation: Term


@dataclass(frozen=True)
class Elimination:
    """The balance `equations` of a `product` give the `shorter` ones in the `ratios`.

    Those are solved only in the `cases`.
    """

    product: Term
    equations: tuple[Term, ...]
    ratios: tuple[Term, ...]
    shorter: tuple[Term, ...]
    cases: tuple[Term, ...]


@dataclass(frozen=True)
class ExactCondition(Section):
    """The claim holds under `condition` by the `proof`, if that is shown, and nowhere else."""

    result: Result
    condition: Term
    forced: tuple[Forced, ...]
    omitted: int
    window: Elimination | None
    convergent: tuple[Term, ...]
    hypotheses: tuple[Display, ...]
    proof: tuple[Section, ...]
    is_necessary: bool = True


def exact_condition(
    writer: Writer, result: Result, condition: Term, is_alone: bool
) -> Iterator[Section]:
    """The proof under the condition needs the document to itself, and an exercise does without."""
    claim = result.claim
    model, process, parts = writer.model, writer.process, t.operands(t.And, condition)
    if (theorem := necessity(model, claim, parts)) is None:
        return
    found = _fewest(writer, theorem.statement)
    is_plain = all(map(process.is_scalar, process.variables)) and claim != "productform"
    inner, proof = Writer(assumed(model, parts)), list[Section]()
    if is_alone and (is_full() or not is_plain) and len(alternatives(parts)) == 1:
        proof += nested(inner, claim)
    forced = [_forced(writer, x) for x in found.equations[:_MOST_SHOWN]]
    omitted, added = len(found.equations) - len(forced), inner.hypotheses[len(writer.hypotheses) :]
    yield ExactCondition(
        result,
        condition,
        tuple(forced),
        omitted,
        _elimination(writer, found.window) if found.window else None,
        found.convergent,
        added,
        tuple(proof),
    )


def _fewest(writer: Writer, found: Necessary) -> Necessary:
    """With the equations of as few states as will do."""
    chosen = list(dict.fromkeys(x.probe for x in found.equations))
    asked = writer.process, writer.model, found.claim, found.conditions
    with clock.attempt(_STEPS):
        for probe in chosen[::-1]:
            others = [x for x in chosen if x != probe]
            chosen = others if succeeds(by_equations, *asked, others) else chosen
    return by_equations(*asked, chosen).statement if found.equations else found


def _elimination(writer: Writer, found: Window) -> Elimination:
    scope, names, ratios = Scope.of(writer.process), dict[Symbol, Term](), dict[Symbol, Term]()
    for factor in found.factors:
        letter = writer.unused([*(x for x in "uvw" if Symbol(x) not in ratios), f"u_{len(ratios)}"])
        for unknown, quotient in found.unknowns.items():
            if (top := quotient.args[0]).name == factor.name:
                names[unknown] = t.Ref(letter, t.Vector(), top.arguments)
        before = substitute(factor, {x: t.plus(x, -1) for x in factor.arguments.args})
        ratios[letter] = t.Eq(t.Ref(letter, t.Vector(), factor.arguments), t.div(factor, before))
    equations = (t.Eq(*(tidy(y, scope) for y in x.args)) for x in found.equations)
    zeros = sorted((tidy(substitute(x, names), scope) for x in found.zeros), key=size)
    solved = systems([*found.zeros, *assumed_zeros(writer.process)], found.unknowns, found.context)
    rows = ([y for atom, y in x.rows if atom not in found.unknowns] for x in solved)
    cases = (t.all_of(*(comparison(t.Eq(y, ZERO), scope) for y in x)) for x in rows)
    return Elimination(
        t.mul(*found.factors),
        tuple(equations),
        tuple(ratios.values()),
        tuple(t.Eq(x, ZERO) for x in zeros),
        tuple(dict.fromkeys(cases)),
    )


def _forced(writer: Writer, found: Consequence) -> Forced:
    scope, probe = Scope.of(writer.process), found.probe
    inner, sides = scope.given(*found.given), tuple[Term, ...]()
    with suppress(*OBSTACLES), clock.attempt(_STEPS):
        sides = tuple(checked(x, inner) for x in found.sides)
    ranging = scope.given(t.within(probe.ranges))
    return Forced(
        tuple(tuple(_said(writer, x, probe.ranges)) for x in probe.states),
        probe.ranges,
        tuple(comparison(x, scope) for x in found.given if not ranging.holds(x)),
        "" if probe.jump is None else writer.process.jumps[probe.jump].label,
        sides if all(size(x) <= _LONGEST for x in sides) else (),
        comparison(t.Eq(found.zero, ZERO), inner),
    )


def _said(writer: Writer, state: State, ranges: Sequence[Range]) -> Iterator[Term]:
    """An equation for each variable, or for its typical component."""
    taken = {*writer.process.names, *(x.index for x in ranges)}
    for variable, value in zip(writer.process.model.variables, state, strict=True):
        letters = (x for x in map(t.integer, "iklmjpq") if fresh(x, taken | free(value)) == x)
        places = {place(k): next(letters) for k in range(len(variable.ranges))}
        item = t.At(variable.symbol, t.Vector(*places.values())) if places else variable.symbol
        yield t.Eq(item, Scope.of(writer.process).as_value_of(item, substitute(value, places)))
