"""Questions about a chain, lists and vectors: what is read, what is refused, and what it means."""

import random

import pytest

from symq.errors import ModelError
from symq.kernel import terms as t
from symq.model import measures as ms
from symq.model.evaluate import Array, evaluate
from symq.model.exact import Undefined
from symq.model.specialise import specialise, unroll
from symq.model.starts import assigned, starts
from symq.model.text import model_text, text
from symq.readers.language import read_choices, read_expression, read_model
from symq.readers.load import load
from symq.render.notation import Notation

QUEUE = """
param lambda, mu, t > 0
param c in 1..
state n in 0..
arrival: n -> n + 1 at lambda
service: n -> n - 1 at mu * min(n, c)
"""
STARTED = QUEUE + "start n = 1\n"
NODE = "param t > 0\nclass a, b\nnode desk: ps at 3\narrive desk[a] at 1\narrive desk[b] at 1\n"
VECTORS = """
param D in 1..
param y[a, i] in 0.. for a in 1..2, i in 1..D
param C[i] in 0.. for i in 1..D
param f(v) > 0
state n[i] in 0.. for i in 1..D
up[i]: n -> n + e[i] at 1 for i in 1..D
"""
LISTS = "state x in sequences of 1..3\npush: x -> insert(x, 1, 1) at 1\n"
FAMILY = """
param J in 1..
state x[j] in sequences of 1..2 for j in 1..J
move[i, j]: x[i] -> remove(x[i], 1), x[j] -> insert(x[j], 1, x[i][1]) at 1
    when i != j and len(x[i]) > 0 for i in 1..J, j in 1..J
"""

MEASURES = [
    (QUEUE, "var(n given n > 0)", r"\operatorname{Var}(n \mid n > 0)"),
    (QUEUE, "prob(n = 0 seen by arrival)", r"\mathbb{P}(n = 0 \mid \text{seen by arrival})"),
    (QUEUE, "mean(n at t from n = 2)", r"\mathbb{E}_{n = 2}[n(t)]"),
    (QUEUE, "mean(n at inf)", r"\lim_{u \to \infty} \mathbb{E}[n(u)]"),
    (STARTED, "prob(hit(n = 0) < inf)", r"\mathbb{P}(T_{n = 0} < \infty)"),
    (STARTED, "mean(return(n = 1))", r"\mathbb{E}[T^+_{n = 1}]"),
    (STARTED, "mean(total(n until n = 0))", r"\int_0^{T_{n = 0}} n(u)\,du"),
    (STARTED, "mean(count(service, arrival until n = 0))", r"\text{service}, \text{arrival}"),
    (QUEUE, "least(c such that mean(n) <= 2)", r"\min\{c : \mathbb{E}[n] \le 2\}"),
    (QUEUE, "argmin(mu + mean(n) over mu)", r"\operatorname{argmin}_{\mu} (\mu + \mathbb{E}[n])"),
    (NODE, "prob(wait(desk[a]) > t)", r"\operatorname{wait}(\mathrm{desk}, a) > t"),
    (QUEUE, "inf if mu < 1 else sin(t) + atan(2)", r"\operatorname{arctan}(2)"),
]


@pytest.mark.parametrize(("chain", "measure", "tex"), MEASURES)
def test_a_question_reads_back_and_is_typeset(chain, measure, tex):
    model = read_model(f"{chain}find answer = {measure}")
    [found] = model.measures
    assert text(found.term) == measure
    assert read_model(model_text(model)) == model
    assert tex in Notation(model).tex(found.term)


def test_only_a_plain_measure_is_a_stationary_mean():
    lines = "find a = mean(n)\nfind b = mean(hit(n = 0))\nfind d = mean(n from n = 0)"
    found = [type(x.term) for x in read_model(STARTED + lines).measures]
    assert found == [ms.Mean, ms.Query, ms.Query]


