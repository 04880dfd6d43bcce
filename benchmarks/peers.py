"""The benchmark's problems as one would put them to SymPy and to Storm, without symq.

    python benchmarks/peers.py tandem 5

Each prints its answer, or exits with 1 if it has none.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

State = tuple[int, ...]
# A rate for each step that a state may take.
Steps = Mapping[State, Any]


def mmc() -> None:
    """Global balance in a state n >= 1."""
    from sympy import Min, Piecewise, factorial, simplify, symbols

    arrival, mu = symbols("lambda mu", positive=True)
    n, c = symbols("n c", integer=True, positive=True)
    a = arrival / mu

    def pi(k: Any) -> Any:
        return Piecewise((a**k / factorial(k), k <= c), (a**k / factorial(c) / c ** (k - c), True))

    inflow = arrival * pi(n - 1) + mu * Min(n + 1, c) * pi(n + 1)
    _expect_zero(simplify(pi(n) * (arrival + mu * Min(n, c)) - inflow))


def jackson(size: str) -> None:
    """Global balance where no queue is empty, with the hypotheses already substituted."""
    from sympy import Mul, Symbol, simplify, symbols

    queues = range(int(size))
    mu, rate = (symbols(f"{name}:{size}", positive=True) for name in ("mu", "lambda"))
    n = symbols(f"n:{size}", integer=True, positive=True)
    r = {(i, j): Symbol(f"r{i}_{j}", nonnegative=True) for i in queues for j in queues}
    eta = [rate[j] - sum(rate[i] * r[i, j] for i in queues) for j in queues]
    leave = [1 - sum(r[i, j] for j in queues) for i in queues]

    def pi(more: int | None = None, fewer: int | None = None) -> Any:
        lengths = (n[i] + int(i == more) - int(i == fewer) for i in queues)
        return Mul(*((1 - x / y) * (x / y) ** k for x, y, k in zip(rate, mu, lengths, strict=True)))

    inflow = sum(eta[i] * pi(fewer=i) + mu[i] * leave[i] * pi(more=i) for i in queues)
    inflow += sum(mu[i] * r[i, j] * pi(i, j) for i, j in r)
    _expect_zero(simplify(pi() * (sum(eta) + sum(mu)) - inflow))


def _expect_zero(residual: Any) -> None:
    print(residual)
    sys.exit(residual != 0)


def cycle(jobs: str) -> None:
    from sympy import symbols

    states = [n for n in product(range(int(jobs) + 1), repeat=3) if sum(n) == int(jobs)]
    steps = ((-1, 1, 0), (0, -1, 1), (1, 0, -1))
    _null_vector(states, dict(zip(steps, symbols("mu1:4"), strict=True)))


def tandem(room: str) -> None:
    from sympy import symbols

    _tandem(int(room), int(room), symbols("lambda mu1 mu2"))


def sparse() -> None:
    from sympy import Rational

    _tandem(49, 39, (Rational(1, 2), Rational(2, 3), Rational(3, 4)))


def _tandem(first: int, second: int, rates: Sequence[Any]) -> None:
    states: list[State] = list(product(range(first + 1), range(second + 1)))
    _null_vector(states, dict(zip(((1, 0), (-1, 1), (0, -1)), rates, strict=True)))


def _null_vector(states: Sequence[State], steps: Steps) -> None:
    from sympy.polys.matrices import DomainMatrix

    rows: dict[int, dict[int, Any]] = {i: {i: 0} for i in range(len(states))}
    for i, j, rate in _jumps(states, steps):
        rows[j][i] = rate
        rows[i][i] -= rate
    print(DomainMatrix.from_dict_sympy(len(states), len(states), rows).nullspace().shape)


def _jumps(states: Sequence[State], steps: Steps) -> Iterator[tuple[int, int, Any]]:
    places = {state: place for place, state in enumerate(states)}
    for state, (step, rate) in product(states, steps.items()):
        target = tuple(x + dx for x, dx in zip(state, step, strict=True))
        if target in places:
            yield places[state], places[target], rate


def storm(path: str) -> None:
    """The share of time for which the first queue is empty, from a PRISM file."""
    import stormpy  # type: ignore[import-untyped]

    program = stormpy.parse_prism_program(path, prism_compatibility=True)
    [wanted] = properties = stormpy.parse_properties("LRA=? [n1=0]", program)
    field = stormpy.RationalFunction if program.has_undefined_constants else stormpy.Rational
    chain = stormpy.build_model[field](program, properties)
    print(stormpy.model_checking(chain, wanted).get_value(0))


if __name__ == "__main__":
    problems: list[Callable[..., None]] = [mmc, jackson, cycle, tandem, sparse, storm]
    {x.__name__: x for x in problems}[sys.argv[1]](*sys.argv[2:])
