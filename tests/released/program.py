"""A user's program, written for the release c0470ff. It is not to be brought up to date."""

import json

from sympy import Eq, Idx, IndexedBase, Product, Rational, oo, simplify, symbols

import symq
from symq import Jump, Model, ModelError, Node, Sequences, e, flow, mean, prob, prove, solve

n, L, (lam, mu) = symbols("n"), symbols("L"), symbols("lambda mu", positive=True)
jumps = [Jump({n: n + 1}, lam, label="arrival"), Jump({n: n - 1}, mu, label="service")]
queue = {"state": {n: (0, oo)}, "transitions": jumps}

mm1 = Model(**queue, guess=(1 - lam / mu) * (lam / mu) ** n, assume=[lam < mu], outputs=["service"])
report = prove(mm1, ["kelly", "poisson", "stationary"], timeout=30)
assert report and list(report) == ["kelly", "poisson", "stationary"]
assert [(x.changes, x.rate) for x in report["kelly"].reversed] == [
    ({n: n - 1}, mu),
    ({n: n + 1}, lam),
]
assert report["poisson"].rates == {"service": lam}
assert report["stationary"].properties["irreducible"] is True
assert json.loads(report.json())["format"] == 1
assert r"\nu" in report.latex(symbols={mu: "nu"}, detail="brief")
report.write("mm1.tex", style="slides")
assert symq.parse(str(mm1)) == mm1

wrong = prove(Model(**queue, guess=2**-n, proportional=True), "detailed")["detailed"]
assert not wrong and wrong.verdict == "refuted"
assert wrong.holds_if == Eq(2 * lam, mu)
assert wrong.counterexample.lhs != wrong.counterexample.rhs
assert set(wrong.counterexample.parameters) == {lam, mu} and n in wrong.counterexample.state

solution = solve(Model(**queue, find={L: mean(n), "W": L / flow("arrival"), "idle": prob(n < 1)}))
assert solution and solution.unique and solution.conditions == (lam < mu,)
assert simplify(solution.values["W"] - 1 / (mu - lam)) == 0
assert solution.pi.subs({lam: 1, mu: 2, n: 0}) == solution.values["idle"].subs({lam: 1, mu: 2})
assert "$" in solution.markdown()
solution.write("mm1.html")

shop = Model(
    nodes={"counter": Node(3, servers=2), "kitchen": 5},
    arrivals={"counter": 4},
    routes={("counter", "kitchen"): 0.5},
)
assert solve(shop).nodes["counter"]["Lq"] == Rational(16, 15)

up, down = symbols("up down")
[law] = solve(Model.from_matrix([[-1, 1], [3, -3]], states=[up, down])).classes
assert law == {up: Rational(3, 4), down: Rational(1, 4)}

J, k, x = symbols("J", integer=True, positive=True), symbols("k"), IndexedBase("x")
i, (a, m) = Idx("i", (1, J)), symbols("a m", cls=IndexedBase, positive=True)
parallel = Model(
    state={x[i]: (0, oo)},
    transitions=[Jump({x: x + e[i]}, a[i]), Jump({x: x - e[i]}, m[i])],
    guess=Product((a[i] / m[i]) ** x[i], i),
    proportional=True,
)
assert prove(parallel, "detailed") and prove(parallel.subs({J: 2}), "global")

stack = Model(
    state={x: Sequences(1, J)},
    transitions=[
        Jump({x: symq.insert(x, 1, k)}, a[k], over=[(k, 1, J)]),
        Jump({x: symq.remove(x, 1)}, m[x[1]], when=symq.length(x) > 0),
    ],
    guess=Product(a[x[k]] / m[x[k]], (k, 1, symq.length(x))),
    proportional=True,
)
assert prove(stack, "detailed")

pair = mm1.product(mm1)
assert prove(pair.truncate(pair.symbols["n1"] + pair.symbols["n2"] <= 2), "detailed")

try:
    symq.parse("state n in 0..\nup: n -> n + 1 at rate")
except ModelError as error:
    assert isinstance(error, ValueError) and "rate" in error.problem and error.place.line == 2
else:
    raise AssertionError("an undeclared name was taken")
