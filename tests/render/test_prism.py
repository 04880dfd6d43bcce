"""What `show --as prism` prints keeps PRISM's rules, and Storm gets `solve`'s answers from it."""

import json
import re
from fractions import Fraction

import pytest

try:
    import stormpy
except ImportError:
    stormpy = None

needs_storm = pytest.mark.skipif(not stormpy, reason="the extra `storm` is not installed")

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


@needs_storm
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


AWKWARD = {
    "large literals": "state n in 0..1\nup: n -> n + 1 at 5000000000\n"
    "down: n -> n - 1 at 1.00000000001",
    "huge fractions": "state n in 0..1\nup: n -> n + 1 at 2^1400 / 3^884\ndown: n -> n - 1 at 2",
    "large products": "param N in 1..\nstate n in 0..1\nup: n -> n + 1 at 2000000000 * N\n"
    "down: n -> n - 1 at 2147483647 + N",
    "negative powers": "param N in 1..\nstate n in 0..1\nup: n -> n + 1 at 2^(-N)\n"
    "down: n -> n - 1 at N^(1 - N) + N^40",
    "one value": "state m in 3..3\nstate n in 0..1\nup: n -> n + 1 at 1\ndown: n -> n - 1 at 2",
    "large states": "state m in 5000000000..5000000001\nstate n in 0..1\nup: n -> n + 1 at 1\n"
    "down: n -> n - 1 at 2\nleft: m -> m - 1 at 1\nright: m -> m + 1 at 1",
}


@pytest.fixture
def exported(run, tmp_path):
    def export(model):
        (path := tmp_path / "model.symq").write_text(model)
        code, out, err = run("show", path, "--as", "prism")
        assert (code, err) == (0, "")
        return out

    return export


class Int(int):
    """An integer by PRISM's rules. With a double it gives a double, as Python's does."""

    def __new__(cls, value):
        assert -(2**31) <= value < 2**31, "PRISM's integers have 32 bits"
        return super().__new__(cls, value)

    def __add__(self, other):
        return Int(int(self) + other) if isinstance(other, Int) else int(self) + other

    def __mul__(self, other):
        return Int(int(self) * other) if isinstance(other, Int) else int(self) * other

    def __pow__(self, other):
        assert not isinstance(other, Int) or other >= 0, "an integer has no negative power"
        return Int(int(self) ** other) if isinstance(other, Int) else int(self) ** other


def by_prisms_rules(expression):
    typed = re.sub(r"(?<![\w.])(?<!e-)-?\d+(?![\w.])", r"Int(\g<0>)", expression)
    return eval(typed, {"Int": Int, "N": Int(3)})


@pytest.mark.parametrize("name", AWKWARD)
def test_prism_can_read_the_numbers_and_ranges(exported, name):
    text = exported(AWKWARD[name])
    ranges = re.findall(r"\[(\S+)\.\.(\S+)\]", text)
    rates = re.findall(r"(?:->|'=\d\) \+) (.*?) : ", text)
    assert ranges and all(by_prisms_rules(low) < by_prisms_rules(high) for low, high in ranges)
    assert rates and all(0 < by_prisms_rules(rate) < float("inf") for rate in rates)


@needs_storm
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_numbers_stay_exact(run, exported, tmp_path, name):
    text = exported(AWKWARD[name] + "\nfind answer = prob(n = 1)")
    values = ["N=3"] * ("const" in text)
    solved = run("solve", tmp_path / "model.symq", "--json", *(f"--set={x}" for x in values))
    exact = Fraction(json.loads(solved.out)["values"]["answer"]["exact"].replace(" ", ""))
    assert by_storm(text, "".join(values), "n=1", tmp_path) == exact


UNREACHABLE = {
    "init 3;": "state n in 0..3\ndown: n -> n - 1 at 1",
    "init (n=0) | (n=1) endinit": "state n in 0..3\nup: n -> n + 2 at 1\ndown: n -> n - 2 at 1",
}


@pytest.mark.parametrize("start", UNREACHABLE)
def test_the_start_is_chosen_to_reach_every_state(exported, start):
    text = exported(UNREACHABLE[start])
    assert start in text
    assert "unreachable" in text


@needs_storm
@pytest.mark.parametrize("start", UNREACHABLE)
def test_storm_finds_every_state(exported, tmp_path, start):
    (path := tmp_path / "chain.prism").write_text(exported(UNREACHABLE[start]))
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    assert stormpy.build_model[stormpy.Rational](program).nr_states == 4
