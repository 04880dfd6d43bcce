"""Worked solutions: what they say, and that they can be typeset."""

import re

import pytest

from symq.derivation.scope import Scope
from symq.derivation.steps import Link
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.prover.jumps import Unsupported
from symq.prover.prove import prove
from symq.readers.load import load
from symq.render.document import latex
from symq.resources import derivations


def document(name, *claims):
    model = load(name)
    return latex(model, prove(model, claims or [x.claim for x in model.assertions]))


def squeezed(source):
    return re.sub(r"\s|\\,|&", "", source)


@pytest.mark.parametrize("name", derivations())
def test_every_bundled_derivation_is_as_asserted_and_typesets(name, run, tmp_path, typeset):
    assert run("prove", name, "-o", tmp_path / "out.tex").code == 0
    source = (tmp_path / "out.tex").read_text()
    assert "steps are not" not in source
    labels = re.findall(r"\\label\{(.*?)\}", source)
    assert len(labels) == len(set(labels))
    assert set(re.findall(r"\\(?:eq)?ref\{(.*?)\}", source)) <= set(labels)
    overfull = re.findall(r"Overfull \\hbox \(([\d.]+)pt", typeset(source).log)
    assert all(float(points) <= 5 for points in overfull)


def test_a_case_of_the_tandem_reads_as_a_chain_with_reasons():
    source = squeezed(document("tandem"))
    assert r"\pi(n-e_1+e_2)\tilde{q}(n-e_1+e_2,n)=\pi(n)\frac{\rho_2}{\rho_1}\mu_2" in source
    assert r"=\pi(n)\mu_1" in source
    assert r"since$\rho_1=\lambda/\mu_1$" in source


def test_jacksons_theorem_keeps_its_sums_and_fits_five_pages(typeset):
    source = document("tests/models/any-size/jackson.symq")
    for formula in (
        r"\tilde{\eta}_i=\lambda_ir_{i0}",
        r"\tilde{r}_{ij}=\frac{\lambda_jr_{ji}}{\lambda_i}",
        r"\sum_{i=1}^J\lambda_ir_{i0}=\sum_{i=1}^J\eta_i",
    ):
        assert formula in squeezed(source)
    assert typeset(source).pages <= 5


def test_a_piecewise_rate_gives_one_case_for_each_region():
    source = document("mmc", "detailed")
    assert "If $n < c$" in source
    assert r"If $n \ge c$" in source


def test_a_refutation_shows_both_sides_and_claims_nothing():
    source = document("tests/models/traps/ring.symq", "kolmogorov")
    assert "product forwards" in source
    assert r"\begin{theorem}" not in source


def test_a_false_link_never_reaches_a_document():
    writer = Writer(load("mm1"))
    assert Scope(writer).chain(writer.pi(), [Link(writer.process.guess)]).links
    with pytest.raises(Unsupported):
        Scope(writer).chain(writer.pi(), [Link(t.mul(t.number(2), writer.pi()))])


def test_a_jump_comes_from_a_value_that_keeps_its_name():
    source = squeezed(document("tests/models/more/fixed-vacations.symq", "global"))
    assert not re.search(r"\\pi\((\d,n|n,\d|\d,\d)", source)


def test_a_chain_in_discrete_time_is_not_asked_whether_it_explodes(tmp_path):
    lines = ["time discrete", "state n in 0..", "up: n -> n + 1 at 1/2", "end: n -> 0 at 1/2"]
    (tmp_path / "runs.symq").write_text("\n".join([*lines, "guess pi ~ 2^(-n)"]))
    source = document(tmp_path / "runs.symq", "stationary")
    assert "one step leaves it as it is" in source
    assert "explo" not in source
    assert "positive rate" not in source


def test_the_rates_give_up_their_letter_to_a_parameter(tmp_path):
    lines = ["param p, q > 0", "state n in 0..", "up: n -> n + 1 at p", "down: n -> n - 1 at q"]
    (tmp_path / "walk.symq").write_text("\n".join([*lines, "guess pi ~ (p / q)^n"]))
    source = squeezed(document(tmp_path / "walk.symq", "detailed", "kelly"))
    assert "Q(n,n-1)=q" in source
    assert r"\tilde{Q}(m,n)" in source
    assert not re.search(r"q\}?\([nm],", source)
