"""`symq prove` and `symq solve`, when `--set` gives a parameter several values."""

from __future__ import annotations

from functools import partial

from symq.api import summary
from symq.api.sweeps import Outcome, Proofs, Solutions, Sweep
from symq.api.worker import Worker
from symq.errors import ModelError

from .exits import AS_ASSERTED, OPPOSITE, UNKNOWN, Ending, worst
from .request import Request
from .solve import exit_code
from .terminal import say, working


def prove_each(source: str, request: Request, ending: Ending) -> None:
    if request.certificate:
        raise ModelError("--certificate is for one value of each parameter", hint="set N=3")
    with Worker() as worker:
        with working(f"examining {source}"):
            cases = request.read_each(worker, source)
            proofs = Proofs.of(worker, cases, request.claims, request.seconds)
        codes, (task, _) = {True: AS_ASSERTED, False: OPPOSITE, None: UNKNOWN}, proofs.found[0]
        ending.code = worst(codes[task.agrees(x.result)] for x in proofs.worst)
        _report(worker, source, cases, proofs, request, ending)


def solve_each(source: str, request: Request, ending: Ending) -> None:
    with Worker() as worker:
        with working(f"solving {source}"):
            cases = request.read_each(worker, source)
            solutions = Solutions.of(worker, cases, request.seconds)
        ending.code = worst(map(exit_code, solutions.found))
        _report(worker, source, cases, solutions, request, ending)


def _report(
    worker: Worker, source: str, cases: Sweep, outcome: Outcome, request: Request, ending: Ending
) -> None:
    ending.record = outcome.record()
    if not request.json:
        say((summary.title(cases.model) or source, "bold"))
        for line in (*summary.setting(cases.model), *outcome.lines()):
            say(line)
    request.write(partial(outcome.document, worker))
