"""The further claims: what they work out, what they refute, and what they refuse."""

import re
from fractions import Fraction

import pytest
import sympy
from paths import ROOT

import symq
from symq.api.solving import solve
from symq.errors import ModelError
from symq.kernel import terms as t
from symq.kernel.syntax import free
from symq.model.evaluate import evaluate
from symq.model.instance import Instance
from symq.model.model import FURTHER
from symq.model.spelling import text
from symq.model.text import model_text
from symq.readers.language import read_model
from symq.readers.load import load
from symq.solver.solve import with_guess
from symq.tactics.prove import applicable, prove

QUEUE = "param lambda, mu > 0; state n in 0..; up: n -> n + 1 at lambda; down: n -> n - 1 at mu"
STABLE = f"{QUEUE}; assume lambda < mu; guess pi ~ (lambda / mu)^n"

PAIRS = "state n in 0..; up: n -> n + 2 at 2^n"
PHASES = "state n in 0..; state s in 0..1; up: n -> n + 1 at (1 + s) * 2^n"


def model(source):
    return read_model(source.replace("; ", "\n")) if ";" in source else load(source)


def result(source, claim, guessed=False):
    chain = with_guess(model(source)) if guessed else model(source)
    return prove(chain, [claim])[0]


def values(found, **settings):
    """Each formula that has a value at these parameters, by its left side."""
    assert found.verdict == "proved", found.reason
    at = {sympy.Symbol(k): Fraction(v) for k, v in settings.items()}
    at |= {t.integer(k): v for k, v in settings.items() if isinstance(v, int)}
    known = (x for x in found.formulas if free(x.right) <= at.keys())
    return {text(x.left): evaluate(x.right, at) for x in known}


def test_the_tandem_has_four_balance_equations():
    rows = result("tandem", "equations").evidence.balance
    assert [f"{text(x.left)} = {text(x.right)}" for x in rows] == [
        "lambda * pi(0, 0) = mu2 * pi(0, 1)",
        "(lambda + mu1) * pi(n1, 0) = lambda * pi(n1 - 1, 0) + mu2 * pi(n1, 1)",
        "(lambda + mu2) * pi(0, n2) = mu1 * pi(1, n2 - 1) + mu2 * pi(0, n2 + 1)",
        "(lambda + mu1 + mu2) * pi(n1, n2) = lambda * pi(n1 - 1, n2)"
        " + mu1 * pi(n1 + 1, n2 - 1) + mu2 * pi(n1, n2 + 1)",
    ]


@pytest.mark.parametrize(
    "source",
    [
        "state n in 0..6; up: n -> n + 2 at 3; down: n -> n - 1 at min(n, 3); stay: n -> n at 5",
        "state n in 0..4; up: n -> n + 1 at 2; reset: n -> 0 at n + 1",
        "state a, b in 0..3; where a + b <= 4; x: a -> a + 1 at 1; y: a -> a - 1, b -> b + 1 at a"
        "; z: b -> b - 1 at 7",
    ],
)
def test_the_equations_are_the_rows_and_columns_of_the_generator(source):
    chain, found = Instance(model(source), {}), result(source, "equations").evidence
    states = [(0,) * len(chain.symbols)]
    for state in states:
        states += [x for x in chain.neighbours(state) if x not in states]
    weight = {state: 100**k for k, state in enumerate(states)}

    def unknown(indices, arguments):
        return weight[tuple(arguments[: len(chain.symbols)])]

    for n in states:
        at = dict(zip(chain.symbols, n, strict=True))
        at |= {found.law: unknown, found.chance: unknown, sympy.Symbol("t"): 0}
        others = [m for m in states if m != n]
        out = sum(chain.q(n, m) for m in others) * weight[n]
        forward = sum(chain.q(m, n) * weight[m] for m in others) - out
        backward = sum(chain.q(n, m) * weight[m] for m in others) - out
        for rows, wanted in ((found.forward, forward), (found.backward, backward)):
            assert [evaluate(x.right, at) for x in rows if evaluate(x.condition, at)] == [wanted]


def test_the_jump_chain_leaves_out_jumps_that_change_nothing():
    found = result(
        "state n in 0..; a: n -> n + 1 at 1; b: n -> n - 1 at 3; c: n -> n at 9", "embedded"
    )
    assert values(found) == {
        "q(0)": 1,
        "q(n)": 4,
        "p(0, 1)": 1,
        "p(n, n + 1)": Fraction(1, 4),
        "p(n, n - 1)": Fraction(3, 4),
    }


