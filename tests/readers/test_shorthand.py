"""Networks and Kendall's notation stand for the chains that one would write out."""

from dataclasses import replace

import pytest

from symq.errors import ModelError
from symq.model.text import model_text
from symq.readers.language import read_model
from symq.readers.load import load

NODES = "node a: fifo at 1\nnode b: ps at 2\nnode c: lifo at 3\n"
EDDY = "route b -> b with 0.2\nroute b -> c with 0.8\nroute c -> b with 0.3\nroute c -> c with 0.7"


def test_an_open_network():
    short = read_model("""
        param p in (0, 1)
        node a: FCFS(2) at 3
        node b: infinite at 5
        arrive a at 1
        route a -> b with p
        route b -> b with 25%
    """)
    assert replace(short, declared=None) == read_model("""
        param p in (0, 1)
        state a, b in 0..
        arrive_a: a -> a + 1 at 1
        a: a -> a - 1, b -> b + 1 at 3 * min(a, 2) * p
        a: a -> a - 1 at 3 * min(a, 2) * (1 - p)
        b: b -> b at b * 5 * (1/4) when b > 0
        b: b -> b - 1 at b * 5 * (3/4)
    """)
    assert [node.discipline for node in short.network.nodes] == ["fifo", "infinite"]


def test_a_closed_network_may_route_by_an_assumed_equation():
    head = "param p, q > 0\nassume p + q = 1\n"
    routes = "route a -> b with p\nroute a -> c with q\nroute b -> a\nroute c -> a\npopulation 4"
    assert replace(read_model(head + NODES + routes), declared=None) == read_model(
        head + "state a, b, c in 0..\nwhere a + b + c = 4\n"
        "a: a -> a - 1, b -> b + 1 at p\na: a -> a - 1, c -> c + 1 at q\n"
        "b: b -> b - 1, a -> a + 1 at 2\nc: c -> c - 1, a -> a + 1 at 3"
    )


@pytest.mark.parametrize(
    "extra", ["where a < 5", "x: a -> 0 at 1", "route a -> b with 1/(1 + b)", "arrive b at 2^-a"]
)
def test_a_network_with_more_to_it_is_only_a_chain(extra):
    """Results about networks would be wrong for it."""
    model = read_model(NODES + "arrive a at 1\n" + extra)
    assert model.network is None
    assert read_model(model_text(model)) == model


@pytest.mark.parametrize(
    ("lines", "line", "message"),
    [
        (
            "arrive a at 1\nroute a -> b with 0.6\nroute a -> c with 0.5",
            6,
            "from `a` have total probability 11/10, more than 1: 3/5 to `b`, 1/2 to `c`",
        ),
        ("arrive a at 2\nroute a -> b with 0.5\n" + EDDY, 2, "reach `b` and `c` can never leave"),
        ("arrive a at 2\n" + EDDY, 2, "nobody enters or leaves `b` and `c`"),
        ("population 3\nroute a -> a\n" + EDDY, 2, "at `a` stay .* those at `b` and `c`"),
        ("population 3\n" + EDDY, 1, "from `a` .* nobody can leave a closed network"),
        ("population 3\narrive a at 1\nroute a -> b\n" + EDDY, 5, "no arrivals from outside"),
        ("population a\nroute a -> b\n" + EDDY, 4, "population cannot be a"),
        ("route a -> b", 1, "no customers"),
        ("arrive bb at 1", 4, "`bb` is not a node\n.*did you mean `b`"),
        ("route a -> exit", 4, "what is not routed leaves"),
        ("route a -> b\nroute a -> b", 5, "two routes from `a` to `b`"),
        ("route a -> b with -1", 4, "negative"),
        ("node d: fifi at 1", 4, "did you mean `fifo`"),
        ("node d: fifo(1.5) at 1", 4, "`d` cannot have 3/2 servers"),
        ("node d: fifo at 0", 4, "`d` cannot serve at rate 0"),
        ("node 4: fifo at 1", 4, "such as q4"),
    ],
)
def test_faulty_routing_is_explained_by_naming_the_nodes(lines, line, message):
    with pytest.raises(ModelError, match=message) as caught:
        read_model(NODES + lines)
    assert caught.value.place.line == line


@pytest.mark.parametrize(
    ("name", "sizes", "top", "arrival", "service"),
    [
        ("M/M/1", "", "", "lambda", "mu"),
        ("m|m|3", "", "", "lambda", "mu * min(n, 3)"),
        ("M/M/c", "c in 1..", "", "lambda", "mu * min(n, c)"),
        ("M/M/1/K", "K in 1..", "K", "lambda", "mu"),
        ("M/M/c/c", "c in 1..", "c", "lambda", "n * mu"),
        ("M/M/c/5", "c in 1..5", "5", "lambda", "mu * min(n, c)"),
        ("M/M/c/K", "c in 1..;K in c..", "K", "lambda", "mu * min(n, c)"),
        ("M/M/inf", "", "", "lambda", "n * mu"),
        ("M/M/c/K/N", "c in 1..;K in c..;N in K..", "K", "(N - n) * lambda", "mu * min(n, c)"),
        ("M/M/1//N", "N in 1..", "N", "(N - n) * lambda", "mu"),
        ("M / M / 1 / ∞ / ∞ / FCFS", "", "", "lambda", "mu"),
        ("M/M/1-PS", "", "", "lambda", "mu"),
    ],
)
def test_kendall_notation(name, sizes, top, arrival, service):
    declared = "".join(f"param {size}\n" for size in sizes.split(";") if size)
    model = load(name)
    assert replace(model, title=()) == read_model(
        f"param lambda, mu > 0\n{declared}state n in 0..{top}\n"
        f"arrival: n -> n + 1 at {arrival}\nservice: n -> n - 1 at {service}"
    )
    assert read_model(model_text(model)) == model


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("M/G/2", "both letters must be M"),
        ("M/M/0", "positive number"),
        ("M/M/", "three sizes"),
        ("M/M/1/2/3/4", "three sizes"),
        ("M/M/3/2", "must not decrease"),
    ],
)
def test_what_is_no_markovian_queue_is_refused(name, message):
    with pytest.raises(ModelError, match=message):
        load(name)
