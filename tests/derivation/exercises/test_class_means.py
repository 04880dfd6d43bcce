"""The worked measures of a network with classes, against sums over its states."""

from fractions import Fraction
from itertools import product
from math import factorial

import pytest

from symq.derivation.exercises.class_means import ClassMeans
from symq.derivation.exercises.class_tables import ClassRounds, ClassStates, ClassTable
from symq.derivation.solution import derive_solution
from symq.errors import ModelError
from symq.model.folding import closed
from symq.readers.language import read_model
from symq.render.document import of_solution
from symq.render.options import Options
from symq.solver.solve import findings
from symq.theory.conclusion import conclude

CLOSED = """
class a, b
node think: infinite
serve think[a] at 1/2
serve think[b] at 1
node cpu: ps
serve cpu[a] at 3
serve cpu[b] at 2
population 3 at think[a]
population 2 at think[b]
route think -> cpu
route cpu -> think
"""
OPEN = """
class a, b
param alpha > 0
node cpu: ps at 10
node disk: fifo(2) at 4
node line: infinite at 1
arrive cpu[a] at alpha
arrive cpu[b] at 1
route cpu -> disk with 1/2
route disk -> line
"""


def solved(text):
    model = read_model(text)
    return model, conclude(model, findings(model))


def section(text, kind, method=""):
    [found] = (x for x in derive_solution(*solved(text), method).sections if isinstance(x, kind))
    return found


def weights(a, b):
    """Of the numbers of each class at the processor."""
    for i, j in product(range(a + 1), range(b + 1)):
        away = Fraction(2 ** (a - i), factorial(a - i) * factorial(b - j))
        yield i + j, away * Fraction(factorial(i + j), factorial(i) * factorial(j) * 3**i * 2**j)


def test_buzens_table_holds_the_total_weight_of_each_population():
    table = section(CLOSED + "find L = mean(cpu)", ClassTable)
    assert [x.node for x in table.columns] == ["think", "cpu"]
    for level, entry in zip(table.levels, table.columns[1].entries, strict=True):
        assert closed(entry) == sum(x for _, x in weights(*level))


def test_each_round_of_mean_value_analysis_has_the_true_mean():
    rounds = section(CLOSED, ClassRounds, "mva").rounds
    assert len(rounds) == 11
    for found in rounds:
        states = list(weights(*found.level))
        assert found.means["cpu"] == sum(n * x for n, x in states) / sum(x for _, x in states)


def test_only_what_was_asked_is_worked_out():
    means = section(CLOSED + "find idle = prob(cpu = 0)", ClassMeans)
    assert [x.formula for x in means.calculations] == ["cycles", "idle"]


@pytest.mark.parametrize("text", [CLOSED, OPEN, OPEN + "find p = prob(disk > 1) + mean(line[a])"])
def test_no_name_has_two_values(text):
    lines = [line for x in section(text, ClassMeans).calculations for line in x.lines]
    assert len({x.sides[0].head for x in lines}) == len(lines) > 2


def test_mean_value_analysis_is_refused_for_open_classes():
    with pytest.raises(ModelError, match="mean value analysis is for a closed network"):
        of_solution(*solved(OPEN), Options(method="mva"))


def test_a_few_states_are_listed_with_their_weights():
    few = CLOSED.replace("population 3", "population 2").replace("2 at think[b]", "1 at think[b]")
    found = section(few, ClassStates)
    assert sorted(closed(x) for *_, x in found.states) == sorted(x for _, x in weights(2, 1))


def test_a_single_server_beside_another_is_taken_twice_for_its_mean():
    text = CLOSED.replace("think: infinite", "think: ps") + "find L = mean(cpu)"
    last = section(text, ClassTable).columns[-1]
    assert (last.node, last.again) == ("cpu", True)
