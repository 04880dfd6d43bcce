"""What the model language means, and that printing a model loses nothing."""

from fractions import Fraction

import pytest
from paths import ROOT
from sympy import Symbol

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.model import model as m
from symq.model.limits import constant
from symq.model.spelling import text
from symq.model.text import model_text
from symq.readers.language import read_expression, read_model, read_setting
from symq.readers.load import load
from symq.resources import derivations

MODELS = [*sorted((ROOT / "tests" / "models").rglob("*.symq")), *derivations().values()]
QUEUE = """\
param lambda, mu > 0
state n in 0..
up: n -> n + 1 at lambda
down: n -> n - 1 at mu
"""
NAMES = read_model(
    QUEUE
    + """\
param p in (0, 1)
param c, J in 1..
param n1, f(k) > 0
param a[i], r[i, j] > 0 for i in 1..J, j in 0..J
let rho = lambda / mu
"""
)


@pytest.mark.parametrize("path", MODELS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_model_prints_as_text_that_reads_as_the_same_model(path):
    model = load(path)
    assert read_model(model_text(model)) == model


def test_a_queue_is_read_into_its_parts():
    lam, mu, n = Symbol("lambda"), Symbol("mu"), t.integer("n")
    rho = t.Named(Symbol("rho"), t.div(lam, mu))
    written = QUEUE + "let rho = lambda / mu\nassume rho < 1\nguess pi ~ rho^n\ndisprove kelly"
    assert read_model(written) == m.Model(
        variables=(m.Variable(n, t.ZERO, t.INFINITY),),
        transitions=(
            m.Transition("up", ((n, t.plus(n, 1)),), lam),
            m.Transition("down", ((n, t.plus(n, -1)),), mu),
        ),
        parameters=(m.Parameter(lam, t.Gt(lam, t.ZERO)), m.Parameter(mu, t.Gt(mu, t.ZERO))),
        definitions=(m.Definition(rho.head, rho.body),),
        assumptions=(m.Condition(t.Lt(rho, t.ONE)),),
        guess=m.Guess(t.Pow(rho, n), exact=False),
        assertions=(m.Assertion("kelly", holds=False),),
    )


@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("0.3", "3/10"),
        ("1e-3", "1/1000"),
        ("12.5%", "1/8"),
        ("-2^2", "-4"),
        ("2^3^2", "512"),
        ("2^-1", "1/2"),
        ("2^3!", "64"),
        ("12/2/3", "2"),
        ("1 - 2 - 3", "-4"),
        ("1/2 * 4", "2"),
        ("1 + 2 * 7 mod 4", "3"),
        ("0^0", "1"),
        ("2(3 + 1)", "8"),
        ("3²", "9"),
        ("2⁻¹", "1/2"),
        ("⌊7/2⌋", "3"),
        ("¾", "3/4"),
    ],
)
def test_arithmetic_is_exact_and_binds_as_in_a_textbook(written, value):
    assert constant(read_expression(written, NAMES)) == Fraction(value)


@pytest.mark.parametrize(
    ("pasted", "typed"),
    [
        ("λ ÷ μ + µ + 𝜌", "lambda / mu + mu + rho"),
        ("n₁ × ρ² · p", "n1 * rho^2 * p"),
        ("(1−ρ)ρⁿ⁺¹", "(1 - rho) * rho^(n + 1)"),
        ("n ≤ c ∧ n ≥ 1 ∨ n ≠ 0", "n <= c and n >= 1 or n != 0"),
        ("n**2 == 4", "n^2 = 4"),
        ("n!=1", "n != 1"),
        ("0 < n <= c", "0 < n and n <= c"),
        ("2mu", "2 * mu"),
        ("(1 - rho)rho^n", "(1 - rho) * rho^n"),
        ("lambda(1 - p)", "lambda * (1 - p)"),
        ("f(1 - p)mu", "f(1 - p) * mu"),
        ("cμ + λμ", "c * mu + lambda * mu"),
        ("μn²", "mu * n^2"),
        ("ρ²μ", "rho^2 * mu"),
        ("a₁₂ + r₁₂", "a[12] + r[1, 2]"),
        ("sum(aᵢ₊₁ rᵢⱼ rᵢ₀ for i, j ∈ 1…J)", "sum(a[i+1] * r[i,j] * r[i,0] for i, j in 1..J)"),
        ("SUM(ρ^k FOR k IN 0..∞)", "sum(rho^k for k in 0..)"),
        ("√(ρ)", "sqrt(rho)"),
        ("r[1][2] + (r[1])[2]", "r[1, 2] + r[1, 2]"),
    ],
)
def test_pasted_mathematics_is_what_one_would_type(pasted, typed):
    assert read_expression(pasted, NAMES) == read_expression(typed, NAMES)


