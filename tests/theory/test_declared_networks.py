"""A model keeps its `node` lines, and the usual measures mean what those say."""

import math

import pytest

import symq
from symq.model.text import model_text
from symq.readers.language import read_model
from symq.theory.chain.process import process_of
from symq.theory.queues.migration import migration
from symq.theory.queues.stability import gathers, overloads

DESK = "node desk: fifo at 4\narrive desk at 1\n"


def solved(text):
    return symq.solve(symq.parse(text))


@pytest.mark.parametrize(
    "extra",
    [
        "where desk <= 3",
        "abandon: desk -> desk - 1 at max(desk - 1, 0)",
        "state s in {up, down}\nfail: up -> down at 1\nmend: down -> up at 2",
        "state room in 0..\nwhere room <= desk\ngrow: room -> room + 1 at 1",
        "truncate desk <= 3",
        "truncate desk <= 3 by 1/2",
        "node back: ps at 1 + desk\nroute desk -> back",
    ],
)
def test_the_node_lines_are_printed_with_whatever_was_added(extra):
    model = read_model(DESK + extra)
    assert model.network is None
    assert "node desk: fifo at 4" in model_text(model)
    assert read_model(model_text(model)) == model


def test_those_who_may_give_up_wait_for_the_declared_server():
    found = solved("node a: fifo at 1\narrive a at 2\nabandon: a -> a - 1 at max(a - 1, 0)")
    assert float(found.values["Lq"]) == pytest.approx(1 + math.exp(-2))
    assert float(found.values["utilisation"]) == pytest.approx(1 - math.exp(-2))
    assert (found.values["throughput"], found.values["W"]) == (2, 1)
    assert float(found.nodes["a"]["throughput"]) == pytest.approx(1 - math.exp(-2))
    assert found.nodes["a"]["W"] == 1


def test_servers_that_are_not_declared_must_be_plain_to_see():
    found = solved(
        "state n in 0..\nin_: n -> n + 1 at 2\nserve: n -> n - 1 at 1\n"
        "abandon: n -> n - 1 at max(n - 1, 0)"
    )
    assert list(found.values) == ["throughput", "L", "W"]


def test_servers_are_counted_when_their_rate_varies():
    found = solved("node a: fifo(2) at a\narrive a at 1\nwhere a <= 3")
    weights = [1, 1, 1 / 4, 1 / 24]
    assert float(found.values["Lq"]) == pytest.approx(weights[3] / sum(weights))


def test_servers_are_counted_when_customers_come_in_pairs():
    found = solved("node a: fifo at 1\nwhere a <= 2\npair: a -> a + 2 at 1")
    assert 3 * found.values["Lq"] == 1


def test_a_stay_has_several_visits():
    found = solved(DESK + "route desk -> desk with 1/2")
    assert (found.values["throughput"], found.values["W"]) == (1, 1)
    assert (found.nodes["desk"]["throughput"], 2 * found.nodes["desk"]["W"]) == (2, 1)


def test_a_switch_beside_a_node_is_no_customer():
    found = solved(DESK + "state on in 0..1\nup: on -> on + 1 at 1\ndown: on -> on - 1 at 1")
    assert 3 * found.values["L"] == 1


def test_a_queue_that_customers_desert_is_not_overloaded():
    text = "node a: fifo(2) at 1\narrive a at 5\n"
    [node] = overloads(process_of(read_model(text)))
    assert (node.node, node.servers) == ("a", 6)
    assert overloads(process_of(read_model(text + "quit: a -> a - 1 at a"))) == ()


def test_customers_who_may_be_stuck_do_not_gather():
    text = "param p in [0, 1]\nnode a: fifo at 1\narrive a at 1\nroute a -> a with p"
    assert not gathers(process_of(read_model(text)))
    assert gathers(process_of(read_model(text.replace("1]", "1)"))))


def test_discipline_survives_a_limit():
    [queue] = migration(
        process_of(read_model("node a: ps at 2\narrive a at 1\nwhere a <= 3"))
    ).queues.values()
    assert queue.discipline == "ps"


def test_the_node_lines_survive_a_setting():
    model = symq.parse(
        "param p in [0, 1]\nnode a: ps at 4\narrive a at 1\nroute a -> a with p\nwhere a <= 3"
    )
    assert "node a: ps at 4" in str(model.subs({model.symbols["p"]: 0.5}))