REFUSED = [
    (QUEUE, "find T = mean(hit(n = 0))", "where the chain starts", "start n = 0"),
    (QUEUE, "find T = mean(n at 2)", "where the chain starts", "from n = 0"),
    (QUEUE, "find W = mean(wait(n))", "order of service", "node n: fifo"),
    (NODE, "find W = mean(wait(dask))", "not a node", "desk"),
    (NODE, "find W = mean(stay(desk[z]))", "not a class", "`a`"),
    (STARTED, "find T = hit(n = 0)", "is random", "mean(hit(n = 0))"),
    (STARTED, "find T = mean(hit(n))", "a condition is needed", "compare"),
    (STARTED, "find T = mean(n * hit(n = 0))", "no particular time", "total"),
    (STARTED, "find T = mean(hit(n = 0) at t)", "cannot have both", "of its own"),
    (STARTED, "find T = mean(hit(hit(n = 0) > 1))", "another time", "hit(n = 0)"),
    (STARTED, "find T = var(n - mean(n))", "a measure inside", "outside"),
    (STARTED, "find T = mean(n at -1)", "before the start", "0"),
    (STARTED, "find T = mean(n at n)", "fixed time", "param"),
    (STARTED, "find T = mean(total(n))", "needs `until`", "until"),
    (STARTED, "find T = mean(n given n > 0 given n > 1)", "only one `given`", "given"),
    (STARTED, "find T = mean(n seen by arival)", "no transition", "arrival"),
    (STARTED, "find T = prob(n < inf)", "infinity", "hit"),
    (STARTED + "time discrete\n", "find T = mean(n at t)", "must be an integer", "param"),
    (QUEUE, "find T = least(n such that 1 < 2)", "is none", "lambda"),
    (QUEUE, "start n = -1", "cannot start at -1", "0.."),
    (QUEUE, "start n > 0", "no state variable a value", "n = 0"),
    (QUEUE, "state m in 0..\nstart n = 0", "no value to `m`", "m = 0"),
    (QUEUE, "start n = 0\nstart n = 1", "total probability 2", "with"),
    (QUEUE, "unknown z > 0\nguess pi ~ z^n\nfind T = z", "`z` is not declared", "lambda"),
    (QUEUE, "unknown z > 0\nguess pi ~ 1", "not in the guess", "z^n"),
    (QUEUE, "lemma global: 1 = 1", "already the name", "another name"),
    (QUEUE, "lemma a: pi(n) = 1", "needs a guess", "guess pi"),
    (QUEUE, "lemma a: k = k for k in .. by induction on k", "least value", "0..N"),
    (QUEUE, "meaning m: the mean", "not declared", ""),
    (VECTORS, "b: n -> n + C / 2 at 1", "stay integers", "param"),
    (VECTORS, "b: n -> n + vector(1 for i in 0..D) at 1", "is a vector", ""),
    (VECTORS, "b: n -> n + e[1] at C", "takes 1 index, not 0", "C[i]"),
    (
        VECTORS,
        "assume f(v + e[1]) > f(v) for any v\nguess pi ~ f(vector(i for i in 0..D))",
        "from 1",
        "",
    ),
    (NODE, "serve desk[a] at desk[b]", "cannot depend on the state", "discipline"),
    (LISTS, "where counts(3) = 0", "a sequence is needed", "sequences of"),
    (QUEUE, "jump: n -> n + 2 at v for any v", "only stand in an assumption", "range"),
    (QUEUE, "let a = sum(1 for any v)", "only stand in an assumption", "range"),
    (LISTS, "where first(i in 1.. if i > 2) > 0", "finite range", "1..J"),
    (FAMILY, "where len(x) < 3", "family of sequences", ""),
]


@pytest.mark.parametrize(("chain", "lines", "problem", "hint"), REFUSED)
def test_a_question_without_meaning_is_refused(chain, lines, problem, hint):
    with pytest.raises(ModelError) as refusal:
        read_model(chain + lines)
    assert problem in refusal.value.problem and hint in refusal.value.hint
    assert refusal.value.place.line > chain.count("\n")


@pytest.mark.parametrize("word", ["total", "count", "given", "from", "over", "sin", "any", "first"])
def test_a_declared_name_hides_a_word(word):
    model = read_model(f"{QUEUE}param {word} > 0\nfind a = mean(2 {word} + {word}(n + 1))")
    assert text(model.measures[0].term) == f"mean(2 * {word} + {word} * (n + 1))"


