"""An exercise uses a theorem, where its hypotheses hold, and leaves the proof to full detail."""

import re
from fractions import Fraction
from itertools import product
from math import factorial, prod

import pytest

import symq
from symq.derivation.exercises.closed import BuzenTable, ClosedNetwork, MeanValues
from symq.derivation.solution import derive_solution
from symq.kernel import terms as t
from symq.readers.language import read_model
from symq.render.document import of_solution
from symq.render.options import Options
from symq.solver.solve import findings
from symq.theory.conclusion import conclude

CLINIC = """
node desk: fifo at 15
node doctor: fifo(2) at 8
node lab: infinite at 2
arrive desk at 10
route desk -> doctor with 4/5
route doctor -> lab with 1/4
route lab -> doctor
"""
LOOP = """
node cpu: fifo at 4
node disks: fifo(2) at 1
node tapes: fifo(3) at 1/2
node users: infinite at 1/2
route cpu -> disks with 1/2
route cpu -> tapes with 1/4
route cpu -> users with 1/4
route disks -> cpu
route tapes -> cpu
route users -> cpu
population 4
"""
# The relative load and the servers of each node of the loop.
NODES = [(Fraction(1, 4), 1), (Fraction(1, 2), 2), (Fraction(1, 2), 3), (Fraction(1, 2), 4)]
TANDEM = """
state a in 0..
state b in 0..
come: a -> a + 1 at 1
move: a -> a - 1, b -> b + 1 at 3
go: b -> b - 1 at {}
"""
BARBER = "state n in 0..4\ncome: n -> n + 1 at 3\ngo: n -> n - 1 at 2 * min(n, 2)"


def solved(text):
    model = read_model(text, "test")
    return model, conclude(model, findings(model))


def document(text, **options):
    return " ".join(of_solution(*solved(text), Options(**options)).split())


def section(text, kind, method=""):
    [found] = (x for x in derive_solution(*solved(text), method).sections if isinstance(x, kind))
    return found


def weights():
    def factor(node, n):
        return node[0] ** n / (factorial(min(n, node[1])) * node[1] ** max(n - node[1], 0))

    states = (x for x in product(range(5), repeat=4) if sum(x) == 4)
    return {x: prod(map(factor, NODES, x)) for x in states}


def test_an_open_network_uses_jacksons_theorem():
    source = document(CLINIC)
    assert "Jackson's theorem" in source and "Global balance" not in source
    assert r"= 8 + \tfrac{1}{4}\,\lambda_{\mathrm{doctor}}" in source
    assert r"\mathbf{1}" not in source.partition("The distribution in a picture")[0]
    assert "Global balance" in document(CLINIC, detail="full")


def test_an_overloaded_network_ends_at_its_loads():
    source = document(CLINIC.replace("at 8", "at 4"))
    assert "its load $4/3$" in source and "$3$ servers" in source and "Jackson" not in source


def test_the_theorem_is_named_only_under_its_hypotheses():
    assert "Jackson" in document(TANDEM.format("2"))
    source = document(TANDEM.format("b + 1"))
    assert "Jackson" not in source and "Substitution shows" in source


def test_buzens_table_ends_in_the_total_weight():
    assert t.fraction(section(LOOP, BuzenTable).constant.body) == sum(weights().values()) * 4**4


def test_the_measures_use_no_constant_that_was_not_given():
    assert "G(" not in document(LOOP).partition(r"\section{Measures}")[2]
    assert "G(3)" not in document(LOOP, method="mva")


def test_mean_value_analysis_gives_the_means():
    found = weights()
    means = [sum(x[i] * w for x, w in found.items()) / sum(found.values()) for i in range(4)]
    assert list(map(t.fraction, section(LOOP, MeanValues, "mva").rounds[-1].means)) == means


def test_a_table_that_disagrees_with_the_proof_is_not_printed(monkeypatch):
    right = ClosedNetwork._factors
    monkeypatch.setattr(ClosedNetwork, "_factors", lambda *x: [y + 1 for y in right(*x)])
    source = document(LOOP)
    assert "Reading the table" not in source and "Substitution shows" in source


def test_the_method_is_an_option(run, tmp_path):
    assert "Mean value analysis" in symq.solve(symq.load("workshop")).markdown(method="mva")
    assert run("prove", "workshop", "--method=mva", "-o", tmp_path / "a.html").code == 0
    assert "arrival theorem" in (tmp_path / "a.html").read_text("utf-8")
    refused = run("solve", "M/M/1", "--method=mva", "-o", tmp_path / "b.tex")
    assert refused.code == 2 and "closed network" in refused.err
    assert run("solve", "workshop", "--method=mva").code == 2


def test_a_birth_death_chain_uses_the_cut_equations():
    source = document(BARBER)
    assert "The cut equations" in source and "Detailed balance" not in source
    assert "$128/653$ & $192/653$" in source
    assert "Detailed balance" in document(BARBER, detail="full")


def test_the_general_lemmas_about_nodes_are_for_full_detail():
    solution = symq.solve(symq.load("kelly-network"))
    assert r"\appendix" not in solution.latex() and r"\appendix" in solution.latex(detail="full")


@pytest.mark.parametrize("text", [CLINIC, LOOP], ids=["open", "closed"])
def test_the_questions_do_not_name_the_theorem(text):
    sheet = document(text, style="exercise").partition(r"\begin{document}")[2]
    asked = re.sub(r"\\ifsolutions.*?\\fi\b", "", sheet)
    assert "traffic equations" in asked and not re.search("Jackson|Gordon|Work out the", asked)


@pytest.mark.parametrize(("text", "method"), [(CLINIC, "convolution"), (LOOP, "mva")], ids=len)
def test_an_exercise_is_typeset(text, method, typeset):
    assert "Overfull" not in typeset(of_solution(*solved(text), Options(method=method))).log