def rows(found):
    assert found.verdict == "proved", found.reason
    return {(text(x.left), text(x.condition)): text(x.right) for x in found.formulas}


def test_the_jump_chain_of_a_chain_that_may_stop():
    found = rows(result("state n in 0..; a: n -> n + 1 at n; b: n -> n - 1 at 3 * n", "embedded"))
    assert found["q(0)", "n = 0"] == "0"
    assert [x for x, _ in found if x.startswith("p")] == ["p(n, n + 1)", "p(n, n - 1)"]
    found = rows(result("param a >= 0; state n in 0..; up: n -> n + 1 at a", "embedded"))
    assert found["p(n, n + 1)", "q(n) > 0"] == "1"


def test_regions_with_one_equation_are_one_and_limits_take_up_guards():
    batches = "param b in 1..; state n in 0..; up: n -> n + 1 at 1; down: n -> max(n - b, 0) at 2"
    empty, busy = result(batches, "equations").evidence.balance
    assert text(empty.right) == "2 * pi(b) + sum(2 * pi(k) for k in 1..b - 1)"
    assert text(busy.condition) == "n >= 1"


@pytest.mark.parametrize(
    ("source", "bound"),
    [
        (PAIRS, 2),
        (f"{PHASES}; flip: s -> 1 - s at 7", 2),
        ("state a, b in 0..; x: a -> a + 1 at 2^(a + b); y: b -> b + 1 at 2^(a + b)", 1),
    ],
)
def test_explosion_by_comparison_gives_only_a_bound(source, bound):
    assert values(result(source, "explosive")) == {"bound": bound}


def test_deaths_that_become_rare_do_not_prevent_explosion():
    rates = "state n in 0..; down: n -> n - 1 at n; up: n -> n + 1 at "
    assert result(f"{rates}(n + 1)^2", "explosive").verdict == "proved"
    assert result(f"{rates}n + 1", "explosive").verdict == "refuted"


@pytest.mark.parametrize(
    ("rates", "mean"),
    [
        ("up: n -> n + 1 at 2^n", 2),
        ("up: n -> n + 1 at (n + 1) * (n + 2)", 1),
        ("up: n -> n + 1 at 2 * 4^n; down: n -> n - 1 at 4^n", Fraction(4, 3)),
    ],
)
def test_the_mean_time_to_explode(rates, mean):
    assert values(result(f"state n in 0..; {rates}", "explosive"))["E(T)"] == mean


def test_explosion_is_refuted_where_some_parameters_prevent_it():
    found = result("param a > 0; state n in 0..; up: n -> n + 1 at a^n", "explosive")
    assert found.verdict == "refuted"
    assert found.counterexample.parameters["a"] <= 1


def test_truncation_carries_the_guess_and_is_written_back():
    chain = model(f"{STABLE}; truncate n <= 2 by 1/3")
    assert read_model(model_text(chain)) == chain
    assert "truncate n <= 2 by 1/3" in model_text(chain)
    numbers = Instance(chain, {sympy.Symbol("lambda"): 1, sympy.Symbol("mu"): 2})
    assert [numbers.q((n,), (n + 1,)) for n in (1, 2, 3)] == [1, Fraction(1, 3), 1]
    assert [numbers.pi((n,)) for n in (2, 3)] == [Fraction(1, 4), Fraction(1, 24)]
    assert {x.verdict for x in prove(chain, ["truncation", "stationary"])} == {"proved"}


def test_operations_in_python():
    queue, r = symq.load("mm1"), sympy.Symbol("r", positive=True)
    pair = queue.product(queue)
    n1, n2 = pair.symbols["n1"], pair.symbols["n2"]
    assert "(1 - rho1) * rho1^n1 * (1 - rho2) * rho2^n2" in str(pair)
    assert symq.prove(pair.truncate(n1 + n2 <= 3, r), ["product", "truncation", "stationary"])
    with pytest.raises(symq.ModelError, match="must be positive"):
        pair.truncate(n1 <= 3, sympy.Symbol("r"))
    with pytest.raises(symq.ModelError, match="continuous time"):
        queue.product(symq.load("residual-life"))


@pytest.mark.parametrize(
    ("source", "seen"),
    [
        ("pasta", {()}),
        ("tandem", {()}),
        ("mm1k", {("K",)}),
        ("engset", {("c", "N")}),
        (
            "state a, b in 0..; where a + b = 3; x: a -> a - 1, b -> b + 1 at 1; "
            "y: b -> b - 1, a -> a + 1 at 2; guess pi ~ 2^a",
            {("3",)},
        ),
    ],
)
def test_the_system_that_arrivals_see(source, seen):
    found = result(source, "arrivals")
    assert {tuple(map(text, x.system.sizes)) for x in found.evidence} == seen


