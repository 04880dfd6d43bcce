"""The argument in the declaration of a function is counted from 1, like that of `for any`."""

import pytest

from symq.errors import ModelError
from symq.readers.language import read_model
from symq.tactics.prove import prove

MODEL = """
param J in 1..
param f(v) > v[1]
state n[i] in 0..1 for i in {first}..J
up[i]: n -> n + e[i] at 1 for i in {first}..J
lemma above: f(n) > n[1]
"""


def test_a_vector_from_zero_is_refused():
    with pytest.raises(ModelError, match="counts components from 1"):
        read_model(MODEL.format(first=0))


def test_a_vector_from_one_meets_the_declaration():
    assert prove(read_model(MODEL.format(first=1)), ["above"])[0].verdict == "proved"
