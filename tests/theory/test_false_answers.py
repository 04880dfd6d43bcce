"""Kinds of model on which a careless argument gives a false answer."""

import json
import subprocess
import sys
from fractions import Fraction

import pytest
import sympy
from paths import MODELS
from solving import at

import symq
from symq.api.solving import solve
from symq.errors import ModelError
from symq.kernel import terms as t
from symq.model.exact import Undefined
from symq.readers.language import read_model
from symq.readers.load import load
from symq.tactics.prove import applicable, prove

STEPS = "time discrete\nstate n in 0..{}\narrival: n -> n + 1 at {}\nservice: n -> n - 1 at {}\n"
LOSS = "param lambda, mu > 0\nparam c in 0..\nstate n in 0..c\n" + (
    "arrival: n -> n + 1 at lambda\nservice: n -> n - 1 at n * mu\n"
)


@pytest.mark.parametrize(
    "source",
    [
        STEPS.format("", "0.6", "0.7"),
        STEPS.format("3", "0.6", "0.7"),
        STEPS.format("", "1/2", "n / 1000"),
        STEPS.format("", "1/4", "1/2") + "stay: n -> n at 1/3",
        "param p, q in (0, 1)\n" + STEPS.format("", "p", "q"),
        "param p, q in (0, 1)\n" + STEPS.format("2", "p", "q"),
        "time discrete\nstate n in 0..\nup[k]: n -> n + k at 2 / 2^k for k in 1..",
    ],
)
def test_the_probabilities_of_a_step_cannot_exceed_one(source):
    with pytest.raises(ModelError, match=r"probabilities of .* add up to"):
        solve(read_model(source))
    with pytest.raises(ModelError, match=r"probabilities of .* add up to"):
        prove(read_model(source + "\nguess pi ~ 1"), ["global"])


def test_probabilities_that_never_meet_in_one_state_may_be_large():
    assert solve(read_model(STEPS.format("1", "0.6", "0.7"))).is_proved


@pytest.mark.parametrize("claim", ["poisson", "quasireversible", "burke"])
def test_no_stream_is_poisson_in_discrete_time(claim):
    lines = "output service\nclass job: in arrival out service\nguess pi ~ (1/2)^n"
    model = read_model(STEPS.format("", "1/4", "1/2") + lines)
    assert claim not in applicable(model)
    with pytest.raises(ModelError, match="continuous time"):
        prove(model, [claim])


def test_a_space_that_is_empty_for_some_values_is_said_to_be():
    model = load(MODELS / "faults" / "buffers-may-be-too-small.symq")
    for result in prove(model, ["global", "detailed", "stationary"]):
        assert result.is_proved and "empty for some values" in result.reason


@pytest.mark.parametrize(
    ("lines", "name"),
    [
        ("find W = mean(n) / flow(arrival)", "W"),
        ("find X = flow(arrival)\nfind R = flow(service) / X", "R"),
        ("find S = mean(n) / prob(n > 0)", "S"),
        ("find U = mean(n) / c", "U"),
        ("find V = mean(n) + c / c", "V"),
        ("", "W"),
    ],
)
def test_a_measure_has_no_value_where_it_divides_by_zero(lines, name):
    [value] = (x for x in solve(read_model(LOSS + lines)).values if x.name == name)
    assert at(value.exact, c=2, lambda_=1, mu=2) > 0
    with pytest.raises(Undefined):
        at(value.exact, c=0, lambda_=1, mu=2)


def test_a_formula_is_not_proved_where_the_measure_is_undefined():
    model = symq.load(MODELS / "faults" / "no-servers-no-stay.symq")
    found = symq.prove(model, "W")["W"].counterexample
    assert (found.parameters[model.symbols["c"]], found.lhs) == (0, None)
    assert symq.prove(symq.parse(f"{model}\nassume c >= 1"), "W")


def test_a_mean_over_states_that_start_far_out():
    source = "state n in 5000..\nup: n -> n + 1 at 1\ndown: n -> n - 1 at n - 5000 + 1/2\n"
    [value] = solve(read_model(source + "find L = mean(n)")).values
    weights = [Fraction(1)]
    for k in range(1, 60):
        weights.append(weights[-1] / (k + Fraction(1, 2)))
    mean = 5000 + sum(k * x for k, x in enumerate(weights)) / sum(weights)
    assert value.decimal == float(mean)
    assert t.fraction(value.bounds[0]) < mean < t.fraction(value.bounds[1])


def test_an_infinite_mean_takes_nothing_from_the_others():
    source = "state n in 0..\nup: n -> n + 1 at 1\ndown: n -> n - 1 at 2\n"
    found = symq.solve(symq.parse(source + "find M = mean(3^n)\nfind L = mean(n)"))
    values = json.loads(found.json())["values"]
    assert values == {"M": {"exact": "inf", "decimal": None}, "L": {"exact": "1", "decimal": 1.0}}


def test_the_limits_on_z3_are_not_the_whole_processs():
    code = (
        "import z3, symq; before = z3.get_param('rlimit'), z3.get_param('timeout');"
        "assert symq.prove(symq.load('mmc'), 'stationary');"
        "assert before == (z3.get_param('rlimit'), z3.get_param('timeout'))"
    )
    code = "import os; os.environ['SYMQ_INLINE'] = '1';" + code
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_undefined_infinite_and_enclosed_values_in_python():
    model = symq.parse(LOSS + "find W = mean(n) / flow(arrival)")
    stay, c = symq.solve(model).values["W"], model.symbols["c"]
    assert stay.subs(c, 0).doit() is sympy.nan
    queue = "state n in 0..\nup: n -> n + 1 at 1\ndown: n -> n - 1 at n\n"
    found = symq.solve(symq.parse(queue + "find M = mean(n!)\nfind idle = prob(n = 0)"))
    assert found.values["M"] is sympy.oo
    assert found.bounds["idle"][0] < sympy.exp(-1) < found.bounds["idle"][1]