def test_a_measure_may_have_the_name_of_the_word_that_it_uses():
    model = read_model(NODE + "find wait = mean(wait(desk[a]))\nfind var = var(wait(desk))")
    assert [x.term.argument.site for x in model.measures] == [("desk", "a"), ("desk", "")]


def test_a_start_is_written_out_with_its_vector():
    model = read_model(VECTORS + "start n = 2 * C - y[1]")
    assert read_model(model_text(model)) == model
    assert assigned(model.starts[0].condition) is None
    [start] = starts(unroll(specialise(model, {t.integer("D"): t.number(2)})))
    values = {str(name): text(x) for name, x in assigned(start.condition).items()}
    assert values == {"n[1]": "2 * C[1] - y[1,1]", "n[2]": "2 * C[2] - y[1,2]"}


def test_a_search_over_a_parameter_that_is_set_is_left_out():
    model = read_model(
        QUEUE + "find L = mean(n)\nfind a = least(c such that L < 1)\nfind b = a + 1"
    )
    assert [x.name for x in specialise(model, {t.integer("c"): t.ONE}).measures] == ["L"]


def test_lists_have_their_python_meaning():
    model, chance = read_model(LISTS + "param a, b, k in 0.."), random.Random(0)
    terms = {
        "x[a..b]": lambda x, a, b, k: x[a - 1 : b],
        "count(x[a..b], k)": lambda x, a, b, k: x[a - 1 : b].count(k),
        "counts(x)": lambda x, a, b, k: tuple(map(x.count, (1, 2, 3))),
        "x[a..len(x)][1..b - a + 1]": lambda x, a, b, k: x[a - 1 : b],
        "any(x[i] = k for i in a..b)": lambda x, a, b, k: k in x[a - 1 : b],
        "first(i in a..b if x[i] = k)": lambda x, a, b, k: min(
            (i for i in range(a, b + 1) if x[i - 1] == k), default=b + 1
        ),
    }
    for source, meaning in terms.items():
        term = read_expression(source, model)
        assert text(term) == source
        for _ in range(60):
            x = tuple(chance.choices((1, 2, 3), k=chance.randrange(6)))
            at = x, chance.randint(1, len(x) + 1), chance.randint(0, len(x)), chance.randint(1, 3)
            assert evaluate(term, dict(zip(map(t.integer, "xabk"), at, strict=True))) == meaning(
                *at
            )
    with pytest.raises(Undefined):
        evaluate(read_expression("x[1..3]", model), {t.integer("x"): (1, 2)})


@pytest.mark.parametrize(
    ("update", "expected"),
    [
        ("n - y[1] + 2 * y[2]", (12, 22)),
        ("n + e[2] - y[2]", (-2, -5)),
        ("2 * (n + e[1]) + C", (12, 16)),
        ("n + sum(a * y[a] for a in 1..2)", (14, 26)),
        ("vector(n[i mod D + 1] for i in 1..D)", (4, 3)),
        ("C if n >= y[1] else n - e[1]", (4, 8)),
        ("n + (y[1] if n != C else 0)", (4, 6)),
        ("n + vector(first(j in 1..D if n[j] > 3) for i in 1..D)", (5, 6)),
    ],
)
def test_vectors_add_by_component_whether_or_not_they_are_written_out(update, expected):
    model = read_model(f"{VECTORS}go: n -> {update} at 1")
    assert read_model(model_text(model)) == model
    rows, sizes = {(1, 1): 1, (1, 2): 2, (2, 1): 5, (2, 2): 10}, {(1,): 4, (2,): 8}
    values = {"n": Array((3, 4), {(1,): 0, (2,): 1}), "D": 2, "n[1]": 3, "n[2]": 4}
    values |= {"y": lambda i, _: rows[i], "C": lambda i, _: sizes[i], "C[1]": 4, "C[2]": 8}
    values |= {f"y[{a},{i}]": x for (a, i), x in rows.items()}
    values = {t.integer(name): x for name, x in values.items()}
    small = unroll(specialise(model, {t.integer("D"): t.number(2)}))
    apart = dict(small.transitions[-1].updates)
    assert evaluate(model.transitions[-1].updates[0][1], values) == expected
    assert (
        tuple(evaluate(apart.get(x.symbol, x.symbol), values) for x in small.variables) == expected
    )


