"""Storm reads what `show --as prism` prints, and gets the same exact answers as `solve`."""

import json
from fractions import Fraction

import pytest

stormpy = pytest.importorskip("stormpy", reason="the extra `storm` is not installed")

TANDEM = """
param lambda, rate, S > 0
state m, n in 0..2
arrival: m -> m + 1 at lambda
transfer: m -> m - 1, n -> n + 1 at rate * m^2 / (1 + S)
departure: n -> n - 1 at S
find answer = prob(n = 1)
"""
WEATHER = """
time discrete
state s in {sun, rain, snow}
cloud: sun -> rain at 0.3
cool: rain -> snow at 1/4
clear: snow -> sun at 1
find answer = prob(s = rain)
"""
RING = """
param N in 1..
state n[i] in 0.. for i in 1..3
where sum(n[i] for i in 1..3) = N
move[i]: n -> n - e[i] + e[i mod 3 + 1] at i * min(n[i], 2) for i in 1..3
find answer = prob(n[2] = 0)
"""


def by_storm(text, constants, condition, folder):
    (path := folder / "chain.prism").write_text(text)
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    program = stormpy.instantiate_constants(program, constants)[0]
    [wanted] = properties = stormpy.parse_properties(f"LRA=? [{condition}]", program)
    chain = stormpy.build_model[stormpy.Rational](program, properties)
    return Fraction(str(stormpy.model_checking(chain, wanted)[0].value))


@pytest.mark.parametrize(
    ("model", "sizes", "rates", "constants", "condition"),
    [
        (TANDEM, [], ["lambda=2", "rate=3", "S=1/2"], "lambda=2,rate_=3,S_=1/2", "n=1"),
        (WEATHER, [], [], "", "s=2"),
        (RING, ["N=4"], [], "", "n_2=0"),
    ],
    ids=["tandem", "weather", "ring"],
)
def test_storm_agrees(run, tmp_path, model, sizes, rates, constants, condition):
    (path := tmp_path / "model.symq").write_text(model)
    shown = run("show", path, "--as", "prism", *(f"--set={x}" for x in sizes))
    solved = run("solve", path, "--json", *(f"--set={x}" for x in sizes + rates))
    exact = Fraction(json.loads(solved.out)["values"]["answer"]["exact"].replace(" ", ""))
    assert by_storm(shown.out, constants, condition, tmp_path) == exact


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["mm1", "--as", "prism"], "finitely many states"), (["mm1", "--as", "x"], "symq or prism")],
)
def test_what_cannot_be_printed_is_explained(run, arguments, message):
    code, out, err = run("show", *arguments)
    assert (code, out) == (2, "")
    assert message in err
