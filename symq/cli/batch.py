"""`symq prove`, on many models at once. One that is bad or slow does not hold up the rest."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

from symq.api import proving, summary
from symq.api.defaults import is_inline
from symq.api.worker import Worker
from symq.errors import ModelError

from .exits import AS_ASSERTED, BAD_INPUT, OPPOSITE, UNKNOWN, Ending, Failure, worst
from .prove import exit_code, plan, remark
from .request import Request
from .terminal import say, say_table, working

T = TypeVar("T")

# The name and the colour of each exit code.
_OUTCOMES = {
    AS_ASSERTED: ("as asserted", "green"),
    OPPOSITE: ("opposite", "red"),
    BAD_INPUT: ("bad input", "red"),
    UNKNOWN: ("unknown", "yellow"),
}
# Each process may come to hold hundreds of megabytes.
_MOST_WORKERS = 8
# Any thread may receive Ctrl-C, but only the main one answers it, and only when it is awake.
_WAKE = 0.1


@dataclass(frozen=True)
class _Row:
    code: int
    line: str
    record: Mapping[str, Any]


def prove_all(sources: Sequence[str], request: Request, ending: Ending) -> None:
    if request.output:
        problem = "-o writes the worked solution of one model, but there are several"
        raise ModelError(problem, hint="use `symq book` for one document of them all")
    if request.certificate:
        problem = "--certificate is for one model, but there are several"
        raise ModelError(problem, hint="run symq once for each, with a folder of its own")
    rows: dict[str, _Row] = {}
    try:
        in_parallel(partial(_row, request=request), list(dict.fromkeys(sources)), rows)
    finally:
        # What was done before Ctrl-C is still worth having.
        _summarise({x: rows[x] for x in sources if x in rows}, request, ending)


def in_parallel(
    job: Callable[[Worker, str], T], sources: Sequence[str], rows: dict[str, T]
) -> None:
    """Do `job` for each source, and put its value in `rows` as soon as there is one."""
    (_in_turn if is_inline() else _in_threads)(job, sources, rows)


def _in_turn(job: Callable[[Worker, str], T], sources: Sequence[str], rows: dict[str, T]) -> None:
    with Worker() as worker:
        for source in sources:
            rows[source] = job(worker, source)


def _in_threads(
    job: Callable[[Worker, str], T], sources: Sequence[str], rows: dict[str, T]
) -> None:
    free: SimpleQueue[Worker] = SimpleQueue()
    count = min(len(sources), _processors(), _MOST_WORKERS)

    def examine(source: str) -> T:
        worker = free.get()
        try:
            return job(worker, source)
        finally:
            free.put(worker)

    with ExitStack() as stack:
        # The workers start before any thread, and stop before the threads are waited for.
        pool = ThreadPoolExecutor(count)
        stack.callback(pool.shutdown, cancel_futures=True)
        for _ in range(count):
            free.put(stack.enter_context(Worker()))
        advance = stack.enter_context(working("proving", len(sources)))
        futures = {pool.submit(examine, source): source for source in sources}
        while futures:
            for future in wait(futures, _WAKE, FIRST_COMPLETED).done:
                rows[futures.pop(future)] = future.result()
                advance()


def _processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _row(worker: Worker, source: str, request: Request) -> _Row:
    try:
        task = plan(worker, source, request)
        findings = tuple(proving.examine(worker, task))
        verdicts: dict[str, list[str]] = {}
        for finding in findings:
            verdict = finding.result.verdict + remark(task, finding)
            verdicts.setdefault(verdict, []).append(finding.result.claim)
        line = "; ".join(f"{verdict}: {', '.join(claims)}" for verdict, claims in verdicts.items())
        line += " (of the solver's guess: the model has none)" * task.derived
        return _Row(exit_code(task, findings), line, summary.record(task, findings))
    except Exception as error:
        failure = Failure.of(error)
        where = f"line {failure.place.line}: " if failure.place else ""
        return _Row(failure.code, where + failure.problem, {"error": failure.record()})


def _summarise(rows: Mapping[str, _Row], request: Request, ending: Ending) -> None:
    codes = Counter(row.code for row in rows.values())
    counts = {name: codes[code] for code, (name, _) in _OUTCOMES.items()}
    models = [{"model": source, "exit": row.code, **row.record} for source, row in rows.items()]
    ending.code, ending.record = worst(codes), {"models": models, "summary": counts}
    if rows and not request.json:
        say_table([source, _OUTCOMES[row.code], row.line] for source, row in rows.items())
        say((", ".join(f"{count} {name}" for name, count in counts.items() if count), "bold"))
