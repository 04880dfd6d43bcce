"""Chains that are solved by level crossing. The formulas are those of the textbooks."""

from fractions import Fraction as F

import pytest
from solving import RATES, at, model, pasted, solved

from symq.render.document import of_solution
from symq.render.options import Options

RETRIALS = f"""{RATES}param theta > 0
state s in {{free, busy}}
state n in 0..
take: free -> busy at lambda
orbit: n -> n + 1 at lambda when s = busy
retry: free -> busy, n -> n - 1 at n * theta
done: busy -> free at mu
find L = mean(n)
"""
BATCHES = f"""{RATES}param p in (0, 1)
state n in 0..
batch[k]: n -> n + k at lambda * (1 - p) * p^(k - 1) for k in 1..
service: n -> n - 1 at mu
find L = mean(n)
"""


@pytest.mark.parametrize(
    ("source", "mean", "phrase"),
    [
        # rho (lambda + rho theta) / ((1 - rho) theta)
        (RETRIALS, F(1, 3) * (1 + F(5, 3)) / (F(2, 3) * 5), "from their own level"),
        # lambda (E[X] + E[X^2]) / (2 (mu - lambda E[X]))
        (BATCHES, F(2 + 6, 2 * (3 - 2)), "batches are geometric"),
    ],
    ids=["retrials", "batches"],
)
def test_the_mean_and_how_it_was_found(source, mean, phrase):
    solution = solved(source)
    assert at(solution.values[0].exact, lambda_=1, mu=3, theta=5, p=F(1, 2)) == mean
    assert pasted(source, solution) == "proved"
    assert phrase in of_solution(model(source), solution, Options())
