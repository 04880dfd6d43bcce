"""The full Markov chain of a small network with classes, solved exactly.

It shares nothing with the product-form solver. A job is (class, branch of its service time, stage),
and a node is the tuple of its jobs in order. Arrivals are turned away when `room` open customers
are present, which leaves a product form as it is on the states that remain.
"""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpq_mat


@dataclass
class Network:
    # node: (discipline, servers)
    nodes: dict
    # (node, class): [(probability, stages, rate), ...]
    services: dict
    # (node, class): {(node, class): probability}
    routes: dict
    # (node, class): rate
    arrivals: dict
    # A (node, class) for each closed customer.
    start: list
    room: int = 0

    def joins(self, state, node, kind):
        """The states after a job joins, with their probabilities."""
        place = list(self.nodes).index(node)
        jobs = state[place]
        for branch, (chance, _, _) in enumerate(self.services[node, kind]):
            new = ((kind, branch, 1),)
            longer = new + jobs if self.nodes[node][0] == "lifo" else jobs + new
            yield self.put(state, place, longer), chance

    def put(self, state, place, jobs):
        """Order plays no part where all jobs are served alike."""
        shared = list(self.nodes.values())[place][0] in ("ps", "infinite")
        return (*state[:place], tuple(sorted(jobs)) if shared else jobs, *state[place + 1 :])

    def speed(self, node, position, size):
        discipline, servers = self.nodes[node]
        if discipline == "ps":
            return Fraction(min(size, servers), size)
        return int(discipline == "infinite" or position < servers)

    def jumps(self, state):
        if sum(map(len, state)) < len(self.start) + self.room:
            for site, rate in self.arrivals.items():
                yield from ((new, rate * p) for new, p in self.joins(state, *site))
        for place, (node, jobs) in enumerate(zip(self.nodes, state, strict=True)):
            for position, (kind, branch, stage) in enumerate(jobs):
                _, stages, rate = self.services[node, kind][branch]
                rate *= self.speed(node, position, len(jobs))
                before, after = jobs[:position], jobs[position + 1 :]
                if stage < stages:
                    yield self.put(state, place, (*before, (kind, branch, stage + 1), *after)), rate
                    continue
                rest, routes = self.put(state, place, before + after), self.routes[node, kind]
                yield rest, rate * (1 - sum(routes.values()))
                for site, share in routes.items():
                    yield from ((new, rate * share * p) for new, p in self.joins(rest, *site))

    def law(self):
        """The probability of each table of counts, which is a frozenset of ((node, class), n)."""
        first = ((),) * len(self.nodes)
        for site in self.start:
            first, _ = next(self.joins(first, *site))
        states, numbers, rates = [first], {first: 0}, Counter()
        for source, state in enumerate(states):
            for new, rate in (x for x in self.jumps(state) if x[1]):
                if numbers.setdefault(new, len(states)) == len(states):
                    states.append(new)
                rates[numbers[new], source] += rate
                rates[source, source] -= rate
        size = len(states)
        left, right = fmpq_mat(size, size), fmpq_mat(size, 1)
        for (row, column), rate in rates.items():
            left[row, column] = fmpq(*Fraction(rate).as_integer_ratio())
        for column in range(size):
            left[0, column] = 1
        right[0, 0] = 1
        law = Counter()
        for state, p in zip(states, left.solve(right, algorithm="dixon").entries(), strict=True):
            jobs = zip(self.nodes, state, strict=True)
            counts = Counter((node, job[0]) for node, present in jobs for job in present)
            law[frozenset(counts.items())] += Fraction(int(p.p), int(p.q))
        return law