def test_a_family_of_sequences_changes_two_members_at_once():
    model = read_model(FAMILY)
    assert read_model(model_text(model)) == model
    [(x, new)] = model.transitions[0].updates
    state, i, j = Array(((2, 1), (1,)), {(1,): 0, (2,): 1}), t.integer("i"), t.integer("j")
    assert evaluate(new, {x: state, i: 1, j: 2}) == ((1,), (2, 1))
    with pytest.raises(Undefined):
        evaluate(new, {x: state, i: 1, j: 1})
    small = unroll(specialise(model, {t.integer("J"): t.number(2)}))
    assert "x[1] -> remove(x[1], 1), x[2] -> insert(x[2], 1, x[1][1])" in model_text(small)


def test_an_abbreviation_takes_an_item_of_a_family_or_a_row():
    items = FAMILY + "let speed(k) = k\nguess pi ~ speed(x[1][1])"
    rows = VECTORS + "let top(v) = v[1]\nguess pi ~ top(n - y[2])"
    for source, size, expected in (
        (items, "J", "speed(x[1][1])"),
        (rows, "D", "top([n[1] - y[2,1]"),
    ):
        model = read_model(source)
        assert read_model(model_text(model)) == model
        small = unroll(specialise(model, {t.integer(size): t.number(2)}))
        assert text(small.guess.term).startswith(expected)


def test_a_hypothesis_may_be_about_any_argument():
    line = "assume f(v + e[k]) >= f(v) for any v, k in 1..D"
    model = read_model(VECTORS + line)
    assert line in model_text(model) and not model.assumptions[0].condition.index.is_integer


def test_a_guess_with_unknowns_is_not_yet_a_guess():
    model = read_model(QUEUE + "unknown z > 0\nguess pi ~ z^n\nmeaning z: the ratio of $n$")
    assert model.guess is None and text(model.ansatz.term) == "z^n"
    assert read_model(model_text(model)) == model


@pytest.mark.parametrize(
    ("setting", "values"),
    [("c=2..4", "2 3 4"), ("mu=0.1..0.6 by 0.2", "1/10 3/10 1/2"), ("mu={1/2, t}", "1/2 t")],
)
def test_a_setting_may_have_several_values(setting, values):
    assert " ".join(map(text, read_choices(setting, read_model(QUEUE))[1])) == values


@pytest.mark.parametrize("setting", ["c=4..2", "mu=0.1..0.9", "c=1..t", "c=1..9999", "c=1..2 by 0"])
def test_a_range_without_meaning_is_refused(setting):
    with pytest.raises(ModelError, match="range"):
        read_choices(setting, read_model(QUEUE))


def test_kendall_s_notation_says_the_order_of_service():
    model = load("M/M/c/K", ["w = mean(wait(n))", "service = flow(service)"])
    assert "node n: fifo(c) at mu" in model_text(model) and "where n <= K" in model_text(model)
    assert text(model.measures[1].term) == "flow(n)"
    assert load("M/M/1-PS", ["w = mean(stay(n))"]).declared.nodes[0].discipline == "ps"
    with pytest.raises(ModelError, match="more than its name"):
        load("M/M/1/SIRO", ["w = var(wait(n))"])


def test_a_sum_that_skips_a_term_keeps_limits_that_do_not_go_without_saying():
    model = read_model(QUEUE + "param q(k) > 0")
    notation = Notation(model)
    total = read_expression("sum(q(k) for k in 1..c if k != n)", model)
    assert notation.tex(total) == r"\sum_{\substack{k=1 \\ k \ne n}}^c q(k)"
    assert notation.rate == "Q"


def test_a_finite_source_with_any_service_is_a_closed_network():
    model = load("M/D/1//N")
    assert model.declared == load("M/D/1/N/N").declared
    assert {"node source: infinite at lambda", "population N"} < {*model_text(model).splitlines()}
    with pytest.raises(ModelError, match="not a Markov chain"):
        load("M/D/1/3/5")
