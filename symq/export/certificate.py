"""The equations of a proof as SMT-LIB scripts, each of which another solver should find unsat.

An equation gets one script which says that its cases cover every state, and one for each case.
That one says that the case settles each guard as the kernel found, and that the two sides are
then the same polynomial, once denominators are cleared. Powers, factorials, products and the
like are first put in the kernel's normal form; each script lists these rewritings.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from symq.export.smtlib import Script, is_power
from symq.kernel import clock
from symq.kernel import terms as t
from symq.kernel.context import Context
from symq.kernel.equality import vanishes
from symq.kernel.instances import instances, slots
from symq.kernel.normal import Split, cases, decide, normal, suppose, supposing, value
from symq.kernel.terms import ZERO, Term
from symq.model.model import CLAIMS, Model
from symq.model.spelling import text
from symq.simplify.multiples import hidden_case
from symq.theory import claims
from symq.theory.chain.obligations import OBSTACLES, Obligation, Shown, reason
from symq.theory.chain.process import process_of
from symq.theory.theorem import Unsupported
from symq.theory.verdicts import Result

_MOST_CASES = 1_000


class Certificate(NamedTuple):
    """The text of each file by its name, or else `why` there is none."""

    files: dict[str, str]
    why: str = ""


def certificate(model: Model, result: Result, seconds: float) -> Certificate:
    """Of `stationary`, only the balance is certified."""
    claim = result.claim
    proved = "global" if claim == "stationary" else claim
    if proved not in CLAIMS or not claims.claim(proved).is_balance:
        return Certificate({}, "it is not an equation between flows")
    if model.guess is None or model.multiclass:
        return Certificate({}, "the proof does not check a guess state by state")
    process = process_of(model)
    if not all(map(process.is_scalar, process.variables)):
        return Certificate({}, "the state has no fixed number of components")
    tree = result.proof.tree() if result.proof else ()
    part = next((x for x in tree if getattr(x.statement, "claim", "") == proved), None)
    if part is None or not result.is_proved:
        return Certificate({}, "it was not proved")
    leaves = (x.statement for x in part.tree() if isinstance(x.statement, Shown))
    shown = [(x.obligation, x.context) for x in leaves]
    try:
        with clock.limit(seconds):
            files = {
                f"{claim}-{number}-{part}.smt2": script
                for number, found in enumerate(filter(_is_equation, dict.fromkeys(shown)), 1)
                for part, script in _scripts(*found)
            }
    except OBSTACLES as obstacle:
        return Certificate({}, reason(obstacle))
    return Certificate(files, "" if files else "there is no equation to check")


def _is_equation(found: tuple[Obligation, Context]) -> bool:
    statement = found[0].statement
    return isinstance(statement, t.Eq) and statement.left != statement.right


def _scripts(obligation: Obligation, context: Context) -> Iterator[tuple[str, str]]:
    stated, used = (
        (x for outer in context.chain() for x in outer.facts),
        slots(obligation.statement),
    )
    each = (y for x in stated for y in (instances(x, used) if isinstance(x, t.ForAll) else (x,)))
    facts = [x for x in dict.fromkeys(each) if x is not t.TRUE]
    given, found = t.all_of(*obligation.given), list[Term]()
    for start in cases(given, context):
        for case, reading in _readings(obligation.statement, supposing(start, context), start):
            found.append(t.all_of(*case))
            if len(found) > _MOST_CASES:
                raise Unsupported(f"an equation has more than {_MOST_CASES:,} cases")
            yield f"case-{len(found)}", _case(obligation.what, facts, found[-1], reading)
    script = Script(f"The cases cover all that is needed to show that {obligation.what}.")
    script.assume("The hypotheses, and the bounds on the state", facts)
    script.assume("Where the equation is claimed", [given])
    yield "cover", script.deny("One of the cases holds", [script.condition(t.any_of(*found))])


def _case(what: str, facts: Iterable[Term], case: Term, reading: _Reading) -> str:
    script = Script(f"In one case, {what}.")
    script.assume("The hypotheses, and the bounds on the state", facts)
    script.assume("The case", [case])
    script.remark("Rewritings that are taken on trust", map(text, reading.rewritings))
    goals = [*map(script.condition, reading.decisions), script.identity(*reading.sides)]
    return script.deny("The guards are settled so, and then the two sides are equal", goals)


def _readings(
    equation: Term, context: Context, case: tuple[Term, ...]
) -> Iterator[tuple[tuple[Term, ...], _Reading]]:
    try:
        reading = _Reading(equation, context)
        rest = value(t.sub(*reading.sides), context)
        if not rest or vanishes(rest, context):
            yield case, reading
            return
        literal = hidden_case(rest.term(), context)
    except Split as split:
        literal = split.literal
    if literal is None or literal in case or t.negate(literal) in case:
        raise Unsupported("the equation was not reduced to identities between polynomials")
    for side in (literal, t.negate(literal)):
        if not context.proves(t.negate(side)):
            yield from _readings(equation, suppose(side, context), (*case, side))


class _Reading:
    """The `sides` of an equation as rational functions, given `decisions` and `rewritings`."""

    def __init__(self, equation: Term, context: Context) -> None:
        self.context = context
        self.decisions: dict[Term, None] = {}
        self.rewritings: dict[Term, None] = {}
        self.sides = [self._read(side) for side in equation.args]

    def _read(self, term: Term) -> Term:
        match term:
            case t.Named(_, body):
                return self._read(body)
            case t.Add() | t.Mul():
                return type(term)(*map(self._read, term.args))
            case t.Pow(base, power) if is_power(term):
                return t.Pow(self._read(base), power)
            case t.If(condition, then, otherwise):
                holds = decide(condition, self.context)
                self.decisions[condition if holds else t.negate(condition)] = None
                return self._read(then if holds else otherwise)
            case t.Abs(x):
                return self._read(t.If(t.Ge(x, ZERO), x, t.neg(x)))
            case t.Min(args=(a, b)) | t.Max(args=(a, b)):
                order = t.Le if isinstance(term, t.Min) else t.Ge
                a, b = (b, a) if self.context.proves(order(b, a)) else (a, b)
                return self._read(t.If(order(a, b), a, b))
        if (form := normal(term, self.context)) != term:
            (self.rewritings if term.args else self.decisions)[t.Eq(term, form)] = None
        return form
