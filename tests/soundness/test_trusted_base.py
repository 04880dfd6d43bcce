"""Only the core makes a theorem, and no answer is given without one."""

import ast
import pickle
from dataclasses import replace

import pytest
from paths import ROOT
from soundness.faults import untrusted

from symq.api.solving import solve
from symq.kernel import terms as t
from symq.model.space import assumed
from symq.readers.load import load
from symq.solver.solve import findings
from symq.tactics.prove import prove
from symq.theory.chain.obligations import Shown
from symq.theory.conclusion import conclude
from symq.theory.statements import Holds
from symq.theory.theorem import Rule, Theorem, inference
from symq.theory.verdicts import Result

SOURCES = {x: ast.parse(x.read_text(encoding="utf-8")) for x in (ROOT / "symq").rglob("*.py")}


def nodes(packages):
    for path, tree in SOURCES.items():
        if f"symq.{path.relative_to(ROOT).parts[1]}" in packages:
            yield from ((path.name, x) for x in ast.walk(tree))


def test_a_theorem_cannot_be_made_or_changed():
    [result] = prove(model := load("mm1"), ["global"])
    with pytest.raises(TypeError, match="only an inference"):
        Theorem(Holds("global"), model, Rule("trust me"), (), object())
    with pytest.raises((TypeError, ValueError)):
        replace(result.proof, statement=Holds("kelly"))
    with pytest.raises(TypeError, match="trusted core"):
        inference()(lambda process: Holds("global"))


def test_a_verdict_is_on_what_was_asked():
    [result] = prove(model := load("mm1"), ["global"])
    assert result.about(model, "global").is_proved
    assert result.about(load("mmc"), "global").is_unknown
    assert result.about(replace(model, assumptions=()), "global").is_unknown
    assert replace(result, claim="kelly").about(model, "kelly").is_unknown
    assert Result("global", Holds("global")).is_unknown


def test_a_theorem_from_another_process_reports_but_proves_nothing_more():
    [result] = prove(model := load("little"), ["little"])
    received = pickle.loads(pickle.dumps(result))
    assert (received.verdict, received.cited) == ("proved", result.cited) and result.cited
    assert received.about(model, "little").is_unknown


def test_a_solution_is_on_what_was_asked():
    found = findings(model := load("M/M/1"))
    assert conclude(model, found).is_proved
    assert not conclude(load("M/M/c"), found).is_proved
    assert not conclude(model, replace(found, model=model)).is_proved
    stronger = assumed(found.model, [t.Lt(model.parameters[0].head, t.ONE)])
    assert not conclude(model, replace(found, model=stronger)).is_proved


def test_the_value_of_one_measure_is_not_taken_for_another():
    found = findings(model := load("M/M/1"))
    [sheet] = found.sheets
    terms, worked = list(sheet.measures), list(sheet.measures.values())
    turned = replace(sheet, measures=dict(zip(terms, worked[1:] + worked[:1], strict=True)))
    assert all(x.exact is None for x in conclude(model, replace(found, sheets=(turned,))).values)
    assert all(x.exact is not None for x in solve(model).values)


def test_the_proof_tree_has_the_lemmas_and_the_equations():
    tree = list(prove(load("mm1"), ["stationary"])[0].proof.tree())
    assert {"balance", "normalised", "by_rates"} <= {x.rule.name for x in tree}
    shown = {x.statement.obligation.what for x in tree if isinstance(x.statement, Shown)}
    assert "flow out equals flow in" in shown


def test_untrusted_code_spells_no_verdict_and_builds_no_answer():
    outside = set(untrusted())
    assert {"symq.solver", "symq.tactics", "symq.measures", "symq.simplify"} <= outside
    for name, node in nodes(outside):
        assert getattr(node, "value", None) not in ("proved", "refuted"), name
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            assert node.func.id not in ("Solution", "Value", "Theorem", "Evaluation"), name
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("symq.theory"):
            assert not any(x.name.startswith("_") for x in node.names), name


def test_the_only_time_limit_is_the_users():
    """It is handed down from the API as `seconds`, and never made a share of or a constant."""
    packages = {f"symq.{x.name}" for x in (ROOT / "symq").iterdir()} - {"symq.api", "symq.cli"}
    limits = [
        (name, ast.unparse(node.args[0]))
        for name, node in nodes(packages)
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "clock.limit"
    ]
    assert limits and [x for x in limits if x[1] != "seconds"] == []
    clocks = {name for name, x in nodes(packages) if getattr(x, "attr", "") == "monotonic"}
    assert clocks == {"clock.py"}
