"""Every example in docs/language.md does what the page says."""

import re

import pytest
from paths import ROOT

from symq.errors import ModelError
from symq.model import limits
from symq.model.model import CLAIMS
from symq.model.text import model_text
from symq.readers import cells, matrices, source, tokens
from symq.readers.language import read_expression, read_model
from symq.readers.load import load
from symq.readers.tables import read_table
from symq.tactics.prove import prove

PAGE = (ROOT / "docs" / "language.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"```(symq|csv)\n(.*?)```(?:\s*```error\n(.*?)\n```)?", PAGE, re.DOTALL)
# The names that the examples in tables use.
QUEUE = """\
param lambda, mu, p > 0
param c, K in 1..
param r[i] > 0 for i in 1..K
let rho = lambda / mu
state n in 0..
arrival: n -> n + 1 at lambda
service: n -> n - 1 at mu
find L = mean(n)
"""
NAMES = read_model(QUEUE)


def rows(heading):
    """The cells of the tables whose first column has this heading."""
    tables = re.findall(rf"^\| {heading} \|.*\n.*\n((?:\|.*\n)+)", PAGE, re.MULTILINE)
    if not tables:
        raise LookupError(heading)
    lines = "".join(tables).splitlines()
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines]


@pytest.mark.parametrize(("kind", "written", "error"), BLOCKS, ids=lambda x: x[:20])
def test_whole_examples(kind, written, error):
    read = read_table if kind == "csv" else read_model
    if error:
        with pytest.raises(ModelError) as caught:
            read(written, "model")
        assert str(caught.value) == error
    else:
        model = read(written)
        assert read_model(model_text(model)) == model
        if claims := [assertion.claim for assertion in model.assertions]:
            assert {result.verdict for result in prove(model, claims)} == {"proved"}


@pytest.mark.parametrize("statement", [row[0] for row in rows("Example")])
def test_statements(statement):
    assert read_model(QUEUE + statement) != NAMES


@pytest.mark.parametrize("expression", [row[0] for row in rows("Expression")])
def test_expressions(expression):
    model = read_model(f"{QUEUE}let a = {expression}")
    assert model.definitions[-1].body == read_expression(expression, NAMES)


@pytest.mark.parametrize(("pasted", "typed"), rows("Pasted"))
def test_pasted_mathematics(pasted, typed):
    assert read_expression(pasted, NAMES) == read_expression(typed, NAMES)


@pytest.mark.parametrize(("written", "one", "other"), rows("Refused"))
def test_two_readings(written, one, other):
    with pytest.raises(ModelError, match=f"{re.escape(one)}.*{re.escape(other)}"):
        read_expression(written, NAMES)


@pytest.mark.parametrize(("name", "states", "arrival", "service"), rows("Queue"))
def test_queues(name, states, arrival, service):
    assert model_text(load(name)).endswith(
        f"state n in {states}\narrival: n -> n + 1 at {arrival}\nservice: n -> n - 1 at {service}\n"
    )


def test_the_claims_are_all_listed():
    assert tuple(row[0] for row in rows("Claim")) == CLAIMS


def test_the_limits_are_those_in_force():
    assert [int(limit.replace(",", "")) for _, limit in rows("What")] == [
        *(source.MAX_FILE_SIZE, source.MAX_LINES, tokens.MAX_WORDS, tokens.MAX_NAME),
        *(limits.MAX_DEPTH, limits.MAX_SIZE, limits.MAX_DIGITS, limits.MAX_EXPONENT),
        *(cells.MAX_TABLE_SIZE, matrices.MAX_STATES, matrices.MAX_ENTRIES),
    ]
