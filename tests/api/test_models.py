"""Models written with SymPy say what the same .symq text says."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from sympy import Eq, Function, Idx, IndexedBase, Piecewise, Product, Sum, Symbol, oo, symbols

import symq
from symq import Balance, Jump, ModelError, e, each
from symq.model.evaluate import evaluate

lam, mu = symbols("lambda mu", positive=True)
n, k = symbols("n k", integer=True)
J = Symbol("J", integer=True, positive=True)
i, j = symbols("i j", cls=Idx, range=(1, J))
QUEUE = [Jump({n: n + 1}, lam, label="arrival"), Jump({n: n - 1}, mu, label="service")]


def queue(**changes):
    return symq.Model(**{"state": {n: (0, oo)}, "transitions": QUEUE, **changes})


def says(model, text):
    assert str(model) == str(symq.parse(text))
    assert model == symq.parse(text)


def test_one_queue():
    rho = Symbol("rho")
    model = queue(
        let={rho: lam / mu},
        assume={"stability": rho < 1},
        guess=rho**n * (1 - rho),
        outputs=["service"],
        title="One server",
        text=[("Arrivals at rate ", lam)],
    )
    says(
        model,
        """
        title One server
        text Arrivals at rate $lambda$
        param lambda, mu > 0
        let rho = lambda / mu
        assume stability: rho < 1
        state n in 0..
        arrival: n -> n + 1 at lambda
        service: n -> n - 1 at mu
        guess pi = (1 - rho) * rho^n
        output service
        """,
    )


def test_a_network_of_any_size():
    n, r = IndexedBase("n"), IndexedBase("r", nonnegative=True)
    mu = IndexedBase("mu", positive=True)
    leave = Jump({n: n - e[i]}, mu[i] * r[i, 0], label="leave")
    move = Jump({n: n - e[i] + e[j]}, mu[i] * r[i, j], when=n[i] > 0, label="move")
    model = symq.Model(
        state={n[i]: (0, oo)},
        transitions=[leave, move],
        assume={"routing": Eq(Sum(r[i, k], (k, 0, J)), 1)},
        where=[Sum(n[i], i) <= J],
        guess=Product(mu[i] ** n[i], i),
        proportional=True,
        reversed=[Jump({n[i]: n[i] + 1}, r[i, 0], label="back")],
        balances=[Balance([leave[i], move[i, :]], move[:, i], label="queue")],
        outputs=[leave[i], (leave, move)],
    )
    says(
        model,
        """
        param J in 1..
        param mu[i] > 0 for i in 1..J
        param r[i, j] >= 0 for i in 1..J, j in 0..J
        assume routing: sum(r[i, k] for k in 0..J) = 1 for i in 1..J
        state n[i] in 0.. for i in 1..J
        where sum(n[i] for i in 1..J) <= J
        leave[i]: n -> n - e[i] at mu[i] * r[i, 0] for i in 1..J
        move[i, j]: n -> n - e[i] + e[j] at mu[i] * r[i, j] when n[i] > 0 for i in 1..J, j in 1..J
        guess pi ~ prod(mu[i]^n[i] for i in 1..J)
        reversed back[i]: n -> n + e[i] at r[i, 0] for i in 1..J
        balance queue[i]: out leave[i], move[i, *] = in move[*, i] for i in 1..J
        output leave[i] for i in 1..J
        output leave, move
        """,
    )


def test_an_ordered_queue_with_plain_indices():
    x, m = IndexedBase("x"), IndexedBase("m", positive=True)
    beta, (i, size) = Function("beta", nonnegative=True), symbols("i size")
    last = symq.length(x)
    join = Jump({x: symq.insert(x, i, k)}, beta(i, last + 1), over=[(k, 1, J), (i, 1, last + 1)])
    model = symq.Model(
        state={x: symq.Sequences(1, J)},
        parameters=[each(beta(i, size), (size, 1, oo), (i, 1, size))],
        assume=[each(Eq(Sum(beta(i, size), (i, 1, size)), 1), (size, 1, oo))],
        transitions=[
            join,
            Jump({x: symq.remove(x, 1)}, 1 / m[x[1]], when=last > 0),
            Jump({x: symq.replace(x, 1, 1)}, 2, when=last > 0),
        ],
        outputs=[each(join[k, :], (k, 1, J))],
    )
    says(
        model,
        """
        param J in 1..
        param beta(i, size) >= 0 for size in 1.., i in 1..size
        param m[i] > 0 for i in 1..J
        assume sum(beta(i, size) for i in 1..size) = 1 for size in 1..
        state x in sequences of 1..J
        jump1[k, i]: x -> insert(x, i, k) at beta(i, len(x) + 1) for k in 1..J, i in 1..len(x) + 1
        jump2: x -> remove(x, 1) at 1 / m[x[1]] when len(x) > 0
        jump3: x -> replace(x, 1, 1) at 2 when len(x) > 0
        output jump1[k, *] for k in 1..J
        """,
    )


def test_named_values_and_declared_ranges():
    s, up, down, p, c = symbols("s up down p c")
    model = symq.Model(
        state={s: [up, down]},
        parameters={p: sp.Interval.open(0, 1), c: (2, oo)},
        transitions=[Jump({s: down}, p, when=Eq(s, up)), Jump({s: up}, c)],
        guess=Piecewise((c, Eq(s, up)), (p, True)),
    )
    says(
        model,
        """
        param p in (0, 1)
        param c in 2..
        state s in {up, down}
        jump1: up -> down at p
        jump2: s -> up at c
        guess pi = c if s = up else p
        """,
    )


def test_lists_and_functions_of_the_whole_state():
    n, a, Phi = IndexedBase("n"), IndexedBase("a"), Function("Phi", positive=True)
    r, i = IndexedBase("r"), Idx("i", (1, 2))
    model = symq.Model(
        state={n[i]: (0, 3)},
        let={a: sp.Matrix([1, 0.5]), r: [[0, 1], [0.3, 0]]},
        transitions=[Jump({n: n - e[i]}, a[i] * r[i, 1] * Phi(n - e[i]) / Phi(n))],
    )
    says(
        model,
        """
        param Phi(x) > 0
        let a = [1, 0.5]
        let r = [[0, 1], [0.3, 0]]
        state n[i] in 0..3 for i in 1..2
        jump1[i]: n -> n - e[i] at a[i] * r[i, 1] * Phi(n - e[i]) / Phi(n) for i in 1..2
        """,
    )


@pytest.mark.parametrize("value", [0.1, sp.Float("0.1"), Decimal("0.1"), Fraction(1, 10)])
def test_numbers_are_exact(value):
    assert queue(guess=value)._data.guess.term == sp.Rational(1, 10)


def test_a_float_that_was_rounded_is_pointed_out():
    with pytest.warns(UserWarning, match="looks rounded"):
        queue(guess=sp.Float(1 / 3) ** n)


@pytest.mark.parametrize(
    "expression",
    [
        sp.ceiling(n / 3),
        sp.Heaviside(n - 2),
        sp.Heaviside(n - 2, 1),
        sp.sign(n - 2),
        sp.KroneckerDelta(n, 2),
        sp.rf(n + 3, n - 2),
        sp.ff(n + 5, n),
        sp.gamma(n + 1),
        -2 * n / (n + 1) ** 2 - 3,
        sp.binomial(n + 2, 2) * sp.Mod(n, 3) + sp.Abs(n - 2) + sp.Max(n, 2),
        Piecewise((1, sp.Xor(n > 1, n > 2)), (2, sp.Contains(n, sp.FiniteSet(0, 4))), (3, True)),
        Sum(k * Product(n + k, (n, 1, k)), (k, 0, n)),
    ],
    ids=str,
)
def test_a_term_has_the_value_that_sympy_gives(expression):
    term = queue(guess=expression)._data.guess.term
    for value in range(5):
        assert evaluate(term, {n: value}) == expression.subs(n, value).doit()


def test_an_index_does_not_capture_the_state_inside_an_abbreviation():
    f, size = Function("f"), Symbol("size")
    model = queue(let={size: n, f(k): Sum(k * size, (n, 1, 2))}, guess=Sum(f(n), (n, 1, 3)))
    assert evaluate(model._data.guess.term, {n: 10}) == 2 * (1 + 2 + 3) * 10


def test_arguments_get_a_textbooks_order():
    guess = Piecewise((1 + mu + mu**2, n <= J), (sp.Min(n, J) * (n - J + 1) * mu, True))
    expected = "1 + mu + mu^2 if n <= J else mu * (n + 1 - J) * min(n, J)"
    assert f"guess pi = {expected}" in str(queue(guess=guess))


def test_a_function_may_be_declared_with_the_letter_of_the_state():
    phi = Function("phi", positive=True)
    assert "param phi(n) > 0 for n in 1.." in str(queue(parameters=[each(phi(n), (n, 1, oo))]))


def test_a_symbol_that_counts_is_an_integer():
    assert "param K in 1.." in str(queue(state={n: (0, Symbol("K", positive=True))}))


def test_the_sign_of_an_abbreviation_is_a_hypothesis():
    gap, ratio = symbols("gap ratio", positive=True)
    [assumption] = queue(let={gap: mu - lam, ratio: lam / mu})._data.assumptions
    assert assumption.condition.left.head.name == "gap"


def test_numbered_symbols_are_separate_variables():
    n = IndexedBase("n")
    model = symq.Model(state={n[1]: (0, 2), n[2]: (0, 2)}, transitions=[Jump({n[1]: n[2]}, 1)])
    says(model, "state n_1, n_2 in 0..2 \njump1: n_1 -> n_2 at 1")


def test_setting_parameters():
    mu = IndexedBase("mu")
    text = "param J in 1..\nparam mu[i] > 0 for i in 1..J\nstate n in 0..J\nup: n -> n+1 at mu[1]"
    model = symq.parse(text)
    special = model.subs({Symbol("J"): 2, mu[1]: 0.5})
    assert {"state n in 0..2", "assume mu[1] = 1/2"} <= set(str(special).splitlines())
    assert (model.symbols["J"], model.symbols["mu"][1].is_positive) == (J, True)
    with pytest.raises(ModelError, match="fails at J = 0"):
        model.subs({J: 0})
    with pytest.raises(ModelError, match="did you mean `mu`"):
        model.subs({Symbol("muu"): 1})


a, b = symbols("a b")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"guess": "1/0"}, "in guess: expected a SymPy expression"),
        ({"guess": sp.tan(n)}, "does not know tan"),
        ({"guess": float("nan")}, "not a real number"),
        ({"guess": Symbol("n")}, "two different symbols are called n"),
        ({"guess": IndexedBase("v")[i]}, "nothing binds the index i"),
        ({"guess": Function("f")(n) + Function("f")(n, 1)}, "elsewhere it has"),
        ({"assume": [lam == mu]}, r"Eq\(a, b\)"),
        ({"assume": [lam < 0]}, "never holds"),
        ({"assume": [n > 0]}, "cannot depend on the state"),
        ({"assume": [each(i > a, (i, 0, J))]}, "created with the range 1..J"),
        ({"state": {Symbol("n", positive=True): (0, oo)}}, "declared positive, but runs from 0"),
        ({"state": {n: [0, 5]}}, "write a range as a tuple"),
        ({"state": {n: 5}}, r"as \(lo, hi\)"),
        ({"state": {"n": (0, 5)}}, "expected a symbol"),
        ({"state": [n]}, "must be a dict"),
        ({"state": {IndexedBase("v")[k]: (0, 5)}}, "needs one range"),
        ({"transitions": [*QUEUE, Jump({a: 1}, 1)]}, "item 3: a is not a state variable"),
        ({"transitions": [({n: n + 1}, 1)]}, "expected a jump"),
        ({"transitions": [Jump({n: 0}, k, over=(k, 1, 2))]}, "has no range"),
        ({"transitions": [Jump({n: 0}, n > 1)]}, "a condition, not a number"),
        ({"let": {a: b, b: a}}, "in terms of itself"),
        ({"let": {n: 1}}, "two meanings"),
        ({"let": {IndexedBase("r"): [[1], [1, 2]]}}, "same length"),
        ({"let": {IndexedBase("r"): ["1"]}}, "expected a SymPy expression"),
        ({"outputs": ["servce"]}, "did you mean `service`"),
        ({"outputs": [Jump({n: 0}, 1)]}, "not one of the transitions"),
    ],
)
def test_bad_input_is_explained(changes, message):
    with pytest.raises(ModelError, match=message):
        queue(**changes)


def test_measures_and_their_formulas():
    L, W = symbols("L W")
    model = queue(
        find={L: symq.mean(n), W: L / symq.flow("arrival"), "busy": 1 - symq.prob(Eq(n, 0))},
        formulas={L: lam / (mu - lam)},
    )
    says(
        model,
        """
        param lambda, mu > 0
        state n in 0..
        arrival: n -> n + 1 at lambda
        service: n -> n - 1 at mu
        find L = mean(n)
        find W = L / flow(arrival)
        find busy = 1 - prob(n = 0)
        guess L = lambda / (mu - lambda)
        """,
    )


def test_the_flow_of_some_members_of_a_family():
    move = Jump({n: n + 1}, 1, label=("move", i, j))
    model = queue(transitions=[move], find={"into": Sum(symq.flow("move", None, j), j)})
    assert "find into = sum(flow(move[*, j]) for j in 1..J)" in str(model)


@pytest.mark.parametrize(
    "routes",
    [
        {("cpu", "disk"): 0.25, ("disk", "cpu"): 1},
        [[0, 0.25], [1, 0]],
        sp.Matrix([[0, 0.25], [1, 0]]),
    ],
)
def test_an_open_network(routes):
    cpu = Symbol("cpu")
    model = symq.Model(
        nodes={cpu: symq.Node(mu, servers=J), "disk": 3},
        arrivals={cpu: lam},
        routes=routes,
        find={"L": symq.mean(cpu), "X": symq.flow(cpu)},
    )
    says(
        model,
        """
        param J in 1..
        param lambda, mu > 0
        node cpu: fifo(J) at mu
        node disk: fifo at 3
        arrive cpu at lambda
        route cpu -> disk with 0.25
        route disk -> cpu
        find L = mean(cpu)
        find X = flow(cpu)
        """,
    )


def test_a_closed_network():
    nodes = {a: symq.Node(1, discipline="infinite"), b: symq.Node(mu, discipline="ps")}
    model = symq.Model(nodes=nodes, routes={(a, b): 1, (b, a): 1}, population=J)
    lines = ["node a: infinite at 1", "node b: ps at mu", "population J"]
    assert set(lines) <= set(str(model).splitlines())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"routes": {(a, "c"): 1}}, "`c` is not a node"),
        ({"routes": {a: b}}, "expected two nodes"),
        ({"routes": [[0, 1]]}, "one row and one column for each node"),
        ({"routes": {(a, b): 0.7, (a, a): 0.7}}, "more than 1"),
        ({"routes": [[0, 1], [1, 0]]}, "can never leave"),
        ({"nodes": {1: 1}}, "expected a name or a symbol"),
        ({"nodes": {a: symq.Node(1, discipline="fifa")}}, "did you mean `fifo`"),
        ({"find": {"L": a}}, "average it"),
        ({"formulas": {"L": 1}}, "name of a `find`"),
    ],
)
def test_a_bad_network_is_explained(changes, message):
    with pytest.raises(ModelError, match=message):
        symq.Model(**{"nodes": {a: 1, b: 1}, "arrivals": {a: lam}, **changes})


class Array:
    """All that is used of a NumPy array."""

    def __init__(self, rows):
        self.tolist = lambda: rows


@pytest.mark.parametrize("kind", [list, sp.Matrix, Array])
def test_a_matrix_says_what_its_file_says(kind, tmp_path):
    (tmp_path / "q.csv").write_text("up,down\n-0.1,0.1\nmu,-mu\n")
    model = symq.Model.from_matrix(kind([[-0.1, 0.1], [mu, -mu]]), states=["up", "down"])
    assert model == symq.load(tmp_path / "q.csv")
    assert model.symbols["mu"] == mu


def test_single_precision_floats_keep_their_spelling():
    rows = [[0.8, 0.2], [0.3, 0.7]]
    narrow = np.array(rows, dtype="float32")
    assert symq.Model.from_matrix(narrow) == symq.Model.from_matrix(rows)


@pytest.mark.parametrize("states", [None, range(2), [a, b]])
def test_a_matrix_with_guesses_reads_back(states):
    r = IndexedBase("r")
    q = [[-r[1], r[1]], [r[2], -r[2]]]
    model = symq.Model.from_matrix(q, states=states, guess=[r[2], r[1]], reversed=q)
    assert symq.parse(str(model)) == model


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"matrix": [[0.5, 1], [0.5, 0]]}, "every column sums to 1"),
        ({"matrix": [[0, "1"], [1, 0]]}, "in row 1: expected a SymPy expression"),
        ({"matrix": [1, 0]}, "expected a list"),
        ({"matrix": [[-0.3, 0.3], [Decimal("0.30000000000000004"), -0.3]]}, "round the entries"),
        ({"matrix": [[Function("f")(1)]]}, "cannot stand in a matrix"),
        ({"states": "ab"}, "expected a list"),
        ({"guess": [1]}, "1 number for 2 states"),
        ({"guess": [a, 1]}, "a does not occur"),
        ({"reversed": [[-1, 1], [1, -1]]}, "same row sums"),
    ],
)
def test_a_bad_matrix_is_explained(changes, message):
    with pytest.raises(ModelError, match=message):
        symq.Model.from_matrix(**{"matrix": [[0, 1], [1, 0]], **changes})
