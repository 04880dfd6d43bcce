"""The worked solutions of means without a law, and of searches."""

import pytest

import symq

THREES = "state n in 0..\nup: n -> n + 3 at 1\ndown: n -> {} at {}\nfind L = mean(n)\n"
QUEUE = "state n in 0..{}\nup: n -> n + 1 at 4\ndown: n -> n - 1 at {}\n"


@pytest.mark.parametrize(
    ("source", "passages"),
    [
        (THREES.format("n - 1", 4), ["Foster's criterion", "$f = n^2$", "= 6."]),
        (THREES.format("n - 1", 3), ["There is no stationary distribution", "martingale"]),
        (THREES.format("max(n - 4, 0)", 1), ["The boundary probabilities", r"\approx 10.762"]),
        (
            "param K in 1..\n"
            + QUEUE.format("K", 5)
            + "find x = argmax(3 * flow(up) - mean(n) over K)",
            [r"$\mathbf{5}$ & $9.0658$", "rule out every"],
        ),
        (
            "param mu, a > 0\n"
            + QUEUE.format("", "mu")
            + "find x = argmin(a * mu + mean(n) over mu)",
            [r"F''(\mu)", "convex"],
        ),
        (
            "param mu > 0\n" + QUEUE.format(2, "mu") + "find x = argmin(mu + 9 * mean(n) over mu)",
            ["By the quotient rule", r"\toprule"],
        ),
    ],
)
def test_the_argument_is_written_out(source, passages):
    written = symq.solve(symq.parse(source)).latex()
    assert [x for x in passages if x not in written] == []
