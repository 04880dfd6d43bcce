"""`symq.prove` and `symq.solve` answer in the user's own symbols."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy as sp

import symq
from symq import Jump, Model, ModelError

n = sp.Symbol("n", integer=True, nonnegative=True)
lam, mu = sp.symbols(r"\lambda \mu_{1}", positive=True)
JUMPS = [Jump({n: n + 1}, lam, label="arrival"), Jump({n: n - 1}, mu, label="service")]


def queue(**more):
    return Model(state={n: (0, sp.oo)}, transitions=JUMPS, proportional=True, **more)


def test_a_counterexample_can_be_substituted():
    guess = (mu / lam) ** n
    report = symq.prove(queue(guess=guess), "detailed")
    found = report["detailed"].counterexample
    low, high = sorted((found.state[n], found.target[n]))
    flows = lam * guess.subs(n, low), mu * guess.subs(n, high)
    assert {flow.subs(found.parameters) for flow in flows} == {found.lhs, found.rhs}
    assert (found.lhs != found.rhs, bool(report), bool(report["detailed"])) == (True, False, False)


def test_a_refuted_guess_is_repaired():
    result = symq.prove(queue(guess=2**-n), "detailed")["detailed"]
    assert sp.solve(result.holds_if, mu) == [2 * lam]


def test_the_reversed_jumps_can_be_handed_in_again():
    guess = (lam / mu) ** n
    report = symq.prove(queue(guess=guess, outputs=["service"]), ["kelly", "poisson"])
    assert report["poisson"].rates == {"service": lam}
    assert symq.prove(queue(guess=guess, reversed=report["kelly"].reversed), "kelly")


def test_a_loop_has_named_states():
    a, b, c = sp.symbols("a b c")
    ring = Model.from_matrix([[-3, 2, 1], [1, -3, 2], [2, 1, -3]], states=[a, b, c])
    found = symq.prove(ring, "kolmogorov")["kolmogorov"].counterexample
    assert {value for state in found.loop for value in state.values()} == {a, b, c}
    assert {found.lhs, found.rhs} == {1, 8}


def test_a_report_gives_what_the_command_line_gives(run, tmp_path):
    report = symq.prove(symq.load("swapped-geometric"))
    out = run("prove", "swapped-geometric", "--json", "-o", tmp_path / "command.tex").out
    report.write(tmp_path / "python.tex")
    assert (bool(report), json.loads(report.json())) == (True, json.loads(out))
    assert (tmp_path / "python.tex").read_bytes() == (tmp_path / "command.tex").read_bytes()


def test_proving_works_beside_other_threads_as_in_a_notebook():
    with ThreadPoolExecutor() as pool:
        assert pool.submit(symq.prove, queue(guess=(lam / mu) ** n), "global").result()


def test_a_solution_is_in_the_users_symbols():
    solution = symq.solve(queue(find={"L": symq.mean(n)}))
    assert sp.simplify(solution.pi - (1 - lam / mu) * (lam / mu) ** n) == 0
    assert sp.simplify(solution.values["L"] - lam / (mu - lam)) == 0
    assert [x.subs({lam: 2, mu: 1}) for x in solution.conditions] == [False]
    assert r"\end{document}" in solution.latex()


def test_a_reducible_matrix_has_no_single_law():
    solution = symq.solve(Model.from_matrix([[1, 0, 0], [0.25, 0, 0.75], [0, 0, 1]]))
    assert (solution.pi, solution.unique, solution.classes) == (None, False, ({1: 1}, {3: 1}))
    assert solution.absorption == {2: (sp.Rational(1, 4), sp.Rational(3, 4))}


@pytest.mark.parametrize("function", [symq.prove, symq.solve])
def test_bad_arguments_are_explained(function):
    with pytest.raises(ModelError, match=r"symq\.load"):
        function("mm1")
    with pytest.raises(ModelError, match="positive number"):
        function(queue(), timeout="1")


def test_what_is_cited_is_said():
    network = symq.load("kelly-network")
    assert "Kelly" in symq.prove(network, "stationary")["stationary"].cited[0]
    assert symq.prove(symq.load("mm1"), "detailed")["detailed"].cited == ()


def test_reversible_is_pointed_to_the_claims_that_show_it():
    with pytest.raises(symq.ModelError) as raised:
        symq.prove(symq.load("mm1"), "reversible")
    assert "`detailed`" in raised.value.hint
