"""Worked solutions: what they say, and that they can be typeset."""

import re

import pytest
from catalogue_page import cited, command, listed

from symq.derivation.scope import Scope
from symq.derivation.steps import Link
from symq.derivation.writer import Writer
from symq.kernel import terms as t
from symq.readers.load import load
from symq.render.document import latex
from symq.resources import derivations
from symq.tactics.prove import prove
from symq.theory.theorem import Unsupported


def document(name, *claims):
    model = load(name)
    return latex(model, prove(model, claims or [x.claim for x in model.assertions]))


def of_text(folder, text):
    (folder / "model.symq").write_text(text)
    return document(folder / "model.symq")


def squeezed(source):
    return re.sub(r"\s|\\,|&", "", source)


@pytest.mark.parametrize("name", derivations())
def test_every_bundled_derivation_is_as_asserted_and_typesets(name, run, tmp_path, typeset):
    assert run(command(name), name, "-o", tmp_path / "out.tex").code == 0
    source = (tmp_path / "out.tex").read_text()
    assert "steps are not" not in source
    assert cited(source) == listed()[name]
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


def test_an_edge_joins_the_region_whose_formula_holds_there():
    source = document("tandem-with-servers")
    assert r"If $n_2 > c_2$," in source
    assert "c_2 + 1$," not in source


def test_a_numeric_population_is_not_worked_through_value_by_value(tmp_path):
    source = of_text(
        tmp_path,
        "param lambda, mu > 0\nstate n in 0..8\nup: n -> n + 1 at (8 - n) * lambda\n"
        "down: n -> n - 1 at n * mu\nguess pi ~ binomial(8, n) * (lambda / mu)^n\nprove detailed",
    )
    assert "If $" not in source
    assert r"\frac{(8 - n)\,\lambda}{(n + 1)\,\mu}" in source


def test_a_step_cites_only_the_rate_that_it_uses():
    assert r"q(n, n + 1). && \text{by \eqref{rate:1}}" in re.sub(" +", " ", document("pasta"))


def test_a_sum_that_has_a_name_is_replaced_by_its_definition():
    assert re.search(
        r"\\frac\{1\}\{G\}\\,G +&& \\text\{by \\eqref\{def:2\}\}", document("erlang-loss")
    )


def test_partial_balance_gives_global_balance_only_if_it_counts_every_flow(tmp_path):
    whole = document("kelly-whittle")
    assert "add up to the equation of global balance" in whole
    assert r"\section{Global balance}" not in whole
    assert "+ e_i - e_i" not in whole
    part = of_text(
        tmp_path,
        "param lambda, mu > 0\nstate a, b in 0..\nenter: a -> a + 1 at lambda\n"
        "move: a -> a - 1, b -> b + 1 at mu\nleave: b -> b - 1 at mu\n"
        "guess pi ~ (lambda / mu)^(a + b)\nbalance first: out move = in enter\n"
        "prove partial, global",
    )
    assert "add up to the equation of global balance" not in part
    assert r"\section{Global balance}" in part


def test_conditions_and_values_are_written_the_usual_way_round():
    source = document("lifo-with-stages")
    assert r"\operatorname{replace}(x, 1, x_1 - 1)" in source
    assert not re.search(r"-1 \+|1 \\le n|- K < 0", source)


def test_a_series_that_converges_by_hypothesis_is_not_said_to_pass_the_ratio_test(tmp_path):
    source = of_text(
        tmp_path,
        "param G > 0\nparam mu(n) > 0 for n in 1..\nstate n in 0..\nup: n -> n + 1 at 1\n"
        "down: n -> n - 1 at mu(n)\nguess pi ~ prod(1 / mu(k) for k in 1..n)\n"
        "assume G = sum(prod(1 / mu(k) for k in 1..j) for j in 0..)\nprove normalised",
    )
    assert r"converges under \eqref{hyp:1}" in source
    assert "ratio test" not in source
    assert "ratio test" in document("impatient-customers")


def test_reversed_rates_that_fail_are_shown():
    assert r"\label{reversed:1}" in document("reversed-rate-swapped").partition("fails}")[2]


def test_sides_that_agree_only_case_by_case_are_not_said_to_have_the_same_terms(tmp_path):
    source = of_text(
        tmp_path,
        "param a, b, c > 0\nparam Q in 1..\nstate n in 0..\nstate k in 0..Q\n"
        "up: n -> n + 1 at a when k > 0\ndown: n -> n - 1, k -> k - 1 at b\n"
        "fill: k -> Q at c when k = 0\nguess pi ~ (a / b)^n * (a / c if k = 0 else 1)\nprove kelly",
    )
    assert "have the same terms" not in source
    assert "have the same terms" in document("tandem")


def test_a_condition_in_the_text_keeps_its_form_when_values_settle_it(run, tmp_path):
    values = "--set", "c=2", "--set", "lambda=3", "--set", "mu=2"
    assert run("prove", "mmc", *values, "-o", tmp_path / "out.tex").code == 0
    assert "when $a < 2$" in (tmp_path / "out.tex").read_text()
