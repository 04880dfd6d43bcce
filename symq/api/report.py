"""What `symq.prove` hands back, in the user's own SymPy symbols."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from symq.prover import results
from symq.readers.sympy_back import Writer
from symq.readers.sympy_statements import Jump
from symq.readers.sympy_symbols import Expression

from . import summary
from .models import Model

# The value of each state variable: an integer, a named value, or a tuple of them.
State = Mapping[Expression, Any]


@dataclass(frozen=True)
class Counterexample:
    """Admissible `parameters` and a `state` at which `equation` fails, with its two sides.

    An equation between two states adds `target`, and Kolmogorov's criterion gives a `loop`.
    A side is None where it is undefined, and infinite where a series diverges.
    """

    equation: str
    parameters: Mapping[Expression, Expression]
    state: State | None
    target: State | None
    loop: tuple[State, ...]
    lhs: Expression | None
    rhs: Expression | None


class Result:
    """The verdict on one claim, and what was found on the way."""

    def __init__(self, result: results.Result, writer: Writer) -> None:
        self._result, self._writer = result, writer
        self.claim: str = result.claim
        self.verdict: results.Verdict = result.verdict
        self.reason: str = result.reason
        self.properties: Mapping[str, bool | None] = result.properties

    @cached_property
    def counterexample(self) -> Counterexample | None:
        """Why the claim is refuted."""
        if (found := self._result.counterexample) is None:
            return None
        name, write = self._writer.name, self._writer.expression
        return Counterexample(
            found.equation,
            {name(key): write(value) for key, value in found.parameters.items()},
            None if found.state is None else self._state(found.state),
            None if found.target is None else self._state(found.target),
            tuple(map(self._state, found.loop)),
            None if found.lhs is None else write(found.lhs),
            None if found.rhs is None else write(found.rhs),
        )

    def _state(self, state: results.State) -> State:
        return {self._writer.name(name): self._value(value) for name, value in state.items()}

    def _value(self, value: object) -> object:
        if isinstance(value, list | tuple):
            return tuple(map(self._value, value))
        return self._writer.name(value) if isinstance(value, str) else value

    @cached_property
    def reversed(self) -> tuple[Jump, ...]:
        """For `kelly`: the transitions of the reversed process."""
        return tuple(map(self._writer.jump, self._result.reversed))

    @cached_property
    def rates(self) -> Mapping[str, Expression]:
        """For `poisson`: the rate of each stream."""
        return {stream: self._writer.expression(rate) for stream, rate in self._result.rates}

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        return summary.plain([self._result])


class Report(Mapping[str, Result]):
    """The result for each claim, by its name. It is true only if every claim is proved."""

    def __init__(self, model: Model, found: Sequence[results.Result], timeout: float) -> None:
        self._model, self._found, self._timeout = model._data, tuple(found), timeout
        writer = Writer.of(self._model, dict(model.symbols))
        self._results = {result.claim: Result(result, writer) for result in found}

    def __getitem__(self, claim: str) -> Result:
        return self._results[claim]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __bool__(self) -> bool:
        return bool(self._results) and all(self.values())

    def __repr__(self) -> str:
        return summary.plain(self._found)

    def json(self) -> str:
        """What `symq prove --json` prints."""
        return json.dumps({"format": summary.FORMAT, **summary.record(self._model, self._found)})
