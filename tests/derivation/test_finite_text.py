"""The worked solution of a chain that is solved state by state."""

import cProfile
import pstats
import random
from dataclasses import replace

import pytest
from solving import model

from symq.api.solving import solve
from symq.derivation.exercises.finite import states
from symq.kernel import terms as t
from symq.readers.matrices import matrix_model
from symq.render.document import of_solution
from symq.render.options import Options

GENERATOR = [[-3, 2, 1, 0], [1, -4, 1, 2], [2, 0, -5, 3], [1, 1, 1, -3]]
REDUCIBLE = [[-1, 1, 0, 0, 0], [2, -2, 0, 0, 0], [1, 0, -4, 2, 1], [0, 0, 3, -5, 2], [0] * 5]
MACHINE = """param a, b, c > 0
state s in {up, worn, down}
wear: s -> worn at a when s = up
fail: s -> down at b when s = worn
fix: s -> up at c when s != up
"""


def chain(rows):
    return matrix_model([[t.number(x) for x in row] for row in rows])


def dense(count):
    draw = random.Random(count)
    rows = [[draw.randint(1, 9) * (i != j) for j in range(count)] for i in range(count)]
    return chain([[x or -sum(row) for x in row] for row in rows])


def written(given, **options):
    return " ".join(of_solution(given, solve(given), Options(**options)).split())


def test_a_small_chain_has_its_matrix_each_substitution_and_the_normalisation():
    source = written(chain(GENERATOR))
    assert source.count(r"\begin{pmatrix} -3 & 2 & 1 & 0 \\ 1 & -4 & 1 & 2") == 1
    assert r"4\,\pi(2) &= 2\,\pi(1) + \pi(4)" in source
    assert r"\pi(2) = \tfrac{1}{2}\,\pi(1) + \tfrac{1}{4}\,\pi(4)" in source
    assert r"\pi(4) = \tfrac{38}{35}\,\pi(1)" in source
    assert r"= \tfrac{24}{7}\,\pi(1)" in source and "by computer" not in source


def test_a_chain_given_by_its_events_gets_a_generator_too():
    source = written(model(MACHINE))
    assert r"-a & a & 0 \\" in source.partition("{The balance equations}")[2]
    assert "c/(a + c)" in source


def test_a_reducible_chain_has_its_absorption_equations():
    source = written(chain(REDUCIBLE))
    assert r"4\,h(3) &= 1 + 2\,h(4)" in source and r"h(4) = \tfrac{3}{14}" in source


def test_steps_that_do_not_fit_the_proved_law_are_not_shown():
    solution = solve(chain(GENERATOR))
    [closed] = solution.classes
    wrong = replace(closed, probabilities=closed.probabilities[::-1])
    assert states(solution).laws[0].rounds
    assert states(replace(solution, classes=(wrong,))).laws == (None,)


def test_a_large_chain_says_what_is_left_out():
    source = written(dense(12))
    assert "has 12 rows" in source and "by computer" in source and "Put this" not in source
    assert "State by state" not in source and "State by state" in written(dense(12), detail="full")


@pytest.mark.parametrize("options", [{"style": "slides"}, {"format": "html"}, {"format": "md"}])
def test_the_substitutions_reach_every_format(options):
    source = written(chain(REDUCIBLE), **options)
    assert "Working backwards" in source and "merror" not in source.partition("</style>")[2]


def test_the_document_for_a_dense_matrix_costs_no_more_than_reading_it():
    def calls(count):
        solution = solve(given := dense(count))
        with cProfile.Profile() as profile:
            of_solution(given, solution, Options())
        return pstats.Stats(profile).total_calls

    calls(17)  # The templates are compiled once.
    small, large = calls(18), calls(36)
    assert large < 4 * small  # as the entries grow; the fourth power would be 16 times
