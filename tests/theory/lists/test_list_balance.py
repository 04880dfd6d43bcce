"""Global balance for lists: true guesses are proved, and no search can get a false one through."""

from dataclasses import replace
from fractions import Fraction
from itertools import product
from pathlib import Path

import pytest

from symq.kernel import terms as t
from symq.model.evaluate import evaluate
from symq.readers.language import read_model
from symq.solver.solve import findings
from symq.tactics.lists.guide import Guide, guide_of
from symq.tactics.prove import prove
from symq.theory.chain.process import process_of
from symq.theory.conclusion import conclude
from symq.theory.lists.balance import by_flows, by_lengths
from symq.theory.lists.deciding import shown
from symq.theory.lists.flows import Telescope, entering
from symq.theory.lists.support import by_support
from symq.theory.theorem import Unsupported

RESEARCH = Path(__file__).parents[3] / "derivations" / "research"
W_MODEL = """
param lambda[k] > 0 for k in 1..3
param mu1, mu2 > 0
state x in sequences of 1..3
let n = len(x)
let one(i) = count(x[1..i], 1) + count(x[1..i], 3)
let two(i) = count(x[1..i], 2) + count(x[1..i], 3)
let speed(i) = (mu1 if one(i) > 0 else 0) + (mu2 if two(i) > 0 else 0)
arrival[k]: x -> insert(x, n + 1, k) at lambda[k] for k in 1..3
left[i]: x -> remove(x, i) at mu1 when x[i] != 2 and one(i - 1) = 0 for i in 1..n
right[j]: x -> remove(x, j) at mu2 when x[j] != 1 and all(x[l] = 1 for l in 1..j - 1) for j in 1..n
guess pi ~ prod(lambda[x[i]] / speed(i) for i in 1..n)
"""
WITH_LOSS = """
param K, N in 1..
param L[k] in 1.. for k in 1..K
param lambda[k], theta[k], mu[k] > 0 for k in 1..K
state x in sequences of 1..K
let n = len(x)
where n <= N
where count(x, k) <= L[k] for k in 1..K
let speed(i) = sum(mu[k] for k in 1..K if count(x[1..i], k) > 0) + sum(theta[x[j]] for j in 1..i)
arrival[k]: x -> insert(x, n + 1, k) at lambda[k] for k in 1..K
service[i]: x -> remove(x, i) at mu[x[i]] when all(x[j] != x[i] for j in 1..i - 1) for i in 1..n
abandon[i]: x -> remove(x, i) at theta[x[i]] for i in 1..n
guess pi ~ prod(lambda[x[i]] for i in 1..n) / prod(speed(i) for i in 1..n)
"""


def entry(name):
    return (RESEARCH / f"{name}.symq").read_text(encoding="utf-8")


def changed(text, old, new):
    assert old in text
    return read_model(text.replace(old, new))


@pytest.mark.parametrize("text", [W_MODEL, WITH_LOSS], ids=["W", "loss"])
def test_rates_that_are_not_written_as_differences_telescope(text):
    [result] = prove(read_model(text), ["global"])
    assert result.is_proved
    assert any(x.telescope for x in result.evidence.entering)


NEAR_MISSES = {
    "joins at the front": (entry("order-independent-queue"), "x, n + 1, k", "x, 1, k"),
    "one place late": (entry("order-independent-queue"), "/ speed(i) for", "/ speed(n) for"),
    "drawn from the back": (entry("move-to-front"), "j in i..K", "j in 1..i"),
    "served twice over": (W_MODEL, "and one(i - 1) = 0", "and one(i - 1) <= 1"),
    "no routing out": (entry("network-of-ordered-queues"), "mu[i] * r[i, 0, x[i][1]]", "mu[i]"),
    "no token moves": (entry("tokens"), "insert(y, len(y) + 1, x[i])", "insert(y, 1, x[i])"),
}


@pytest.mark.parametrize("name", NEAR_MISSES)
def test_a_near_miss_is_not_proved(name):
    process = process_of(changed(*NEAR_MISSES[name]))
    with pytest.raises(Unsupported):
        by_flows(process, guide_of(process))


