"""Reading a term without its lists keeps its value, and only true statements are shown."""

from fractions import Fraction
from random import Random

import pytest

from symq.kernel import terms as t
from symq.kernel.syntax import substitute
from symq.model.evaluate import evaluate, holds
from symq.model.exact import Undefined
from symq.readers.language import read_expression, read_model
from symq.tactics.lists.spelling import spelt
from symq.theory.chain.process import process_of
from symq.theory.lists.deciding import in_cases, shown
from symq.theory.lists.defined import is_defined
from symq.theory.lists.pieces import pieces_of

MODEL = """
param P in 1..
param C in 1..K
param w(k) > 0 for k in 1..
param g(k, l) in 0..1 for k in 1.., l in 1..
state x in sequences of 1..K
join: x -> insert(x, 1, 1) at 1
"""
LISTS = [
    "x",
    "insert(x, P, C)",
    "remove(x, P)",
    "replace(x, P, C)",
    "insert(remove(x, 1), P, x[1])",
    "insert(x, len(x) + 1, C)",
]
TERMS = [
    "count(Y, C)",
    "count(Y[1..P], 1)",
    "sum(i * w(Y[i]) for i in 1..len(Y))",
    "sum(w(Y[len(Y) + 1 - i]) / i for i in 1..len(Y))",
    "prod(w(Y[i]) / sum(w(Y[j]) for j in 1..i) for i in 1..len(Y))",
    "1 / prod(sum(w(Y[j]) for j in i..len(Y)) * i for i in 1..len(Y))",
    "first(i in 1..len(Y) if g(C, Y[i]) = 1)",
    "sum(w(k) for k in 1..K if any(g(k, Y[j]) = 1 for j in 1..P))",
    "(1 if all(Y[i] != Y[j] for i in 1..len(Y), j in i + 1..len(Y)) else 0)",
]
P, C, K, X = map(t.integer, "PCKx")
PLACE, ITEM = t.integer("p"), t.integer("c")


def model_with(classes):
    return read_model((f"let K = {classes}" if classes else "param K in 3..") + MODEL)


def term_of(text, model):
    """P and C become free indices, as those of a jump are."""
    return substitute(read_expression(text, model), {P: PLACE, C: ITEM})


def point(random):
    weights = {k: Fraction(random.randint(1, 9), random.randint(1, 4)) for k in (1, 2, 3)}
    edges = {(k, m): random.randint(0, 1) for k in weights for m in weights}
    items = tuple(random.randint(1, 3) for _ in range(random.randint(1, 6)))
    return {
        K: 3,
        X: items,
        PLACE: random.randint(1, len(items)),
        ITEM: random.randint(1, 3),
        t.Symbol("w"): lambda _, at: weights[at[0]],
        t.integer("g"): lambda _, at: edges[at],
    }


@pytest.mark.parametrize("classes", [None, 3])
@pytest.mark.parametrize("template", TERMS)
def test_a_term_reads_as_its_value(template, classes):
    model, random, compared = model_with(classes), Random(template), 0
    process = process_of(model)
    pieces = pieces_of(process)
    given = (t.between(t.ONE, PLACE, t.Len(X)), t.between(t.ONE, ITEM, t.number(3)))

    def case(reader):
        own = (
            x
            for x in reader.context.chain()
            if pieces.context in x.chain() and x is not pieces.context
        )
        facts = (y for x in own for y in x.facts if not isinstance(y, t.ForAll))
        return [spelt(x, pieces, {}) for x in (t.all_of(*facts), reader.read(term))]

    for sequence in random.sample(LISTS, 4):
        term = term_of(template.replace("Y", sequence), model)
        cases = list(in_cases(process, term, given, case))
        for values in (point(random) for _ in range(15)):
            try:
                truth = evaluate(term, values)
            except Undefined:
                continue
            [found] = [value for condition, value in cases if holds(condition, values)]
            assert evaluate(found, values) == truth, (sequence, values)
            compared += 1
    assert compared > 30


TRUE_AND_NEAR = [
    ("count(insert(x, P, C), C)", "count(x, C) + 1", "count(x, C)"),
    ("count(remove(x, P), x[P])", "count(x, x[P]) - 1", "count(x, x[1]) - 1"),
    (
        "sum(w(insert(x, P, C)[j]) for j in 1..P)",
        "w(C) + sum(w(x[j]) for j in 1..P - 1)",
        "w(C) + sum(w(x[j]) for j in 1..P)",
    ),
    (
        "prod(w(remove(x, P)[j]) for j in 1..len(x) - 1) * w(x[P])",
        "prod(w(x[j]) for j in 1..len(x))",
        "prod(w(x[j]) for j in 2..len(x)) * w(x[P])",
    ),
    (
        "sum(w(k) for k in 1..K if count(x[1..P], k) > 0)",
        "sum(w(k) for k in 1..K if any(x[j] = k for j in 1..P))",
        "sum(w(k) for k in 1..K if any(x[j] = k for j in 1..P - 1))",
    ),
    (
        "(1 if first(i in 1..len(x) if g(C, x[i]) = 1) <= len(x) else 0)",
        "(0 if all(g(C, x[i]) = 0 for i in 1..len(x)) else 1)",
        "(0 if all(g(x[i], C) = 0 for i in 1..len(x)) else 1)",
    ),
]


@pytest.mark.parametrize(("left", "right", "wrong"), TRUE_AND_NEAR)
def test_an_identity_is_shown_and_its_near_miss_is_not(left, right, wrong):
    model = model_with(None)
    given = (t.between(t.ONE, PLACE, t.Len(X)), t.between(t.ONE, ITEM, K))
    left, right, wrong = (term_of(x, model) for x in (left, right, wrong))
    assert shown(process_of(model), t.Eq(left, right), given)
    assert not shown(process_of(model), t.Eq(left, wrong), given)


def test_an_item_that_one_count_shows_is_counted_by_another():
    model = model_with(None)
    texts = ("1 if all(g(1, x[i]) = 0 for i in 1..len(x)) else 0", "count(x, C)")
    none, number = (term_of(x, model) for x in texts)
    given = (t.between(t.ONE, ITEM, K), none.condition)
    edge, other = (t.Eq(term_of(x, model), t.ONE) for x in ("g(1, C)", "g(C, 1)"))
    assert shown(process_of(model), t.Eq(number, t.ZERO), (*given, edge))
    assert not shown(process_of(model), t.Eq(number, t.ZERO), (*given, other))


@pytest.mark.parametrize(
    ("text", "has_value"),
    [
        ("prod(1 / sum(w(x[j]) for j in 1..i) for i in 1..len(x))", True),
        ("prod(1 / sum(w(x[j]) for j in 1..i - 1) for i in 1..len(x))", False),
        ("prod(1 / sum(w(k) for k in 1..K if count(x[1..i], k) > 0) for i in 1..len(x))", True),
        ("prod(1 / sum(w(k) for k in 1..K if count(x[1..i], k) > 1) for i in 1..len(x))", False),
        ("prod(1 / sum(w(k) for k in 1..K if g(k, x[i]) = 1) for i in 1..len(x))", False),
        ("(x[1] if len(x) > 0 else 0)", True),
        ("x[1]", False),
        ("count(x[1..2], 1)", False),
    ],
)
def test_only_what_has_a_value_in_every_state_is_defined(text, has_value):
    model = model_with(None)
    assert is_defined(process_of(model), term_of(text, model)) == has_value
