"""Telescoping sums, induction and paired events: what they prove, and what they must not."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pytest
from paths import ROOT

from symq.derivation.proof import derive
from symq.kernel import terms as t
from symq.model.anywhere import holds
from symq.model.evaluate import Array
from symq.model.exact import Undecided
from symq.model.family import Family
from symq.model.instance import Instance
from symq.readers.language import read_expression, read_file, read_model
from symq.render.document import render
from symq.render.options import Options
from symq.tactics import induction, sites
from symq.tactics.prove import prove
from symq.theory.balance.detailed import detailed_balance
from symq.theory.balance.events import pairing
from symq.theory.balance.global_balance import adopted
from symq.theory.balance.induction import Induction, by_induction
from symq.theory.balance.telescoping import Placing, by_telescoping
from symq.theory.chain.process import Process, process_of
from symq.theory.theorem import Unsupported, succeeds

MODELS, RESEARCH = ROOT / "tests/models/sites", ROOT / "derivations/research"
RING = """
param L in 2..
state n[i] in 0..1 for i in 1..L
hop[i]: n -> n - e[i] + e[i mod L + 1] at {rate} for i in 1..{last}
guess pi ~ {guess}
"""
BATCHES = """
param a in (0, 1)
param mu(j) > 0 for j in 1..
state n in {lo}..
arrival[k]: n -> n + k at (1 - a) * a^(k - 1) for k in 1..
service: n -> n - 1 at mu(n) when n > 0
guess pi ~ {empty} if n <= 0 else prod((1 + a * mu(j - 1)) / mu(j) for j in 2..n) / mu(1)
"""
REACTIONS = """
param D, R in 1..
param y[k, i] in 0.. for k in 1..R, i in 1..D
state n[i] in 0.. for i in 1..D
on[k]: n -> n + y[k] at 1 for k in 1..R
{back}
guess pi ~ 1
"""
BACK = "off[k]: n -> n - y[k] at 1 for k in 1..R"


def ring(rate="1", last="L", guess="1"):
    return process_of(read_model(RING.format(rate=rate, last=last, guess=guess)))


def is_balanced(process, size):
    [length], places = process.model.parameters, {(k + 1,): k for k in range(size)}
    chain = Instance(process.model, {length.name: size})
    states = ((Array(x, places),) for x in product((0, 1), repeat=size))
    return all(chain.flow_in(x) == chain.flow_out(x) for x in states)


@pytest.mark.parametrize("seed", range(6))
def test_a_random_ring_telescopes_just_if_it_is_balanced(seed):
    draw = random.Random(seed)
    behind, ahead = "n[(i - 2) mod L + 1]", "n[(i + 1) mod L + 1]"
    rate = f"2^({draw.choice((0, 1))} * {behind} + {draw.choice((0, 0, 1))} * {ahead})"
    weight = draw.choice((1, Fraction(1, 2)))
    process = ring(rate, guess=f"prod(({weight})^(n[i] * n[i mod L + 1]) for i in 1..L)")
    assert succeeds(sites.argue, process) == all(is_balanced(process, x) for x in range(2, 6))


def test_a_telescope_is_checked():
    plan = sites.argue(process := ring()).statement.evidence
    i, lo, hi = plan.sites
    slips = (
        {"g": t.mul(t.number(2), plan.g)},
        {"g": t.ZERO},
        {"is_ring": False},
        {"sites": t.Range(i, lo, t.plus(hi, -1))},
        {"placings": (plan.placings[0], Placing(0, 1))},
        {"sites": t.Range(t.integer("L"), lo, hi)},
    )
    assert not any(succeeds(by_telescoping, process, replace(plan, **x)) for x in slips)


@pytest.mark.parametrize("change", [{"last": "L - 1"}, {"rate": "2 if L = 2 and i = 1 else 1"}])
@pytest.mark.parametrize("least", [0, 3])
def test_a_telescope_does_not_overlook_a_site_or_a_size(change, least):
    plan, broken = sites.argue(ring()).statement.evidence, ring(**change)
    assert not is_balanced(broken, 2)
    assert not succeeds(by_telescoping, broken, replace(plan, least=least))


def test_an_induction_needs_its_start_and_its_step():
    good, bad = (process_of(read_model(BATCHES.format(lo=0, empty=x))) for x in (1, 2))
    plan = induction.argue(good).statement.evidence
    assert plan.ratio == read_expression("a", good.model)
    assert not succeeds(by_induction, bad, plan)
    for slip in ({"ratio": t.ONE}, {"step": 0, "ratio": t.ONE}, {"step": 1}):
        assert not succeeds(by_induction, good, replace(plan, **slip))


def test_there_is_no_induction_without_an_end():
    model = read_model("state n in ..0\nup: n -> n - 1 at 1\nguess pi ~ 2^n")
    with pytest.raises(Unsupported, match="somewhere to start"):
        by_induction(Process(model), Induction(model.variables[0].symbol, -1, t.number(2)))


@pytest.mark.parametrize(
    ("back", "is_paired"),
    [
        (BACK, True),
        (f"{BACK}\n{BACK.replace('off', 'again')}", False),
        (BACK.replace("1..R", "2..R"), False),
        (BACK.replace("at 1", "at 2"), False),
        (BACK.replace("y[k]", "y[1]"), False),
    ],
)
def test_events_are_paired_one_to_one(back, is_paired):
    assert succeeds(pairing, Process(read_model(REACTIONS.format(back=back)))) == is_paired


def test_only_a_theorem_on_global_balance_is_adopted():
    process = Process(read_model(REACTIONS.format(back=BACK)))
    for theorem in (detailed_balance(process), sites.argue(ring())):
        assert not succeeds(adopted, process, theorem)


@pytest.mark.parametrize(
    ("formula", "reach", "is_shown"),
    [("max(v[1], 0)", -1, True), ("min(v[1], 99 - v[1])", -1, False), ("v[1]", 3, False)],
)
def test_a_hypothesis_on_any_vector_needs_a_formula_that_meets_it_everywhere(
    formula, reach, is_shown
):
    lines = ("param f(v) real", "assume f(v + e[1]) >= f(v) for any v", "state n in 0..1")
    model = read_model("\n".join((*lines, f"assume {formula} = 0 for any v", "up: n -> 1 at 1")))
    [f], (rising, written) = model.parameters, (x.condition for x in model.assumptions)
    default = written.body.left.xreplace({written.index: f.head.arguments.args[0]})
    values = {f.name: Family(f, {}, {}, None, default, reach)}
    if is_shown:
        assert holds(rising, values)
    else:
        with pytest.raises(Undecided):
            holds(rising, values)


@pytest.mark.parametrize(
    ("path", "step"),
    [
        (RESEARCH / "misanthropes.symq", "h_i=u_{n_i,0}"),
        (RESEARCH / "geometric-batches.symq", "D(n)-aD(n-1)"),
        (RESEARCH / "assemble-transfer.symq", r"\sum_{k=2}^Bb_k\sum_{j=1}^{k-1}z^j"),
        (RESEARCH / "ising.symq", "U(s+e_i)-U(s)"),
        (RESEARCH / "batch-movements.symq", r"\xi_b\Psi(n-y_b)"),
        (MODELS / "open-exclusion-both-ways.symq", "h_L-h_1"),
        (MODELS / "reversible-reactions.symq", r"Itisundoneby\emph{off}"),
    ],
    ids=lambda x: getattr(x, "stem", ""),
)
def test_the_step_that_carries_a_proof_is_written_out(path, step):
    model = read_file(path)
    source = render(derive(model, prove(model, [x.claim for x in model.assertions])), Options())
    assert step in "".join(source.split()).replace(r"\,", "").replace("&", "")
