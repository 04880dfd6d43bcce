"""Certificates are confirmed by cvc5, which takes no part in a proof."""

import cvc5
import pytest

from symq.export.certificate import certificate
from symq.readers.language import read_model
from symq.readers.load import load
from symq.resources import derivations
from symq.tactics.prove import prove
from symq.theory.chain.process import process_of

FLOWS = ("global", "detailed", "kelly", "partial", "poisson")


def certify(model, claim):
    return certificate(model, prove(model, [claim])[0], 60)


def answer(script):
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("tlimit-per", "20000")
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, script, "certificate")
    said = ""
    while not (command := parser.nextCommand()).isNull():
        said += command.invoke(solver, parser.getSymbolManager())
    return said.strip()


def test_cvc5_confirms_the_bundled_models_with_a_fixed_number_of_variables():
    count = 0
    # These two proofs take a sum of any length apart, and to a solver it is just one number.
    for name in derivations().keys() - {"batch-removal", "random-environment"}:
        process = process_of(model := load(name))
        if model.guess and all(map(process.is_scalar, process.variables)):
            for claim in (x.claim for x in model.assertions if x.holds and x.claim in FLOWS):
                files, why = certify(model, claim)
                assert files, f"{name}, {claim}: {why}"
                assert {answer(x) for x in files.values()} == {"unsat"}, f"{name}, {claim}"
                count += 1
    assert count >= 20


@pytest.mark.parametrize(
    ("part", "old", "new"),
    [
        ("case-1", "(= (* (+ ", "(= (* 2.0 (+ "),
        ("case-1", "(assert (>= (to_real |n #0|) 1.0))", ""),
        ("cover", "(< (to_real |n #0|) 1.0)", "(< (to_real |n #0|) 0.0)"),
    ],
)
def test_cvc5_rejects_a_tampered_certificate(part, old, new):
    script = certify(load("mm1"), "global").files[f"global-1-{part}.smt2"]
    assert old in script
    assert (answer(script), answer(script.replace(old, new))) == ("unsat", "sat")


def test_the_option_writes_files_and_replaces_only_its_own(run, tmp_path):
    folder = tmp_path / "new" / "folder"
    run("prove", "mmc", "--claim", "global", "--certificate", folder)
    (notes := folder / "global-notes.smt2").write_text("mine")
    claims = ("--claim", "global", "--claim", "normalised")
    code, out, _ = run("prove", "mm1", *claims, "--certificate", folder)
    assert (code, notes.read_text()) == (0, "mine")
    assert "Wrote 3 files for global" in out
    assert "No certificate for normalised" in out
    assert [answer(x.read_text()) for x in folder.iterdir() if x != notes] == ["unsat"] * 3


def test_a_file_is_no_folder(run, tmp_path):
    (path := tmp_path / "file").write_text("mine")
    code, _, err = run("prove", "mm1", "--certificate", path)
    assert (code, path.read_text()) == (2, "mine")
    assert "not a folder" in err


def test_a_false_claim_has_no_certificate():
    assert not certify(load("tandem-wrong-exponent"), "global").files


def test_names_stay_names():
    model = read_model(
        'param "é|) (assert false" > 0\nstate abs1 in 0..1\n'
        'up: abs1 -> 1 at "é|) (assert false"\ndown: abs1 -> 0 at 1\n'
        'guess pi ~ "é|) (assert false"^abs1'
    )
    for script in certify(model, "global").files.values():
        assert script.isascii()
        assert answer(script) == "unsat"
        assert answer(script[: script.index("(assert (not (and true")] + "(check-sat)") == "sat"