def test_those_who_are_let_in_see_the_states_that_let_them_in():
    assert result("guard-channels", "arrivals").verdict == "refuted"
    found = result("guard-channels", "admitted")
    assert [text(x.system.where) for x in found.evidence] == ["n < c - g", "n < c"]


def chances(found, ks, **settings):
    """The value of each P(... = k) whose condition holds."""
    at = {t.integer(x): y for x, y in settings.items()}
    at |= {sympy.Symbol(x): Fraction(y) for x, y in settings.items()}
    laws = {}
    for k in ks:
        at[found.evidence.k] = k
        for x in (x for x in found.formulas if text(x.left).startswith("P(")):
            event = x.left.arguments.args[0]
            if evaluate(x.condition, at) and evaluate(event.right, at) == k:
                laws.setdefault(text(event.left), []).append((k, evaluate(x.right, at)))
    return laws


@pytest.mark.parametrize("limit", ["a + b <= c", "max(a - 1, 0) + b <= c"])
def test_marginals_under_a_shared_limit_are_those_of_the_states(limit):
    source = (
        f"param c in 1..; state a, b in 0..; where {limit}; guess pi ~ 2^a * 3^b"
        "; w: a -> a + 1 at 2; x: a -> a - 1 at 1; y: b -> b + 1 at 3; z: b -> b - 1 at 1"
    )
    seat = "max" in limit
    weights = {(a, b): 2**a * 3**b for a in range(5) for b in range(5) if max(a - seat, 0) + b <= 3}
    found = chances(result(source, "marginals"), range(8), c=3)
    for name, count in (("a", lambda x: x[0]), ("b", lambda x: x[1]), ("a + b", sum)):
        masses = [sum(w for x, w in weights.items() if count(x) == k) for k in range(8)]
        wanted = [(k, Fraction(x, sum(masses))) for k, x in enumerate(masses) if x]
        assert found[name] == wanted


def test_one_queue_of_any_number():
    law = result("tandem-of-any-length", "marginals").formulas[0]
    assert (text(law.left), text(law.right)) == ("P(n[i] = k)", "(1 - rho[i]) * rho[i]^k")
    times = {text(x.left): x for x in result("jackson", "little").formulas}
    assert text(times["W[i]"].right) == "1 / (mu[i] - lambda[i])"
    # With no arrivals from outside, nobody passes through the network.
    assert text(times["W"].condition) == "Lambda > 0"


def test_one_queue_of_many_in_one_room_needs_the_weight_of_the_others():
    found = result(
        "param J, N in 1..; param x[i] > 0 for i in 1..J; state n[i] in 0.. for i in 1..J"
        "; where sum(n[i] for i in 1..J) <= N; guess pi ~ prod(x[i]^n[i] for i in 1..J)"
        "; up[i]: n -> n + e[i] at x[i] for i in 1..J; down[i]: n -> n - e[i] at 1 for i in 1..J",
        "marginals",
    )
    assert text(found.formulas[-1].right) == "x[i]^k * H[i](N - k) / G"
    assert "at most m places" in found.reason


@pytest.mark.parametrize(
    ("source", "stay"),
    [
        ("catastrophes", "1 / gamma"),
        (
            "state n in 0..2; a: n -> n + 2 at 1; b: n -> n - 1 at 3; guess pi ~ 3^max(1 - n, 0)",
            "1/2",
        ),
    ],
)
def test_littles_law_where_several_come_or_go_at_once(source, stay):
    assert text(result(source, "little").formulas[-1].right) == stay


def test_a_visit_in_a_closed_network_sees_one_customer_fewer():
    visit = result("central-server", "sojourn", guessed=True).evidence
    assert all(x.agrees for x in (visit, *visit.others))
    assert [text(x.means[1].value) for x in (visit, *visit.others)] == ["41/108", "47/54", "47/27"]


def test_marginals_and_a_sum():
    found = values(result("sum-of-queues", "marginals"), k=2, mu1=2, mu2=3, **{"lambda": 1})
    law = [[(1 - rho) * rho**n for n in range(3)] for rho in (Fraction(1, 2), Fraction(1, 3))]
    assert found["P(n1 = k)"] == law[0][2]
    assert found["P(n1 + n2 = k)"] == sum(law[0][n] * law[1][2 - n] for n in range(3))


