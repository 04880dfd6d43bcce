"""`symq solve`."""

from __future__ import annotations

from functools import partial

from symq.api import solution_summary, solving, summary
from symq.api.worker import Worker
from symq.theory.solution import Solution

from .exits import AS_ASSERTED, OPPOSITE, UNKNOWN, Ending
from .request import Request
from .terminal import say, say_verdict, working


def solve(source: str, request: Request, ending: Ending) -> None:
    with Worker() as worker:
        with working(f"solving {source}"):
            model = request.read(worker, source)
            solution = solving.find(worker, model, request.seconds)
        ending.code = exit_code(solution)
        if request.json:
            ending.record = solution_summary.record(model, solution)
        else:
            say((summary.title(model) or source, "bold"))
            for line in summary.setting(model):
                say(line)
            if solution_summary.shows_law(solution):
                say_verdict(*solution_summary.headline(solution))
            for line in solution_summary.details(solution):
                say(line)
        request.write(partial(solving.document, worker, model, solution, request.seconds))


def exit_code(solution: Solution) -> int:
    if solution.is_complete:
        return AS_ASSERTED
    return OPPOSITE if solution.is_refuted and solution.needs_law else UNKNOWN
