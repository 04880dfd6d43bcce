"""The signs, derivatives and zeros on which a search rests, against exact evaluation."""

import random
from contextlib import suppress
from fractions import Fraction as F

import pytest
from flint import ctx, fmpq_poly
from solving import model
from sympy import Symbol

from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.model.enclosure import approximate
from symq.model.evaluate import evaluate
from symq.readers.language import read_expression
from symq.solver.quantities import Work
from symq.solver.solve import findings
from symq.theory.chain.obligations import OBSTACLES
from symq.theory.design.calculus import by_calculus, derivative
from symq.theory.design.dominance import Dominance
from symq.theory.design.line import cells
from symq.theory.design.problem import Problem
from symq.theory.theorem import Unsupported

k, x = t.integer("k"), Symbol("mu")
QUEUE = "param mu > 0\nstate n in 0..\nup: n -> n + 1 at 1\ndown: n -> n - 1 at mu\n"


def test_a_sign_that_is_given_holds_from_the_start_on():
    chance, settled = random.Random(0), 0

    def total():
        parts = ((chance.randint(-9, 9), chance.randint(0, 3), chance.randint(1, 6)) for _ in "abc")
        powers = (
            (t.number(a), t.Pow(k, t.number(j)), t.Pow(t.number(F(r, 4)), k)) for a, j, r in parts
        )
        return t.add(*(t.mul(*factors) for factors in powers))

    for _ in range(150):
        claim, start = t.Lt(t.div(total(), total()), t.ONE), chance.randint(1, 12)
        with suppress(Unsupported, ZeroDivisionError):
            truth = Dominance(k, start).truth(claim)
            settled += 1
            assert all(evaluate(claim, {k: at}) == truth for at in range(start, start + 40))
    assert settled > 30


@pytest.mark.parametrize("text", ["mu^3 / (1 + mu)", "exp(-2 * mu) * sqrt(mu)", "mu^mu - log(mu)"])
def test_derivatives(text):
    term = read_expression(text, model(QUEUE))

    def near(part, at):
        return approximate(substitute(part, {x: t.number(at)})).decimal

    slope = (near(term, 2 + F(1, 10**5)) - near(term, 2 - F(1, 10**5))) * 10**5 / 2
    assert near(derivative(term, x), F(2)) == pytest.approx(slope, rel=1e-6)


def test_cells_have_one_sign_each():
    square, line = fmpq_poly([-2, 0, 1]), fmpq_poly([-1, 1])
    with ctx.workprec(100):
        signs = [y.sample.sign(square * line) for y in cells([square, line * line, 3 * line])]
    assert signs == [-1, 0, 1, 0, -1, 0, 1]


@pytest.mark.parametrize(
    ("goal", "zero"),
    [("argmin", (3, 3)), ("argmin", (3, 4)), ("argmin", (0, 3)), ("argmax", (2, 2))],
)
def test_a_wrong_zero_is_refused(goal, zero):
    chain = model(f"{QUEUE}find best = {goal}(mu + mean(n) over mu)\n")
    work, search = Work(chain, findings(chain), findings), chain.measures[0].term
    problem = Problem(work.process, search, {search.body: work.value(search.body)}, findings)
    with pytest.raises(OBSTACLES):
        by_calculus(work.process, problem, tuple(map(t.number, zero)))
