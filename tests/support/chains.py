"""Random models, many of them nearly balanced, and their claims decided by brute force."""

from fractions import Fraction
from functools import cache
from itertools import product
from math import prod

import networkx
from formulas import at

from symq.kernel import terms as t
from symq.model.evaluate import Array, assignments, holds
from symq.model.space import hypotheses, membership

HEAD = "param a, b > 0\nparam p >= 0\nparam K in 1..2\n"
VALUES = [(1, 1, 0, 1), (2, 3, 1, 2), (Fraction(1, 2), 2, 0, 2), (3, 1, 2, 1)]

# For each kind of state: its declaration, weights, guards, and changes with their inverses.
KINDS = {
    "line": (
        ["state n in 0..K + 2", "state n in -1..K", "state n in 0..4"],
        ["1", "a^n", "a^n / (n + 1)!", "p^(n + 1)", "(a if n > K else b)", "(n + 2)"],
        ["n > 0", "n != K", "n mod 2 = 0", "n < 2"],
        [
            ("n -> n + 1", "n -> n - 1", ""),
            ("n -> n + 2", "n -> n - 2", ""),
            ("n -> n + k", "n -> n - k", "k in 0..K"),
            ("n -> k", "n -> k", "k in 0..K"),
            ("n -> 2 * n", "n -> floor(n / 2)", ""),
            ("n -> (n + 1) mod 3", "n -> (n - 1) mod 3", ""),
            ("n -> K - n", "n -> K - n", ""),
            ("n -> n + 1", "n -> max(n - 2, 0)", ""),
        ],
    ),
    "plane": (
        [
            "state m, n in 0..K",
            "state m, n in 0..2\nwhere m + n <= K + 1",
            "state m, n in 0..2\nwhere m != 1 or n != K",
            "state m, n in 0..2\nwhere m <= n",
        ],
        ["1", "a^m * b^n", "a^m / n!", "(m + n)!", "p^m", "a^(m * n)"],
        ["m > 0", "n = 0", "m != n", "m + n < 2"],
        [
            ("m -> m + 1", "m -> m - 1", ""),
            ("n -> n + 1", "n -> n - 1", ""),
            ("m -> m + 1, n -> n - 1", "m -> m - 1, n -> n + 1", ""),
            ("m -> m + 1, n -> n + 1", "m -> m - 1, n -> n - 1", ""),
            ("m -> n, n -> m", "m -> n, n -> m", ""),
            ("m -> 1 - m", "m -> 1 - m", ""),
        ],
    ),
    "network": (
        [
            "state n[i] in 0..1 for i in 1..K + 1",
            "state n[i] in 0..2 for i in 1..K",
            "state n[i] in 0..2 for i in 1..K + 1\nwhere sum(n[i] for i in 1..K + 1) = 2",
        ],
        ["1", "prod(a^n[l] for l in 1..K)", "prod(l^n[l] / n[l]! for l in 1..K)", "b^n[1]"],
        ["n[1] = 0", "n[K] > 0"],
        [
            ("n -> n + e[i]", "n -> n - e[i]", "i in 1..K + 1"),
            ("n -> n + e[1]", "n -> n - e[K]", ""),
            ("n -> n + e[i] - e[j]", "n -> n - e[i] + e[j]", "i in 1..K, j in 1..K"),
            ("n -> n + e[i] - e[i + 1]", "n -> n - e[i] + e[i + 1]", "i in 1..K"),
            ("n -> n + e[1] - e[K + 1]", "n -> n - e[1] + e[K + 1]", ""),
        ],
    ),
    "queue": (
        ["state x in sequences of 1..K\nwhere len(x) <= 3"],
        ["1", "a^len(x)", "prod(a * x[l] for l in 1..len(x))", "1 / len(x)!"],
        ["len(x) > 1", "len(x) != K"],
        [
            ("x -> insert(x, len(x) + 1, k)", "x -> remove(x, len(x))", "k in 1..K"),
            ("x -> insert(x, len(x) + 1, k)", "x -> remove(x, 1)", "k in 1..K"),
            ("x -> insert(x, i, 1)", "x -> remove(x, i)", "i in 1..len(x) + 1"),
            ("x -> replace(x, 1, k)", "x -> replace(x, 1, k)", "k in 1..K"),
        ],
    ),
}


