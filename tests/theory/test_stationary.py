"""The claims `normalised` and `stationary`: each argument, and where it must not apply."""

import pytest
from paths import MODELS

from symq.api.solving import solve
from symq.errors import ModelError
from symq.kernel import terms as t
from symq.model.specialise import specialise
from symq.readers.language import read_model
from symq.readers.load import load
from symq.refute import admissible
from symq.tactics.prove import prove
from symq.theory.chain import state_space
from symq.theory.chain.listing import Listing
from symq.theory.chain.obligations import Unproved
from symq.theory.chain.process import process_of
from symq.theory.counterexamples import totals
from symq.theory.equilibrium import explosion
from symq.theory.equilibrium.normalised import Finite, normalised
from symq.theory.recurrence.irreducible import connected
from symq.theory.theorem import Unsupported

LINE = "state n in 0..\nup: n -> n + 1 at 1\n"
PLANE = "state m, n in 0..\nup: n -> n + 1 at 1\n"
VECTOR = "param J in 1..\nstate n[i] in 0.. for i in 1..J\nup: n -> n + e[1] at 1\n"
LEVEL = "sum(n[i] for i in 1..J)"


def verdict(source, claim):
    [result] = prove(read_model(source), [claim], seconds=20)
    return result


def birth_death(up, down, guess="~ 1"):
    return f"state n in 0..\nup: n -> n + 1 at {up}\ndown: n -> n - 1 at {down}\nguess pi {guess}\n"


@pytest.mark.parametrize(
    "source",
    [
        "param a > 0\n" + LINE + "guess pi ~ a^n / n!",
        LINE + "guess pi ~ 1 / (n + 1)^2",
        LINE + "guess pi ~ n / 2^n",
        LINE + "guess pi = -(1 if n = 3 else 0) * (2 - n)",
        "param f(n) in (0, 1] for n in 0..\n" + LINE + "guess pi ~ f(n) / 2^n",
        PLANE + "where m * n <= 7\nguess pi ~ 1 / (2^m * 3^n)",
        "param N in 0..\n" + PLANE + "where 2 * m + 3 * n <= N\nguess pi ~ (m + n)!",
        "param A, B, N in 1..\nassume N <= A + B\nstate m in 0..A\nstate n in 0..B\n"
        "up: n -> n + 1 at 1\nwhere m + n = N\nguess pi ~ m! * 2^n",
        VECTOR + f"where {LEVEL} >= 1\nguess pi ~ prod(1 / n[i]! for i in 1..J)",
    ],
)
def test_normalised(source):
    assert verdict(source, "normalised").verdict == "proved"


@pytest.mark.parametrize(
    ("source", "failure", "total"),
    [
        (LINE + "guess pi ~ 1 / (2^n * (n - 4)^2)", totals.UNDEFINED, None),
        (LINE + "guess pi ~ (1 if n != 700 else -1) / 2^n", totals.NEGATIVE, -t.ONE / 2**700),
        (LINE + "guess pi = 1 / 3^n", totals.NOT_ONE, t.number(3) / 2),
        (LINE + "guess pi ~ 1 / (n + 1)", totals.DIVERGES, t.INFINITY),
        ("param a in [0, 1)\n" + LINE + "guess pi ~ a^(n + 1)", totals.VANISHES, t.ZERO),
        (PLANE + "guess pi ~ 1 / 2^n", totals.DIVERGES, t.INFINITY),
        (PLANE + "where m = n\nguess pi ~ 1", totals.DIVERGES, t.INFINITY),
        (PLANE + "guess pi ~ binomial(m + n, m) / 2^(m + n)", totals.DIVERGES, t.INFINITY),
        (VECTOR + "guess pi ~ prod(1 / min(2, 6 - min(i, 5))^n[i] for i in 1..J)",
         totals.DIVERGES, t.INFINITY),
        (VECTOR + f"where {LEVEL} = 1\nguess pi = prod(i^n[i] for i in 1..J) / J",
         totals.NOT_ONE, t.number(3) / 2),
    ],
)  # fmt: skip
def test_not_normalised(source, failure, total):
    found = verdict(source, "normalised").counterexample
    assert (found.equation, found.lhs) == (failure, total)


