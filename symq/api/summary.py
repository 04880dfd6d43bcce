"""Results in brief: as lines for a person, and as JSON for a program."""

from __future__ import annotations

import decimal
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from symq.kernel.terms import TRUE, Term
from symq.model import spelling
from symq.model.model import Definition, Model
from symq.model.text import transition_text
from symq.theory.statements import Counterexample, Formula, State

from .proving import Finding, Task

# Beyond this many lines or values, a list is cut short for a person. JSON holds all of it.
_SHOWN = 24
# Likewise a formula, beyond this many characters.
_LONGEST = 1200
_ANSWERS = {True: "yes", False: "no", None: "not shown"}
_digits = threading.Lock()


def text(term: Term) -> str:
    """An exact answer may have more digits than Python prints by default."""
    with _digits:
        limit = sys.get_int_max_str_digits()
        sys.set_int_max_str_digits(0)
        try:
            return spelling.text(term)
        finally:
            sys.set_int_max_str_digits(limit)


def title(model: Model) -> str:
    return "".join(part if isinstance(part, str) else text(part) for part in model.title)


def guess(model: Model) -> Iterator[str]:
    if model.guess:
        yield f"pi {'=' if model.guess.exact else '~'} {text(model.guess.term)}"


def setting(model: Model) -> Iterator[str]:
    if model.settings:
        yield "with " + ", ".join(
            cut([f"{text(x)} = {text(value)}" for x, value in model.settings])
        )


def preamble(task: Task) -> Iterator[str]:
    """What the verdicts are about, where the model's own text does not say."""
    yield from setting(task.model)
    if task.derived:
        yield from (f"the solver's guess: {line}" for line in guess(task.model))
        yield from (f"    {line}" for line in provisos(task.definitions, task.conditions))


def provisos(definitions: Sequence[Definition], conditions: Sequence[Term]) -> Iterator[str]:
    yield from cut([f"where {text(x.head)} = {formula(x.body)}" for x in definitions])
    yield from cut([f"provided {formula(condition)}" for condition in conditions])


def formula(term: Term) -> str:
    if len(whole := text(term)) <= _LONGEST:
        return whole
    if term.is_Rational:
        return rounded(term)
    return f"{whole[:200]} ... ({len(whole):,} characters, see the JSON)"


def rounded(rational: Term) -> str:
    """To six figures, even beyond the range of a float."""
    context = decimal.Context(prec=6)
    value = context.divide(rational.p, rational.q)
    return f"{'about ' * context.flags[decimal.Inexact]}{value:g}"


def plain(findings: Sequence[Finding]) -> Iterator[str]:
    width = max((len(x.result.claim) for x in findings), default=0)
    for finding in findings:
        yield f"{finding.result.claim:{width}}  {finding.result.verdict}"
        yield from (f"    {detail}" for detail in details(finding))


def details(finding: Finding) -> Iterator[str]:
    """The lines that go under a verdict."""
    result = finding.result
    if result.reason:
        yield result.reason
    if result.counterexample:
        yield from _counterexample(result.counterexample)
    if result.is_proved:
        yield from cut([f"reversed {transition_text(x)}" for x in result.reversed])
        yield from cut([f"{stream} has rate {text(rate)}" for stream, rate in result.rates])
        yield from cut(list(map(formula_text, result.formulas)))
    if result.properties:
        yield ", ".join(f"{name}: {_ANSWERS[x]}" for name, x in result.properties.items())
    yield from (f"cited: {theorem}" for theorem in result.cited)
    if finding.condition is not None:
        yield f"holds if {'and only if ' * finding.necessary}{text(finding.condition)} (proved)"
    if finding.checked:
        cases = (
            " and ".join(f"{k} = {v}" for k, v in settings_record(x).items())
            for x in finding.checked
        )
        yield f"checked: it was proved for {', for '.join(cases)}"


def formula_text(found: Formula) -> str:
    where = "" if found.condition is TRUE else f", for {text(found.condition)}"
    return f"{text(found.left)} = {text(found.right)}{where}"


def cut(items: list[str]) -> list[str]:
    if len(items) <= _SHOWN + 1:
        return items
    return [*items[:_SHOWN], f"and {len(items) - _SHOWN} more (see the JSON)"]


def _counterexample(found: Counterexample) -> Iterator[str]:
    yield found.equation
    if found.parameters:
        yield "with " + ", ".join(cut([f"{k} = {text(v)}" for k, v in found.parameters.items()]))
    if found.loop:
        loop = found.loop if found.loop[-1] == found.loop[0] else (*found.loop, found.loop[0])
        yield "round the loop " + " -> ".join(cut([f"({state_text(state)})" for state in loop]))
    elif found.state is not None and found.target is not None:
        yield f"from the state {state_text(found.state)} to {state_text(found.target)}"
    elif found.state is not None:
        yield f"in the state {state_text(found.state)}"
    if found.lhs is not None or found.rhs is not None:
        for side, value in zip(found.sides, (found.lhs, found.rhs), strict=True):
            yield f"{side}: {optional_text(value) or 'undefined'}"


def state_text(state: State) -> str:
    return ", ".join(f"{name} = {_value(value)}" for name, value in state.items())


def _value(value: object) -> str:
    return f"[{', '.join(map(_value, value))}]" if isinstance(value, list | tuple) else str(value)


def optional_text(value: Term | None) -> str | None:
    return None if value is None else text(value)


def record(task: Task, findings: Sequence[Finding]) -> dict[str, Any]:
    found: dict[str, Any] = {"title": title(task.model)}
    if task.derived:
        [found["guess"]] = guess(task.model)
        found["definitions"] = {text(x.head): text(x.body) for x in task.definitions}
        found["conditions"] = list(map(text, task.conditions))
    return {**found, "results": list(map(result_record, findings))}


def result_record(finding: Finding) -> dict[str, Any]:
    result = finding.result
    extras = {
        "counterexample": result.counterexample and _counterexample_record(result.counterexample),
        "reason": result.reason,
        "reversed": list(map(transition_text, result.reversed)),
        "rates": {stream: text(rate) for stream, rate in result.rates},
        "formulas": list(map(formula_text, result.formulas)),
        "cited": list(result.cited),
        "properties": dict(result.properties),
        "holds_if": optional_text(finding.condition),
        "necessary": finding.necessary,
        "checked": list(map(settings_record, finding.checked)),
        "link": finding.link,
    }
    present = {key: value for key, value in extras.items() if value}
    return {"claim": result.claim, "verdict": result.verdict, **present}


def settings_record(values: Mapping[Term, Term]) -> dict[str, str]:
    return {text(name): text(value) for name, value in values.items()}


def _counterexample_record(found: Counterexample) -> dict[str, Any]:
    return {
        "parameters": {name: text(value) for name, value in found.parameters.items()},
        "state": None if found.state is None else dict(found.state),
        "lhs": optional_text(found.lhs),
        "rhs": optional_text(found.rhs),
        "equation": found.equation,
        **({"target": dict(found.target)} if found.target is not None else {}),
        **({"loop": list(map(dict, found.loop))} if found.loop else {}),
    }