@pytest.mark.parametrize(
    ("written", "readings"),
    [
        ("1/2mu", ("1/(2 * mu)", "(1/2) * mu")),
        ("λ/cμ", ("λ/(c * μ)", "(λ/c) * μ")),
        ("λ/μc", ("λ/(μ * c)", "(λ/μ) * c")),
        ("rho^2n", ("rho^(2 * n)", "rho^2 * n")),
        ("ρ^cμ", ("ρ^(c * μ)", "ρ^c * μ")),
        ("mu(n)", ("mu * n", "param mu(n) > 0")),
        ("n²!", ("(n^2)!", "n^(2!)")),
        ("2½", ("2 * ½", "2 + ½")),
    ],
)
def test_where_there_are_two_readings_the_message_gives_both(written, readings):
    with pytest.raises(ModelError) as caught:
        read_expression(written, NAMES)
    assert all(reading in caught.value.hint for reading in readings)


@pytest.mark.parametrize(
    ("short", "full"),
    [
        (
            "state s in {on, off}\nfail: on -> off at 1",
            "state s in {on, off}\nfail: s -> off at 1 when s = on",
        ),
        (
            "state a, b in 0..\nmove: (a, b) -> (a - 1, b + 1) at 1",
            "state a, b in 0..\nmove: a -> a - 1, b -> b + 1 at 1",
        ),
        (
            "state x[i] in 0.. for i in 1..2\nmove: x[1] -> x[1] - 1, x₂ -> x₂ + 1 at 1",
            "state x[i] in 0.. for i in 1..2\nmove: x -> x - e[1] + e[2] at 1",
        ),
        (
            "state x[i] in 0..1 for i in 1..5\nhop[i]: x[i] -> 0, x[i + 1] -> 1 at 1 for i in 1..4",
            "state x[i] in 0..1 for i in 1..5\n"
            "hop[i]: x -> x - x[i] * e[i] + (1 - x[i + 1]) * e[i + 1] at 1 for i in 1..4",
        ),
        ("guess π(n) ∝ 1", "guess pi ~ 1"),
        ("GUESS PI = 1\nProve Normalized", "guess pi = 1\nprove normalised"),
        ("guess pi = x\nlet x := μn # later", "let x = mu * n\nguess pi = x"),
        ("a: n → 0\n\n  # a remark\n\tat mu", "a: n -> 0 at mu"),
        ("param μn > 0\nguess pi = μn", "param mun > 0\nguess pi = mun"),
    ],
)
def test_short_forms(short, full):
    assert read_model(QUEUE + short) == read_model(QUEUE + full)


def test_nothing_is_simplified_away():
    assert text(read_expression("0 * n / n + (mu - mu)", NAMES)) == "0 * n / n + mu - mu"


def test_no_name_is_special():
    model = read_model(
        QUEUE + "param in, at, E, I, min > 0\nstate: n -> 0 at at * in * E * I * min"
    )
    assert model.transitions[-1].label == "state"
    assert model.transitions[-1].rate == t.mul(*map(Symbol, ["at", "in", "E", "I", "min"]))


def test_names_may_be_words_of_any_language():
    model = read_model('state s in {πάνω, "zu Hause", été}\nάφιξη: πάνω -> été at 1')
    assert model.variables[0].names == ("πάνω", "zu Hause", "été")
    assert model.transitions[0].label == "άφιξη"
    assert read_model(model_text(model)) == model


def test_prose_is_text_with_expressions_in_it():
    model = read_model(QUEUE + r"title \$5 \input{x} at $2mu$, \#1 # a comment")
    assert model.title == (r"$5 \input{x} at ", read_expression("2 * mu", model), ", #1")


def test_a_setting_names_a_parameter_or_a_member():
    assert tuple(map(text, read_setting("λ=0.5", NAMES))) == ("lambda", "1/2")
    assert tuple(map(text, read_setting("r[1,2]=1/4", NAMES))) == ("r[1, 2]", "1/4")
    with pytest.raises(ModelError, match="`rho` is not a parameter"):
        read_setting("rho=1", NAMES)
    with pytest.raises(ModelError, match="`zeta` is not a parameter"):
        read_setting("zeta=1", NAMES)


SAMPLE = "title Café – ½ price\n" + QUEUE + "guess pi ~ (lambda / mu)^n\n    × 2\n"


@pytest.mark.parametrize(
    "data",
    [
        *(SAMPLE.encode(x) for x in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        SAMPLE.replace("\n", "\r\n").encode(),
        SAMPLE.replace("\n", "\r").encode(),
        SAMPLE.replace(" ", "\t").encode(),
        SAMPLE.replace(" ", "\xa0").encode(),
        SAMPLE.replace("\n", "\n \n").encode(),
        SAMPLE.replace("é", "e\u0301").replace("mu", "m\u200bu").encode(),
        SAMPLE.encode().replace("é".encode(), b"\xe9"),
        "".join(f"    {line}\n" for line in SAMPLE.splitlines()).encode(),
        f"```\n{SAMPLE}```".encode(),
    ],
    ids=lambda data: "",
)
def test_a_file_means_the_same_however_it_was_saved(data, tmp_path):
    (path := tmp_path / "Model.SYMQ").write_bytes(data)
    assert load(path) == read_model(SAMPLE)