def test_littles_law_counts_every_visit():
    found = values(result("little", "little"), p="1/2", mu1=4, mu2=6, **{"lambda": 1})
    assert (found["Lambda_1"], found["W_1"], found["W"]) == (2, Fraction(1, 2), Fraction(3, 2))


def test_the_sojourn_time_is_exponential_only_where_it_is():
    laws = {
        name: {text(x.left): text(x.right) for x in result(name, "sojourn", True).formulas}
        for name in ("M/M/1", "M/M/2", "M/M/1/3")
    }
    assert laws["M/M/1"]["P(T > t)"] == "exp(-(mu - lambda) * t)"
    assert laws["M/M/2"].keys() & {"P(T > t)", "P(T_q > t)"} == {"P(T_q > t)"}
    assert not laws["M/M/1/3"].keys() & {"P(T > t)", "P(T_q > t)"}


def test_the_wait_at_four_counters():
    found = result("mmc-waiting", "sojourn")
    wait = values(found, c=4, mu=15, **{"lambda": 40})["W_q"]
    assert float(60 * wait) == pytest.approx(1.135, abs=5e-4)
    assert found.evidence.agrees


def test_the_stay_in_a_loss_system_is_one_service():
    assert values(result("erlang-loss", "little"), c=3, mu=5, **{"lambda": 2})["W"] == Fraction(
        1, 5
    )


def test_the_best_route():
    found = result("best-route", "routes")
    assert list(map(text, found.evidence.best)) == ["gateway", "slow"]
    assert values(found)["T(gateway, slow, fast)"] == 2


def test_no_route_is_called_best_if_that_depends_on_the_parameters():
    network = "param x, y > 1; node a: fifo at x; node b: fifo at y; arrive a at 1; arrive b at 1"
    found = result(network, "routes", guessed=True)
    assert text(found.formulas[-1].right) == "min(T(a), T(b))"


@pytest.mark.parametrize(
    ("law", "wait"),
    [
        (" lasting 1", "1/2"),
        (" lasting 0 to 2", "2/3"),
        (" lasting 1/2 to 3/2", "13/24"),
        (" in 2 stages at 2", "3/4"),
        (" with moments 1, 2", "1"),
        ("; serve q at 2 with 1/2; serve q lasting 3/2 with 1/2", "11/16"),
    ],
)
def test_the_mean_wait_of_mg1(law, wait):
    chain = model(f"node q: fifo{law}; arrive q at 1/2")
    assert read_model(model_text(chain)) == chain
    assert {x.name: text(x.exact) for x in solve(chain).values}["Wq"] == wait


def test_mg1_agrees_with_the_chain_of_its_stages():
    """An arrival waits for each of the n stages of work that are left."""
    stages = "state n in 0..40; up: n -> n + 2 at 1; down: n -> n - 1 at 6; find Wq = mean(n) / 6"
    chain = solve(model(stages))
    queue = solve(model("node q: fifo in 2 stages at 6; arrive q at 1"))
    assert chain.values[0].decimal == pytest.approx({x.name: x.decimal for x in queue.values}["Wq"])


def test_mg1_gives_only_what_its_means_determine():
    lines = "find idle = prob(q = 0); find two = prob(q = 2); find bad = 1 / (flow(q) - 1/2)"
    idle, two, bad = solve(
        model(f"node q: fifo with moments 1/2, 1/4; arrive q at 1/2; {lines}")
    ).values
    assert (idle.decimal, two.exact, bad.exact) == (0.75, None, None)


def test_mg1_on_the_command_line(run, tmp_path):
    ran = run("solve", "M/G/1", "-o", tmp_path / "out.tex")
    assert ran.code == 0
    assert "provided lambda * m1 < 1" in ran.out
    assert "lambda * m2 / (2 * (1 - lambda * m1))" in ran.out
    assert "Residual life" in (tmp_path / "out.tex").read_text()


@pytest.mark.parametrize(
    ("law", "verdict", "why"),
    [
        ("lasting 2", "refuted", "overloaded"),
        ("with mean 1/2", "unknown", "more than the mean"),
        ("with moments 1/2, 1/8", "unknown", "proper law"),
        ("lasting 1 to 0", "unknown", "proper law"),
    ],
)
def test_mg1_without_an_answer(law, verdict, why):
    found = solve(model(f"node q: fifo {law}; arrive q at 1"))
    assert (found.verdict, why in found.reason) == (verdict, True)


