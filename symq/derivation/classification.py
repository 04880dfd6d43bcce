"""The argument that classifies the states. It is shown once, however many claims it settles."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from symq.derivation import from_start
from symq.derivation.steps import Section, Stated
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.kernel.equality import assuming, equal
from symq.kernel.terms import Term
from symq.search.passage.adviser import Adviser
from symq.theory.chain.process import Process, process_of
from symq.theory.classification.classes import Classes
from symq.theory.classification.recurrence import Drifting
from symq.theory.laws.tables import shown_state
from symq.theory.statements import Holds
from symq.theory.verdicts import Result

_MOST_SHOWN = 13


@dataclass(frozen=True)
class Classification(Section):
    """`found` is None if the claim is irreducibility, and `link` shows it unless that was done."""

    result: Result
    found: Classes | None
    link: Stated | None
    # The evidence as it is written. None if the argument has been given.
    shown: Any = None
    # The values at which a claim is refuted, unless it fails at all.
    parameters: Any = None


def section(writer: Writer, result: Result) -> Classification:
    assert result.proof is not None
    tree = list(result.proof.tree())
    theorem = next((x for x in reversed(tree) if isinstance(x.statement, Classes)), None)
    links = (
        x for x in tree if isinstance(x.statement, Holds) and x.statement.claim == "irreducible"
    )
    is_shown = (writer.process.model, "irreducible") in writer.lemmas
    link = next(
        (x for x in links if not is_shown and _is_new(writer, (x.model, "irreducible"))), None
    )
    stated = Stated(Result("irreducible", link)) if link else None
    if theorem is None:
        return Classification(result, None, stated)
    example, found = result.counterexample, theorem.statement
    parameters = example.parameters if example and theorem.model != writer.process.model else None
    key = theorem.model, found.argument, tuple(found.facts)
    shown = _written(found, process_of(theorem.model)) if _is_new(writer, key) else None
    return Classification(result, found, stated, shown, parameters)


def _is_new(writer: Writer, key: object) -> bool:
    is_new = key not in writer.lemmas
    writer.lemmas[key] = ""
    return is_new


def _state(parts: list[Term]) -> Term:
    return parts[0] if len(parts) == 1 else t.Vector(*parts)


def _written(found: Classes, process: Process) -> Any:
    evidence, variables = found.evidence, process.model.variables
    if found.argument == "listing":
        return [
            ([_state(shown_state(variables, y)) for y in x.states[:_MOST_SHOWN]], x)
            for x in evidence
        ]
    if found.argument == "closed":
        return evidence[0], *(_state([*from_start.point(x, process)]) for x in evidence[1:])
    if found.argument in ("staying", "loops") and evidence:
        return [_state([*from_start.point(evidence, process)])]
    if isinstance(evidence, Drifting):
        far = assuming([t.Ge(evidence.level, evidence.beyond)], process.states)
        change = Adviser(process).form(evidence.change, far)
        level, beyond = (
            from_start.tidied(x, process, process.states) for x in (evidence.level, evidence.beyond)
        )
        return level, change if equal(change, evidence.change, far) else evidence.change, beyond
    return () if evidence is None else evidence