@pytest.mark.parametrize("name", ["joins at the front", "no routing out"])
def test_a_near_miss_is_refuted(name):
    assert prove(changed(*NEAR_MISSES[name]), ["global"])[0].is_refuted


LINE = """
param J, K in 1..
param lambda[k] > 0 for k in 1..K
param mu > 0
state x[j] in sequences of 1..K for j in 1..J
arrival[k]: x[1] -> insert(x[1], len(x[1]) + 1, k) at lambda[k] for k in 1..K
beyond[k]: x[J + 1] -> insert(x[J + 1], 1, k) at 1 for k in 1..K
guess pi ~ prod(prod(lambda[x[j][p]] / mu for p in 1..len(x[j])) for j in 1..J)
"""


def test_a_jump_in_a_list_that_does_not_exist_enters_no_state():
    process = process_of(read_model(LINE))
    first, beyond = (t.Not(x.guard) for x in entering(process))
    assert shown(process, beyond)
    assert not shown(process, first)


def test_a_guess_that_may_divide_by_zero_is_not_proved():
    process = process_of(changed(entry("redundancy"), "any(g[k, s] = 1 for s in 1..S)", "K >= k"))
    with pytest.raises(Unsupported, match="defined"):
        by_flows(process, guide_of(process))


def test_lists_are_written_out_only_up_to_their_true_bound():
    process = process_of(changed(entry("move-to-front"), "param K in 1..", "let K = 3"))
    assert by_lengths(process, 3, guide_of(process)).statement.claim == "global"
    with pytest.raises(Unsupported, match="short"):
        by_lengths(process, 2, guide_of(process))


LIES = {
    "point": lambda self, jump, given: (jump.ranges[0].index, t.ONE) if jump.ranges else None,
    "plainer": lambda self, jump, given: replace(jump, guard=t.FALSE),
    "telescope": lambda self, flow: (
        Telescope(flow.ranges[0].index, t.ZERO, t.ZERO) if flow.ranges else None
    ),
    "quotient": lambda self, term, divisor, given: t.ZERO,
}


@pytest.mark.parametrize("method", LIES)
def test_a_wrong_proposal_is_caught(method, monkeypatch):
    monkeypatch.setattr(Guide, method, LIES[method])
    process = process_of(read_model(entry("order-independent-queue")))
    with pytest.raises(Unsupported):
        by_flows(process, guide_of(process))


def test_means_agree_with_sums_over_lists():
    """At a light load, the lists of more than eight items weigh next to nothing."""
    rates = "let lambda = [1/50, 1/70, 1/40]\nlet mu1 = 2\nlet mu2 = 3\n"
    measures = {"n": "mean(n)", "c": "mean(count(x, 2))", "p": "prob(count(x, 3) > 0)"}
    lines = "".join(f"find m_{name} = {term}\n" for name, term in measures.items())
    model = read_model(rates + W_MODEL[W_MODEL.index("state") :] + lines)
    solution = conclude(model, findings(model))
    assert solution.unique
    totals = [Fraction(0)] * 4
    for items in (x for size in range(8) for x in product((1, 2, 3), repeat=size)):
        weight = Fraction(1)
        for i, item in enumerate(items, 1):
            speed = 2 * (set(items[:i]) != {2}) + 3 * (set(items[:i]) != {1})
            weight *= Fraction(1, (50, 70, 40)[item - 1]) / speed
        seen = (1, len(items), items.count(2), 3 in items)
        totals = [x + weight * y for x, y in zip(totals, seen, strict=True)]
    found = [float(evaluate(x.exact, {})) for x in solution.values]
    assert found == pytest.approx([float(x / totals[0]) for x in totals[1:]], rel=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "why"),
    [
        ("lambda < mu", "lambda < 2 * mu", "finite total"),
        ("let busy(i) = ", "let busy(i) = i + ", "which classes"),
    ],
)
def test_a_law_needs_stability_and_rates_that_see_only_the_set_of_classes(old, new, why):
    model = changed(entry("redundancy-d"), old, new)
    assert prove(model, ["global"])[0].is_proved
    with pytest.raises(Unsupported, match=why):
        by_support(process_of(model))
