"""A queue as the list of its customers, solved in floating point. It shares nothing with symq."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np


class Job(NamedTuple):
    kind: int
    stage: int = 0
    is_tagged: bool = False


Line = tuple[Job, ...]


@dataclass
class Queue:
    """Class k comes at `arrivals[k](n)`, and needs `services[k]`: so many stages of one rate."""

    discipline: str
    arrivals: Sequence[Callable[[int], float]]
    services: Sequence[tuple[int, float]]
    room: int
    servers: int = 1
    pace: Callable[[int], float] = lambda n: 1

    def joined(self, line: Line, job: Job) -> Line:
        place = {"lifo": 0, "ps": 0}.get(self.discipline, len(line))
        if self.discipline in ("priority", "preemptive"):
            first = min(len(line), self.discipline == "priority")
            place = first + sum(x.kind <= job.kind for x in line[first:])
        new = (*line[:place], job, *line[place:])
        return tuple(sorted(new)) if self.discipline == "ps" else new

    def effort(self, line: Line, place: int) -> float:
        if self.discipline == "ps":
            return self.pace(len(line)) * min(len(line), self.servers) / len(line)
        return self.pace(len(line)) * (place < self.servers)

    def moves(self, line: Line) -> Iterator[tuple[Line, float]]:
        for kind, rate in enumerate(self.arrivals):
            if len(line) < self.room and rate(len(line)):
                yield self.joined(line, Job(kind)), rate(len(line))
        for place, job in enumerate(line):
            stages, speed = self.services[job.kind]
            if effort := self.effort(line, place):
                left = (job._replace(stage=job.stage + 1),) * (job.stage + 1 < stages)
                new = (*line[:place], *left, *line[place + 1 :])
                yield tuple(sorted(new)) if self.discipline == "ps" else new, effort * speed

    def generator(
        self, starts: Sequence[Line], goes_on: Callable[[Line], bool]
    ) -> tuple[list[Line], np.ndarray]:
        lines = list(dict.fromkeys(filter(goes_on, starts)))
        places, entries = {x: k for k, x in enumerate(lines)}, []
        for k, line in enumerate(lines):
            for new, rate in self.moves(line):
                entries.append((k, k, -rate))
                if goes_on(new):
                    lines += [new] * (new not in places)
                    entries.append((k, places.setdefault(new, len(places)), rate))
        matrix = np.zeros((len(lines), len(lines)))
        for i, j, rate in entries:
            matrix[i, j] += rate
        return lines, matrix

    @cached_property
    def law(self) -> dict[Line, float]:
        lines, matrix = self.generator([()], lambda line: True)
        matrix[:, 0] = 1
        return dict(zip(lines, np.linalg.solve(matrix.T, np.eye(len(lines))[0]), strict=True))

    def mean(self, function: Callable[[int], float], kind: int | None = None) -> float:
        counts = ((sum(kind in (None, x.kind) for x in line), p) for line, p in self.law.items())
        return sum(function(n) * p for n, p in counts)

    def time(self, name: str, kind: int = 0) -> Time:
        def goes_on(line: Line) -> bool:
            places = [k for k, x in enumerate(line) if x.is_tagged]
            return bool(places) and (name == "stay" or not self.effort(line, places[0]))

        flows: dict[Line, float] = {}
        for line, p in (x for x in self.law.items() if len(x[0]) < self.room):
            if rate := self.arrivals[kind](len(line)):
                new = self.joined(line, Job(kind, 0, True))
                flows[new] = flows.get(new, 0) + p * rate
        # Leaving out those who come later and change nothing keeps the matrix small.
        is_blind = self.discipline == "fifo" and len(set(map(self.pace, range(self.room)))) == 1
        later = replace(self, arrivals=()) if is_blind else self
        lines, matrix = later.generator(list(flows), goes_on)
        return Time(np.array([flows.get(x, 0) for x in lines]) / sum(flows.values()), matrix)


class Time(NamedTuple):
    start: np.ndarray
    matrix: np.ndarray

    def moment(self, k: int) -> float:
        vector = np.ones(len(self.start))
        for j in range(1, k + 1):
            vector = j * np.linalg.solve(-self.matrix, vector)
        return float(self.start @ vector)

    def transform(self, s: float) -> float:
        size = len(self.start)
        return 1 - s * float(
            self.start @ np.linalg.solve(s * np.eye(size) - self.matrix, [1] * size)
        )

    def tail(self, x: float) -> float:
        """By uniformisation."""
        rate = float(-self.matrix.diagonal().min(initial=-1))
        vector, weight, total = self.start, math.exp(-rate * x), 0.0
        for k in range(1, int(3 * rate * x) + 40):
            total += weight * vector.sum()
            vector, weight = vector + vector @ self.matrix / rate, weight * rate * x / k
        return total