def random_model(rng):
    """The text of a model whose rates are a constant over the weight, but for some slips."""
    spaces, weights, guards, changes = KINDS[rng.choice(list(KINDS))]
    weight, lines = rng.choice(weights), []

    def slip(usual, others):
        return rng.choice(others) if rng.random() < 0.12 else usual

    for number, (*both, ranges) in enumerate(rng.sample(changes, rng.choice((1, 2, 2, 3)))):
        speed = rng.choice(("1", "a", "b", "p"))
        for label, change in zip(("up", "down"), both, strict=True):
            divisor = "1" if "p^" in weight else slip(weight, ["1"])
            rate = f"{slip(speed, ['0', '2', 'a', 'p'])} / ({divisor})"
            guard = slip("", [f" when {x}" for x in guards])
            lines.append(f"{label}{number}: {change} at {rate}{guard}{ranges and f' for {ranges}'}")
    guess = f"guess pi ~ {slip(weight, weights)}"
    return "\n".join((HEAD + rng.choice(spaces), *lines, guess, "output down0"))


def _candidates(variable, values):
    if variable.sequence:
        return [x for n in range(4) for x in product((1, 2), repeat=n)]
    if not variable.ranges:
        return range(-1, 5)
    [(index, _, _)] = variable.ranges
    places = {(x[index],): k for k, x in enumerate(assignments(variable.ranges, values))}
    return [Array(x, places) for x in product(range(3), repeat=len(places))]


class Chain:
    """The model at these values of its parameters, with every state and event listed."""

    def __init__(self, model, numbers):
        self.values = values = dict(zip((x.name for x in model.parameters), numbers, strict=True))
        assert all(holds(x, values) for x in hypotheses(model))
        symbols, inside = [x.symbol for x in model.variables], t.all_of(*membership(model))
        listed = product(*(_candidates(x, values) for x in model.variables))
        points = {n: values | dict(zip(symbols, n, strict=True)) for n in listed}
        points = {n: point for n, point in points.items() if holds(inside, point)}
        self.pi = {n: at(model.guess.term, point) for n, point in points.items()}
        self.events = []
        for (n, point), jump in product(points.items(), model.transitions):
            for inner in assignments(jump.ranges, point):
                m = tuple(at(dict(jump.updates).get(x, x), inner) for x in symbols)
                if m in points and holds(jump.guard, inner):
                    self.events.append((jump.label, n, m, at(jump.rate, inner)))

    def satisfies(self, claim):
        if claim != "kolmogorov" and None in self.pi.values():
            return False
        return getattr(self, f"_{claim}")()

    @cache  # noqa: B019  (a chain lives for one test)
    def q(self, n, m):
        return sum(rate for _, *pair, rate in self.events if pair == [n, m])

    def _is_balanced(self, leaves, enters):
        net = dict.fromkeys(self.pi, 0)
        for _, n, m, rate in self.events:
            net[n] -= self.pi[n] * rate * leaves(n, m)
            net[m] += self.pi[n] * rate * enters(n, m)
        return not any(net.values())

    def _global(self):
        return self._is_balanced(lambda n, m: True, lambda n, m: True)

    _kelly = _global

    def _normalised(self):
        return min(self.pi.values()) >= 0 and sum(self.pi.values()) > 0

    def _partial(self):
        def sizes(state):
            return [k for x in state for k in (x if type(x) is Array else [_size(x)])]

        def lowers(k):
            return lambda n, m: sizes(m)[k] < sizes(n)[k]

        def raises(n, m):
            return sizes(n) != sizes(m) and not any(test(n, m) for test in queues)

        queues = [lowers(k) for k in range(len(sizes(next(iter(self.pi)))))]
        return all(self._is_balanced(x, lambda n, m, x=x: x(m, n)) for x in (*queues, raises))

    def _detailed(self):
        pairs = ((n, m) for _, n, m, _ in self.events)
        return all(self.pi[n] * self.q(n, m) == self.pi[m] * self.q(m, n) for n, m in pairs)

    def _poisson(self):
        flows = dict.fromkeys(self.pi, 0)
        for label, n, m, rate in self.events:
            flows[m] += self.pi[n] * rate * (label == "down0")
        ratios = {Fraction(flow) / self.pi[n] for n, flow in flows.items() if self.pi[n]}
        return len(ratios) < 2 and not any(flow and not self.pi[n] for n, flow in flows.items())

    def _kolmogorov(self):
        graph = networkx.DiGraph((n, m) for _, n, m, rate in self.events if rate and n != m)
        for states in networkx.strongly_connected_components(graph):
            part = graph.subgraph(states)
            if not all(part.has_edge(m, n) for n, m in part.edges):
                return False
            for cycle in networkx.cycle_basis(part.to_undirected()):
                steps = list(zip(cycle, cycle[1:] + cycle[:1], strict=True))
                if prod(self.q(n, m) for n, m in steps) != prod(self.q(m, n) for n, m in steps):
                    return False
        return True


def _size(value):
    return len(value) if isinstance(value, tuple) else value