@pytest.mark.parametrize(
    ("lines", "wanted"),
    [
        ("where n <= N and (N != 977 or n < 0)\nguess pi ~ 1", "proved"),
        ("where n <= N - 3\nguess pi = 1 / (N - 2)", "proved"),
        ("where n <= N - 3\nguess pi = 1 / (N - 1)", "refuted"),
        ("where n <= N - 3\nguess pi ~ n", "refuted"),
    ],
)
def test_a_claim_is_about_the_values_that_leave_a_state(lines, wanted):
    assert verdict("param N in 1..\n" + LINE + lines, "normalised").verdict == wanted


@pytest.mark.parametrize(
    ("source", "finite"),
    [
        ("param N in 1..\n" + PLANE + "where m + n = N", True),
        ("param N in 1..\n" + PLANE + "where m - n = N", False),
        ("param N in 1..\n" + PLANE + "where m * n <= N", False),
        ("param w >= 0\n" + PLANE + "where m + w * n <= 5", False),
        ("param w > 0\n" + PLANE + "where m + w * n <= 5", True),
        ("state m, n in ..\nup: n -> n + 1 at 1\nwhere abs(m) + abs(n) <= 5", True),
        ("state m, n in ..\nup: n -> n + 1 at 1\nwhere m + n <= 5", False),
        (VECTOR + f"where {LEVEL} <= 5", True),
        (VECTOR + "where sum(n[i] for i in 2..J) <= 5", False),
        ("state x in sequences of 1..3\nout: x -> remove(x, 1) at 1\nwhere len(x) < 4", True),
        ("state x in sequences of 1..\nout: x -> remove(x, 1) at 1\nwhere len(x) < 4", False),
    ],
)
def test_finite_spaces(source, finite):
    assert state_space.is_finite(process_of(read_model(source))) is finite


@pytest.mark.parametrize(
    ("source", "criterion"),
    [
        (birth_death("1 / (n + 1)", "min(n, 3)"), "bounded"),
        (birth_death("2 * n + 1", "n^3"), "linear"),
        ("state n in 0..\nup[k]: n -> n + k at (n + 1) / 2^k for k in 1..", "linear"),
        ("state n in 0..\nup: n -> 2 * n + 1 at 1\ndown: n -> 0 at n!", "linear"),
        (birth_death("2^n", "3 * 2^n", "~ 1 / 6^n"), "flow"),
        (birth_death("2^n", "2^n", "~ 1 / 2^n"), "Reuter"),
    ],
)
def test_no_explosion(source, criterion):
    assert explosion.regular(process_of(read_model(source))).statement.criterion == criterion


@pytest.mark.parametrize(
    "source",
    [
        birth_death("(n + 1)^2", "1"),
        "state n in 0..\nup: n -> 2 * n + 1 at n + 1",
        "state n in ..0\ndown: n -> n - 1 at n^2 + 1",
        "state n in ..\ndown: n -> n - 1 at n^2 + 1",
        "state n in 0..\nup[k]: n -> n + 1 at k for k in 1..n + 1",
        "state n in 0..\nup[k]: n -> n + k at 1 for k in 1..n + 1",
        "state n in 0..\nup[k]: n -> n + k at 1 / k for k in 1..",
        "state n in 0..\nup: n -> n + 1 at 1 / (1 / (n + 1)^2)",
        "param f(n) > 0 for n in 0..\nstate n in 0..\nup: n -> n + 1 at f(n)",
        "param f[k] > 0 for k in 1..\nstate x in sequences of 1..\n"
        "up: x -> replace(x, 1, x[1] + 1) at f[x[1]] when len(x) > 0",
        "state x in sequences of 1..2\nup[i]: x -> insert(x, i, 1) at i for i in 1..len(x) + 1",
        "state m, n in 0..\nup: m -> m + 1, n -> n + 1 at m * n",
        # The guess is balanced and has no flow, but the chain explodes where it is 0.
        "state n in 0..\nup: n -> n + 1 at n^2\nguess pi = 1 if n = 0 else 0",
    ],
)
def test_chains_that_can_explode_are_not_shown_regular(source):
    model = read_model(source if "guess" in source else f"{source}\nguess pi ~ 0")
    with pytest.raises((Unproved, Unsupported)):
        explosion.regular(process_of(model))