SHARING = (
    "param J in 1..; state n[i] in 0..1 for i in 1..J; let s = sum(n[i] for i in 1..J)"
    "; on[i]: n -> n + e[i] at s + 1 for i in 1..J; off[i]: n -> n - e[i] at 1 for i in 1..J"
    "; guess pi ~ s!"
)
RING = "state s in 0..2; turn: s -> (s + 1) mod 3 at 1; guess pi ~ 1"


@pytest.mark.parametrize(
    ("source", "claim"),
    [
        (f"{QUEUE}; guess pi ~ (mu / lambda)^n", "embedded"),
        ("mm1", "explosive"),
        ("state n in 0..; up: n -> n + 1 at n + 1", "explosive"),
        (f"{RING}; truncate s <= 1", "truncation"),
        (f"{RING}; state x in 0..1; flip: x -> 1 - x at 1", "product"),
        (f"{STABLE}; output up", "burke"),
        (f"{QUEUE}; guess pi ~ (lambda / mu)^n; output down", "burke"),
        ("discouraged-arrivals", "arrivals"),
        ("discouraged-arrivals", "admitted"),
        (f"{QUEUE}; guess pi ~ (lambda / mu)^n", "sojourn"),
        ("tandem-wrong-exponent", "marginals"),
        ("M/D/1", "pollaczek"),
    ],
)
def test_refutations(source, claim):
    found = result(source, claim)
    assert found.verdict == "refuted"
    assert found.counterexample is not None


@pytest.mark.parametrize(
    ("source", "claim", "why"),
    [
        ("erlang-loss", "sojourn", "nobody waits"),
        ("common-capacity", "routes", "open network"),
        ("impatient-customers", "sojourn", "equal servers"),
        ("node q: ps at 2; arrive q at 1; guess pi ~ (1/2)^q", "sojourn", "order of arrival"),
        ("mm1", "product", "tie all the variables"),
        (SHARING, "marginals", "a factor for each"),
        ("state s in 1..2; flip: s -> 3 - s at 1; guess pi ~ 1", "little", "from 0"),
        ("state n in 0..; up: n -> n + 1 at 2^n; end: n -> 0 at 1", "explosive", "more than 1"),
        (f"{PAIRS}; down: n -> n - 1 at 5 * 2^n", "explosive", "no slower"),
        (f"{PHASES} when s = 0; stop: s -> 1 at 1", "explosive", "no slower"),
    ],
)
def test_what_is_beyond_a_claim_is_unknown(source, claim, why):
    found = result(source, claim)
    assert (found.verdict, why in found.reason) == ("unknown", True), found.reason


@pytest.mark.parametrize(
    ("source", "claim", "why"),
    [
        (STABLE, "burke", "needs a stream"),
        (STABLE, "truncation", "needs a set of states"),
        (STABLE, "pollaczek", "one `fifo` node"),
        ("residual-life", "equations", "continuous time"),
        ("M/G/1", "little", "transitions given"),
        ("state s in {a, b}; x: a -> b at 1; y: b -> a at 1; guess pi ~ 1", "arrivals", "joins"),
        (f"{QUEUE}; truncate n <= 2", "truncation", "has no guess"),
        (f"{STABLE}; truncate n + 2", "global", "condition"),
        (f"{STABLE}; truncate n <= 2 by -1", "global", "negative"),
        (f"{STABLE}; truncate n <= 2 by n", "global", "cannot depend on the state"),
        (f"{STABLE}; truncate n <= 2; truncate n <= 1", "global", "more than one"),
    ],
)
def test_refusals(source, claim, why):
    with pytest.raises(ModelError, match=why):
        result(source, claim)


def test_further_claims_are_only_on_request_and_leave_their_names_free(run, tmp_path):
    assert not set(applicable(load("mm1"))) & set(load("mm1").further)
    lines = "find sojourn = mean(n) / lambda; guess sojourn = 1 / mu; disprove sojourn"
    (tmp_path / "m.symq").write_text(f"{STABLE}; {lines}".replace("; ", "\n"))
    assert run("prove", tmp_path / "m.symq").code == 0


def test_the_further_claims_are_all_in_the_manual():
    page = (ROOT / "docs" / "language.md").read_text(encoding="utf-8")
    table = page.partition("| Further claim |")[2].partition("\n\n")[0]
    assert sorted(re.findall(r"`(\w+)`", " ".join(re.findall(r"(?m)^\|(.*?)\|", table)))) == sorted(
        FURTHER
    )
