import random
import re

import pytest
from sympy import Symbol

from symq.kernel import terms as t
from symq.render.breaking import Link, chain, equation
from symq.render.notation import Notation
from symq.render.widths import TEXT_WIDTH, width

n, i, j, J = map(t.integer, "nijJ")
LEAVES = [
    *map(Symbol, ("lambda", "mu1", "rho_eff", "checkout", "K")),
    t.number(12),
    t.Ref(Symbol("r"), t.Vector(i, j), t.Vector()),
    t.Ref(Symbol("π"), t.Vector(), t.Vector(t.Shift(n, t.Vector(t.Step(t.ONE, t.Vector(j)))))),
]
REASONS = ["", r"by \eqref{a}", r"since $\rho = \lambda/\mu$", "as $a + b = c$ for each queue " * 6]


def formula(rng, depth):
    if depth == 0:
        return rng.choice(LEAVES)
    a, b, c = (formula(rng, max(0, depth - rng.randint(1, 2))) for _ in range(3))
    return rng.choice(
        [
            *(t.add(a, b, c), t.sub(a, b), t.mul(a, b, c), t.mul(a, b), t.div(a, b)),
            *(t.Pow(a, t.At(n, t.Vector(i))), t.Sum(a, j, t.ONE, J), t.Min(a, b)),
            *(t.when(t.Ge(n, t.ONE), a), t.If(t.Le(n, J), a, b), t.Binomial(a, n)),
        ]
    )


def formulas(count, depths):
    rng = random.Random(1)
    return [Notation().tex(formula(rng, rng.choice(depths))) for _ in range(count)]


def article(body):
    return (
        r"\documentclass[11pt]{article}\usepackage[a4paper, margin=2.5cm]{geometry}"
        rf"\usepackage{{amsmath}}\allowdisplaybreaks\begin{{document}}{body}\end{{document}}"
    )


def test_widths_are_close_to_those_of_tex(typeset):
    samples = formulas(100, (2, 3, 4))
    boxes = (rf"\setbox0\hbox{{$\displaystyle {x}$}}\typeout{{wide \the\wd0}}" for x in samples)
    log = typeset(article("\n".join(boxes) + r"x\typeout{page \the\textwidth}")).log
    assert float(re.search(r"page ([\d.]+)pt", log)[1]) == pytest.approx(TEXT_WIDTH, abs=1)
    for tex, measured in zip(samples, re.findall(r"wide ([\d.]+)pt", log), strict=True):
        assert 0.99 * float(measured) <= width(tex) <= 1.1 * float(measured) + 3, tex


def test_nothing_runs_into_the_margin(typeset):
    samples = formulas(120, (1, 2, 3, 4, 5, 6))
    assert max(map(width, samples)) > 3 * TEXT_WIDTH
    displays = []
    for k in range(0, len(samples), 3):
        a, b, c = samples[k : k + 3]
        links = [Link(b, REASONS[k % 4]), Link(c, REASONS[k // 4 % 4])]
        displays += [chain(a, links), equation(f"{a} = {b}", f"e{k}"), equation(c)]
    assert "Overfull" not in typeset(article("\nText\n".join(displays))).log


def test_a_short_chain_has_its_reasons_in_a_column():
    assert chain(r"\pi(n)", [Link("a + b", "by the guess"), Link("c")]).splitlines() == [
        r"\begin{align*}",
        r"  \pi(n)",
        r"    &= a + b && \text{by the guess} \\",
        r"    &= c",
        r"\end{align*}",
    ]


def test_a_reason_with_no_room_gets_its_own_line():
    long_step = " + ".join([r"\lambda"] * 18)
    lines = chain("x", [Link(long_step, "by the traffic equations of the network")]).splitlines()
    assert lines[2:4] == [
        rf"    &= {long_step} \\",
        r"    & \tag*{by the traffic equations of the network}",
    ]


def test_a_sum_breaks_before_a_sign_outside_brackets_and_loses_nothing():
    right = " + ".join([r"\mu\,(a + b - c)"] * 14)
    rows = equation(f"x = {right}").splitlines()[1:-1]
    assert len(rows) == 3
    assert all(row.startswith(r"  &\qquad + \mu") for row in rows[1:])
    assert re.sub(r"&|\\qquad|\\\\", "", "".join(rows)).split() == f"x = {right}".split()


def test_a_broken_equation_has_one_number():
    source = equation("x = " + " + ".join(["a"] * 60), "long")
    assert source.count(r"\label{long}") == 1
    assert source.count(r"\notag") == source.count(r"\\") > 0


def test_the_relation_of_a_long_equation_begins_a_line():
    left, right = (" + ".join([rf"\pi(n)\,\{x}\,\mathbf{{1}}(n \ge 1)"] * 6) for x in ("mu", "nu"))
    source = equation(f"{left} = {right}")
    assert r"&\quad = " in source
    assert r"\times" not in source