def test_explosion_refutes_a_balanced_distribution():
    source = "param g > 1\n" + birth_death("g^n * 2", "g^n", "~ (2 / g)^n") + "assume g > 2"
    result = verdict(source, "stationary")
    assert result.counterexample.equation == explosion.EXPLODES
    assert result.counterexample.parameters["g"] > 2
    assert dict(result.properties) == {
        "balanced": True,
        "summable": True,
        "non-explosive": False,
        "irreducible": None,
    }


def test_an_unstable_queue_is_balanced_but_not_summable():
    result = verdict("param a > 0\n" + birth_death("a", "1", "~ a^n"), "stationary")
    assert result.counterexample.parameters["a"] >= 1
    assert [result.properties[x] for x in ("balanced", "summable")] == [True, False]


@pytest.mark.parametrize(
    "name",
    ["core/tandem", "core/closed-cycle", "any-size/tandem-of-any-length", "ordered/fifo"],
)
def test_irreducible(name):
    assert connected(process_of(load(str(MODELS / f"{name}.symq"))), recurrent=True)


@pytest.mark.parametrize(
    ("source", "recurrent"),
    [
        ("state n in 0..\nup: n -> n + 2 at 1\ndown: n -> n - 2 at 2", True),
        ("param a >= 0\n" + birth_death("a", "a"), True),
        (birth_death("abs(n - 40)", "abs(n - 41)"), True),
        (birth_death("0", "1"), False),
        ("state m, n in 0..\na: m -> m - 1, n -> n + 1 at 1\nb: m -> m + 1, n -> n - 1 at 1", True),
        ("param J in 1..\nstate n[i] in 0.. for i in 1..J\n"
         "go[i, j]: n -> n - e[i] + e[j] at 1 for i in 1..J, j in 1..J", True),
    ],
)  # fmt: skip
def test_reducible_chains_are_not_shown_irreducible(source, recurrent):
    assert connected(process_of(read_model(source)), recurrent) is None


def test_irreducibility_is_not_required():
    source = "state n in 0..3\nup: n -> n + 2 at 1\ndown: n -> n - 2 at 1\nguess pi = 1/4"
    result = verdict(source, "stationary")
    assert (result.verdict, result.properties["irreducible"]) == ("proved", None)


@pytest.mark.parametrize(("name", "finite"), [("jackson", False), ("gordon-newell", True)])
def test_the_states_of_a_large_network_are_never_listed(name, finite):
    model = load(str(MODELS / "any-size" / f"{name}.symq"))
    process = process_of(specialise(model, {t.integer("J"): t.number(20)}))
    assert isinstance(normalised(process).statement.evidence.total, Finite) is finite


@pytest.mark.parametrize(
    "lines",
    [
        "param G > 0\nassume G = total\nwhere n + G < 1",
        "param G > 0\nparam a in (G, 1)\nassume G = total",
        "param G real\nassume G = sum(1 + f(k) for k in 0..)\nassume total > 1",
    ],
)
def test_a_total_that_cannot_be_met_admits_no_model(lines):
    total = "let total = sum(prod(1 / f(j) for j in 1..k) for k in 0..)"
    model = read_model(f"param f(k) > 0 for k in 0..\n{total}\n{LINE}{lines}")
    with pytest.raises((ModelError, Unsupported)):
        admissible.admit(process_of(model))


def test_a_rate_that_is_zero_in_disguise_is_no_way_out():
    source = "state n in 0..1\nup: n -> n + 1 at log(4) - 2 * log(2)\ndown: n -> n - 1 at 0"
    assert len(solve(read_model(source)).classes) == 2


def test_a_rate_beyond_exact_arithmetic_is_not_listed():
    listing = Listing(process_of(read_model("state n in 0..2\nup: n -> n + 1 at 2^(2^(n + 30))")))
    with pytest.raises(Unsupported, match="rate of `up`"):
        listing.jumps((0,))
