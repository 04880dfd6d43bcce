"""Each measure goes from its definition to its value, in steps that are true."""

from dataclasses import replace

import pytest
from solving import model

from symq.api.solving import solve
from symq.derivation.exercises.means import measures
from symq.kernel import terms as t
from symq.kernel.syntax import free, kinds
from symq.model.enclosure import approximate
from symq.model.measures import MEASURES
from symq.render.document import of_solution
from symq.render.options import Options

OPEN = """node desk: fifo at 10
node doctor: fifo(2) at 4
node lab: infinite at 2
node pay: ps at 8
arrive desk at 4
route desk -> doctor
route doctor -> lab with 1/4
route doctor -> pay with 3/4
route lab -> doctor
"""
CLOSED = """node cpu: fifo at 4
node disk: fifo(2) at 1
node think: infinite at 1/2
route think -> cpu
route cpu -> disk with 1/2
route cpu -> think with 1/2
route disk -> cpu
population 3
"""
HEAVY = """state n in 0..inf
up: n -> n + 1 at n + 1
down: n -> n - 1 at n + 2 when n > 0
find L = mean(n)
find z = 1 / prob(n < 0)
"""
TWO_CLASSES = """state s in 1..4
a: s -> 2 at 1 when s = 1
b: s -> 1 at 2 when s = 2
c: s -> 1 at 1 when s = 3
d: s -> 4 at 1 when s = 3
find m = mean(s)
"""


def written(source, settings="", **options):
    given = model(source, settings)
    text = of_solution(given, solve(given), Options(**options))
    return " ".join((text.partition("{Measures}")[2] or text).replace("&", "").split())


def test_a_single_queue_has_the_sum_the_series_the_numbers_and_the_meaning():
    source = written("M/M/1", "lambda=2 mu=3")
    assert r"\mathbb{P}(n \ge 1) = 1 - \pi(0)" in source and r"66.7\%" in source
    assert r"\sum_{n=0}^{\infty} n\,\pi(n)" in source and r"\frac{2/3}{(1 - 2/3)^2}" in source
    assert "k x^k = x/(1 - x)^2" in source and "Little's law" in source
    assert "by computer" not in source


def test_only_a_queue_that_loses_nobody_is_said_to():
    assert "Nobody is lost" in written("M/M/2", "lambda=3 mu=2")
    assert "Nobody is lost" not in written("M/M/1/30", "lambda=1 mu=2")


def test_a_finite_queue_has_a_short_sum():
    assert r"\pi(1) + 2\,\pi(2) + 3\,\pi(3)" in written("M/M/2/3", "lambda=3 mu=2")


def test_a_special_case_is_worked_by_itself():
    special = written("M/M/1/K").partition(r"The case $\lambda = \mu$")[2]
    assert r"\sum_{n=0}^K n" in special and r"\frac{K}{2}" in special


def test_each_node_of_an_open_network_uses_the_formulas_of_its_own_law():
    desk, doctor, lab, pay, whole, _ = written(OPEN).split(r"\paragraph")[1:]
    assert "M/M/1" in desk.replace("$", "") and r"\frac{2/5}{1 - 2/5}" in desk
    assert "p_0" in doctor and "Poisson" in lab
    assert "_q" in doctor and "_q" not in pay + whole


def test_the_data_keep_the_waits_of_a_processor_sharing_node():
    [pay] = (x for x in solve(model(OPEN)).nodes if x.name == "pay")
    assert {"Lq", "Wq"} <= {x.name for x in pay.values}


def test_a_closed_network_uses_its_normalising_constants():
    source = written(CLOSED, detail="full")
    assert r"\frac{x\,G(2)}{G(3)}" in source and "The busiest node" not in source


def test_the_means_that_a_table_has_given_are_not_found_again():
    source = written(CLOSED)
    assert "We have found the throughput $60/37$" in source and "G(" not in source


def test_a_measure_that_is_infinite_or_undefined_is_said_to_be():
    source = written(HEAVY)
    assert "$L$ is infinite" in source and "is undefined" in source
    source = written("faults/no-servers-no-stay.symq")
    assert "Otherwise $W$ is undefined" in source and r"\frac{0}{0}" not in source


def test_a_find_line_is_called_a_mean_stay_only_if_it_divides_by_the_throughput():
    queue = "state n in 0..3\nin: n -> n + 1 at 2\nout: n -> n - 1 at 3 when n > 0\n"
    queue = queue.replace("in:", "up:")
    assert "Little's law" in written(queue + "find T = mean(n) / flow(out)\n")
    assert "Little's law" not in written(queue + "find T = mean(n) / 2\n")


def test_each_closed_class_has_its_own_sum():
    assert r"\pi(1) + 2\,\pi(2)" in written(TWO_CLASSES)


@pytest.mark.parametrize("source", [OPEN, CLOSED, "supermarket", "workshop"])
def test_every_side_in_numbers_has_the_value_of_its_measure(source):
    section = measures(given := model(source), solve(given))
    compared = 0
    for work in (x for group in (*section.nodes, *section.groups) for x in group.workings):
        for side in work.sides:
            if not (free(side) or kinds(side) & {*MEASURES, t.Ref}):
                assert approximate(side).decimal == pytest.approx(work.value.decimal)
                compared += 1
    assert compared >= 3


def test_a_formula_that_does_not_give_the_proved_value_is_not_shown():
    solution = solve(given := model(OPEN))
    desk, *others = solution.nodes
    seven = t.number(7)
    values = (replace(x, exact=seven, shown=seven) if x.name == "L" else x for x in desk.values)
    wrong = replace(solution, nodes=(replace(desk, values=tuple(values)), *others))
    [work] = (x for x in measures(given, wrong).nodes[0].workings if x.value.name == "L")
    assert not work.has_formula


@pytest.mark.parametrize(
    "options", [{"style": "slides"}, {"style": "exercise"}, {"format": "html"}, {"format": "md"}]
)
def test_the_working_reaches_every_style_and_format(options):
    source = written(OPEN, **options)
    assert "total arrival rate" in source and "<merror" not in source
