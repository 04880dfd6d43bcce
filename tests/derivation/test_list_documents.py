"""The documents about lists show the step that carries the proof."""

from documents import written

import symq


def test_the_telescoping_sum_is_written_out():
    text = written("order-independent-queue")
    assert r"\sum_{p = 1}^{n + 1}" in text.replace("p=1", "p = 1").replace("n+1", "n + 1")
    assert "the sum over the places telescopes" in text
    assert "#" not in text


def test_a_network_is_balanced_queue_by_queue():
    text = written("network-of-ordered-queues")
    assert "balance in groups" in text
    assert "and the rates out to the same" in text


def test_the_weights_are_added_up_by_the_set_of_classes():
    text = symq.solve(symq.load("redundancy-d")).latex()
    assert r"Z(S \setminus \{k\})" in text
