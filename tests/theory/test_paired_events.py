"""Events that add a whole vector, in a state that also has a table."""

from symq.readers.language import read_model
from symq.theory.balance.events import pairing
from symq.theory.chain.process import process_of
from symq.theory.theorem import succeeds

MODEL = """
param J in 2..
param y[i] in 0.. for i in 1..J
state n[i] in 0.. for i in 1..J
state m[i, j] in 0..1 for i in 1..J, j in 1..J
on: (n, m) -> (n + y, m + e[1, 1]) at 1
off: (n, m) -> (n - y, m - e[1, 2]) at 1
guess pi ~ 1
"""


def test_events_that_differ_in_the_second_index_are_not_paired():
    assert not succeeds(pairing, process_of(read_model(MODEL)))
