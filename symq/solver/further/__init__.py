"""The further claims that need averages over the stationary distribution."""

from __future__ import annotations

from symq.kernel import clock
from symq.model.model import Model
from symq.prover.admissible import admit
from symq.prover.process import process_of
from symq.prover.results import Result
from symq.prover.verdicts import OBSTACLES, reason
from symq.solver.further import little, marginals, pollaczek, sojourn, times

THEOREMS = {
    "marginals": marginals.examine,
    "little": little.examine,
    "sojourn": sojourn.examine,
    "routes": times.routes,
    "pollaczek": pollaczek.examine,
}


def examine(model: Model, claim: str, seconds: float = 60) -> Result:
    try:
        with clock.limit(seconds):
            admit(process := process_of(model))
            return THEOREMS[claim](process)
    except OBSTACLES as obstacle:
        return Result(claim, "unknown", reason=reason(obstacle))
