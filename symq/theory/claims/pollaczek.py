"""The means of the M/G/1 queue are those of the Pollaczek-Khinchine formula."""

from __future__ import annotations

from symq.errors import ModelError
from symq.model.model import Model
from symq.theory.claim import Claim
from symq.theory.networks.pollaczek import by_overload, pollaczek, single_server


def _is_queue(model: Model, claim: str) -> None:
    if single_server(model) is None:
        problem = f"`{claim}` is about one `fifo` node with one server, arrivals and no routes"
        raise ModelError(problem, hint="node server: fifo lasting 0 to 2")


CLAIM = Claim(pollaczek, by_overload, require=_is_queue, needs_guess=False)
